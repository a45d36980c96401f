"""A pytest plugin that runs egglog-python's own tests on egglogd. The script egglog-suite loads it.

The manual lists the tests that cannot pass. Each in its table must fail with UnsupportedError.
"""

import json
import os
import re
import shutil
import subprocess
from collections.abc import Generator
from pathlib import Path
from typing import Any

import pytest

import egglogd.egglog

REPOSITORY = Path(__file__).parents[4]
CORPUS = REPOSITORY.parent / "shared" / "corpus" / "egglog"
ROW = re.compile(r"^\| `([\w/.]+\.py)` \| (.*?) \|", re.MULTILINE)
ROWS = ROW.findall((REPOSITORY / "docs" / "egglog-python.md").read_text())
LISTED = {f"{file}::{name}" for file, names in ROWS for name in re.findall("`(.*?)`", names)}
LISTED_WHOLE = {file for file, names in ROWS if "`" not in names}

# It compares text in which a sum is ordered by the ids of the Rust engine. test_egglog.py compares the cost instead.
PINS_AN_ORDER = "test_polynomials.py::test_factor_multisets"

egglogd.egglog.use(os.environ.get("EGGLOGD_SERVER"))


def pytest_ignore_collect(collection_path: Path) -> bool | None:
    if collection_path.name == "test_bindings.py" and not CORPUS.is_dir():
        if os.environ.get("CI"):
            raise pytest.UsageError(f"test_bindings.py needs the corpus in {CORPUS}")
        print(f"\nskipping test_bindings.py, which needs the corpus in {CORPUS}")
        return True
    return None


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector: pytest.Collector) -> Generator[None, Any, Any]:
    """test_bindings.py asks cargo where the source of egglog is, to run its programs. The corpus has those programs."""
    with pytest.MonkeyPatch.context() as patch:
        if isinstance(collector, pytest.Module) and collector.path.name == "test_bindings.py":
            folder = collector.config.rootpath / "egglog-programs"  # Some of them write files.
            shutil.copytree(CORPUS, folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
            answer = json.dumps({"packages": [{"name": "egglog", "manifest_path": str(folder / "Cargo.toml")}]})
            run = subprocess.run

            def run_but_cargo(command: Any, **options: Any) -> Any:
                return (
                    subprocess.CompletedProcess(command, 0, answer)
                    if command[0] == "cargo"
                    else run(command, **options)
                )

            patch.setattr(subprocess, "run", run_but_cargo)
        report = yield
    if listed_name(collector) in LISTED_WHOLE:
        if "UnsupportedError" not in report.longreprtext:
            raise pytest.UsageError(f"the manual says that {collector.nodeid} is refused, but it is not")
        return pytest.CollectReport(report.nodeid, "skipped", (report.nodeid, 1, "needs Python"), [])
    return report


def listed_name(item: pytest.Item | pytest.Collector) -> str:
    return re.sub(r"^python/(tests|egglog)/", "", item.nodeid)


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    for item in items:
        if listed_name(item) in LISTED:
            refused = pytest.mark.xfail(raises=egglogd.egglog.UnsupportedError, strict=True, reason="needs Python")
            item.add_marker(refused, append=False)
        elif listed_name(item) == PINS_AN_ORDER:
            item.add_marker(pytest.mark.xfail(raises=AssertionError, strict=True, reason="another order of summands"))
    files = {listed_name(item).partition("::")[0] for item in items}
    absent = {name for name in LISTED if name.partition("::")[0] in files} - set(map(listed_name, items))
    if absent and not config.option.keyword and not any("::" in argument for argument in config.args):
        raise pytest.UsageError(f"the manual lists tests that do not exist: {sorted(absent)}")
