"""Calls with a key, a deadline and retries. Callers pass only requests that are safe to repeat."""

import random
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, TypeVar

import grpc

from ._errors import Error, UnavailableError, error_of
from ._time import Time, seconds

Request = TypeVar("Request")
Reply = TypeVar("Reply")

_FIRST_PAUSE = 0.1
_LONGEST_PAUSE = 5.0
_PATIENCE = 60.0  # The longest pause that the server may ask for.


@dataclass(frozen=True, repr=False)
class Transport:
    key: str
    timeout: Time | None
    retries: int
    affinity: str

    def unary(
        self, method: "grpc.UnaryUnaryMultiCallable[Request, Reply]", request: Request, timeout: Time | None
    ) -> Reply:
        return self.retry(lambda left: method(request, timeout=left, metadata=self.metadata), timeout)

    def stream(
        self, method: "grpc.UnaryStreamMultiCallable[Request, Reply]", request: Request, timeout: Time | None
    ) -> Generator[Reply, None, None]:
        """Retries only until the first message, so that none is delivered twice."""

        def start(left: float | None) -> tuple[Generator[Reply, None, None], Reply | None]:
            replies: Generator[Reply, None, None] = read(method(request, timeout=left, metadata=self.metadata))
            return replies, next(replies, None)

        replies, first = self.retry(start, timeout)
        try:
            if first is not None:
                yield first
                yield from replies
        finally:
            replies.close()

    @property
    def metadata(self) -> tuple[tuple[str, str], ...]:
        headers = (("authorization", self.key and f"Bearer {self.key}"), ("egglogd-affinity", self.affinity))
        return tuple(header for header in headers if header[1])

    def countdown(self, timeout: Time | None) -> Callable[[], float | None]:
        """Returns a function that tells the seconds that are left of a timeout which begins now."""
        if timeout is None:
            timeout = self.timeout
        deadline = None if timeout is None else time.monotonic() + seconds(timeout)
        return lambda: None if deadline is None else deadline - time.monotonic()

    def retry(self, attempt: Callable[[float | None], Reply], timeout: Time | None) -> Reply:
        """Gives each attempt the seconds that are left of the timeout."""
        left, retries, backoff = self.countdown(timeout), self.retries, _FIRST_PAUSE
        while True:
            try:
                return attempt(left())
            except grpc.RpcError as failure:
                error = error_of(failure)
            except Error as failure:
                error = failure
            pause = (error.retry_after or 0) + backoff * random.uniform(0.5, 1)
            if not passes(error) or retries <= 0 or ((rest := left()) is not None and pause >= rest):
                raise error
            time.sleep(pause)
            retries, backoff = retries - 1, min(2 * backoff, _LONGEST_PAUSE)


def passes(error: Error) -> bool:
    """Tells whether the same request may succeed soon."""
    if error.retry_after is not None:
        return error.retry_after <= _PATIENCE
    return isinstance(error, UnavailableError) or error.reason == "SESSION_CONFLICT"


def read(call: Any) -> Generator[Any, None, None]:
    """Yields the messages of a streaming call, and cancels it when closed."""
    try:
        yield from call
    except grpc.RpcError as failure:
        raise error_of(failure) from None
    finally:
        call.cancel()
