"""BatchOptimize: items going out, and their outcomes coming back in order."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import closing
from typing import Any

import grpc

from ._errors import Error, error_from
from ._extraction import Input, Optimized, OptimizeOptions, optimized, split_options
from ._roots import Root
from ._terms import Call, Term
from ._transport import passes
from .v1 import service_pb2 as pb


class Item:
    """The roots of one item of a batch, which are optimized together. The options are as in optimize."""

    def __init__(
        self, *roots: Root, label: str = "", rows: Mapping[Call, Term] | None = None, facts: Iterable[Call] = ()
    ) -> None:
        self._label, self._input = label, Input(roots, rows or {}, tuple(facts))


def batch_optimize(
    send: Callable[[pb.BatchOptimizeRequest], Generator[pb.BatchOptimizeResponse, None, None]],
    rule_set: Mapping[str, Any],
    items: Iterable[Item | Root],
    options: OptimizeOptions,
    *,
    resume: bool,
) -> list[Optimized | Error]:
    """If resume is set and the stream breaks after it has brought something, the other items are sent again."""
    if isinstance(items, str):
        raise TypeError("the items are a list, not one str")
    shared, settings = split_options((), options)
    common = pb.OptimizeRequest(**rule_set, **settings, **shared.fields)
    wrapped = [item if isinstance(item, Item) else Item(item) for item in items]
    outcomes: dict[int, Optimized | Error] = {}
    while True:
        left = [place for place in range(len(wrapped)) if place not in outcomes]
        sent = [pb.BatchItem(label=wrapped[place]._label, **wrapped[place]._input.fields) for place in left]
        before = len(outcomes)
        try:
            with closing(send(pb.BatchOptimizeRequest(common=common, items=sent))) as messages:
                for result in (result for message in messages for result in message.items):
                    if result.index >= len(left):
                        raise _misbehaved("the server has answered an item that was not sent")
                    place = left[result.index]
                    failed = result.HasField("error")
                    outcomes[place] = (
                        error_from(result.error) if failed else optimized(wrapped[place]._input, result.response)
                    )
            if len(outcomes) < len(wrapped):
                raise _misbehaved("the server has ended the batch without answering every item")
        except Error as error:
            if not outcomes:
                raise
            if not (resume and passes(error) and before < len(outcomes) < len(wrapped)):
                return [outcomes.get(place, error) for place in range(len(wrapped))]
        else:
            return [outcomes[place] for place in range(len(wrapped))]


def _misbehaved(message: str) -> Error:
    return error_from(pb.Failure(code=grpc.StatusCode.INTERNAL.value[0], message=message))
