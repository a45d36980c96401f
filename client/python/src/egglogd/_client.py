"""The client and its sessions. Times are in seconds; other arguments are the fields of service.proto."""

from __future__ import annotations

import uuid
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any, TypedDict

import grpc
from google.protobuf.duration_pb2 import Duration
from typing_extensions import Self, Unpack

from ._errors import NotFoundError
from ._terms import Call, Term, decode, encode
from ._transport import Transport, read
from .v1 import service_pb2 as pb
from .v1.service_pb2_grpc import SaturationServiceStub

_CHANNEL_OPTIONS = (
    ("grpc.max_receive_message_length", 256 << 20),  # The server's largest reply.
    # Reconnect about as often as calls are retried.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 2000),
)
_SNAPSHOT_PART = 1 << 20


@dataclass(frozen=True)
class Result:
    """The best term of a root. Its text is None if that was omitted or is too long."""

    term: Term
    cost: int
    text: str | None
    variants: tuple[Result, ...]


@dataclass(frozen=True)
class Optimized:
    """A result for each root, in the order of the roots."""

    results: tuple[Result, ...]
    stop_reason: pb.StopReason.ValueType
    stats: pb.Stats
    sharing: pb.Sharing | None
    warnings: tuple[pb.Diagnostic, ...]


class _OptimizeOptions(TypedDict, total=False):
    schedule: str
    limits: pb.Limits
    variants: int
    costs: Mapping[str, int]
    extractor: pb.Extractor.ValueType
    sharing_time: float
    omit_text: bool
    timeout: float


class _RunOptions(TypedDict, total=False):
    files: Mapping[str, str]
    limits: pb.Limits
    options: pb.RunOptions


