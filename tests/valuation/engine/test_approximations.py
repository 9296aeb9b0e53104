"""Large blocks' short cuts: each is exact, or keeps its stated bound and says so."""

import numpy as np
import pandas as pd
import pytest
from banks import TREASURY_2021_12_31, TREASURY_2022_12_30, curve_settings, tape

import almplan
from almplan.appraising.valuing import valuation_of
from almplan.valuation.behaviour import deposit_floors
from almplan.valuation.pricers.pricer import Pricer

FEW_SHOCKS = {"risk.shocks": ["-300", "+200", "steepener"], "risk.key_rates": ["2y", "5y", "10y"]}
ROUGH = "under shocks and key rates"


def apart(ours, expected, family):
    return np.array(
        [each - getattr(expected, family)[name] for name, each in getattr(ours, family).items()]
    )


@pytest.mark.parametrize(
    ("type", "terms", "curve", "settings"),
    [
        ("arm", {}, TREASURY_2022_12_30, {}),
        ("arm", {"prepayment": "turnover-refi"}, TREASURY_2021_12_31, {"simulation.seed": 5}),
        ("prepayable", {}, TREASURY_2022_12_30, {"rates.volatility": 0.02}),
        ("prepayable", {"attention": 0.4}, TREASURY_2022_12_30, {}),
        ("callable", {"call_style": "american"}, TREASURY_2021_12_31, {}),
        ("time_deposit", {"decay": 0.05}, TREASURY_2022_12_30, {}),
    ],
)
def test_rough_shocks_keep_their_bound_and_leave_todays_figures_alone(
    tmp_path, caplog, type, terms, curve, settings
):
    rows = tape(type, 200).assign(**terms)
    settings = curve_settings(tmp_path, curve) | FEW_SHOCKS | settings
    expected = valuation_of(almplan.load(rows, settings | {"simulation.exact": True}))
    assert ROUGH not in caplog.text
    ours = valuation_of(almplan.load(rows, settings))
    assert caplog.text.count(ROUGH) == 1

    for errors in (
        100 * apart(ours, expected, "value_change"),
        apart(ours, expected, "key_rate_duration"),
    ):
        assert 0 < np.abs(errors).max() < 0.1
        assert np.abs(errors.mean(axis=1)).max() < 0.005
    np.testing.assert_allclose(sum(ours.key_rate_exposure.values()), ours.duration_exposure)
    for figure in ("value", "worth", "duration_exposure", "convexity_exposure", "income"):
        np.testing.assert_array_equal(getattr(ours, figure), getattr(expected, figure))
    assert not apart(ours, expected, "income_change").any()


@pytest.mark.parametrize(
    ("type", "count", "settings"),
    [
        ("arm", 199, {}),
        ("arm", 200, {"simulation.paths": 64}),
        ("arm", 200, {"simulation.paths": 256, "simulation.scramblings": 1}),
        ("arm", 200, {"simulation.method": "mc"}),
        ("callable", 200, {"rates.model": "extended-cir"}),
        ("callable", 200, {"risk.bump": 0.0001}),
    ],
)
def test_blocks_that_do_not_suit_them_are_exact(tmp_path, caplog, type, count, settings):
    one_shock = {"risk.shocks": ["+100"], "risk.key_rates": []}
    settings = curve_settings(tmp_path, TREASURY_2022_12_30) | one_shock | settings
    valuation_of(almplan.load(tape(type, count), settings))
    assert ROUGH not in caplog.text


def test_a_block_that_the_coarser_grid_misprices_is_exact(tmp_path, caplog):
    rows = tape("callable", 200).assign(maturity="30y", call_style="american")
    wild = {"rates.volatility": 0.02, "rates.mean_reversion": 0, "risk.key_rates": []}
    settings = curve_settings(tmp_path, TREASURY_2021_12_31) | wild | {"risk.shocks": ["+100"]}
    valuation_of(almplan.load(rows, settings))
    assert ROUGH not in caplog.text


