"""`min_trade`, and the sale of a whole holding. Random banks are in test_any_size.py."""

import itertools
from dataclasses import replace

import highspy
import numpy as np
import pandas as pd
import pytest
from banks import bank, given, position

import almplan
from almplan.planning.compiled import CompiledProgram
from almplan.planning.solving import whole

CASH = position("C", "cash", rate=0.03)


def changes(rows, settings=None, **tables):
    trades = almplan.plan(bank(rows, settings, **tables), "max-income").trades
    return (trades["increase"] - trades["decrease"]).to_dict()


def two_bonds(**other):
    better = given("BETTER", rate=0.06, max_increase=70)
    return [CASH, better, given("OTHER", rate=0.055, **{"max_increase": 100} | other)]


def poor_bond(**terms):
    return given("B", **{"balance": 237, "rate": 0.02, "max_decrease": "all"} | terms)


def band(low, high):
    return {"band": {"measure": "balance", "of": "B", "min": low, "max": high}}


@pytest.mark.parametrize("most", [100, 1e17, 1e99, "unlimited"])
@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"min_trade": 30}, {"BETTER": 70, "OTHER": 30}),
        ({"min_trade": 50}, {"BETTER": 50, "OTHER": 50}),
        ({"min_trade": 50, "lot": 20}, {"BETTER": 40, "OTHER": 60}),
        ({"min_trade": 101}, {"BETTER": 70}),
        ({"min_trade": 0}, {"BETTER": 70, "OTHER": 30}),
    ],
)
def test_a_trade_is_nothing_or_at_least_its_minimum(most, terms, expected):
    assert changes(two_bonds(max_increase=most, **terms)) == pytest.approx(expected, rel=1e-13)


def test_a_minimum_caps_nothing():
    bond = given("B", max_increase="unlimited", min_trade=1e-3)
    assert changes([CASH | {"balance": 1e15}, bond]) == {"B": pytest.approx(1e15, rel=1e-13)}
    funds = given("F", "liability", rate=0.01, max_increase="unlimited", min_trade=5)
    assert almplan.plan(bank([CASH, bond, funds]), "max-income").uncapped == ["B", "F"]


def test_a_trade_that_must_be_made_is_of_the_minimum():
    assert changes([CASH, poor_bond(min_increase=10, max_increase=90, min_trade=40)]) == {"B": 40}


@pytest.mark.parametrize(
    ("terms", "sold"),
    [
        ({"lot": 100}, 237),
        ({"lot": 1000}, 237),
        ({"min_trade": 500}, 237),
        ({"min_trade": 500, "lot": 100, "max_decrease": 237}, 237),
        ({"lot": 100, "max_decrease": 236}, 200),
        ({"min_trade": 500, "max_decrease": 236}, 0),
    ],
)
def test_a_whole_holding_may_be_sold_where_max_decrease_reaches_it(terms, sold):
    assert -changes([CASH, poor_bond(**terms)]).get("B", 0) == sold


@pytest.mark.parametrize("most", [1000, "unlimited"])
@pytest.mark.parametrize(("terms", "least"), [({"min_trade": 50}, 227), ({"lot": 100}, 200)])
def test_buying_back_does_not_get_round_a_rule(most, terms, least):
    rows = [CASH, poor_bond(max_increase=most, **terms)]
    assert changes(rows, limits=band(least, 1e3)) == {}
    assert almplan.plan(bank(rows, limits=band(least, 230))).status == "infeasible"


def test_a_row_that_must_be_sold_cannot_make_the_problem_unbounded():
    bond = given("B", balance=237, max_increase="unlimited", max_decrease="all", min_trade=5)
    rows = [CASH | {"rate": 0}, bond | {"book_price": 90}]
    rows.append(given("F", "liability", rate=0.01, max_increase="unlimited"))
    gains = {"gains": {"measure": "realized_loss", "max": -1}}  # a sale of 10
    assert changes(rows, limits=gains) == {"B": pytest.approx(-10)}


