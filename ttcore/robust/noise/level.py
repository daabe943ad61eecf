"""The one test behind every rank and verdict: could noise account for this much?

A larger model always fits better than a smaller one. Suppose that it has k more free directions,
and lowers the squared error by G. Under white noise of variance v, G / (k v) follows Fisher's F.

Real noise is uneven, and a larger model gains most just where the noise is large. So v is
multiplied by the *concentration*: the mean squared residual over the entries in which the two
models differ, weighted by that difference, over the mean for all entries. This is the sandwich
estimate of G's size when the residual's signs are flipped at random, so it needs no model of the
variance. Entries that a symmetry ties together count as one, so the noise may be symmetric too.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from ttcore._linalg import Array

FALSE_ALARM = 1e-4
"""How often one test takes noise for structure. A fit makes about ten."""

MOST_CONCENTRATED = 5.0
"""The allowance for concentrated noise is capped. A gain this many times the size of all the noise
together, with the F test's margin, always counts as signal. The cap keeps sparse signals, and
spares most fits a pass over the entries."""

MOST_UNCONFIRMED_NOISE = 0.03
"""Where too few entries can test a residual, at most this share of the input is accepted as noise.
A larger residual may well be missing components."""


class Level(NamedTuple):
    """The mean variance of one entry's noise, and the degrees of freedom behind it."""

    variance: float
    freedom: float

    @classmethod
    def of(cls, energy: float, freedom: float) -> "Level":
        """The level of noise whose squared norm is `energy`, over `freedom` directions."""
        return cls(max(energy, 0) / freedom, freedom) if freedom > 0 else cls(0.0, 0)

    @property
    def energy(self) -> float:
        """The squared norm of the noise that was measured."""
        return self.variance * self.freedom

    @property
    def is_known(self) -> bool:
        return self.freedom > 0

    @property
    def is_given(self) -> bool:
        """Whether the caller stated it, which counts as infinitely many degrees of freedom."""
        return self.freedom == math.inf

    def bound(self, count: float, alarm: float = FALSE_ALARM) -> float:
        """The squared norm that white noise in `count` directions exceeds with chance `alarm`.

        That is variance · count · F, for the 1 − alarm quantile of F(count, freedom).
        """
        count, freedom = max(count, 1), min(max(self.freedom, 1), 1e9)
        return self.variance * count * _quantile(count, freedom, alarm)

    def admits(self, other: "Level") -> bool:
        """Could the other be a second measurement, of a level no higher than this?"""
        return other.variance * max(other.freedom, 1) <= self.bound(other.freedom)

    def agrees(self, other: "Level") -> bool:
        """Whether the two could be measurements of the same level."""
        return bool(other.freedom) and self.admits(other) and other.admits(self)

    def pooled(self, asymmetry: "Level") -> "Level":
        """This level averaged with the asymmetry's, if the two agree.

        Independent noise shows in both. If they differ, the asymmetry measures something else: it
        is zero under symmetric noise, and large for an input outside the model. It is then used
        only if this level is unknown.
        """
        if not self.agrees(asymmetry):
            return self if self.freedom else asymmetry
        energy = self.energy + asymmetry.energy
        return Level.of(energy, self.freedom + asymmetry.freedom)


@lru_cache(maxsize=4096)
def _quantile(count: float, freedom: float, alarm: float) -> float:
    """The value that F(count, freedom) exceeds with chance `alarm`."""
    from scipy.special import fdtri

    return float(fdtri(count, freedom, 1 - alarm))


def is_noise(
    gain: float, count: float, level: Level, entries: float, concentration: Callable[[], float]
) -> bool:
    """Whether noise could lower the squared error by `gain`, given `count` more free directions.

    It could if gain ≤ `level.bound(count)` · max(1, concentration), up to the cap that
    `MOST_CONCENTRATED` sets on the noise in all the `entries`. `concentration` reads every entry,
    so it is called only if it can matter.
    """
    bound = level.bound(count)
    if gain <= bound:
        return True
    return (
        gain <= bound * MOST_CONCENTRATED**2 * entries / count and gain <= bound * concentration()
    )


def edge(rows: float, columns: float) -> float:
    """(√rows + √columns)²: the top squared singular value of white noise of unit variance.

    This is the Marchenko-Pastur edge. A singular pair gains as much as this many fixed directions.
    """
    return (math.sqrt(rows) + math.sqrt(columns)) ** 2


def spectral_level(
    values: Array, rows: int, columns: int, most: int, asymmetry: Level
) -> tuple[Level, int]:
    """The noise level and the rank of a rows × columns matrix with these singular values.

    The rank is that of the last value that stands out of the tail behind it, and the level is that
    tail's. No train has a rank above `most`. Such a rank is believed only up to half the matrix's
    size, since beyond that uneven noise alone can leave a quiet tail.
    """
    size = min(rows, columns)
    if size == 1:
        return Level(0.0, 1), 1
    squares = (values[:size] ** 2).tolist()
    tails = list(accumulate(reversed(squares)))[::-1]
    for rank in range(min(max(most, size // 2), size - 1), 0, -1):
        level = Level.of(tails[rank], (rows - rank) * (columns - rank)).pooled(asymmetry)
        if squares[rank - 1] > level.bound(edge(rows - rank + 1, columns - rank + 1)):
            return level, rank
    return Level.of(tails[0], rows * columns).pooled(asymmetry), 0
