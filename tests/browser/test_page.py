"""The what-if page in headless Chromium, against the command line. `SHOTS=FOLDER` saves each state."""

import os
import re
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from banks import tape
from playwright.sync_api import expect
from serving import serving

PATIENCE = 90_000  # milliseconds
expect.set_options(timeout=PATIENCE)
LAPTOP = {"width": 1366, "height": 768}


@contextmanager
def opened(browser, served):
    """Nothing is asked of another server, and no script fails."""
    page, asked, faults = browser.new_context(viewport=LAPTOP).new_page(), [], []
    page.set_default_timeout(PATIENCE)
    page.on("request", lambda request: asked.append(request.url))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda said: "422" in said.text or faults.append(said.text))
    page.goto(served.address)
    yield page
    page.context.close()
    assert faults == []
    assert all(
        url.removeprefix("blob:").startswith(f"http://127.0.0.1:{served.port}/") for url in asked
    )


@pytest.fixture(scope="module")
def thrift():
    with serving("thrift") as served:
        yield served


@pytest.fixture
def page(browser, thrift):
    thrift.act("reset")
    with opened(browser, thrift) as page:
        yield page


def shot(page, name):
    if folder := os.environ.get("SHOTS"):
        expect(page.locator("#frontier")).not_to_have_class("stale")
        page.screenshot(path=Path(folder) / f"{name}.png")


def settled(page):
    expect(page.locator("body")).not_to_have_attribute("aria-busy", "true")


def enter(page, label, text):
    field = page.get_by_label(label, exact=True)
    field.fill(text)
    field.press("Enter")
    settled(page)
    return field


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()
    settled(page)


def number(text):
    return float(text.replace(",", "") or 0)


def trades_on(page):
    fields = page.locator("#trades input").all()
    found = {each.get_attribute("data-name"): number(each.input_value()) for each in fields}
    return {name: amount for name, amount in found.items() if amount}


def assert_shows(page, trades, after, limits=None):
    """To the digits that are shown."""
    net = {each["id"]: each["increase"] - each["decrease"] for each in trades}
    assert trades_on(page) == pytest.approx(net, abs=0.51)
    worst, added = (
        number(each.inner_text()) for each in page.locator(".card p:last-child b").all()[:2]
    )
    assert worst == pytest.approx(-min(after["eve_change"].values()), abs=0.51)
    assert added == pytest.approx(after["value_added"], abs=0.51)
    for name, limit in (limits or {}).items():
        shown = page.locator(f"#limit-{name} td").nth(4).inner_text()
        assert number(shown) == pytest.approx(
            limit["value"], abs=0.51 / 10 ** len(shown.partition(".")[2])
        )


def assert_shows_plan(page, run, *arguments):
    plan = run("plan", *arguments, "--json").json
    pins = ("pin ", "no other trades")
    limits = {name: each for name, each in plan["limits"].items() if not name.startswith(pins)}
    assert_shows(page, plan["trades"], plan["after"], limits)


def download(page, what, folder):
    with page.expect_download() as started:
        page.get_by_role("button", name=what, exact=True).click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def test_the_page_opens_on_the_command_lines_plan(page, run):
    assert_shows_plan(page, run, "thrift")
    printed = " ".join(run("plan", "thrift").out.split())
    for sentence in page.locator("#decision p, #news li").all_inner_texts():
        assert sentence in printed
    for row in page.locator("#tables section").first.locator("tbody tr").all_inner_texts():
        assert " ".join(row.split()) in printed
    assert page.locator("#charts svg").count() == 3
    assert page.locator("#limits .bar svg").count() == 10
    assert "token" not in page.url
    for name, size in {
        "laptop": (1366, 768),
        "projector": (1920, 1080),
        "small": (1024, 768),
    }.items():
        page.set_viewport_size(dict(zip(("width", "height"), size, strict=True)))
        for part in ("html", "aside", "main"):
            assert page.locator(part).evaluate("each => each.scrollWidth <= each.clientWidth")
        shot(page, name)
    assert not re.search(r"\b(nan|inf|None)\b", page.inner_text("body"))


