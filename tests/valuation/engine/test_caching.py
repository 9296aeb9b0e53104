"""With the cache, every answer is that with none, and what is known is not worked out again."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from banks import bank, position

import almplan
from almplan.accounts import ahead
from almplan.accounts.projection import Forecaster
from almplan.domain.errors import collected_notices, notices
from almplan.valuation.engine import caching
from almplan.valuation.engine.blocks import Valuer
from almplan.valuation.engine.whole_book import value_under

MARKET = {"market.flat_rate": 0.04, "simulation.paths": 32}
ROWS = [
    position("CASH", "cash", rate=0.03),
    position("BOND", "bullet", rate=0.05, maturity="5y", price=60, max_decrease=50),
    position("NOTE", "bullet", rate=0.04, maturity="2y"),
    position("DEBT", "bullet", "liability", 200, rate=0.04, maturity="1y", max_increase=50),
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ALMPLAN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(caching, "_QUICK_SECONDS", 0.0)
    monkeypatch.setattr(caching, "_small_runs", 0)
    return tmp_path / "cache"


@pytest.fixture
def checked(monkeypatch):
    """Gives the shocks that a question valued and the ids that it forecast, once its answer and notices
    are seen to be those with no cache."""
    valued, forecast, value, project = set(), set(), Valuer.value, Forecaster.project

    def valuing(self, block):
        valued.add(tuple(self.shock_names))
        return value(self, block)

    def projecting(self, task):
        forecast.update(task[0].rows["id"])
        return project(self, task)

    monkeypatch.setattr(Valuer, "value", valuing)
    monkeypatch.setattr(Forecaster, "project", projecting)

    def check(question):
        with monkeypatch.context() as off, collected_notices() as expected_notices:
            off.setenv("ALMPLAN_CACHE", "off")
            expected = question()
        valued.clear(), forecast.clear()
        with collected_notices() as said:
            assert question() == expected
        assert said == expected_notices
        return set(valued), set(forecast)

    return check


def bits(value):
    """In their order, too."""
    if isinstance(value, dict):
        return [(name, bits(each)) for name, each in value.items()]
    return value.tobytes() if isinstance(value, np.ndarray) else value


def under(view, *shocks):
    return lambda: bits(vars(value_under(view, shocks)))


def told(verb, rows=ROWS, settings=None):
    def question():
        result = verb(bank(rows, MARKET | (settings or {})))
        return result.to_text(), json.dumps(result.to_dict())

    return question


def edited(row, **cells):
    return [each | cells if each["id"] == row else each for each in ROWS]


def test_a_second_question_is_not_valued_or_forecast_again(checked, monkeypatch):
    monkeypatch.setattr(ahead, "_FEWEST_TO_PART", 0)
    everything = {each["id"] for each in ROWS}
    assert checked(told(almplan.plan)) == ({()}, everything)
    for question in (
        told(almplan.risk),
        told(almplan.plan, settings={"plan.reserve_ratio": 0.1, "goals.duration.weight": 3}),
        told(almplan.plan, settings={"limits.a.measure": "turnover", "limits.a.max": 9}),
        told(almplan.plan, settings={"accounts.dividends": 1, "positions.BOND.max_decrease": 5}),
        told(almplan.plan, edited("BOND", id="RENAMED", cost=0.01, lot=5)),
    ):
        assert checked(question) == (set(), set())
    for_sale = told(almplan.plan, edited("NOTE", max_decrease=5))
    assert checked(for_sale) == (set(), everything - {"CASH"})
    assert checked(told(almplan.plan, edited("NOTE", balance=90))) == (set(), everything)
    assert checked(told(almplan.plan, settings={"forecast.growth.assets": 0.1})) == (
        set(),
        everything,
    )
    assert checked(told(almplan.plan, edited("NOTE", rate=0.041))) == ({()}, everything)


def test_the_held_book_apart_from_its_trades_gives_the_same_forecast(monkeypatch):
    def income():
        view = bank(ROWS, MARKET).view
        years = ahead.YearsAhead(
            view, {}, view.book["max_increase"] > 0, view.book["max_decrease"] > 0
        )
        return np.hstack(years.figure("net_income", "+200", slice(1, 37)))

    together = income()
    monkeypatch.setattr(ahead, "_FEWEST_TO_PART", 0)
    assert income() == pytest.approx(together, rel=1e-12)


def test_a_forecast_adds_the_paths_that_it_lacks(checked):
    def along(*paths):
        return told(lambda scenario: almplan.forecast(scenario, paths=paths))

    assert checked(along("+200"))[1]
    assert checked(along("-100", "+200"))[1]
    assert not checked(along("+200", "-100"))[1]


def test_only_a_new_shock_is_valued_for_every_type(checked):
    """And so a shock's figures do not depend on the others that are valued with it."""
    scenario = almplan.load("regional-bank", {"simulation.paths": 32, "risk.key_rates": ["10y"]})
    loans = [
        position(f"M{at}", "mortgage", rate=0.05 + at / 1e5, maturity="10y", age=40)
        for at in range(200)
    ]
    for view in (scenario.view, bank(loans, MARKET | {"risk.key_rates": ["10y"]}).view):
        value_under(view, ["steepener"])
        assert checked(under(view, "-150", "steepener"))[0] == {("-150",)}


