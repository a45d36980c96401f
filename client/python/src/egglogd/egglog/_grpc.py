"""The connection to a server."""

import os
import uuid
import weakref
from contextlib import suppress

import grpc
from google.protobuf.message import Message

from .._client import Client
from .._errors import Error, ProgramError
from .._time import Time
from ..v1 import service_pb2 as pb
from ._connections import Connection, Fault, Reply

_SERVICE = pb.DESCRIPTOR.services_by_name["SaturationService"].full_name
_DELETE_SECONDS = 2.0


class GrpcConnection(Connection):
    def __init__(self, target: str, key: str, tls: bool | bytes, lifetime: Time) -> None:
        super().__init__(lifetime)
        # The sessions are ephemeral, so all calls must reach one replica.
        self._client = Client(target, key=key, tls=tls, affinity=uuid.uuid4().hex)
        weakref.finalize(self, _leave, self._client, self.sessions, self.pid)

    def _call(self, method: str, request: Message, reply: type[Reply]) -> list[Reply]:
        # On the wire, a call with one reply is a stream of one.
        call = self._client._channel.unary_stream(
            f"/{_SERVICE}/{method}", type(request).SerializeToString, reply.FromString
        )
        try:
            return list(self._client._transport.stream(call, request, None))
        except ProgramError as error:
            raise Fault(error.reason, error.diagnostic) from None

    def _delete(self, session: str) -> None:
        with suppress(Error):  # Its lifetime will end it.
            self._client._transport.unary(
                self._client._stub.DeleteSession, pb.DeleteSessionRequest(session_id=session), _DELETE_SECONDS
            )


def _leave(client: Client, sessions: set[str], pid: int) -> None:
    """Deletes the sessions that are left, unless the server is out of reach."""
    if pid != os.getpid():
        return
    for session in list(sessions):
        try:
            request = pb.DeleteSessionRequest(session_id=session)
            client._stub.DeleteSession(request, timeout=_DELETE_SECONDS, metadata=client._transport.metadata)
        except grpc.RpcError as failure:
            if failure.code() != grpc.StatusCode.NOT_FOUND:
                break
    client.close()
