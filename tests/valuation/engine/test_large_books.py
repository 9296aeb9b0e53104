"""What makes a loan-level book fast must not change its figures."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from banks import (
    NO_SHOCKS,
    TREASURY_2021_12_31,
    TREASURY_2022_12_30,
    bank,
    curve_settings,
    position,
)

import almplan
from almplan.appraising.valuing import valued_book
from almplan.valuation.engine import blocks


def valuation_of(scenario):
    return valued_book(scenario).valuation


def loans(count, ages, wacs, **terms):
    rng = np.random.default_rng(1)
    days = rng.integers(400, 10_900, count)
    wac = rng.uniform(*wacs, count)
    columns = {
        "id": [f"L{number}" for number in range(count)],
        "wac": wac,
        "rate": wac - rng.uniform(0, 0.005, count),
        "age": rng.choice(ages, count),
        "delay": rng.choice([0, 24], count),
        "oas": rng.uniform(0, 0.02, count),
        "maturity": (pd.Timestamp("2022-12-30") + pd.to_timedelta(days, "D")).strftime("%Y-%m-%d"),
    }
    return pd.DataFrame(columns).assign(
        **{"side": "asset", "type": "mortgage", "balance": 100} | terms
    )


@pytest.mark.parametrize(
    ("curve", "prepayment", "wacs", "rates"),
    [
        (TREASURY_2022_12_30, "richard-roll", (0.05, 0.075), {}),
        (TREASURY_2022_12_30, "tang-du", (0.055, 0.08), {}),
        # Little volatility leaves the refinancing curve at its sharpest.
        (TREASURY_2022_12_30, "tang-du", (0.055, 0.08), {"rates.model": "extended-cir"}),
        (TREASURY_2022_12_30, "tang-du", (0.055, 0.08), {"rates.mean_reversion": 0.3}),
        (TREASURY_2022_12_30, "tang-du", (0.055, 0.08), {"rates.volatility": 0}),
        # At the floor under the refinancing rate.
        (TREASURY_2021_12_31, "tang-du", (0.009, 0.016), {}),
        (TREASURY_2021_12_31, "richard-roll", (0.0, 0.003), {}),
        # At lock-in's corner, on the steep part of the curve, and far into the money.
        (TREASURY_2022_12_30, "turnover-refi", (0.055, 0.061), {"rates.model": "extended-cir"}),
        (TREASURY_2022_12_30, "turnover-refi", (0.062, 0.068), {}),
        (TREASURY_2022_12_30, "turnover-refi", (0.1, 0.105), {"prepayment.speed": 1.3}),
    ],
)
def test_interpolation_stays_within_its_stated_bound(
    tmp_path, caplog, curve, prepayment, wacs, rates
):
    rows = loans(400, [0, 29, 30, 45, 200], wacs, prepayment=prepayment)
    if prepayment == "turnover-refi":  # burnout sets every age apart
        rows = loans(900, [0, 5] * 20 + [*range(12, 340)], wacs, prepayment=prepayment)
    risk = {
        "risk.shocks": ["-400", "+200"],
        "risk.key_rates": ["2y", "10y"],
        "simulation.paths": 256,
    }
    settings = curve_settings(tmp_path, curve) | risk | rates
    exact = almplan.load(rows, settings | {"simulation.exact": True})
    expected = valuation_of(exact)
    assert "interpolated" not in caplog.text
    ours = valuation_of(almplan.load(rows, settings))
    assert caplog.text.count("interpolated") == 1

    def apart(family, name):
        return np.abs(getattr(ours, family)[name] - getattr(expected, family)[name]).max()

    assert 0 < apart("details", "price") < 0.001
    assert apart("details", "option_free_price") < 0.001
    assert apart("details", "duration") < 0.001
    assert apart("details", "convexity") < 1
    assert 100 * max(apart("value_change", shock) for shock in ("-400", "+200")) < 0.005
    assert apart("key_rate_duration", "10y") < 0.001
    assert apart("income_change", "+200") < 1e-6


@pytest.mark.parametrize(
    ("terms", "settings"),
    [
        ({"type": "arm", "first_reset": "2023-06-30", "margin": 0.02}, {}),
        ({}, {"prepayment.richard-roll.burnout": True}),
        ({}, {"prepayment.richard-roll.steepness": 30}),
        ({"prepayment": "turnover-refi"}, {"prepayment.speed": 2}),
        ({"prepayment": "turnover-refi"}, {"prepayment.turnover-refi.lock_in": 100}),
        ({"prepayment": "turnover-refi"}, {"rates.volatility": 0}),
        ({"prepayment": "turnover-refi", "wac": 0.0101, "rate": 0.01}, {}),
    ],
)
def test_loans_that_do_not_suit_it_are_never_interpolated(terms, settings):
    rows = loans(250, [60], (0.05, 0.051), **terms)
    settings = (
        settings
        | NO_SHOCKS
        | {"as_of": "2022-12-30", "market.flat_rate": 0.04, "simulation.paths": 32}
    )
    usual, exact = (
        valuation_of(almplan.load(rows, settings | {"simulation.exact": each}))
        for each in (False, True)
    )
    np.testing.assert_array_equal(usual.duration_exposure, exact.duration_exposure)


def test_identical_terms_are_valued_once_and_every_row_is_reported(monkeypatch, caplog):
    sizes, original = [], blocks.unit_figures
    monkeypatch.setattr(
        blocks,
        "unit_figures",
        lambda projector, shocks: (
            sizes.append(len(projector.pricer.rows)) or original(projector, shocks)
        ),
    )
    terms = {"rate": 0.05, "maturity": "5y"}
    rows = [
        position(f"B{at}", "bullet", balance=at + 1, price=[99, 55][at % 2], **terms)
        for at in range(20)
    ]
    table = almplan.risk(bank(rows, {"market.flat_rate": 0.05})).positions
    assert sizes == [2]
    np.testing.assert_allclose(
        table["value"], [(at + 1) * [0.99, 0.55][at % 2] for at in range(20)]
    )
    assert "B1, B3, B5, B7, B9 and 5 more: the price implies" in caplog.text

    with pytest.raises(almplan.InputError) as refused:
        almplan.risk(bank([row | {"price": 900} for row in rows], {"market.flat_rate": 0.05}))
    assert [(each.id, each.row) for each in refused.value.problems] == [
        (f"B{at}", at + 1) for at in range(20)
    ]


def test_memory_does_not_grow_with_positions_times_months(monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK_ROWS", 100)
    monkeypatch.setenv("ALMPLAN_THREADS", "1")  # each thread holds a block
    settings = NO_SHOCKS | {"as_of": "2022-12-30", "market.flat_rate": 0.04}
    peaks = []
    for count in (500, 2500):
        scenario = almplan.load(
            loans(count, [0], (0.03, 0.07), prepayment="150 psa", maturity="360m"), settings
        )
        tracemalloc.start()
        valuation_of(scenario)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 2000 * 360 * 8  # one number for each month of the extra loans


def test_the_terminal_shows_a_summary():
    settings = {"as_of": "2022-12-30", "market.flat_rate": 0.04}
    rows = loans(1500, [0], (0.03, 0.07), prepayment="150 psa", max_decrease="all")
    scenario = almplan.load(pd.concat([rows, pd.DataFrame([position("C", "cash")])]), settings)
    for result in (almplan.risk(scenario), almplan.compare(scenario)):
        assert len(result.to_text().splitlines()) < 300
