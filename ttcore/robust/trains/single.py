"""The noise in a single symmetric carriage, which has no bond and no asymmetry to show it."""

import math

import numpy as np

from ttcore._linalg import Generator, norm, pinv, svd, triangle
from ttcore.robust.measure.noise import Level
from ttcore.robust.measure.target import Target
from ttcore.robust.trains.chain import scale_to
from ttcore.robust.trains.refine import refine
from ttcore.robust.trains.start import symmetric_start

QUICK_SIZE = 16
"""Up to this n, a fit of full rank is cheap enough to refine and to restart."""


def level_by_fitting(target: Target, bound: Level, rng: Generator) -> Level:
    """Is the spectrum's tail, `bound`, noise or signal? A fit of full rank leaves only noise."""
    n, dimension = target.layout.sites[0][0], target.layout.dimensions[0]
    if bound.deviation * math.sqrt(bound.freedom) < target.floor:
        return bound
    if n > QUICK_SIZE and _commutator(target, rng) > 0.5:
        return bound
    cost = math.inf
    for attempt in range(3 if n <= QUICK_SIZE else 1):
        start = symmetric_start(
            target, (n,), orthogonal=False, edges=1, restart=attempt > 0, rng=rng
        )
        start, iterations = scale_to(start, target.cores), 20 * (n <= QUICK_SIZE)
        cost = min(cost, refine(start, target.cores, variance=0, iterations=iterations).cost)
        if cost < target.floor**2:
            break
    left = Level.of(cost, max(dimension - n * n, 1))
    # Spare components fit some of the noise, so a slightly lower level proves nothing.
    return left if left.deviation < 0.4 * bound.deviation else bound


def _commutator(target: Target, rng: Generator) -> float:
    """The asymmetry of A B⁻¹ C for whitened slices: zero if the tensor has rank n or less."""
    n = target.layout.sites[0][0]
    cube = target.cores[0].reshape(n, n, n)
    _, values, vt = svd(triangle(cube.reshape(-1, n)))
    white = vt / values.clip(min=target.floor)[:, None]
    a, b, c = white @ np.tensordot(rng.standard_normal((3, 5, n)) @ white, cube, axes=1) @ white.T
    products = a @ pinv(b) @ c
    return float(np.median([norm(k - k.T) / (norm(k) or 1) for k in products]))
