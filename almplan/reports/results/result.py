"""What every result can do: print itself, show itself in a notebook, and give JSON."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from almplan.domain.errors import refusal
from almplan.domain.scenario import Scenario
from almplan.domain.version import FORMAT, VERSION
from almplan.measuring.breakdown import by_position, equity_ladder
from almplan.measuring.linear import Trades
from almplan.measuring.measures import ValuedBook
from almplan.measuring.risk_views import outlier_test
from almplan.reports.formats.files import check_target, write_whole
from almplan.reports.formats.inert import inert_cell
from almplan.reports.formats.json_text import json_pieces, plain
from almplan.reports.formats.layout import Report
from almplan.reports.formats.notebook import as_html
from almplan.reports.formats.terminal import WIDTH, as_text
from almplan.reports.pages.sections.assumptions import provenance
from almplan.reports.results.sheets import SHEETS, headings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


OUTPUT_SUFFIXES = (".html", ".xlsx", ".csv", ".json", ".png", ".svg")


class Result(ABC):
    _keys: Sequence[str] = ()  # columns of its tables that are the user's dotted keys

    def __init__(self, scenario: Scenario, other_inputs: Mapping[Path, str] | None = None) -> None:
        self._scenario, self._inputs = scenario, {**scenario.file_hashes, **(other_inputs or {})}

    @abstractmethod
    def _document(self) -> dict[str, Any]: ...

    @abstractmethod
    def _report(self) -> Report: ...

    @abstractmethod
    def _tables(self) -> dict[str, pd.DataFrame]:
        """Tables with every row, by the name of their sheet. A CSV file holds the first."""

    def _report_to_save(self) -> Report:
        """With any part that is too slow to work out for a glance."""
        return self._report()

    @property
    def _notices(self) -> tuple[str, ...]:
        return self._scenario.notices

    def save(self, path: str | PathLike[str]) -> None:
        """Write an `.html` report, an `.xlsx` workbook, the main table as `.csv`, the `.json`
        document, or the first chart as `.png` or `.svg`. The file is written whole or not at all."""
        target = Path(path)
        check_target(target, OUTPUT_SUFFIXES, self._inputs)
        write_whole(target, self._content(target))

    def _content(self, target: Path) -> bytes | Iterable[bytes]:
        kind = target.suffix.lower()[1:]
        if kind == "json":
            return map(str.encode, chain(json_pieces(self._whole_document()), "\n"))
        if kind == "csv":
            return csv_bytes(next(iter(self._tables().values())))
        report = self._report_to_save() if kind in ("html", "xlsx") else self._report()
        origin = provenance(self._provenance(), self._notices)
        report = replace(report, blocks=[*report.blocks, origin])
        # Each of these is slow to import.
        if kind == "xlsx":
            from almplan.reports.formats.workbook import FullTable, workbook_bytes

            tables = self._tables().items()
            full = {name: FullTable(rows, headings(rows, self._keys)) for name, rows in tables}
            return workbook_bytes(report, SHEETS, full)
        if kind == "html":
            from almplan.reports.formats.html import html_page

            return html_page(report).encode()
        from almplan.reports.formats.charts import as_image

        if not (charts := self.charts):
            raise refusal("this result has no chart", "Write an .html or .csv file.", str(target))
        return as_image(next(iter(charts.values())), kind)

    def _provenance(self) -> dict[str, Any]:
        """What it takes to get the same numbers again."""
        files: dict[str, str] = {}
        for path, digest in self._inputs.items():
            files[f"{path.parent.name}/{path.name}" if path.name in files else path.name] = digest
        run, overrides = self._scenario.settings.simulation, self._scenario.source.overrides
        return {
            "version": VERSION,
            "format": FORMAT,
            "seed": run.seed,
            "paths": run.paths,
            "files": files,
            "overrides": overrides,
        }

    def _whole_document(self) -> dict[str, Any]:
        sources = (
            {"sources": source_records(self._scenario)} if self._scenario.lists_sources else {}
        )
        origin = {"notices": self._notices, "provenance": self._provenance()}
        return self._document() | sources | origin

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. A value that does not exist or is unbounded is None."""
        return plain(self._whole_document())

    def to_json(self) -> str:
        return "".join(json_pieces(self._whole_document()))

    def to_text(self, width: int = WIDTH, colour: bool = False) -> str:
        """What the command prints."""
        return as_text(self._report(), width, colour)

    @property
    def charts(self) -> dict[str, "Figure"]:
        """The report's charts by name, as Matplotlib figures."""
        from almplan.reports.formats.charts import draw  # Matplotlib is slow to import

        report = self._report()
        return {
            block.chart.name: draw(block.chart, report.units)
            for block in report.blocks
            if block.chart
        }

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return as_html(self._report())


class BookResult(Result):
    """Of a valued book after some trades."""

    _valued: ValuedBook

    @property
    @abstractmethod
    def _trades(self) -> Trades: ...

    @property
    def _notices(self) -> tuple[str, ...]:
        return (*super()._notices, *self._valued.valuation.notices)

    @cached_property
    def positions(self) -> pd.DataFrame:
        """By id, after any trades: value, price, OAS, yield, carry, duration and convexity."""
        return by_position(self._valued, self._trades)

    @cached_property
    def ladder(self) -> pd.DataFrame:
        """The change in equity by parallel shift, after any trades: revalued, and as estimated."""
        return equity_ladder(self._valued, self._trades)

    @cached_property
    def outlier_test(self) -> dict[str, Any] | None:
        """Basel's test after any trades, if the scenario states `risk.tier1`."""
        return outlier_test(self._valued, self._trades)


def csv_bytes(table: pd.DataFrame) -> bytes:
    """With the byte-order mark by which Excel knows UTF-8, where that makes a difference."""
    texts = {
        name: table[name].map(inert_cell)
        for name in table.columns
        if table[name].dtype.kind not in "fiub"
    }
    safe = table.assign(**texts).rename(columns=lambda name: str(inert_cell(name)))
    text = safe.to_csv(index=False, lineterminator="\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def source_records(scenario: Scenario) -> list[dict[str, Any]]:
    return [
        {
            "file": source.name,
            "rows_read": source.tally.rows_read,
            "rows_skipped": source.tally.rows_skipped,
            "balance": source.tally.balance,
            "total": source.settings.total,
            "skipped": [asdict(each) for each in source.tally.skipped],
        }
        for source in scenario.sources
    ]


def limits_frame(standings: Mapping[str, Any]) -> pd.DataFrame:
    rows = [asdict(standing) for standing in standings.values()]
    columns = ["value", "min", "max", "binding", "breached", "measure"]
    return pd.DataFrame(rows, pd.Index(list(standings), name="limit"), columns)


def records(frame: pd.DataFrame) -> list[dict[Any, Any]]:
    return frame.reset_index().to_dict("records")
