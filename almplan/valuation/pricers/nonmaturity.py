"""Deposits with no maturity: checking, savings and money-market accounts."""

from dataclasses import replace

import numpy as np

from almplan.domain.arrays import Bools, Floats, Ints
from almplan.domain.book import Book
from almplan.domain.tenors import SAME_TIME
from almplan.rates.curves.curve import Shift
from almplan.rates.curves.rate_path import RatePath
from almplan.rates.simulation.paths import Paths
from almplan.rates.simulation.sampling import MONTH
from almplan.runtime.once import cached_property
from almplan.valuation.behaviour import deposit_floors
from almplan.valuation.contracts.flows import Flows
from almplan.valuation.contracts.steps import Runoff, Steps
from almplan.valuation.market import Market
from almplan.valuation.pricers.discounted import CashFlowPricer


class NonMaturity(CashFlowPricer):
    """(1 − decay)^t of the balance is left after t years, and the rest leaves at maturity.

    Each month's opening balance is paid its rate/12 and costs servicing/12. The rate closes part of
    the way to target_rate + beta × Δ, and stays above the floor. Δ is the path's one-month rate less
    today's unshocked one. Where Δ outruns the change in the rate, `flight` times that adds to decay.
    """

    needs_curve = keeps_balance = flows_hold_servicing = True
    pays_each_month = True
    carry_is_net_of_options = False

    @staticmethod
    def order(rows: Book) -> Ints:
        return np.lexsort([rows["maturity"], rows["lag"] > 0, rows["flight"] > 0])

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
        (terms, which), paths, times = self._responses, market.rates.paths, self.edges[:, 1:]
        stayed, paid = self._follow(paths, terms, times.shape[1])[3:].mean(axis=1)[:, which]
        opening = self.balances[:, :-1]
        interest = opening * np.diff(self.edges) * (self.rows["rate"][:, None] * stayed + paid)
        amounts = self._amounts(paths, self._responses)
        return Flows(times, times, amounts, interest, -np.diff(opening * stayed, append=0.0))

    def prices(self, market: Market) -> Floats:
        return self._prices(market, market.rates.paths)

    def price_after(self, shift: Shift) -> Floats:
        return self._once(self._mean_prices, shift)

    def _mean_prices(self, market: Market) -> Floats:
        """Batches of one size may as well be one."""
        paths = market.rates.paths
        if self._is_linear and len(set(np.diff(paths.edges))) == 1:
            paths = replace(paths, edges=paths.edges[[0, -1]])
        return self._prices(market, paths).mean(axis=0)

    def _prices(self, market: Market, paths: Paths) -> Floats:
        discounts = self.discounter.on(market.curve)
        return np.einsum("bnk,nk->bn", self._amounts(paths, self._responses), discounts)

    def option_free_flows(self, market: Market) -> Flows:
        """With no floor under the rate. Only their amounts are read."""
        responses = self._alike(np.full(len(self.rows), -np.inf), self._flight)
        return replace(self.base_flows, batches=self._amounts(market.rates.paths, responses))

    @property
    def has_option(self) -> Bools:
        return (self.rows["beta_down"] > 0) | (self.rows["target_rate"] < self.rows["floor"])

    @property
    def borrower_holds_option(self) -> Bools:
        return np.zeros(len(self.rows), dtype=bool)

    def carry(self, trade_price: Floats) -> Floats:
        return self.rows["rate"] + self.rows["servicing"]

    @cached_property
    def new_spread(self) -> Floats:
        return np.zeros(len(self.rows))

    @property
    def estimated_flows(self) -> None:
        return None

    def runoff(self, path: RatePath, years: float) -> Runoff:
        """What decays is made good on the same terms, so only flight moves the balance."""
        starts = np.arange(int(years / MONTH) + 2) * MONTH
        rates = path.through_each_month.zero_rate(np.append(starts, 0.0), MONTH)
        terms, which = self._alike(self.rows["floor"], self.rows["flight"])
        alone = Paths.only(lambda tenor: rates, len(rates))
        stayed, paid = self._follow(alone, terms, len(starts))[3:, 0, which]
        times = np.broadcast_to(starts + MONTH, stayed.shape)
        rates = self.rows["rate"][:, None] + paid / np.where(stayed > 0, stayed, 1)
        return Runoff(Steps(times, stayed), Steps(times, rates))

    def later(self, years: float) -> Book:
        rows = self.rows
        left = (1 - self._closes) ** (years / MONTH)
        rate = np.maximum(
            rows["target_rate"] + left * (rows["rate"] - rows["target_rate"]), rows["floor"]
        )
        return super().later(years).with_columns(rate=rate)

    def repricing(self) -> tuple[Floats, Floats]:
        """The share `beta` reprices at once, and the rest as it leaves."""
        beta = self.rows["beta"][:, None]
        return self.edges, np.hstack([beta, (1 - beta) * -np.diff(self.balances)])

    @property
    def _closes(self) -> Floats:
        return -np.expm1(-MONTH / np.maximum(self.rows["lag"], SAME_TIME))

    @property
    def _flight(self) -> Floats:
        """(1 − decay − flight·lead) is (1 − decay) × (1 − this·lead)."""
        return self.rows["flight"] / np.maximum(1 - self.rows["decay"], SAME_TIME)

    def _alike(self, floor: Floats, flight: Floats) -> tuple[Floats, Ints]:
        """Deposits that respond alike share one projection: its terms, and which is each one's."""
        rows = self.rows
        heading, room = rows["target_rate"] - rows["rate"], floor - rows["rate"]
        terms = np.column_stack(
            [rows["beta"], rows["beta_down"], self._closes, heading, room, flight]
        )
        distinct, which = np.unique(terms, axis=0, return_inverse=True)
        return distinct, which.ravel()

    @cached_property
    def _responses(self) -> tuple[Floats, Ints]:
        return self._alike(self.rows["floor"], self._flight)

    @cached_property
    def _loadings(self) -> tuple[Floats, ...]:
        """[deposit, month]: the flow if the rate never moves and nobody flees; and what multiplies
        each of `follow`'s weighted means. The weights' true mean is 1, so only those need them."""
        opening, closing, years = self.balances[:, :-1], self.balances[:, 1:], np.diff(self.edges)
        owed = opening * (1 + years * (self.rows["rate"] + self.rows["servicing"])[:, None])
        return owed - closing, opening * years, owed, -closing

    @cached_property
    def _is_linear(self) -> bool:
        is_prompt = (self._closes == 1).all() and not self.rows["flight"].any()
        return bool(is_prompt) and len(self._responses[0]) >= deposit_floors.FEWEST

    def _amounts(self, paths: Paths, responses: tuple[Floats, Ints]) -> Floats:
        """The option-adjusted flows [batch, deposit, month]."""
        (terms, which), (certain, *loadings) = responses, self._loadings
        months = certain.shape[1]
        if self._is_linear:
            moves = paths.zero_rate(MONTH)[:months] - self.market.unshocked.zero_rate(MONTH)
            weights = paths.weights[1 : months + 1]
            means = deposit_floors.weighted_changes(terms, moves, weights, paths.edges)[None]
        else:
            means = self._follow(paths, terms, months, 3 if self.rows["flight"].any() else 1)
        return sum(
            (each[:, which] * by for each, by in zip(means, loadings, strict=False)), certain
        )

    def _follow(self, paths: Paths, terms: Floats, months: int, figures: int = 5) -> Floats:
        from almplan.valuation.behaviour.deposit_kernel import follow  # imports Numba

        rates = paths.rates(MONTH)
        moves = rates._replace(level=rates.level - self.market.unshocked.zero_rate(MONTH))
        return follow(terms, moves, paths, months, figures)
