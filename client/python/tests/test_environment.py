"""What the package makes of the machine that it is on."""

import platform
import runpy
import socket
import sysconfig
from pathlib import Path

import pytest
from packaging.tags import mac_platforms

from egglogd import Client
from egglogd._channel import channel_options


@pytest.mark.parametrize("host", ["localhost", "127.0.0.1", "dns:///localhost", "ipv4:127.0.0.1"])
def test_a_server_on_this_machine_is_not_called_through_a_proxy(
    address: str, host: str, monkeypatch: pytest.MonkeyPatch
) -> None:
    with socket.socket() as proxy:
        proxy.bind(("127.0.0.1", 0))  # It refuses connections.
        for name in ("no_proxy", "no_grpc_proxy", "grpc_proxy"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("https_proxy", f"http://127.0.0.1:{proxy.getsockname()[1]}")
        with Client(f"{host}:{address.rpartition(':')[2]}", timeout=60, retries=0) as client:
            assert client.create_session(ephemeral=True).id


def test_other_servers_are_and_only_a_unix_socket_gets_no_pings() -> None:
    for target in ("example.com:443", "localhost.example.com:1", "[2001:db8::1]:1", "dns://127.0.0.1/example.com"):
        assert "grpc.enable_http_proxy" not in dict(channel_options(target))
    assert dict(channel_options("[::1]:50051"))["grpc.enable_http_proxy"] == 0
    assert "grpc.keepalive_time_ms" in dict(channel_options("localhost:50051"))
    assert "grpc.keepalive_time_ms" not in dict(channel_options("unix:/run/grpc"))


@pytest.mark.parametrize(("python", "machine"), [("macosx-14.6-arm64", "arm64"), ("macosx-10.9-universal2", "x86_64")])
def test_a_wheel_that_is_built_on_macos_has_a_tag_that_installers_take(
    python: str, machine: str, monkeypatch: pytest.MonkeyPatch
) -> None:
    hook = runpy.run_path(str(Path(__file__).parent.parent / "hatch_build.py"))
    monkeypatch.delenv("EGGLOGD_WHEEL_PLATFORM", raising=False)
    monkeypatch.setattr(platform, "system", lambda: "Darwin")
    monkeypatch.setattr(platform, "machine", lambda: machine)
    monkeypatch.setattr(sysconfig, "get_platform", lambda: python)
    assert hook["platform_tag"]() in mac_platforms((14, 6), machine)
    assert hook["platform_tag"]().endswith(machine)
