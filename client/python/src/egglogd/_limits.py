"""The message Limits, with annotations for the times that it takes."""

from typing import TYPE_CHECKING

from .v1 import service_pb2 as pb

if TYPE_CHECKING:
    from google.protobuf.duration_pb2 import Duration

    from ._time import Time

    class Limits(pb.Limits):  # type: ignore[misc, unused-ignore]
        def __init__(
            self,
            *,
            iterations: int = 0,
            rows: int = 0,
            time: Time | Duration | None = None,
            processors: int = 0,
            steps: int = 0,
        ) -> None: ...

else:
    Limits = pb.Limits
