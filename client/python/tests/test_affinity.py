"""The header that keeps a client's calls on one replica."""

from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from egglogd import Client
from egglogd.v1 import service_pb2 as pb


def echo(_: bytes, context: grpc.ServicerContext) -> bytes:
    values = [str(value) for key, value in context.invocation_metadata() if key == "egglogd-affinity"]
    return pb.GetUsageResponse(tenant=repr(values)).SerializeToString()


def test_an_affinity_goes_with_each_call() -> None:
    methods: dict[str, grpc.RpcMethodHandler[bytes, bytes]] = {"GetUsage": grpc.unary_unary_rpc_method_handler(echo)}
    service = grpc.method_handlers_generic_handler("egglogd.v1.SaturationService", methods)
    server = grpc.server(ThreadPoolExecutor(1), [service])
    address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    server.start()
    try:
        for affinity, want in (("", "[]"), ("worker 7", "['worker 7']")):
            with Client(address, key="key", affinity=affinity, timeout=60) as client:
                assert client.usage().tenant == want
    finally:
        server.stop(None)
    with pytest.raises(ValueError, match="ASCII"):
        Client(address, affinity="a\nb")
