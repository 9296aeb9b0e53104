"""Solves a goal program: each priority in turn, and then the least turnover."""

from dataclasses import replace

import numpy as np

from almplan.domain.arrays import Floats
from almplan.domain.errors import SolverError
from almplan.planning.audit import audit
from almplan.planning.formulation import constraint_of, decision_bounds, decisions, formulate
from almplan.planning.measures import Trades
from almplan.planning.program import Program, Rule
from almplan.planning.solver import TOLERANCE, Solver, Status

# A shadow price is read this far past the bound, as a share of the measure's size.
_NUDGE = 1e-7


class Optimiser:
    """One program, compiled once."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.model = formulate(program)
        self.solver = Solver(self.model)
        self.decisions = self.solver.columns(decisions(self.model))
        measures = self.solver.columns(self.model.measure.values()).tolist()
        self.measures: dict[str, int] = dict(zip(self.model.measure, measures, strict=True))
        self.rows = [
            self.solver.row(constraint_of(self.model, program, rule)) for rule in program.rules
        ]

    def solve(self) -> tuple[Status, Trades | None]:
        """The best plan, audited; or no trades, if the status is infeasible or unbounded."""
        self.solver.release()
        for stage, costs in enumerate([*self.solver.objectives, *self._tie_breaks()]):
            status = self.solver.minimise(costs)
            if status == "infeasible" and stage > 0:
                raise SolverError("HiGHS lost the plan that it had found for a higher priority.")
            if status != "optimal":
                return status, None
            values = self.solver.values()
            if not self.solver.hold_optimum():
                break
        trades = self._trades(values[self.decisions])
        audit(self.program, trades, {name: values[at] for name, at in self.measures.items()})
        return "optimal", trades

    def shadow_prices(self) -> list[float]:
        """For each rule, the gain in the first priority for each unit its bound is loosened.

        Where several bounds meet, a dual value can overstate that gain. So each rule that has one
        is loosened a little, and its dual is read there.
        """
        solver = self.solver
        solver.release()
        solver.minimise(solver.objectives[0])
        prices = []
        for rule, row, dual in zip(
            self.program.rules, self.rows, solver.duals()[self.rows], strict=True
        ):
            prices.append(self._price_when_loosened(rule, row) if dual else 0.0)
        return prices

    def _price_when_loosened(self, rule: Rule, row: int) -> float:
        solver, sizes = self.solver, self.solver.sizes
        per = None if rule.per is None else self.measures[rule.per.name]
        step = _NUDGE * sizes[self.measures[rule.measure.name]] / (1 if per is None else sizes[per])
        looser = 1 if rule.side == "max" else -1
        self.set_rule(row, replace(rule, bound=rule.bound + looser * step))
        solver.release()
        price = np.nan
        if solver.minimise(solver.objectives[0]) == "optimal":
            price = -looser * solver.duals()[row] * (1 if per is None else solver.values()[per])
        self.set_rule(row, rule)
        return float(price) + 0.0

    def set_rule(self, row: int, rule: Rule) -> None:
        bound = rule.bound
        if rule.per is not None:
            same = rule.per.name == rule.measure.name
            self.solver.set_coefficient(row, self.measures[rule.per.name], same - bound)
            bound = 0.0
        lower, upper = (
            (-np.inf if rule.side == "max" else bound),
            (np.inf if rule.side == "min" else bound),
        )
        self.solver.set_row_bounds(row, lower, upper)

    def _tie_breaks(self) -> list[Floats]:
        """The least turnover; and between equal trades, the earlier row of the positions."""
        rows = np.concatenate([self.program.increasable, self.program.decreasable])
        costs = np.zeros((2, len(self.solver.sizes)))
        costs[:, self.decisions[: len(rows)]] = np.ones(len(rows)), np.sqrt(rows + 1)
        return list(costs)

    def _trades(self, values: Floats) -> Trades:
        program = self.program
        # What the solver leaves within rounding of zero or of a bound is exactly there.
        noise = TOLERANCE * program.ledger.scale / 1000
        for exact in (np.zeros(len(values)), *decision_bounds(program)):
            values = np.where(np.abs(values - exact) <= noise, exact, values)
        trades, up, down = (
            Trades.none(program.ledger.book),
            program.increasable,
            program.decreasable,
        )
        trades.increase[up] = values[: len(up)]
        trades.decrease[down] = values[len(up) : len(up) + len(down)]
        if program.settlement is not None:
            trades.increase[program.settlement] = max(values[-1], 0.0)
            trades.decrease[program.settlement] = max(-values[-1], 0.0)
        return trades
