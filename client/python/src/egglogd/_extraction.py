"""What Extract and Optimize share: roots and options going out, and results coming back."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

from ._roots import Root, in_order, root_fields
from ._terms import Term, decode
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


def request_fields(roots: Sequence[Root], options: ExtractOptions) -> dict[str, Any]:
    return {**options, "sharing_time": duration(options.get("sharing_time")), **root_fields(roots)}


def extracted(roots: Sequence[Root], parts: Sequence[pb.ExtractResponse]) -> Extracted:
    last = parts[-1] if parts else pb.ExtractResponse()
    nodes = (node for part in parts for node in part.nodes)
    return Extracted(_results(roots, [part.result for part in parts], nodes), last.stats, _sharing(last))


def optimized(roots: Sequence[Root], reply: pb.OptimizeResponse) -> Optimized:
    results = _results(roots, reply.results, reply.nodes)
    return Optimized(results, reply.stats, _sharing(reply), reply.stop_reason, tuple(reply.warnings))


def _results(roots: Sequence[Root], found: Sequence[pb.Result], nodes: Iterable[pb.Node]) -> tuple[Result, ...]:
    terms = decode(nodes)

    def result(r: pb.Result) -> Result:
        explanation = r.explanation if r.HasField("explanation") else None
        variants = tuple(map(result, r.variants))
        return Result(terms[r.root], r.cost, r.text or None, variants, explanation, r.cost_overflow)

    return tuple(map(result, in_order(roots, found)))


def _sharing(reply: pb.ExtractResponse | pb.OptimizeResponse) -> pb.Sharing | None:
    return reply.sharing if reply.HasField("sharing") else None
