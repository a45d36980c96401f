"""The engine's faults, as the exceptions of egglog-python.

Programs tell failures apart by words in the message, as egglog-python's check_bool does. So a message starts with
egglog's words for that kind of failure, and goes on with egglogd's diagnostic.
"""

from __future__ import annotations

from egglog import bindings as b

from ._connections import Fault
from ._names import unescape
from ._statements import PYTHON_PANIC
from ._unsupported import UnsupportedError

# The failures that happen while a command runs, and that (fail COMMAND) therefore accepts.
_WHILE_RUNNING = frozenset(("CHECK_FAILED", "PANIC", "MERGE_CONFLICT", "UNDEFINED_VALUE", "NO_TERM"))

# egglog's words for each of the engine's codes, with a place for its subject.
_HEADLINES = {
    "did-not-fail": "Command should have failed.",
    "panic": "Panic: {}",
    "merge-conflict": "Panic: Illegal merge attempted",
    "no-term": "Unable to find any valid extraction",
    "undefined-function": "Panic: lookup of function {} failed",
    "undefined-primitive": "Panic: call of primitive {} failed",
    "unknown-variable": "Unbound symbol {}",
    "sort-mismatch": "Expect expression to have type",
}


def error(message: str, *, replayable: bool = False) -> Exception:
    return b.EggSmolError(message, replayable)


def translate(fault: Fault, command: b._Command | None = None, *, alone: bool = False) -> Exception:
    """alone says that the command was all that the caller had asked for."""
    # A server of an earlier release gives only the reason, which is the code of a failed check among others.
    code, subject = fault.diagnostic.code or fault.reason.lower().replace("_", "-"), fault.diagnostic.subject
    if (code, subject) == ("panic", PYTHON_PANIC):
        return UnsupportedError()
    lines = [_place(command), _headline(code, unescape(subject), command), unescape(fault.diagnostic.message)]
    if command is not None and not isinstance(command, b.Check):
        lines.append(unescape(fault.diagnostic.excerpt))
    lines.append(unescape(fault.diagnostic.hint))
    return error("\n".join(filter(None, lines)), replayable=alone and fault.reason in _WHILE_RUNNING)


def _headline(code: str, subject: str, command: b._Command | None) -> str:
    if code == "check-failed":
        return "\n".join(["Check failed: ", *map(str, command.facts if isinstance(command, b.Check) else ())])
    return _HEADLINES.get(code, "").format(subject)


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
