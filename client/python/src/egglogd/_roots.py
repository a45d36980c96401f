"""The roots of a request, which the server takes as two lists: the texts, and then the others as nodes."""

from collections.abc import Sequence
from typing import Any, TypeAlias, TypeVar

from ._terms import Call, Handle, encode

Root: TypeAlias = Call | Handle | str
"""A str is egglog text."""

Answer = TypeVar("Answer")


def root_fields(roots: Sequence[Root]) -> dict[str, Any]:
    nodes, places = encode(*(root for root in roots if not isinstance(root, str)))
    return {"terms": [root for root in roots if isinstance(root, str)], "nodes": nodes, "roots": places}


def in_order(roots: Sequence[Root], answers: Sequence[Answer]) -> list[Answer]:
    """Returns the server's answers in the order of the roots."""
    texts = sum(isinstance(root, str) for root in roots)
    of_texts, of_nodes = iter(answers[:texts]), iter(answers[texts:])
    return [next(of_texts if isinstance(root, str) else of_nodes) for root in roots]
