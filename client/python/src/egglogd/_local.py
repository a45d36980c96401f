"""A client that has an engine of its own."""

from ._client import Client
from ._private import PrivateEngine
from ._time import Time


class _LocalClient(Client):
    def __init__(self, engine: PrivateEngine, timeout: Time | None) -> None:
        super().__init__(engine.address(), timeout=timeout, retries=0)
        self._engine = engine

    def close(self) -> None:
        """Ends the engine, and its sessions with it."""
        super().close()
        self._engine.stop()


def local(*, memory: int | str | None = None, timeout: Time | None = None) -> Client:
    """Starts an engine on this machine that no other user can reach, and returns its client.

    The engine ends when the client is closed or no longer used, and with this process however that ends.
    memory is the most that its sessions may hold, in bytes or as in "2GiB". The default is half of the machine's.
    """
    return _LocalClient(PrivateEngine(memory), timeout)
