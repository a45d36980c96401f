"""Literals as egglog text."""

import math


def literal_text(value: object) -> str:
    match value:
        case None:
            return "()"
        case bool():
            return "true" if value else "false"
        case int():
            return int.__repr__(value)
        case float():
            return "NaN" if math.isnan(value) else float.__repr__(value)
        case str():
            return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'
    raise TypeError(f"a literal is an int, float, str, bool or None, not {type(value).__name__}")
