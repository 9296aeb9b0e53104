import datetime

import numpy as np
import pytest
from banks import bank, position, valued

import almplan
from almplan.valuation.behaviour.prepayment_kernel import incentives, single_months
from almplan.valuation.behaviour.prepayment_responses import Arctangent
from almplan.valuation.instruments import families
from almplan.valuation.market import build_market

PAPER_MARKET = {"market.flat_rate": 0.05, "market.mortgage_spread": 0, "risk.bump": 0.01}
POOL = {"rate": 0.05, "wac": 0.055, "maturity": "360m", "prepayment": "tang-du"}
SEASON = [0.94, 0.76, 0.73, 0.96, 0.98, 0.92, 0.99, 1.10, 1.18, 1.21, 1.23, 0.97]

# Price, duration and convexity by backward quadrature, which has no sampling error.
QUADRATURE = {
    (0.3, 0.035): (87.87753, 9.33475, 19.921),
    (0.3, 0.05): (99.32113, 4.82311, -344.818),
    (0.3, 0.065): (103.60442, 2.10103, -9.329),
    (0.03, 0.035): (85.97354, 8.12682, -18.336),
    (0.03, 0.05): (96.35080, 5.47081, -132.254),
    (0.03, 0.065): (102.81004, 3.21399, -81.614),
}


def pricer_for(settings=None, **terms):
    scenario = bank([position("X", "mortgage", **terms)], settings)
    ((pricer, _),) = families(scenario.book)
    return pricer(scenario.book, build_market(scenario.settings, scenario.quotes, 40))


@pytest.mark.parametrize(("a", "coupon"), QUADRATURE)
def test_hull_white_pools_match_quadrature(a, coupon):
    settings = PAPER_MARKET | {"rates.mean_reversion": a, "simulation.paths": 4096}
    ours = valued("mortgage", settings, **POOL | {"rate": coupon, "wac": coupon + 0.005})
    price, duration, convexity = QUADRATURE[a, coupon]
    assert ours["price"] == pytest.approx(price, abs=0.01)
    assert ours["duration"] == pytest.approx(duration, abs=0.01)
    assert ours["convexity"] == pytest.approx(convexity, abs=3)


def test_the_bond_market_association_example():
    terms = {"rate": 0.09, "wac": 0.095, "maturity": "360m", "prepayment": "150 psa", "delay": 14}
    assert list(np.round(100 * pricer_for(**terms).base_flows.amounts[0, :3], 4)) == [
        0.8242,
        0.8491,
        0.8738,
    ]
    ours = valued("mortgage", price=100, **terms)
    assert round(100 * ours["yield"], 5) == 9.10675
    assert round(ours["average_life"], 5) == 9.77844
    assert round(ours["duration"] * (1 + ours["yield"] / 2), 5) == 5.73147
    assert round(ours["duration"], 5) == 5.48186
    assert round(ours["convexity"], 4) == 54.4326


def test_fabozzis_seasoned_pool_enters_the_ramp_at_its_age():
    pricer = pricer_for(rate=0.075, wac=0.08125, maturity="357m", age=3, prepayment="100 psa")
    flows, scheduled = pricer.base_flows, pricer.pools.scheduled[0]
    opening = 400e6 * flows.interest[0] / (0.075 / 12)
    prepaid = 400e6 * flows.principal[0] - opening * scheduled
    assert round(opening[0] * (0.08125 / 12 + scheduled[0])) == 2_975_868
    assert round(prepaid[0]) == 267_470
    assert round(400e6 * flows.amounts[0, 0]) == 3_035_005
    assert (round(opening[99]), round(prepaid[99])) == (231_249_776, 1_187_608)


def numpy_twin(paths, cpr, net, wac, months, age, spread=0.0175):
    """The kernel's sum, written straight from the definitions, on a flat 5% curve."""
    refinancing = np.maximum(paths.zero_rate(10) + spread, 0.01)
    balance, price, i = np.ones(refinancing.shape[1]), 0.0, wac / 12
    for t in range(1, months + 1):
        scheduled = balance * i / (1 - (1 + i) ** -(months - t + 1)) - balance * i
        speed = np.clip(cpr(wac / refinancing[t - 1], age + t, t, balance), 0, 1)
        prepaid = (1 - (1 - speed) ** (1 / 12)) * (balance - scheduled)
        flow = balance * net / 12 + scheduled + prepaid
        price += np.exp(-0.05 * t / 12) * (paths.weights[t] * flow).mean()
        balance = balance - scheduled - prepaid
    return 100 * price


def richard_roll(q, m, t, balance, first_month=1):
    incentive = 0.2406 - 0.1389 * np.arctan(5.952 * (1.089 - q))
    return incentive * min(m / 30, 1) * SEASON[(first_month + t - 2) % 12]


def tang_du(q, m, t, balance, month=1):
    incentive = 0.31234 - 0.2025 * np.arctan(8.157 * (1.20761 - q))
    season = 1 + 0.2 * np.sin(1.571 * (month + t - 3) / 3 - 1)
    return incentive * min(0.0333 * m, 1) * season * (np.exp(-0.115 * q) if m >= 31 else 1)


