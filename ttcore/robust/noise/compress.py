"""From the input to a small tensor train of unit norm, with one core per carriage.

The bonds keep a few directions more than stand out of the noise, so that a fit to the
compressed train is as good as a fit to the input.
"""

import math
from dataclasses import dataclass
from itertools import accumulate, islice
from operator import mul

import numpy as np

from ttcore._inputs.arrays import BLOCK_ENTRIES, DenseInput, TTInput
from ttcore._linalg import Array, Generator, norm, svd
from ttcore._tt import (
    Cores,
    merge,
    relative_distance,
    right_orthogonalise,
)
from ttcore.robust.linalg.unfolding import Unfolding
from ttcore.robust.noise.layout import Layout
from ttcore.robust.noise.level import Level, spectral_level
from ttcore.robust.noise.sketch import Sketch, sketch, widest_bond

SMALL_BOND = 40
"""If the first unfolding's shorter side is at most this, its whole SVD is quicker than a sketch."""

MOST_CORE_NOISE = 0.03
"""If an end core departs from the model by more than this share, that is not taken for noise."""

CORE_VARIANCE_MARGIN = 4.0
"""The noise of cores is measured at the ends alone. Its variance is multiplied by this, since it
may be larger elsewhere."""


@dataclass(frozen=True)
class Compressed:
    """The input as a small train, and its noise.

    Attributes
    ----------
    cores : list of ndarray
        Right-orthonormal, and symmetric in the end modes if the layout is.
    level : Level
        The noise in one entry.
    asymmetry : Level
        The noise in one entry, as the departure from the model's symmetry shows it.
    entries : float
        How many numbers the input's noise is spread over.
    columns : list of float
        For each bond, how many distinct columns the unfolding there has.
    dense : DenseInput or None
        The input's entries, or None if it stays as cores.
    sketch : Sketch or None
        The sketch of the first unfolding, if the array is large.
    """

    cores: Cores
    level: Level
    asymmetry: Level
    entries: float
    columns: list[float]
    dense: DenseInput | None
    sketch: Sketch | None = None


def compress(data: DenseInput | TTInput, layout: Layout, rng: Generator) -> Compressed:
    """Compress the input to a train of two carriages or more, by TT-SVD.

    An input given as cores is multiplied out only if the tensor has no more entries than they do.
    """
    if isinstance(data, TTInput) and math.prod(data.shape) > sum(core.size for core in data.cores):
        return _compress_cores(data.cores, layout)
    data = multiplied_out(data)
    rows, *rest = layout.dimensions
    keep, sketched = widest_bond(layout.largest_ranks), None
    if min(rows, math.prod(rest)) > SMALL_BOND:
        sketched, level, asymmetry = sketch(data, layout, rng)
        left, remainder = sketched.left, sketched.remainder
    else:
        raw = data.dense().reshape(layout.sizes[0], -1) / data.norm
        matrix = layout.symmetrise_ends(raw)
        u, values, vt = svd(matrix)
        columns, most = math.prod(rest), min(layout.largest_ranks[:2])
        asymmetry = Level.of(norm(raw - matrix) ** 2, raw.size - rows * columns)
        level, _ = spectral_level(values, rows, columns, most, asymmetry)
        first = min(rows, keep)
        left, remainder = u[:, :first], values[:first, None] * vt[:first]

    cores = [left[None]]
    for size in layout.sizes[1:-1]:
        u, values, vt = svd(remainder.reshape(len(remainder) * size, -1))
        cores.append(u[:, :keep].reshape(len(remainder), size, -1))
        remainder = values[:keep, None] * vt[:keep]
    cores.append(remainder[:, :, None])
    to_the_right = [float(math.prod(rest[j:])) for j in range(len(rest))]
    cores = right_orthogonalise(cores)
    return Compressed(cores, level, asymmetry, data.array.size, to_the_right, data, sketched)


def multiplied_out(data: DenseInput | TTInput) -> DenseInput:
    """The input as a dense array."""
    if isinstance(data, DenseInput):
        return data
    return DenseInput(merge(data.cores).reshape(data.shape), 1, data.precision)


def distance(data: DenseInput | TTInput, cores: Cores, sketched: Sketch | None) -> float:
    """‖cores − input‖ / ‖input‖, for a train with one core per mode."""
    if isinstance(data, TTInput):
        return relative_distance(cores, data.cores, data.log_norm)
    split = 2
    if sketched:  # split the modes where the sketch did
        row_counts = list(accumulate(data.shape, mul))
        split = row_counts.index(len(sketched.left)) + 1
    left, right = merge(cores[:split])[0], merge(cores[split:])[:, :, 0]
    if sketched and data.array.size > BLOCK_ENTRIES:
        size = norm(right) or 1  # each factor is scaled apart, so that no Gram matrix overflows
        error = sketched.distance(left * (size / data.norm), right / size)
        if error:
            return error
    array = data.array if sketched else data.dense()
    return Unfolding(array, split).distance(left, right) / data.norm


def _compress_cores(cores: Cores, layout: Layout) -> Compressed:
    """Merge the input's cores into one a site, and symmetrise the two ends.

    Their bonds have no tail of noise to measure. So the noise of every carriage is taken from how
    far the end sites depart from the model.
    """
    remaining = iter(cores)
    sites = [merge(list(islice(remaining, len(site)))) for site in layout.sites]
    levels = [_end_level(sites[-1], layout, -1, len(cores[-1]))]
    sites[-1] = layout.symmetrise(-1, sites[-1])
    sites = right_orthogonalise(sites)
    levels.append(_end_level(sites[0], layout, 0, cores[0].shape[2]))
    sites[0] = layout.symmetrise(0, sites[0])
    level = Level(CORE_VARIANCE_MARGIN * max(levels).variance, max(levels).freedom or 1)
    columns = [float(site.shape[2]) for site in sites[:-1]]
    return Compressed(sites, level, Level(0, 0), sum(site.size for site in sites), columns, None)


def _end_level(centre: Array, layout: Layout, j: int, rank: int) -> Level:
    """The noise in end site j, from its core in the gauge where all the others are orthonormal.

    In a symmetric train that is the core's asymmetry. Otherwise it is the tail of the next mode's
    spectrum, beyond the `rank` of the outermost mode.
    """
    site = layout.sites[j]
    if layout.symmetric:
        gap = norm(centre - layout.symmetrise(j, centre))
        share = 1 - layout.dimensions[j] / layout.sizes[j]
    else:
        inner = 1 if j == 0 else len(site) - 2
        tensor = np.moveaxis(centre.reshape(len(centre), *site, -1), inner + 1, 0)
        gap = norm(svd(tensor.reshape(site[inner], -1))[1][rank:])
        share = 1 - rank / site[inner]
    return Level.of(
        gap**2 if gap < MOST_CORE_NOISE else 0, centre.size * share * min(rank / site[j], 1)
    )
