"""How a non-maturity deposit's rate and balance follow the short rate, path by path."""

import numpy as np

from almplan.domain.arrays import Floats, Ints
from almplan.rates.simulation.paths import Paths, Rates
from almplan.runtime.compiling import compiled, in_place
from almplan.runtime.lanes import aligned_zeros
from almplan.runtime.polynomials import fitted, polynomial
from almplan.runtime.threads import run_threaded

_TOGETHER = 8  # deposits that take each month in turn, while its paths are in the nearest cache
# Up to this share fleeing in a year, a polynomial gives the month's to twelve places.
_FAST = 0.5
_MONTHLY_OVER_YEARLY = fitted(
    lambda share: -np.expm1(np.log1p(-share) / 12) / share, 14, _FAST, float
)


def follow(terms: Floats, moves: Rates, paths: Paths, months: int, figures: int) -> Floats:
    """[figure, batch, deposit, month]. `moves` are the short rate less today's.

    With S the share that has not fled and c the change in the rate paid, the figures are the first
    few of these: the means, weighted by the discount factor, of S·c, S − 1 and the next month's
    S − 1; and the plain means of S and S·c. If there is only one, nothing may flee.
    """
    results = np.zeros((figures, len(paths.edges) - 1, len(terms), months))
    tasks = -(-len(terms) // _TOGETHER)
    run_threaded(_follow, tasks, terms, moves, paths.weights, paths.edges, results)
    return results


@compiled
def _follow(
    first: int,
    step: int,
    terms: Floats,
    moves: Rates,
    weights: Floats,
    edges: Ints,
    results: Floats,
) -> None:
    months = results.shape[3]
    for batch in range(len(edges) - 1):
        start, stop = edges[batch], edges[batch + 1]
        own_moves, own_weights = (
            aligned_zeros(months, stop - start),
            aligned_zeros(months, stop - start),
        )
        for month in range(months):
            for path in range(stop - start):
                own_moves[month, path] = (
                    moves.level[month] + moves.slope * moves.moves[month, start + path]
                )
                own_weights[month, path] = weights[month + 1, start + path]
        changes, stayed = (
            aligned_zeros(_TOGETHER, stop - start),
            aligned_zeros(_TOGETHER, stop - start),
        )
        for at in range(first * _TOGETHER, len(terms), step * _TOGETHER):
            some = slice(at, at + _TOGETHER)
            _follow_some(
                terms[some], own_moves, own_weights, changes, stayed, results[:, batch, some]
            )


@in_place
def _follow_some(
    terms: Floats, moves: Floats, weights: Floats, changes: Floats, stayed: Floats, results: Floats
) -> None:
    changes[:], stayed[:] = 0.0, 1.0
    for month in range(len(moves)):
        move, weight = moves[month], weights[month]
        for deposit in range(len(terms)):
            beta, beta_down, closes, heading, room, flight = terms[deposit]
            change, paid = changes[deposit], 0.0
            for path in range(len(move)):
                target = heading + (beta if move[path] > 0 else beta_down) * move[path]
                change[path] = max(change[path] + closes * (target - change[path]), room)
                paid += weight[path] * change[path]
            results[0, deposit, month] = paid / len(move)
            if len(results) > 1:
                _flee(flight, move, weight, change, stayed[deposit], results[:, deposit, month])


@in_place
def _flee(
    flight: float, move: Floats, weight: Floats, change: Floats, stayed: Floats, means: Floats
) -> None:
    weighted_paid, weighted_open, open_, paid = 0.0, 0.0, 0.0, 0.0
    for path in range(len(move)):
        weighted_paid += weight[path] * stayed[path] * change[path]
        weighted_open += weight[path] * (stayed[path] - 1)
        open_ += stayed[path]
        paid += stayed[path] * change[path]
    weighted_left = weighted_open
    if flight:
        beyond = 0
        for path in range(len(move)):
            yearly = max(flight * (move[path] - change[path]), 0.0)
            fled = stayed[path] * yearly * polynomial(_MONTHLY_OVER_YEARLY, yearly)
            fled = fled if yearly <= _FAST else 0.0
            stayed[path] -= fled
            weighted_left -= weight[path] * fled
            beyond += yearly > _FAST
        for path in range(len(move) if beyond else 0):
            yearly = flight * (move[path] - change[path])
            if yearly > _FAST:
                fled = stayed[path] * (1 - max(1 - yearly, 0.0) ** (1 / 12))
                stayed[path] -= fled
                weighted_left -= weight[path] * fled
    totals = weighted_paid, weighted_open, weighted_left, open_, paid
    for figure in range(len(means)):
        means[figure] = totals[figure] / len(move)
