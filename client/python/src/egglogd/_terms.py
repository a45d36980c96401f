"""Terms, and their form as a list of nodes. Nothing here recurses, so depth does not matter."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from .v1 import service_pb2 as pb


@dataclass(frozen=True, slots=True, eq=False, init=False, repr=False)
class Call:
    """A call of a constructor, relation, primitive, function or global.

    Calls compare and hash by identity: an object that is used twice is one shared node.
    The sort is needed only where a primitive is ambiguous.
    """

    name: str
    args: tuple[Term, ...]
    sort: str

    def __init__(self, name: str, *args: Term, sort: str = "") -> None:
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "args", args)
        object.__setattr__(self, "sort", sort)

    def __repr__(self) -> str:
        # One level only, since a DAG's tree can be exponentially large.
        args = (f"<{arg.name} ...>" if isinstance(arg, Call) else repr(arg) for arg in self.args)
        return f"Call({', '.join([repr(self.name), *args])})"


Term: TypeAlias = Call | int | float | str | bool | None
"""A call or a literal. None is the unit value."""


def walk(*roots: Term) -> Iterator[Call]:
    """Yields each call under the roots once, after the calls among its arguments."""
    seen: set[Call] = set()
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        term, expanded = stack.pop()
        if not isinstance(term, Call):
            continue
        if expanded:
            yield term
        elif term not in seen:
            seen.add(term)
            stack.append((term, True))
            stack.extend((arg, False) for arg in reversed(term.args))


def encode(*roots: Term) -> tuple[list[pb.Node], list[int]]:
    """Returns the nodes of the roots' DAG, and each root's place among them."""
    nodes: list[pb.Node] = []
    places: dict[Call, int] = {}

    def place(term: Term) -> int:
        if isinstance(term, Call):
            return places[term]
        nodes.append(_literal(term))
        return len(nodes) - 1

    for call in walk(*roots):
        args = [place(arg) for arg in call.args]
        places[call] = len(nodes)
        nodes.append(pb.Node(call=call.name, args=args, sort=call.sort))
    return nodes, [place(root) for root in roots]


def _literal(value: object) -> pb.Node:
    match value:
        case None:
            return pb.Node(unit=True)
        case bool():
            return pb.Node(boolean=value)
        case int():
            return pb.Node(i64=value)
        case float():
            return pb.Node(f64=value)
        case str():
            return pb.Node(str=value)
    raise TypeError(f"a term is a Call, int, float, str, bool or None, not {type(value).__name__}")


def decode(nodes: Iterable[pb.Node]) -> list[Term]:
    """Returns the term at each place. A listing's class that has no term is a call with an empty name."""
    terms: list[Term] = []
    for node in nodes:
        kind = node.WhichOneof("kind")
        if kind == "call" or kind == "missing":
            terms.append(Call(node.call, *(terms[arg] for arg in node.args), sort=node.sort))
        elif kind == "unit":
            terms.append(None)
        elif kind is None:
            raise ValueError(f"node {len(terms)} is of no known kind")
        else:
            terms.append(getattr(node, kind))
    return terms
