"""The session behind one e-graph, and the commands that have yet to be sent to it."""

from __future__ import annotations

import os
import weakref
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from .._time import duration
from ..v1 import service_pb2 as pb
from ._backends import Backend
from ._connections import Connection, Fault, Reply
from ._faults import error, translate
from ._scope import Scope
from ._statements import Statement
from ._values import Values

_MOST_WAITING_TEXT = 1 << 20


def _new_id() -> str:
    return os.urandom(16).hex()


class Session:
    """It is created by its first request. A request that fails changes nothing."""

    def __init__(self, backend: Backend, *, naive: bool, fact_directory: str) -> None:
        self.scope, self.values = Scope(), Values()
        self._backend, self._naive, self._fact_directory = backend, naive, fact_directory
        self._id, self._created = _new_id(), False
        self._connection: Connection | None = None
        self._waiting: list[Statement] = []
        self._waiting_text = 0
        # What has been promised to the caller stays here until it has arrived. After a Ctrl-C it is sent again
        # under the same request id, and so takes effect once.
        self._owed_pins: pb.InsertRequest | None = None
        self._owed: deque[tuple[str, Sequence[Statement]]] = deque()

    def defer(self, statement: Statement) -> None:
        """Takes a command that is certain to succeed, to be sent when something depends on it."""
        self.scope.apply(statement.declared, statement.pushes)
        self._waiting.append(statement)
        self._waiting_text += len(statement.text)
        if self._waiting_text > _MOST_WAITING_TEXT:
            self.settle()

    def run(self, statements: Sequence[Statement]) -> pb.RunResponse:
        """Runs commands, all or nothing."""
        if self._send_with_waiting(statements):
            reply = pb.RunResponse()
        else:
            self.settle()
            reply = self._send(statements, _new_id())
        for statement in statements:
            self.scope.apply(statement.declared, statement.pushes)
        self._write_files(reply.writes)
        return reply

    def run_until_fault(
        self, statements: Sequence[Statement], take: Callable[[pb.RunResponse], None], *, alone: bool
    ) -> None:
        """Runs commands. As in egglog, those before one that fails keep their effect."""
        parts = [statements] if statements else []
        while parts:
            part = parts.pop()
            try:
                reply = self.run(part)
            except Fault as fault:
                if len(part) == 1:
                    raise translate(fault, part[0].command, alone=alone) from None
                parts += part[len(part) // 2 :], part[: len(part) // 2]
            else:
                take(reply)

    def read(self, method: str, request: Callable[[], Any], reply: type[Reply]) -> list[Reply]:
        """Makes a call that changes nothing. The request is made last, when its classes have their final names."""
        self.settle()
        message = request()
        message.session_id = self._id
        return self._connect().call(method, message, reply)

    def settle(self) -> None:
        """Makes sure that the session exists, and has all the commands that were deferred."""
        self._owe_waiting()
        self._send_pins()
        while self._owed:
            request_id, statements = self._owed[0]
            try:
                self._send(statements, request_id)
            except Fault as fault:
                # One was not certain after all. It is found by halving, and the others are kept.
                self._owed.popleft()
                if len(statements) <= 1:
                    raise translate(fault, statements[0].command if statements else None) from None
                half = len(statements) // 2
                self._owed.extendleft([(_new_id(), statements[half:]), (_new_id(), statements[:half])])
            else:
                self._owed.popleft()

    def _owe_waiting(self) -> None:
        if self._waiting or not (self._created or self._owed):
            self._owed.append((_new_id(), self._waiting))
            self._waiting, self._waiting_text = [], 0

    def _send_with_waiting(self, statements: Sequence[Statement]) -> bool:
        """Tries to save a request by adding commands to those that wait, and tells whether that has run them.

        If the outcome stays unknown, those that waited are later sent alone. The engine compares only the request's
        id, so they still take effect once.
        """
        if self._owed or not all(statement.is_silent for statement in statements):
            return False
        self._owe_waiting()
        if not self._owed:
            return False
        self._send_pins()
        request_id, waiting = self._owed[0]
        try:
            self._send([*waiting, *statements], request_id)
        except Fault:  # Separate requests will show whose fault it is.
            return False
        self._owed.popleft()
        return True

    def _send(self, statements: Sequence[Statement], request_id: str) -> pb.RunResponse:
        program = "\n".join(statement.text for statement in statements)
        options = pb.RunOptions(
            omit_text=not any(statement.prints_text for statement in statements),
            trace=any(statement.is_schedule for statement in statements),
            raw_files={path: self._read_file(path) for statement in statements for path in statement.reads},
        )
        # With more line feeds than carriage returns, the engine does not take those in strings for ends of lines.
        program += "\n" * program.count("\r") + " \n"
        connection = self._connect()
        if not self._created:
            creation = pb.CreateSessionRequest(
                session_id=self._id,
                program=program,
                request_id=request_id,
                ephemeral=True,
                lifetime=duration(connection.lifetime),
                language=pb.Language(naive=self._naive),
            )
            connection.call("CreateSession", creation, pb.CreateSessionResponse)
            self._created = True
            return pb.RunResponse()
        self._owed_pins = self.values.pin_all()
        self._send_pins()
        request = pb.RunRequest(session_id=self._id, program=program, options=options, request_id=request_id)
        return connection.call("Run", request, pb.RunResponse)[0]

    def _send_pins(self) -> None:
        if (request := self._owed_pins) is not None:
            request.session_id, request.request_id = self._id, request.request_id or _new_id()
            self._connect().call("Insert", request, pb.InsertResponse)
            self._owed_pins = None

    def _connect(self) -> Connection:
        if self._connection is None:
            self._connection = self._backend.connection()
            self._connection.sessions.add(self._id)
            weakref.finalize(self, self._connection.unwanted.append, self._id)
        return self._connection

    def _read_file(self, path: str) -> bytes:
        try:
            return Path(self._fact_directory, path).read_bytes()
        except OSError as cause:
            raise error(f"IO error: {path}: {cause.strerror}") from cause

    def _write_files(self, writes: Sequence[pb.FileWrite]) -> None:
        for write in writes:
            # output appends, in the fact directory. The option :file replaces, in the working directory.
            path = Path(self._fact_directory if write.append else "", write.path)
            try:
                with path.open("ab" if write.append else "wb") as file:
                    file.write(write.text.encode())
            except OSError as cause:
                raise error(f"IO error: {write.path}: {cause.strerror}") from cause
