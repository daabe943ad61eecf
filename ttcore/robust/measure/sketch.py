"""Compressing a large array by a randomised range finder, which only reads it a slab at a time."""

import math

import numpy as np

from ttcore._inputs.arrays import DenseInput
from ttcore._linalg import NOTHING, Array, Generator, norm, qr, svd
from ttcore.robust.measure.layout import Layout
from ttcore.robust.measure.noise import Level, edge, spectral_level

SPARE = 4
"""Bond directions kept beyond those that stand out."""

POWER_STEPS = 5
CLEAR_GAP = 50
"""After one power step, a direction this many times the noise's largest is exact to the noise."""


def first_bond(
    values: Array, rows: int, asymmetry: float, raw_rows: int, layout: Layout
) -> tuple[Level, Level, int]:
    """The noise, the asymmetry's level and the rank, from some symmetrised rows' spectrum."""
    columns, most = math.prod(layout.dimensions[1:]), min(layout.largest_ranks[:2])
    uneven = Level.of(asymmetry**2, raw_rows * math.prod(layout.sizes[1:]) - rows * columns)
    level, rank = spectral_level(values, rows, columns, most, uneven)
    return level, uneven, rank


def sketch(data: DenseInput, layout: Layout, rng: Generator) -> tuple[Array, Array, Level, Level]:
    """A randomised low-rank factorisation of the first unfolding, in three passes or more."""
    size, rows, columns = layout.sizes[0], layout.dimensions[0], math.prod(layout.dimensions[1:])
    widest = min(rows, columns, min(layout.largest_ranks[:2]) + 2 * SPARE)

    def orthonormal(matrix: Array) -> Array:
        return qr(layout.symmetrise(0, matrix[None])[0])[0]

    def project(basis: Array) -> tuple[Array, Array]:
        raw = np.zeros((basis.shape[1], data.array.size // size))
        for part, block in data.row_blocks(size):
            raw += basis[part].T @ block
        raw /= data.norm
        return raw, layout.symmetrise_ends(raw, first=False)

    width = min(2 * SPARE, widest)
    while True:  # random rows hold white noise, which rows chosen from the data would not
        raw, sample = project(orthonormal(rng.standard_normal((size, width))))
        right, values, _ = svd(sample.T)
        level, asymmetry, rank = first_bond(values, width, norm(raw - sample), width, layout)
        rank = min(rank, int((values > NOTHING * values[0]).sum()))
        # A tail above the asymmetry is symmetric noise, or more components than the sample holds.
        is_tail = (
            not asymmetry.freedom or asymmetry.admits(level) or values[-1] < NOTHING * values[0]
        )
        if (is_tail and rank + SPARE <= width) or width == widest:
            break
        width = min(2 * width, widest)

    threshold = math.sqrt(level.bound(edge(rows, columns)))
    for _ in range(POWER_STEPS):
        left = orthonormal(np.vstack([block @ right for _, block in data.row_blocks(size)]))
        remainder = project(left)[1]
        right, values, _ = svd(remainder.T)
        found = values[values > max(threshold, NOTHING)]
        if len(found) + SPARE // 2 > width and width < widest:
            extra, width = min(width, widest - width), min(2 * width, widest)
            right = np.hstack([right, rng.standard_normal((len(right), extra)) / len(right)])
        elif (len(found) and found[-1] > CLEAR_GAP * threshold) or threshold < NOTHING:
            break  # a clear gap; otherwise a weak direction may still be on its way up
    return left, remainder, level, asymmetry
