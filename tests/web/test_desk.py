"""What the page does to a plan is what the library gives for the same inputs, read afresh."""

import threading

import pandas as pd
import pytest
from banks import hostile_bank
from processes import wait_until

import almplan
from almplan.api import what_if
from almplan.web import view
from almplan.web.desk import Desk
from almplan.web.fields import read_number
from almplan.web.positions import Search, search

SCENARIO = """
positions = "book.csv"
[market]
flat_rate = 0.04
[simulation]
paths = 32
[plan]
model = "max-income"
[limits.equity]
measure = "eve_change"
shock = "+200"
min = -60
"""
BOOK = """id,side,type,balance,rate,maturity,price,decay,beta,min_increase,max_increase,max_decrease
CASH,asset,cash,300,3%,,,,,,,
OLD.1,asset,bullet,700,4%,8y,99,,,,,all
NEW,asset,bullet,0,6%,5y,100,,,10,400,
SHORT,asset,bullet,0,4.5%,1y,100,,,,100,
SAVINGS,liability,nonmaturity,850,1%,,,20%,0.4,,,
"""


@pytest.fixture
def desk(tmp_path, monkeypatch):
    (tmp_path / "bank").mkdir()
    (tmp_path / "bank" / "scenario.toml").write_text(SCENARIO)
    (tmp_path / "bank" / "book.csv").write_text(BOOK)
    monkeypatch.chdir(tmp_path)
    return Desk(almplan.load("bank", {"plan.horizon": 0.5}))


def amounts(trades):
    return (trades["increase"] - trades["decrease"]).to_dict()


def on_show(desk):
    return amounts(desk.current.orders.set_index("id"))


def from_its_scenario(desk, folder):
    (folder / "downloads").mkdir(exist_ok=True)
    (path := folder / "downloads" / "what-if.toml").write_text(desk.current.as_scenario())
    return almplan.plan(path)


def test_each_kind_of_change_downloads_as_a_scenario_with_the_same_plan(desk, tmp_path):
    seen = [on_show(desk)]
    for change in (
        lambda: desk.set("limits.equity.min", "-20"),
        lambda: desk.forbid("SHORT"),
        lambda: (desk.trade("OLD.1", "-600"), desk.pin("OLD.1")),
        lambda: desk.model("min-turnover"),
        lambda: desk.trade("NEW", "55.5"),
        lambda: (desk.pin("OLD.1"), desk.model("max-income"), desk.point("3")),
    ):
        change()
        assert on_show(desk) not in seen
        seen.append(on_show(desk))
        plan = from_its_scenario(desk, tmp_path)
        assert amounts(plan.trades) == pytest.approx(seen[-1], rel=1e-8)
        assert plan.to_dict()["provenance"]["overrides"]["plan.horizon"] == 0.5
    assert (tmp_path / "bank" / "scenario.toml").read_text() == SCENARIO
    assert (tmp_path / "bank" / "book.csv").read_text() == BOOK


def test_an_edited_trade_is_measured_as_risk_measures_it(desk):
    desk.trade("SAVINGS", "-100")  # which the scenario does not allow
    trades = pd.DataFrame({"id": list(on_show(desk)), "amount": list(on_show(desk).values())})
    expected = almplan.risk(almplan.load("bank", {"plan.horizon": 0.5}), trades).totals
    assert desk.current.result.totals["eve_change"] == pytest.approx(expected["eve_change"])
    assert "above its max_decrease" in view.regions(desk)["trades"]
    for name in on_show(desk):
        desk.trade(name, "")
    assert "Make no trades." in view.regions(desk)["decision"]


def test_a_clash_is_cured_by_its_button_and_undone(desk):
    desk.forbid("OLD.1")
    desk.set("limits.equity.min", "-1")
    assert "Apply the least cure" in view.regions(desk)["decision"]
    assert "infeasible" in view.frontier_region(desk)["frontier"]
    desk.cure()
    assert desk.current.result.status == "optimal"
    desk.undo()
    assert desk.current.result.status == "infeasible"
    desk.reset()
    assert desk.current.solved.changes == {}


