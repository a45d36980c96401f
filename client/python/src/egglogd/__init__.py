"""A client of egglogd. Messages that it passes on unchanged are in egglogd.v1.service_pb2."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._api import *  # noqa: F403
    from ._api import __all__ as __all__
else:
    # The names are loaded at their first use, because egglogd.egglog starts sooner without gRPC.
    def __getattr__(name: str) -> object:
        if name == "__all__" or not name.startswith("_") and name != "egglog":
            _load()
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        _load()
        return sorted(globals())

    def _load() -> None:
        api = import_module("._api", __name__)
        globals().update({name: getattr(api, name) for name in ("__all__", *api.__all__)})
