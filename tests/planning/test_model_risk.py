"""Fuzzy inputs, and plans whose limits hold under several sets of assumptions."""

import numpy as np
import pytest
from banks import bank, position

import almplan

MARKET = {"market.flat_rate": 0.05, "simulation.paths": 256}
POOL = position("POOL", "mortgage", rate=0.065, maturity="360m", oas=0.01)
ZERO = position("ZERO", "zero", rate=0.0, maturity="10y")


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_zeros_cut_is_its_price_at_the_parabolas_ends(order):
    fuzzy = {"rate_level": [-0.01, 0, 0.02], "order": order}
    cuts = almplan.fuzzy(bank([ZERO], MARKET, fuzzy=fuzzy), [0, 0.3, 1]).positions
    for alpha in (0, 0.3, 1):
        width = 1 - alpha ** (1 / order)
        ends = 100 * np.exp(-10 * (0.05 + width * np.array([0.02, -0.01])))
        np.testing.assert_allclose(cuts.loc["ZERO", "price", alpha], ends)


def test_an_extreme_inside_the_cut_is_found():
    """A pool's convexity is lowest near the money, not at either end."""
    scenario = bank([POOL], MARKET, fuzzy={"rate_level": [-0.03, 0.005, 0.03]})
    low = almplan.fuzzy(scenario, [0]).positions.loc[("POOL", "convexity", 0), "low"]
    searched = [
        almplan.risk(bank([POOL], MARKET | {"market.flat_rate": rate}))
        .positions["convexity"]
        .iloc[0]
        for rate in np.linspace(0.02, 0.08, 25)
    ]
    assert low < min(searched[0], searched[-1]) - 30
    assert low == pytest.approx(min(searched), rel=0.02)


def test_fuzzy_volatility_spans_the_prices_at_its_ends():
    cut = almplan.fuzzy(bank([POOL], MARKET, fuzzy={"volatility": [0.5, 1, 1.5]}), [0]).positions
    prices = [
        almplan.risk(bank([POOL], MARKET | {"rates.volatility": sigma})).positions["price"].iloc[0]
        for sigma in (0.015, 0.005)
    ]
    np.testing.assert_allclose(cut.loc["POOL", "price", 0], prices)


def lender(changes=None, **tables):
    rows = [
        position("CASH", "cash", balance=1000),
        POOL | {"balance": 0, "max_increase": 1000, "oas": None, "price": 100},
    ]
    limits = {"risk": {"measure": "duration_exposure", "max": 1000}}
    return bank(rows, MARKET | (changes or {}), limits=limits, **tables)


def bought(scenario):
    return almplan.plan(scenario, "max-income").trades.loc["POOL", "increase"]


@pytest.mark.parametrize(
    "changes",
    [
        {"rates.model": "extended-cir"},
        {"market.mortgage_spread": 0.04},
        {"positions.POOL.prepayment": "2 cpr"},
    ],
)
def test_a_limit_holds_under_the_harshest_assumption(changes):
    alone = [bought(lender()), bought(lender(changes))]
    assert alone[1] < 0.99 * alone[0]
    assert bought(lender(assumptions={"other": changes})) == pytest.approx(alone[1])


def test_a_limit_can_name_its_assumptions():
    views = {
        "slow": {"positions.POOL.prepayment": "2 cpr"},
        "fast": {"positions.POOL.prepayment": "40 cpr"},
    }
    assert bought(lender({"limits.risk.under": ["fast"]}, assumptions=views)) == pytest.approx(
        bought(lender())
    )
    with pytest.raises(almplan.InputError, match="slow"):
        bought(lender({"limits.risk.under": ["sloe"]}, assumptions=views))


def test_a_limit_holds_at_the_ends_of_an_alpha_cut():
    scenario = lender(fuzzy={"rate_level": [-0.005, 0, 0.005]}, assumptions={"cut": {"alpha": 0}})
    totals = almplan.fuzzy(scenario, [0, 1], "max-income").totals
    assert totals.loc[("max-income", "duration_exposure", 0), "high"] == pytest.approx(1000)
    assert totals.loc[("max-income", "duration_exposure", 1), "high"] < 950


def test_an_assumption_cannot_change_the_policy():
    with pytest.raises(almplan.InputError, match="cannot change this"):
        bought(lender(assumptions={"odd": {"plan.reserve_ratio": 0.5}}))


def test_a_sweep_over_rate_models_is_each_models_own_plan():
    names = ["hull-white", "extended-cir", "cir-garch", "jump-diffusion", "local-volatility"]
    rows = almplan.sweep(lender(), {"rates.model": names}, "max-income")
    amounts = [trades[0]["increase"] for trades in rows["trades"]]
    assert amounts == pytest.approx([bought(lender({"rates.model": name})) for name in names])
    assert len(set(amounts)) == 5
