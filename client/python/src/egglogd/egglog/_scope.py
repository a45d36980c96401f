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
    RULE = auto()
    COMBINED_RULESET = auto()
    OTHER = auto()


class Meaning(NamedTuple):
    kind: Kind
    inputs: tuple[str, ...] = ()
    """A table's input sorts, a rule's ruleset and name, or a combined ruleset's parts."""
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

    def rules_of(self, rulesets: Iterable[str]) -> list[str]:
        reached, rest = set[str](), list(rulesets)
        while rest:
            if (name := rest.pop()) not in reached:
                reached.add(name)
                rest.extend(self.names[name].inputs if self.kind(name) is Kind.COMBINED_RULESET else ())
        return [inputs[1] for kind, inputs, _ in self.names.values() if kind is Kind.RULE and inputs[0] in reached]

    def apply(self, declared: dict[str, Meaning], pushes: int) -> None:
        """Notes the effect of a command. A negative number of pushes stands for pops."""
        self.names.update(declared)
        self._pushed.extend(dict(self.names) for _ in range(pushes))
        for _ in range(-pushes):
            self.names = self._pushed.pop()
