"""The process of a private engine. Starting one needs neither gRPC nor protobuf, which can load meanwhile."""

import os
import shutil
import subprocess
import threading
import weakref

_CARRIED = os.path.join(os.path.dirname(__file__), "bin", "egglogd")


def find_binary() -> str:
    if os.name != "posix":
        raise OSError("a private engine needs Linux or macOS; connect to a server instead")
    binary = os.environ.get("EGGLOGD_BINARY") or (_CARRIED if os.path.exists(_CARRIED) else shutil.which("egglogd"))
    if binary is None:
        raise FileNotFoundError(
            "this copy of the package has no egglogd binary, and there is none on the PATH; install a platform "
            "wheel, install from source with Go on the PATH, or name a binary in EGGLOGD_BINARY"
        )
    return binary


class PrivateEngine:
    """A child process that runs `egglogd private`. It ends with this object, or with this process."""

    def __init__(self, memory: int | str | None = None) -> None:
        command = [find_binary(), "private", *([] if memory is None else [f"--memory={memory}"])]
        # In a session of its own, it outlives a Ctrl-C that the program catches.
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
        self._lock = threading.Lock()
        self._address: list[str] = []  # Shared with the finalizer, which cannot hold this object.
        self._stop = weakref.finalize(self, _stop, self._process, os.getpid(), self._address)

    def address(self) -> str:
        """Waits until the engine listens, and returns its gRPC address."""
        with self._lock:
            if not self._address:
                assert self._process.stdout is not None
                line = self._process.stdout.readline().decode(errors="replace")
                if not line.startswith("unix:"):
                    raise OSError("the private engine did not start; it has written the cause to standard error")
                self._address.append(line.rstrip("\n"))
        return self._address[0]

    def folder(self) -> str:
        return _folder(self.address())

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def stop(self) -> None:
        self._stop()


def _folder(address: str) -> str:
    return os.path.dirname(address.removeprefix("unix:"))


def _stop(process: "subprocess.Popen[bytes]", parent: int, address: list[str]) -> None:
    if os.getpid() != parent:  # A fork leaves the engine to the process that started it.
        return
    with process:  # Closes the pipes and waits.
        process.terminate()  # Forks may hold its standard input open.
    if process.returncode and address:  # An engine that was killed could not remove its folder.
        shutil.rmtree(_folder(address[0]), ignore_errors=True)
