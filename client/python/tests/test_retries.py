"""Retries through a proxy that loses the first answer to each request, after the server has acted."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import grpc
import pytest

from egglogd import Client


class Lossy(grpc.GenericRpcHandler):
    def __init__(self, channel: grpc.Channel) -> None:
        self.channel = channel
        self.seen: set[tuple[str, tuple[bytes, ...]]] = set()

    def service(self, details: grpc.HandlerCallDetails) -> Any:
        def forward(requests: Iterator[bytes], context: grpc.ServicerContext) -> Iterator[bytes]:
            sent = tuple(requests)
            replies: list[bytes] = []
            try:
                method: Any = self.channel.stream_stream(details.method)
                replies.extend(method(iter(sent)))
            except grpc.RpcError as failure:
                context.abort(failure.code(), failure.details() or "")
            if (details.method, sent) not in self.seen:
                self.seen.add((details.method, sent))
                context.abort(grpc.StatusCode.UNAVAILABLE, "the answer is lost")
            yield from replies

        return grpc.stream_stream_rpc_method_handler(forward)


@pytest.fixture
def lossy(address: str) -> Iterator[Client]:
    with grpc.insecure_channel(address) as channel:
        proxy = grpc.server(ThreadPoolExecutor(2), [Lossy(channel)])
        port = proxy.add_insecure_port("127.0.0.1:0")
        proxy.start()
        with Client(f"127.0.0.1:{port}", timeout=60) as client:
            yield client
        proxy.stop(None).wait()


def test_a_change_whose_answer_is_lost_happens_once(client: Client, lossy: Client) -> None:
    before = len(list(client.sessions()))
    with lossy.create_session("(function count () i64 :merge (+ old new)) (set (count) 1)") as session:
        session.run("(set (count) 10)")
        assert list(session.run_stream("(set (count) 100)"))[-1].HasField("done")
        session.insert(let={"$once": 1})
        assert list(session.query("(= n (count))")) == [{"n": 111}]
        with session.fork():
            assert len(list(client.sessions())) == before + 2
    assert len(list(client.sessions())) == before


def test_a_snapshot_is_loaded_once(client: Client, lossy: Client) -> None:
    with client.create_session("(relation n (i64)) (n 3)") as session:
        snapshot = session.save_snapshot()
    before = len(list(client.sessions()))
    with lossy.load_snapshot(snapshot) as loaded:
        assert list(loaded.query("(n x)")) == [{"x": 3}]
        assert len(list(client.sessions())) == before + 1
