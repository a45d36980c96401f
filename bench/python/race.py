"""Times whole processes of egglog-python's examples and of the programs here, on both engines in turns.

It prints a Markdown table of medians, and fails if the two engines make one of the programs here print different text.
"""

import argparse
import importlib.util
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path

RUN = "import runpy, sys; runpy.run_path(sys.argv[1], run_name='__main__')"
ON_EGGLOGD = "import egglogd.egglog; egglogd.egglog.use(); " + RUN
# egglog-python makes its calls of the engine through one function.
TIMING_THE_ENGINE = f"""
import sys, time, egglog
spent = 0
def timed(function, /, *args, **options):
    global spent
    start = time.perf_counter()
    try:
        return function(*args, **options)
    finally:
        spent += time.perf_counter() - start
for module in ("egglog.egraph", "egglog.egraph_state"):
    sys.modules[module].call_with_current_trace = timed
{RUN}
print(spent)
"""


def run(code: str, program: Path) -> tuple[float, str]:
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", code, program], capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{program.name} has failed:\n{done.stderr}")
    return time.perf_counter() - start, done.stdout


def race(program: Path, runs: int, *, compare: bool) -> str:
    whole, output = run(TIMING_THE_ENGINE, program)
    share = float(output.splitlines()[-1]) / whole
    samples = [(run(RUN, program), run(ON_EGGLOGD, program)) for _ in range(runs)]
    if compare and len({text for pair in samples for _, text in pair}) > 1:
        sys.exit(f"{program.name} prints different texts: {samples}")
    theirs, ours = (statistics.median(seconds for seconds, _ in side) for side in zip(*samples, strict=True))
    difference = 1000 * (ours - theirs)
    return f"| {program.stem} | {share:.0%} | {theirs:.3f} | {ours:.3f} | {difference:+.0f} | {theirs / ours:.2f}× |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5, help="runs of each program here on each engine")
    parser.add_argument("--example-runs", type=int, default=25, help="the same for the examples, which are short")
    parser.add_argument("-k", type=re.compile, default="", help="only the programs whose names match this pattern")
    options = parser.parse_args()
    egglog = importlib.util.find_spec("egglog")
    if egglog is None or egglog.origin is None:
        sys.exit("egglog-python is not installed; use bench/python/run")
    print("| Program | Share of the Rust engine | egglog-python (s) | On egglogd (s) | Difference (ms) | Speed-up |")
    print("|---|--:|--:|--:|--:|--:|")
    own = Path(__file__).parent / "programs"
    for folder, runs in ((own, options.runs), (Path(egglog.origin).parent / "examples", options.example_runs)):
        for program in sorted(folder.glob("[a-z]*.py")):
            if options.k.search(program.stem):
                print(race(program, max(runs, 1), compare=folder == own), flush=True)


if __name__ == "__main__":
    main()
