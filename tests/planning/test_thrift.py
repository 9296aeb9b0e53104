import pandas as pd
import pytest

import almplan


@pytest.fixture(scope="module")
def comparison():
    return almplan.compare("thrift")


def test_the_rows_tie_to_the_call_report(comparison):
    plan = comparison.plans["duration-gap"]
    rows = almplan.load("thrift").positions.set_index("id")
    assert 25 <= len(rows) <= 50
    assert plan.before["book_assets"] == pytest.approx(2_170_062, abs=0.5)
    assert rows["balance"][rows["side"] == "liability"].sum() == pytest.approx(1_942_399, abs=0.5)
    held = plan.positions[plan.positions.index.str.startswith("HTM")]
    assert (held["balance"].sum(), held["value"].sum()) == pytest.approx(
        (717_773, 591_084), abs=0.5
    )


def test_both_models_bring_the_gap_within_its_target(comparison):
    for plan in comparison.plans.values():
        goal = plan.goals.loc["duration"]
        assert goal["value"] == pytest.approx(goal["target"])
        assert goal["target"] / plan.before["assets"] <= plan.before["duration_gap"] - 0.5


def test_the_summary_says_what_convexity_bought_and_what_it_cost(comparison):
    duration, convexity = comparison.plans.values()
    price = duration.after["value_added"] - convexity.after["value_added"]
    gains = (convexity.ladder - duration.ladder)["full_revaluation"][[-400, 400]]
    assert min(price, *gains) > 0
    assert f"{price:,.0f} less value added" in comparison.summary
    assert f"{gains[-400]:,.0f} higher at -400 bp" in comparison.summary
    start = duration.after["equity"] - convexity.after["equity"]
    assert "more convexity exposure (money times years squared)" in comparison.summary
    assert f"starts with {start:,.0f} less equity at market value. Counting" in comparison.summary
    assert f"by up to {gains[-400] - start:,.0f}" in comparison.summary


def test_another_seed_moves_under_a_tenth_of_the_trades(comparison):
    other = almplan.compare(almplan.load("thrift", {"simulation.seed": 7})).trades
    moved = comparison.trades.sub(other, fill_value=0).abs().sum()
    assert (
        moved
        < 0.1 * pd.concat([comparison.trades.abs().sum(), other.abs().sum()], axis=1).min(axis=1)
    ).all()


def test_the_report_fits_80_columns(comparison):
    assert max(map(len, comparison.to_text().splitlines())) <= 80
