"""Why a plan is what it is: the price of each limit, and what each untraded candidate lacks.

Where several bounds meet, a dual value holds on one side of them only. So each figure is read
after a small step in the direction that the user is asking about.
"""

from dataclasses import dataclass, replace

import numpy as np

from almplan.domain.arrays import Floats
from almplan.planning.linear import Trades
from almplan.planning.optimiser import Optimiser

_LIMIT_STEP = 1e-7  # of the measure's size
_TRADE_STEP = 1e-5  # of the bank's size
# With more candidates than this, each takes its reduced cost, which may understate what it lacks.
_MOST_RESOLVED = 200


@dataclass(frozen=True)
class Candidate:
    """An allowed trade that was not made, and the carry at which it would be; NaN if at none."""

    row: int
    direction: str
    carry_needed: float


def shadow_prices(optimiser: Optimiser) -> dict[str, float]:
    """By name: the gain in the first priority for each unit that the bound, as written, is loosened."""
    solver, rules = optimiser.solver, optimiser.program.rules
    prices = dict.fromkeys((rule.name for rule in rules), 0.0)
    optimiser.restart()
    if not rules or solver.minimise(solver.objectives[0]) != "optimal":
        return prices
    duals = solver.duals()[optimiser.rule_rows]
    for name, side in dict.fromkeys(
        (rule.name, rule.side) for rule, dual in zip(rules, duals, strict=True) if dual
    ):
        members = {
            row: rule
            for row, rule in zip(optimiser.rule_rows, rules, strict=True)
            if rule.key[:2] == (name, side)
        }
        first = next(iter(members.values()))
        per = None if first.per is None else optimiser.measures[first.per.name]
        step = _LIMIT_STEP * solver.sizes[optimiser.measures[first.measure.name]]
        step *= first.looser / (1 if per is None else solver.sizes[per])
        for row, rule in members.items():
            optimiser.set_rule(row, replace(rule, bound=rule.bound + float(step)))
        optimiser.restart()
        gain = np.nan
        if solver.minimise(solver.objectives[0]) == "optimal":
            values = solver.values()
            pers = [
                1.0 if rule.per is None else values[optimiser.measures[rule.per.name]]
                for rule in members.values()
            ]
            gain = -first.looser * float(solver.duals()[list(members)] @ np.array(pers))
        prices[name] += float(gain)
        for row, rule in members.items():
            optimiser.set_rule(row, rule)
    return prices


def candidates(optimiser: Optimiser, trades: Trades) -> list[Candidate]:
    """Forcing a little of a trade costs the objective something. Profit has a price in the same
    objective, so the one divided by the other is the extra profit that the trade must bring."""
    program, solver = optimiser.program, optimiser.solver
    book, valuation, rows = program.ledger.book, program.ledger.valuation, program.traded_rows
    idle = np.flatnonzero((trades.increase + trades.decrease)[rows] == 0)
    direction = np.where(idle < len(program.increasable), 1.0, -1.0)
    rows, columns = rows[idle], optimiser.decisions[idle]
    extra, undecided = np.full(len(idle), np.nan), np.ones(len(idle), dtype=bool)
    solver.release()  # with lots fixed, nothing could make room for a new trade
    for costs in solver.objectives:
        if not undecided.any() or solver.minimise(costs) != "optimal":
            break
        worth = _worth_of_profit(optimiser)[rows]
        harm, best = solver.reduced_costs()[columns], float(costs @ solver.values())
        if len(idle) <= _MOST_RESOLVED:
            for at in np.flatnonzero(undecided):
                harm[at] = _harm_of_forcing(optimiser, int(idle[at]), costs, best)
        priced = undecided & (worth > 0) & np.isfinite(harm)
        extra[priced] = np.maximum(harm[priced], 0) / worth[priced]
        # If a trade harms a priority that ignores profit, no carry can make up for it.
        undecided &= ~priced & (
            harm <= 1e-7 * np.abs(costs * solver.sizes).max() / program.ledger.scale
        )
        solver.minimise(costs)
        if not solver.hold_optimum():
            break
    horizon = program.ledger.scenario.settings.plan.horizon
    growth = (1 + valuation.carry[rows]) ** horizon
    growth += direction * book.sign[rows] * extra / valuation.details["earning"][rows]
    needed = np.where(growth > 0, growth, np.nan) ** (1 / horizon) - 1
    return [
        Candidate(row, "increase" if way > 0 else "decrease", carry)
        for row, way, carry in zip(rows.tolist(), direction.tolist(), needed.tolist(), strict=True)
    ]


def _worth_of_profit(optimiser: Optimiser) -> Floats:
    """For each position, what one more unit of its profit takes off the objective."""
    duals, worth = optimiser.solver.duals(), np.zeros(len(optimiser.program.min_increase))
    for name, measure in optimiser.program.measures.items():
        if measure.profit_of is not None:
            worth -= (
                duals[optimiser.solver.row(optimiser.model.BS2_BS8_measure[name])]
                * measure.profit_of
            )
    return worth


def _harm_of_forcing(optimiser: Optimiser, decision: int, costs: Floats, best: float) -> float:
    """The rise in the objective for each unit of a small trade."""
    solver, rows = optimiser.solver, optimiser.program.traded_rows
    # The opposite trade in the same position is held at 0, or it would undo this one for nothing.
    both_ways = np.flatnonzero(rows == rows[decision])
    columns, forced = optimiser.decisions[both_ways], both_ways == decision
    before = solver.held(columns)
    amount = min(_TRADE_STEP * optimiser.program.ledger.scale, before[1][forced][0])
    if amount <= 0:
        return np.inf
    solver.hold(columns, amount * forced, np.where(forced, before[1], 0.0))
    solved = solver.minimise(costs) == "optimal"
    harm = (costs @ solver.values() - best) / amount if solved else np.inf
    solver.hold(columns, *before)
    return float(harm)
