"""What an e-graph has declared, as far as the adapter must know it without asking the engine."""

from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple


class Kind(Enum):
    CLASS_SORT = auto()
    VALUE_SORT = auto()
    CONSTRUCTOR = auto()
    RELATION = auto()
    FUNCTION = auto()
    GLOBAL = auto()
    OTHER = auto()


class Meaning(NamedTuple):
    kind: Kind
    inputs: tuple[str, ...] = ()
    sort: str | None = None
    """The sort of a call or of a global, if it is known."""


BASE_SORTS = frozenset(("Unit", "bool", "i64", "f64", "String", "BigInt", "BigRat", "Rational"))


class Scope:
    def __init__(self) -> None:
        self.names = dict.fromkeys(BASE_SORTS, Meaning(Kind.VALUE_SORT))
        self._pushed: list[dict[str, Meaning]] = []

    @property
    def depth(self) -> int:
        return len(self._pushed)

    def kind(self, name: str | None) -> Kind | None:
        meaning = self.names.get(name or "")
        return None if meaning is None else meaning.kind

    def is_free(self, name: str) -> bool:
        bare = name.removeprefix("$")
        return bool(bare) and bare not in self.names and "$" + bare not in self.names

    def has_sorts(self, names: Iterable[str]) -> bool:
        return all(self.kind(name) in (Kind.CLASS_SORT, Kind.VALUE_SORT) for name in names)

    def apply(self, declared: dict[str, Meaning], pushes: int) -> None:
        """Notes the effect of a command. A negative number of pushes stands for pops."""
        self.names.update(declared)
        self._pushed.extend(dict(self.names) for _ in range(pushes))
        for _ in range(-pushes):
            self.names = self._pushed.pop()
