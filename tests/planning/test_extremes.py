"""Amounts, bounds and targets far from the size of the book."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from banks import bank, given, position

import almplan
from almplan.planning.compiled import CompiledProgram


def bought(scenario, model="max-income", **options):
    return almplan.plan(scenario, model, **options).trades["increase"].to_dict()


def loan_and_debt(cash=100, debt=1e99):
    return [
        position("CASH", "cash", balance=cash, rate=0.01),
        given("LOAN", duration=2, max_increase=1e99),
        given("DEBT", "liability", rate=0.03, duration=1, max_increase=debt),
    ]


@pytest.mark.parametrize("least", [0, 1e6])
@pytest.mark.parametrize("lot", [0.01, 1, 10])
def test_a_tiny_lot_blocks_nothing(lot, least):
    bond = given("BOND", max_increase=1e9, min_increase=least, lot=lot)
    assert bought(bank([position("CASH", "cash", balance=2e9, rate=0.01), bond])) == {"BOND": 1e9}


@pytest.mark.parametrize("cost", [0, 0.0002])
def test_a_swap_at_the_money_may_be_the_only_trade(cost):
    swap = position("SWAP", "payer_swap", balance=0, maturity="5y", max_increase=50, cost=cost)
    settings = {"market.flat_rate": 0.04, "goals.duration.target": -1}
    scenario = bank([position("CASH", "cash"), swap], settings | {"goals.duration.per": "assets"})
    assert bought(scenario, "convexity-gap") == {"SWAP": pytest.approx(24.526, abs=5e-4)}


def test_bounds_above_1e18_are_unlimited():
    plan = almplan.plan(bank(loan_and_debt()), "max-income")
    assert (plan.status, plan.uncapped) == ("unbounded", ["LOAN", "DEBT"])


def test_a_plan_that_needs_more_than_1e18_is_unbounded():
    limits = {"trading": {"measure": "turnover", "max": 1e99}}
    plan = almplan.plan(bank(loan_and_debt(), limits=limits), "max-income")
    assert (plan.status, plan.uncapped) == ("unbounded", ["LOAN", "DEBT"])
    assert "more than 1e18" in plan.to_dict()["message"]


@pytest.mark.parametrize("target", [1e18, 1e99])
def test_a_target_beyond_reach_asks_for_the_most(target):
    scenario = bank(loan_and_debt(debt=50), {"goals.profit.target": target})
    assert bought(scenario) == pytest.approx({"LOAN": 150, "DEBT": 50}, rel=1e-13)


def test_an_empty_book_balances():
    assert bought(bank(loan_and_debt(cash=0, debt=50))) == {"LOAN": 50, "DEBT": 50}


def test_unbounded_with_a_later_priority_exits_3(run):
    rows = [
        position("CASH", "cash", balance=3e6, rate=0.02),
        given("BONDS", balance=2e7, rate=0, duration=9),
        given("LOANS", balance=300, rate=0.03, duration=3, max_increase=6e6),
        given("FUNDS", "liability", 4e6, 0, 2, max_increase="unlimited"),
        given("DEPOSITS", "liability", 1000, 0, 5, max_decrease=200, reservable=True),
    ]
    pd.DataFrame(rows).to_csv("bank.csv", index=False)
    goal = {"measure": "eve_change", "shock": "-100", "target": -0.1, "penalize": "under"}
    settings = [f"--set=goals.equity.{key}={value}" for key, value in goal.items()]
    settings += ["--set=goals.equity.priority=3", "--set=plan.reserve_ratio=0.03"]
    outcome = run("plan", "bank.csv", "--model", "max-income", "--json", *settings)
    assert (outcome.status, outcome.json["uncapped"]) == (3, ["FUNDS"])


@pytest.mark.parametrize("weight", [1e6, 1e12, 1e15])
def test_a_limit_is_met_by_a_weight_that_is_faint_beside_another(weight):
    rows = [
        position("C", "cash", w=0),
        given("A", rate=-0.01, max_increase=50, w=1),
        given("B", rate=-0.01, max_increase=50, w=weight, lot=1),
    ]
    limits = {"band": {"measure": "weighted", "column": "w", "min": 9, "max": 30}}
    assert bought(bank(rows, limits=limits)) == {"A": pytest.approx(9, rel=1e-13)}


@pytest.mark.parametrize(
    ("limit", "cure"),
    [
        # The most profit is 150 × (1.05^¼ − 1) − 50 × (1.03^¼ − 1) = 1.469981...
        ({"measure": "profit", "min": 1e99}, 1.46998),
        ({"measure": "profit", "min": 1e15}, 1.46998),
        ({"measure": "turnover", "max": -1e99}, 0),
        ({"measure": "balance", "of": "LOAN", "per": "assets", "min": 1e6}, 1),
    ],
)
def test_the_printed_cure_of_a_huge_limit_cures(limit, cure):
    rows = loan_and_debt(debt=50)
    message = almplan.plan(bank(rows, limits={"x": limit}), "max-income").to_dict()["message"]
    ((key, printed),) = re.findall(r"(limits\.x\.m\w+) to (\S+)\.$", message)
    assert float(printed) == cure
    cured = bank(rows, {key: float(printed)}, limits={"x": limit})
    assert almplan.plan(cured, "max-income").status == "optimal"


@pytest.mark.parametrize("unit", [1e-6, 1, 1e12])
@pytest.mark.parametrize("cash", [100 / 3, 50, 99.9999999])
def test_the_printed_cure_of_a_bound_cures(unit, cash):
    forced = given("A", min_increase=100 * unit, max_increase=100 * unit)
    rows = [position("C", "cash", balance=cash * unit), forced]
    message = almplan.plan(bank(rows)).to_dict()["message"]
    ((key, printed),) = re.findall(r"set (\S+) to (\S+)\.$", message)
    assert float(printed) == pytest.approx(cash * unit, rel=1e-5)
    assert almplan.plan(bank(rows, {key: float(printed)})).status == "optimal"


def test_a_cure_that_is_a_small_difference_of_large_amounts_cures():
    rows = [
        position("C", "cash", balance=626_227),
        given("D", "liability", 5_002_876_223, max_decrease="all", reservable=True, price=106.1),
        given("A", balance=8_757_382_906, price=96.02, min_increase=2.5e11, max_increase=1e99),
    ]
    ((key, cure),) = almplan.plan(bank(rows)).conflicts[["key", "relaxed_to"]].to_numpy()
    assert cure == pytest.approx(626_227 / 0.9602)
    assert almplan.plan(bank(rows, {key: cure})).status == "optimal"


@pytest.mark.parametrize(
    "extreme",
    [
        {},
        {"positions.LOAN.max_increase": 1e17},
        {"positions.IDLE.balance": 1e18},
        {"goals.profit.target": 1e99},
        {"limits.wide.measure": "turnover", "limits.wide.max": 1e99},
    ],
)
@pytest.mark.parametrize("fault", ["does not balance", "cap does not hold"])
def test_no_input_loosens_the_audit(monkeypatch, extreme, fault):
    def spoiled(compiled, values, in_lots):
        trades = honest(compiled, values, in_lots)
        extra = np.array([0, 1, fault != "does not balance", 0]) * 1e-9
        return replace(trades, increase=trades.increase + extra)

    honest = CompiledProgram.trades_at
    rows = [*loan_and_debt(cash=0, debt=50), given("IDLE")]
    limits = {"cap": {"measure": "balance", "of": "DEBT", "max": 40}}
    scenario = bank(rows, extreme, limits=limits)
    assert bought(scenario) == pytest.approx({"LOAN": 40, "DEBT": 40}, rel=1e-13)
    monkeypatch.setattr(CompiledProgram, "trades_at", spoiled)
    with pytest.raises(almplan.SolverError, match=fault):
        almplan.plan(scenario, "max-income")


def test_a_hook_may_write_a_bound_that_is_infinite():
    def hook(model):
        model.spare = pyo.Var(bounds=(-np.inf, np.inf))
        model.scaling_factor[model.spare] = 1e-9
        model.no_cap = pyo.Constraint(expr=model.increase["LOAN"] <= np.inf)
        model.no_floor = pyo.Constraint(expr=model.increase["LOAN"] >= -np.inf)
        model.cap = pyo.Constraint(expr=(-np.inf, model.increase["LOAN"], 120))

    assert bought(bank(loan_and_debt(debt=50)), hook=hook) == pytest.approx(
        {"LOAN": 120, "DEBT": 20}
    )


@pytest.mark.parametrize(
    "key",
    [
        *("goals.profit.target", "goals.profit.weight", "limits.wholesale.max"),
        *("plan.convexity_offset", "risk.tier1"),
    ],
)
def test_a_number_too_large_to_plan_with_is_refused_by_its_key(run, key):
    outcome = run("plan", "wang-zhang-table4", "--set", f"{key}=1e101")
    assert (outcome.status, key in outcome.err, "too large" in outcome.err) == (2, True, True)


def test_so_is_one_too_small(run):
    outcome = run("plan", "wang-zhang-table4", "--set", "goals.duration.target=5e-324")
    assert (outcome.status, "goals.duration.target" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    "settings",
    [
        ["goals.duration.weight=1e100", "goals.duration.target=1e100"],
        ["goals.profit.weight=1e-100", "goals.duration.target=1e-100"],
        ["plan.convexity_offset=-1e100"],
        ["positions.C.balance=1e18", "positions.S.balance=1e-300", "positions.S.max_decrease=all"],
        ["positions.MMI.lot=1e-18", "positions.MMI.max_increase=1e308"],
        ["positions.S.min_trade=1e-18", "positions.MMI.min_trade=1e18"],
    ],
)
def test_extreme_numbers_that_are_accepted_raise_no_numpy_warning(run, settings):
    """Any RuntimeWarning is an error in these tests, so it would exit 1."""
    outcome = run("plan", "wang-zhang-table4", *(f"--set={each}" for each in settings))
    assert (outcome.status, "Error" in outcome.err) == (0, False)
