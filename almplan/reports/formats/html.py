"""A report as one offline, printable HTML file with no scripts."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from almplan.reports.formats.charts import as_image, draw
from almplan.reports.formats.inert import inert
from almplan.reports.formats.layout import Chart, Report


def html_page(report: Report) -> str:
    def svg(chart: Chart) -> Markup:
        """Matplotlib escapes the text in it. Ids are made unique, since charts share one page."""
        image = as_image(draw(replace(chart, title=""), report.units), "svg").decode()
        image = re.sub(r' xmlns(:\w+)?="[^"]*"', "", image[image.index("<svg") :])
        return Markup(re.sub(r'( id="|href="#|"url\(#)', rf"\1{chart.name}-", image))

    return templates().get_template("report.html.j2").render(report=report, svg=svg)


@cache
def templates(*folders: Path) -> Environment:
    """The reports', and those in these folders. Whatever they are handed stays text."""

    def harmless(value: object) -> object:
        return inert(value) if type(value) is str else value

    return Environment(
        loader=FileSystemLoader([Path(__file__).parent, *folders]),
        autoescape=True,
        trim_blocks=True,
        undefined=StrictUndefined,
        finalize=harmless,
    )