def test_an_emptied_field_is_emptied_or_refused(desk):
    desk.set("limits.equity.max", "500")
    desk.set("limits.equity.min", "")
    assert desk.current.solved.changes == {"limits.equity.max": 500, "limits.equity.min": None}
    desk.set("limits.equity.min", "-60")
    desk.set("limits.equity.max", "")
    assert desk.current.solved.changes == {}
    desk.model("duration-gap")
    with pytest.raises(almplan.InputError, match="model itself sets this"):
        desk.set("goals.duration.target", "")


def test_each_edit_can_be_pinned_in_turn_and_a_pin_moved_or_freed(desk):
    desk.trade("OLD.1", "-650")
    desk.trade("NEW", "20")
    desk.pin("OLD.1")
    assert on_show(desk)["NEW"] == 20
    desk.pin("NEW")
    desk.trade("OLD.1", "-600")
    desk.pin("OLD.1")
    assert not desk.current.is_own
    assert on_show(desk) == pytest.approx({"OLD.1": -600, "NEW": 20, "SHORT": 100})
    assert "Within every limit" in view.regions(desk)["status"]
    assert "Breaches cured: pin" not in view.regions(desk)["decision"]
    desk.keep("")
    assert "pin OLD" not in view.regions(desk)["kept"]
    for name in ("OLD.1", "NEW"):
        desk.pin(name)
    assert desk.current.solved.changes == {}


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([("trade", "SAVINGS", "-800")], "overdraw CASH"),
        ([("trade", "SHORT", "101"), ("pin", "SHORT")], "above its max_increase"),
        ([("trade", "SAVINGS", "-5"), ("pin", "SAVINGS")], "above its max_decrease"),
        ([("forbid", "NEW")], "below its min_increase"),
    ],
)
def test_what_the_bank_does_not_allow_is_never_given_the_all_clear(desk, steps, words):
    desk.set("limits.equity.min", "-1000")
    assert "Within every limit" in view.regions(desk)["status"]
    for action, *arguments in steps:
        getattr(desk, action)(*arguments)
    desk.keep("")
    regions = view.regions(desk)
    assert "Within every limit" not in regions["status"]
    assert "bounds or cash" in regions["kept"]
    assert words in regions["news"]


def test_a_limit_with_a_dot_in_its_name_is_changed_and_cured(desk, tmp_path):
    path = tmp_path / "bank" / "scenario.toml"
    path.write_text(SCENARIO.replace("limits.equity", 'limits."EVE 4.1"'))
    desk = Desk(almplan.load("bank"))
    desk.set("limits.EVE 4.1.min", "500")
    assert "Within every limit" not in view.regions(desk)["status"]
    desk.cure()
    assert amounts(from_its_scenario(desk, tmp_path).trades) == pytest.approx(on_show(desk))
    rows = almplan.sweep("bank", {"limits.EVE 4.1.min": [-60, 500]}, "max-income")
    assert list(rows["status"]) == ["optimal", "infeasible"]


def test_an_odd_lot_and_an_emptied_override_download_as_a_scenario_that_opens(desk, tmp_path):
    desk = Desk(almplan.load("bank", {"limits.equity.max": 900, "positions.NEW.lot": 10}))
    desk.set("limits.equity.max", "")
    desk.trade("NEW", "55")
    assert amounts(from_its_scenario(desk, tmp_path).trades) == pytest.approx(on_show(desk))


def test_a_file_that_changes_under_the_page_is_not_half_taken_up(desk, tmp_path):
    (curve := tmp_path / "curve.csv").write_text("tenor,rate\n1y,4%\n10y,4%\n")
    desk = Desk(almplan.load("bank", {"market.curve": str(curve)}))
    curve.write_text("tenor,rate\n1y,4%\n10y,5%\n")
    with pytest.raises(almplan.InputError, match=r"curve\.csv has changed"):
        desk.set("limits.equity.min", "-70")
    assert desk.current is desk.first


