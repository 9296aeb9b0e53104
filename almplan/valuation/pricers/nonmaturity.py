"""Deposits with no maturity: checking, savings and money-market accounts."""

import numpy as np

from almplan.domain.arrays import Bools, Floats, Ints
from almplan.domain.book import Book
from almplan.domain.tenors import SAME_TIME
from almplan.rates.curves.rate_path import RatePath
from almplan.rates.simulation.paths import Paths
from almplan.rates.simulation.sampling import MONTH
from almplan.runtime.once import cached_property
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
        return self._flows(market, self._responses)

    def prices(self, market: Market) -> Floats:
        """As from its flows, but without laying them out."""
        (terms, which), discounts = self._responses, self.discounter.on(market.curve)
        figures = 3 if self.rows["flight"].any() else 1
        means = self._follow(market.rates.paths, terms, discounts.shape[1], figures)
        certain, *loadings = self._loadings
        return np.einsum("nk,nk->n", certain, discounts) + sum(
            np.einsum("bnk,nk->bn", each.take(which, axis=1), loading * discounts)
            for each, loading in zip(means, loadings, strict=False)
        )

    def option_free_flows(self, market: Market) -> Flows:
        """With no floor under the rate."""
        return self._flows(market, self._alike(np.full(len(self.rows), -np.inf), self._flight))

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

    def _follow(self, paths: Paths, terms: Floats, months: int, figures: int = 5) -> Floats:
        from almplan.valuation.behaviour.deposit_kernel import follow  # imports Numba

        rates = paths.rates(MONTH)
        moves = rates._replace(level=rates.level - self.market.unshocked.zero_rate(MONTH))
        return follow(terms, moves, paths, months, figures)

    def _flows(self, market: Market, responses: tuple[Floats, Ints]) -> Flows:
        (terms, which), times = responses, self.edges[:, 1:]
        means = self._follow(market.rates.paths, terms, times.shape[1]).take(which, axis=2)
        (certain, *loadings), (stayed, paid) = self._loadings, means[3:].mean(axis=1)
        amounts = certain + sum(
            each * loading for each, loading in zip(means, loadings, strict=False)
        )
        interest = loadings[0] * (self.rows["rate"][:, None] * stayed + paid)
        principal = -np.diff(self.balances[:, :-1] * stayed, append=0.0)
        return Flows(times, times, amounts, interest, principal)
