"""What every result can do: print itself, show itself in a notebook, and give JSON."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from almplan.domain.scenario import Scenario
from almplan.domain.version import FORMAT, VERSION
from almplan.reports.layout import Report
from almplan.reports.render import WIDTH, as_html, as_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(ABC):
    @abstractmethod
    def _document(self) -> dict[str, Any]: ...

    @abstractmethod
    def _report(self) -> Report: ...

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. A value that does not exist or is unbounded is None."""
        return dict(_plain(self._document()))

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def to_text(self, width: int = WIDTH, colour: bool = False) -> str:
        """What the command prints."""
        return as_text(self._report(), width, colour)

    @property
    def charts(self) -> dict[str, "Figure"]:
        """The report's charts by name, as Matplotlib figures."""
        from almplan.reports.charts import draw  # Matplotlib is slow to import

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


def provenance(
    scenario: Scenario, other_hashes: Mapping[Path, str] | None = None
) -> dict[str, Any]:
    """What it takes to get the same numbers again."""
    files: dict[str, str] = {}
    for path, digest in {**scenario.file_hashes, **(other_hashes or {})}.items():
        files[f"{path.parent.name}/{path.name}" if path.name in files else path.name] = digest
    return {
        "version": VERSION,
        "format": FORMAT,
        "seed": scenario.settings.simulation.seed,
        "paths": scenario.settings.simulation.paths,
        "files": files,
        "overrides": scenario.source.overrides,
    }


def limits_frame(standings: Mapping[str, Any]) -> pd.DataFrame:
    rows = [asdict(standing) for standing in standings.values()]
    columns = ["value", "min", "max", "binding", "breached", "measure"]
    return pd.DataFrame(rows, pd.Index(list(standings), name="limit"), columns)


def records(frame: pd.DataFrame) -> list[dict[Any, Any]]:
    return frame.reset_index().to_dict("records")


def _plain(value: Any) -> Any:
    if isinstance(value, float | np.floating):
        return float(value) + 0.0 if math.isfinite(value) else None
    if isinstance(value, str | int) or value is None:
        return value
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else str(value)
