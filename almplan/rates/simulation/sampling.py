"""Monthly normal draws by plain Monte Carlo, or by Wang and Zhang's HPL-MC.

HPL-MC writes a path of the mean-reverting factor x as a sum of its principal components. The
few that carry most of the variance get Sobol points; the rest get pseudo-random numbers.
`weighted-hpl` takes the components of exp(−t/7)·x(t) instead, and gives all of them Sobol
points. That spends the best dimensions on the years in which a pool still has a balance.

Every sampler returns independent standard normal increments, so any model can use any of them.
"""

import warnings
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from threadpoolctl import threadpool_limits

from almplan.domain.arrays import Floats, Ints
from almplan.domain.schema.settings import SimulationSettings

MONTH = 1 / 12
STEPS_A_MONTH = 8  # of a grid
# The components always span 30 years, and later months are plain draws. So a position's paths
# do not depend on what else is in the book.
CORE_MONTHS = 360
_WEIGHTING_YEARS = 7.0
_SOBOL_BITS = 30


@dataclass(frozen=True, eq=False)
class Draws:
    """`normals[month, path]`. Batch b, an independent scrambling, is paths edges[b]:edges[b+1]."""

    normals: Floats
    edges: Ints


def draw(settings: SimulationSettings, mean_reversion: float, months: int) -> Draws:
    edges = np.arange(settings.scramblings + 1) * settings.paths // settings.scramblings
    seeds = np.random.SeedSequence(settings.seed).spawn(settings.scramblings)
    batches = []
    with threadpool_limits(1, "blas"):  # or the last digit would depend on the number of cores
        for seed, paths in zip(seeds, np.diff(edges).tolist(), strict=True):
            generator = np.random.default_rng(seed)
            core = _core_normals(settings, mean_reversion, paths, generator)
            tail = generator.standard_normal((max(months - CORE_MONTHS, 0), paths))
            batches.append(np.vstack([core, tail]))
    return Draws(np.hstack(batches), edges)


def _core_normals(
    settings: SimulationSettings, mean_reversion: float, paths: int, generator: np.random.Generator
) -> Floats:
    if settings.method == "mc":
        return generator.standard_normal((CORE_MONTHS, paths))
    weighted = settings.method == "weighted-hpl"
    leading = CORE_MONTHS if weighted else settings.components
    rest = generator.standard_normal((CORE_MONTHS - leading, paths))
    scores = np.vstack([_sobol_normals(leading, paths, generator), rest])
    return principal_rotation(mean_reversion, weighted) @ scores


@lru_cache(maxsize=8)
def principal_rotation(mean_reversion: float, weighted: bool) -> Floats:
    """The orthogonal matrix V that turns component scores into monthly increments.

    With x = L·z and the singular value decomposition L = U·S·V′, the covariance of x is U·S²·U′
    and x = U·S·scores, which is the paper's construction. So z = V·scores.
    """
    t = np.arange(1, CORE_MONTHS + 1) * MONTH
    loadings = np.tril(np.exp(-mean_reversion * np.abs(t[:, None] - t)))
    if weighted:
        loadings *= np.exp(-t / _WEIGHTING_YEARS)[:, None]
    rotation = np.linalg.svd(loadings)[2].T
    # Each vector's sign is arbitrary. Fix it, so that a seed means the same on every machine.
    first_large = np.argmax(np.abs(rotation) > 1e-3, axis=0)
    return rotation * np.sign(rotation[first_large, np.arange(CORE_MONTHS)])


def _sobol_normals(dimensions: int, paths: int, generator: np.random.Generator) -> Floats:
    from scipy.special import ndtri  # slow to import, and only simulation needs them
    from scipy.stats import qmc

    with warnings.catch_warnings():
        # Any count is unbiased. A power of two is only more accurate.
        warnings.filterwarnings("ignore", "The balance properties")
        points = qmc.Sobol(dimensions, bits=_SOBOL_BITS, rng=generator).random(paths)
    # The middle of each cell, because a point at exactly 0 would map to −∞.
    return ndtri(points.T + 0.5 ** (_SOBOL_BITS + 1))
