"""What a position will be worth along a path, with its OAS held."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from almplan.domain.arrays import Bools, Floats
from almplan.domain.tenors import SAME_TIME
from almplan.rates.curves.rate_path import RatePath
from almplan.rates.simulation.sampling import MONTH
from almplan.runtime.once import cached_property
from almplan.valuation.contracts.rates import floating_rows
from almplan.valuation.contracts.steps import Steps
from almplan.valuation.income.months import Calendar, Monthly
from almplan.valuation.pricers.pricer import Pricer

_MOST_KEPT = 12_000  # rows, over all the dates


class FairPrices:
    """Certain flows are revalued every month. Others are revalued after the first month, then
    quarterly, and from the fourth year twice a year, with straight lines between."""

    def __init__(self, pricer: Pricer, calendar: Calendar) -> None:
        self.pricer, self._calendar, self.months = pricer, calendar, calendar.months
        self._aged: dict[int, list[tuple[Pricer, Bools]]] = {}

    @cached_property
    def _revalued(self) -> list[int]:
        if self.pricer.is_certain or self.pricer.keeps_balance:
            return list(range(1, self.months + 1))
        return sorted(
            {1, *range(3, min(self.months, 36), 3), *range(36, self.months, 6), self.months}
        )

    def along(self, path: RatePath, own: Monthly) -> Floats:
        """Clean, [position, month] from today on. What is repaid before the next valuation heads for par."""
        pricer, known, rates = self.pricer, np.array([0, *self._revalued]), own.rates
        prices = np.array(
            [
                pricer.dirty - pricer.accrued,
                *(self._at(month, path, rates) for month in self._revalued),
            ]
        )
        months, gains = np.arange(self.months + 1), (prices - pricer.funded).T
        after = np.maximum(np.searchsorted(known, months), 1)
        share = (months - known[after - 1]) / (known[after] - known[after - 1])
        staying = own.balances[:, known[after]] / np.maximum(own.balances, 1e-300)
        return (
            pricer.funded[:, None]
            + (1 - share) * gains[:, after - 1]
            + share * staying * gains[:, after]
        )

    def _at(self, month: int, path: RatePath, rates: Steps) -> Floats:
        pricer, years = self.pricer, month * MONTH
        shift, prices = path.shift_at(years - 1e-6), pricer.funded.copy()
        if pricer.keeps_balance:
            return pricer.reprice(shift).mean(axis=0)
        if month not in self._aged or floating_rows(pricer.rows).any():
            self._aged[month] = list(self._age(month, Steps(rates.times - years, rates.values)))
        # Only a few are kept, since each holds its rows' whole schedules.
        is_kept = len(self._aged) * len(pricer.rows) <= _MOST_KEPT
        for aged, is_open in self._aged[month] if is_kept else self._aged.pop(month):
            prices[is_open] = aged.reprice(shift).mean(axis=0) - aged.accrued
        return prices

    def _age(self, month: int, rates: Steps) -> Iterator[tuple[Pricer, Bools]]:
        pricer = self.pricer
        for chosen, years in self._calendar.elapsed(month):
            rows = replace(pricer.later_at(years, rates), remarks={})
            if (is_open := chosen & (rows["maturity"] > SAME_TIME)).any():
                yield type(pricer)(rows.take(is_open), pricer.market), is_open
