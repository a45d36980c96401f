"""The messages and the stub that protoc generates from service.proto."""

from datetime import timedelta
from typing import Any

from .._time import duration
from .service_pb2 import Limits as _Limits

_generated_init = _Limits.__init__


def _init_limits(self: _Limits, **fields: Any) -> None:
    """Takes the time in the forms that the rest of the package does."""
    if isinstance(fields.get("time"), int | float | timedelta):
        fields["time"] = duration(fields["time"])
    _generated_init(self, **fields)


setattr(_Limits, "__init__", _init_limits)  # noqa: B010
