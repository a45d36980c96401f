"""A client of egglogd. Messages that it passes on unchanged are in egglogd.v1.service_pb2."""

from ._client import Client, Session
from ._errors import Error, LimitError, NotFoundError, ProgramError, UnavailableError
from ._extraction import Extracted, Optimized, Result
from ._terms import Call, Term, decode, walk

__all__ = [
    "Call",
    "Client",
    "Error",
    "Extracted",
    "LimitError",
    "NotFoundError",
    "Optimized",
    "ProgramError",
    "Result",
    "Session",
    "Term",
    "UnavailableError",
    "decode",
    "walk",
]
