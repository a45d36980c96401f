"""The client and its sessions. A time is in seconds or a timedelta; other arguments are the fields of service.proto."""

from __future__ import annotations

import uuid
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from typing import Any, TypedDict

import grpc
from typing_extensions import Self, Unpack

from ._batch import Item, batch_optimize
from ._channel import channel_options
from ._errors import Error, NotFoundError, warn_of
from ._extraction import (
    Extracted,
    ExtractOptions,
    Optimized,
    OptimizeOptions,
    extracted,
    optimized,
    request_fields,
    split_options,
)
from ._inspection import Inspection
from ._roots import Root
from ._terms import Call, Handle, Term, decode, encode
from ._time import Time, duration, seconds
from ._transport import Transport, read
from .v1 import service_pb2 as pb
from .v1.service_pb2_grpc import SaturationServiceStub

_SNAPSHOT_PART = 1 << 20


class _SessionOptions(TypedDict, total=False):
    session_id: str
    lifetime: Time
    ephemeral: bool
    request_id: str


class _RunOptions(TypedDict, total=False):
    files: Mapping[str, str]
    limits: pb.Limits
    options: pb.RunOptions
    request_id: str


class _CreateOptions(_SessionOptions, _RunOptions, total=False):
    language: pb.Language
    frozen: bool


class _ForkOptions(_SessionOptions, total=False):
    frozen: bool
    replace: bool


