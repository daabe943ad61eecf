"""A low-rank approximation of a large unfolding A, and A's noise, by subspace iteration.

A is the input over its norm, with the first site's modes as its rows. The right singular vectors of
a few of A's rows give a first guess P, the *probes*. Each step then reads A twice:

    Q = an orthonormal basis of A P
    P = the right singular vectors of QᵀA

It stops when the directions that stand out of the noise no longer turn, and then A ≈ Q · QᵀA. P
always has spare columns that are partly random. They catch what the few rows lack, such as a sparse
signal. If the rank leaves too few columns spare, P is widened.

The noise is measured on MᵀA, where the *mixers* M add up all the rows with random signs. QᵀA would
overstate it, since Q is chosen from the data. Both products come from the same pass over A.
"""

import logging
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ttcore._inputs.arrays import DenseInput
from ttcore._linalg import NOTHING, Array, Generator, norm, pinv, qr, svd, triangle
from ttcore.robust.linalg.unfolding import Unfolding
from ttcore.robust.noise.layout import Layout
from ttcore.robust.noise.level import Level, edge, spectral_level

LOG = logging.getLogger("ttcore")

MOST_SPARE_DIRECTIONS = 8
"""A bond keeps at most this many directions beyond the largest rank that a train can have there."""

OVERSAMPLING = 2
"""P has at least this many columns beyond the directions that stand out of the noise."""

FIRST_ROWS = 32
"""The rows sampled for the first guess. With this many, it shows a singular value of about twice
the noise's largest."""

KERNEL_WIDTH = 4
"""BLAS multiplies this many columns at once, so P's width is a multiple of it."""

MOST_STEPS = 3
"""The limit on steps, not counting those after which P must be widened. A direction that still
turns after this many is too near the noise to matter."""

SETTLED_TANGENT = 0.02
"""The iteration stops once a step turns the directions by angles whose mean tan² is below this.
Their squared error is then about 2% above the least that the noise allows."""

NOISE_SAMPLES = 2**12
"""MᵀA has at least this many entries, which gives the noise's size to 1%."""

GRAM_ROUNDING = 1e-14
"""An eigenvalue of a Gram matrix below this share of the largest is rounding."""

LEAST_ERROR = 1e-5
"""Below this, cancellation leaves under five digits of an error that is computed from norms."""

UNSEEN_SHARE = 1e-3
"""The largest relative change that the part of A outside the sketch may make to such an error. It
takes noise aligned with the model to reach this bound; white noise stays near 1e-8."""


class Sketch(NamedTuple):
    """The approximation A ≈ `left` · `remainder`, and the last product A P that led to it.

    `probes` is the last P, of which at least the last `OVERSAMPLING` columns are partly random, and
    `images` is A P. `left` is Q, an orthonormal basis of the symmetrised images. `remainder` is
    QᵀA, symmetrised in the last site, and `right` holds its right singular vectors.
    """

    left: Array
    remainder: Array
    right: Array
    probes: Array
    images: Array

    def distance(self, rows: Array, columns: Array) -> float | None:
        """‖A − rows · columns‖ without a pass over A, or None if that would be inaccurate."""
        error = self._distance_by_norms(rows, columns)
        return self._distance_by_probes(rows, columns) if error is None else error

    def _distance_by_norms(self, rows: Array, columns: Array) -> float | None:
        """√(1 − 2⟨A, B⟩ + ‖B‖²) for B = rows · columns, or None if that is inaccurate.

        ⟨A, B⟩ is taken as ⟨QᵀA, QᵀB⟩. That is right but for the part of B that lies outside the
        spans of both Q and P, which must therefore be small.
        """
        inside, probes = self.left.T @ rows, self.probes
        overlap = np.vdot(inside, self.remainder @ columns.T)
        error = math.sqrt(max(1 - 2 * overlap + norm(triangle(rows) @ columns) ** 2, 0))
        rows = rows - self.left @ inside
        columns = columns - columns @ probes @ pinv(probes.T @ probes) @ probes.T
        outside = np.vdot(rows.T @ rows, columns @ columns.T)
        return error if error > LEAST_ERROR and outside < (UNSEEN_SHARE * error) ** 2 else None

    def _distance_by_probes(self, rows: Array, columns: Array) -> float | None:
        """The estimate √columns · ‖(A − B) Z‖ / ‖Z‖, for the partly random probes Z.

        It is rough, so it is returned only at rounding level, where no value is exact.
        """
        probes, images = self.probes[:, -OVERSAMPLING:], self.images[:, -OVERSAMPLING:]
        error = norm(images - rows @ (columns @ probes)) * math.sqrt(len(probes)) / norm(probes)
        return error if error < NOTHING else None


def widest_bond(largest_ranks: Sequence[int]) -> int:
    """The most directions to keep at a bond between carriages whose ranks are at most these."""
    return min(largest_ranks) + MOST_SPARE_DIRECTIONS


