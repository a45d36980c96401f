"""The stand-in for egglog.bindings.EGraph, whose methods and arguments it has."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

from egglog import bindings as b

from ..v1 import service_pb2 as pb
from ._backends import Backend
from ._connections import Fault
from ._database import Database, FrozenEGraph
from ._expressions import literal
from ._faults import error, translate
from ._names import escape, unescape
from ._outputs import convert, term_dag
from ._reports import Tally, require_completion
from ._scope import Kind
from ._serialized import SerializedEGraph, export
from ._session import Session
from ._statements import PYTHON_SORT, Statement
from ._unsupported import UnsupportedError
from ._values import MISSING, OrderedSet, Value

NativeEGraph = b.EGraph
_MOST_NESTED_INCLUDES = 100


class EGraph:
    """The arguments traceparent and tracestate, which any method may get, are for the spans of the Rust engine."""

    backend: ClassVar[Backend]

    def __init__(
        self,
        *,
        fact_directory: str | Path | None = None,
        seminaive: bool = True,
        record: bool = False,
        num_threads: int = 1,
        no_decomp: bool = False,
    ) -> None:
        self._session = Session(self.backend, naive=not seminaive, fact_directory=os.fspath(fact_directory or ""))
        self._database, self._overall = Database(self._session), Tally()
        self._record: list[str] | None = [] if record else None
        self._gathered_rules: list[Statement] | None = None
        self._trusting = False
        self.set_num_threads(num_threads)
        self.set_no_decomp(no_decomp)

    # These settings tune the Rust engine. They are remembered, and have no effect.

    def num_threads(self) -> int:
        return self._num_threads

    def set_num_threads(self, num_threads: int) -> None:
        if num_threads < 0:
            raise OverflowError("the number of threads cannot be negative")
        self._num_threads = num_threads or os.cpu_count() or 1

    def no_decomp(self) -> bool:
        return self._no_decomp

    def set_no_decomp(self, no_decomp: bool) -> None:
        self._no_decomp = no_decomp

    def set_report_level(self, level: b._ReportLevel) -> None:
        """Reports have no query plans at any level."""

    # Commands

    @cached_property
    def _parser(self) -> b.EGraph:
        return NativeEGraph()

    def parse_program(self, text: str, /, filename: str | None = None) -> list[b._Command]:
        return self._parser.parse_program(text, filename=filename)

    def parse_and_run_program(self, text: str, /, filename: str | None = None, **_: str | None) -> list[Any]:
        return self.run_program(*self.parse_program(text, filename))

    def commands(self) -> str | None:
        return None if self._record is None else "".join(self._record)

    def run_program(self, *commands: b._Command, **_: str | None) -> list[Any]:
        if self._database.borrowers:
            raise RuntimeError("a cost model cannot run commands on the e-graph that it is extracting from")
        session, outputs, batch = self._session, list[Any](), list[Statement]()

        def take(reply: pb.RunResponse) -> None:
            outputs.extend(convert(output, session.scope) for output in reply.outputs)
            require_completion(reply.stop_reason)

        def take_report(reply: pb.RunResponse) -> None:
            tally = Tally()
            tally.add(reply.stats, self._overall)
            take(reply)
            outputs.append(b.RunScheduleOutput(tally.report()))

        def send_batch() -> None:
            statements, batch[:] = batch[:], []
            session.run_until_fault(statements, take, alone=len(commands) == 1)

        try:
            for command in self._with_includes(commands, send_batch, 0):
                statement = Statement(command, session.scope)
                if statement.names_python_sort and (batch or PYTHON_SORT not in session.scope.names):
                    send_batch()
                    if PYTHON_SORT not in session.scope.names:
                        session.defer(Statement(b.Sort(b.PanicSpan(), PYTHON_SORT, None), session.scope))
                if statement.is_rule and self._gathered_rules is not None:
                    self._gathered_rules.append(statement)
                elif not batch and (statement.certain or self._trusting and (statement.is_rule or statement.declared)):
                    session.defer(statement)
                elif statement.is_schedule:  # A request of its own gives it a report of its own.
                    send_batch()
                    session.run_until_fault([statement], take_report, alone=len(commands) == 1)
                elif isinstance(command, b.PrintOverallStatistics) and command.file is None:
                    send_batch()
                    outputs.append(b.OverallStatistics(self._overall.report()))
                else:
                    if statement.reads:  # An earlier command may write the file.
                        send_batch()
                    batch.append(statement)
        except UnsupportedError:
            send_batch()
            raise
        send_batch()
        if self._record is not None:
            self._record.extend(f"{command}\n" for command in commands)
        return outputs

    def _with_includes(
        self, commands: Iterable[b._Command], catch_up: Callable[[], None], depth: int
    ) -> Iterator[b._Command]:
        for command in commands:
            if not isinstance(command, b.Include):
                yield command
                continue
            catch_up()
            if depth == _MOST_NESTED_INCLUDES:
                raise error(f"{command.path} is included {depth} levels deep; does it include itself?")
            try:
                text = Path(command.path).read_bytes().decode()
            except (OSError, UnicodeError) as cause:
                raise error(f"IO error: {command.path}: {cause}") from cause
            yield from self._with_includes(self.parse_program(text, command.path), catch_up, depth + 1)

    def _declare_rules_together(self, declare: Callable[[], None]) -> None:
        """Sends the rules that a function declares as one request. If anything fails, none of them is declared."""
        rules = self._gathered_rules = list[Statement]()
        try:
            declare()
        finally:
            self._gathered_rules = None
        if rules:
            self._session.run(rules)

    def _declare_on_trust(self, declare: Callable[[], None]) -> None:
        """Lets all that a function declares wait until the session is next settled, although it may fail."""
        self._trusting = True
        try:
            declare()
        finally:
            self._trusting = False

    # Values

    def eval_expr(self, expr: b._Expr, **_: str | None) -> tuple[str, Value]:
        if isinstance(expr, b.Lit):
            sort, datum = literal(expr.value)
            return sort, Value(sort, datum=datum)
        action = b.ActionCommand(b.Expr_(b.PanicSpan(), expr))
        statement = Statement(action, self._session.scope)
        try:
            [value] = self._database.evaluate([statement.text])
        except Fault:  # It may be one that only an action can evaluate.
            value = MISSING
        try:
            if value is MISSING and isinstance(expr, b.Call):
                self._session.run([statement])
            if value is MISSING:
                [value] = self._database.evaluate([statement.text])
        except Fault as fault:
            raise translate(fault, action) from None
        if value is MISSING:
            raise error(f"Failed to evaluate expression '{expr}': it has no value")
        return unescape(value.sort), value

    def lookup_function(self, name: str, key: Sequence[Value]) -> Value | None:
        if self._session.scope.kind(name) not in (Kind.CONSTRUCTOR, Kind.RELATION, Kind.FUNCTION, Kind.GLOBAL):
            raise error(f"there is no table named `{name}`")
        try:
            return self._database.lookup(escape(name), key)
        except Fault as fault:
            raise translate(fault) from None

    def extract_value(self, value: Value, sort: str, **_: str | None) -> tuple[b.TermDag, int, int]:
        self._require_sorts([sort])
        try:
            reply = self._database.extract(value)
        except Fault as fault:
            raise translate(fault) from None
        dag, terms = term_dag(reply.nodes)
        return dag, terms[reply.result.root], reply.result.cost

    def _require_sorts(self, sorts: Iterable[str]) -> None:
        for sort in sorts:
            if sort != PYTHON_SORT and not self._session.scope.has_sorts([sort]):
                raise error(f"Undefined sort {sort}")

    def freeze(self) -> FrozenEGraph:
        return self._database.freeze()

    def serialize(
        self,
        root_eclasses: Sequence[b._Expr],
        *,
        max_functions: int | None = None,
        max_calls_per_function: int | None = None,
        include_temporary_functions: bool = False,
        **_: str | None,
    ) -> SerializedEGraph:
        roots = []
        for root in root_eclasses:
            self.eval_expr(root)
            roots.append(Statement(b.ActionCommand(b.Expr_(b.PanicSpan(), root)), self._session.scope).text)
        return export(self._session, roots, max_functions, max_calls_per_function, include_temporary_functions)

    def value_to_i64(self, v: Value) -> int:
        return v.integer()

    value_to_bigint = value_to_i64

    def value_to_f64(self, v: Value) -> float:
        return float(v.datum)

    def value_to_string(self, v: Value) -> str:
        return str(v.datum)

    def value_to_bool(self, v: Value) -> bool:
        return bool(v.datum)

    def value_to_rational(self, v: Value) -> Fraction:
        return v.fraction()

    value_to_bigrat = value_to_rational

    def value_to_pyobject(self, v: Value) -> object:
        raise UnsupportedError

    def value_to_map(self, v: Value) -> dict[Value, Value]:
        return dict(zip(v.args[::2], v.args[1::2], strict=True))

    def value_to_vec(self, v: Value) -> list[Value]:
        return list(v.args)

    value_to_multiset = value_to_vec

    def value_to_set(self, v: Value) -> set[Value]:
        return OrderedSet(v.args)

    def value_to_function(self, v: Value) -> tuple[str, list[Value]]:
        return unescape(v.args[0].datum), list(v.elements())
