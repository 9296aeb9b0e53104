"""Checks a plan with plain arithmetic, outside the solver. A plan that fails is never shown.

Each check is allowed the rounding of the numbers that it adds up, and nothing more. So no bound,
target or position that is not in the sum can loosen it.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from pyomo.repn import generate_standard_repn

from almplan.domain.arrays import Bools, Floats
from almplan.domain.errors import UNEVEN, SolverError
from almplan.measuring.dealing import has_sizes, misdealt
from almplan.measuring.linear import ROUNDING, Panel, Tail, Trades, significant
from almplan.planning.program import Program


class Bounds(NamedTuple):
    """What each of several plans must keep to: [plan, position], or [plan, limit]."""

    min_increase: Floats
    max_increase: Floats
    max_decrease: Floats
    limits: Floats

    @staticmethod
    def of(program: Program) -> "Bounds":
        """For one plan."""
        limits = np.array([limit.bound for limit in program.limits], dtype=float)
        each = program.min_increase, program.max_increase, program.max_decrease, limits
        return Bounds(*(bounds[None] for bounds in each))


# A fault with a place for a name, the names, and whether each holds, as [plan, name].
_Check = tuple[str, Any, Bools]


class Auditor:
    """For the programs on one valued book that have these measures and limits, whatever their bounds."""

    def __init__(self, program: Program) -> None:
        book, measures, limits = program.valued.book, program.measures, program.limits
        self._panel, self._names = Panel(list(measures.values())), list(measures)
        self._prices = book.sign * significant(program.valued.valuation.trade_price)
        self._has_sizes = has_sizes(book)
        place = {name: at for at, name in enumerate(measures)}
        self._is_tail = np.array([isinstance(each, Tail) for each in measures.values()])
        self._tails = [
            (place[name], each, [place[part.name] for part in each.parts])
            for name, each in measures.items()
            if isinstance(each, Tail)
        ]
        self._drawn_on = {each.name: place[each.name] for each in program.drawn_on}
        self._limited = np.array([place[limit.measure.name] for limit in limits], dtype=int)
        self._pers = np.array([place[(each.per or each.measure).name] for each in limits], int)
        self._is_ratio = np.array([limit.per is not None for limit in limits], dtype=bool)
        self._looser = np.array([limit.looser for limit in limits])

    def audit(self, program: Program, trades: Trades, claimed: Floats) -> None:
        """Raise SolverError unless the sheet balances, and every bound and limit holds.

        `claimed` are the solver's own values of the measures. If they are not the true ones, it
        has optimised some other problem.
        """
        alone = Trades(trades.increase[None], trades.decrease[None])
        checks = self._checks(program, Bounds.of(program), alone, claimed[None])
        _fail(
            [
                fault.format(names[at])
                for fault, names, holds in checks
                if not holds.all()
                for at in np.flatnonzero(~holds[0])
            ]
        )

    def passes(self, program: Program, bounds: Bounds, trades: Trades, claimed: Floats) -> Bools:
        """The same audit of several plans, each within its own bounds."""
        checks = self._checks(program, bounds, trades, claimed)
        return np.asarray(np.hstack([holds for _, _, holds in checks]).all(axis=1))

    def _checks(
        self, program: Program, bounds: Bounds, trades: Trades, claimed: Floats
    ) -> Iterator[_Check]:
        yield from self._trade_checks(program, bounds, trades)
        values, roundings = self._panel.readings(trades)
        for at, tail, parts in self._tails:
            values[:, at] = tail.mean_of(values[:, parts])
            roundings[:, at] = 2 * roundings[:, parts].max(axis=1)
        if self._drawn_on:
            left = (values + roundings)[:, list(self._drawn_on.values())]
            yield "too much is drawn, by what is {}", list(self._drawn_on), left >= 0
        pers = np.where(self._is_ratio, values[:, self._pers], 1.0)
        beyond = self._looser * (values[:, self._limited] - bounds.limits * pers)
        of_pers = np.abs(bounds.limits) * roundings[:, self._pers] * self._is_ratio
        names = [limit.name for limit in program.limits]
        yield "{} does not hold", names, beyond <= roundings[:, self._limited] + of_pers
        # Unless something presses on a tail, the solver's is only a bound on it.
        errors = np.where(self._is_tail, values - claimed, np.abs(values - claimed))
        yield "the solver's {} is not that of its trades", self._names, errors <= roundings

    def _trade_checks(self, program: Program, bounds: Bounds, trades: Trades) -> Iterator[_Check]:
        book, up, down = program.valued.book, trades.increase, trades.decrease
        within = (bounds.min_increase <= up) & (up <= bounds.max_increase)
        within &= (down >= 0) & (down <= bounds.max_decrease)
        if (cash := program.settlement) is not None:
            within[:, cash] = down[:, cash] - up[:, cash] <= book["balance"][cash]
        yield "the trade in {} is outside its bounds", book["id"], within
        if self._has_sizes:
            for words, rows in misdealt(book, trades).items():
                yield f"the trade in {{}} {words}", book["id"], ~rows
        shed = down + np.array([book.drawn(each) for each in up]) if self._drawn_on else down
        paid = np.hstack([self._prices * up, -self._prices * shed, book["cost"] * (up + shed)])
        balances = np.abs(paid.sum(axis=1)) <= ROUNDING * np.abs(paid).sum(axis=1)
        yield "the {} does not balance", ["balance sheet"], balances[:, None]


def audit_own_constraints(constraints: list[Any], variables: list[Any], values: Floats) -> None:
    """The same for what a hook added, evaluated by Pyomo."""
    if not constraints:
        return
    for variable, value in zip(variables, values.tolist(), strict=True):
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)
    faults = []
    for constraint in constraints:
        form = generate_standard_repn(constraint.body)
        terms = np.multiply(form.linear_coefs, [each.value for each in form.linear_vars])
        level, rounding = (
            terms.sum() + form.constant,
            ROUNDING * (np.abs(terms).sum() + abs(form.constant)),
        )
        low, high = constraint.lb, constraint.ub
        if not (
            (low is None or level >= low - rounding) and (high is None or level <= high + rounding)
        ):
            faults.append(f"{constraint.name} does not hold")
    _fail(faults)


def _fail(faults: list[str]) -> None:
    if faults:
        raise SolverError(f"The solver's plan failed its audit: {'; '.join(faults[:5])}. {UNEVEN}")