def sketch(data: DenseInput, layout: Layout, rng: Generator) -> tuple[Sketch, Level, Level]:
    """Sketch the first site's unfolding.

    Returns the sketch and two measures of the noise in one entry: from the tail of the spectrum,
    and from the last site's departure from symmetry.
    """
    unfolding = Unfolding(data.array, len(layout.sites[0]))
    rows, columns = layout.dimensions[0], math.prod(layout.dimensions[1:])
    widest = min(rows, columns, widest_bond(layout.largest_ranks[:2]))
    right, rank = _first_guess(data, layout, widest, rng)
    mixers = _row_mixers(layout, max(KERNEL_WIDTH, math.ceil(NOISE_SAMPLES / columns)), rng)

    width, steps = 0, 0
    while steps < MOST_STEPS:
        if width < min(rank + OVERSAMPLING, widest):
            needed = max(rank + OVERSAMPLING, 2 * width)
            width = min(KERNEL_WIDTH * math.ceil(needed / KERNEL_WIDTH), widest)
        LOG.debug("compressing the input: one pass, with %d probe vectors", width)
        probes = _probes(right, min(rank, width - OVERSAMPLING), width, rng)
        images = unfolding.times(probes) / data.norm
        left = qr(layout.symmetrise(0, images[None])[0])[0]
        raw = unfolding.projected(np.hstack([left, mixers])) / data.norm
        symmetric = layout.symmetrise_ends(raw, first=False)
        remainder, mixed = symmetric[:width], symmetric[width:]
        right, values, _ = svd(remainder.T)

        freedom = len(mixed) * (mixed.shape[1] - columns)
        asymmetry = Level.of(norm(raw[width:] - mixed) ** 2, freedom)
        level, rank = _noise_and_rank(mixed, right, values, asymmetry, (rows, columns))
        has_room = rank + OVERSAMPLING <= width or width == widest
        if has_room and _has_settled(right[:, :rank], probes):
            break
        if has_room:
            steps += 1
    return Sketch(left, remainder, right, probes, images), level, asymmetry


def _first_guess(data: DenseInput, layout: Layout, most: int, rng: Generator) -> tuple[Array, int]:
    """The right singular vectors of some random rows, and how many of them stand out.

    It takes more rows, up to `most`, while the rank is above half of their number.
    """
    order = rng.permutation(np.unique(layout.orbits(0)))
    columns, count = math.prod(layout.dimensions[1:]), min(FIRST_ROWS, most)
    while True:
        sample = data.array[np.unravel_index(order[:count], layout.sites[0])].reshape(count, -1)
        sample = layout.symmetrise_ends(np.divide(sample, data.norm, dtype=float), first=False)
        squares, vectors = np.linalg.eigh(sample @ sample.T)
        squares, vectors = squares[::-1], vectors[:, ::-1]
        values = np.sqrt(squares.clip(min=GRAM_ROUNDING * squares[0] + 1e-300))
        _, rank = spectral_level(values, count, columns, min(layout.largest_ranks[:2]), Level(0, 0))
        if 2 * rank <= count or count == most:
            kept = rank + OVERSAMPLING + KERNEL_WIDTH
            return sample.T @ (vectors / values)[:, :kept], rank
        count = min(2 * count, most)


def _row_mixers(layout: Layout, count: int, rng: Generator) -> Array:
    """M: orthonormal columns with a random sign for each orbit of rows.

    Rows are divided by the root of their orbit's size, so that all orbits weigh alike.
    """
    orbits = layout.orbits(0)
    signs = rng.choice([-1.0, 1.0], (len(orbits), min(count, layout.dimensions[0])))[orbits]
    return qr(signs / np.sqrt(np.bincount(orbits)[orbits, None]))[0]


def _probes(right: Array, rank: int, width: int, rng: Generator) -> Array:
    """P: `width` columns of `right`, padded with zeros if it has fewer.

    Each column after the first `rank` has a random vector of about unit length added.
    """
    probes = np.zeros((len(right), width))
    probes[:, : right.shape[1]] = right[:, :width]
    probes[:, rank:] += rng.standard_normal((len(right), width - rank)) / math.sqrt(len(right))
    return probes


def _noise_and_rank(
    mixed: Array, right: Array, values: Array, asymmetry: Level, shape: tuple[int, int]
) -> tuple[Level, int]:
    """The noise level, and how many of the singular `values` stand out of it.

    For rank r the noise is what `mixed`, which is MᵀA, has outside the first r columns of `right`.
    The rank is the largest r whose r-th value is more than that noise could give.
    """
    rows, columns = shape
    along = mixed @ right
    energy = norm(mixed - along @ right.T) ** 2
    for rank in range(len(values), -1, -1):
        freedom = len(mixed) / rows * (rows - rank) * (columns - rank)
        level = Level.of(energy, freedom).pooled(asymmetry)
        least = max(level.bound(edge(rows - rank + 1, columns - rank + 1)), NOTHING**2)
        if rank == 0 or values[rank - 1] ** 2 > least:
            break
        energy += norm(along[:, rank - 1]) ** 2
    return level, rank


def _has_settled(directions: Array, probes: Array) -> bool:
    """Whether these unit vectors lie nearly in the span of the probes."""
    overlaps = probes.T @ directions
    squared_cosines = (overlaps * (pinv(probes.T @ probes) @ overlaps)).sum(axis=0)
    squared_tangents = 1 / squared_cosines.clip(min=NOTHING) - 1
    return bool(directions.size and squared_tangents.mean() < SETTLED_TANGENT)
