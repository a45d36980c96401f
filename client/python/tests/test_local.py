"""The private engine."""

import gc
import os
import signal
import stat
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil
import pytest

import egglogd
from egglogd import _private

ENDLESS = "(relation n (i64)) (n 0) (rule ((n x)) ((n (+ x 1))))"


def eventually(holds: Callable[[], object]) -> None:
    deadline = time.monotonic() + 60
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def has_ended(process: psutil.Process) -> bool:
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def engine_of(client: Any) -> tuple[psutil.Process, Path]:
    return psutil.Process(client._engine._process.pid), Path(client._engine.folder())


def test_it_is_reached_only_through_a_folder_of_its_user() -> None:
    umask = os.umask(0)
    try:
        client = egglogd.local()
    finally:
        os.umask(umask)
    with client:
        engine, folder = engine_of(client)
        assert client.optimize("", "(+ 1 2)").results[0].term == 3
        assert (stat.S_IMODE(folder.stat().st_mode), folder.stat().st_uid) == (0o700, os.getuid())
        assert engine.net_connections("inet") == []
        assert {Path(socket.laddr).parent for socket in engine.net_connections("unix") if socket.laddr} == {folder}  # type: ignore[arg-type]
    assert has_ended(engine)
    assert not folder.exists()


def test_it_lasts_as_long_as_a_session_is_held() -> None:
    session = egglogd.local(memory="64MiB").create_session("(relation r (i64)) (r 1)")
    engine, folder = engine_of(session._client)
    gc.collect()
    assert list(session.query("(r x)")) == [{"x": 1}]
    assert session._client.usage().quota.memory_bytes in (0, 64 << 20)
    del session
    gc.collect()
    assert has_ended(engine)
    assert not folder.exists()


@pytest.mark.parametrize("fork", [False, True])
def test_it_ends_with_a_parent_that_is_killed_during_a_run(fork: bool) -> None:
    code = f"""
import os, sys, egglogd
client = egglogd.local()
if {fork} and os.fork() == 0:  # The fork holds the engine's standard input, until the test closes its own.
    sys.stdin.read()
    os._exit(0)
for event in client.create_session("{ENDLESS}", ephemeral=True).run_stream("(run 1000000000000)"):
    print(client._engine._process.pid, client._engine.folder(), flush=True)
"""
    environment = {**os.environ, "GRPC_ENABLE_FORK_SUPPORT": "0"}
    command = [sys.executable, "-W", "ignore", "-c", code]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment) as parent:
        try:
            assert parent.stdout is not None
            pid, folder = parent.stdout.readline().split()
            engine = psutil.Process(int(pid))
        finally:
            parent.kill()
        eventually(lambda: has_ended(engine))
        assert not Path(folder).exists()


def test_an_engine_that_was_killed_is_reported_and_leaves_nothing() -> None:
    with egglogd.local() as client:
        engine, folder = engine_of(client)
        engine.send_signal(signal.SIGKILL)
        eventually(lambda: has_ended(engine))
        with pytest.raises(egglogd.UnavailableError):
            client.usage()
    assert not folder.exists()


def test_it_starts_under_any_temporary_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    (odd := tmp_path / ("a b%?" * 30)).mkdir()
    monkeypatch.setenv("TMPDIR", str(odd))
    monkeypatch.setenv("EGGLOGD_CONFIG", "for a server, and not for this engine")
    with egglogd.local() as client:
        assert client.usage().tenant == "anonymous"


def test_a_failure_to_start_names_its_cause(monkeypatch: pytest.MonkeyPatch, capfd: pytest.CaptureFixture[str]) -> None:
    with pytest.raises(OSError, match="did not start"):
        egglogd.local(memory="much")
    assert "--memory" in capfd.readouterr().err
    monkeypatch.delenv("EGGLOGD_BINARY", raising=False)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(_private, "_CARRIED", "/absent")
    with pytest.raises(FileNotFoundError, match="no egglogd binary"):
        egglogd.local()
