"""Many similar mortgages from a few projections.

A loan's balance on a path is its scheduled balance times S = Π(1 − SMM). Unless speed follows the
pool factor, S depends only on its WAC, on an age that soon stops mattering, and on today's
burnout. So S is projected at a lattice of WACs and burnouts, and its means are interpolated by
polynomials. Every other term stays the loan's own.
"""

from dataclasses import replace

import numpy as np

from almplan.domain.arrays import Floats, Ints
from almplan.rates.simulation.paths import Paths, Rates
from almplan.runtime.compiling import compiled
from almplan.runtime.threads import run_threaded
from almplan.valuation.behaviour.prepayment import LOWEST_REFINANCING_RATE
from almplan.valuation.behaviour.prepayment_responses import Loans, Logistic
from almplan.valuation.market import Market
from almplan.valuation.pricers.mortgages.fixed_rate_kernel import path_means
from almplan.valuation.pricers.mortgages.pools import Pools, refinancing_rates, todays_refinancing

# Speed depends on WAC over a rate, so each WAC is one of these shares above the last, except near 0.
_STEPS, _NEAR_ZERO = (0.035, 0.025, 0.0175, 0.0125), 0.005
_CUBIC, _QUINTIC = 4, 6  # points
# The sixth difference of CPR over one step, which a quintic's error is proportional to.
_ROUGHEST = 0.0018
# For the logistic response. Each burnout_rate × burnout is this share above the last, except near 0.
_BURNOUT_STEP, _LITTLE_BURNOUT = 0.11, 0.7
_STEPS_A_WIDTH, _WIDEST_STEP = 6, 0.0006
# Beyond this CPR the twelfth root is too sharp, and beyond this slope in CPR so is lock-in's corner.
_FASTEST, _SHARPEST_CORNER = 0.9, 5.0


def can_interpolate(pools: Pools, market: Market) -> bool:
    """Not where speed follows the pool factor, nor with a curve much sharper than the usual ones."""
    response = pools.speeds.response
    if isinstance(response, Logistic):
        return _is_smooth(pools, response, market)
    return response.floor == 1 and _ratio_step(pools) is not None


def _ratio_step(pools: Pools) -> float | None:
    """The widest that the curve allows."""
    speeds, ages = pools.speeds, np.array([[-1.0], [np.inf]])
    for step in _STEPS:
        loans = Loans(ages, np.exp(np.arange(-3, 3, step)), 1.0, np.ones(1), np.zeros(1))
        cpr = np.clip(speeds.response.month(speeds.timing.max(), loans)[0], 0, 1)
        if np.abs(np.diff(cpr, _QUINTIC)).max() <= _ROUGHEST:
            return step
    return None


def _is_smooth(pools: Pools, response: Logistic, market: Market) -> bool:
    """Lock-in has a corner where WAC meets the refinancing rate. Paths round it off only if they
    spread over more than a step within a year, and not at the floor, where they gather."""
    turnover, step = pools.speeds.timing.max(), _even_step(response)
    level, slope, moves = refinancing_rates(market)
    in_a_year = level[12] + slope * moves[12]
    return bool(
        turnover + response.height + response.constant <= _FASTEST
        and turnover * response.lock_in <= _SHARPEST_CORNER
        and np.maximum(in_a_year, LOWEST_REFINANCING_RATE).std() > 1.5 * step
        and np.abs(pools.rows["wac"] - LOWEST_REFINANCING_RATE).min() > 2 * step
    )


def _even_step(response: Logistic) -> float:
    return min(response.width / _STEPS_A_WIDTH, _WIDEST_STEP)


class Survival:
    def __init__(self, pools: Pools, market: Market) -> None:
        examples, like = _ages_that_differ(pools)
        wacs, wac_shares = _wacs(pools)
        burnouts, shares = _burnouts(pools, market, like, wacs)
        self._shares = (wac_shares[:, :, None] * shares).reshape(len(like), -1)  # [loan, corner]
        corners = np.broadcast_arrays(wacs[:, :, None], burnouts, like[:, None, None])
        nodes, places = np.unique(np.reshape(corners, (3, -1)), axis=1, return_inverse=True)
        self._places = places.reshape(self._shares.shape)

        months, (wac, burnout, kind) = pools.scheduled.shape[1], nodes
        alike = pools.take(examples[kind.astype(np.int64)], months)
        self.nodes = replace(
            alike,
            wacs=np.repeat(wac[:, None], months, axis=1),
            schedule=replace(alike.schedule, counts=np.full(len(wac), months)),
            scheduled=np.zeros_like(alike.scheduled),
            burnout=burnout,
        )
        self._own_months = _own_months(self.nodes)
        self._counts, self._owed = pools.schedule.counts, np.ones_like(pools.scheduled)
        self._owed[:, 1:] = np.cumprod(1 - pools.scheduled[:, :-1], axis=1)
        # A month's flow is due × S + prepayable × (S − S′).
        self._due = self._owed * (pools.coupons + pools.scheduled)
        self._prepayable = self._owed * (1 - pools.scheduled)

    @property
    def cost(self) -> float:
        """In projections of one loan. Two thirds of one goes on its speeds."""
        return float((1 + 2 * self._own_months / self.nodes.schedule.counts).sum() / 3)

    def serves(self, paths: Paths) -> bool:
        """One known path does not round off a corner."""
        return paths.weights.shape[1] > 1 or not isinstance(self.nodes.speeds.response, Logistic)

    def project(self, refinancing: Rates, paths: Paths) -> tuple[Floats, Floats]:
        """As `fixed_rate_kernel.project` gives them."""
        balances, opening, repaid = path_means(self.nodes, refinancing, paths, self._own_months)
        flows = self._due * self._for_loans(opening) + self._prepayable * self._for_loans(repaid)
        return self._owed * self._for_loans(balances.mean(axis=0, keepdims=True))[0], flows

    def prices(self, refinancing: Rates, paths: Paths, discounts: Floats, by_batch: bool) -> Floats:
        """[batch, loan], without laying out each loan's flows; or just one row, of their mean."""
        means = path_means(self.nodes, refinancing, paths, self._own_months)[1:]
        opening, repaid = means if by_batch else means.mean(axis=1, keepdims=True)
        prices = np.zeros((len(opening), len(discounts)))
        loans = self._counts, self._places, self._shares, self._due, self._prepayable, discounts
        run_threaded(_prices, len(discounts), *loans, opening, repaid, prices)
        return prices

    def _for_loans(self, at_nodes: Floats) -> Floats:
        """[batch, node, month] to [batch, loan, month]."""
        blended = np.zeros((len(at_nodes), *self._owed.shape))
        run_threaded(_blend, len(blended), self._places, self._shares, at_nodes, blended)
        return blended


