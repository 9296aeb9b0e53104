"""How every benchmark is timed and reported."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Ratio:
    """Ours against a peer, in one run. `detail` gives the times and how closely they agree."""

    work: str
    value: float
    target: float
    detail: str
    at_most: bool = False

    def __str__(self) -> str:
        met = self.value <= self.target if self.at_most else self.value >= self.target
        target = f"{'at most' if self.at_most else 'at least'} {self.target:,g}"
        cells = (self.work, f"{self.value:,.2f}", target, "met" if met else "missed", self.detail)
        return f"| {' | '.join(cells)} |"


def side_by_side(*works: Callable[[], Any], rounds: int = 3) -> list[tuple[float, Any]]:
    """Each work's best time and its result. They take turns, so that noise falls on all alike."""
    best: list[tuple[float, Any]] = [(float("inf"), None)] * len(works)
    for _ in range(rounds):
        for at, work in enumerate(works):
            started = time.perf_counter()
            result = work()
            best[at] = min(best[at][0], time.perf_counter() - started), result
    return best


def require_agreement(difference: float, allowed: float, what: str) -> None:
    if not difference <= allowed:
        raise SystemExit(f"{what} differ by {difference:g}, so the timings are not comparable.")
