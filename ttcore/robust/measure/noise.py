"""Measuring the noise in one entry, before anything is fitted.

There are two witnesses. A clean train has low rank across a bond, so the tail of that spectrum
is noise. It is also symmetric in its end modes, so its asymmetric part is noise, unless the
noise was symmetrised too. Each can be fooled, but not by the same input.
"""

import math
from typing import NamedTuple

import numpy as np

from ttcore._linalg import Array, norm
from ttcore.robust.measure.layout import Layout

SLIGHT = 0.03
"""A departure from the model above this relative size counts as noise only if it is white."""

UNEVEN = 2.0
"""Noise that is not white is taken to be this much larger, in places, than its mean."""


class Level(NamedTuple):
    """The standard deviation of one entry's noise, and the degrees of freedom behind it."""

    deviation: float
    freedom: float

    @classmethod
    def of(cls, energy: float, freedom: float) -> "Level":
        return cls(math.sqrt(energy / freedom), freedom) if freedom > 0 else cls(0.0, 0)


def edge(rows: float, columns: float) -> float:
    """The largest singular value of a matrix of unit noise, with room for its fluctuation."""
    return math.sqrt(rows) + math.sqrt(columns) + 1.5


def spectral_level(values: Array, rows: int, columns: float, most: int) -> tuple[Level, int]:
    """The noise in the tail of a spectrum, and the number of values that stand out of that tail.

    A short tail can be small by chance, so it needs a wider margin; a rank above `most`, which
    no train has, needs a wider one still.
    """
    values = values[: int(min(rows, columns))]
    if len(values) == 1:
        return Level(0.0, 1), 1
    tails = np.cumsum(values[::-1] ** 2)[::-1]
    for rank in range(len(values) - 1, 0, -1):
        level = Level.of(tails[rank], (rows - rank) * (columns - rank))
        chance = 10 ** ((2 if rank <= most else 5) / level.freedom) * (1 + level.freedom**-0.5)
        if values[rank - 1] > chance * level.deviation * edge(rows - rank, columns - rank):
            return level, rank
    return Level.of(tails[0], rows * columns), 0


def reconcile(spectral: Level, asymmetric: Level, beyond: Level, entries: int) -> Level:
    """Pool the witnesses where they agree, and otherwise believe the one that is not blind.

    `beyond` is the part of the tail that cannot be signal, whatever the rank. Noise that follows
    the size of the entries shows less in the tail than in the asymmetry.
    """
    if asymmetric.freedom == 0:
        return spectral
    ratio = (spectral.deviation + 1e-100) / (asymmetric.deviation + 1e-100)
    spread = math.sqrt(0.5 / spectral.freedom + 0.5 / asymmetric.freedom)
    if abs(math.log(ratio)) < 3 * spread:
        pair = (spectral, asymmetric)
        energy = sum(level.freedom * level.deviation**2 for level in pair)
        return Level.of(energy, spectral.freedom + asymmetric.freedom)
    if 0.05 < ratio < 0.8 and asymmetric.deviation * math.sqrt(entries) < SLIGHT:
        return Level(UNEVEN * asymmetric.deviation, min(asymmetric.freedom, 9))
    if ratio < 1:  # an asymmetry far above the tail is structure, not noise
        return spectral if ratio < 0.5 * 10 ** (-4 / spectral.freedom) else asymmetric
    chance = 1 + 3 / math.sqrt(max(min(beyond.freedom, asymmetric.freedom), 1))
    return spectral if beyond.deviation > chance * asymmetric.deviation else asymmetric


def bond_level(
    values: Array, rows: int, asymmetry: float, raw_rows: int, layout: Layout
) -> tuple[Level, int]:
    """The noise and the rank, from the spectrum of some symmetrised rows of the first unfolding."""
    columns, most = math.prod(layout.dimensions[1:]), min(layout.largest_ranks[:2])
    spectral, rank = spectral_level(values, rows, columns, most)
    asymmetric = Level.of(asymmetry**2, raw_rows * math.prod(layout.sizes[1:]) - rows * columns)
    beyond = Level.of(norm(values[most:]) ** 2, max(rows - most, 0) * (columns - most))
    return reconcile(
        spectral, asymmetric, beyond if most < rows else spectral, math.prod(layout.sizes)
    ), rank
