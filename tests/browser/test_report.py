"""The HTML reports in headless Chromium: `make test-browser`."""

import re

import pytest
from banks import hostile_bank

import almplan

SWEEP = {"limits.hedges.max": [0, 25_000, 75_000]}
REPORTS = {
    "plan": (lambda path: almplan.plan("regional-bank").save(path), "Decision", 2),
    "compare": (lambda path: almplan.compare("thrift").save(path), "Decision", 2),
    "risk": (lambda path: almplan.risk("regional-bank").save(path), "Summary", 2),
    "sweep": (lambda path: almplan.sweep("thrift", SWEEP, "max-income", out=path), "Summary", 1),
    "frontier": (lambda path: almplan.frontier("thrift").save(path), "Summary", 1),
    "hostile": (lambda path: almplan.compare(hostile_bank()).save(path), "Decision", 2),
}


@pytest.mark.parametrize("name", REPORTS)
def test_a_report_is_offline_inert_and_fits_the_screen_and_the_page(browser, tmp_path, name):
    write, lead, charts = REPORTS[name]
    write(path := tmp_path / "report.html")
    page, events = browser.new_context(offline=True).new_page(), []
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.on("dialog", lambda dialog: events.append(dialog.message) or dialog.dismiss())
    page.goto(path.as_uri())

    assert events == [path.as_uri()]
    assert page.locator("script, a, img").count() == 0
    assert page.locator("h2").first.inner_text() == lead
    boxes = [chart.bounding_box() for chart in page.locator("figure svg").all()]
    assert len(boxes) >= charts
    assert all(box["width"] > 600 and box["height"] > 200 for box in boxes)
    assert not re.search(r"\b(nan|inf)\b", page.inner_text("body"))

    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 less its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 688
    assert 1 <= len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) <= 8
