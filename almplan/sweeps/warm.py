"""Many plans in a row, on one compiled model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from almplan.appraising.valuing import with_valuation
from almplan.domain.arrays import Floats
from almplan.domain.book import Book
from almplan.domain.scenario import Scenario
from almplan.domain.schema.policy import Goal, Policy
from almplan.measuring.linear import Panel, Trades
from almplan.measuring.measures import ValuedBook
from almplan.measuring.standing import headline_measures, named_totals
from almplan.planning.between import End, is_infeasible_between, plans_between
from almplan.planning.compiled import CompiledProgram
from almplan.planning.formulation import Hook
from almplan.planning.planner import program_for
from almplan.valuation.per_unit import Valuation

FIGURES = (
    *("assets", "liabilities", "equity", "profit", "duration_exposure", "convexity_exposure"),
    *("duration_gap", "convexity_gap", "nii", "turnover", "worst_eve_change", "worst_nii_change"),
    *("value_added", "tier1", "book_assets"),
)


class WarmPlanner:
    """Compiles again only when a point changes the program's shape, and not just its numbers.

    A hook may read any of those numbers, so with one every point is compiled afresh.
    """

    def __init__(self, hook: Hook | None = None) -> None:
        self._hook = hook
        self._compiled: CompiledProgram | None = None
        self._panel: tuple[ValuedBook, Panel] | None = None
        self._covering: tuple[ValuedBook, ValuedBook] | None = None

    def forget(self) -> None:
        """After a failure, the next point starts afresh."""
        self._compiled = None

    def valued_book(self, scenario: Scenario, valuation: Valuation) -> ValuedBook:
        """The last point's if it still serves, since its measures are already in the solver."""
        book, settings = scenario.book, scenario.settings
        last = self._compiled and self._compiled.program.valued
        if (
            last
            and last.book is book
            and last.valuation is valuation
            and last.plan is settings.plan
        ):
            return last
        return with_valuation(scenario, valuation)

    def keeps_plan(self, goals: Mapping[str, Goal]) -> bool:
        """Whether the last row's plan is also that of these goals' weights."""
        weights = {name: goal.weight for name, goal in goals.items()}
        return not self._hook and self._compiled is not None and self._compiled.keeps_plan(weights)

    def row(self, valued: ValuedBook, policy: Policy) -> dict[str, Any]:
        """The status, the totals after trading, and the trades."""
        if (crossed := policy.min_increase > policy.max_increase).any():
            name = valued.book["id"][crossed.argmax()]
            return no_plan_row("infeasible", f"min_increase of {name} is above its max_increase")
        program = program_for(self._covered(valued, policy), policy, self._hook)
        if self._hook or self._compiled is None or not self._compiled.retune(program):
            self._compiled = CompiledProgram(program, self._hook)
        plan = self._compiled.solve()
        if plan.trades is None:
            return no_plan_row(plan.status)
        alone = Trades(plan.trades.increase[None], plan.trades.decrease[None])
        return self._rows(program.valued, plan.status, alone)[0]

    def end(self, value: float, row: Mapping[str, Any]) -> End | None:
        """The row just solved, as one end of a line; None if it says nothing of its neighbours."""
        compiled, status = self._compiled, row["status"]
        if self._hook or compiled is None or len(compiled.solver.matrix.whole):
            return None
        if row["message"] or status not in ("optimal", "infeasible"):
            return None
        return End.just_solved(value, compiled, status == "optimal")

    def rows_between(self, low: End, high: End, values: Floats) -> dict[int, dict[str, Any]]:
        """By place in `values`, those that follow from the two ends."""
        if is_infeasible_between(low, high):
            return {at: no_plan_row("infeasible") for at in range(len(values))}
        rows: dict[int, dict[str, Any]] = {}
        for places, trades in plans_between(low, high, values):
            found = self._rows(low.program.valued, "optimal", trades)
            rows.update(zip(places.tolist(), found, strict=True))
        return rows

    def _covered(self, valued: ValuedBook, policy: Policy) -> ValuedBook:
        """With forecasts of the trades that any point so far has allowed, so each is made once."""
        known = self._covering[1] if self._covering and self._covering[0] is valued else valued
        self._covering = valued, known.trading(policy.max_increase > 0, policy.max_decrease > 0)
        return self._covering[1]

    def _rows(self, valued: ValuedBook, status: str, trades: Trades) -> list[dict[str, Any]]:
        """From trades as [plan, position]."""
        if self._panel is None or self._panel[0] is not valued:
            self._panel = valued, _panel(valued)
        totals, orders = self._panel[1].after(trades).tolist(), _orders(valued.book, trades)
        return [
            {"status": status, **_figures(values), "trades": made, "message": ""}
            for values, made in zip(totals, orders, strict=True)
        ]


def no_plan_row(status: str, message: str = "") -> dict[str, Any]:
    return {"status": status, **dict.fromkeys(FIGURES, math.nan), "trades": [], "message": message}


def _panel(valued: ValuedBook) -> Panel:
    """The headlines, turnover, and then the change in equity and in income under each shock."""
    changes = [
        valued.measure(kind, None, name)
        for name in valued.all_shocks
        for kind in ("eve_change", "nii_change")
    ]
    return Panel([*headline_measures(valued), valued.measure("turnover"), *changes])


def _figures(values: list[float]) -> dict[str, float]:
    figures = named_totals(values[:9]) | {
        "turnover": values[9],
        "worst_eve_change": min(values[10::2], default=math.nan),
        "worst_nii_change": min(values[11::2], default=math.nan),
    }
    return {name: figures[name] for name in FIGURES}


def _orders(book: Book, trades: Trades) -> list[list[dict[str, Any]]]:
    """Each plan's trades, without the cash that settles them."""
    made = (trades.increase != 0) | (trades.decrease != 0)
    if book.settlement is not None:
        made[:, book.settlement] = False
    plans, rows = np.nonzero(made)
    columns = plans, book["id"][rows], trades.increase[made], trades.decrease[made]
    orders: list[list[dict[str, Any]]] = [[] for _ in made]
    for plan, name, up, down in zip(*(each.tolist() for each in columns), strict=True):
        orders[plan].append({"id": name, "increase": up, "decrease": down})
    return orders
