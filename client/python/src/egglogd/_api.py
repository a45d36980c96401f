"""The names that the package exports."""

from ._batch import Item
from ._client import Client, Session
from ._errors import Error, LimitError, NotFoundError, ProgramError, ProgramWarning, UnavailableError
from ._extraction import Extracted, Optimized, Result
from ._inspection import MISSING, Class, Fragment, Row
from ._limits import Limits
from ._local import local
from ._terms import Call, Handle, Term, decode, walk

__all__ = [
    "MISSING",
    "Call",
    "Class",
    "Client",
    "Error",
    "Extracted",
    "Fragment",
    "Handle",
    "Item",
    "LimitError",
    "Limits",
    "NotFoundError",
    "Optimized",
    "ProgramError",
    "ProgramWarning",
    "Result",
    "Row",
    "Session",
    "Term",
    "UnavailableError",
    "decode",
    "local",
    "walk",
]
