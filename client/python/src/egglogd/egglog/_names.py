"""Names in program text.

egglog-python hands its engine a tree, in which any string can be a name. Here a character that text cannot
have in its place is written as its code between two marks, so that "my rules" becomes my¤20¤rules.
"""

import re
from functools import lru_cache

_MARK = "¤"
PIN = "$¤pin"
"""The start of the adapter's own globals. No escaped name starts so."""

COMMANDS = frozenset(
    """= birewrite check constructor datatype datatype* delete extract fail function include input keep-best let
    let-scheduler multi-extract output panic pop primitive print-function print-size print-stats print-table-stats push
    relation rewrite rule ruleset run run-schedule set sort subsume union unstable-combined-ruleset""".split()  # noqa: SIM905
)

_COST_TABLE = "cost_table_"
_NEVER = re.compile(rf'[\s\x00-\x1f();"\[\]{_MARK}]')
_NOT_A_NAME = re.compile(r"[@:].*|_|true|false|NaN|-?inf|[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_ESCAPE = re.compile(f"{_MARK}([0-9a-f]+){_MARK}")


@lru_cache(maxsize=1 << 16)
def escape(name: str) -> str:
    if name.startswith(_COST_TABLE):  # The engine finds a constructor's costs by this name.
        return _COST_TABLE + escape(name.removeprefix(_COST_TABLE))
    text = _NEVER.sub(lambda found: _code(found[0]), name)
    return _code(text[0]) + text[1:] if text in COMMANDS or _NOT_A_NAME.fullmatch(text) else text


def unescape(text: str) -> str:
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text) if _MARK in text else text


def _code(character: str) -> str:
    return f"{_MARK}{ord(character):x}{_MARK}"
