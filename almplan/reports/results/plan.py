"""The results of `plan` and `compare`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from almplan.appraising.review import Review, reviews
from almplan.domain.errors import NoPlanError
from almplan.domain.scenario import Scenario
from almplan.domain.schema.policy import Model
from almplan.measuring.bank_terms import years_ahead
from almplan.measuring.breakdown import by_position, by_trade, taylor_only, ticket, with_own_columns
from almplan.measuring.linear import Trades
from almplan.measuring.policy import RESERVE
from almplan.measuring.standing import goal_standing, limit_standings, totals
from almplan.planning.formulation import Hook
from almplan.planning.solved import SolvedPlan
from almplan.reports.formats.json_text import Records
from almplan.reports.formats.layout import Report
from almplan.reports.pages.compare import compare_report, solved_plans, verdicts
from almplan.reports.pages.plan import plan_report
from almplan.reports.pages.sections.reasons import why_no_plan
from almplan.reports.pages.sections.shared import book_units
from almplan.reports.results.result import BookResult, Result, limits_frame, records


class Plan(BookResult):
    """One model's trades. Read `status` first: with no plan, the figures raise NoPlanError."""

    def __init__(
        self,
        scenario: Scenario,
        model: Model,
        plan: SolvedPlan,
        hook: Hook | None,
        is_checked: bool,
    ) -> None:
        super().__init__(scenario, model.file_hashes)
        self._policy, self._hook, self._is_checked = scenario.policy(model), hook, is_checked
        self._model, self._plan, self._valued = model.name, plan, plan.program.valued

    @property
    def status(self) -> str:
        """`optimal`, `feasible` (stopped at the time limit), `infeasible` or `unbounded`."""
        return self._plan.status

    @property
    def model(self) -> str:
        return self._model

    @property
    def _trades(self) -> Trades:
        if self._plan.trades is None:
            raise NoPlanError(why_no_plan(self._plan))
        return self._plan.trades

    @cached_property
    def trades(self) -> pd.DataFrame:
        """By id: the increase and decrease in balance, and what they add to the totals."""
        return by_trade(self._valued, self._trades)

    @cached_property
    def before(self) -> dict[str, Any]:
        return totals(self._valued, Trades.none(self._valued.book))

    @cached_property
    def after(self) -> dict[str, Any]:
        return totals(self._valued, self._trades)

    @cached_property
    def years(self) -> pd.DataFrame:
        """By path and year: `nii`, `net_income` and `tier1`, and each `_before`, with no trades."""
        before = years_ahead(self._valued, Trades.none(self._valued.book))
        return years_ahead(self._valued, self._trades).join(before.add_suffix("_before"))

    @property
    def assumptions(self) -> pd.DataFrame:
        """With deposit decay, betas and prepayment a quarter higher and lower: the `worst_loss` after
        the same trades, and the limits `breached`. It values those rows again."""
        return self._review.limits

    @cached_property
    def _review(self) -> Review:
        return reviews(
            self._scenario, self._valued, {"": (self._policy, self._trades)}, self._hook
        )[""]

    @cached_property
    def goals(self) -> pd.DataFrame:
        goals = self._plan.program.goals
        rows = [asdict(goal_standing(goal, self._trades)) for goal in goals]
        return pd.DataFrame(rows, pd.Index([goal.name for goal in goals], name="goal"))

    @cached_property
    def limits(self) -> pd.DataFrame:
        """By name: the value before and after, whether it was breached or binds, and its price."""
        return self._limits.drop(index=RESERVE, errors="ignore")

    @cached_property
    def _limits(self) -> pd.DataFrame:
        before, after = (
            limits_frame(limit_standings(self._plan.program.limits, trades))
            for trades in (Trades.none(self._valued.book), self._trades)
        )
        return after.drop(columns="breached").assign(
            shadow_price=[self._plan.shadow_prices[name] for name in after.index],
            value_before=before["value"],
            breached_before=before["breached"],
        )

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """Allowed trades that were not made, by id, and the carry or the price at which each would be."""
        idle = self._plan.candidates
        rows = [each.row for each in idle]
        carry, needed = (
            self._valued.valuation.carry[rows],
            np.array([each.carry_needed for each in idle]),
        )
        columns = {
            "direction": [each.direction for each in idle],
            "carry": carry,
            "carry_needed": needed,
            "extra_carry": needed - carry,
            "price_needed": [each.price_needed for each in idle],
        }
        return pd.DataFrame(columns, pd.Index(self._valued.book["id"][rows], name="id"))

    @cached_property
    def conflicts(self) -> pd.DataFrame:
        """If infeasible: the limits and bounds that clash, and the least relaxation that cures it."""
        rows = [asdict(each) | {"relax_by": each.relax_by} for each in self._plan.conflicts]
        return pd.DataFrame(
            rows, columns=["name", "key", "side", "bound", "relax_by", "relaxed_to"]
        ).set_index("name")

    @property
    def uncapped(self) -> list[str]:
        """If unbounded: the ids that lack a `max_increase`."""
        return list(self._plan.uncapped)

    @property
    def mip_gap(self) -> float | None:
        """With lots: how much better a plan might exist, as a share of the objective."""
        return None if math.isnan(self._plan.mip_gap) else self._plan.mip_gap

    def _document(self) -> dict[str, Any]:
        plan = self._plan
        document: dict[str, Any] = {"status": self.status, "model": self.model}
        if plan.trades is None:
            document |= {
                "message": why_no_plan(plan),
                "conflicts": records(self.conflicts),
                "uncapped": self.uncapped,
            }
        else:
            document |= {
                "trades": Records(self.trades.reset_index()),
                "before": self.before,
                "after": self.after,
                "positions": Records(
                    self.positions[["balance", "value", "horizon_value"]].reset_index()
                ),
                "goals": self.goals.to_dict("index"),
                "limits": self.limits.to_dict("index"),
                "reserve": self._limits.to_dict("index").get(RESERVE),
                "candidates": Records(self.candidates.reset_index()),
                "outlier_test": self.outlier_test,
                "mip_gap": self.mip_gap,
                "ladder": records(self.ladder),
                "taylor_only": taylor_only(self._valued, plan.trades),
            }
            if self._is_checked:
                noise = {"moved": self._review.moved, "reversed": self._review.reversed}
                document |= {"assumptions": records(self.assumptions), "other_seed": noise}
        return document

    def _tables(self) -> dict[str, pd.DataFrame]:
        valued, trades = self._valued, self._plan.trades
        if trades is None:
            return {"Trades": ticket(valued, Trades.none(valued.book))}
        positions = self.positions.copy()
        positions.insert(list(positions).index("balance"), "balance_before", valued.book["balance"])
        return {"Trades": ticket(valued, trades), "Positions": with_own_columns(valued, positions)}

    def _report(self) -> Report:
        return (
            self._report_to_save()
            if self._is_checked
            else plan_report(self._scenario, self.model, self._plan, None)
        )

    def _report_to_save(self) -> Report:
        return self._reviewed_report

    @cached_property
    def _reviewed_report(self) -> Report:
        return plan_report(
            self._scenario, self.model, self._plan, self._review if self._plan.trades else None
        )


