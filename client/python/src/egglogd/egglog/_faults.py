"""The engine's faults, as the exceptions of egglog-python.

Programs tell failures apart by words in the message, as egglog-python's check_bool does. So a message starts with
egglog's words for that kind of failure, and goes on with egglogd's diagnostic.
"""

from __future__ import annotations

import re

from egglog import bindings as b

from ._connections import Fault
from ._names import unescape
from ._scope import Kind, Scope
from ._statements import PYTHON_PANIC
from ._unsupported import UnsupportedError

# The failures that happen while a command runs, and that (fail COMMAND) therefore accepts.
_WHILE_RUNNING = frozenset(("CHECK_FAILED", "PANIC", "MERGE_CONFLICT", "UNDEFINED_VALUE", "NO_TERM"))


def error(message: str, *, replayable: bool = False) -> Exception:
    return b.EggSmolError(message, replayable)


def translate(fault: Fault, scope: Scope, command: b._Command | None = None, *, alone: bool = False) -> Exception:
    """alone says that the command was all that the caller had asked for."""
    message = unescape(fault.diagnostic.message)
    if fault.reason == "PANIC" and PYTHON_PANIC in fault.diagnostic.message:
        return UnsupportedError()
    lines = [_place(command), _headline(fault.reason, message, scope, command), message]
    if command is not None and not isinstance(command, b.Check):
        lines.append(unescape(fault.diagnostic.excerpt))
    lines.append(unescape(fault.diagnostic.hint))
    return error("\n".join(filter(None, lines)), replayable=alone and fault.reason in _WHILE_RUNNING)


def _headline(reason: str, message: str, scope: Scope, command: b._Command | None) -> str:
    match reason:
        case "CHECK_FAILED" if isinstance(command, b.Fail):
            return "Command should have failed."
        case "CHECK_FAILED":
            return "\n".join(["Check failed: ", *map(str, command.facts if isinstance(command, b.Check) else ())])
        case "PANIC":
            return "Panic: " + message.partition("panic: ")[2]
        case "MERGE_CONFLICT":
            return "Panic: Illegal merge attempted"
        case "NO_TERM":
            return "Unable to find any valid extraction"
        case "UNDEFINED_VALUE" if call := re.match(r"\(([^ )]+)", message):
            is_table = scope.kind(call[1]) is Kind.FUNCTION
            return f"Panic: {'lookup of function' if is_table else 'call of primitive'} {call[1]} failed"
        case "TYPE_ERROR" if name := re.match(r"unknown variable ([^ :]+)", message):
            return f"Unbound symbol {name[1]}"
        case "TYPE_ERROR" if re.search(r"\bis an? ", message):
            return "Expect expression to have type"
    return ""


def _place(command: b._Command | None) -> str:
    """Says where a command stands, if it was parsed from text."""
    node: object = command
    for part in ("action", "rule", "rewrite", "schedule"):
        if not hasattr(node, "span"):
            node = getattr(node, part, node)
    span = getattr(node, "span", None)
    if not isinstance(span, b.EgglogSpan):
        return ""
    file = span.file
    text = file.contents.encode()
    before, quoted = (part.decode(errors="replace") for part in (text[: span.i], text[span.i : span.j]))
    line, column = before.count("\n") + 1, len(before.rpartition("\n")[2]) + 1
    return f"In {line}:{column}{f' of {file.name}' if file.name else ''}: {quoted}"
