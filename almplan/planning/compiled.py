"""Solves a goal program: each priority in turn, and then the least turnover."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from almplan.domain.arrays import Floats
from almplan.domain.errors import UNEVEN, SolverError, refusal
from almplan.domain.schema.columns import LARGEST_AMOUNT
from almplan.measuring.dealing import has_sizes
from almplan.measuring.linear import ROUNDING, Tail, Trades
from almplan.planning.audit import Auditor, audit_own_constraints
from almplan.planning.formulation import Hook, constraint_of, formulate
from almplan.planning.program import Program, coefficients, decision_bounds
from almplan.planning.solved import SolvedPlan
from almplan.planning.solving.solver import Solver, Status
from almplan.planning.solving.whole import WholeSearch

# More than the solver can miss a lot by, and little enough that the audit still allows the change.
_SNAP = ROUNDING / 3


class CompiledProgram:
    """One program, compiled once. `retune` turns it into any other of the same shape."""

    def __init__(self, program: Program, hook: Hook | None = None) -> None:
        self.program = program
        self.model = model = formulate(program, hook)
        self.decisions = np.arange(len(program.traded_rows) + len(model.cash_change))
        self.solver = solver = Solver(model, len(self.decisions))
        self.objectives = solver.matrix.objectives
        if len(self.objectives) != len(program.priorities):
            raise refusal("it may not add or remove an objective", "Use a goal.", "hook")

        def levels(family: Any) -> dict[Any, int]:
            return dict(zip(family, solver.levels_of(family.values()).tolist(), strict=True))

        self.measures, self.measure_rows = levels(model.measure), levels(model.BS2_BS8_measure)
        self._deviations, self._goal_rows = levels(model.deviation), levels(model.G1_G3_goal)
        self.limit_rows = solver.levels_of(constraint_of(model, limit) for limit in program.limits)
        self._shape, self.auditor = _shape(program), Auditor(program)
        self._lots: Floats | None = None
        self._optima = b""  # of the goals, before the last solve broke their ties
        # The least turnover; and between equal trades, the earlier row of the positions.
        rows = program.traded_rows
        self._tie_breaks = np.zeros((2, solver.count))
        self._tie_breaks[:, : len(rows)] = np.ones(len(rows)), np.sqrt(rows + 1)

    def solve(self, relax_lots: bool = False) -> SolvedPlan:
        """The best plan, audited."""
        solver, program, whole = self.solver, self.program, self.solver.matrix.whole
        found: Status = "optimal"
        gap, self._lots = np.nan, None
        solver.release()
        if len(whole) and not relax_lots:
            objectives = [*self.objectives, self._tie_breaks[0]]
            search = WholeSearch(solver, objectives, program.time_limit, self._score)
            found, gap = search.run(len(self.objectives))
            if found in ("infeasible", "unbounded"):
                return SolvedPlan(program, found)
            self._lots = solver.held[:, whole]
        if (status := solver.minimise_in_turn(self.objectives)) != "optimal":
            if self._lots is not None:
                raise SolverError(f"HiGHS lost a plan that it had found. {UNEVEN}")
            return SolvedPlan(program, status)
        self._optima = solver.optima.tobytes()
        if solver.hold_optimum() and solver.minimise_in_turn(list(self._tie_breaks)) != "optimal":
            raise SolverError(f"HiGHS lost a plan that it had found. {UNEVEN}")
        values = solver.values()
        trades = self.trades_at(values, in_lots=self._lots is not None)
        if not relax_lots:
            if values[: len(program.increasable)].max(initial=0.0) > LARGEST_AMOUNT:
                book = program.valued.book
                vast = list(book["id"][(trades.increase > LARGEST_AMOUNT) & ~book.is_cash])
                return SolvedPlan(program, "unbounded", uncapped=vast, is_vast=True)
            self.auditor.audit(program, trades, values[list(self.measures.values())])
            audit_own_constraints(self.model.own_constraints, solver.matrix.variables, values)
        return SolvedPlan(program, found, trades, gap)

    def endless_trades(self) -> Trades:
        """For an unbounded program: a direction in which it improves for ever."""
        solver = self.solver
        solver.release()
        solver.hold_rays()
        solver.hold(
            self.decisions[: len(self.program.increasable)],
            0.0,
            solver.held[1, : len(self.program.increasable)].clip(0, 1),
        )
        if solver.minimise_in_turn([*self.objectives, *self._tie_breaks]) != "optimal":
            raise SolverError(f"HiGHS could not say why the goal program is unbounded. {UNEVEN}")
        return self.trades_at(solver.values())

    def keeps_plan(self, weights: Mapping[str, float]) -> bool:
        """Whether the plan just found is still the best with these weights for its goals.

        It is if they have the same optima, since ties are then broken in the same way.
        """
        if len(self.solver.matrix.whole) or not weights:
            return False
        solver, objectives = self.solver, self._objectives(weights)
        solver.release()
        quick = solver.quick_optima(objectives[0]) if len(objectives) == 1 else None
        if quick is not None and quick.tobytes() == self._optima:
            return True
        status = solver.minimise_in_turn(objectives)
        return status == "optimal" and solver.optima.tobytes() == self._optima

    def restart(self) -> None:
        """Go back to the program itself, with the last plan's lots fixed so that prices exist."""
        self.solver.release()
        if self._lots is not None:
            self.solver.hold(self.solver.matrix.whole, *self._lots)

    def retune(self, program: Program) -> bool:
        """Write another program's numbers into the warm solver. After False, compile afresh."""
        old, bounds = self.program, self.solver.bounds
        for name in ("increasable", "decreasable"):
            rows, compiled = getattr(program, name), getattr(old, name)
            if rows.tobytes() != compiled.tobytes():
                if not np.isin(rows, compiled).all():
                    return False
                program = replace(program, **{name: compiled})
        if _shape(program) != self._shape or (
            program.valued is not old.valued and not self._remeasure(program)
        ):
            return False
        self.program, bounds[:, self.decisions] = program, decision_bounds(program)
        for row, limit, before in zip(self.limit_rows, program.limits, old.limits, strict=True):
            if limit.per is None:
                bounds[int(limit.side == "max"), row] = limit.bound
            elif limit.bound != before.bound:
                columns = np.array(
                    [self.measures[each.name] for each in (limit.measure, limit.per)]
                )
                if not self.solver.set_row(row, columns, np.array([1.0, -limit.bound])):
                    return False
        for goal in program.goals:
            for side, measure in itertools.product(goal.sides, goal.measures):
                row = self._goal_rows[goal.name, side, measure.name]
                bounds[int(side == "over"), row] = goal.target or 0.0
        self.objectives = self._objectives({goal.name: goal.weight for goal in program.goals})
        return True

    def _objectives(self, weights: Mapping[str, float]) -> list[Floats]:
        """One for each priority."""
        costs = {priority: np.zeros(self.solver.count) for priority in self.program.priorities}
        for goal in self.program.goals:
            for side in goal.sides:
                costs[goal.priority][self._deviations[goal.name, side]] = weights[goal.name]
        return list(costs.values())

    def _score(self, values: Floats) -> tuple[Floats, Floats]:
        """What the trades add to each priority's objective, and their turnover. Beside a large
        book or target, the deviations themselves would round a small trade away."""
        program, trades = self.program, self.trades_at(values)
        scores = np.zeros((len(self.objectives) + 1, 2))
        for goal in program.goals:
            scores[program.priorities.index(goal.priority)] += goal.cost_added(trades)
        scores[-1] = self._tie_breaks[0] @ values * np.array([1, ROUNDING])
        return scores[:, 0], scores[:, 1]

    def _remeasure(self, program: Program) -> bool:
        """New values or balances, as long as the compiled sizes still suit them."""
        for name, measure in program.measures.items():
            if isinstance(measure, Tail):  # its row has only its parts' excesses
                continue
            row, effects = self.measure_rows[name], coefficients(program, measure)
            moved = np.flatnonzero(effects)
            self.solver.bounds[:, row] = measure.today
            if not self.solver.set_row(
                row, np.append(self.measures[name], moved), np.append(1.0, -effects[moved])
            ):
                return False
        self.auditor = Auditor(program)
        return True

    def trades_at(self, values: Floats, in_lots: bool = False) -> Trades:
        """From the variables of one plan, or from [plan, variable]."""
        program, book = self.program, self.program.valued.book
        amounts = values[..., : len(program.traded_rows)]
        if in_lots:  # exactly, where the solver's are right but for rounding
            lots = np.where(program.lots > 0, program.lots, np.nan)
            for exact in (program.minimums, np.rint(amounts / lots) * lots, program.odd_holdings):
                amounts = np.where(np.abs(exact - amounts) <= _SNAP * amounts, exact, amounts)
            amounts = amounts.clip(*self.solver.bounds[:, : len(lots)])
        up, down = np.zeros((2, *values.shape[:-1], len(book)))
        count = len(program.increasable)
        up[..., program.increasable] = amounts[..., :count]
        down[..., program.decreasable] = amounts[..., count:]
        if (row := program.settlement) is not None:
            change = values[..., len(program.traded_rows)]
            up[..., row], down[..., row] = np.maximum(change, 0.0), np.maximum(-change, 0.0)
        return Trades(up, down)


def _shape(program: Program) -> tuple[object, ...]:
    """What two programs must share for one's arrays to serve the other."""
    return (
        len(program.min_increase),
        program.settlement,
        _dealing(program),
        [(limit.key, limit.per and limit.per.name) for limit in program.limits],
        [
            (goal.name, goal.sides, goal.target is None, [each.name for each in goal.measures])
            for goal in program.goals
        ],
    )


def _dealing(program: Program) -> bytes | None:
    """The numbers that are written into the rows for lots and minimums."""
    if not has_sizes(program.valued.book):
        return None
    is_capped = (program.minimums > 0) | program.odd_holdings.any()
    caps = decision_bounds(program)[1][: len(is_capped)][is_capped]
    return np.concatenate([program.lots, program.minimums, program.odd_holdings, caps]).tobytes()
