"""Compressing a large array by a randomised range finder, which only reads it a slab at a time."""

import math
from typing import NamedTuple

import numpy as np

from ttcore._inputs.arrays import DenseInput
from ttcore._linalg import NOTHING, Array, Generator, norm, pinv, qr, svd, triangle
from ttcore.robust.measure.layout import Layout
from ttcore.robust.measure.noise import Level, edge, spectral_level

SPARE = 4
"""Bond directions kept beyond those that stand out."""

POWER_STEPS = 5
CLEAR_GAP = 50
"""After one power step, a direction this many times the noise's largest is exact to the noise."""

THIN, THICK = 2**16, 2**20
"""The entries in a block that OpenBLAS multiplies fastest by a thin matrix: on the right, where it
then makes no copy, and on the left, where each block's product is added to a sum."""

LEAST_ERROR = 1e-4
"""Below this, an error that follows from norms has lost more than half of its digits."""

UNSEEN = 1e-3
"""The most by which the part of the input that a sketch left out may change that error, as a share.
It takes noise aligned with the model to reach this bound; white noise stays near 1e-8."""


class Sketch(NamedTuple):
    """The unfolding A, of unit norm, as `left` · `remainder`. `left` spans A · `probes`."""

    left: Array
    remainder: Array
    probes: Array

    def distance(self, rows: Array, columns: Array) -> float | None:
        """‖A − rows · columns‖ without a pass over A, or None if that would be inaccurate.

        Their inner product is known but for the model's part outside both `left` and `probes`.
        """
        inside, probes = self.left.T @ rows, self.probes
        overlap = np.vdot(inside, self.remainder @ columns.T)
        error = math.sqrt(max(1 - 2 * overlap + norm(triangle(rows) @ columns) ** 2, 0))
        rows = rows - self.left @ inside
        columns = columns - columns @ probes @ pinv(probes.T @ probes) @ probes.T
        outside = np.vdot(rows.T @ rows, columns @ columns.T)
        return error if error > LEAST_ERROR and outside < (UNSEEN * error) ** 2 else None


def first_bond(
    values: Array, rows: int, asymmetry: float, raw_rows: int, layout: Layout
) -> tuple[Level, Level, int]:
    """The noise, the asymmetry's level and the rank, from some symmetrised rows' spectrum."""
    columns, most = math.prod(layout.dimensions[1:]), min(layout.largest_ranks[:2])
    uneven = Level.of(asymmetry**2, raw_rows * math.prod(layout.sizes[1:]) - rows * columns)
    level, rank = spectral_level(values, rows, columns, most, uneven)
    return level, uneven, rank


def sketch(data: DenseInput, layout: Layout, rng: Generator) -> tuple[Sketch, Level, Level]:
    """A randomised low-rank factorisation of the first unfolding, in three passes or more."""
    size, rows, columns = layout.sizes[0], layout.dimensions[0], math.prod(layout.dimensions[1:])
    widest = min(rows, columns, min(layout.largest_ranks[:2]) + 2 * SPARE)

    def orthonormal(matrix: Array) -> Array:
        return qr(layout.symmetrise(0, matrix[None])[0])[0]

    def project(basis: Array) -> tuple[Array, Array]:
        raw = np.zeros((basis.shape[1], data.array.size // size))
        for part, block in data.row_blocks(size, THICK):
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
        left = orthonormal(_multiply(data, size, right))
        result = Sketch(left, project(left)[1], right)
        right, values, _ = svd(result.remainder.T)
        found = values[values > max(threshold, NOTHING)]
        if len(found) + SPARE // 2 > width and width < widest:
            extra, width = min(width, widest - width), min(2 * width, widest)
            right = np.hstack([right, rng.standard_normal((len(right), extra)) / len(right)])
        elif (len(found) and found[-1] > CLEAR_GAP * threshold) or threshold < NOTHING:
            break  # a clear gap; otherwise a weak direction may still be on its way up
    return result, level, asymmetry


def _multiply(data: DenseInput, rows: int, thin: Array) -> Array:
    """The unfolding with so many rows, times a matrix of few columns."""
    thin, step = np.ascontiguousarray(thin), max(THIN // len(thin), SPARE * 2)
    blocks = (block for _, block in data.row_blocks(rows))
    return np.vstack([b[i : i + step] @ thin for b in blocks for i in range(0, len(b), step)])
