"""The input entry by entry, for measuring where its noise lies.

Entries that the model's symmetry ties together form an orbit. They are folded into one number,
scaled to keep the norm, and what they differ by is kept apart as the orbit's asymmetry.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from ttcore._inputs.arrays import BLOCK_ENTRIES, DenseInput
from ttcore._linalg import Array
from ttcore._tt import Cores, merge
from ttcore.robust.measure.layout import Layout

Halves: TypeAlias = tuple[Array, Array] | Array
"""A model of the input over its norm: dense, or as two factors of the first site's unfolding."""

KEPT_BLOCKS = 8
"""An input of up to so many blocks stays folded in memory. A larger one is read again each time."""

EVEN = 1.5
"""About the spread of one orbit's share in a fourth moment. No more is allowed, since taking
white noise for uneven costs only some power."""


def halves(cores: Cores) -> tuple[Array, Array]:
    return cores[0][0], merge(cores[1:])[:, :, 0] if cores[1:] else np.ones((1, 1))


class _Orbits(NamedTuple):
    """The positions along an axis in order of their orbits, and each orbit's start and size."""

    order: Array
    starts: Array
    sizes: Array

    @classmethod
    def of(cls, sites: Sequence[tuple[int, ...]], symmetric: bool) -> "_Orbits":
        labels = np.zeros(1, dtype=int)
        for site in sites:
            index = np.indices(site).reshape(len(site), -1)
            own = np.ravel_multi_index(tuple(np.sort(index, axis=0) if symmetric else index), site)
            labels = np.add.outer(labels * math.prod(site), own).ravel()
        sizes = np.bincount(labels)
        sizes = sizes[sizes > 0]
        return cls(np.argsort(labels, kind="stable"), np.cumsum(sizes) - sizes, sizes)

    def sums(self, matrix: Array) -> Array:
        """Over each orbit of rows."""
        return np.asarray(np.add.reduceat(matrix[self.order], self.starts))

    def fold(self, matrix: Array) -> Array:
        return np.asarray(self.sums(matrix) / np.sqrt(self.sizes)[:, None])


class Entries:
    def __init__(self, data: DenseInput, layout: Layout) -> None:
        self.data, self.layout = data, layout

    def concentration(self, first: Halves, second: Halves) -> float:
        """How much of `first`'s residual lies where the two models differ: 1 if it is even."""
        one, other = self._fold(first), self._fold(second)
        blocks = ((one(rows), other(rows), folded) for rows, folded, _ in self._blocks())
        return _concentration(((x - y) ** 2, (folded - x) ** 2) for x, y, folded in blocks)

    def leveraged_concentration(self, larger: Halves, smaller: Halves) -> float:
        """The larger model's residual lacks what it absorbed, and the smaller's holds any signal.
        Their geometric mean is the usual correction for leverage."""
        own = max(self.concentration(larger, smaller), 1)
        return math.sqrt(own * self.concentration(smaller, larger))

    def asymmetric_concentration(self, model: Halves) -> float:
        """How much of the model's residual lies where the input is asymmetric."""
        fit = self._fold(model)
        blocks = self._blocks()
        return _concentration((gap, (folded - fit(rows)) ** 2) for rows, folded, gap in blocks)

    @cached_property
    def is_even(self) -> bool:
        """Whether the asymmetry, which is noise alone, has the fourth moment of white noise.

        That of an orbit of k + 1 entries is then a χ² with k degrees of freedom.
        """
        rows, columns = self._orbits
        sums = np.zeros(5)
        for part, _, gap in self._blocks():
            k = np.outer(rows.sizes[part], columns.sizes) - 1
            sums += gap.sum(), k.sum(), np.vdot(gap, gap), np.vdot(k, k + 2), np.count_nonzero(k)
        energy, freedom, fourth, expected, orbits = sums.tolist()
        return bool(
            energy and fourth < (energy / freedom) ** 2 * expected * (1 + EVEN / orbits**0.5)
        )

    def _fold(self, model: Halves) -> Callable[[slice], Array]:
        """A function from some orbits of rows to the model's folded values there."""
        rows, columns = self._orbits
        if isinstance(model, tuple):
            left, right = rows.fold(model[0]), columns.fold(model[1].T).T
            return lambda part: left[part] @ right
        whole = columns.fold(rows.fold(model.reshape(len(rows.order), -1)).T).T
        return lambda part: whole[part]

    @cached_property
    def _orbits(self) -> tuple[_Orbits, _Orbits]:
        sites, symmetric = self.layout.sites, self.layout.symmetric
        return _Orbits.of(sites[:1], symmetric), _Orbits.of(sites[1:], symmetric)

    def _blocks(self) -> Iterable[tuple[slice, Array, Array]]:
        return self._kept if self.data.array.size <= KEPT_BLOCKS * BLOCK_ENTRIES else self._read()

    @cached_property
    def _kept(self) -> list[tuple[slice, Array, Array]]:
        return list(self._read())

    def _read(self) -> Iterator[tuple[slice, Array, Array]]:
        """Some orbits of rows at a time: their places, folded values and squared asymmetries."""
        rows, columns = self._orbits
        step = max(1, BLOCK_ENTRIES * len(rows.starts) // self.data.array.size)
        for first in range(0, len(rows.starts), step):
            part = slice(first, first + step)
            starts, sizes = rows.starts[part], rows.sizes[part]
            index = rows.order[starts[0] : starts[-1] + sizes[-1]]
            raw = self.data.array[np.unravel_index(index, self.layout.sites[0])]
            raw = raw.reshape(len(index), -1).astype(float) / self.data.norm
            sums, squares = (
                columns.sums(np.add.reduceat(each, starts - starts[0]).T).T
                for each in (raw, raw**2)
            )
            folded = sums / np.sqrt(np.outer(sizes, columns.sizes))
            yield part, folded, (squares - folded**2).clip(min=0)


def _concentration(blocks: Iterable[tuple[Array, Array]]) -> float:
    """The weighted mean of the squares over their plain mean."""
    sums = np.array([[np.vdot(w, s), w.sum(), s.sum(), s.size] for w, s in blocks]).sum(axis=0)
    weighted, weights, plain, count = sums.tolist()
    return float(weighted / weights * count / plain) if weights and plain else 1.0
