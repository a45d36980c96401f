"""Puts the stand-ins into egglog-python."""

from __future__ import annotations

import sys
from functools import wraps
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
    """egglog-python declares a ruleset's rules one by one, and notes each that succeeds.

    This sends them as one request. If that fails, the notes are taken back and egglog-python starts again in its own
    way, so that the error and what is left afterwards are those that it expects.
    """
    one_by_one = EGraphState.ruleset_to_egg

    @wraps(one_by_one)
    def ruleset_to_egg(state: EGraphState, ident: Ident) -> None:
        egraph: object = state.egraph
        has_rules = isinstance(state.__egg_decls__._rulesets.get(ident), RulesetDecl)
        # A transcript, too, notes each command as it succeeds.
        if not (isinstance(egraph, EGraph) and has_rules and state.egglog_file_state is None):
            return one_by_one(state, ident)
        before = set(state.rulesets.get(ident, ()))
        try:
            return egraph._declare_rules_together(lambda: one_by_one(state, ident))
        except BaseException as failure:
            if ident in state.rulesets:
                state.rulesets[ident] = before
            if not isinstance(failure, Exception):
                raise
        return one_by_one(state, ident)

    setattr(EGraphState, "ruleset_to_egg", ruleset_to_egg)  # noqa: B010
