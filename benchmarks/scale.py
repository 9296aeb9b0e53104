"""Whole commands in fresh processes: how fast they start, and how they grow with the book."""

import compileall
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import books
from timing import Ratio, side_by_side

import almplan


def _run(*command: str | Path) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def startup() -> Iterator[Ratio]:
    # As pip has done for pandas and Pyomo, but does not for an editable install.
    compileall.compile_dir(Path(almplan.__file__).parent, quiet=1)
    program = Path(sys.executable).with_name("almplan")
    commands = {"--help": 0.3, "compare wang-zhang-table4": 1.3}
    (imports, _), *ours = side_by_side(
        partial(_run, sys.executable, "-c", "import pandas, pyomo.environ"),
        *(partial(_run, program, *command.split()) for command in commands),
        rounds=7,
    )
    for (command, target), (seconds, _) in zip(commands.items(), ours, strict=True):
        work = f"`almplan {command}` over importing pandas and Pyomo"
        yield Ratio(
            work, seconds / imports, target, f"{seconds:.2f} and {imports:.2f} s", at_most=True
        )


def loan_book() -> Iterator[Ratio]:
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        for count in (10_000, 100_000):
            books.mixed(count).to_csv(path := Path(folder) / "loans.csv", index=False)
            runs.append(json.loads(_run(sys.executable, __file__, path)))
    small, large = runs
    for stage in large:
        detail = (
            f"{large[stage]:,.1f} and {small[stage]:,.1f} {'MB' if stage == 'peak memory' else 's'}"
        )
        yield Ratio(
            f"100,000 loans over 10,000: {stage}",
            large[stage] / small[stage],
            10,
            detail,
            at_most=True,
        )


def _stages(path: Path) -> dict[str, float]:
    marks = [time.perf_counter()]
    scenario = almplan.load(str(path), books.SETTINGS)
    marks.append(time.perf_counter())
    plan = almplan.plan(scenario)
    marks.append(time.perf_counter())
    plan.to_text()
    for suffix in (".html", ".xlsx", ".json"):
        plan.save(path.with_name(f"plan{suffix}"))
    marks.append(time.perf_counter())
    names = ("reading", "valuing and planning", "text, HTML, Excel and JSON")
    seconds = {name: marks[at + 1] - marks[at] for at, name in enumerate(names)}
    return seconds | {"peak memory": _peak_megabytes()}


def _peak_megabytes() -> float:
    """Not from getrusage on Linux, where a process inherits its parent's peak."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


if __name__ == "__main__":
    print(json.dumps(_stages(Path(sys.argv[1]))))
