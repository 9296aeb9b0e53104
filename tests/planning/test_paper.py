"""Wang and Zhang's Tables 4 and 5, against a separate exact solution of their program."""

import pytest

import almplan


def near(value):
    return pytest.approx(value, rel=1e-5, abs=1e-6)


def net_trades(plan):
    return (plan.trades["increase"] - plan.trades["decrease"]).to_dict()


def rounded_factors(name):
    """The paper rounded each quarterly growth factor to four places."""
    rates = {"MMI": 0.04, "S": 0.05, "L": 0.1, "MBS": 0.0535, "D": 0.03, "MMB": 0.04}
    carries = {
        f"positions.{id}.carry": round((1 + rate) ** 0.25, 4) ** 4 - 1 for id, rate in rates.items()
    }
    return almplan.load(name, carries)


@pytest.mark.parametrize("model", ["duration-gap", "convexity-gap"])
def test_table_4(model):
    plan = almplan.plan("wang-zhang-table4", model)
    assert net_trades(plan) == near({"MMI": 383.0654, "S": -250, "L": 40, "MBS": -130, "D": 50})
    assert list(plan.positions["horizon_value"][["C", "D", "L"]]) == near(
        [126.9346, 1057.7879, 655.4328]
    )
    assert plan.after["profit"] == near(11.4193)
    assert plan.after["duration_exposure"] == near(272.5)
    assert plan.after["convexity_exposure"] == near(224.0925)
    assert plan.goals.loc["profit", "under"] == near(1000 - 11.4193)


def test_table_4_with_rounded_factors():
    plan = almplan.plan(rounded_factors("wang-zhang-table4"))
    figures = [plan.after[name] for name in ("profit", "duration_exposure", "convexity_exposure")]
    assert [net_trades(plan)["MMI"], *figures] == pytest.approx(
        [383.0676, 11.4464, 272.4991, 224.0862], abs=1e-4
    )


def test_table_5():
    comparison = almplan.compare("wang-zhang-table5")
    plan = comparison.plans["convexity-gap"]
    assert net_trades(plan) == near(
        {"S": 270_706.21, "L": 50, "MBS": -130, "D": 267_519.81, "MMB": 35_447.78}
    )
    assert plan.after["convexity_exposure"] == near(-3171.03)
    assert comparison.plans["duration-gap"].after["convexity_exposure"] == near(-30_248.68)
    for each in comparison.plans.values():
        assert (each.after["profit"], each.after["duration_exposure"]) == near((1000, 0))
    assert comparison.convexity_range == near((-367_736, -3171.03))
    assert comparison.summary.startswith("The plans differ")


def test_table_5_with_rounded_factors():
    trades = net_trades(almplan.plan(rounded_factors("wang-zhang-table5")))
    assert [trades[name] for name in ("S", "D", "MMB")] == near([267_865.27, 264_731.28, 35_057.71])


@pytest.mark.parametrize(("weight", "deposits"), [(1, 443.69), (0.3, 267_519.81)])
def test_table_5_by_weights_alone(weight, deposits):
    overrides = {"goals.convexity.priority": 1, "goals.convexity.weight": weight}
    plan = almplan.plan(almplan.load("wang-zhang-table5", overrides))
    assert net_trades(plan)["D"] == pytest.approx(deposits, rel=1e-5, abs=0.005)


def test_with_idle_cash_the_range_has_no_lower_end():
    comparison = almplan.compare(almplan.load("wang-zhang-table5", {"plan.excess_cash": True}))
    assert comparison.to_dict()["convexity_range"] == [None, near(-3171.03)]


def test_table_4s_plans_are_called_the_same():
    assert almplan.compare("wang-zhang-table4").summary.startswith("The plans are the same")


def test_the_simulated_pool_counts_convexity_only_while_it_is_held():
    plan = almplan.plan("wang-zhang-simulated")
    assert plan.positions.loc["MBS", "convexity"] < -300
    assert plan.before["convexity_exposure"] < -15_000
    assert plan.positions.loc["MBS", "balance"] == 0
    assert plan.after["convexity_exposure"] == near(224.0925 + 425)
