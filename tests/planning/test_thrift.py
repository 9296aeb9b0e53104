import pytest

import almplan


@pytest.fixture(scope="module")
def comparison():
    return almplan.compare("thrift")


def test_the_rows_tie_to_the_call_report():
    rows = almplan.risk("thrift").positions
    assert 25 <= len(rows) <= 50
    carried = rows["balance"].where(rows.index != "AFS", rows["value"]).groupby(rows["side"]).sum()
    assert carried.to_dict() == pytest.approx({"asset": 2_170_062, "liability": 1_942_399}, abs=0.5)
    held = rows[rows.index.str.startswith("HTM")]
    assert (held["balance"].sum(), held["value"].sum()) == pytest.approx(
        (717_773, 591_084), abs=0.5
    )


def test_both_models_take_half_a_year_off_the_gap(comparison):
    for plan in comparison.plans.values():
        goal = plan.goals.loc["duration"]
        assert goal["value"] == pytest.approx(goal["target"])
        assert goal["target"] / plan.before["assets"] <= plan.before["duration_gap"] - 0.5


def test_the_convexity_plan_gives_up_carry_on_new_mortgages(comparison):
    duration, convexity = comparison.plans.values()
    assert convexity.after["profit"] < duration.after["profit"]
    assert (convexity.ladder - duration.ladder)["full_revaluation"][[-400, 400]].min() > 0
    new_mortgages = comparison.trades.loc[["POOL-30", "NEW-30"]]
    assert (new_mortgages["convexity-gap"] < new_mortgages["duration-gap"]).all()
    assert "POOL-30" in comparison.summary


def test_the_report_fits_80_columns(comparison):
    assert max(map(len, comparison.to_text().splitlines())) <= 80
