"""Expressions, facts, actions and schedules of egglog-python's syntax tree, as text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from egglog import bindings as b

from .._literals import literal_text
from ._names import COMMANDS, escape
from ._scope import Kind, Scope

_LITERAL_SORTS: dict[type, str] = {b.Int: "i64", b.Float: "f64", b.String: "String", b.Bool: "bool", b.Unit: "Unit"}
_PYTHON_PRIMITIVES = frozenset(
    f"py-{name}"
    for name in "object call call-extended dict dict-update eval exec from-int from-string to-bool to-string".split()  # noqa: SIM905
)
# How many of their first arguments are names of tables, in strings.
_TAKES_NAMES = {"unstable-fn": 1, "get-size!": 1 << 30, "keep-best": 1 << 30}


def form(*parts: str) -> str:
    return "(" + " ".join(filter(None, parts)) + ")"


def literal(value: b._Literal) -> tuple[str, int | float | str | None]:
    """Returns a literal's sort and its value."""
    return _LITERAL_SORTS[type(value)], None if isinstance(value, b.Unit) else value.value


class Writer:
    """Writes the parts of one command."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.calls_python = False
        """It has written a call of a primitive on Python objects."""

    def expression(self, expr: b._Expr) -> str:
        return self.typed(expr)[0]

    def call(self, name: str, args: Iterable[b._Expr]) -> str:
        return form(escape(name), *map(self.expression, args))

    def typed(self, root: b._Expr, *, options: bool = False, commands: bool = False) -> tuple[str, str | None]:
        """Returns an expression's text, and its sort if it is certain to have a value.

        The arguments of the engine's extensions come as expressions too, and may hold options and commands.
        """
        parts: list[str] = []
        open_calls: list[tuple[str, Iterator[b._Expr], list[str | None]]] = [("", iter([root]), [])]
        while True:
            head, rest, sorts = open_calls[-1]
            for expr in rest:
                if isinstance(expr, b.Call):
                    name = expr.name
                    self.calls_python |= name in _PYTHON_PRIMITIVES
                    parts.append(" (" + (name if commands and name in COMMANDS else escape(name)))
                    open_calls.append((name, iter(expr.args), []))
                    break
                if isinstance(expr, b.Var):
                    name = expr.name
                    parts.append(" " + (name if options and name.startswith(":") else escape(name)))
                    meaning = self.scope.names.get(name)
                    sorts.append(meaning.sort if meaning and meaning.kind is Kind.GLOBAL else None)
                else:
                    sort, value = literal(expr.value)
                    if isinstance(value, str) and len(sorts) < _TAKES_NAMES.get(head, 0):
                        self.calls_python |= value in _PYTHON_PRIMITIVES
                        value = escape(value)
                    parts.append(" " + literal_text(value))
                    sorts.append(sort)
            else:
                open_calls.pop()
                if not open_calls:
                    return "".join(parts)[1:], sorts[0]
                # This option ends a ban as egglog-python's engine does.
                parts.append(" :hold-matches)" if options and head == "back-off" else ")")
                meaning = self.scope.names.get(head)
                adds_row = meaning is not None and meaning.kind in (Kind.CONSTRUCTOR, Kind.RELATION)
                open_calls[-1][2].append(meaning.sort if meaning and adds_row and meaning.inputs == (*sorts,) else None)

    def facts(self, facts: Iterable[b._Fact]) -> str:
        return " ".join(
            form("=", self.expression(fact.left), self.expression(fact.right))
            if isinstance(fact, b.Eq)
            else self.expression(fact.expr)
            for fact in facts
        )

    def action(self, action: b._Action) -> str:
        match action:
            case b.Expr_():
                return self.expression(action.expr)
            case b.Let():
                return form("let", escape(action.lhs), self.expression(action.rhs))
            case b.Set():
                return form("set", self.call(action.lhs, action.args), self.expression(action.rhs))
            case b.Union():
                return form("union", self.expression(action.lhs), self.expression(action.rhs))
            case b.Change():
                verb = "delete" if isinstance(action.change, b.Delete) else "subsume"
                return form(verb, self.call(action.sym, action.args))
            case b.Panic():
                return form("panic", literal_text(action.msg))

    def schedule(self, schedule: b._Schedule) -> str:
        match schedule:
            case b.Run():
                until = schedule.config.until
                return form("run", escape(schedule.config.ruleset), f":until {self.facts(until)}" if until else "")
            case b.Repeat():
                return form("repeat", str(schedule.length), self.schedule(schedule.schedule))
            case b.Saturate():
                return form("saturate", self.schedule(schedule.schedule))
            case b.Sequence():
                return form("seq", *map(self.schedule, schedule.schedules))
