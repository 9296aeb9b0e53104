"""The mortgage kernel against NumPy, and the sampler against plain Monte Carlo."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from unittest.mock import patch

import numpy as np
from timing import Ratio, require_agreement, side_by_side

import almplan
from almplan.valuation.contracts.principal import principal_terms
from almplan.valuation.contracts.schedule import payment_schedule
from almplan.valuation.engine.blocks import Valuer
from almplan.valuation.pricers.mortgages.fixed_rate_kernel import project
from almplan.valuation.pricers.mortgages.pools import describe_pools, refinancing_rates

POOL = {"side": "asset", "type": "mortgage", "balance": 100, "maturity": "360m"}
MARKET = {"market.flat_rate": 0.05, "risk.shocks": [], "risk.key_rates": []}
SEEDS = 100


def projection() -> Iterator[Ratio]:
    rows = [
        POOL | {"id": f"P{at}", "rate": wac} for at, wac in enumerate(np.linspace(0.03, 0.08, 128))
    ]
    scenario = almplan.load({"positions": rows}, MARKET)
    market, form = Valuer.of(scenario.view).market, scenario.settings.prepayment.richard_roll
    pools = describe_pools(principal_terms(scenario.book, payment_schedule), market)
    paths = market.rates.paths
    refinancing, discounts = (
        np.maximum(paths.zero_rate(10)[:360] + market.mortgage_spread, 0.01),
        market.curve.discount(pools.schedule.times),
    )

    def ours(threads: int) -> np.ndarray:
        with patch.dict(os.environ, ALMPLAN_THREADS=str(threads)):
            flows = project(pools, refinancing_rates(market), paths)[1]
        return 100 * (flows.mean(axis=0) * discounts).sum(axis=1)

    def with_numpy() -> np.ndarray:
        """Each pool as whole arrays [month, path], with no loop over months."""
        prices = []
        for at, wac in enumerate(scenario.book["wac"]):
            incentive = form.level - form.amplitude * np.arctan(
                form.steepness * (form.midpoint - wac / refinancing)
            )
            survives = (1 - incentive * pools.speeds.timing[at, :, None]) ** (1 / 12)
            closing = np.cumprod(survives * (1 - pools.scheduled[at, :, None]), axis=0)
            opening = np.vstack([np.ones(closing.shape[1]), closing[:-1]])
            flows = opening * (1 + wac / 12) - closing
            prices.append(100 * (flows * paths.weights[1:361]).mean(axis=1) @ discounts[at])
        return np.array(prices)

    (one, prices), (two, threaded), (peer, expected) = side_by_side(
        lambda: ours(1), lambda: ours(2), with_numpy, rounds=15
    )
    require_agreement(error := np.abs(prices - expected).max(), 0.001, "Prices")
    require_agreement(np.abs(prices - threaded).max(), 0, "One thread and two")
    each = 1e9 / (len(rows) * refinancing.size)
    detail = f"{one * each:.2f} and {peer * each:.1f} ns a path-month; prices within {error:.0e}"
    yield Ratio("Mortgage projection against NumPy, one core", peer / one, 25, detail)
    yield Ratio("The same on two threads against one", one / two, 1.7, "identical prices")


def burnout() -> Iterator[Ratio]:
    def projecting(form: str) -> Callable[[], object]:
        rates = enumerate(np.linspace(0.03, 0.08, 128))
        rows = [POOL | {"id": f"P{at}", "rate": wac, "prepayment": form} for at, wac in rates]
        scenario = almplan.load({"positions": rows}, MARKET)
        market = Valuer.of(scenario.view).market
        pools = describe_pools(principal_terms(scenario.book, payment_schedule), market)
        return partial(project, pools, refinancing_rates(market), market.rates.paths)

    with patch.dict(os.environ, ALMPLAN_THREADS="1"):
        (ours, _), (peer, _) = side_by_side(
            projecting("turnover-refi"), projecting("richard-roll"), rounds=15
        )
    yield Ratio("turnover-refi's speed over Richard-Roll's", peer / ours, 0.4, "one core")


def variance() -> Iterator[Ratio]:
    pool = POOL | {"id": "P", "rate": 0.05, "wac": 0.055, "prepayment": "tang-du"}

    def over_seeds(method: str, scramblings: int) -> np.ndarray:
        run = MARKET | {
            "market.mortgage_spread": 0,
            "risk.bump": 0.01,
            "simulation.method": method,
            "simulation.scramblings": scramblings,
        }
        scenarios = (
            almplan.load({"positions": [pool]}, run | {"simulation.seed": seed})
            for seed in range(SEEDS)
        )
        figures = [
            almplan.risk(each).positions.loc["P", ["price", "duration", "convexity"]]
            for each in scenarios
        ]
        return np.var(np.array(figures, dtype=float), axis=0, ddof=1)

    plain, detail = over_seeds("mc", 1), f"1,024 paths, {SEEDS} seeds, 100 bp bumps"
    single, default = (plain / over_seeds("weighted-hpl", count) for count in (1, 4))
    for figure, ratio, target in zip(
        ("price", "duration", "convexity"), single, (1000, 200, 15), strict=True
    ):
        yield Ratio(
            f"Variance of {figure}: plain Monte Carlo over one scrambling", ratio, target, detail
        )
    yield Ratio("The same for price, at the default four scramblings", default[0], 200, detail)
