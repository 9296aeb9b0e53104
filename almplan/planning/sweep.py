"""Many plans in a row, on one compiled model."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from almplan.domain.policy import Goal, Limit, Model, Policy
from almplan.domain.progress import progress
from almplan.domain.scenario import Scenario
from almplan.planning.formulation import Hook
from almplan.planning.linear import Panel, Trades
from almplan.planning.measures import Ledger
from almplan.planning.optimiser import Optimiser
from almplan.planning.planner import program_for
from almplan.planning.standing import headline_measures, named_totals
from almplan.valuation.results import Valuation

FIGURES = (
    *("assets", "liabilities", "equity", "profit", "duration_exposure", "convexity_exposure"),
    *("duration_gap", "convexity_gap", "nii", "turnover", "worst_eve_change", "worst_nii_change"),
)

MOST_INCOME = Model("max-income", {"profit": Goal(measure="profit", penalize="under")}, {})


class WarmPlanner:
    """Compiles again only when a point changes the program's shape, and not just its numbers.

    A hook may read any of those numbers, so with one every point is compiled afresh.
    """

    def __init__(self, hook: Hook | None = None) -> None:
        self._hook = hook
        self._optimiser: Optimiser | None = None
        self._panel: tuple[Ledger, Panel] | None = None

    def forget(self) -> None:
        """After a failure, the next point starts afresh."""
        self._optimiser = None

    def ledger_for(self, scenario: Scenario, valuation: Valuation) -> Ledger:
        """The last point's if it still serves, since its measures are already in the solver."""
        last = self._optimiser and self._optimiser.program.ledger
        if last and last.scenario is scenario and last.valuation is valuation:
            return last
        return Ledger(scenario, valuation)

    def keeps_plan(self, goals: Mapping[str, Goal]) -> bool:
        """Whether the last row's plan is also that of these goals' weights."""
        return not self._hook and self._optimiser is not None and self._optimiser.keeps_plan(goals)

    def row(self, ledger: Ledger, policy: Policy) -> dict[str, Any]:
        """The status, the totals after trading, and the trades."""
        if (crossed := policy.min_increase > policy.max_increase).any():
            name = ledger.book["id"][crossed.argmax()]
            return no_plan_row("infeasible", f"min_increase of {name} is above its max_increase")
        program = program_for(ledger, policy, self._hook)
        if self._hook or self._optimiser is None or not self._optimiser.retune(program):
            self._optimiser = Optimiser(program, self._hook)
        solution = self._optimiser.solve()
        if solution.trades is None:
            return no_plan_row(solution.status)
        if self._panel is None or self._panel[0] is not ledger:
            self._panel = ledger, _panel(ledger)
        return {
            "status": solution.status,
            **_figures(ledger, self._panel[1], solution.trades),
            "message": "",
        }


def frontier_rows(ledger: Ledger, points: int, hook: Hook | None) -> list[dict[str, Any]]:
    """From the safest plan to the richest. Empty if there is no richest."""
    planner, policy = WarmPlanner(hook), ledger.scenario.policy(MOST_INCOME)
    # Of the richest plans, take the safest.
    safe = Goal(measure="eve_change", penalize="under", priority=2)
    richest = planner.row(ledger, replace(policy, goals={**policy.goals, "safe": safe}))
    if not math.isfinite(richest["profit"]):
        return []
    least_loss = Goal(
        measure="eve_change",
        penalize="under",
        priority=0,
        target=max(richest["worst_eve_change"], 0),
    )
    safest = planner.row(ledger, replace(policy, goals={**policy.goals, "safe": least_loss}))
    between = []
    with progress("Tracing the frontier", points, 2) as advance:
        for floor in np.linspace(safest["worst_eve_change"], richest["worst_eve_change"], points)[
            1:-1
        ]:
            limits = {**policy.limits, "(frontier)": Limit(measure="eve_change", min=float(floor))}
            between.append(planner.row(ledger, replace(policy, limits=limits)))
            advance(1)
    return [safest, *between, richest]


def no_plan_row(status: str, message: str = "") -> dict[str, Any]:
    return {"status": status, **dict.fromkeys(FIGURES, math.nan), "trades": [], "message": message}


def _panel(ledger: Ledger) -> Panel:
    """The headlines, turnover, and then the change in equity and in income under each shock."""
    shocks = ledger.scenario.settings.reported_shocks
    changes = [
        ledger.measure(kind, None, name) for name in shocks for kind in ("eve_change", "nii_change")
    ]
    return Panel([*headline_measures(ledger), ledger.measure("turnover"), *changes])


def _figures(ledger: Ledger, panel: Panel, trades: Trades) -> dict[str, Any]:
    values, book = panel.after(trades).tolist(), ledger.book
    return {
        **named_totals(values[:6]),
        "turnover": values[6],
        "worst_eve_change": min(values[7::2], default=math.nan),
        "worst_nii_change": min(values[8::2], default=math.nan),
        "trades": [
            {
                "id": book["id"][row],
                "increase": trades.increase.item(row),
                "decrease": trades.decrease.item(row),
            }
            for row in trades.rows.tolist()
            if row != book.settlement
        ],
    }
