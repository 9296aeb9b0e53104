"""The results that users hold. Each prints itself, shows itself in a notebook, and gives JSON."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from almplan.domain.arrays import Floats
from almplan.domain.errors import InputError, NoPlanError, Problem, suggest
from almplan.domain.scenario import Scenario
from almplan.domain.version import FORMAT, VERSION
from almplan.planning.breakdown import by_group, by_position, by_trade, equity_ladder, taylor_only
from almplan.planning.measures import Ledger, Trades
from almplan.planning.planner import Outcome
from almplan.planning.program import policy_rules
from almplan.planning.risk_views import (
    group_sums,
    option_costs,
    outlier_test,
    repricing_gap,
    shock_table,
)
from almplan.planning.standing import goal_standing, limit_standings, totals
from almplan.reports.compare_report import compare_report, solved_plans, verdicts
from almplan.reports.layout import Report
from almplan.reports.plan_report import plan_report, why_no_plan
from almplan.reports.render import WIDTH, as_html, as_text
from almplan.reports.risk_report import risk_report
from almplan.valuation.engine import expected_cash_flows

_WHERE_THEY_APPLY = (
    "average_life",
    "strike",
    "option_value",
    "option_free_price",
    "option_free_duration",
)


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

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return as_html(self._report())


class Risk(Result):
    """The book's value and interest-rate risk."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._trades = ledger, Trades.none(ledger.book)

    @cached_property
    def totals(self) -> dict[str, Any]:
        return totals(self._ledger, self._trades)

    @cached_property
    def positions(self) -> pd.DataFrame:
        """By id: value, price, OAS, yield, carry, duration, convexity and their standard errors."""
        return by_position(self._ledger, self._trades)

    @cached_property
    def groups(self) -> pd.DataFrame:
        return by_group(self.positions)

    @cached_property
    def key_rates(self) -> pd.DataFrame:
        """Key-rate durations in years: a row for each id, a column for each tenor."""
        return pd.DataFrame(dict(self._ledger.valuation.key_rate_duration), self.positions.index)

    @cached_property
    def ladder(self) -> pd.DataFrame:
        """The change in equity by parallel shift: fully revalued, and as estimated."""
        return equity_ladder(self._ledger, self._trades)

    @cached_property
    def shocks(self) -> pd.DataFrame:
        """By shock: equity (`eve`), 12 months' net interest income (`nii`) and their changes."""
        return shock_table(self._ledger, self._trades)

    def by_group(self, measure: str) -> pd.DataFrame:
        """`eve_change`, `nii_change`, `key_rate_exposure` or `repricing_gap`, with a row for each
        group, largest first, and a column for each shock, tenor or bucket."""
        figures = self._group_figures()
        if measure not in figures:
            raise InputError(
                Problem("there is no such breakdown", suggest(measure, figures), value=measure)
            )
        return group_sums(self._ledger, self._trades, figures[measure])

    @cached_property
    def repricing_gap(self) -> pd.DataFrame:
        return repricing_gap(self._ledger, self._trades)

    @cached_property
    def options(self) -> dict[str, float]:
        """The cost of embedded options, and the margin on assets before and after it."""
        return option_costs(self._ledger, self._trades)

    @cached_property
    def outlier_test(self) -> dict[str, Any] | None:
        """Basel's test, if the scenario states `risk.tier1`."""
        return outlier_test(self._ledger, self._trades)

    @cached_property
    def cash_flows(self) -> pd.DataFrame:
        """By id and month: expected `interest`, `principal` and `total`, as the holder gets them."""
        return expected_cash_flows(self._ledger.scenario, self._trades.balances(self._ledger.book))

    def _group_figures(self) -> dict[str, Mapping[str, Floats]]:
        valuation = self._ledger.valuation
        return {
            "eve_change": valuation.value_change,
            "nii_change": valuation.income_change,
            "key_rate_exposure": valuation.key_rate_exposure,
            "repricing_gap": valuation.repricing,
        }

    @cached_property
    def limits(self) -> pd.DataFrame:
        return _limits_frame(
            limit_standings(self._ledger, policy_rules(self._ledger), self._trades)
        )

    def _document(self) -> dict[str, Any]:
        positions = _records(self.positions)
        for position, key_rates in zip(positions, self.key_rates.to_numpy().tolist(), strict=True):
            errors = {
                name: position.pop(f"{name}_error") for name in ("price", "duration", "convexity")
            }
            if not math.isnan(errors["price"]):
                position["std_error"] = errors
            for name in _WHERE_THEY_APPLY:
                if math.isnan(position[name]):
                    del position[name]
            if key_rates and not math.isnan(key_rates[0]):
                position["key_rates"] = dict(zip(self.key_rates.columns, key_rates, strict=True))
        return {
            "totals": self.totals,
            "positions": positions,
            "groups": _records(self.groups),
            "by_group": {
                name: self.by_group(name).to_dict("index") for name in self._group_figures()
            },
            "repricing_gap": _records(self.repricing_gap),
            "options": self.options,
            "outlier_test": self.outlier_test,
            "limits": self.limits.to_dict("index"),
            "taylor_only": taylor_only(self._ledger, self._trades),
            "provenance": provenance(self._ledger.scenario),
        }

    def _report(self) -> Report:
        return risk_report(self._ledger)


