"""The exceptions, and the one place that makes them from gRPC statuses."""

import warnings
from collections.abc import Iterable
from typing import Any

import grpc
from google.rpc import error_details_pb2, status_pb2

from .v1 import service_pb2 as pb


class Error(Exception):
    """A failed call."""

    code: grpc.StatusCode = grpc.StatusCode.UNKNOWN
    reason: str = ""
    """The server's stable name for the failure, such as TYPE_ERROR. Empty if the server gave none."""
    retry_after: float | None = None
    """Seconds to wait, for a refusal that passes with time."""


class ProgramError(Error):
    """A fault in a program or a term. The session is unchanged."""

    diagnostic: pb.Diagnostic
    explanation: pb.Explanation | None = None
    """With proofs on, what led to a panic in a rule or to a merge conflict."""


class LimitError(Error):
    """A quota or a size limit refuses the call."""


class NotFoundError(Error):
    """The session does not exist, or has expired."""


class UnavailableError(Error):
    """No attempt got an answer from a server that takes calls. The request may have taken effect."""


_CLASSES: dict[grpc.StatusCode, type[Error]] = {
    grpc.StatusCode.RESOURCE_EXHAUSTED: LimitError,
    grpc.StatusCode.NOT_FOUND: NotFoundError,
    grpc.StatusCode.UNAVAILABLE: UnavailableError,
}


def error_of(failure: grpc.RpcError) -> Error:
    status = status_pb2.Status()
    trailers: Any = failure.trailing_metadata()  # Pairs, which the type stubs do not let one unpack.
    for key, value in trailers or ():
        if key == "grpc-status-details-bin" and isinstance(value, bytes):
            status.ParseFromString(value)
    info, retry, diagnostic = error_details_pb2.ErrorInfo(), error_details_pb2.RetryInfo(), pb.Diagnostic()
    explanation = pb.Explanation()
    for detail in status.details:
        for message in (info, retry, diagnostic, explanation):
            detail.Unpack(message)  # Leaves a message of another type alone.
    return error_from(
        pb.Failure(
            code=failure.code().value[0],
            reason=info.reason,
            message=failure.details() or "",
            diagnostic=diagnostic,
            retry_delay=retry.retry_delay if retry.HasField("retry_delay") else None,
            explanation=explanation,
        )
    )


def error_from(failure: pb.Failure) -> Error:
    code = next((code for code in grpc.StatusCode if code.value[0] == failure.code), grpc.StatusCode.UNKNOWN)
    text = "\n  ".join(filter(None, (failure.message, failure.diagnostic.hint)))
    error = _CLASSES.get(code, Error)(text)
    if type(error) is Error and failure.diagnostic.message:
        error = ProgramError(text)
        error.diagnostic = failure.diagnostic
        error.explanation = failure.explanation if failure.explanation.text else None
    error.code, error.reason = code, failure.reason
    if failure.HasField("retry_delay"):
        error.retry_after = failure.retry_delay.ToTimedelta().total_seconds()
    return error


class ProgramWarning(UserWarning):
    """A query has a likely mistake, such as a mistyped global. Calls whose result cannot hold warnings issue this."""


def warn_of(diagnostics: Iterable[pb.Diagnostic]) -> None:
    """Issues a ProgramWarning for each diagnostic, at the caller of the calling method."""
    for d in diagnostics:
        place = f"{d.file}:{d.line}:{d.column}: " if d.line else ""
        warnings.warn(place + d.message, ProgramWarning, stacklevel=3)
