"""Puts the stand-ins into egglog-python."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial, wraps
from typing import Any

from egglog import bindings
from egglog.declarations import Ident, RulesetDecl
from egglog.egraph_state import EGraphState

from . import _costs, _database, _outputs, _serialized, _values
from ._backends import Backend
from ._egraph import EGraph

_CALLED = (EGraph, _costs.CostModel, _costs.DagCostModel, _costs.Extractor, _costs.extract_best_with_dag_cost_model)
_RETURNED = (
    _database.FrozenEGraph,
    _database.FrozenFunction,
    _database.FrozenRow,
    _outputs.Function,
    _outputs.MultiExtractOutput,
    _outputs.PrintFunctionOutput,
    _outputs.UserDefinedCommandOutput,
    _outputs.UserDefinedOutput,
    _serialized.SerializedEGraph,
    _values.Value,
)


def install(backend: Backend) -> None:
    EGraph.backend = backend
    if vars(bindings)["EGraph"] is EGraph:
        return
    for stand_in in _CALLED:
        setattr(bindings, stand_in.__name__, stand_in)
    for kind in _RETURNED:
        setattr(bindings, kind.__name__, _either(getattr(bindings, kind.__name__), kind))
    vars(sys.modules["egglog.ipython_magic"])["EGraph"] = EGraph
    _send_rulesets_whole()


def _either(native: type, stand_in: type) -> type:
    """Returns a class for isinstance that covers both, since e-graphs from before use() return the native one."""

    class Either(type):
        def __instancecheck__(cls, instance: object) -> bool:
            return isinstance(instance, native | stand_in)

        def __call__(cls, *args: Any, **kwargs: Any) -> Any:
            return stand_in(*args, **kwargs)

    return Either(native.__name__, (), {"__match_args__": getattr(stand_in, "__match_args__", ())})


def _send_rulesets_whole() -> None:
    """egglog-python declares a ruleset's rules one by one. This has them sent as one request."""
    one_by_one = EGraphState.ruleset_to_egg

    @wraps(one_by_one)
    def ruleset_to_egg(state: EGraphState, ident: Ident) -> None:
        egraph: object = state.egraph
        declare = partial(one_by_one, state, ident)
        if not isinstance(egraph, EGraph) or not isinstance(state.__egg_decls__._rulesets.get(ident), RulesetDecl):
            declare()
        elif state.egglog_file_state is None:
            _declare_or_start_again(egraph, state.rulesets, ident, declare)
        else:
            _declare_or_spoil(egraph, state.egglog_file_state, declare)

    setattr(EGraphState, "ruleset_to_egg", ruleset_to_egg)  # noqa: B010


def _declare_or_start_again(
    egraph: EGraph, noted: dict[Ident, set[Any]], ident: Ident, declare: Callable[[], None]
) -> None:
    """egglog-python notes each rule that it takes to be declared. After a failure those notes are taken back, and it
    starts again in its own way, so that the error and what is left afterwards are those that it expects."""
    before = set(noted.get(ident, ()))
    try:
        egraph._declare_rules_together(declare)
        return
    except BaseException as failure:
        if ident in noted:
            noted[ident] = before
        if not isinstance(failure, Exception):
            raise
    declare()


def _declare_or_spoil(egraph: EGraph, transcript: Any, declare: Callable[[], None]) -> None:
    """A transcript cannot be taken back. It need not be: egglog-python gives up on it once a declaration fails."""
    try:
        egraph._declare_on_trust(declare)
    finally:
        try:
            egraph._session.settle()
        except BaseException:
            transcript.poisoned = True
            raise
