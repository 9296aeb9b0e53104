"""Points that differ in one bound or target, most of which never reach the solver."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from banks import bank, given, position, random_positions

import almplan
from almplan.planning import between
from almplan.planning.compiled import CompiledProgram
from almplan.sweeps.warm import FIGURES, WarmPlanner

LIMITS = {
    "share": {"measure": "balance", "of": "P0", "per": "assets", "max": 0.9},
    "loans": {"measure": "balance", "of": "loans", "min": 0, "max": 5000},
    "loss": {"measure": "eve_change", "per": "assets", "min": -1},
    "tail": {"measure": "tail_loss", "share": 0.5, "max": 1000},
}
SHOCKS = {"risk.shocks": ["-200", "+100", "+200"]}
LINES = {
    "positions.P1.max_increase": (0, 400),
    "positions.P0.min_increase": (0, 160),
    "positions.P0.max_decrease": (0, 20),
    "limits.share.max": (-0.05, 0.9),
    "limits.loans.min": (0, 1200),
    "limits.loans.max": (-10, 900),
    "limits.loss.min": (-0.15, 0.03),
    "limits.tail.max": (-10, 90),
    "plan.reserve_ratio": (0, 1),
    "goals.duration.target": (-6, 6),
}


def random_bank(seed, unit=1.0):
    """Odd seeds have priorities, and every third must hold exactly its reserve."""
    settings = {"goals.duration.per": "assets", "goals.duration.priority": 1 - seed % 2}
    settings |= {"plan.excess_cash": seed % 3 > 0, "plan.reserve_ratio": 0.1}
    return bank(random_positions(seed, unit), SHOCKS | settings, limits=LIMITS)


@pytest.fixture
def solves(monkeypatch):
    calls, solve = [], CompiledProgram.solve
    monkeypatch.setattr(
        CompiledProgram, "solve", lambda *each, **named: calls.append(1) or solve(*each, **named)
    )
    return calls


def net_trades(row):
    return {trade["id"]: trade["increase"] - trade["decrease"] for trade in row["trades"]}


def assert_fresh(scenario, key, rows, **options):
    for row in rows.to_dict("records"):
        fresh = almplan.plan(almplan.load(scenario, {key: row[key]}), **options)
        assert row["status"] == fresh.status
        if fresh.status == "optimal":
            net = (fresh.trades["increase"] - fresh.trades["decrease"]).to_dict()
            assert net_trades(row) == pytest.approx(net, abs=1e-8)
            assert row["profit"] == pytest.approx(fresh.after["profit"], abs=1e-8)


@pytest.mark.parametrize(("seed", "key"), list(enumerate(LINES)))
def test_a_line_equals_solving_every_point_with_a_fraction_of_the_solves(
    seed, key, solves, monkeypatch
):
    scenario = random_bank(seed)
    values = np.random.default_rng(seed).permutation(np.linspace(*LINES[key], 120))
    rows = almplan.sweep(scenario, {key: values})
    assert len(solves) < 60
    monkeypatch.setattr(WarmPlanner, "rows_between", lambda *_: {})
    solved = almplan.sweep(scenario, {key: values})
    columns = [key, "status", *FIGURES, "message"]
    pd.testing.assert_frame_equal(rows[columns], solved[columns], rtol=1e-10, atol=1e-8)
    assert_fresh(scenario, key, rows[rows["message"] == ""][:3])


def two_loans(**terms):
    rows = [
        position("C", "cash", balance=100, rate=0.0),
        given("A", rate=0.08, max_increase=60, **terms),
        given("B", rate=0.04, max_increase=70),
    ]
    limits = {"mix": {"measure": "balance", "of": "A", "per": "B", "max": 100}}
    return bank(rows, {"plan.model": "max-income"}, limits=limits)


def test_a_binding_ratio_is_followed_along_its_curve(solves):
    """All 100 is lent, so A = r·B makes A = 100 r / (1 + r), between 70 of B and 60 of A."""
    ratios = np.linspace(0.1, 3, 300)
    rows = almplan.sweep(two_loans(), {"limits.mix.max": ratios}).to_dict("records")
    expected = np.minimum(np.minimum(70 * ratios, 100 * ratios / (1 + ratios)), 60)
    assert [net_trades(row)["A"] for row in rows] == pytest.approx(expected, rel=1e-12)
    assert len(solves) < 25


def test_values_that_are_vast_repeated_or_words_keep_their_own_plans():
    values = [*range(0, 130, 10), 50, 50, 1e17, 1e18, "unlimited"]
    rows = almplan.sweep(two_loans(), {"positions.A.max_increase": values}).to_dict("records")
    expected = [min(float(str(each).replace("unlimited", "inf")), 10_000 / 101) for each in values]
    assert [net_trades(row).get("A", 0) for row in rows] == pytest.approx(expected, rel=1e-12)


def test_lots_are_not_drawn_as_a_line():
    caps = np.arange(1, 28, 2)
    rows = almplan.sweep(two_loans(lot=5), {"positions.A.max_increase": caps}).to_dict("records")
    assert [net_trades(row).get("A", 0) for row in rows] == list(caps // 5 * 5)


def test_a_hook_sees_every_point():
    def square(model):
        model.own = pyo.Constraint(expr=model.increase["B"] <= model.increase["A"].ub ** 2)

    caps = np.linspace(1, 8, 15)
    rows = almplan.sweep(two_loans(), {"positions.A.max_increase": caps}, hook=square)
    assert [net_trades(row)["B"] for row in rows.to_dict("records")] == pytest.approx(caps**2)


def test_a_plan_between_two_others_is_audited_and_else_solved(monkeypatch, solves):
    """With the solver's own check blinded, only the audit stands between a wrong plan and a row."""
    monkeypatch.setattr(between, "misses_any", lambda rows, *_: np.zeros(len(rows), dtype=bool))
    monkeypatch.setattr(between._Line, "_shares", lambda _, values: np.ones(len(values)))
    ratios = np.linspace(0.5, 1.4, 20)
    rows = almplan.sweep(two_loans(), {"limits.mix.max": ratios}).to_dict("records")
    assert [net_trades(row)["A"] for row in rows] == pytest.approx(100 * ratios / (1 + ratios))
    assert len(solves) == 20


def test_a_line_that_is_stopped_is_completed(run, monkeypatch):
    command = ["sweep", "wang-zhang-table4", "--vary", "positions.D.max_increase=0:900:60"]
    run(*command, "--out", "whole.csv")
    with monkeypatch.context() as patch:
        done, rows_between = [], WarmPlanner.rows_between

        def stop_after_some(*arguments):
            if done:
                raise KeyboardInterrupt
            done.extend(found := rows_between(*arguments))
            return found

        patch.setattr(WarmPlanner, "rows_between", stop_after_some)
        assert run(*command, "--out", "part.csv").status == 130
    assert len(done) < len(pd.read_csv("part.csv")) < 60
    assert run(*command, "--out", "part.csv", "--resume").status == 0
    whole, resumed = (pd.read_csv(name) for name in ("whole.csv", "part.csv"))
    pd.testing.assert_frame_equal(resumed.drop(columns="trades"), whole.drop(columns="trades"))
