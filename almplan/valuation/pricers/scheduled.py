"""Positions whose cash flows a vendor has projected, for today's rates and for some shocks."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from almplan.domain.arrays import Bools, Floats, Ints
from almplan.domain.tenors import LONGEST_YEARS, SAME_TIME
from almplan.rates.curves.curve import Shift, Shock
from almplan.rates.curves.rate_path import RatePath
from almplan.rates.curves.shocks import BASIS_POINT, parallel_bp, usual_name
from almplan.runtime.once import cached_property
from almplan.valuation.contracts.dates import date_at, pick
from almplan.valuation.contracts.flows import Flows, certain_flows
from almplan.valuation.contracts.schedule import payment_schedule
from almplan.valuation.contracts.steps import Runoff, Steps, balance_steps
from almplan.valuation.market import Market
from almplan.valuation.pricers.discounted import CashFlowPricer
from almplan.valuation.pricers.given import between_points, nearest_moves
from almplan.valuation.pricers.pricer import slopes_through


class Scheduled(CashFlowPricer):
    """A shock with no flows of its own takes a straight line between the parallel shocks' flows, at
    its size at the position's average life. Beyond the last of them, that one's flows hold."""

    needs_curve = True

    @cached_property
    def shocks(self) -> list[str]:
        """Every shock that some row has flows for, with the parallel ones first and in order."""
        names = {name for each in self.rows["vendor_flows"] for name in each.shocks}
        return sorted(names, key=lambda name: (parallel_bp(name) is None, parallel_bp(name), name))

    @cached_property
    def table(self) -> tuple[Floats, Floats, Bools]:
        """Times [position, payment]; principal and interest [2, position, shock, payment], for each
        unit still owed; and which shocks each position has."""
        vendors, place = (
            self.rows["vendor_flows"],
            {name: at for at, name in enumerate(self.shocks)},
        )
        times = np.zeros((len(vendors), max(len(each.times) for each in vendors)))
        amounts = np.zeros((2, len(vendors), len(place), times.shape[1]))
        has = np.zeros((len(vendors), len(place)), dtype=bool)
        for row, each in enumerate(vendors):
            own, count = [place[name] for name in each.shocks], len(each.times)
            times[row, :count], times[row, count:], has[row, own] = each.times, each.times[-1], True
            amounts[:, row, own, :count] = each.principal, each.interest
        times = times - np.where(self.rows.is_date("maturity"), *self.rows.aged[::-1])[:, None]
        is_paid = (times <= SAME_TIME)[:, None]
        left = 1 - (amounts[0] * is_paid).sum(axis=2, keepdims=True)
        return np.maximum(times, 0), amounts * ~is_paid / np.where(left > 1e-9, left, 1), has

    @cached_property
    def parallel_moves(self) -> tuple[Floats, Ints]:
        """Each position's own, in order and padded with infinity; and which shock each is."""
        sizes = (
            np.array([parallel_bp(name) for name in self.shocks] + [None], dtype=float)
            * BASIS_POINT
        )
        moves = np.where(np.pad(self.table[2], ((0, 0), (0, 1))) & ~np.isnan(sizes), sizes, np.inf)
        order = np.argsort(moves, axis=1)
        return pick(moves, order), np.minimum(order, len(self.shocks) - 1)

    @cached_property
    def life(self) -> Floats:
        """The mean time of today's flows."""
        times, amounts = (
            self.table[0],
            np.abs(self.table[1][:, :, self.shocks.index("0")].sum(axis=0)),
        )
        return (times * amounts).sum(axis=1) / np.maximum(amounts.sum(axis=1), SAME_TIME)

    @cached_property
    def accrued(self) -> Floats:
        """At `rate`, since `start` or since a period before the first payment."""
        rows, times = self.rows, self.table[0]
        first = times.min(axis=1, where=times > SAME_TIME, initial=LONGEST_YEARS)
        dates = date_at(rows.as_of, first) if rows.as_of else rows["maturity_date"]
        dates = np.where(rows.is_date("maturity"), dates, rows["maturity_date"])
        schedule = payment_schedule(rows.with_columns(maturity=first, maturity_date=dates))
        return rows.filled("rate", 0.0) * schedule.accrued * (schedule.counts == 1)

    def flows(self, market: Market) -> Flows:
        return self._flows(
            market.curve.zero_rate(self.life) - market.unshocked.zero_rate(self.life)
        )

    def reprice(self, shift: Shift) -> Floats:
        return self._shocked_flows(shift).prices(
            self.discounter.on(self.market.curve.shifted(shift))
        )

    def slopes(self) -> tuple[Floats, Floats]:
        """Straight lines have a kink today, so these come from the vendor's own nearest shocks."""
        moves = nearest_moves(self.parallel_moves[0], self.market.risk.bump)
        times, discounts = self.table[0], self.discounter.on(self.market.curve)
        prices = [
            self._flows(self._moved_by + move).prices(discounts * np.exp(-move[:, None] * times))[0]
            for move in moves
        ]
        return slopes_through(moves, np.array(prices))

    @property
    def funded(self) -> Floats:
        return self.table[1][0].any(axis=(1, 2)).astype(float)

    @property
    def estimated_flows(self) -> Flows:
        flows, is_strip = self.base_flows, self.funded[:, None] == 0
        is_last = np.arange(flows.times.shape[1]) == flows.times.argmax(axis=1)[:, None]
        return replace(flows, principal=np.where(is_strip, is_last, flows.principal))

    def runoff(self, path: RatePath, years: float) -> Runoff:
        """Its flows are those for the curve of a year from now. Interest accrues evenly between them."""
        flows = self._shocked_flows(path.shift_at(1.0))
        principal = np.where(
            self.funded[:, None] == 0, self.estimated_flows.principal, flows.principal
        )
        balances, interest = balance_steps(flows.times, principal), flows.interest.copy()
        interest[:, 0] -= self.accrued
        earning = balances.values * np.diff(flows.times, prepend=0.0)
        is_spread = earning > SAME_TIME
        rates = Steps(flows.times, interest * is_spread / np.where(is_spread, earning, 1))
        return Runoff(balances, rates, interest * ~is_spread)

    def say_of(self, shocks: Mapping[str, Shift]) -> None:
        has, moves = self.table[2], self.parallel_moves[0]
        lacks = np.zeros(len(has), dtype=bool)
        for name in map(usual_name, shocks):
            lacks |= ~has[:, self.shocks.index(name)] if name in self.shocks else True
        is_alone, times = np.isinf(moves[:, 1]), self.table[0]
        if times.shape[1] > 1:
            is_under_way = times[:, 0] < 0.9 * (times[:, 1] - times[:, 0])
            self.rows.notice(
                self.rows.empty("rate") & is_under_way & (self.base_flows.interest[:, 0] != 0),
                "with no `rate` nothing has accrued, so the price counts as dirty and all of the "
                "first payment's interest as income. Give its coupon",
            )
        self.rows.notice(
            lacks & ~is_alone,
            "a shock that has no cash flows of its own is interpolated between the parallel shocks that "
            "have; beyond the last of them, its flows hold",
        )
        self.rows.notice(
            is_alone,
            "there are no cash flows for a parallel shock, so they stay as they are when rates move",
        )

    @cached_property
    def _moved_by(self) -> Floats:
        return self.market.curve.zero_rate(self.life) - self.market.unshocked.zero_rate(self.life)

    def _shocked_flows(self, shift: Shift) -> Flows:
        name = usual_name(shift.name) if isinstance(shift, Shock) else None
        return self._flows(self._moved_by + shift(self.life), name)

    def _flows(self, move: Floats, shock: str | None = None) -> Flows:
        (times, amounts, has), (moves, which) = self.table, self.parallel_moves
        below, share = between_points(moves, move)
        share, rows = np.clip(share, 0, 1)[:, None], np.arange(len(times))
        low, high = (amounts[:, rows, pick(which, below + side)[:, 0]] for side in (0, 1))
        flows = (1 - share) * low + share * high
        if shock in self.shocks:
            at = self.shocks.index(shock)
            flows = np.where(
                (has[:, at] & (self._moved_by == 0))[:, None], amounts[:, :, at], flows
            )
        return certain_flows(times, times, flows[1], flows[0])
