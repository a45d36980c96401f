"""Lengths of time, as callers give them."""

import math
from datetime import timedelta
from typing import TypeAlias

from google.protobuf.duration_pb2 import Duration

Time: TypeAlias = float | timedelta
"""A number counts seconds."""

_LONGEST = 200 * 365 * 24 * 3600  # The server counts nanoseconds in 64 bits.


def seconds(time: Time) -> float:
    return time.total_seconds() if isinstance(time, timedelta) else time


def duration(time: Time | None) -> Duration | None:
    if time is None:
        return None
    if math.isnan(count := seconds(time)):
        raise ValueError("a time cannot be NaN")
    message = Duration()
    # A very short time must not become zero, which means no limit.
    message.FromNanoseconds(round(max(-_LONGEST, min(count, _LONGEST)) * 1e9) or int(count > 0))
    return message