def test_a_right_that_is_about_to_lapse_keeps_the_fine_grid(tmp_path, caplog):
    rows = tape("callable", 200).assign(maturity="30y", call_style="european", first_call="2y")
    rows.loc[100:120, ["first_call", "rate"]] = [["3d", 0.04 + at / 2000] for at in range(21)]
    settings = curve_settings(tmp_path, TREASURY_2022_12_30) | FEW_SHOCKS
    ours = valuation_of(almplan.load(rows, settings))
    expected = valuation_of(almplan.load(rows, settings | {"simulation.exact": True}))
    errors = np.abs(apart(ours, expected, "key_rate_duration"))
    assert ROUGH in caplog.text
    assert errors[:, 100:121].max() < 1e-9 < errors.max() < 0.1


def test_a_short_cut_that_only_the_aged_block_takes_has_its_notice(tmp_path, caplog, monkeypatch):
    is_aged = property(lambda pricer: pricer.rows["maturity"].max() < 9)
    monkeypatch.setattr(Pricer, "may_be_rough", is_aged)
    later = {"plan.measure_at": "horizon", "plan.horizon": 2}
    settings = curve_settings(tmp_path, TREASURY_2022_12_30) | FEW_SHOCKS | later
    valuation_of(
        almplan.load(tape("callable", 5).assign(maturity="10y", first_call="4y"), settings)
    )
    assert caplog.text.count(ROUGH) == 1


@pytest.mark.parametrize("paths", [64, 70])
def test_many_deposits_floors_add_up_as_when_each_follows_every_path(tmp_path, monkeypatch, paths):
    rng, rows = np.random.default_rng(2), tape("nonmaturity", 300)
    rows = rows.assign(
        beta=rows["beta"] * rng.choice([0, 1, 1], len(rows)),
        beta_down=rng.choice([0, 0.3, 1.2], len(rows)),
        floor=rows["rate"] * rng.choice([-1, 0, 1], len(rows)),
        target_rate=rows["rate"] * rng.choice([0, 1, 1.5], len(rows)),
        maturity=rng.choice(["7.3y", "15y"], len(rows)),
    )
    settings = curve_settings(tmp_path, TREASURY_2021_12_31) | FEW_SHOCKS
    scenario = almplan.load(rows, settings | {"simulation.paths": paths})
    ours = valuation_of(scenario)
    monkeypatch.setattr(deposit_floors, "FEWEST", 10**6)
    expected = valuation_of(scenario)
    assert (ours.value != expected.value).any()  # or both took the same way
    for family in ("value_change", "key_rate_duration", "details"):
        assert np.nanmax(np.abs(apart(ours, expected, family))) < 1e-8


def test_key_rates_beyond_what_a_contract_reads_need_no_pricing(tmp_path, monkeypatch):
    floating = {
        "type": "floater",
        "margin": 0.01,
        "floor": 0.045,
        "index_tenor": "2y",
        "rate": None,
    }
    rows = pd.concat([tape("callable", 1), tape("bullet", 1, 2).assign(maturity="2y", **floating)])
    scenario = almplan.load(rows, curve_settings(tmp_path, TREASURY_2022_12_30))
    ours = valuation_of(scenario)
    for pricer in ("debt.Debt", "redeemable.Redeemable"):
        monkeypatch.setattr(f"almplan.valuation.pricers.{pricer}.reach", Pricer.reach)
    assert np.abs(apart(ours, valuation_of(scenario), "key_rate_duration")).max() < 1e-10
    assert abs(ours.key_rate_duration["3y"][1]) > 0.01  # after its maturity, but within its index


def test_a_rows_income_does_not_depend_on_a_neighbours_notice(tmp_path):
    settings = curve_settings(tmp_path, TREASURY_2022_12_30) | FEW_SHOCKS
    rows = tape("callable", 12).assign(first_call="3m")
    alone = valuation_of(almplan.load(rows, settings))
    beside = valuation_of(almplan.load(rows.assign(call_notice=[None] * 11 + ["1m"]), settings))
    assert np.abs(apart(beside, alone, "income_change")[:, :11]).max() < 1e-12
    assert np.abs(alone.income_change["-300"]).max() > 0.001
