"""From the input to a small tensor train of unit norm, with one core per carriage.

The bonds keep a few directions more than stand out of the noise, so that a fit to the
compressed train is as good as a fit to the input.
"""

import math
from itertools import islice, pairwise

import numpy as np

from ttcore._inputs.arrays import DenseInput, TTInput
from ttcore._inputs.masks import COPIES
from ttcore._linalg import Array, Generator, left_singular, norm, svd
from ttcore._memory import require_memory
from ttcore._tt import (
    Cores,
    merge,
    right_orthogonalise,
)
from ttcore.robust.noise.entries import Entries
from ttcore.robust.noise.layout import Layout
from ttcore.robust.noise.level import Level, spectral_level
from ttcore.robust.noise.sketch import sketch, widest_bond
from ttcore.robust.noise.source import Source

SMALL_BOND = 40
"""If the first unfolding's shorter side is at most this, its whole SVD is quicker than a sketch."""

MOST_CORE_NOISE = 0.03
"""If an end core departs from the model by more than this share, that is not taken for noise."""

CORE_VARIANCE_MARGIN = 4.0
"""The noise of cores is measured at the ends alone. Its variance is multiplied by this, since it
may be larger elsewhere."""


def compress(
    data: DenseInput | TTInput, layout: Layout, noise: float | None, rng: Generator
) -> tuple[Source, Cores, Level]:
    """Measure the input, and compress it to a train of two carriages or more, by TT-SVD.

    Returns the measured input, the compressed cores, and the noise in one entry. The cores are
    right-orthonormal, and symmetric in the end modes if the layout is. An input given as cores is
    multiplied out only if the tensor has no more entries than they do.
    """
    if isinstance(data, TTInput) and math.prod(data.shape) > sum(core.size for core in data.cores):
        return _compress_cores(data, layout, noise)
    dense = multiplied_out(data)
    rows, *rest = layout.dimensions
    widest, sketched = [widest_bond(pair) for pair in pairwise(layout.largest_ranks)], None
    if min(rows, math.prod(rest)) > SMALL_BOND:
        sketched, level, asymmetry = sketch(dense, layout, rng)
        left, remainder = sketched.left, sketched.remainder
    else:
        raw = dense.dense().reshape(layout.sizes[0], -1) / dense.norm
        matrix = layout.symmetrise_ends(raw)
        u, values = _left_singular_by_orbits(matrix, layout.orbits(0))
        columns, most = math.prod(rest), min(layout.largest_ranks[:2])
        asymmetry = Level.of(norm(raw - matrix) ** 2, raw.size - rows * columns)
        level, _ = spectral_level(values, rows, columns, most, asymmetry)
        left = u[:, : widest[0]]
        remainder = left.T @ matrix

    cores = [left[None]]
    for size, keep in zip(layout.sizes[1:-1], widest[1:], strict=True):
        matrix = remainder.reshape(len(remainder) * size, -1)
        left = left_singular(matrix)[0][:, :keep]
        cores.append(left.reshape(len(remainder), size, -1))
        remainder = left.T @ matrix
    cores.append(remainder[:, :, None])
    entries, distinct = Entries(dense, layout, sketch=sketched), math.prod(layout.dimensions)
    source = Source(data, layout, entries, dense.array.size, distinct, asymmetry, noise)
    return source, right_orthogonalise(cores), level


def _left_singular_by_orbits(matrix: Array, orbits: Array) -> tuple[Array, Array]:
    """U and s of a matrix whose rows are equal within each orbit, from one row of each."""
    sizes = np.bincount(orbits)
    firsts, roots = np.flatnonzero(sizes), np.sqrt(sizes)[:, None]
    u, values = left_singular(matrix[firsts] * roots[firsts])
    return u[np.searchsorted(firsts, orbits)] / roots[orbits], values


def multiplied_out(data: DenseInput | TTInput) -> DenseInput:
    """The input as a dense array."""
    if isinstance(data, DenseInput):
        return data
    require_memory((COPIES, *data.shape), "the dense tensor of these cores")
    return DenseInput(merge(data.cores).reshape(data.shape), 1, data.precision)


def _compress_cores(
    data: TTInput, layout: Layout, noise: float | None
) -> tuple[Source, Cores, Level]:
    """Merge the input's cores into one a site, and symmetrise the two ends.

    Their bonds have no tail of noise to measure. So the noise of every carriage is taken from how
    far the end sites depart from the model.
    """
    cores, remaining = data.cores, iter(data.cores)
    bond = max(map(len, cores))
    require_memory((COPIES, bond, max(layout.sizes)), "a carriage with this many legs (free modes)")
    sites = [merge(list(islice(remaining, len(site)))) for site in layout.sites]
    levels = [_end_level(sites[-1], layout, -1, len(cores[-1]))]
    sites[-1] = layout.symmetrise(-1, sites[-1])
    sites = right_orthogonalise(sites)
    levels.append(_end_level(sites[0], layout, 0, cores[0].shape[2]))
    sites[0] = layout.symmetrise(0, sites[0])
    level = Level(CORE_VARIANCE_MARGIN * max(levels).variance, max(levels).freedom or 1)
    size = sum(site.size for site in sites)
    return Source(data, layout, None, size, size, Level(0, 0), noise), sites, level


def _end_level(centre: Array, layout: Layout, j: int, rank: int) -> Level:
    """The noise in end site j, from its core in the gauge where all the others are orthonormal.

    In a symmetric train that is the core's asymmetry. Otherwise it is the tail of the next mode's
    spectrum, beyond the `rank` of the outermost mode. If there is no such tail, it is how far the
    slices are from sharing their singular vectors.
    """
    site = layout.sites[j]
    inner, outer = (1, 0) if j == 0 else (len(site) - 2, len(site) - 1)
    tensor = np.moveaxis(centre.reshape(len(centre), *site, -1), (inner + 1, outer + 1), (0, 1))
    if layout.symmetric:
        gap = norm(centre - layout.symmetrise(j, centre))
        share = 1 - layout.dimensions[j] / layout.sizes[j]
    elif rank < site[inner]:
        gap = norm(svd(tensor.reshape(site[inner], -1))[1][rank:])
        share = 1 - rank / site[inner]
    else:
        gap, share = _departure_from_odeco(tensor.reshape(site[inner], site[outer], -1))
    return Level.of(
        gap**2 if gap < MOST_CORE_NOISE else 0, centre.size * share * min(rank / site[j], 1)
    )


def _departure_from_odeco(slices: Array) -> tuple[float, float]:
    """The norm of the noise that keeps slices from having one SVD, and its share of all the noise.

    If the k slices Sₚ, of n rows and together of unit norm, share their singular vectors, then each
    Sₚ S_qᵀ is symmetric. White noise of variance v makes Σ ‖Sₚ S_qᵀ − S_q Sₚᵀ‖² about
    4 (n − 1)(k − 1) v.
    """
    n, columns, k = slices.shape
    products = np.tensordot(slices, slices, (1, 1))
    gap = norm(products - products.swapaxes(0, 2)) * math.sqrt(columns) / 2
    return gap, (1 - 1 / n) * (1 - 1 / k)
