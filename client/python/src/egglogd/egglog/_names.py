"""Names in program text.

egglog-python hands its engine a tree, in which any string can be a name. Here a character that text cannot
have in its place is written as its code between two marks, so that "my rules" becomes my¤20¤rules.
"""

import re
from functools import lru_cache

from ._keywords import RESERVED

_MARK = "¤"
PIN = "$¤pin"
"""The start of the adapter's own globals. No escaped name starts so."""

COMMANDS = frozenset(["=", *RESERVED, "keep-best", "let-scheduler", "multi-extract", "primitive", "print-table-stats"])
"""What no name may be: the reserved words, and the commands that the adapter sends and a table would hide."""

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
