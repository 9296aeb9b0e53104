"""A few rows that stand in for many: those at the middle of groups that behave alike."""

import numpy as np

from almplan.domain.arrays import Floats, Ints

_NOISE = 1e-6  # a figure per unit that varies by less says nothing of a row


def stand_ins(figures: Floats, weights: Floats, count: int) -> Ints:
    """For each row, the one that stands in for it, of at most `count`. `figures` is [figure, row].

    The group with the most weight × spread is cut in two across its most varied figure, again and
    again. The row nearest to a group's weighted mean stands in for it, so errors cancel within the
    group, and a large row stands for itself.
    """
    scaled = figures / np.maximum(np.sqrt(_moments(figures, weights)[1]), _NOISE)[:, None]

    def described(rows: Ints) -> tuple[float, Ints, Ints]:
        """How much it needs cutting, and its two parts."""
        mean, variance = _moments(scaled[:, rows], weights[rows])
        is_low = scaled[variance.argmax(), rows] <= mean[variance.argmax()]
        need = weights[rows].sum() * np.sqrt(variance.sum()) * (is_low.any() and not is_low.all())
        return need, rows[is_low], rows[~is_low]

    groups = [described(np.arange(len(weights)))]
    while len(groups) < count and groups[-1][0] > 0:
        groups += map(described, groups.pop()[1:])
        groups.sort(key=lambda group: group[0])
    chosen = np.empty(len(weights), np.int64)
    for rows in (np.concatenate(group[1:]) for group in groups):
        apart = scaled[:, rows] - _moments(scaled[:, rows], weights[rows])[0][:, None]
        chosen[rows] = rows[(apart**2).sum(axis=0).argmin()]
    return chosen


def _moments(figures: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each figure's weighted mean and variance."""
    mean = np.average(figures, axis=1, weights=weights)
    return mean, np.average((figures - mean[:, None]) ** 2, axis=1, weights=weights)