class Client:
    """A connection to a server's gRPC listener, which threads may share.

    tls is True to trust gRPC's default roots, or the PEM certificates to trust. timeout is the default
    for each call, its retries included. A call is sent again up to retries times if the server cannot
    be reached, if another replica has changed the session first, or if a refusal says to come back within a minute.

    affinity asks a load balancer to send all the calls that have this value to the same replica, which
    ephemeral sessions need. It is printable ASCII, and is sent in the header egglogd-affinity.
    """

    def __init__(
        self,
        target: str = "localhost:50051",
        *,
        key: str = "",
        tls: bool | bytes = False,
        timeout: Time | None = None,
        retries: int = 5,
        affinity: str = "",
    ) -> None:
        if not (affinity.isascii() and affinity.isprintable()):
            raise ValueError("an affinity must be printable ASCII")
        if tls is False:
            self._channel = grpc.insecure_channel(target, channel_options(target))
        else:
            credentials = grpc.ssl_channel_credentials(None if tls is True else tls)
            self._channel = grpc.secure_channel(target, credentials, channel_options(target))
        self._stub = SaturationServiceStub(self._channel)
        self._transport = Transport(key, timeout, retries, affinity)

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
        *roots: Root,
        files: Mapping[str, str] | None = None,
        language: pb.Language | None = None,
        timeout: Time | None = None,
        **options: Unpack[OptimizeOptions],
    ) -> Optimized:
        """Finds the best terms of the roots under a program's rules. A str is egglog text."""
        return self._optimize({"program": program, "files": files, "language": language}, roots, timeout, options)

    def batch_optimize(
        self,
        program: str,
        items: Iterable[Item | Root],
        *,
        files: Mapping[str, str] | None = None,
        language: pb.Language | None = None,
        timeout: Time | None = None,
        **options: Unpack[OptimizeOptions],
    ) -> list[Optimized | Error]:
        """Optimizes each item by itself, side by side. Returns in their order what optimize would return or raise.

        If the connection breaks on the way, the items that are left are sent again. If the call fails for good after
        some items have been answered, those keep their answers and the others have its error.
        """
        return self._batch({"program": program, "files": files, "language": language}, items, timeout, options)

    def _optimize(
        self, rule_set: Mapping[str, Any], roots: Sequence[Root], timeout: Time | None, options: OptimizeOptions
    ) -> Optimized:
        sent, settings = split_options(roots, options)
        request = pb.OptimizeRequest(**rule_set, **settings, **sent.fields)
        return optimized(sent, self._transport.unary(self._stub.Optimize, request, timeout))

    def _batch(
        self, rule_set: Mapping[str, Any], items: Iterable[Item | Root], timeout: Time | None, options: OptimizeOptions
    ) -> list[Optimized | Error]:
        left = self._transport.countdown(timeout)

        def send(request: pb.BatchOptimizeRequest) -> Generator[pb.BatchOptimizeResponse, None, None]:
            return self._transport.stream(self._stub.BatchOptimize, request, left())

        return batch_optimize(send, rule_set, items, options, resume=self._transport.retries > 0)

    def create_session(
        self, program: str = "", *, timeout: Time | None = None, **options: Unpack[_CreateOptions]
    ) -> Session:
        """Makes a session and runs its first program, whose reply is the session's created."""
        request = pb.CreateSessionRequest(program=program, **_change_fields(options))
        reply = self._transport.unary(self._stub.CreateSession, request, timeout)
        session = Session(self, reply.session_id)
        session.created = reply
        return session

    def load_snapshot(self, data: bytes, *, timeout: Time | None = None, **options: Unpack[_SessionOptions]) -> Session:
        """Makes a session from what Session.save_snapshot returns."""
        head = pb.LoadSnapshotRequest(**_change_fields(options))

        def parts() -> Iterator[pb.LoadSnapshotRequest]:
            yield head
            for start in range(0, len(data), _SNAPSHOT_PART):
                yield pb.LoadSnapshotRequest(data=data[start : start + _SNAPSHOT_PART])

        reply = self._transport.retry(
            lambda left: self._stub.LoadSnapshot(parts(), timeout=left, metadata=self._transport.metadata), timeout
        )
        return Session(self, reply.session_id)

    def sessions(self, *, timeout: Time | None = None) -> Iterator[pb.Session]:
        """Yields the caller's sessions in order of id. The timeout is for each page."""
        request = pb.ListSessionsRequest()
        while True:
            page = self._transport.unary(self._stub.ListSessions, request, timeout)
            yield from page.sessions
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def check(
        self,
        program: str,
        *,
        name: str = "",
        files: Mapping[str, str] | None = None,
        language: pb.Language | None = None,
        timeout: Time | None = None,
    ) -> list[pb.Finding]:
        """Returns the errors and warnings of a program and the files that it includes, without running it."""
        request = pb.CheckRequest(program=program, name=name, files=files, language=language)
        return list(self._transport.unary(self._stub.Check, request, timeout).findings)

    def verify(
        self,
        program: str,
        *,
        name: str = "",
        files: Mapping[str, str] | None = None,
        language: pb.Language | None = None,
        queries: bool = False,
        timeout: Time | None = None,
    ) -> pb.VerifyResponse:
        """Searches for values that make a program's rules unsound by its meanings, without running it."""
        request = pb.VerifyRequest(program=program, name=name, files=files, language=language, queries=queries)
        return self._transport.unary(self._stub.Verify, request, timeout)

    def format(self, program: str, *, name: str = "", timeout: Time | None = None) -> str:
        """Returns a program in the one style. A syntax error raises ProgramError, with name as its file."""
        return self._transport.unary(self._stub.Format, pb.FormatRequest(program=program, name=name), timeout).program

    def usage(self, *, timeout: Time | None = None) -> pb.GetUsageResponse:
        """Returns the caller's quotas and use."""
        return self._transport.unary(self._stub.GetUsage, pb.GetUsageRequest(), timeout)

    def interact(
        self, requests: Iterable[pb.InteractRequest], *, timeout: Time | None = None
    ) -> Generator[pb.InteractResponse, None, None]:
        """Sends runs and interrupts on one stream, which is never retried and has no default timeout.

        Another thread reads the requests. A run that fails is a reply, not an exception.
        """
        left = None if timeout is None else seconds(timeout)
        yield from read(self._stub.Interact(iter(requests), timeout=left, metadata=self._transport.metadata))