def test_fewer_shocks_need_no_valuing_if_there_are_no_notices(checked):
    view = bank(edited("BOND", price=100), MARKET).view
    checked(under(view, "+100", "+200", "-100"))
    assert checked(under(view, "-100", "+100"))[0] == set()


def test_a_notice_that_one_shock_causes_comes_and_goes_with_it(checked):
    priced = position("G", "given", price=100, rate=0.04, shocked_prices="-100:104; +100:95")
    view = bank([*ROWS, priced], MARKET).view
    asked = [("+100", "+50", "-100", "+300"), ("+100",), ("+100", "+50", "-100"), (), ("+300",)]
    for shocks in asked:
        checked(under(view, *shocks))
    for shocks in asked:
        assert checked(under(view, *shocks))[0] == set()


def test_prices_are_checked_once_and_errors_every_time(checked, folder):
    for _ in range(2):
        for verb in (almplan.check, almplan.risk):
            with pytest.raises(almplan.InputError, match="no OAS"):
                verb(bank(edited("BOND", price=0.001), MARKET))
    assert not folder.exists()
    checked(told(almplan.check))
    checked(told(almplan.check, edited("BOND", id="RENAMED")))
    assert len(list(folder.iterdir())) == 1


def test_work_that_words_a_notice_itself_is_not_kept(folder):
    view = bank(ROWS, MARKET).view
    caching.cached(lambda *_: notices.warning("BOND is odd") or {}, view.book, Valuer.of(view))
    assert not folder.exists()


def test_a_sweep_of_a_small_book_leaves_few_files(folder, monkeypatch):
    monkeypatch.setattr(caching, "_MOST_SMALL_RUNS", 3)
    almplan.sweep(bank(ROWS, MARKET), {"market.flat_rate": [0.01, 0.02, 0.03, 0.04, 0.05]})
    assert len(list(folder.iterdir())) == 3


def test_another_process_finds_it_under_another_name_and_needs_no_numba(run, folder):
    loan = position("LOAN", "mortgage", rate=0.12, maturity="10y", age=9, price=100)
    for name in ("first.csv", "second.csv"):
        pd.DataFrame([*ROWS, loan]).to_csv(name, index=False)
    settings = [f"--set={key}={value}" for key, value in MARKET.items()]
    first = run("plan", "first.csv", *settings)
    code = "import atexit, sys; atexit.register(lambda: print('numba' in sys.modules))\n"
    command = [sys.executable, "-c", code + "from almplan.cli.main import main; main()"]
    second = subprocess.run(
        [*command, "plan", "second.csv", *settings], capture_output=True, text=True, check=True
    )
    assert second.stdout.split() == [*first.out.replace("first.csv", "second.csv").split(), "False"]
    assert "second.csv, id BOND" in second.stderr
