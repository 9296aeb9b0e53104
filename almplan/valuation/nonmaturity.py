"""Deposits with no maturity: checking, savings and money-market accounts."""

from functools import cached_property

import numpy as np

from almplan.domain.arrays import Floats
from almplan.domain.book import Book
from almplan.domain.errors import Problem
from almplan.domain.tenors import SAME_TIME
from almplan.rates.sampling import MONTH
from almplan.valuation.flows import Flows
from almplan.valuation.market import Market
from almplan.valuation.pricer import CashFlowPricer


class NonMaturity(CashFlowPricer):
    """(1 − decay)^t of the balance is left after t years, and the rest leaves at maturity.

    Each month's opening balance is paid max(floor, rate + beta × Δ)/12 and costs servicing/12,
    where Δ is the path's one-month rate less today's unshocked one.
    """

    needs_curve = True
    is_deposit = True

    @cached_property
    def edges(self) -> Floats:
        """[deposit, month]: the ends of the months, of which the last may be short."""
        months = int(np.ceil((self.rows["maturity"].max() - SAME_TIME) / MONTH))
        return np.minimum(np.arange(months + 1) * MONTH, self.rows["maturity"][:, None])

    @cached_property
    def balances(self) -> Floats:
        still_open = self.edges < self.rows["maturity"][:, None] - SAME_TIME
        return still_open * (1 - self.rows["decay"][:, None]) ** self.edges

    def flows(self, market: Market) -> Flows:
        rows, paths, times = self.rows, market.paths, self.edges[:, 1:]
        months = times.shape[1]
        moves = paths.zero_rate(MONTH)[:months] - market.unshocked.zero_rate(MONTH)
        weights = paths.weights[1 : months + 1]
        mean_rates = np.empty_like(times)
        weighted_rates = np.empty((len(paths.edges) - 1, *times.shape))
        for row in range(len(rows)):
            paid = np.maximum(rows["floor"][row], rows["rate"][row] + rows["beta"][row] * moves)
            mean_rates[row] = paid.mean(axis=1)
            # The weights' true mean is 1, so only the part of the rate that moves needs them.
            change = paths.batch_means(weights * (paid - rows["rate"][row]))
            weighted_rates[:, row] = rows["rate"][row] + change
        balance_years, principal = (
            self.balances[:, :-1] * np.diff(self.edges),
            -np.diff(self.balances),
        )
        batches = balance_years * (weighted_rates + rows["servicing"][:, None]) + principal
        return Flows(times, times, batches, balance_years * mean_rates, principal)

    def carry(self, trade_price: Floats) -> Floats:
        return self.rows["rate"] + self.rows["servicing"]


def check_deposits(rows: Book) -> list[Problem]:
    return rows.problems(
        rows["rate"] < rows["floor"],
        "rate",
        "the rate paid is below the floor, which is 0 by default",
        "Raise the rate, or give a lower floor.",
    )
