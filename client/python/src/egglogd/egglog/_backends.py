"""Where e-graphs run. A backend gives each process, a forked one too, a connection of its own."""

from __future__ import annotations

import os
import threading
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from .._private import PrivateEngine

if TYPE_CHECKING:
    from .._time import Time
    from ._connections import Connection


class Backend(ABC):
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._connection: Connection | None = None

    def connection(self) -> Connection:
        """Returns the connection for a new e-graph."""
        with self._lock:
            if self._connection is None or not self._connection.usable():
                self._connection = self._connect()
            return self._connection

    @abstractmethod
    def _connect(self) -> Connection: ...


class PrivateBackend(Backend):
    def __init__(self, memory: int | str | None) -> None:
        super().__init__()
        self._memory = memory
        self._started_early = {os.getpid(): PrivateEngine(memory)}

    def _connect(self) -> Connection:
        from ._connections import RelayConnection

        early = self._started_early.pop(os.getpid(), None)
        return RelayConnection(PrivateEngine(self._memory) if early is None else early)


class ServerBackend(Backend):
    def __init__(self, target: str, key: str, tls: bool | bytes, lifetime: Time | None) -> None:
        super().__init__()
        self._settings = (target, key, tls, 24 * 3600 if lifetime is None else lifetime)

    def _connect(self) -> Connection:
        from ._grpc import GrpcConnection

        return GrpcConnection(*self._settings)
