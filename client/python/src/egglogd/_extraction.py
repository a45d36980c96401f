"""What Extract and Optimize share: roots and options going out, and results coming back."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypedDict

from ._roots import Root, in_order, root_fields
from ._terms import Call, Term, decode, encode, walk
from ._time import Time, duration
from .v1 import service_pb2 as pb


@dataclass(frozen=True)
class Result:
    """The best term of a root. Its text is None if that was omitted or is too long."""

    term: Term
    cost: int
    text: str | None
    variants: tuple[Result, ...]
    explanation: pb.Explanation | None = None
    """Why the term equals the root, from optimize with proofs on."""
    cost_overflow: bool = False
    """The cost is too large to report, and stands at 2**64 - 1. The term is still the cheapest."""
    input_cost: int = 0
    """What the root costs as it was sent, from optimize."""


@dataclass(frozen=True)
class Extracted:
    """A result for each root, in the order of the roots. Only EXTRACTOR_SHARING gives a sharing."""

    results: tuple[Result, ...]
    stats: pb.Stats
    sharing: pb.Sharing | None


@dataclass(frozen=True)
class Optimized(Extracted):
    """What was extracted after saturation, and why that ended."""

    stop_reason: pb.StopReason.ValueType
    warnings: tuple[pb.Diagnostic, ...]
    final_stop_reason: pb.StopReason.ValueType = pb.STOP_REASON_UNSPECIFIED
    """Why the final_schedule ended, if there is one. Only STOP_REASON_COMPLETED means that it has done all its work."""
    origins: Mapping[Call, tuple[Call, ...]] = field(default_factory=dict)
    """For each call in the results, the very Call objects of the request that it equals, if the request has any."""
    report: Mapping[str, Mapping[Term, Term]] = field(default_factory=dict)
    """For each table that the option report names, its values for the calls in the results."""
    rules_digest: str = ""
    cached: bool = False


class ExtractOptions(TypedDict, total=False):
    variants: int
    costs: Mapping[str, int]
    extractor: pb.Extractor.ValueType
    sharing_time: Time
    omit_text: bool


class OptimizeOptions(ExtractOptions, total=False):
    schedule: str
    limits: pb.Limits
    rule_stats: bool
    join_stats: bool
    final_schedule: str
    rows: Mapping[Call, Term]
    """Sets a function's call to a value, or unions a constructor's call with one, for this call alone."""
    facts: Iterable[Call]
    """Further terms to add for this call alone, such as the rows of relations."""
    report: Sequence[str]
    label: str
    no_cache: bool


class Input:
    """The roots and facts of an Optimize, as the fields of its request."""

    def __init__(self, roots: Sequence[Root], rows: Mapping[Call, Term], facts: Sequence[Call]) -> None:
        for fact in (*rows, *facts):
            if not isinstance(fact, Call):  # A str would be added as a string, and state nothing.
                raise TypeError(f"a fact, or a key of rows, is a Call, not {type(fact).__name__}")
        terms = [root for root in roots if not isinstance(root, str)]
        cells = [cell for call, value in rows.items() for cell in (*call.args, value)]
        calls = list(walk(*terms, *cells, *facts))
        nodes, places = encode(*terms, *cells, *calls)
        place = iter(places)
        self.roots = roots
        self.fields: dict[str, Any] = {
            "terms": [root for root in roots if isinstance(root, str)],
            "nodes": nodes,
            "roots": [next(place) for _ in terms],
            "rows": [
                pb.InsertRow(table=call.name, args=[next(place) for _ in call.args], value=next(place)) for call in rows
            ],
        }
        self.calls = dict(zip(place, calls, strict=True))


def split_options(roots: Sequence[Root], options: OptimizeOptions) -> tuple[Input, dict[str, Any]]:
    """Returns the input of an Optimize, and the other fields that its options give."""
    fields: dict[str, Any] = {**options, "sharing_time": duration(options.get("sharing_time"))}
    if isinstance(fields.get("report"), str):  # A lone str is a sequence too.
        fields["report"] = [fields["report"]]
    return Input(roots, fields.pop("rows", None) or {}, tuple(fields.pop("facts", ()))), fields


def request_fields(roots: Sequence[Root], options: ExtractOptions) -> dict[str, Any]:
    return {**options, "sharing_time": duration(options.get("sharing_time")), **root_fields(roots)}


def extracted(roots: Sequence[Root], parts: Sequence[pb.ExtractResponse]) -> Extracted:
    last = parts[-1] if parts else pb.ExtractResponse()
    nodes = (node for part in parts for node in part.nodes)
    return Extracted(_results(roots, [part.result for part in parts], decode(nodes)), last.stats, _sharing(last))


def optimized(sent: Input, reply: pb.OptimizeResponse) -> Optimized:
    terms = decode(reply.nodes)
    origins = {
        term: tuple(sent.calls[place] for place in origin.nodes if place in sent.calls)
        for term, origin in zip(terms, reply.origins, strict=False)
        if isinstance(term, Call)
    }
    report = {}
    for table in reply.report:
        values = decode(table.nodes)
        report[table.table] = {terms[entry.node]: values[entry.value.root] for entry in table.values}
    return Optimized(
        _results(sent.roots, reply.results, terms),
        reply.stats,
        _sharing(reply),
        reply.stop_reason,
        tuple(reply.warnings),
        reply.final_stop_reason,
        origins,
        report,
        reply.rules_digest,
        reply.cached,
    )


def _results(roots: Sequence[Root], found: Sequence[pb.Result], terms: Sequence[Term]) -> tuple[Result, ...]:
    def result(r: pb.Result) -> Result:
        explanation = r.explanation if r.HasField("explanation") else None
        variants = tuple(map(result, r.variants))
        return Result(terms[r.root], r.cost, r.text or None, variants, explanation, r.cost_overflow, r.input_cost)

    return tuple(map(result, in_order(roots, found)))


def _sharing(reply: pb.ExtractResponse | pb.OptimizeResponse) -> pb.Sharing | None:
    return reply.sharing if reply.HasField("sharing") else None
