"""What some runs of one piece of work have found. Each run is for some cases: shocks, or paths.

A case's figures must not depend on which others it is run with, and a run's notices must be those
that its cases would give one by one.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from almplan.runtime.cache.entries import Entry
from almplan.valuation.engine.figures import Figures

# Each notice with the place of each row that it concerns, since ids and files may change.
Remarks = set[tuple[str, int]]


class Run(NamedTuple):
    cases: set[str]
    remarks: Remarks


@dataclass(eq=False)
class Findings:
    figures: Figures = field(default_factory=dict)
    runs: list[Run] = field(default_factory=list)

    def add(self, figures: Figures, run: Run) -> None:
        self.figures |= figures
        self.runs.append(run)

    def has(self, cases: Sequence[str]) -> bool:
        return bool(self.runs) and not _not_in(self.runs, cases)

    def remarks(self, cases: Sequence[str]) -> Remarks | None:
        """Those of a run of just these cases; None if they cannot be told. Such a run says all that
        runs of some of its cases do, and no more than runs of all of them and others."""
        within = self._within(cases)
        least = _said(within)
        is_covered = within and not _not_in(within, cases)
        return least if is_covered or least == _said(self.runs) else None

    def next_run(self, cases: Sequence[str]) -> list[str]:
        """The cases that have no figures. If only notices are in doubt, one case mostly settles them."""
        within = self._within(cases)
        return _not_in(self.runs, cases) or _not_in(within, cases)[: None if within else 1]

    def _within(self, cases: Sequence[str]) -> list[Run]:
        return [run for run in self.runs if run.cases <= set(cases)]

    def as_entry(self) -> Entry:
        runs = [(sorted(run.cases), by_notice(run.remarks)) for run in self.runs]
        return Entry([list(self.figures), runs], list(self.figures.values()))

    @staticmethod
    def of(entry: Entry) -> "Findings":
        names, runs = entry.facts
        return Findings(
            dict(zip(map(tuple, names), entry.arrays, strict=True)),
            [
                Run(set(cases), {(what, row) for what, rows in said.items() for row in rows})
                for cases, said in runs
            ],
        )


def by_notice(remarks: Remarks) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for what, row in remarks:
        rows[what].append(row)
    return {what: sorted(rows[what]) for what in sorted(rows)}


def _not_in(runs: Iterable[Run], cases: Sequence[str]) -> list[str]:
    done = {case for run in runs for case in run.cases}
    return [case for case in cases if case not in done]


def _said(runs: Iterable[Run]) -> Remarks:
    return {remark for run in runs for remark in run.remarks}