def _own_months(nodes: Pools) -> Ints:
    """How long each node's speeds differ from those of the one before. With no burnout, loans at one
    WAC prepay alike once they are seasoned."""
    speeds, months = nodes.speeds, np.arange(nodes.wacs.shape[1]) + 1
    if isinstance(speeds.response, Logistic):
        return nodes.schedule.counts
    ages = speeds.response.settled_ages(nodes.rows["age"][:, None] + months)
    differs = np.diff([speeds.timing, nodes.wacs, ages], axis=1, prepend=np.nan).any(axis=0)
    return (differs * months).max(axis=1)


def _stencil(values: Floats, near_zero: float, step: float, points: int) -> tuple[Floats, Floats]:
    """For each value, the nearest few of near_zero × sinh(k × step), and Lagrange's weights for them."""
    steps, nodes = np.arcsinh(values / near_zero) / step, np.arange(points)
    lowest = np.maximum(np.floor(steps) + 1 - points // 2, 0)
    shares = [
        np.prod([(steps - lowest - other) / (at - other) for other in nodes if other != at], axis=0)
        for at in nodes
    ]
    return near_zero * np.sinh((lowest[..., None] + nodes) * step), np.stack(shares, axis=-1)


def _wacs(pools: Pools) -> tuple[Floats, Floats]:
    """The WACs at which to project each loan, and their weights. The logistic curve works on a
    difference of rates, so its steps are all but even."""
    response = pools.speeds.response
    if isinstance(response, Logistic):
        return _stencil(pools.rows["wac"], 1.0, _even_step(response), _CUBIC)
    return _stencil(pools.rows["wac"], _NEAR_ZERO, _ratio_step(pools) or _STEPS[-1], _QUINTIC)


def _burnouts(pools: Pools, market: Market, like: Ints, wacs: Floats) -> tuple[Floats, Floats]:
    """[loan, WAC, node]: the burnouts at which to project each loan at each of its WACs, and their
    weights. Where the loans that it is `like` have only a few ages, it keeps its own."""
    response, ages = pools.speeds.response, pools.rows["age"]
    own = response.burning(wacs, todays_refinancing(market)) * response.exposure(ages)[:, None]
    if not isinstance(response, Logistic) or response.burnout_rate == 0:
        return np.zeros((*own.shape, 1)), np.ones((*own.shape, 1))
    burnouts, shares = _stencil(own, _LITTLE_BURNOUT / response.burnout_rate, _BURNOUT_STEP, _CUBIC)
    ages_of_kind = np.bincount(like[np.unique(ages, return_index=True)[1]])
    keeps = ages_of_kind[like] <= _CUBIC
    burnouts[keeps], shares[keeps] = own[keeps, :, None], np.arange(_CUBIC) == 0
    return burnouts, shares


def _ages_that_differ(pools: Pools) -> tuple[Ints, Ints]:
    """A loan for each age that prepays in its own way, and for every loan which of them it is like."""
    _, loans, of_loan = np.unique(pools.rows["age"], return_index=True, return_inverse=True)
    settled = pools.speeds.response.settled_ages(pools.rows["age"][loans] + 1)
    ways = np.column_stack([settled, pools.speeds.timing[loans]])
    first_with = {way.tobytes(): loan for way, loan in zip(ways, loans, strict=True)}
    examples, of_age = np.unique([first_with[way.tobytes()] for way in ways], return_inverse=True)
    return examples, of_age[of_loan]


@compiled
def _blend(
    first: int, step: int, places: Ints, shares: Floats, at_nodes: Floats, blended: Floats
) -> None:
    for batch in range(first, len(blended), step):
        for loan in range(len(places)):
            for corner in range(places.shape[1]):
                node, share = places[loan, corner], shares[loan, corner]
                for month in range(blended.shape[2]):
                    blended[batch, loan, month] += share * at_nodes[batch, node, month]


@compiled
def _prices(
    first: int,
    step: int,
    months: Ints,
    places: Ints,
    shares: Floats,
    due: Floats,
    prepayable: Floats,
    discounts: Floats,
    opening: Floats,
    repaid: Floats,
    prices: Floats,
) -> None:
    for loan in range(first, len(months), step):
        for batch in range(len(prices)):
            for at in range(places.shape[1]):
                if shares[loan, at] == 0:
                    continue
                node, total = places[loan, at], 0.0
                for month in range(months[loan]):
                    flow = due[loan, month] * opening[batch, node, month]
                    flow += prepayable[loan, month] * repaid[batch, node, month]
                    total += discounts[loan, month] * flow
                prices[batch, loan] += shares[loan, at] * total
