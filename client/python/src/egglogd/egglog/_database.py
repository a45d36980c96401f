"""Reads a session's tables as values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..v1 import service_pb2 as pb
from ._names import PIN, unescape
from ._scope import BASE_SORTS
from ._session import Session
from ._values import MISSING, Class, Value, bottom_up, encode

_PAGE_ROWS = 100_000
_ALL = 2**31 - 1


class FrozenRow(NamedTuple):
    subsumed: bool
    inputs: list[Value]
    output: Value


class FrozenFunction(NamedTuple):
    input_sorts: list[str]
    output_sort: str
    is_let_binding: bool
    rows: list[FrozenRow]


class FrozenEGraph(NamedTuple):
    functions: dict[str, FrozenFunction]


class Node(NamedTuple):
    """A way to make a value: a row of a constructor or, without a table, a container's content or a base value."""

    table: str
    children: tuple[Value, ...]


def is_base(value: Value) -> bool:
    return not isinstance(value, Class) and value.sort in BASE_SORTS


class Database:
    """The names that it takes are escaped."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._tables: dict[str, dict[tuple[Value, ...], Value]] = {}
        self.borrowers = 0
        """How many extractions are calling their cost models. Those look up many rows, so whole tables are fetched."""

    def evaluate(self, texts: Sequence[str]) -> list[Value]:
        """Returns the value of each expression, or MISSING. It adds nothing."""
        [reply] = self._session.read("Evaluate", lambda: pb.EvaluateRequest(terms=texts), pb.EvaluateResponse)
        values = self._session.values.decode(reply.fragment)
        return [values[place] for place in reply.values]

    def lookup(self, table: str, key: Sequence[Value]) -> Value | None:
        # A class that has since been merged is not among the keys under its own name, but the engine finds it.
        if self.borrowers and not any(isinstance(part, Class) and part.pin for part in bottom_up(key)):
            if table not in self._tables:
                self._tables[table] = {tuple(row.inputs): row.output for _, row in self._rows([table])}
            return self._tables[table].get(tuple(key))

        def request() -> pb.EvaluateRequest:
            nodes, places = encode(key)
            return pb.EvaluateRequest(nodes=[*nodes, pb.Node(call=table, args=places)], roots=[len(nodes)])

        [reply] = self._session.read("Evaluate", request, pb.EvaluateResponse)
        value = self._session.values.decode(reply.fragment)[reply.values[0]]
        return None if value is MISSING else value

    def give_back(self) -> None:
        self.borrowers -= 1
        self._tables.clear()

    def extract(self, value: Value) -> pb.ExtractResponse:
        def request() -> pb.ExtractRequest:
            nodes, roots = encode([value])
            return pb.ExtractRequest(nodes=nodes, roots=roots, omit_text=True)

        return self._session.read("Extract", request, pb.ExtractResponse)[0]

    def schema(self) -> pb.GetSchemaResponse:
        return self._session.read("GetSchema", pb.GetSchemaRequest, pb.GetSchemaResponse)[0]

    def freeze(self) -> FrozenEGraph:
        schema = self.schema()
        functions = {
            table.name: FrozenFunction(list(map(unescape, table.inputs)), unescape(table.output), False, [])
            for table in schema.tables
        }
        for table, row in self._rows([]):
            functions[table].rows.append(row)
        named = [entry for entry in schema.globals if not entry.name.startswith(PIN)]
        for entry, value in zip(named, self.evaluate([entry.name for entry in named]) if named else (), strict=True):
            rows = [] if value is MISSING else [FrozenRow(False, [], value)]
            functions[entry.name] = FrozenFunction([], unescape(entry.sort), True, rows)
        return FrozenEGraph({unescape(name): function for name, function in functions.items()})

    def reachable(self, roots: Sequence[Value]) -> tuple[list[Value], dict[Value, list[Node]]]:
        """Returns the roots as they are now, and the e-nodes that extraction may use of each class that they reach.

        The e-nodes are in the order in which their constructors were declared.
        """

        def request() -> pb.ExploreRequest:
            nodes, places = encode(roots)
            return pb.ExploreRequest(nodes=nodes, roots=places, max_classes=_ALL, max_enodes=_ALL)

        if not any(isinstance(value, Class) for value in bottom_up(roots)):
            return list(roots), {}
        [reply] = self._session.read("Explore", request, pb.ExploreResponse)
        values = self._session.values.decode(reply.fragment)
        usable = [table.name for table in self.schema().tables if not table.unextractable and not table.hidden]
        ranks = {name: rank for rank, name in enumerate(usable)}
        classes: dict[Value, list[Node]] = {}
        rows = [row for row in reply.fragment.rows if row.table in ranks and not row.subsumed]
        for row in sorted(rows, key=lambda row: ranks[row.table]):
            node = Node(unescape(row.table), tuple(values[arg] for arg in row.args))
            classes.setdefault(values[row.value], []).append(node)
        return [values[place] for place in reply.values], classes

    def _rows(self, tables: list[str]) -> Iterator[tuple[str, FrozenRow]]:
        request = pb.ListRowsRequest(tables=tables, limit=_PAGE_ROWS)
        while True:
            [page] = self._session.read("ListRows", lambda: request, pb.ListRowsResponse)
            values = self._session.values.decode(page.fragment)
            for row in page.fragment.rows:
                yield row.table, FrozenRow(row.subsumed, [values[arg] for arg in row.args], values[row.value])
            request.offset += len(page.fragment.rows)
            if request.offset >= page.total:
                return