def test_a_clash_says_when_its_amounts_are_not_in_the_pages_units(desk):
    desk = Desk(almplan.load("bank", {"positions.CASH.balance": 3e9}))
    desk.set("limits.equity.min", "9")
    assert desk.current.solved.changes == {"limits.equity.min": 9000}
    assert "not scaled" in view.regions(desk)["decision"]


@pytest.fixture
def held_up(monkeypatch):
    """A new valuation waits until this is set."""
    go, original = threading.Event(), what_if.valued_book
    monkeypatch.setattr(what_if, "valued_book", lambda *each: go.wait(60) and original(*each))
    return go


def test_a_limit_changed_while_revaluing_carries_over(desk, held_up):
    desk.set("positions.SAVINGS.beta", "80%")
    desk.set("limits.equity.min", "-70")
    assert "Cancel" in view.job_region(desk)["job"]
    held_up.set()
    wait_until(lambda: not desk.job.is_running)
    changes = {"plan.horizon": 0.5, "positions.SAVINGS.beta": 0.8, "limits.equity.min": -70}
    expected = almplan.plan(almplan.load("bank", changes))
    assert desk.current.result.after["eve_change"] == pytest.approx(expected.after["eve_change"])
    assert on_show(desk) == pytest.approx(amounts(expected.trades))


def test_a_cancelled_valuation_changes_nothing(desk, held_up):
    desk.set("rates.volatility", "0.02")
    desk.cancel()
    held_up.set()
    wait_until(lambda: not almplan.runtime.native.any_call_is_running())
    assert desk.current is desk.first
    with pytest.raises(almplan.InputError):
        desk.set("positions.SAVINGS.beta", "-3")
    assert desk.job is None


def test_undo_while_revaluing_undoes_only_that(desk, held_up):
    desk.trade("NEW", "20")
    desk.set("rates.volatility", "0.02")
    desk.undo()
    held_up.set()
    wait_until(lambda: not almplan.runtime.native.any_call_is_running())
    assert (on_show(desk)["NEW"], desk.current.solved.changes) == (20, {})


def test_kept_plans_stay_as_they_were(desk):
    desk.keep("")
    first = on_show(desk)
    desk.forbid("SHORT")
    desk.keep("No bills")
    with pytest.raises(almplan.InputError, match="taken"):
        desk.keep("No bills")
    assert "No bills: SHORT forbidden." in view.regions(desk)["kept"]
    desk.load("Plan 1")
    assert on_show(desk) == first


def test_search_takes_every_word_as_text_and_sorts_either_way(desk):
    def ids(**asked):
        return list(search(desk.current, Search(**asked)).rows["id"])

    assert ids(words="BULLET .") == ["OLD.1"]
    assert ids(words="asset", sort="duration", descending=True) == ["OLD.1", "NEW", "SHORT", "CASH"]
    assert ids(sort="id", page=7) == ["CASH", "NEW", "OLD.1", "SAVINGS", "SHORT"]
    assert ids(words="(") == []


def test_users_text_stays_text():
    desk = Desk(hostile_bank())
    desk.keep("<img src=x>")
    regions = view.frontier_region(desk) | view.positions_region(desk, Search())
    html = view.page(desk).replace('<script src="/page.js" defer></script>', "") + "".join(
        regions.values()
    )
    assert "&lt;script" in html
    assert "<script" not in html
    assert "<img" not in html


@pytest.mark.parametrize(
    ("text", "scale", "number"),
    [("1,250.5", 1000, 1_250_500), ("−7%", None, -0.07), (" .5 ", None, 0.5), ("2e3", 1, 2000)],
)
def test_numbers_are_read_as_typed(text, scale, number):
    assert read_number(text, scale) == number


@pytest.mark.parametrize(
    "text", ["", "-", ".", "0,125", "1,25", "1.000,5", "5%", "1_0", "inf", "٣"]
)
def test_a_doubtful_amount_is_refused(text):
    with pytest.raises(almplan.InputError, match="not a number"):
        read_number(text, 1)
