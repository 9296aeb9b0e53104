"""Steps on a grid, eight nodes at a time, against whole matrices in NumPy."""

import numpy as np
import pytest

from almplan.rates.simulation.grid import grid_on
from almplan.rates.simulation.lattice import advance, lattice_of, roll


def uneven_grid(count):
    rng = np.random.default_rng(count)
    nodes = np.cumsum(rng.uniform(0.001, 0.003, count))
    mean, variance = rng.normal(0, 1e-4, (2, count)), rng.uniform(2e-7, 9e-7, (2, count))
    return grid_on(nodes, mean, variance, count // 3, 40)


def matrix(grid, start, stop):
    """From the nodes at one time to those at a later one, with a share of a step at either end."""
    whole = eye = np.eye(len(grid.nodes))
    for step in range(int(start), int(np.ceil(stop))):
        down, stay, up = grid.prices[min(step // 8, 1)]
        one = np.diag(down[1:], -1) + np.diag(stay) + np.diag(up[:-1], 1)
        whole = whole @ (eye + (min(stop, step + 1) - max(start, step)) * (one - eye))
    return whole


@pytest.mark.parametrize("count", [5, 6, 7, 14, 45])
@pytest.mark.parametrize(("between", "end"), [(0, 1), (3, 20), (7.25, 7.75), (8.5, 30.1)])
def test_both_ways_agree_with_products_of_matrices(count, between, end):
    grid = uneven_grid(count)
    lattice, real = lattice_of(grid), len(grid.nodes)
    expected = (matrix(grid, 0, between) @ matrix(grid, between, end))[grid.start]

    values = np.random.default_rng(1).uniform(0.5, 1.5, (2, lattice.moves.shape[2]))
    worth = values[:, :real] @ expected
    roll(lattice, values, 0, roll(lattice, values, 0, float(end), float(between)), 0.0)
    np.testing.assert_allclose(values[:, grid.start], worth, rtol=1e-12)

    mass = np.zeros_like(values)
    mass[0, grid.start] = 1.0
    advance(lattice, mass, advance(lattice, mass, 0.0, float(between)), float(end))
    np.testing.assert_allclose(mass[0, :real], expected, atol=1e-14)
