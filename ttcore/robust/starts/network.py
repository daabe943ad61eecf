"""A network's start: a pencil for each carriage that splits the diagram, and random otherwise."""

import numpy as np

from ttcore._linalg import Array, Generator, complement, haar, pinv
from ttcore.robust.geometry.network_point import Frame, NetworkPoint
from ttcore.robust.noise.spectra import Ranks
from ttcore.robust.starts.pencils import hidden_overlaps, pencil

SWEEPS = 2
"""Passes of alternating least squares over the weights. Two are enough to find their signs."""

HIDDEN_STARTS, HIDDEN_STEPS = 64, 60
"""Starts, and steps from each, in the search for a hidden factor. At n = 5 these find it 19 times
in 20, for about the cost of one descent."""


def draw_start(
    frame: Frame, ranks: Ranks, kept: dict[int, Array], algebraic: bool, rng: Generator
) -> NetworkPoint:
    """A starting point with these ranks, whose weights are fitted by least squares.

    `kept` holds the factors that are not to be drawn again, by carriage. The others come from
    pencils where `algebraic` is true and one exists, and are otherwise random.
    """
    factors = []
    for j, rank in enumerate(ranks):
        factor = _resized(kept[j], rank) if j in kept else None
        if factor is None and algebraic:
            factor = pencil(frame, ranks, j, rng)
        if factor is None:
            factor = haar(frame.bases[j].shape[1], rank, rng)
        factors.append(frame.normalise(factor))
    for j in range(len(ranks)):
        if algebraic and j not in kept:
            overlaps = hidden_overlaps(frame, factors, j, rng)
            if overlaps:
                factors[j] = _match_overlaps(frame, factors, overlaps, rng)
    point = NetworkPoint(frame, [np.ones(rank) for rank in ranks], factors)
    order = rng.permutation(len(ranks)).tolist()
    for _ in range(SWEEPS):
        for j in order:
            point = point.with_best_weights(j)
    return point.balanced()


def _resized(factor: Array, rank: int) -> Array:
    """The factor cut to `rank` columns, or extended to them by orthogonal ones."""
    return np.hstack([factor, complement(factor)])[:, :rank]


def _match_overlaps(
    frame: Frame, factors: list[Array], overlaps: dict[int, Array], rng: Generator
) -> Array:
    """A hidden factor X with XₖᵀX ≈ diag(aₖ) · overlaps[k] · diag(bₖ) for each neighbour k.

    Alternating least squares, on the scales and on X, runs from a stack of random starts at once.
    The start that ends with the least relative misfit wins.
    """
    neighbours = np.vstack([(frame.bases[k] @ factors[k]).T for k in overlaps])
    wanted, dual = list(overlaps.values()), pinv(neighbours)
    cuts, rank = np.cumsum([len(each) for each in wanted[:-1]]), len(wanted[0].T)
    x = frame.normalise(rng.standard_normal((HIDDEN_STARTS, len(dual), rank)))
    column_scales = rng.choice([-1.0, 1.0], (len(wanted), HIDDEN_STARTS, 1, rank))
    for _ in range(HIDDEN_STEPS):
        found, nearest = neighbours @ x, []
        for k, part in enumerate(np.split(found, cuts, axis=1)):
            scaled = wanted[k] * _best_scales(wanted[k] * column_scales[k], part, axis=2)
            column_scales[k] = _best_scales(scaled, part, axis=1)
            nearest.append(scaled * column_scales[k])
        misfit = np.concatenate(nearest, axis=1) - found
        x = frame.normalise(x + dual @ misfit)
    return np.asarray(x[np.argmin((misfit**2).sum((1, 2)) / (found**2).sum((1, 2)))])


def _best_scales(lines: Array, target: Array, axis: int) -> Array:
    """For each row or column of `lines` along this axis, argmin over s of ‖s · line − target‖."""
    products, squares = (lines * target).sum(axis), (lines**2).sum(axis)
    return np.expand_dims(products / np.where(squares > 0, squares, 1), axis)