class Plan(Result):
    """One model's trades. Read `status` first: with no plan, the figures raise NoPlanError."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome, self._ledger = outcome, outcome.program.ledger

    @property
    def status(self) -> str:
        """`optimal`, `feasible` (stopped at the time limit), `infeasible` or `unbounded`."""
        return self._outcome.status

    @property
    def model(self) -> str:
        return self._outcome.model.name

    @property
    def _trades(self) -> Trades:
        if self._outcome.trades is None:
            raise NoPlanError(why_no_plan(self._outcome))
        return self._outcome.trades

    @cached_property
    def trades(self) -> pd.DataFrame:
        """By id: the increase and decrease in balance, and what they add to the totals."""
        return by_trade(self._ledger, self._trades)

    @cached_property
    def before(self) -> dict[str, Any]:
        return totals(self._ledger, Trades.none(self._ledger.book))

    @cached_property
    def after(self) -> dict[str, Any]:
        return totals(self._ledger, self._trades)

    @cached_property
    def positions(self) -> pd.DataFrame:
        """By id, after trading."""
        return by_position(self._ledger, self._trades)

    @cached_property
    def goals(self) -> pd.DataFrame:
        aims = self._outcome.program.aims
        rows = [asdict(goal_standing(aim, self._trades)) for aim in aims]
        return pd.DataFrame(rows, pd.Index([aim.name for aim in aims], name="goal"))

    @cached_property
    def limits(self) -> pd.DataFrame:
        frame = _limits_frame(
            limit_standings(self._ledger, self._outcome.program.limits, self._trades)
        )
        prices = [self._outcome.shadow_prices[name] for name in frame.index]
        return frame.drop(columns="breached").assign(shadow_price=prices)

    @cached_property
    def ladder(self) -> pd.DataFrame:
        """The change in equity by parallel shift after trading: revalued, and as estimated."""
        return equity_ladder(self._ledger, self._trades)

    def _document(self) -> dict[str, Any]:
        outcome = self._outcome
        document: dict[str, Any] = {"status": self.status, "model": self.model}
        if outcome.trades is not None:
            document |= {
                "trades": _records(self.trades),
                "before": self.before,
                "after": self.after,
                "positions": _records(self.positions[["balance", "value", "horizon_value"]]),
                "goals": self.goals.to_dict("index"),
                "limits": self.limits.to_dict("index"),
                "ladder": _records(self.ladder),
                "taylor_only": taylor_only(self._ledger, outcome.trades),
            }
        return document | {
            "provenance": provenance(self._ledger.scenario, outcome.model.file_hashes)
        }

    def _report(self) -> Report:
        return plan_report(self._outcome)


class Comparison(Result):
    """Several models' plans for one book.

    `convexity_range` is the lowest and highest convexity exposure among all plans with the first
    model's profit and duration exposure. It is None if that model has no plan.
    """

    def __init__(
        self,
        ledger: Ledger,
        outcomes: Mapping[str, Outcome],
        convexity_range: tuple[float, float] | None,
    ) -> None:
        self._ledger, self._outcomes = ledger, outcomes
        self.plans = {name: Plan(outcome) for name, outcome in outcomes.items()}
        self.convexity_range = convexity_range

    @property
    def summary(self) -> str:
        """Whether the plans differ, and what the difference bought and cost."""
        return " ".join(verdicts(self._ledger, solved_plans(self._outcomes)))

    @cached_property
    def trades(self) -> pd.DataFrame:
        """The net change in each balance, with a column for each model that has a plan."""
        frames = {name: self.plans[name].trades for name in solved_plans(self._outcomes)}
        changes = {name: frame["increase"] - frame["decrease"] for name, frame in frames.items()}
        return pd.DataFrame(changes).fillna(0.0)

    @cached_property
    def totals(self) -> pd.DataFrame:
        """The totals before trading, and after each plan."""
        books = {"before": next(iter(self.plans.values())).before}
        books |= {name: self.plans[name].after for name in solved_plans(self._outcomes)}
        return pd.DataFrame(
            {
                name: {key: value for key, value in figures.items() if not isinstance(value, dict)}
                for name, figures in books.items()
            }
        )

    def _document(self) -> dict[str, Any]:
        hashes = {
            file: digest
            for each in self._outcomes.values()
            for file, digest in each.model.file_hashes.items()
        }
        return {
            "plans": {name: plan._document() for name, plan in self.plans.items()},
            "convexity_range": self.convexity_range,
            "summary": self.summary,
            "provenance": provenance(self._ledger.scenario, hashes),
        }

    def _report(self) -> Report:
        return compare_report(self._ledger, self._outcomes, self.convexity_range)


def provenance(scenario: Scenario, model_hashes: Mapping[str, str] | None = None) -> dict[str, Any]:
    """What it takes to get the same numbers again."""
    return {
        "version": VERSION,
        "format": FORMAT,
        "seed": scenario.settings.simulation.seed,
        "paths": scenario.settings.simulation.paths,
        "files": {**scenario.file_hashes, **(model_hashes or {})},
        "overrides": scenario.source.overrides,
    }


def _limits_frame(standings: Mapping[str, Any]) -> pd.DataFrame:
    rows = [asdict(standing) for standing in standings.values()]
    columns = ["value", "min", "max", "binding", "breached"]
    return pd.DataFrame(rows, pd.Index(list(standings), name="limit"), columns)


def _records(frame: pd.DataFrame) -> list[dict[Any, Any]]:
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