@pytest.mark.parametrize(
    ("form", "settings", "cpr"),
    [
        ("richard-roll", {}, richard_roll),
        ("richard-roll", {"as_of": "2022-06-30"}, lambda *at: richard_roll(*at, first_month=7)),
        ("richard-roll", {"prepayment.speed": 2.5}, lambda *at: 2.5 * richard_roll(*at)),
        (
            "richard-roll",
            {"prepayment.richard-roll.burnout": True},
            lambda *at: richard_roll(*at) * (0.3 + 0.7 * 0.8 * at[3]),
        ),
        ("tang-du", {}, tang_du),
        ("tang-du", {"as_of": "2022-06-30"}, lambda *at: tang_du(*at, month=6)),
        ("8 cpr", {}, lambda *at: 0.08),
    ],
)
def test_the_kernel_agrees_with_plain_numpy(form, settings, cpr):
    terms = {"rate": 0.065, "wac": 0.07, "maturity": "470m", "age": 10, "pool_factor": 0.8}
    pricer = pricer_for(
        {"market.flat_rate": 0.05, "simulation.paths": 100} | settings, prepayment=form, **terms
    )
    paths = pricer.market.rates.paths
    if form == "8 cpr":  # nothing is simulated, so there is no sampling error to share
        paths.weights[:] = 1
    assert 100 * pricer.dirty[0] == pytest.approx(
        numpy_twin(paths, cpr, 0.065, 0.07, 470, 10), abs=1e-4
    )


def test_results_do_not_depend_on_threads_or_on_other_rows(monkeypatch):
    alone = valued("mortgage", PAPER_MARKET, **POOL)
    monkeypatch.setenv("ALMPLAN_THREADS", "1")
    others = [
        position(f"{n}", "mortgage", **POOL | {"maturity": f"{n}y", "wac": 0.09}) for n in (5, 40)
    ]
    together = almplan.risk(
        bank([*others, position("X", "mortgage", **POOL)], PAPER_MARKET)
    ).positions
    figures = ["price", "duration", "convexity"]
    assert list(together.loc["X", figures]) == pytest.approx(list(alone[figures]), rel=1e-10)


def test_an_oas_only_discounts_and_leaves_the_rates_alone():
    plain, spread = (pricer_for(PAPER_MARKET, oas=oas, **POOL) for oas in (0, 0.02))
    flows = plain.base_flows
    assert spread.dirty[0] == pytest.approx(flows.amounts[0] @ np.exp(-0.07 * flows.times[0]))


def test_carry_nets_out_the_option():
    ours = valued("mortgage", PAPER_MARKET, oas=0.0035, **POOL)
    assert ours["carry"] == pytest.approx(np.exp(0.0535) - 1)


def test_a_dated_pool_accrues_and_is_paid_on_its_dates():
    today = datetime.date(2022, 12, 16)
    settings = {"as_of": today, "market.flat_rate": 0.05}
    ours = valued("mortgage", settings, rate=0.06, maturity="2023-02-01", prepayment="0 cpr")
    payment = 100 * 0.005 / (1 - 1.005**-2)
    assert ours["accrued"] == pytest.approx(0.25)
    assert ours["value"] == pytest.approx(payment * np.exp(-0.05 * np.array([16, 47]) / 365).sum())


def sampled(method, seeds):
    settings = PAPER_MARKET | {"rates.mean_reversion": 0.3, "simulation.method": method}
    runs = [
        valued("mortgage", settings | {"simulation.seed": seed}, **POOL) for seed in range(seeds)
    ]
    errors = np.array([run["price"] - QUADRATURE[0.3, 0.05][0] for run in runs])
    return np.mean(errors**2), np.mean([run["price_error"] ** 2 for run in runs])


def test_hpl_is_worth_five_times_its_paths_and_the_error_bars_are_honest():
    runs = {method: sampled(method, 16) for method in ("mc", "hpl", "weighted-hpl")}
    assert runs["mc"][0] > 5 * runs["hpl"][0] > 5 * runs["weighted-hpl"][0]
    for true_variance, reported_variance in runs.values():
        assert 1 / 3 < reported_variance / true_variance < 3


def test_a_days_delay_barely_moves_the_exposure_at_the_horizon():
    settings = {"market.flat_rate": 0.04, "plan.measure_at": "horizon"}
    prompt, late = (
        valued("mortgage", settings, rate=0.05, maturity="10y", prepayment="30 cpr", delay=days)
        for days in (0, 1)
    )
    assert late["duration_exposure"] == pytest.approx(prompt["duration_exposure"], rel=0.002)


def test_monthly_payers_have_one_flow_in_every_month():
    rows = [
        position("pool", "mortgage", rate=0.05, maturity="2030-12-05", delay=24),
        position("savings", "nonmaturity", rate=0.01, decay=0.1, beta=0, maturity="2030-12-30"),
    ]
    flows = almplan.risk(bank(rows, {"as_of": "2022-12-30", "market.flat_rate": 0.04})).cash_flows
    assert all(
        list(flows.loc[name].index[:96]) == list(range(1, 97)) for name in ("pool", "savings")
    )


@pytest.mark.parametrize("fade", [0.0, 0.115, 3.0, 1e9])
def test_the_kernels_speeds_are_right_to_five_figures(fade):
    rng = np.random.default_rng(1)
    q, balance = np.geomspace(0.01, 50, 500).astype(np.float32), rng.uniform(0, 1, 500)
    smm = np.empty_like(q)
    for terms in rng.uniform(0, [0.5, 0.3, 50, 2, 1.3], (100, 5)).tolist():
        level, amplitude, steepness, midpoint, timing = terms
        response = Arctangent(level, amplitude, steepness, midpoint, fade, floor=0.3)
        incentives(response, 1.0, q, shared := np.empty((2, 500), np.float32))
        single_months(response, timing, 1.0, shared, 0.9, balance, np.zeros_like(q), smm)
        curve = level - amplitude * np.arctan(steepness * (midpoint - q.astype(float)))
        cpr = timing * curve * np.exp(-fade * q) * (0.3 + 0.7 * 0.9 * balance)
        expected = 1 - (1 - np.clip(cpr, 0, 1)) ** (1 / 12)
        np.testing.assert_allclose(smm, expected, rtol=1e-5, atol=3e-7)
