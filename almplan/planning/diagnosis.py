"""Why there is no plan.

Each limit and trade bound gets a slack variable. A set of them clashes if their slacks cannot all
be 0. Dropping members one by one, while the rest still clash, leaves no bystanders.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.core import Constraint, NonNegativeReals, Var

from almplan.domain.arrays import Bools, Floats
from almplan.planning.formulation import (
    PYOMO_LOCK,
    Hook,
    constraint_of,
    formulate,
    holds,
    typical_size,
)
from almplan.planning.optimiser import Optimiser
from almplan.planning.program import EXCESS_CASH, RESERVE, Program, Rule, Side
from almplan.planning.solver import TOLERANCE, Solver

# With more bounds than this in one clash, those that the duals name are not each tested again.
_MOST_TESTED = 300


@dataclass(frozen=True)
class Conflict:
    """A member of a clash. `relax_by` is its part in the least cure, in the units of its bound.

    `name` is a limit's name or a bound's dotted key, and `key` is what to `--set`.
    """

    name: str
    key: str
    side: Side
    bound: float
    relax_by: float = 0.0
    most: float = np.inf  # a sale stops at the balance, and a minimum at 0

    @property
    def relaxed_to(self) -> float:
        return self.bound + (self.relax_by if self.side == "max" else -self.relax_by)


def find_conflicts(program: Program, hook: Hook | None) -> list[Conflict]:
    """Every member of enough irreducible clashes that relaxing them gives a plan."""
    elastic = _Elastic(program, hook)
    named = np.zeros(len(elastic.items), dtype=bool)
    if np.isnan(elastic.shortfall(named)):
        return [Conflict("hook", "hook", "min", np.nan, np.nan)]
    while elastic.clashes(~named):
        members = elastic.suspects(~named)
        tested = np.flatnonzero(members)
        for item in tested if len(tested) <= _MOST_TESTED else tested[tested < len(elastic.rules)]:
            members[item] = False
            members[item] = not elastic.clashes(members)
        named |= members
    amounts = elastic.least_cure(named) if named.any() else np.zeros(len(named))
    return [
        replace(elastic.items[item], relax_by=float(amounts[item]))
        for item in np.flatnonzero(named)
    ]


def find_uncapped(program: Program, hook: Hook | None) -> list[str]:
    """The rows whose trade grows when a huge cap on every `unlimited` row is doubled."""
    unlimited, increases = np.isinf(program.max_increase), []
    cap = 1e4 * program.ledger.scale
    for size in (cap, 2 * cap):
        capped = replace(program, max_increase=np.where(unlimited, size, program.max_increase))
        trades = Optimiser(capped, hook).solve(relax_lots=True).trades
        increases.append(np.full(len(unlimited), size) if trades is None else trades.increase)
    growing = unlimited & (increases[1] - increases[0] > 1e-6 * cap) & ~program.ledger.book.is_cash
    return list(program.ledger.book["id"][growing])


def _item(rule: Rule) -> Conflict:
    if rule.name != RESERVE:
        return Conflict(rule.name, f"limits.{rule.name}.{rule.side}", rule.side, rule.bound)
    if rule.side == "min":
        return Conflict(RESERVE, RESERVE, "min", rule.bound, most=rule.bound)
    return Conflict(EXCESS_CASH, EXCESS_CASH, "max", 0.0, most=1.0)  # from false to true


class _Elastic:
    """The program with no goals, in which every limit and trade bound may give way.

    What cannot give way is the balance sheet itself: no balance goes below 0, lots stay whole,
    and a trade that was never allowed stays forbidden.
    """

    def __init__(self, program: Program, hook: Hook | None) -> None:
        ledger, book = program.ledger, program.ledger.book
        self.program = program
        self.rules: dict[tuple[str, Side], list[Rule]] = {}
        for rule in program.rules:
            self.rules.setdefault((rule.name, rule.side), []).append(rule)
        self.items = [_item(rules[0]) for rules in self.rules.values()]
        # A slack costs the amount of trading that would make it up.
        sizes = [
            max(typical_size(program, rule.measure) for rule in rules)
            for rules in self.rules.values()
        ]
        wide = replace(
            program,
            min_increase=np.zeros(len(book)),
            max_increase=np.full(len(book), np.inf),
            max_decrease=book["balance"],
            aims=(),
            also_measured=tuple(program.measures.values()),
        )
        with PYOMO_LOCK:
            self.model = model = formulate(wide, hook)
            trades = self._add_bounds(model)
            model.slack = Var(range(len(self.items)), domain=NonNegativeReals)
            model.elastic_bound = Constraint(range(len(self.rules), len(self.items)))
            constraints = []
            for item, rules in enumerate(self.rules.values()):
                constraints.append([constraint_of(model, rule) for rule in rules])
                for rule, constraint in zip(rules, constraints[-1], strict=True):
                    constraint.set_value(holds(model, rule, model.slack[item]))
            for item, trade in enumerate(trades, len(self.rules)):
                bound, slack = self.items[item].bound, model.slack[item]
                model.elastic_bound[item] = (
                    trade - slack <= bound
                    if self.items[item].side == "max"
                    else trade + slack >= bound
                )
                constraints.append([model.elastic_bound[item]])
            self.sizes = np.array(sizes + [ledger.scale] * len(trades))
            for slack, size in zip(model.slack.values(), self.sizes.tolist(), strict=True):
                model.scaling_factor[slack] = 1 / size
        self.solver = Solver(model)
        self.slacks = self.solver.columns(model.slack.values())
        self.rows = [[self.solver.row(constraint) for constraint in group] for group in constraints]

    def _add_bounds(self, model: Any) -> list[Any]:
        """Add an item for each trade bound that could be relaxed, and return the trades."""
        program, book, trades = self.program, self.program.ledger.book, []
        up, down = program.increasable, program.decreasable
        kinds: list[tuple[str, Side, Any, Any]] = [
            ("min_increase", "min", model.increase, up[program.min_increase[up] > 0]),
            ("max_increase", "max", model.increase, up[np.isfinite(program.max_increase[up])]),
            (
                "max_decrease",
                "max",
                model.decrease,
                down[program.max_decrease[down] < book["balance"][down]],
            ),
        ]
        for column, side, family, rows in kinds:
            for row in rows.tolist():
                name, bound = book["id"][row], float(getattr(program, column)[row])
                key = f"positions.{name}.{column}"
                most = {"min_increase": bound, "max_decrease": book["balance"][row] - bound}.get(
                    column, np.inf
                )
                self.items.append(Conflict(key, key, side, bound, most=most))
                trades.append(family[name])
        return trades

    def shortfall(self, members: Bools) -> float:
        """The least total slack that these items need, in units of the bank; NaN if none will do."""
        solver = self.solver
        costs = np.zeros(len(solver.sizes))
        costs[self.slacks] = members / self.sizes
        solver.release()
        if len(solver.whole):
            status, lots, _ = solver.minimise_whole(
                [costs], self.program.ledger.scenario.settings.plan.time_limit
            )
            if status == "infeasible":
                return np.nan
            solver.hold(solver.whole, lots, lots)
        return float(costs @ solver.values()) if solver.minimise(costs) == "optimal" else np.nan

    def clashes(self, members: Bools) -> bool:
        return self.shortfall(members) > TOLERANCE / 10

    def suspects(self, members: Bools) -> Bools:
        """Of the members just found to clash, those with a dual value, if they clash by themselves."""
        duals = self.solver.duals()
        priced = members & np.array([duals[rows].any() for rows in self.rows])
        return priced if self.clashes(priced) else members

    def least_cure(self, named: Bools) -> Floats:
        """How far each named item must give way, with all the others held."""
        solver = self.solver
        solver.set_bounds(self.slacks[~named], 0.0, 0.0)
        switch = np.array([item.key == EXCESS_CASH for item in self.items])  # all or nothing
        self.shortfall(named & ~switch)
        values = solver.values()
        slacks = np.where(
            values[self.slacks] > TOLERANCE / 100 * self.sizes, values[self.slacks], 0.0
        )
        amounts = np.where(switch, slacks > 0, slacks)
        solver.set_bounds(self.slacks, 0.0, np.where(switch & (slacks > 0), np.inf, slacks))
        ratios = {
            item: solver.columns(
                {
                    rule.per.name: self.model.measure[rule.per.name] for rule in rules if rule.per
                }.values()
            )
            for item, rules in enumerate(self.rules.values())
            if rules[0].per is not None and slacks[item] and not switch[item]
        }
        for item, pers in ratios.items():
            amounts[item] = slacks[item] / values[pers].min() if values[pers].min() > 0 else np.nan
            if len(ratios) == len(pers) == 1:
                amounts[item] = self._least_ratio(item, int(pers[0]), amounts[item])
        amounts[: len(self.rules)] *= 1 + TOLERANCE
        return np.minimum(amounts, [item.most for item in self.items])

    def _least_ratio(self, item: int, per: int, amount: float) -> float:
        """The least slack in money need not be the least as a ratio. Dinkelbach's method finds it."""
        solver, slack = self.solver, self.slacks[item : item + 1]
        if len(solver.whole) or np.isnan(amount):
            return amount
        solver.set_bounds(slack, 0.0, np.inf)
        solver.release()
        for _ in range(20):
            costs = np.zeros(len(solver.sizes))
            costs[slack], costs[per] = 1.0, -amount
            if solver.minimise(costs) != "optimal" or not (values := solver.values())[per] > 0:
                break
            last, amount = amount, min(amount, float(values[slack[0]] / values[per]))
            if amount > last * (1 - TOLERANCE):
                break
        return amount
