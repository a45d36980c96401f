"""A client of egglogd. Messages that it passes on unchanged are in egglogd.v1.service_pb2."""

from ._client import Client, Optimized, Result, Session
from ._errors import Error, LimitError, NotFoundError, ProgramError, UnavailableError
from ._terms import Call, Term, decode, encode, walk

__all__ = [
    "Call",
    "Client",
    "Error",
    "LimitError",
    "NotFoundError",
    "Optimized",
    "ProgramError",
    "Result",
    "Session",
    "Term",
    "UnavailableError",
    "decode",
    "encode",
    "walk",
]