class Session(Inspection):
    """A session on the server, known by its id. Leaving a with block deletes it."""

    id: str
    created: pb.CreateSessionResponse | None
    """What the first program gave, if Client.create_session made this object."""

    def __init__(self, client: Client, session_id: str) -> None:
        self.id, self.created = session_id, None
        self._client, self._stub, self._transport = client, client._stub, client._transport

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.delete()

    def delete(self, *, timeout: Time | None = None) -> None:
        """Ends the session. One that is gone already is no error, which makes a retry safe."""
        with suppress(NotFoundError):
            self._transport.unary(self._stub.DeleteSession, pb.DeleteSessionRequest(session_id=self.id), timeout)

    def describe(self, *, timeout: Time | None = None) -> pb.Session:
        """Returns the session's settings, sizes and rulesets."""
        return self._transport.unary(self._stub.GetSession, pb.GetSessionRequest(session_id=self.id), timeout).session

    def fork(self, *, timeout: Time | None = None, **options: Unpack[_ForkOptions]) -> Session:
        """Makes an independent copy. The options are the copy's. With replace, it takes the place of session_id."""
        fields = _change_fields(options)
        request = pb.ForkSessionRequest(session_id=self.id, new_session_id=fields.pop("session_id", ""), **fields)
        return Session(self._client, self._transport.unary(self._stub.ForkSession, request, timeout).session_id)

    def run(self, program: str, *, timeout: Time | None = None, **options: Unpack[_RunOptions]) -> pb.RunResponse:
        """Runs commands, all or nothing."""
        request = pb.RunRequest(session_id=self.id, program=program, **_change_fields(options))
        return self._transport.unary(self._stub.Run, request, timeout)

    def run_stream(
        self, program: str, *, watch: Sequence[str] = (), timeout: Time | None = None, **options: Unpack[_RunOptions]
    ) -> Generator[pb.RunStreamResponse, None, None]:
        """Runs commands once iterated, and yields events up to done. Closing the generator cancels the run."""
        # A lone str is a sequence too, and would be watched letter by letter.
        watch = [watch] if isinstance(watch, str) else watch
        request = pb.RunStreamRequest(session_id=self.id, program=program, watch=watch, **_change_fields(options))
        return self._transport.stream(self._stub.RunStream, request, timeout)

    def interrupt(self, *, run_request_id: str = "", timeout: Time | None = None) -> int:
        """Ends the saturation of the unfinished runs, or of the one with a request_id, and returns their number.

        They keep their work, and go on with their other commands.
        """
        request = pb.InterruptSessionRequest(session_id=self.id, run_request_id=run_request_id)
        return self._transport.unary(self._stub.InterruptSession, request, timeout).runs

    def insert(
        self,
        *terms: Term,
        rows: Mapping[Call, Term] | None = None,
        let: Mapping[str, Term] | None = None,
        request_id: str = "",
        timeout: Time | None = None,
    ) -> pb.InsertResponse:
        """Adds terms, among them the facts of relations. A str is a string literal.

        Each entry of rows sets a function's call to a value, or unions a constructor's call with one.
        Each entry of let defines a global.
        """
        rows, let = rows or {}, let or {}
        cells = (cell for call, value in rows.items() for cell in (*call.args, value))
        nodes, places = encode(*cells, *let.values(), *terms)
        place = iter(places)
        request = pb.InsertRequest(
            session_id=self.id,
            nodes=nodes,
            rows=[
                pb.InsertRow(table=call.name, args=[next(place) for _ in call.args], value=next(place)) for call in rows
            ],
            globals=[pb.Global(name=name, node=next(place)) for name in let],
            **_change_fields({"request_id": request_id}),
        )
        return self._transport.unary(self._stub.Insert, request, timeout)

    def query(
        self,
        facts: str,
        *,
        limit: int = 0,
        classes: Mapping[str, Handle] | None = None,
        handles: bool = False,
        timeout: Time | None = None,
    ) -> Generator[dict[str, Term], None, None]:
        """Yields each distinct binding of the facts' variables, as their cheapest terms.

        The facts may use the names in classes, which start with $. With handles, a class comes as its Handle.
        """
        tokens = {name: handle.token for name, handle in (classes or {}).items()}
        request = pb.QueryRequest(
            session_id=self.id, query=facts, limit=limit, classes=tokens, handles=handles, omit_text=True
        )
        with closing(self._transport.stream(self._stub.Query, request, timeout)) as batches:
            for batch in batches:
                warn_of(batch.warnings)
                terms = decode(batch.nodes)
                for binding in batch.bindings:
                    values = (
                        Handle(v.handle, batch.nodes[v.root].sort) if v.handle else terms[v.root]
                        for v in binding.values
                    )
                    yield dict(zip(batch.variables, values, strict=True))

    def check(
        self, program: str, *, name: str = "", files: Mapping[str, str] | None = None, timeout: Time | None = None
    ) -> list[pb.Finding]:
        """Returns the errors and warnings that a program has as this session's next request, without running it."""
        request = pb.CheckRequest(session_id=self.id, program=program, name=name, files=files)
        return list(self._transport.unary(self._stub.Check, request, timeout).findings)

    def verify(
        self,
        program: str = "",
        *,
        name: str = "",
        files: Mapping[str, str] | None = None,
        queries: bool = False,
        timeout: Time | None = None,
    ) -> pb.VerifyResponse:
        """Searches for values that make this session's rules, or those of a further program, unsound."""
        request = pb.VerifyRequest(session_id=self.id, program=program, name=name, files=files, queries=queries)
        return self._transport.unary(self._stub.Verify, request, timeout)

    def explain(
        self, facts: str, *, omit_text: bool = False, omit_structure: bool = False, timeout: Time | None = None
    ) -> pb.Explanation:
        """Says why the facts hold. The session must have been created with language=pb.Language(proofs=True)."""
        request = pb.ExplainRequest(session_id=self.id, query=facts, omit_text=omit_text, omit_structure=omit_structure)
        reply = self._transport.unary(self._stub.Explain, request, timeout)
        warn_of(reply.warnings)
        certificate = reply.certificate if reply.HasField("certificate") else None
        return pb.Explanation(text=reply.text, truncated=reply.truncated, rules=reply.rules, certificate=certificate)

    def extract(self, *roots: Root, timeout: Time | None = None, **options: Unpack[ExtractOptions]) -> Extracted:
        """Finds the best terms of the roots, without running rules or changing the session. A str is egglog text."""
        request = pb.ExtractRequest(session_id=self.id, **request_fields(roots, options))
        parts = list(self._transport.stream(self._stub.Extract, request, timeout))
        for part in parts[-1:]:
            warn_of(part.warnings)
        return extracted(roots, parts)

    def optimize(self, *roots: Root, timeout: Time | None = None, **options: Unpack[OptimizeOptions]) -> Optimized:
        """Finds the best terms of the roots in a private copy of the session. A str is egglog text."""
        return self._client._optimize({"session_id": self.id}, roots, timeout, options)

    def batch_optimize(
        self, items: Iterable[Item | Root], *, timeout: Time | None = None, **options: Unpack[OptimizeOptions]
    ) -> list[Optimized | Error]:
        """Is like Client.batch_optimize, on private copies of the session."""
        return self._client._batch({"session_id": self.id}, items, timeout, options)

    def export(
        self,
        *roots: str,
        format: pb.ExportFormat.ValueType = pb.EXPORT_FORMAT_JSON,
        max_tables: int = 0,
        max_rows: int = 0,
        timeout: Time | None = None,
    ) -> bytes:
        """Returns the e-graph as egraph-serialize's JSON, or as DOT."""
        request = pb.ExportRequest(
            session_id=self.id, roots=roots, format=format, max_tables=max_tables, max_rows=max_rows
        )
        return b"".join(part.data for part in self._transport.stream(self._stub.Export, request, timeout))

    def save_snapshot(self, *, timeout: Time | None = None) -> bytes:
        """Returns the session as a portable file."""
        request = pb.SaveSnapshotRequest(session_id=self.id)
        return b"".join(part.data for part in self._transport.stream(self._stub.SaveSnapshot, request, timeout))


def _change_fields(options: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the fields of a request that changes a session, with the request_id that makes a retry safe."""
    fields = {**options, "request_id": options.get("request_id") or uuid.uuid4().hex}
    if "lifetime" in fields:
        fields["lifetime"] = duration(fields["lifetime"])
    return fields