@pytest.mark.parametrize("short_search", [300, 0])
@pytest.mark.parametrize("seed", range(12))
def test_small_banks_agree_with_enumeration(monkeypatch, seed, short_search):
    """With whole amounts at par, some best plan is whole, so every one can be tried."""
    monkeypatch.setattr(whole, "_SHORT_SEARCH", short_search)
    rng = np.random.default_rng(seed)
    cash, rates, rows, allowed = int(rng.integers(0, 15)), rng.uniform(0, 0.07, 4), [], []
    for at in range(4):
        held, least, lot = (int(each) for each in rng.integers([0, 0, 1], [12, 9, 5]))
        terms = {"min_trade": least, "lot": lot * (lot > 1), "max_increase": "unlimited"}
        rows.append(given(f"P{at}", balance=held, rate=rates[at], max_decrease="all", **terms))
        sizes = [each for each in range(-held, 21) if each % lot == 0 and abs(each) >= least]
        allowed.append({0, -held, *sizes})
    plans = np.array(list(itertools.product(*allowed)))
    plans = plans[(plans.sum(axis=1) <= cash) & (np.abs(plans).sum(axis=1) <= 20)]
    margins = (1 + rates) ** 0.25 - 1.03**0.25
    found = changes(
        [CASH | {"balance": cash}, *rows], limits={"t": {"measure": "turnover", "max": 20}}
    )
    ours = [found.get(row["id"], 0) for row in rows]
    # Halves are possible where a purchase and a sale share what turnover is left.
    assert margins @ ours >= (plans @ margins).max() - 1e-12
    assert sum(ours) <= cash + 1e-12
    for change, row, sizes in zip(ours, rows, allowed, strict=True):
        assert change in sizes or (not row["lot"] and abs(change) >= row["min_trade"])


def test_a_diagnosis_takes_the_minimum_as_given():
    rows = [CASH, given("B", max_increase=45, min_trade=50)]
    conflicts = almplan.plan(bank(rows, limits=band(40, 1e3))).conflicts
    assert conflicts["relaxed_to"].to_dict() == pytest.approx(
        {"band": 40, "positions.B.max_increase": 50}
    )


def test_a_cap_a_hair_above_the_minimum_passes_the_audit():
    bond = given("B", price=106.4, duration=0.128, max_increase=7.0000000000007, min_trade=7)
    assert changes([CASH, bond]) == {"B": pytest.approx(7, rel=1e-12)}


def test_a_cure_may_be_to_allow_the_whole_sale():
    rows = [CASH, poor_bond(balance=237.1, lot=100, max_decrease=230.3)]
    conflicts = almplan.plan(bank(rows, limits=band(0, 10))).conflicts
    key, cure = conflicts.query("relax_by > 0")[["key", "relaxed_to"]].squeeze()
    assert (key, cure) == ("positions.B.max_decrease", 237.1)
    assert changes(rows, {key: cure}, limits=band(0, 10)) == {"B": -237.1}


@pytest.mark.parametrize("cap", [1, 20, 1000, 2000])
def test_a_shadow_price_sees_no_cap_that_a_minimum_made(cap):
    rows = [CASH | {"balance": 1e4}, given("B", max_increase="unlimited", min_trade=1)]
    plan = almplan.plan(bank(rows, limits=band(0, cap)), "max-income")
    assert plan.limits.loc["band", "shadow_price"] == pytest.approx(1.05**0.25 - 1.03**0.25)


