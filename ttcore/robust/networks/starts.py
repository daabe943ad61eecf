"""Starts: a pencil for each carriage that splits the diagram, and chance for the others."""

import numpy as np

from ttcore._linalg import Array, Generator, haar
from ttcore.robust.measure.ranks import Ranks
from ttcore.robust.networks.model import Frame, Point
from ttcore.robust.networks.pencils import pencil

SWEEPS = 2
"""Of least squares on the weights, which is enough to find their signs."""


def draw_start(
    frame: Frame, ranks: Ranks, kept: dict[int, Array], algebraic: bool, rng: Generator
) -> Point:
    """`kept` holds the factors that are not to be drawn again."""
    factors = []
    for j, rank in enumerate(ranks):
        factor = kept.get(j)
        if factor is None and algebraic:
            factor = pencil(frame, ranks, j, rng)
        if factor is None:
            factor = haar(frame.bases[j].shape[1], rank, rng)
        factors.append(frame.normalise(factor))
    point = Point(frame, [np.ones(rank) for rank in ranks], factors)
    for j in SWEEPS * rng.permutation(len(ranks)).tolist():
        point = point.with_best_weights(j)
    return point.balanced()
