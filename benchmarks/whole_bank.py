"""A loan-level bank, beside the first release and beside itself at another size."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import books
import pandas as pd
from timing import Ratio, require_agreement

RELEASE = "b4c2771"
ROWS = 100_000
_HERE = Path(__file__).parent


@contextmanager
def _release() -> Iterator[Path]:
    """Its source, from this repository's history. It runs on the libraries that we do."""
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=_HERE.parent, check=True, capture_output=True
    )
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)


def _timed(rows: pd.DataFrame, *stages: str, source: Path = _HERE.parent) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        rows.to_csv(path := Path(folder) / "book.csv", index=False)
        rows.groupby("type").head(3).to_csv(path.with_name("few.csv"), index=False)
        command = [sys.executable, _HERE / "stages.py", path, *stages]
        environment = os.environ | {"PYTHONPATH": str(source)}
        done = subprocess.run(command, env=environment, check=True, capture_output=True)
    return json.loads(done.stdout)


def _faster(work: str, stage: str, ours: Any, theirs: Any, target: float) -> Ratio:
    size = max(ours["totals"]["assets"], ours["totals"]["liabilities"])
    apart = max(abs(value - theirs["totals"][name]) for name, value in ours["totals"].items())
    require_agreement(
        apart / size, 1e-6, "Assets, liabilities or duration exposure, over the size,"
    )
    detail = f"{ours[stage]:.2f} and {theirs[stage]:.1f} s; totals within {apart / size:.0e}"
    return Ratio(f"{work}, against the release", theirs[stage] / ours[stage], target, detail)


def _share(work: str, part: float, whole: float, target: float, unit: str = "s") -> Ratio:
    return Ratio(work, part / whole, target, f"{part:,.1f} and {whole:,.1f} {unit}", at_most=True)


def mixed_book() -> Iterator[Ratio]:
    rows = books.mixed(ROWS)
    ours = _timed(rows, "plan", "forecast", "years", "checks", "reports")
    with _release() as source:
        theirs = _timed(rows, "plan", source=source)
    valuing = ours["plan"]
    yield _faster(f"{ROWS:,} mixed rows valued and planned", "plan", ours, theirs, 4)
    yield _share("Its peak memory, over 1.5 GB", ours["plan MB"], 1500, 1, "MB")
    yield _share("The same with every report", ours["reports MB"], 1500, 1, "MB")
    behaving = _timed(books.with_behaviour(rows), "plan")["plan"]
    yield _share("With `turnover-refi`, `lag` and `attention`, over without", behaving, valuing, 2)
    yield _share("Three years on four paths, over valuing", ours["forecast"], valuing, 1)
    yield _share("Writing text, HTML, Excel and JSON, over valuing", ours["reports"], valuing, 0.25)
    yield _share("The printed plan's forecast, over valuing", ours["years"], valuing, 1)
    whole = ours["years"] + ours["checks"] + ours["reports"]
    yield _share("The reports with that forecast and their checks", whole, valuing, 0.25)


def types() -> Iterator[Ratio]:
    with _release() as source:
        for name, target in (("nonmaturity", 20), ("arm", 4)):
            rows = books.of_type(name, 2000)
            ours, theirs = _timed(rows, "risk"), _timed(rows, "risk", source=source)
            yield _faster(f"2,000 `{name}` rows valued", "risk", ours, theirs, target)


def million() -> Iterator[Ratio]:
    small, large = (_timed(books.mixed(count), "plan") for count in (ROWS, 10 * ROWS))
    for what, key in (("reading", "read"), ("valuing and planning", "plan"), ("memory", "plan MB")):
        work = f"{10 * ROWS:,} rows over {ROWS:,}: {what}"
        yield _share(work, large[key], small[key], 10, "MB" if what == "memory" else "s")
