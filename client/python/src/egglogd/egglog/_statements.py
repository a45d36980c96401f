"""Commands of egglog-python's syntax tree, as text, with what is known of them beforehand."""

from __future__ import annotations

from collections.abc import Iterable

from egglog import bindings as b

from .._literals import literal_text
from ._expressions import Writer, form
from ._names import escape
from ._scope import Kind, Meaning, Scope
from ._unsupported import UnsupportedError

PYTHON_SORT = "PyObject"
"""On egglogd it is a sort without values, so that only a program that makes one is refused."""
PYTHON_PANIC = "¤ this rule needs Python"

_CONTAINERS = {"Vec": 1, "Set": 1, "MultiSet": 1, "Maybe": 1, "Map": 2, "Pair": 2}
_SILENT = (
    b.ActionCommand
    | b.RuleCommand
    | b.RewriteCommand
    | b.BiRewriteCommand
    | b.Constructor
    | b.Relation
    | b.FunctionCommand
    | b.Sort
    | b.Datatype
    | b.Datatypes
)
_ROW = "(row)"  # The sort of a relation's call, which no table takes.


class Statement(Writer):
    """One command, ready to send."""

    def __init__(self, command: b._Command, scope: Scope) -> None:
        super().__init__(scope)
        self.command = command
        self.certain = False
        """In this scope it cannot fail and prints nothing, so it can wait for a later request."""
        self.is_silent = isinstance(command, _SILENT)
        """It may fail, but the reply to it says nothing else."""
        self.declared: dict[str, Meaning] = {}
        self.pushes = 0
        self.reads: list[str] = []
        """The fact files that it loads."""
        self.is_rule = self.is_schedule = self.prints_text = self.names_python_sort = False
        self.text = self._command(command)
        if self.calls_python:
            raise UnsupportedError

    def _command(self, command: b._Command) -> str:
        match command:
            case b.ActionCommand():
                return self._action_command(command.action)
            case b.RuleCommand():
                return self._rule(command)
            case b.RewriteCommand() | b.BiRewriteCommand():
                return self._rewrite(command)
            case b.Constructor() | b.Relation() | b.FunctionCommand():
                return self._table(command)
            case b.Sort():
                return self._sort(command)
            case b.Datatype():
                return form("datatype", *self._datatype(command.name, command.variants))
            case b.Datatypes():
                return form("datatype*", *(self._part(name, part) for _, name, part in command.datatypes))
            case b.AddRuleset():
                self.certain = self._declare(command.name, Meaning(Kind.OTHER))
                return form("ruleset", escape(command.name))
            case b.UnstableCombinedRuleset():
                self.certain = self._declare(command.name, Meaning(Kind.OTHER)) and all(command.rulesets)
                return form("unstable-combined-ruleset", *map(escape, (command.name, *command.rulesets)))
            case b.Push():
                self.pushes, self.certain = command.length, True
                return form("push", str(command.length))
            case b.Pop():
                self.pushes, self.certain = -command.length, command.length <= self.scope.depth
                return form("pop", str(command.length))
            case b.RunSchedule():
                self.is_schedule = True
                return form("run-schedule", self.schedule(command.schedule))
            case b.Check() | b.Prove():
                return form("check" if isinstance(command, b.Check) else "prove", self.facts(command.facts))
            case b.Fail():
                inner = Statement(command.command, self.scope)
                self.reads = inner.reads
                return form("fail", inner.text)
            case b.Extract():
                return form("extract", self.expression(command.expr), self.expression(command.variants))
            case b.UserDefined():
                return self._extension(command.name, command.args)
            case b.PrintSize():
                return form("print-size", escape(command.name or ""))
            case b.PrintFunction():
                length = "" if command.length is None else str(min(command.length, 2**63 - 1))
                mode = ":mode csv" if isinstance(command.mode, b.CSVPrintFunctionMode) else ""
                return form("print-function", escape(command.name), length, _option(":file", command.filename), mode)
            case b.PrintOverallStatistics():
                return form("print-stats", _option(":file", command.file))
            case b.ProveExists():
                return form("prove-exists", escape(command.expr))
            case b.Input():
                self.reads = [command.file]
                return form("input", escape(command.name), literal_text(command.file))
            case b.Output():
                return form("output", literal_text(command.file), *map(self.expression, command.exprs))
            case b.Include():
                return form("include", literal_text(command.path))
        raise TypeError(f"{command!r} is not a command")

    def _declare(self, name: str, meaning: Meaning) -> bool:
        """Notes a declaration, and tells whether its name is free and its sorts exist."""
        self.declared[name] = meaning
        return self._sorts_exist(meaning.inputs) and self.scope.is_free(name)

    def _sorts_exist(self, sorts: Iterable[str]) -> bool:
        sorts = list(sorts)
        self.names_python_sort |= PYTHON_SORT in sorts
        return self.scope.has_sorts(sorts)

    def _action_command(self, action: b._Action) -> str:
        match action:
            case b.Expr_():
                expr = action.expr
                text, sort = self.typed(expr)
                self.certain = sort is not None and isinstance(expr, b.Call)
                return text
            case b.Let():
                text, sort = self.typed(action.rhs)
                free = self._declare(action.lhs, Meaning(Kind.GLOBAL, sort=sort))
                self.certain = free and sort not in (None, _ROW)
                return form("let", escape(action.lhs), text)
        return self.action(action)  # Even a union can fail, by a merge conflict.

    def _rule(self, command: b.RuleCommand) -> str:
        rule = command.rule
        query = self.facts(rule.body)
        return self._rule_text(
            query,
            rule.head,
            _rule_options(rule.ruleset, rule.name or _default_name(command)),
            {b.Naive: ":naive", b.UnsafeSeminaive: ":unsafe-seminaive"}.get(type(rule.eval_mode), ""),
            ":internal-include-subsumed" if rule.include_subsumed else "",
        )

    def _rule_text(self, query: str, head: list[b._Action], *options: str) -> str:
        self.is_rule = True
        if self.calls_python:
            raise UnsupportedError
        actions = " ".join(map(self.action, head))
        if self.calls_python:  # That matters only if the rule ever matches.
            actions, self.calls_python = form("panic", literal_text(PYTHON_PANIC)), False
        return form("rule", form(query), form(actions), *options)

    def _rewrite(self, command: b.RewriteCommand | b.BiRewriteCommand) -> str:
        self.is_rule, rewrite = True, command.rewrite
        left, conditions = self.expression(rewrite.lhs), self.facts(rewrite.conditions)
        options = _rule_options(command.name, rewrite.name or _default_name(command))
        query_calls_python, right = self.calls_python, self.expression(rewrite.rhs)
        when = f":when ({conditions})" if conditions else ""
        if isinstance(command, b.BiRewriteCommand):
            return form("birewrite", left, right, when, options)
        if self.calls_python and not query_calls_python:
            self.calls_python = False
            return self._rule_text(f"{left} {conditions}", [b.Expr_(b.PanicSpan(), rewrite.rhs)], options)
        return form("rewrite", left, right, when, options, ":subsume" if command.subsume else "")

    def _table(self, command: b.Constructor | b.Relation | b.FunctionCommand) -> str:
        name = command.name
        if isinstance(command, b.Relation):
            self.certain = self._declare(name, Meaning(Kind.RELATION, tuple(command.inputs), _ROW))
            return form("relation", escape(name), form(*map(escape, command.inputs)))
        inputs, output = tuple(command.schema.input), command.schema.output
        options = [
            ":unextractable" if command.unextractable else "",
            ":internal-hidden" if command.hidden else "",
            ":internal-let" if command.let_binding else "",
        ]
        plain = self._sorts_exist([output]) and not command.let_binding
        if isinstance(command, b.Constructor):
            keyword, meaning = "constructor", Meaning(Kind.CONSTRUCTOR, inputs, output)
            options.append("" if command.cost is None else f":cost {command.cost}")
            plain = plain and self.scope.kind(output) is Kind.CLASS_SORT and (command.cost or 0) < 2**63
        else:
            keyword, meaning, merge = "function", Meaning(Kind.FUNCTION, inputs), command.merge
            options.insert(0, ":no-merge" if merge is None else f":merge {self.expression(merge)}")
            if command.term_constructor is not None:
                options.append(f":internal-term-constructor {escape(command.term_constructor)}")
            plain = plain and merge is None and command.term_constructor is None
        self.certain = self._declare(name, meaning) and plain
        return form(keyword, escape(name), form(*map(escape, inputs)), escape(output), *options)

    def _sort(self, command: b.Sort) -> str:
        if command.proof_func or command.container_rebuild or command.proof_constructors:
            return str(command)  # The engine says which of these options it refuses.
        if command.presort_and_args is not None:
            return self._container(command.name, *command.presort_and_args)
        self.certain = self._declare(command.name, Meaning(Kind.CLASS_SORT)) and command.uf is None
        return form("sort", escape(command.name), f":internal-uf {escape(command.uf[0])}" if command.uf else "")

    def _container(self, name: str, container: str, args: list[b._Expr]) -> str:
        match container, args:
            case "UnstableFn", [b.Call() as inputs, b.Var() as output]:
                sorts, fits = [inputs.name, *map(_sort_name, inputs.args), output.name], True
            case _:
                sorts, fits = list(map(_sort_name, args)), _CONTAINERS.get(container) == len(args)
        self.certain = self._sorts_exist(sorts) & self._declare(name, Meaning(Kind.VALUE_SORT)) & fits
        return form("sort", escape(name), self.call(container, args))

    def _datatype(self, name: str, variants: list[b.Variant]) -> list[str]:
        self._declare(name, Meaning(Kind.CLASS_SORT))
        parts = [escape(name)]
        for variant in variants:
            self._declare(variant.name, Meaning(Kind.CONSTRUCTOR, tuple(variant.types), name))
            cost = "" if variant.cost is None else f":cost {variant.cost}"
            unextractable = ":unextractable" if variant.unextractable else ""
            parts.append(form(*map(escape, (variant.name, *variant.types)), unextractable or cost))
        return parts

    def _part(self, name: str, part: b._Subdatatypes) -> str:
        if isinstance(part, b.SubVariants):
            return form(*self._datatype(name, part.variants))
        text, self.certain = self._container(name, part.name, part.args), False
        return text

    def _extension(self, name: str, args: list[b._Expr]) -> str:
        self.is_schedule = name == "run-schedule"
        self.prints_text = name not in ("extract", "multi-extract")
        if name == "keep-best":
            return self.typed(b.Call(b.PanicSpan(), name, args), options=True, commands=True)[0]
        texts = [self.typed(arg, options=True, commands=self.is_schedule)[0] for arg in args]
        match name, args:
            case "let-scheduler", [b.Var() as scheduler, *_]:
                self.declared[scheduler.name] = Meaning(Kind.OTHER)
            case "primitive", [b.Var() as primitive, inputs, output, _]:
                sorts = [inputs.name, *map(_sort_name, inputs.args)] if isinstance(inputs, b.Call) else []
                self._sorts_exist([*sorts, _sort_name(inputs), _sort_name(output)])
                self.declared[primitive.name] = Meaning(Kind.OTHER)
                if isinstance(inputs, b.Var):
                    texts[1] = form(texts[1])
        return form(name, *texts)


def _sort_name(expr: b._Expr) -> str:
    return expr.name if isinstance(expr, b.Var) else ""


def _option(keyword: str, text: str | None) -> str:
    return "" if text is None else f"{keyword} {literal_text(text)}"


def _rule_options(ruleset: str, name: str) -> str:
    return _option(":name", name) + (f" :ruleset {escape(ruleset)}" if ruleset else "")


def _default_name(command: b._Command) -> str:
    """Returns the name under which egglog-python looks for an unnamed rule in a report."""
    return str(command).replace('"', "'")