@pytest.mark.parametrize(
    ("rows", "key", "values", "expected"),
    [
        (two_bonds(), "OTHER.min_trade", [0, 50, 80, 101], [30, 50, 80, 0]),
        (two_bonds(min_trade=0.01), "OTHER.max_increase", [5, 20, 0.001, 1e9], [5, 20, 0, 30]),
        (
            [CASH, poor_bond(lot=100)],
            "B.max_decrease",
            [236, "all", 150, 237],
            [200, 237, 100, 237],
        ),
        ([CASH, poor_bond(lot=100)], "B.balance", [200, 237, 251], [200, 237, 251]),
        ([CASH, poor_bond(min_trade=300)], "B.balance", [400, 237, 251], [400, 237, 251]),
    ],
)
def test_each_point_of_a_sweep_has_its_own_rules(rows, key, values, expected):
    swept = almplan.sweep(bank(rows), {f"positions.{key}": values}, "max-income")
    sizes = [
        sum(each["increase"] + each["decrease"] for each in trades if each["id"] == rows[-1]["id"])
        for trades in swept["trades"]
    ]
    assert sizes == pytest.approx(expected)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(
    ("terms", "least", "left"),
    [
        ({"min_trade": 50}, 227, 237),
        ({"min_trade": 50}, 180, 180),
        ({"lot": 100}, 200, 237),
        ({"lot": 100}, 0, 0),
    ],
)
def test_an_exported_model_keeps_the_rules(tmp_path, suffix, terms, least, left):
    scenario = bank([CASH, poor_bond(max_increase=1000, **terms)], limits=band(least, 1e3))
    almplan.export(scenario, path := tmp_path / f"model.{suffix}", "max-income")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    assert 237 + values["increase(B)"] - values["decrease(B)"] == pytest.approx(left, abs=1e-6)


@pytest.mark.parametrize(("suffix", "words"), [("lp", "S1::"), ("mps", "\n S1 ")])
def test_an_export_names_the_rows_that_need_an_sos_set(tmp_path, caplog, suffix, words):
    rows = [CASH, poor_bond(max_increase="unlimited", min_trade=50)]
    rows.append(poor_bond(max_increase=100, min_trade=50) | {"id": "BOUNDED"})
    almplan.export(bank(rows), path := tmp_path / f"model.{suffix}")
    assert path.read_text().count(words) == 1
    assert "id B: the file needs an SOS set" in caplog.text


FAULTS = [
    ({"min_trade": 50}, 49, 0, "is below its min_trade"),
    ({"min_trade": 50}, 0, 49, "is below its min_trade"),
    ({"min_trade": 50}, 60, 50, "goes both ways"),
    ({"lot": 100}, 200, 237, "goes both ways"),
    ({"lot": 100}, 0, 137, "is not a whole number of lots"),
]


@pytest.mark.parametrize(("terms", "up", "down", "words"), FAULTS)
def test_the_audit_catches_a_trade_of_a_wrong_size(monkeypatch, terms, up, down, words):
    def spoiled(*arguments, **named):
        trades = honest(*arguments, **named)
        return replace(trades, increase=np.array([0.0, up]), decrease=np.array([0.0, down]))

    honest = CompiledProgram.trades_at
    monkeypatch.setattr(CompiledProgram, "trades_at", spoiled)
    with pytest.raises(almplan.SolverError, match=words):
        almplan.plan(bank([CASH, poor_bond(max_increase=500, **terms)]))


@pytest.mark.parametrize(
    ("terms", "up", "down", "words"),
    [*FAULTS, ({"lot": 100, "min_trade": 300}, 0, 237, None), ({"lot": 100}, 100, 200, None)],
)
def test_trades_of_ones_own_get_a_notice(caplog, terms, up, down, words):
    trades = pd.DataFrame({"id": ["B"], "increase": [up], "decrease": [down]})
    almplan.risk(bank([CASH, poor_bond(max_increase=500, **terms)]), trades)
    said = [message for message in caplog.messages if "the trade" in message]
    assert [words in message for message in said] == ([True] if words else [])


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"min_trade": -1}, "min_trade"),
        ({"min_trade": 1e-300}, "min_trade.*too small"),
        ({"min_trade": 101, "min_increase": 1}, "min_trade.*above max_increase"),
        ({"min_trade": 95, "min_increase": 1, "lot": 30}, "between min_trade and max_increase"),
    ],
)
def test_a_minimum_that_cannot_be_met_is_refused(terms, words):
    with pytest.raises(almplan.InputError, match=words):
        bank(two_bonds(**terms))


def test_the_usual_header_is_read():
    rows = pd.DataFrame(two_bonds(min_trade=50)).rename(columns={"min_trade": "Minimum Piece"})
    assert almplan.plan(rows, "max-income").trades.loc["OTHER", "increase"] == 50
