"""Terms, and their form as a list of nodes. Nothing here recurses, so depth does not matter."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TypeAlias

from ._literals import literal_text
from .v1 import service_pb2 as pb


class _Hashed:
    """Keeps the hash out of a Call's fields."""

    __slots__ = ("_hash",)
    _hash: int


@dataclass(frozen=True, slots=True, eq=False, init=False, repr=False)
class Call(_Hashed):
    """A call of a constructor, relation, primitive, function or global. str gives its egglog text.

    Calls are equal if their names and arguments are. Literals of different sorts differ, although Python
    takes 1, 1.0 and True to be equal. An object that is used twice is one shared node.
    The sort is needed only where a primitive is ambiguous, and is not compared.
    """

    name: str
    args: tuple[Term, ...]
    sort: str

    def __init__(self, name: str, *args: Term, sort: str = "") -> None:
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "args", args)
        object.__setattr__(self, "sort", sort)
        object.__setattr__(self, "_hash", hash((name, *map(_key, args))))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Call):
            return NotImplemented
        pairs, seen = [(self, other)], set[tuple[int, int]]()
        while pairs:
            a, b = pairs.pop()
            if a is b or (id(a), id(b)) in seen:
                continue
            seen.add((id(a), id(b)))
            if (a._hash, a.name, len(a.args)) != (b._hash, b.name, len(b.args)):
                return False
            for x, y in zip(a.args, b.args, strict=True):
                if isinstance(x, Call) and isinstance(y, Call):
                    pairs.append((x, y))
                elif _key(x) != _key(y):
                    return False
        return True

    def __reduce__(self) -> tuple[Callable[..., Call], tuple[Term, ...]]:
        # The hash is made anew, since that of a str differs between processes.
        return partial(Call, sort=self.sort), (self.name, *self.args)

    def __str__(self) -> str:
        return _text(self)

    def __repr__(self) -> str:
        # One level only, since a DAG's tree can be exponentially large.
        args = (f"<{arg.name} ...>" if isinstance(arg, Call) else repr(arg) for arg in self.args)
        return f"Call({', '.join([repr(self.name), *args])})"


@dataclass(frozen=True, slots=True)
class Handle:
    """A class of a session. It is valid until a request changes that session."""

    token: str
    sort: str = field(default="", compare=False)

    def __str__(self) -> str:
        return "#" + self.token


Term: TypeAlias = Call | Handle | int | float | str | bool | None
"""A call, a class or a literal. None is the unit value."""


_LONGEST_TEXT = 1 << 24


def _key(term: Term) -> object:
    """Returns what stands for a term in comparisons. As in egglog, NaN equals itself."""
    if isinstance(term, bool):
        return bool, term
    if isinstance(term, float):
        return float, term if term == term else None
    return term


def _text(root: Call) -> str:
    """Returns a term's text. If sharing would make that huge, a let first names each call that is used twice."""
    calls, sizes, uses = list(walk(root)), dict[int, int](), dict[int, int]()
    for call in calls:
        size = len(call.name) + 2
        for arg in call.args:
            if isinstance(arg, Call):
                uses[id(arg)] = uses.get(id(arg), 0) + 1
            size += 1 + (sizes[id(arg)] if isinstance(arg, Call) else len(_leaf_text(arg)))
        sizes[id(call)] = min(size, _LONGEST_TEXT)
    lines, names = list[str](), dict[int, str]()
    for call in calls if sizes[id(root)] == _LONGEST_TEXT else ():
        if uses.get(id(call), 0) > 1:
            name = f"$shared{len(names) + 1}"
            lines.append(f"(let {name} {_tree_text(call, names)})")
            names[id(call)] = name
    return "\n".join([*lines, _tree_text(root, names)])


def _tree_text(root: Call, names: dict[int, str]) -> str:
    parts: list[str] = []
    open_calls: list[Iterator[Term]] = [iter([root])]
    while open_calls:
        for term in open_calls[-1]:
            if id(term) in names:
                parts.append(" " + names[id(term)])
            elif isinstance(term, Call) and (term.args or term.name[:1] not in ("$", "")):
                parts.append(" (" + term.name)
                open_calls.append(iter(term.args))
                break
            else:
                parts.append(" " + _leaf_text(term))
        else:
            open_calls.pop()
            parts.append(")")
    return "".join(parts)[1:-1]


def _leaf_text(term: Term) -> str:
    """Returns the text of a literal, of a global, or of a class."""
    if isinstance(term, Call):
        return term.name or "Unextractable"
    return str(term) if isinstance(term, Handle) else literal_text(term)


def walk(*roots: Term) -> Iterator[Call]:
    """Yields each Call object under the roots once, after the calls among its arguments."""
    seen: set[int] = set()
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        term, expanded = stack.pop()
        if not isinstance(term, Call):
            continue
        if expanded:
            yield term
        elif id(term) not in seen:
            seen.add(id(term))
            stack.append((term, True))
            stack.extend((arg, False) for arg in reversed(term.args))


def encode(*roots: Term) -> tuple[list[pb.Node], list[int]]:
    """Returns the nodes of the roots' DAG, and each root's place among them."""
    nodes: list[pb.Node] = []
    places: dict[int, int] = {}  # By identity, since equal calls may be of different sorts.

    def place(term: Term) -> int:
        if isinstance(term, Call):
            return places[id(term)]
        nodes.append(_literal(term))
        return len(nodes) - 1

    for call in walk(*roots):
        args = [place(arg) for arg in call.args]
        places[id(call)] = len(nodes)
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
        case Handle():
            return pb.Node(handle=value.token)
    raise TypeError(f"a term is a Call, Handle, int, float, str, bool or None, not {type(value).__name__}")


def decode(nodes: Iterable[pb.Node]) -> list[Term]:
    """Returns the term at each place. A listing's class that has no term is a call with an empty name."""
    terms: list[Term] = []
    for node in nodes:
        kind = node.WhichOneof("kind")
        if kind == "call" or kind == "missing":
            terms.append(Call(node.call, *(terms[arg] for arg in node.args), sort=node.sort))
        elif kind == "handle":
            terms.append(Handle(node.handle, node.sort))
        elif kind == "unit":
            terms.append(None)
        elif kind is None:
            raise ValueError(f"node {len(terms)} is of no known kind")
        else:
            terms.append(getattr(node, kind))
    return terms
