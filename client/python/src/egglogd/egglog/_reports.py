"""What the rules did, as egglog-python's reports."""

from __future__ import annotations

from collections import Counter, defaultdict
from datetime import timedelta

from egglog import bindings as b
from google.protobuf.duration_pb2 import Duration

from ..v1 import service_pb2 as pb
from ._connections import client_error
from ._names import unescape

_RESOURCE_EXHAUSTED = 8
_NO_TIME = timedelta()


class Tally:
    """Adds up the traces of runs."""

    def __init__(self) -> None:
        self._iterations: list[b.IterationReport] = []
        self._changed = self._held_back = False
        self._matches = Counter[str]()
        self._rule_times = defaultdict[str, timedelta](timedelta)
        self._search_times = defaultdict[str, timedelta](timedelta)
        self._rebuild_times = defaultdict[str, timedelta](timedelta)

    def add(self, stats: pb.Stats, overall: Tally) -> None:
        """Counts a run here, and in the e-graph's overall tally."""
        trace = stats.trace
        names = [rule.name for rule in trace.rules]
        tallies = (self, overall)
        for iteration in trace.iterations:
            turns: dict[str, list[b.RuleReport]] = {}
            search, rebuild, ruleset = _NO_TIME, _time(iteration.rebuild), unescape(iteration.ruleset)
            for turn in iteration.turns:
                time = _time(turn.time)
                turns.setdefault(names[turn.rule], []).append(b.RuleReport(None, time, turn.matches))
                search += time
            report = b.IterationReport(b.RuleSetReport(iteration.changed, turns, search, _NO_TIME), rebuild)
            for tally in tallies:
                tally._iterations.append(report)
                tally._held_back |= iteration.held_back
                tally._search_times[ruleset] += search
                tally._rebuild_times[ruleset] += rebuild
        for tally in tallies:
            tally._changed |= stats.changed
            for rule in trace.rules:
                tally._matches[rule.name] += rule.matches
                tally._rule_times[rule.name] += _time(rule.time)

    def report(self) -> b.RunReport:
        return b.RunReport(
            self._iterations,
            self._changed,
            self._rule_times,
            self._matches,
            self._search_times,
            dict.fromkeys(self._search_times, _NO_TIME),  # Merging is a part of rebuilding here.
            self._rebuild_times,
            can_stop=not (self._changed or self._held_back),
        )


def _time(duration: Duration) -> timedelta:
    return timedelta(0, duration.seconds, duration.nanos // 1000)


def require_completion(stop: pb.StopReason.ValueType) -> None:
    """egglog-python knows no limits, and would take a run that one has stopped for a whole one."""
    if stop not in (pb.STOP_REASON_COMPLETED, pb.STOP_REASON_UNSPECIFIED):
        reason = pb.StopReason.Name(stop).removeprefix("STOP_REASON_")
        message = f"the engine stopped the schedule early ({reason}); the e-graph keeps the iterations that were whole"
        raise client_error(pb.Failure(code=_RESOURCE_EXHAUSTED, reason=reason, message=message))
