"""A second question about the mixed book beside the first, as whole commands in fresh processes."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import books
from timing import Ratio

_ROWS = 100_000
_LIMIT = ("limits.selling.measure=turnover", "limits.selling.max=200000")


def second_question(count: int = _ROWS) -> Iterator[Ratio]:
    rows = books.mixed(count)
    locked = rows["id"][(rows["type"] == "mortgage") & (rows["max_decrease"] == 0)].iloc[0]
    changes = {
        "a new limit": _LIMIT,
        "a changed goal": ("goals.duration.weight=5",),
        "a changed trade bound": ("positions.LONG.max_increase=1000",),
        "one more loan for sale": (f"positions.{locked}.max_decrease=all",),
    }
    with tempfile.TemporaryDirectory() as folder:
        path, cache = Path(folder) / "loans.csv", str(Path(folder) / "cache")
        rows[:: count // 500].to_csv(path, index=False)
        _plan(path, "off")  # compiles the kernels
        rows.to_csv(path, index=False)
        first, answer = _plan(path, cache)
        if _plan(path, cache)[1] != answer:
            raise SystemExit("The cache gives another answer, so the timings are not comparable.")
        for change, settings in changes.items():
            seconds, _ = _plan(path, cache, *settings)
            work = f"A plan for {count:,} rows with {change}, over the first plan"
            yield Ratio(
                work, seconds / first, 0.2, f"{seconds:.1f} and {first:.1f} s", at_most=True
            )


def _plan(path: Path, cache: str, *changes: str) -> tuple[float, str]:
    settings = [*(f"{key}={value}" for key, value in books.SETTINGS.items()), *changes]
    command = [
        sys.executable,
        "-m",
        "almplan",
        "plan",
        path,
        *(f"--set={each}" for each in settings),
    ]
    environment, started = os.environ | {"ALMPLAN_CACHE": cache}, time.perf_counter()
    done = subprocess.run(command, env=environment, check=True, capture_output=True, text=True)
    return time.perf_counter() - started, done.stdout