class Comparison(Result):
    """Several models' plans for one book.

    `convexity_range` is the lowest and highest convexity exposure among all plans with the first
    model's profit and duration exposure. It is None if that model has no plan.
    """

    def __init__(
        self, scenario: Scenario, plans: Sequence[Plan], convexity_range: tuple[float, float] | None
    ) -> None:
        hashes = {path: digest for plan in plans for path, digest in plan._inputs.items()}
        super().__init__(scenario, hashes)
        self._valued, self._solved = plans[0]._valued, {plan.model: plan._plan for plan in plans}
        self.plans = {plan.model: plan for plan in plans}
        self.convexity_range = convexity_range

    @property
    def _notices(self) -> tuple[str, ...]:
        return next(iter(self.plans.values()))._notices

    @property
    def summary(self) -> str:
        """Whether the plans differ, and what the difference bought and cost."""
        plans = solved_plans(self._solved)
        units = book_units(self._scenario, self._valued, *plans.values())
        return " ".join(verdicts(self._valued, plans, units))

    @cached_property
    def trades(self) -> pd.DataFrame:
        """The net change in each balance, with a column for each model that has a plan."""
        frames = {name: self.plans[name].trades for name in solved_plans(self._solved)}
        changes = {name: frame["increase"] - frame["decrease"] for name, frame in frames.items()}
        return pd.DataFrame(changes).fillna(0.0)

    @cached_property
    def totals(self) -> pd.DataFrame:
        """The totals before trading, and after each plan."""
        books = {"before": next(iter(self.plans.values())).before}
        books |= {name: self.plans[name].after for name in solved_plans(self._solved)}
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
        valued = self._valued
        tickets = {
            name: ticket(plan._valued, plan._plan.trades or Trades.none(valued.book))
            for name, plan in self.plans.items()
        }
        positions = by_position(valued, Trades.none(valued.book))
        for name, trades in solved_plans(self._solved).items():
            positions.insert(
                list(positions).index("value"),
                f"balance_after_{name}",
                trades.balances(valued.book),
            )
        trades_by_model = pd.concat(tickets, names=["model", "row"]).droplevel("row").reset_index()
        return {"Trades": trades_by_model, "Positions": with_own_columns(valued, positions)}

    def _report(self) -> Report:
        is_checked = any(plan._is_checked for plan in self.plans.values())
        return self._report_to_save() if is_checked else self._with(None)

    def _report_to_save(self) -> Report:
        return self._reviewed_report

    @cached_property
    def _reviewed_report(self) -> Report:
        return self._with(self._reviews)

    @cached_property
    def _reviews(self) -> dict[str, Review]:
        plans = {
            name: (self.plans[name]._policy, trades)
            for name, trades in solved_plans(self._solved).items()
        }
        return (
            reviews(self._scenario, self._valued, plans, next(iter(self.plans.values()))._hook)
            if plans
            else {}
        )

    def _with(self, found: Mapping[str, Review] | None) -> Report:
        return compare_report(
            self._scenario, self._valued, self._solved, self.convexity_range, found
        )
