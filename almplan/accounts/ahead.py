"""The forecast in the form that a plan can be held to: today's figure, and what each trade adds."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from almplan.accounts.forecast import bookkeeper
from almplan.accounts.lines import Lines
from almplan.accounts.projection import BOUGHT, HELD, SOLD, Forecaster, Holdings, project
from almplan.accounts.statement import LEVELS, Bookkeeper, Statement
from almplan.domain.arrays import Bools, Floats
from almplan.domain.assumption import Assumption, CurveQuotes
from almplan.domain.errors import collected_notices
from almplan.valuation.engine.blocks import Valuer

# In a smaller book, a second pass for the trades would cost more than the cache could save.
_FEWEST_TO_PART = 1000


@dataclass(frozen=True, eq=False)
class YearsAhead:
    """Only the rows that may be `bought` or `sold` are forecast one by one, and each path when it is
    first asked for. A trade's figures include its settlement, so the cash row's are 0."""

    view: Assumption
    path_quotes: Mapping[str, Sequence[CurveQuotes]]
    bought: Bools
    sold: Bools
    _known: dict[tuple[str, bytes], Statement] = field(default_factory=dict)

    def trading(self, bought: Bools, sold: Bools) -> "YearsAhead":
        if not ((bought & ~self.bought) | (sold & ~self.sold)).any():
            return self
        return replace(self, bought=bought | self.bought, sold=sold | self.sold, _known={})

    def prepare(self, paths: Iterable[str], years: int, rows: Bools | None = None) -> None:
        """Paths that are forecast together share most of the work."""
        known = {path: self._known.get(_key(path, rows)) for path in paths}
        wanted = [
            path for path, each in known.items() if not each or each["nii"].shape[1] <= 12 * years
        ]
        months = 12 * max(self.view.settings.forecast.years, years)
        for path, statement in self._statements(wanted, months, rows) if wanted else ():
            self._known[_key(path, rows)] = statement

    def figure(
        self, name: str, path: str, months: slice, rows: Bools | None = None
    ) -> tuple[float, Floats, Floats]:
        """A line of the statement, summed over some months: with no trades, and for each unit of each
        increase and decrease. Of some `rows`, there is only their own `nii`."""
        self.prepare([path], -(-(months.stop - 1) // 12), rows)
        amounts = self._known[_key(path, rows)][name][:, months].sum(axis=1)
        effects = np.zeros((2, len(self.bought)))
        effects[self._traded] = amounts[1:]
        return float(amounts[0]), effects[0], effects[1]

    @property
    def _traded(self) -> Bools:
        book = self.view.book
        return (
            np.array([self.bought, self.sold | (book.drawn(self.bought * 1.0) > 0)]) & ~book.is_cash
        )

    def _statements(
        self, paths: list[str], months: int, scope: Bools | None
    ) -> Iterator[tuple[str, Statement]]:
        """In each, the first row is the whole book's, and each other is one trade's."""
        view, balances = self.view, self.view.book["balance"]
        held, (ways, traded) = np.flatnonzero(balances), np.nonzero(self._traded)
        rows, kinds = (
            np.append(held, traded),
            np.append(np.full(len(held), HELD), np.where(ways, SOLD, BOUGHT)),
        )
        amounts, sums = (
            np.append(balances[held], np.ones(len(traded))),
            np.append(0 * held, 1 + np.arange(len(traded))),
        )
        holdings = Holdings(
            rows, kinds, amounts * (1 if scope is None else scope[rows]), sums, sums
        )
        forecaster = Forecaster(Valuer.of(view), paths, self.path_quotes, months)
        with collected_notices(shown=False):  # valuation has given them
            by_path = _projected(view, forecaster, holdings, len(traded))
        for path, lines in by_path.items():
            if scope is None:
                yield path, _statement(bookkeeper(view, forecaster, path), lines)
            else:
                yield path, {"nii": Lines(*lines).interest_income - Lines(*lines).interest_expense}


def _projected(
    view: Assumption, forecaster: Forecaster, holdings: Holdings, trades: int
) -> dict[str, Floats]:
    """What is held is projected apart from the trades, so that the cache has it whatever may be traded."""
    is_held = holdings.kinds == HELD
    if is_held.sum() < _FEWEST_TO_PART or not trades:
        return project(view, forecaster, holdings, 1 + trades, is_quiet=True)
    held = project(view, forecaster, holdings.take(is_held), 1, is_quiet=True)
    by_path = project(view, forecaster, holdings.take(~is_held), 1 + trades, is_quiet=True)
    for path, lines in by_path.items():
        lines[:, :1] = held[path]
    return by_path


def _statement(keeper: Bookkeeper, lines: Floats) -> Statement:
    parts = [keeper.statement(Lines(*lines[:, :1]))]
    parts += [keeper.effects(Lines(*lines[:, 1:]))] if lines.shape[1] > 1 else []
    return {
        name: np.vstack([each[name] for each in parts]) for name in ("nii", "net_income", *LEVELS)
    }


def _key(path: str, rows: Bools | None) -> tuple[str, bytes]:
    return path, b"" if rows is None else rows.tobytes()
