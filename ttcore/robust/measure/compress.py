"""From the input to a small tensor train of unit norm, with one core per carriage.

The bonds keep a few directions more than stand out of the noise, so that a fit to the
compressed train is as good as a fit to the input.
"""

import math
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ttcore._inputs.arrays import DenseInput, TTInput
from ttcore._linalg import Array, Generator, norm, svd, triangle
from ttcore._tt import (
    Cores,
    merge,
    relative_distance,
    right_orthogonalise,
)
from ttcore.robust.measure.layout import Layout
from ttcore.robust.measure.noise import SLIGHT, UNEVEN, Level, bond_level, reconcile, spectral_level
from ttcore.robust.measure.sketch import SPARE, sketch


@dataclass(frozen=True)
class Compressed:
    """The input as a small train, and its noise.

    Attributes
    ----------
    cores : right-orthonormal, and symmetric in the end modes if the layout is
    level : the noise in one entry
    entries : how many numbers the input's noise is spread over
    columns : for each bond, how many of them lie to its right
    bound : set where `level` may have missed symmetric noise, which is then at most this
    """

    cores: Cores
    level: Level
    entries: float
    columns: list[float]
    bound: Level | None = None


def compress(data: DenseInput | TTInput, layout: Layout, rng: Generator) -> Compressed:
    if isinstance(data, TTInput):
        if len(layout.sites) > 1 and math.prod(data.shape) > sum(core.size for core in data.cores):
            return _compress_cores(data.cores, layout)
        # A single carriage, or cores that hold more numbers than the tensor has entries.
        data = DenseInput(merge(data.cores).reshape(data.shape), 1, data.precision)
    if len(layout.sites) == 1:
        raw = data.dense().reshape(1, -1, 1) / data.norm
        return _compress_single(raw, layout, max(data.precision, 1e-12))

    rows, *rest = layout.dimensions
    keep = min(layout.largest_ranks) + 2 * SPARE
    if min(rows, math.prod(rest)) > 40:
        left, remainder, level = sketch(data, layout, rng)
    else:
        raw = data.dense().reshape(layout.sizes[0], -1) / data.norm
        matrix = layout.symmetrise_ends(raw)
        u, values, vt = svd(matrix)
        level = bond_level(values, rows, norm(raw - matrix), len(raw), layout)[0]
        first = min(rows, keep)
        left, remainder = u[:, :first], values[:first, None] * vt[:first]

    cores = [left[None]]
    for size in layout.sizes[1:-1]:
        u, values, vt = svd(remainder.reshape(len(remainder) * size, -1))
        cores.append(u[:, :keep].reshape(len(remainder), size, -1))
        remainder = values[:keep, None] * vt[:keep]
    cores.append(remainder[:, :, None])
    columns = [float(math.prod(rest[j:])) for j in range(len(rest))]
    return Compressed(right_orthogonalise(cores), level, data.array.size, columns)


def distance(data: DenseInput | TTInput, cores: Cores) -> float:
    """‖cores − input‖ / ‖input‖, for a train with one core per mode."""
    if isinstance(data, TTInput):
        return relative_distance(cores, data.cores, data.log_norm)
    left, right = merge(cores[:2])[0], merge(cores[2:])[:, :, 0]
    gaps = []
    for rows, block in data.row_blocks(len(left)):
        model = left[rows] @ right
        model -= block
        gaps.append(norm(model))
    return math.hypot(*gaps) / data.norm


def _compress_single(raw: Array, layout: Layout, floor: float) -> Compressed:
    """One carriage has no bond: a mode's spectrum stands in, and is blind at full rank."""
    core, n, dimension = layout.symmetrise(0, raw), layout.sites[0][0], layout.dimensions[0]
    values = svd(triangle(core.reshape(n, -1).T))[1]
    spectral = spectral_level(values, n, max(dimension / n, n), n)[0]
    cube, asymmetry = raw.reshape(n, n, n), norm(raw - core)
    if min(norm(cube - cube.swapaxes(a, a - 1)) for a in range(3)) <= max(0.1 * asymmetry, floor):
        return Compressed([core], Level(0, 0), raw.size, [], bound=spectral)  # symmetric noise
    level = reconcile(spectral, Level.of(asymmetry**2, raw.size - dimension), Level(0, 0), raw.size)
    return Compressed([core], level, raw.size, [])


def _compress_cores(cores: Cores, layout: Layout) -> Compressed:
    """Cores have no tail to measure, so what is amiss at the ends stands for every carriage."""
    remaining = iter(cores)
    sites = [merge(list(islice(remaining, len(site)))) for site in layout.sites]
    levels = [_end_level(sites[-1], layout, -1, len(cores[-1]))]
    sites[-1] = layout.symmetrise(-1, sites[-1])
    sites = right_orthogonalise(sites)
    levels.append(_end_level(sites[0], layout, 0, cores[0].shape[2]))
    sites[0] = layout.symmetrise(0, sites[0])
    level = Level(UNEVEN * max(levels).deviation, max(levels).freedom or 1)
    columns = [float(site.shape[2]) for site in sites[:-1]]
    return Compressed(sites, level, sum(site.size for site in sites), columns)


def _end_level(centre: Array, layout: Layout, j: int, rank: int) -> Level:
    """An end site's asymmetry, or else its inner modes' spectrum past the outer mode's `rank`."""
    site = layout.sites[j]
    if layout.symmetric:
        gap = norm(centre - layout.symmetrise(j, centre))
        share = 1 - layout.dimensions[j] / layout.sizes[j]
    else:
        inner = 1 if j == 0 else len(site) - 2
        tensor = np.moveaxis(centre.reshape(len(centre), *site, -1), inner + 1, 0)
        gap = norm(svd(tensor.reshape(site[inner], -1))[1][rank:])
        share = 1 - rank / site[inner]
    return Level.of(gap**2 if gap < SLIGHT else 0, centre.size * share * min(rank / site[j], 1))
