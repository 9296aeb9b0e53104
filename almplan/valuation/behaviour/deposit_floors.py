"""Many deposits whose rates follow the short rate at once. Each is linear in it, but for its floor."""

import numpy as np

from almplan.domain.arrays import Floats, Ints

# With fewer, it is quicker to follow each along every path.
FEWEST = 200


def weighted_changes(terms: Floats, moves: Floats, weights: Floats, edges: Ints) -> Floats:
    """[batch, deposit, month]: the weighted mean of max(heading + beta × move, room), as
    `deposit_kernel.follow` gives it. `moves` and `weights` are [month, path].

    A floor binds on the paths whose move is below some threshold. So the paths are added up between
    one threshold and the next, once for all deposits.
    """
    beta, beta_down, _, heading, room, _ = terms.T
    gap = room - heading
    with np.errstate(divide="ignore", invalid="ignore"):
        thresholds = np.where(gap == 0, 0.0, gap / np.where(gap > 0, beta, beta_down))
    levels, places = np.unique(thresholds, return_inverse=True)
    shape = len(edges) - 1, len(moves), len(levels) + 1
    batch = np.repeat(np.arange(shape[0]), np.diff(edges))
    bins = np.searchsorted(levels, moves, "right") + shape[2] * (
        np.arange(shape[1])[:, None] + shape[1] * batch
    )
    shares = weights / np.diff(edges)[batch]
    rises, falls = shares * np.maximum(moves, 0), shares * np.minimum(moves, 0)
    # Below its threshold, a deposit pays the floor in place of the line.
    mass, rise, fall = (
        np.bincount(bins.ravel(), each.ravel(), np.prod(shape)).reshape(shape).cumsum(axis=2)
        for each in (shares, rises, falls)
    )
    found = np.stack([mass[..., -1], rise[..., -1], fall[..., -1]], axis=-1) @ [
        heading,
        beta,
        beta_down,
    ]
    for below, by in ((mass, np.nan_to_num(gap, neginf=0)), (rise, -beta), (fall, -beta_down)):
        found += by * below.take(places, axis=2)
    return found.transpose(0, 2, 1)
