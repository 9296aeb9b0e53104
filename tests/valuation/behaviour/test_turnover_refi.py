import numpy as np
import pytest
from banks import bank, curve_settings, position, valued
from plain_prepayment import DEFAULTS, first_burnout, turnover_refi

import almplan
from almplan.rates.curves.shocks import parallel
from almplan.rates.models.catalogue import RATE_MODELS
from almplan.valuation.behaviour.prepayment import one_month
from almplan.valuation.behaviour.prepayment_kernel import incentives, single_months
from almplan.valuation.behaviour.prepayment_responses import Logistic
from almplan.valuation.instruments import families
from almplan.valuation.market import build_market

MARKET = {"market.flat_rate": 0.04, "simulation.paths": 64}
TODAY = 0.04 + 0.0175
POOL = {"rate": 0.06, "wac": 0.065, "maturity": "300m", "age": 40, "prepayment": "turnover-refi"}
ARM = {"margin": 0.025, "first_reset": "24m", "periodic_cap": 0.01}
OTHER = {
    "turnover": 0.1, "turnover_ramp_months": 50, "season_amplitude": 0.4, "season_peak": 2,
    "lock_in": 40, "refinancing": 0.8, "midpoint": 0.002, "width": 0.006,
    "refinancing_ramp_months": 45, "burnout_rate": 1.0, "curtailment": 0.005,
}  # fmt: skip


def pricer_for(kind="mortgage", settings=None, **terms):
    scenario = bank([position("X", kind, **POOL | terms)], MARKET | (settings or {}))
    ((pricer, _),) = families(scenario.book)
    return pricer(scenario.book, build_market(scenario.settings, scenario.quotes, 30))


def plain_price(paths, wac_in, age=40, months=300, level=0.04, speed=1, c=DEFAULTS, **start):
    """Of a pool with 50 bp of servicing on a flat curve. `wac_in(month, last)` sets each WAC."""
    refinancing = np.maximum(paths.zero_rate(10) + 0.0175, 0.01)
    burnout = start.get("burnout", first_burnout(0.065 - TODAY, age, c))
    balance, wac, price = np.ones(refinancing.shape[1]), 0.065, 0.0
    for month in range(months):
        wac = wac_in(month, wac)
        season = month + start.get("month", 1)
        cpr, burnout = turnover_refi(wac - refinancing[month], age + month + 1, season, burnout, c)
        scheduled = balance * wac / 12 / ((1 + wac / 12) ** (months - month) - 1)
        prepaid = (1 - (1 - np.minimum(speed * cpr, 1)) ** (1 / 12)) * (balance - scheduled)
        flow = balance * (wac - 0.005) / 12 + scheduled + prepaid
        price += np.exp(-level * (month + 1) / 12) * (paths.weights[month + 1] * flow).mean()
        balance = balance - scheduled - prepaid
    return price


def fixed(month, wac):
    return wac


@pytest.mark.parametrize("model", RATE_MODELS)
def test_the_fixed_rate_kernel_agrees_with_plain_numpy_under_every_model(model):
    pricer = pricer_for(settings={"rates.model": model})
    assert pricer.dirty[0] == pytest.approx(plain_price(pricer.market.rates.paths, fixed), abs=1e-6)


@pytest.mark.parametrize("model", RATE_MODELS)
def test_the_arm_kernel_agrees_with_plain_numpy_under_every_model(model):
    pricer = pricer_for("arm", {"rates.model": model}, floor=0.01, **ARM)
    paths = pricer.market.rates.paths
    wanted = np.expm1(paths.zero_rate(1)) + 0.03

    def resetting(month, wac):
        moved = np.maximum(np.clip(wanted[month], wac - 0.01, wac + 0.01), 0.015)
        return moved if month >= 24 and month % 12 == 0 else wac

    assert pricer.dirty[0] == pytest.approx(plain_price(paths, resetting), abs=1e-6)


@pytest.mark.parametrize(
    ("age", "speed", "c"), [(0, 1, DEFAULTS), (3, 2.5, DEFAULTS), (9, 1, OTHER)]
)
def test_young_pools_the_speed_and_every_coefficient(age, speed, c):
    settings = {f"prepayment.turnover-refi.{key}": value for key, value in c.items()}
    pricer = pricer_for(age=age, settings=settings | {"prepayment.speed": speed})
    expected = plain_price(pricer.market.rates.paths, fixed, age, speed=speed, c=c)
    assert pricer.dirty[0] == pytest.approx(expected, abs=1e-6)


def test_a_shock_does_not_rewrite_the_past():
    pricer = pricer_for()
    paths = pricer.market.shifted(parallel(-0.02)).rates.paths
    expected = plain_price(paths, fixed, level=0.02)
    assert pricer.reprice(parallel(-0.02)).mean() == pytest.approx(expected, abs=1e-6)


def test_a_stepped_wac_drives_prepayment():
    pricer = pricer_for(steps="2y: 7.5%")
    expected = plain_price(
        pricer.market.rates.paths, lambda month, _: 0.065 + 0.015 * (month >= 24)
    )
    assert pricer.dirty[0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "terms"), [("mortgage", {}), ("arm", ARM | {"first_reset": "299m"})]
)
def test_the_option_free_twin_prepays_as_on_the_forward_curve(kind, terms):
    paths = pricer_for().market.without_volatility().rates.paths
    ours = valued(kind, MARKET, **POOL | terms)
    assert ours["option_free_price"] == pytest.approx(100 * plain_price(paths, fixed), abs=1e-4)
    assert ours["option_value"] > 0.5


