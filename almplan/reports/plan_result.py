"""The results of `plan` and `compare`."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from almplan.domain.errors import NoPlanError
from almplan.planning.breakdown import (
    by_position,
    by_trade,
    equity_ladder,
    taylor_only,
    ticket,
    with_own_columns,
)
from almplan.planning.linear import Trades
from almplan.planning.measures import Ledger
from almplan.planning.planner import Outcome
from almplan.planning.program import RESERVE
from almplan.planning.standing import goal_standing, limit_standings, totals
from almplan.reports.compare_report import compare_report, solved_plans, verdicts
from almplan.reports.layout import Report
from almplan.reports.plan_report import plan_report
from almplan.reports.reasons_report import why_no_plan
from almplan.reports.result import Result, limits_frame, records


class Plan(Result):
    """One model's trades. Read `status` first: with no plan, the figures raise NoPlanError."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome.program.ledger.scenario, outcome.model.file_hashes)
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
        """By name: the value before and after, whether it was breached or binds, and its price."""
        return self._rules.drop(index=RESERVE, errors="ignore")

    @cached_property
    def _rules(self) -> pd.DataFrame:
        before, after = (
            limits_frame(limit_standings(self._ledger, self._outcome.program.rules, trades))
            for trades in (Trades.none(self._ledger.book), self._trades)
        )
        return after.drop(columns="breached").assign(
            shadow_price=[self._outcome.shadow_prices[name] for name in after.index],
            value_before=before["value"],
            breached_before=before["breached"],
        )

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """Allowed trades that were not made, by id, and the carry at which each would be."""
        idle = self._outcome.candidates
        rows = [each.row for each in idle]
        carry, needed = (
            self._ledger.valuation.carry[rows],
            np.array([each.carry_needed for each in idle]),
        )
        columns = {
            "direction": [each.direction for each in idle],
            "carry": carry,
            "carry_needed": needed,
            "extra_carry": needed - carry,
        }
        return pd.DataFrame(columns, pd.Index(self._ledger.book["id"][rows], name="id"))

    @cached_property
    def conflicts(self) -> pd.DataFrame:
        """If infeasible: the limits and bounds that clash, and the least relaxation that cures it."""
        rows = [asdict(each) | {"relaxed_to": each.relaxed_to} for each in self._outcome.conflicts]
        return pd.DataFrame(
            rows, columns=["name", "key", "side", "bound", "relax_by", "relaxed_to"]
        ).set_index("name")

    @property
    def uncapped(self) -> list[str]:
        """If unbounded: the ids that lack a `max_increase`."""
        return list(self._outcome.uncapped)

    @property
    def mip_gap(self) -> float | None:
        """With lots: how much better a plan might exist, as a share of the objective."""
        return None if math.isnan(self._outcome.mip_gap) else self._outcome.mip_gap

    @cached_property
    def ladder(self) -> pd.DataFrame:
        """The change in equity by parallel shift after trading: revalued, and as estimated."""
        return equity_ladder(self._ledger, self._trades)

    def _document(self) -> dict[str, Any]:
        outcome = self._outcome
        document: dict[str, Any] = {"status": self.status, "model": self.model}
        if outcome.trades is None:
            document |= {
                "message": why_no_plan(outcome),
                "conflicts": records(self.conflicts),
                "uncapped": self.uncapped,
            }
        else:
            document |= {
                "trades": records(self.trades),
                "before": self.before,
                "after": self.after,
                "positions": records(self.positions[["balance", "value", "horizon_value"]]),
                "goals": self.goals.to_dict("index"),
                "limits": self.limits.to_dict("index"),
                "reserve": self._rules.to_dict("index").get(RESERVE),
                "candidates": records(self.candidates),
                "mip_gap": self.mip_gap,
                "ladder": records(self.ladder),
                "taylor_only": taylor_only(self._ledger, outcome.trades),
            }
        return document

    def _tables(self) -> dict[str, pd.DataFrame]:
        ledger, trades = self._ledger, self._outcome.trades
        if trades is None:
            return {"Trades": ticket(ledger, Trades.none(ledger.book))}
        positions = self.positions.copy()
        positions.insert(list(positions).index("balance"), "balance_before", ledger.book["balance"])
        return {"Trades": ticket(ledger, trades), "Positions": with_own_columns(ledger, positions)}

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
        hashes = {
            path: digest
            for each in outcomes.values()
            for path, digest in each.model.file_hashes.items()
        }
        super().__init__(ledger.scenario, hashes)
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
        plans = {
            name: plan._document() | {"provenance": plan._provenance()}
            for name, plan in self.plans.items()
        }
        return {"plans": plans, "convexity_range": self.convexity_range, "summary": self.summary}

    def _tables(self) -> dict[str, pd.DataFrame]:
        ledger = self._ledger
        tickets = {name: plan._tables()["Trades"] for name, plan in self.plans.items()}
        positions = by_position(ledger, Trades.none(ledger.book))
        for name, trades in solved_plans(self._outcomes).items():
            positions.insert(
                list(positions).index("value"),
                f"balance_after_{name}",
                trades.balances(ledger.book),
            )
        trades_by_model = pd.concat(tickets, names=["model", "row"]).droplevel("row").reset_index()
        return {"Trades": trades_by_model, "Positions": with_own_columns(ledger, positions)}

    def _report(self) -> Report:
        return compare_report(self._ledger, self._outcomes, self.convexity_range)
