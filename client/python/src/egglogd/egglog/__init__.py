"""Runs programs that are written for egglog-python on egglogd.

    import egglogd.egglog
    egglogd.egglog.use()

egglog-python reaches its engine through the class egglog.bindings.EGraph. This package stands in for that
class, and for the few others that hold the engine's data. The rest of egglog-python runs as it is.

Each command is written as egglog text and sent to a session. One that cannot fail, as most declarations cannot,
waits for a later request. Any other is sent at once, so that its error is raised by the call that caused it.
A cost model runs in Python, over the part of the e-graph that the term reaches.

Loading gRPC takes longer than a small program does. So a private engine is reached over a plain Unix socket.
"""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from typing import TYPE_CHECKING

from ._backends import Backend, PrivateBackend, ServerBackend
from ._unsupported import UnsupportedError

if TYPE_CHECKING:
    from .._time import Time

__all__ = ["UnsupportedError", "use"]

_MAJOR_VERSION = "14"


def use(
    target: str | None = None,
    *,
    key: str = "",
    tls: bool | bytes = False,
    lifetime: Time | None = None,
    memory: int | str | None = None,
) -> None:
    """Makes every egglog.EGraph that is created from now on run on egglogd.

    Without a target, that is a private engine on this machine, and memory is as in egglogd.local. Otherwise it
    is the server at that gRPC address, key and tls are as in egglogd.Client, and lifetime is how long the
    server keeps an e-graph that is not used. The default is a day.
    """
    _require_egglog()
    backend: Backend
    if target is None:
        if key or tls or lifetime is not None:
            raise ValueError("key, tls and lifetime are for a server, but no target names one")
        backend = PrivateBackend(memory)
    elif not target or memory is not None:
        raise ValueError("memory is for a private engine, not a server" if target else "the target is empty")
    else:
        backend = ServerBackend(target, key, tls, lifetime)
    from ._install import install  # Loads egglog-python and protobuf, while the engine starts.

    install(backend)


def _require_egglog() -> None:
    version = _installed_version()
    if version is None:
        problem = "egglog-python is not installed"
    elif version.partition(".")[0] != _MAJOR_VERSION:
        problem = f"egglogd supports egglog-python {_MAJOR_VERSION}, but {version} is installed"
    else:
        return
    advice = f"run pip install 'egglog=={_MAJOR_VERSION}.*', which needs Python 3.12 or later"
    raise ImportError(f"{problem}; {advice}", name="egglog")


def _installed_version() -> str | None:
    # Loading importlib.metadata takes as long as all the rest of use(), so the usual place is tried first.
    for folder in sys.path:
        with suppress(OSError):
            for name in os.listdir(folder or "."):
                if name.startswith("egglog-") and name.endswith(".dist-info"):
                    return name.removeprefix("egglog-").removesuffix(".dist-info")
    from importlib import metadata

    try:
        return metadata.version("egglog")
    except metadata.PackageNotFoundError:
        return None
