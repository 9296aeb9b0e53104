"""The right to end a stream of cash flows early, for a strike. The holder never has hindsight.

Backward induction on the model's grid where it has one, and Longstaff-Schwartz where it has none.
"""

from dataclasses import dataclass

import numpy as np

from almplan.domain.arrays import Bools, Floats, Ints
from almplan.rates.curves.rate_path import RatePath
from almplan.rates.curves.shared_times import SharedTimes
from almplan.rates.simulation.grid import Grid
from almplan.runtime.once import cached_property
from almplan.valuation.behaviour.longstaff_schwartz import fitted_values, longstaff_schwartz
from almplan.valuation.behaviour.present_values import Crowd, Floating, PresentValues
from almplan.valuation.contracts.dates import pick
from almplan.valuation.contracts.flows import Discounter
from almplan.valuation.market import Market

CALL, PUT = 1.0, -1.0
_MOST_KEPT = 26  # choices, each with a number for every position and event


@dataclass(frozen=True, eq=False)
class Right:
    """Arrays [position, event], in order of time. `cash` is paid first. Unless the strike is NaN,
    the holder may then choose to swap all cash after the event `exit_of` for it, paid at that event.
    Exercise gains side × (that cash − strike). Until `settles`, the notice runs at a fixed rate.
    """

    times: Floats
    cash: Floats
    strikes: Floats
    side: float
    exit_of: Ints
    settles: Floats
    floating: Floating | None = None
    crowd: Crowd | None = None

    def take(self, rows: Bools | Ints) -> "Right":
        floating = self.floating and self.floating.take(rows)
        stream = self.times[rows], self.cash[rows], self.strikes[rows]
        return Right(
            *stream,
            self.side,
            self.exit_of[rows],
            self.settles[rows],
            floating,
            self.crowd and self.crowd.take(rows),
        )

    def discounts(self, market: Market, oas: Floats) -> Floats:
        return self._discounter(oas).on(market.curve)

    def values(
        self, market: Market, oas: Floats, grid: Grid | None = None
    ) -> tuple[Floats, Floats]:
        """The value of the cash alone [position], and of the right [batch, position]. The `grid` is by
        default the market's."""
        stream, grid = self._present_values(market, oas), grid or market.rates.grid
        if grid is None:
            return stream.cash.sum(axis=1), longstaff_schwartz(market.rates.paths, stream)[0]
        from almplan.valuation.behaviour.exercise_kernel import option_values  # imports Numba

        return stream.cash.sum(axis=1), option_values(grid, stream)[None]

    def smooth_prices(self, market: Market, oas: Floats) -> Floats:
        """The cash with the right [batch, position], from paths and only for second differences."""
        stream = self._present_values(market, oas)
        return stream.cash.sum(axis=1) - self.side * fitted_values(market.rates.paths, stream)

    def odds(self, market: Market, oas: Floats) -> tuple[Floats, Floats, Floats]:
        """At each event: the chance that an exercise takes effect; then, weighted by the discount
        factor, that chance and the chance that none has before."""
        stream, grid = self._present_values(market, oas), market.rates.grid
        if grid is None:
            plain, weighted, reached = longstaff_schwartz(
                market.rates.paths, stream, with_odds=True
            )[1]
        else:
            from almplan.valuation.behaviour.exercise_kernel import exercise_odds

            plain, weighted, reached = exercise_odds(grid, stream)
        exits = np.zeros((2, *plain.shape))
        for totals, chances in zip(exits, (plain, weighted), strict=True):
            np.add.at(totals, (np.arange(len(plain))[:, None], self.exit_of), chances)
        under_notice = np.cumsum(weighted - exits[1], axis=1) - (weighted - exits[1])
        return exits[0], exits[1], reached + under_notice

    def exits_along(self, path: RatePath, oas: Floats, within: float) -> Floats:
        """At each event, the share of those still there that leave, if rates follow this path.

        Holders know only the curve of the day, and take its forward rates for the future. So they
        leave when that gains something, and no less than any later date would.
        """
        from almplan.valuation.behaviour.gains_kernel import gains  # imports Numba

        shares, is_there = np.zeros(self.times.shape), np.ones(len(self.times), dtype=bool)
        soon = (self.times < within) & ~np.isnan(self.strikes)
        spreads = self._discounter(oas).spreads
        for event in np.flatnonzero(soon.any(axis=0)).tolist():
            if not len(rows := np.flatnonzero(soon[:, event] & is_there)):
                continue
            gain, most = gains(rows, event, self._bonds(path, rows, event), spreads, *self._terms)
            leaving = ((gain > 1e-12) & (gain >= most - 1e-12)) * 1.0
            if self.crowd is not None:
                crowd = self.crowd.take((rows, event))
                leaving = np.where(np.isnan(crowd.attention), leaving, crowd.leaving(gain))
            shares[rows, self.exit_of[rows, event]], is_there[rows] = leaving, leaving < 1
        return shares

    def _bonds(self, path: RatePath, rows: Ints, event: int) -> Floats:
        """As seen at this event, the price of 1 paid at it and at each later one."""
        ahead = self._years_ahead
        if path.is_still and (event in ahead or len(ahead) < _MOST_KEPT):
            if event not in ahead:  # rounded, or equal numbers of days would differ
                left = np.maximum(self.times[:, event:] - self.times[:, event, None], 0)
                ahead[event] = SharedTimes(np.rint(left * 2.0**44) / 2.0**44)
            return ahead[event].of(lambda left: np.exp(-path.zero_rate(0.0, left) * left), rows)
        now = self.times[rows, event, None]
        left = np.maximum(self.times[rows, event:] - now, 0)
        return np.exp(-path.zero_rate(now, left) * left)

    def _discounter(self, oas: Floats) -> Discounter:
        """Most calls are at one OAS."""
        if (key := oas.tobytes()) not in self._discounters:
            self._discounters.clear()
            self._discounters[key] = Discounter(self._when, oas)
        return self._discounters[key]

    @cached_property
    def _discounters(self) -> dict[bytes, Discounter]:
        return {}

    @cached_property
    def _years_ahead(self) -> dict[int, SharedTimes]:
        return {}

    @cached_property
    def _when(self) -> SharedTimes:
        return SharedTimes(self.times)

    @cached_property
    def _terms(self) -> tuple[Floats, Floats, Ints, float, Bools, Ints, Floats]:
        """For `gains`."""
        until, floating = self.exit_of, np.zeros((0, *self.times.shape))
        if (part := self.floating) is not None:
            until = part.until
            floating = np.array([part.balances, part.accruals, part.floor, part.cap, part.expected])
        # In one layout, so that there is one kernel to compile.
        cash, strikes = np.array([self.cash, self.strikes])
        exit_of, until = np.array([self.exit_of, until])
        crowds = ~np.isnan(self.crowd.attention[:, 0]) if self.crowd else np.zeros(len(cash), bool)
        return cash, strikes, exit_of, self.side, crowds, until, floating

    def _present_values(self, market: Market, oas: Floats) -> PresentValues:
        """What is paid while notice runs is not given up, so it joins the strike."""
        discounts = self.discounts(market, oas)
        cash, strikes, floating = self.cash * discounts, self.strikes * discounts, self.floating
        if self._has_notice:
            so_far = np.cumsum(cash, axis=1)
            strikes = (
                self.strikes * pick(discounts, self.exit_of) + pick(so_far, self.exit_of) - so_far
            )
        growth = discounts
        if floating is not None:
            floating = floating._replace(
                balances=floating.balances * pick(discounts, floating.until)
            )
            logs = self._when.of(market.curve.log_discount)
            growth = np.exp(logs - pick(logs, floating.until))
        crowd = self.crowd and self.crowd._replace(full_gain=self.crowd.full_gain * discounts)
        settles = self.settles if self._has_notice else self.times
        return PresentValues(self._when, cash, strikes, settles, self.side, floating, crowd, growth)

    @cached_property
    def _has_notice(self) -> bool:
        return bool((self.exit_of != np.arange(self.times.shape[1])).any())
