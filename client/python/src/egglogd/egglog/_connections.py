"""Calls of the service, and the way to make them without gRPC on a private engine."""

import os
import socket
import weakref
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import TypeVar

from google.protobuf.message import Message

from .._private import PrivateEngine
from .._time import Time
from ..v1 import service_pb2 as pb

Reply = TypeVar("Reply", bound=Message)

_INVALID_ARGUMENT, _FAILED_PRECONDITION, _UNAVAILABLE = 3, 9, 14


class Fault(Exception):
    """The engine has found a fault in a program, and has undone the request. Other failures are egglogd.Error."""

    def __init__(self, reason: str, diagnostic: pb.Diagnostic) -> None:
        super().__init__(diagnostic.message)
        self.reason, self.diagnostic = reason, diagnostic


def client_error(failure: pb.Failure) -> Exception:
    from .._errors import error_from  # Loads gRPC.

    return error_from(failure)


class Connection(ABC):
    """Threads may share one."""

    def __init__(self, lifetime: Time) -> None:
        self.lifetime = lifetime
        self.pid = os.getpid()
        self.sessions: set[str] = set()
        """The sessions that may exist."""
        self.unwanted: list[str] = []
        """Those to delete at the next call. A finalizer cannot make calls, since it may run in the middle of one."""

    def usable(self) -> bool:
        return self.pid == os.getpid()

    def call(self, method: str, request: Message, reply: type[Reply]) -> list[Reply]:
        """Returns all the replies to one request."""
        if self.pid != os.getpid():
            raise RuntimeError("this e-graph belongs to the process that this one was forked from; create a new one")
        while self.unwanted:
            try:
                session = self.unwanted.pop()
            except IndexError:  # Another thread was faster.
                break
            self._delete(session)
            self.sessions.discard(session)
        return self._call(method, request, reply)

    @abstractmethod
    def _call(self, method: str, request: Message, reply: type[Reply]) -> list[Reply]: ...

    @abstractmethod
    def _delete(self, session: str) -> None:
        """Deletes a session if it can."""


class RelayConnection(Connection):
    """Speaks the protocol of cmd/internal/private/relay.go."""

    _LAST_FRAME = 1 << 31

    def __init__(self, engine: PrivateEngine) -> None:
        super().__init__(lifetime=float("inf"))
        self._engine, self._path = engine, os.path.join(engine.folder(), "relay")
        self._idle: list[socket.socket] = []
        weakref.finalize(self, _close_all, self._idle)

    def usable(self) -> bool:
        return super().usable() and not self._engine.has_ended()

    def _call(self, method: str, request: Message, reply: type[Reply]) -> list[Reply]:
        *replies, last = self._exchange(method, request)
        if not last:
            return [reply.FromString(data) for data in replies]
        failure = pb.Failure.FromString(last)
        if failure.code in (_INVALID_ARGUMENT, _FAILED_PRECONDITION) and failure.diagnostic.message:
            raise Fault(failure.reason, failure.diagnostic)
        raise client_error(failure)

    def _delete(self, session: str) -> None:
        self._exchange("DeleteSession", pb.DeleteSessionRequest(session_id=session))

    def _exchange(self, method: str, request: Message) -> list[bytes]:
        try:
            line, connected = self._idle.pop(), True
        except IndexError:
            line, connected = socket.socket(socket.AF_UNIX), False
        try:
            if not connected:
                line.settimeout(None)  # The program may have set a default.
                line.connect(self._path)
            parts = (method.encode(), request.SerializeToString())
            line.sendall(b"".join(piece for part in parts for piece in (len(part).to_bytes(4, "big"), part)))
            frames, head = list[bytes](), 0
            while not head & self._LAST_FRAME:
                head = int.from_bytes(_receive(line, 4), "big")
                frames.append(_receive(line, head & ~self._LAST_FRAME))
        except BaseException as cause:
            with line, suppress(OSError):
                line.shutdown(socket.SHUT_RDWR)  # This cancels the call, even if a fork has the socket too.
            if isinstance(cause, ConnectionError | FileNotFoundError):
                message = (
                    "the private engine has ended, and its e-graphs are lost; the system may have run out of memory"
                )
                raise client_error(pb.Failure(code=_UNAVAILABLE, message=message)) from cause
            raise
        self._idle.append(line)
        return frames


def _receive(line: socket.socket, size: int) -> bytes:
    parts = []
    while size:
        parts.append(line.recv(size, socket.MSG_WAITALL))
        if not parts[-1]:
            raise ConnectionResetError
        size -= len(parts[-1])
    return b"".join(parts)


def _close_all(lines: list[socket.socket]) -> None:
    for line in lines:
        line.close()
