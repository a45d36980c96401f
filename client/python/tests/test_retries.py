"""Retries, against stand-ins that lose answers or refuse calls."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import grpc
import pytest
from google.protobuf.message import Message
from google.rpc import error_details_pb2 as details
from google.rpc import status_pb2

from egglogd import Client, Error


class Lossy(grpc.GenericRpcHandler):
    """A proxy that loses the first answer to each request, after the server has acted."""

    def __init__(self, channel: grpc.Channel) -> None:
        self.channel = channel
        self.seen: set[tuple[str, tuple[bytes, ...]]] = set()

    def service(self, call: grpc.HandlerCallDetails) -> Any:
        def forward(requests: Iterator[bytes], context: grpc.ServicerContext) -> Iterator[bytes]:
            sent = tuple(requests)
            replies: list[bytes] = []
            try:
                method: Any = self.channel.stream_stream(call.method)
                replies.extend(method(iter(sent)))
            except grpc.RpcError as failure:
                context.abort(failure.code(), failure.details() or "")
            if (call.method, sent) not in self.seen:
                self.seen.add((call.method, sent))
                context.abort(grpc.StatusCode.UNAVAILABLE, "the answer is lost")
            yield from replies

        return grpc.stream_stream_rpc_method_handler(forward)


class Refusing(grpc.GenericRpcHandler):
    """A server that fails every call in one way."""

    def __init__(self, code: grpc.StatusCode, detail: Message) -> None:
        self.code, self.status, self.calls = code, status_pb2.Status(), 0
        self.status.details.add().Pack(detail)

    def service(self, call: grpc.HandlerCallDetails) -> Any:
        def refuse(request: bytes, context: grpc.ServicerContext) -> None:
            self.calls += 1
            context.set_trailing_metadata((("grpc-status-details-bin", self.status.SerializeToString()),))
            context.abort(self.code, "refused")

        return grpc.unary_unary_rpc_method_handler(refuse)


@contextmanager
def client_of(handler: grpc.GenericRpcHandler) -> Iterator[Client]:
    server = grpc.server(ThreadPoolExecutor(2), [handler])
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    try:
        with Client(f"127.0.0.1:{port}", timeout=100, retries=2) as client:
            yield client
    finally:
        server.stop(None).wait()


@pytest.fixture
def lossy(address: str) -> Iterator[Client]:
    with grpc.insecure_channel(address) as channel, client_of(Lossy(channel)) as client:
        yield client


@pytest.mark.parametrize(
    ("code", "detail", "calls"),
    [
        (grpc.StatusCode.ABORTED, details.ErrorInfo(reason="SESSION_CONFLICT"), 3),
        (grpc.StatusCode.ABORTED, details.ErrorInfo(reason="SLOW_READER"), 1),
        (grpc.StatusCode.RESOURCE_EXHAUSTED, details.RetryInfo(retry_delay={"nanos": 1000}), 3),
        (grpc.StatusCode.RESOURCE_EXHAUSTED, details.RetryInfo(retry_delay={"seconds": 61}), 1),
    ],
)
def test_only_what_passes_soon_is_retried(code: grpc.StatusCode, detail: Message, calls: int) -> None:
    server = Refusing(code, detail)
    with client_of(server) as client, pytest.raises(Error) as caught:
        client.usage()
    assert (caught.value.code, server.calls) == (code, calls)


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
