"""Real servers on loopback, built from this repository."""

import json
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest

from egglogd import Client
from egglogd._private import find_binary


@pytest.fixture(scope="session")
def binary() -> Path:
    """The one that pip has built into the package."""
    return Path(find_binary())


@pytest.fixture(scope="session")
def serve(binary: Path, tmp_path_factory: pytest.TempPathFactory) -> Iterator[Callable[..., str]]:
    """Starts a server with more flags, and returns its gRPC address."""
    servers: list[subprocess.Popen[bytes]] = []

    def start(*flags: str) -> str:
        folder = tmp_path_factory.mktemp("server")
        log = folder / "log"
        addresses = [f"--{listener}-addr=127.0.0.1:0" for listener in ("grpc", "http", "admin")]
        command = [str(binary), "serve", "--memory=1GiB", f"--data-dir={folder / 'data'}", *addresses, *flags]
        with log.open("wb") as stderr:
            servers.append(subprocess.Popen(command, stderr=stderr))
        deadline = time.monotonic() + 60
        while servers[-1].poll() is None and time.monotonic() < deadline:
            for line in log.read_text().split("\n")[:-1]:
                if '"msg":"listening"' in line:
                    return str(json.loads(line)["grpc"])
            time.sleep(0.02)
        pytest.fail(f"the server does not listen:\n{log.read_text()}")

    yield start
    for server in servers:
        server.kill()
        server.wait()


@pytest.fixture(scope="session")
def address(serve: Callable[..., str]) -> str:
    return serve()


@pytest.fixture
def client(address: str) -> Iterator[Client]:
    with Client(address, timeout=60) as client:
        yield client
