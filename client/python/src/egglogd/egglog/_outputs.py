"""What commands print, as egglog-python's objects. Those that only its own engine can make have stand-ins here."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from egglog import bindings as b

from ..v1 import service_pb2 as pb
from ._names import unescape
from ._scope import Kind, Scope


class Function(NamedTuple):
    name: str


class PrintFunctionOutput(NamedTuple):
    function: Function
    termdag: b.TermDag
    terms: list[tuple[int, int]]
    mode: b._PrintFunctionMode


class MultiExtractOutput(NamedTuple):
    termdag: b.TermDag
    terms: list[list[int]]


class UserDefinedCommandOutput(NamedTuple):
    text: str
    extraction: MultiExtractOutput | None = None

    def as_multi_extract(self) -> MultiExtractOutput | None:
        return self.extraction

    def __str__(self) -> str:
        if self.extraction is None:
            return self.text
        dag, groups = self.extraction
        return "\n".join(f"({' '.join(map(dag.to_string, group))})" for group in groups)


class UserDefinedOutput(NamedTuple):
    output: UserDefinedCommandOutput

    def __str__(self) -> str:
        return str(self.output)


def add_literal(dag: b.TermDag, value: object) -> int:
    match value:
        case bool():
            return dag.lit(b.Bool(value))
        case int():
            return dag.lit(b.Int(value))
        case float():
            return dag.lit(b.Float(value))
        case str():
            return dag.lit(b.String(value))
    return dag.lit(b.Unit())


def add_call(dag: b.TermDag, name: str, args: list[int]) -> int:
    """Adds a call whose name is escaped, as is the name in a function value."""
    if name == "unstable-fn":
        function: Any = dag.get(args[0])
        args = [add_literal(dag, unescape(function.value.value)), *args[1:]]
    return dag.app(unescape(name), args)


def term_dag(nodes: Iterable[pb.Node]) -> tuple[b.TermDag, list[int]]:
    """Returns the nodes as terms, and the term at each place."""
    dag, terms = b.TermDag(), list[int]()
    for node in nodes:
        match node.WhichOneof("kind"):
            case "call":
                terms.append(add_call(dag, node.call, [terms[arg] for arg in node.args]))
            case "missing" | None:
                terms.append(dag.app("Unextractable", []))
            case field:
                terms.append(add_literal(dag, None if field == "unit" else getattr(node, field)))
    return dag, terms


def convert(output: pb.Output, scope: Scope) -> Any:
    match output.WhichOneof("structure"):
        case "extraction":
            return _extraction(output.extraction)
        case "listing":
            return _listing(output.listing, scope)
        case "sizes" if output.sizes.single:
            return b.PrintFunctionSize(output.sizes.tables[0].rows)
        case "sizes":
            return b.PrintAllFunctionsSize(sorted((unescape(table.name), table.rows) for table in output.sizes.tables))
    return UserDefinedOutput(UserDefinedCommandOutput(unescape(output.text)))


def _extraction(extraction: pb.Extraction) -> Any:
    dag, terms = term_dag(extraction.nodes)
    roots = [terms[term.root] for term in extraction.terms]
    if extraction.groups:
        rest = iter(roots)
        groups = [[next(rest) for _ in range(size)] for size in extraction.groups]
        return UserDefinedOutput(UserDefinedCommandOutput("", MultiExtractOutput(dag, groups)))
    if extraction.variants:
        return b.ExtractVariants(dag, roots)
    return b.ExtractBest(dag, extraction.terms[0].cost, roots[0])


def _listing(listing: pb.Listing, scope: Scope) -> PrintFunctionOutput:
    name, (dag, terms) = unescape(listing.table), term_dag(listing.nodes)
    # In egglog, a relation's row is its own value.
    is_relation = scope.kind(name) is Kind.RELATION
    rows = [(terms[row.call], terms[row.call if is_relation else row.value]) for row in listing.rows]
    mode = b.CSVPrintFunctionMode() if listing.csv else b.DefaultPrintFunctionMode()
    return PrintFunctionOutput(Function(name), dag, rows, mode)