@pytest.mark.parametrize(
    ("form", "settings"),
    [
        ("150 psa", {}),
        ("8 cpr", {"prepayment.speed": 1.5}),
        ("richard-roll", {"prepayment.richard-roll.burnout": True}),
        ("tang-du", {}),
        ("turnover-refi", {"prepayment.speed": 1.2}),
    ],
)
def test_one_month_at_a_time_gives_the_kernels_principal(tmp_path, form, settings):
    curve = curve_settings(tmp_path, {1: 5.0, 10: 4.0, 30: 3.0}, date="2022-06-30")
    terms = POOL | {"age": 0, "prepayment": form}
    scenario = bank([position("X", "mortgage", **terms)], curve | settings)
    ((pricer, _),) = families(scenario.book)
    market = build_market(scenario.settings, scenario.quotes, 30).without_volatility()
    refinancing = market.rates.paths.zero_rate(10)[:, 0] + 0.0175
    balance, burnout, principal, i = np.ones((1, 2)), np.zeros((1, 2)), [], 0.065 / 12
    for month in range(300):
        ages, wacs = np.full((1, 2), month + 1.0), np.full((1, 2), 0.065)
        smm, burnout = one_month(
            scenario.book,
            market.prepayment,
            month,
            ages,
            wacs,
            refinancing[month],
            balance,
            burnout,
        )
        closing = balance * (1 - i / ((1 + i) ** (300 - month) - 1)) * (1 - smm)
        principal.append((balance - closing)[0, 1])
        balance = closing
    expected = pricer(scenario.book, market).base_flows.principal[0]
    np.testing.assert_allclose(principal, expected, rtol=3e-5, atol=1e-12)


def test_the_kernels_speeds_are_right_to_five_figures():
    rng = np.random.default_rng(1)
    rates = np.geomspace(0.01, 0.9, 500).astype(np.float32)
    smm, highest = np.empty_like(rates), [0.15, 200, 0.7, 0.03, 0.01, 10]
    for turnover, lock_in, height, midpoint, width, rate in rng.uniform(1e-3, highest, (100, 6)):
        c = DEFAULTS | {"turnover": turnover, "lock_in": lock_in, "refinancing": height}
        c |= {"midpoint": midpoint, "width": width, "burnout_rate": rate, "season_amplitude": 0}
        burnout = rng.exponential(2, 500)
        cpr, after = turnover_refi(0.0625 - rates.astype(float), 20, 1, burnout, c)
        response = Logistic(lock_in, height, midpoint, width, 6.8, rate, 0.02)
        incentives(response, 0.0625, rates, shared := np.empty((2, 500), np.float32))
        keen = np.exp(-rate * burnout).astype(np.float32)
        single_months(response, turnover, 20.0, shared, 1.0, np.ones(500), keen, smm)
        np.testing.assert_allclose(smm, 1 - (1 - cpr) ** (1 / 12), rtol=1e-5, atol=3e-7)
        in_burnout, rounding = 1e-6 * after + 3e-7, 2 * np.finfo(np.float32).eps
        apart = np.abs(np.log(keen.astype(float)) + np.minimum(rate * after, np.log(1e20)))
        assert (apart <= rate * in_burnout + rounding).all()


def test_an_aged_pool_keeps_the_burnout_of_its_old_wac():
    """It reset from 6.5% to 5%, out of the money, but its past was spent at 6.5%."""
    pricer = pricer_for(steps="3m: 4.5%")
    aged = type(pricer)(pricer.later(0.25).with_columns(oas=np.zeros(1)), pricer.market)
    burnout = first_burnout(0.065 - TODAY, 43)
    expected = plain_price(pricer.market.rates.paths, lambda *_: 0.05, 43, 297, burnout=burnout)
    assert aged.dirty[0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("form", [None, "turnover-refi", "Turnover Refi", "150 psa"])
def test_rows_that_name_no_form_take_the_scenarios(form):
    rows = [
        position("unnamed", "mortgage", **POOL | {"prepayment": ""}),
        position("named", "mortgage", **POOL | {"prepayment": form or "richard-roll"}),
        position("own", "mortgage", **POOL | {"prepayment": "tang-du"}),
    ]
    prices = almplan.risk(bank(rows, MARKET | ({"prepayment.form": form} if form else {})))
    unnamed, named, own = prices.positions["price"]
    assert unnamed == named != own
    assert own == valued("mortgage", MARKET, **POOL | {"prepayment": "tang-du"})["price"]


def test_an_unknown_default_form_is_refused():
    with pytest.raises(almplan.InputError, match=r"prepayment\.form.*Did you mean 'turnover-refi'"):
        bank([position("C", "cash")], {"prepayment.form": "turnover-reffi"})


def test_durations_are_near_a_vendors_on_average(tmp_path):
    """Thirty-year agency pools in the iShares MBS ETF (MBB) in November 2026, on the Treasury's par
    curve of 11 weeks before. WAC is taken as 0.8 points over the coupon."""
    curve = {0.25: 3.88, 0.5: 3.95, 1: 4.03, 2: 4.24, 3: 4.31, 5: 4.43, 7: 4.57, 10: 4.74}
    settings = curve_settings(tmp_path, curve | {20: 5.25, 30: 5.27}, date="2026-11-16")
    pools = [(0.02, 78.0, 294), (0.03, 85.5, 306), (0.05, 95.4, 353), (0.06, 100.3, 334)]
    rows = [
        position(str(rate), "mortgage", rate=rate, wac=rate + 0.008, price=price)
        | {"maturity": f"{left}m", "age": 360 - left, "prepayment": "turnover-refi"}
        for rate, price, left in pools
    ]
    durations = almplan.risk(bank(rows, settings)).positions["duration"]
    assert np.abs(durations - [7.34, 6.43, 5.97, 3.67]).mean() < 0.35
