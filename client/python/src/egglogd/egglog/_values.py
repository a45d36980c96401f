"""The values of an e-graph, as egglog-python holds them between calls.

The engine names a class by a handle, which is valid until the session changes. egglog-python keeps values for longer.
So before each change, every class that Python still holds is pinned: it gets a global, which names it from then on.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import total_ordering
from typing import Any
from weakref import WeakValueDictionary

from ..v1 import service_pb2 as pb
from ._names import PIN

_FIELDS = {"i64": "i64", "f64": "f64", "String": "str", "bool": "boolean"}
_serials = itertools.count()


@total_ordering
class Value:
    """A literal, or the call of a primitive that makes a number or a container. Its names are escaped."""

    __slots__ = ("__weakref__", "_key", "args", "datum", "op", "sort")

    def __init__(self, sort: str, op: str = "", args: tuple[Value, ...] = (), datum: Any = None) -> None:
        self.sort, self.op, self.args, self.datum = sort, op, args, datum
        is_nan = datum != datum
        self._key: tuple[Any, ...] = (sort, op, is_nan, 0 if is_nan else datum, args)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Value) and self._key == other._key)

    def __lt__(self, other: Value) -> bool:
        return self._key < other._key

    def __repr__(self) -> str:
        return f"<{self.sort} {self.op or self.datum!r}>"

    def integer(self) -> int:
        """Returns an i64 or a BigInt."""
        datum = self.args[0].datum if self.args else self.datum
        return _parse_integer(datum) if isinstance(datum, str) else int(datum)

    def fraction(self) -> Fraction:
        return Fraction(*(part.integer() for part in self.args))

    def elements(self) -> tuple[Value, ...]:
        """Returns what a container holds. A map's keys and values alternate."""
        return self.args[1:] if self.op == "unstable-fn" else self.args


class Class(Value):
    """An e-class, with its pin if it has one, and otherwise with its handle."""

    __slots__ = ("handle", "pin")

    def __init__(self, sort: str, handle: str, pin: str) -> None:
        super().__init__(sort, datum=next(_serials))
        self.handle, self.pin = handle, pin


class OrderedSet(set[Value]):
    """A set that keeps the engine's order, in which a cost model gets the costs of its elements."""

    def __init__(self, elements: Sequence[Value]) -> None:
        super().__init__(elements)
        self._order = elements

    def __iter__(self) -> Iterator[Value]:
        unchanged = len(self) == len(self._order) and all(element in self for element in self._order)
        return iter(self._order) if unchanged else super().__iter__()


class Values:
    """Converts the values of one session to and from nodes. A class is one object for as long as Python holds it."""

    def __init__(self) -> None:
        self._by_handle = WeakValueDictionary[str, Class]()
        self._by_pin = WeakValueDictionary[str, Class]()
        self._pins = itertools.count()

    def decode(self, fragment: pb.Fragment) -> list[Value]:
        """Returns the value at each place. A missing node gives MISSING."""
        pins = {c.node: [name for name in c.globals if name.startswith(PIN)] for c in fragment.classes if c.globals}
        values: list[Value] = []
        for place, node in enumerate(fragment.nodes):
            match node.WhichOneof("kind"):
                case "handle":
                    values.append(self._class(node, pins.get(place, ())))
                case "call":
                    values.append(Value(node.sort, node.call, tuple(values[arg] for arg in node.args)))
                case "missing" | None:
                    values.append(MISSING)
                case "unit":
                    values.append(Value("Unit"))
                case field:
                    values.append(Value(node.sort, datum=getattr(node, field)))
        return values

    def _class(self, node: pb.Node, pins: Sequence[str]) -> Class:
        found = self._by_handle.get(node.handle) or next(filter(None, map(self._by_pin.get, pins)), None)
        if found is None:
            found = Class(node.sort, node.handle, pins[0] if pins else "")
            if pins:
                self._by_pin[found.pin] = found
        self._by_handle[node.handle] = found
        return found

    def pin_all(self) -> pb.InsertRequest | None:
        """Prepares for a change. Returns the request that must come before it, if there is need for one."""
        if not self._by_handle:
            return None
        loose = [held for held in self._by_handle.values() if not held.pin]
        self._by_handle.clear()
        request = pb.InsertRequest()
        for place, held in enumerate(loose):
            held.pin = f"{PIN}{next(self._pins)}"
            self._by_pin[held.pin] = held
            request.nodes.add(handle=held.handle)
            request.globals.add(name=held.pin, node=place)
        return request if loose else None


MISSING = Value("")


def encode(roots: Iterable[Value]) -> tuple[list[pb.Node], list[int]]:
    """Returns the nodes of some values, and the place of each value."""
    nodes: list[pb.Node] = []
    places: dict[Value, int] = {}
    roots = list(roots)
    for value in bottom_up(roots):
        places[value] = len(nodes)
        if isinstance(value, Class):
            nodes.append(pb.Node(call=value.pin) if value.pin else pb.Node(handle=value.handle))
        elif value.op:
            nodes.append(pb.Node(call=value.op, args=[places[arg] for arg in value.args], sort=value.sort))
        else:
            nodes.append(pb.Node(unit=True) if value.datum is None else pb.Node(**{_FIELDS[value.sort]: value.datum}))
    return nodes, [places[root] for root in roots]


def bottom_up(roots: Sequence[Value]) -> Iterator[Value]:
    """Yields each value under the roots once, after its arguments."""
    seen: set[Value] = set()
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        value, expanded = stack.pop()
        if expanded:
            yield value
        elif value not in seen:
            if not isinstance(value, Value):
                raise TypeError(f"{value!r} is not a value of an e-graph that runs on egglogd")
            seen.add(value)
            stack.append((value, True))
            stack.extend((arg, False) for arg in reversed(value.args))


def _parse_integer(text: str) -> int:
    """Does what int does, without Python's limit on the number of digits."""
    if text.startswith("-"):
        return -_parse_integer(text[1:])
    if len(text) <= 600:
        return int(text)
    half = len(text) // 2
    return _parse_integer(text[:-half]) * int(10**half) + _parse_integer(text[-half:])
