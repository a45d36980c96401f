"""Puts the egglogd binary into the wheel.

In the repository, Go builds it. In a release archive, it is the archive's own. Otherwise the wheel has only Python.
"""

import os
import platform
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# The binary is static, so it runs with any C library. Go 1.26 needs macOS 12.
TAGS = {
    "linux/amd64": "manylinux_2_17_x86_64.musllinux_1_1_x86_64",
    "linux/arm64": "manylinux_2_17_aarch64.musllinux_1_1_aarch64",
    "darwin/amd64": "macosx_12_0_x86_64",
    "darwin/arm64": "macosx_12_0_arm64",
}


class CarryBinary(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = Path(tempfile.mkdtemp())
        top = Path(self.root).resolve().parent.parent
        if version == "editable" or os.name != "posix":
            return
        if (top / "cmd" / "egglogd").is_dir() and shutil.which("go"):
            binary = self.build(top)
        elif (top / "licenses").is_dir() and (top / "egglogd").is_file():
            binary = top / "egglogd"
            build_data["force_include"][str(top / "licenses")] = "egglogd/bin/licenses"
        else:
            self.app.display_warning("Go or egglogd's source is missing, so the package will have no binary")
            return
        build_data["force_include"][str(binary)] = "egglogd/bin/egglogd"
        build_data["tag"], build_data["pure_python"] = "py3-none-" + platform_tag(), False

    def build(self, repository: Path) -> Path:
        binary = self.scratch / "egglogd"
        flags = ["-buildvcs=false", "-ldflags", f"-s -w -X main.version=v{self.metadata.version}"]
        subprocess.run(["go", "build", *flags, "-o", binary, "./cmd/egglogd"], cwd=repository, check=True)
        return binary

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self.scratch)


def platform_tag() -> str:
    """Returns the tag of the OS/ARCH that tools/release names, or else of this machine."""
    if named := os.environ.get("EGGLOGD_WHEEL_PLATFORM"):
        return TAGS.get(named, named.replace("/", "_"))
    if platform.system() == "Darwin":
        # Python's own platform tells how Python was built, as in macosx-14.6-arm64, and need not be a tag.
        return "macosx_12_0_" + platform.machine()
    return sysconfig.get_platform().replace("-", "_").replace(".", "_")