def test_an_edit_by_keyboard_moves_every_figure_and_shows_the_breach(page, run, tmp_path):
    page.get_by_label("Trade PAY-10Y", exact=True).focus()
    page.keyboard.press("Control+a")
    page.keyboard.type("0")
    page.keyboard.press("Tab")
    settled(page)
    expect(page.get_by_label("Pin PAY-10Y")).to_be_focused()
    enter(page, "Trade RES-MID", "-20,000")
    expect(page.locator("#status")).to_contain_text("Breached: equity")
    expect(page.locator("#limit-equity")).to_contain_text("breached")
    shot(page, "breached")

    ticket = download(page, "Ticket", tmp_path)
    assert pd.read_csv(ticket).set_index("id").loc["RES-MID", "decrease"] == 20_000
    risk = run("risk", "thrift", "--trades", ticket, "--json").json
    assert_shows(page, risk["trades"], risk["totals"], risk["limits"])
    page.reload()
    assert_shows(page, risk["trades"], risk["totals"], risk["limits"])


def test_a_bad_value_has_its_message_beside_it(page):
    before = page.inner_text("#cards")
    field = enter(page, "Trade RES-MID", "-9,999,999")
    expect(field.locator("xpath=following-sibling::span")).to_contain_text("more than the balance")
    shot(page, "bad-value")
    assert page.inner_text("#cards") == before
    field.press("Escape")
    expect(page.locator(".message")).to_have_count(0)
    expect(field).not_to_have_value("-9,999,999")


def test_limits_goals_models_and_pins_solve_again_and_download(page, run, tmp_path):
    enter(page, "equity: min", "-48%")
    press(page, "Forbid PAYOPT")
    changes = ["--set=limits.equity.min=-0.48", "--set=positions.PAYOPT.max_increase=0"]
    assert_shows_plan(page, run, "thrift", *changes)

    page.get_by_label("Model", exact=True).select_option("duration-gap")
    settled(page)
    enter(page, "duration: target", "2.2")
    enter(page, "Trade RES-HIGH", "-12,345")
    press(page, "Pin RES-HIGH")
    expect(page.locator("#status")).to_contain_text("The duration-gap plan")
    assert trades_on(page)["RES-HIGH"] == -12_345
    shot(page, "pinned")
    assert_shows_plan(page, run, download(page, "Scenario", tmp_path))
    report = download(page, "Report", tmp_path).read_text()
    assert page.locator("#decision p").first.inner_text() in report
    assert (
        "RES-HIGH" in pd.read_excel(download(page, "Workbook", tmp_path), "Trades")["Id"].tolist()
    )


def test_a_clash_shows_its_cure_and_a_button_applies_it(page, run, tmp_path):
    enter(page, "leverage: min", "0.2")
    printed = run("plan", "thrift", "--set=limits.leverage.min=0.2", "--json").json["message"]
    expect(page.locator("#decision")).to_contain_text(printed)
    shot(page, "clash")
    press(page, "Apply the least cure")
    expect(page.locator("#status")).to_contain_text("Within every limit")
    assert_shows_plan(page, run, download(page, "Scenario", tmp_path))