class Client:
    """A connection to a server's gRPC listener, which threads may share.

    tls is True to trust gRPC's default roots, or the PEM certificates to trust. timeout is the default
    for each call, its retries included. A call is sent again up to retries times if the server cannot
    be reached or names a time to come back.
    """

    def __init__(
        self,
        target: str = "localhost:50051",
        *,
        key: str = "",
        tls: bool | bytes = False,
        timeout: float | None = None,
        retries: int = 5,
    ) -> None:
        if tls is False:
            self._channel = grpc.insecure_channel(target, _CHANNEL_OPTIONS)
        else:
            credentials = grpc.ssl_channel_credentials(None if tls is True else tls)
            self._channel = grpc.secure_channel(target, credentials, _CHANNEL_OPTIONS)
        self._stub = SaturationServiceStub(self._channel)
        self._transport = Transport(key, timeout, retries)

    def close(self) -> None:
        """Closes the connection and cancels its calls. Sessions stay on the server."""
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def optimize(
        self,
        program: str,
        *roots: Call | str,
        files: Mapping[str, str] | None = None,
        language: pb.Language | None = None,
        **options: Unpack[_OptimizeOptions],
    ) -> Optimized:
        """Finds the best terms of the roots under a program's rules. A str is egglog text."""
        return self._optimize(pb.OptimizeRequest(program=program, files=files, language=language), roots, options)

    def _optimize(
        self, request: pb.OptimizeRequest, roots: Sequence[Call | str], options: _OptimizeOptions
    ) -> Optimized:
        texts = [root for root in roots if isinstance(root, str)]
        nodes, places = encode(*(root for root in roots if not isinstance(root, str)))
        timeout = options.get("timeout")
        fields: dict[str, Any] = {name: value for name, value in options.items() if name != "timeout"}
        fields["sharing_time"] = _duration(options.get("sharing_time"))
        request.MergeFrom(pb.OptimizeRequest(terms=texts, nodes=nodes, roots=places, **fields))
        reply = self._transport.unary(self._stub.Optimize, request, timeout)

        terms = decode(reply.nodes)

        def result(r: pb.Result) -> Result:
            return Result(terms[r.root], r.cost, r.text or None, tuple(map(result, r.variants)))

        # The server answers for the texts first.
        of_texts, of_calls = iter(reply.results[: len(texts)]), iter(reply.results[len(texts) :])
        results = tuple(result(next(of_texts if isinstance(root, str) else of_calls)) for root in roots)
        sharing = reply.sharing if reply.HasField("sharing") else None
        return Optimized(results, reply.stop_reason, reply.stats, sharing, tuple(reply.warnings))

    def create_session(
        self,
        program: str = "",
        *,
        session_id: str = "",
        lifetime: float | None = None,
        ephemeral: bool = False,
        language: pb.Language | None = None,
        request_id: str = "",
        timeout: float | None = None,
        **options: Unpack[_RunOptions],
    ) -> Session:
        """Makes a session and runs its first program, whose reply is the session's created."""
        request = pb.CreateSessionRequest(
            session_id=_or_fresh(session_id),
            program=program,
            lifetime=_duration(lifetime),
            ephemeral=ephemeral,
            language=language,
            request_id=_or_fresh(request_id),
            **options,
        )
        reply = self._transport.unary(self._stub.CreateSession, request, timeout)
        session = Session(self, reply.session_id)
        session.created = reply
        return session

    def load_snapshot(
        self,
        data: bytes,
        *,
        session_id: str = "",
        lifetime: float | None = None,
        ephemeral: bool = False,
        request_id: str = "",
        timeout: float | None = None,
    ) -> Session:
        """Makes a session from what Session.save_snapshot returns."""
        head = pb.LoadSnapshotRequest(
            session_id=_or_fresh(session_id),
            lifetime=_duration(lifetime),
            ephemeral=ephemeral,
            request_id=_or_fresh(request_id),
        )

        def parts() -> Iterator[pb.LoadSnapshotRequest]:
            yield head
            for start in range(0, len(data), _SNAPSHOT_PART):
                yield pb.LoadSnapshotRequest(data=data[start : start + _SNAPSHOT_PART])

        reply = self._transport.retry(
            lambda left: self._stub.LoadSnapshot(parts(), timeout=left, metadata=self._transport.metadata), timeout
        )
        return Session(self, reply.session_id)

    def sessions(self, *, timeout: float | None = None) -> Iterator[pb.Session]:
        """Yields the caller's sessions in order of id. The timeout is for each page."""
        request = pb.ListSessionsRequest()
        while True:
            page = self._transport.unary(self._stub.ListSessions, request, timeout)
            yield from page.sessions
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def usage(self, *, timeout: float | None = None) -> pb.GetUsageResponse:
        """Returns the caller's quotas and use."""
        return self._transport.unary(self._stub.GetUsage, pb.GetUsageRequest(), timeout)

    def interact(
        self, requests: Iterable[pb.InteractRequest], *, timeout: float | None = None
    ) -> Generator[pb.InteractResponse, None, None]:
        """Sends runs and interrupts on one stream, which is never retried and has no default timeout.

        Another thread reads the requests. A run that fails is a reply, not an exception.
        """
        yield from read(self._stub.Interact(iter(requests), timeout=timeout, metadata=self._transport.metadata))


