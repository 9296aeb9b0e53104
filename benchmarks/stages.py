"""Times one book in a fresh process, with whichever almplan is on the path: `stages.py FILE STAGE ...`.

It prints each stage's seconds, the peak memory so far, and some figures to compare.
"""

import json
import logging
import resource
import sys
import time
from pathlib import Path
from typing import Any

import books

import almplan


def main(path: Path, stages: list[str]) -> dict[str, Any]:
    done: dict[str, Any] = {}

    def save(*suffixes: str) -> None:
        for suffix in suffixes:
            done["plan"].save(path.with_name(f"plan{suffix}"))

    work = {
        "read": lambda: almplan.load(str(path), books.SETTINGS),
        "risk": lambda: almplan.risk(done["read"]),
        "plan": lambda: almplan.plan(done["read"]),
        "forecast": lambda: almplan.forecast(done["read"]),
        # What a report forecasts and values besides the plan's own figures.
        "years": lambda: done["plan"].years,
        "checks": lambda: done["plan"].assumptions,
        "reports": lambda: (done["plan"].to_text(), save(".html", ".xlsx", ".json")),
    }
    found: dict[str, Any] = {}
    for stage in ("read", *stages):
        started = time.perf_counter()
        done[stage] = work[stage]()
        found[stage] = time.perf_counter() - started
        found[f"{stage} MB"] = _peak_megabytes()
    if valued := [done[name] for name in ("risk", "plan") if name in done]:
        totals = valued[0].totals if "risk" in done else valued[0].before
        found["totals"] = {
            name: totals[name] for name in ("assets", "liabilities", "duration_exposure")
        }
    return found


def _peak_megabytes() -> float:
    """Not from getrusage on Linux, where a process inherits its parent's peak."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


if __name__ == "__main__":
    logging.getLogger("almplan").setLevel(logging.ERROR)
    file, *asked = sys.argv[1:]
    # Imports and loading the kernels are timed by the start-up benchmarks, and not here.
    warm_up = Path(file).with_name("few.csv")
    main(warm_up, asked[:1])
    print(json.dumps(main(Path(file), asked)))