def test_a_frontier_point_loads_and_plans_stand_side_by_side(page, run, tmp_path):
    rows = run("frontier", "thrift", "--json").json["rows"]
    for at, name in ((2, "Safe"), (8, "<b>Rich</b>")):
        point = page.locator(f"#point-{at}")
        point.click() if at == 2 else point.press("Enter")
        settled(page)
        worst = {"eve_change": {"": rows[at]["worst_eve_change"]}}
        assert_shows(page, rows[at]["trades"], rows[at] | worst)
        enter(page, "Name", name)
    assert_shows_plan(page, run, download(page, "Scenario", tmp_path))
    page.reload()
    assert page.locator("#kept th").all_inner_texts() == ["", "No trades", "Safe", "<b>Rich</b>"]
    losses = page.locator("#kept tr", has_text="Worst loss").locator("td").all_inner_texts()[2:]
    assert [*map(number, losses)] == pytest.approx(
        [rows[at]["worst_loss"] for at in (2, 8)], abs=0.51
    )
    page.get_by_role("link", name="Frontier").click()
    shot(page, "frontier")
    page.get_by_role("link", name="Compare").click()
    shot(page, "side-by-side")
    press(page, "Load Safe")
    assert_shows(
        page, rows[2]["trades"], rows[2] | {"eve_change": {"": rows[2]["worst_eve_change"]}}
    )


def test_a_double_click_removes_one_plan_and_a_refused_model_is_not_left_chosen(browser):
    with serving("wang-zhang-table4") as served, opened(browser, served) as page:
        for name in ("A", "B"):
            enter(page, "Name", name)
        page.get_by_label("Remove A").dblclick(delay=400)
        settled(page)
        assert page.locator(".kept button").all_inner_texts() == ["Load B", "×"]
        model = page.get_by_label("Model", exact=True)
        own = model.input_value()
        model.select_option("best-value")
        expect(page.locator(".message")).to_be_visible()
        expect(model).to_have_value(own)


def test_an_assumption_is_valued_beside_the_page_and_can_be_cancelled(browser, run):
    slow = "--set=simulation.paths=16384"
    beta = "Savings [SAVINGS]: beta"
    with serving("thrift", slow) as served, opened(browser, served) as page:
        before = page.inner_text("#cards")
        field = enter(page, beta, "0.45")
        expect(page.get_by_role("progressbar")).to_be_visible()
        shot(page, "revaluing")
        press(page, "Cancel")
        expect(field).to_have_value("0.3")
        assert page.inner_text("#cards") == before

        enter(page, beta, "0.35")
        enter(page, "equity: min", "-0.55")
        changes = ["--set=positions.SAVINGS.beta=0.35", "--set=limits.equity.min=-0.55"]
        plan = run("plan", "thrift", slow, *changes, "--json").json
        today = -min(plan["before"]["eve_change"].values())
        expect(page.locator("#cards")).to_contain_text(f"{today:,.0f}")
        assert_shows(page, plan["trades"], plan["after"], plan["limits"])


def test_a_hundred_thousand_positions_are_searched_and_sorted(browser, tmp_path):
    rows = pd.concat([tape("bullet", 500)] * 200, ignore_index=True)
    rows = rows.assign(
        id=[f"L{at}" for at in rows.index],
        balance=np.random.default_rng(1).permutation(100_000) + 1,
    )
    rows.loc[0, ["type", "maturity", "oas"]] = "cash", None, None
    rows.loc[77_777, "description"] = "<script>alert(1)</script> Mill"
    rows.to_csv(path := tmp_path / "loans.csv", index=False)
    settings = "--set=as_of=2022-12-30", "--set=market.flat_rate=0.04"
    with serving(path, *settings) as served, opened(browser, served) as page:
        first = page.locator("#positions tbody td").first
        expect(page.locator("#count")).to_have_text("1 to 15 of 100,000")
        for extreme in ("idxmin", "idxmax"):
            press(page, "Balance today")
            expect(first).to_have_text(f"L{getattr(rows['balance'], extreme)()}")
        press(page, "Next")
        expect(first).to_have_text(rows.nlargest(16, "balance")["id"].iloc[-1])
        page.get_by_role("link", name="Positions").first.click()
        shot(page, "positions")
        page.get_by_label("Search").fill("mill")
        expect(page.locator("#count")).to_have_text("1 to 1 of 1")
        enter(page, "Trade L77777, among the positions", "-1")
        assert trades_on(page) == {"L77777": -1}
        page.reload()
        expect(page.locator("#positions tbody")).to_contain_text("<script>alert(1)</script> Mill")