class Session:
    """A session on the server, known by its id. Leaving a with block deletes it."""

    def __init__(self, client: Client, session_id: str) -> None:
        self.id = session_id
        self.created: pb.CreateSessionResponse | None = None
        self._client, self._stub, self._transport = client, client._stub, client._transport

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.delete()

    def delete(self, *, timeout: float | None = None) -> None:
        """Ends the session. One that is gone already is no error, which makes a retry safe."""
        with suppress(NotFoundError):
            self._transport.unary(self._stub.DeleteSession, pb.DeleteSessionRequest(session_id=self.id), timeout)

    def describe(self, *, timeout: float | None = None) -> pb.Session:
        """Returns the session's settings, sizes and rulesets."""
        return self._transport.unary(self._stub.GetSession, pb.GetSessionRequest(session_id=self.id), timeout).session

    def fork(
        self,
        *,
        session_id: str = "",
        lifetime: float | None = None,
        ephemeral: bool = False,
        request_id: str = "",
        timeout: float | None = None,
    ) -> Session:
        """Makes an independent copy."""
        request = pb.ForkSessionRequest(
            session_id=self.id,
            new_session_id=_or_fresh(session_id),
            lifetime=_duration(lifetime),
            ephemeral=ephemeral,
            request_id=_or_fresh(request_id),
        )
        return Session(self._client, self._transport.unary(self._stub.ForkSession, request, timeout).session_id)

    def run(
        self, program: str, *, request_id: str = "", timeout: float | None = None, **options: Unpack[_RunOptions]
    ) -> pb.RunResponse:
        """Runs commands, all or nothing."""
        request = pb.RunRequest(session_id=self.id, program=program, request_id=_or_fresh(request_id), **options)
        return self._transport.unary(self._stub.Run, request, timeout)

    def run_stream(
        self,
        program: str,
        *,
        watch: Sequence[str] = (),
        request_id: str = "",
        timeout: float | None = None,
        **options: Unpack[_RunOptions],
    ) -> Generator[pb.RunStreamResponse, None, None]:
        """Runs commands once iterated, and yields events up to done. Closing the generator cancels the run."""
        request = pb.RunStreamRequest(
            session_id=self.id, program=program, watch=watch, request_id=_or_fresh(request_id), **options
        )
        return self._transport.stream(self._stub.RunStream, request, timeout)

    def insert(
        self, *terms: Term, let: Mapping[str, Term] | None = None, request_id: str = "", timeout: float | None = None
    ) -> pb.InsertResponse:
        """Adds terms, and defines a global for each entry of let. A str is a string literal."""
        let = let or {}
        nodes, places = encode(*let.values(), *terms)
        names = [pb.Global(name=name, node=place) for name, place in zip(let, places, strict=False)]
        request = pb.InsertRequest(session_id=self.id, nodes=nodes, globals=names, request_id=_or_fresh(request_id))
        return self._transport.unary(self._stub.Insert, request, timeout)

    def query(
        self, facts: str, *, limit: int = 0, timeout: float | None = None
    ) -> Generator[dict[str, Term], None, None]:
        """Yields each distinct binding of the facts' variables, as their cheapest terms."""
        request = pb.QueryRequest(session_id=self.id, query=facts, limit=limit)
        with closing(self._transport.stream(self._stub.Query, request, timeout)) as batches:
            for batch in batches:
                terms = decode(batch.nodes)
                for binding in batch.bindings:
                    yield {name: terms[value.root] for name, value in zip(batch.variables, binding.values, strict=True)}

    def optimize(self, *roots: Call | str, **options: Unpack[_OptimizeOptions]) -> Optimized:
        """Finds the best terms of the roots in a private copy of the session. A str is egglog text."""
        return self._client._optimize(pb.OptimizeRequest(session_id=self.id), roots, options)

    def export(
        self,
        *roots: str,
        format: pb.ExportFormat.ValueType = pb.EXPORT_FORMAT_JSON,
        max_tables: int = 0,
        max_rows: int = 0,
        timeout: float | None = None,
    ) -> bytes:
        """Returns the e-graph as egraph-serialize's JSON, or as DOT."""
        request = pb.ExportRequest(
            session_id=self.id, roots=roots, format=format, max_tables=max_tables, max_rows=max_rows
        )
        return b"".join(part.data for part in self._transport.stream(self._stub.Export, request, timeout))

    def save_snapshot(self, *, timeout: float | None = None) -> bytes:
        """Returns the session as a portable file."""
        request = pb.SaveSnapshotRequest(session_id=self.id)
        return b"".join(part.data for part in self._transport.stream(self._stub.SaveSnapshot, request, timeout))


def _or_fresh(given: str) -> str:
    """Session ids are chosen here too, since the server remembers a request_id with its session."""
    return given or uuid.uuid4().hex


def _duration(seconds: float | None) -> Duration | None:
    if seconds is None:
        return None
    duration = Duration()
    duration.FromNanoseconds(round(seconds * 1e9))
    return duration
