"""The input entry by entry, for measuring where its noise lies.

Entries that the model's symmetry ties together form an orbit. It counts as one number, its mean,
and what its entries differ by is kept apart as its asymmetry.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from ttcore._inputs.arrays import BLOCK_ENTRIES, DenseInput
from ttcore._linalg import Array, norm
from ttcore._tt import Cores, merge
from ttcore.robust.measure.layout import Layout

Halves: TypeAlias = tuple[Array, Array] | Array
"""A model of the input over its norm: dense, or as two factors of the first site's unfolding."""

KEPT_BLOCKS = 8
"""An input of up to so many blocks keeps its orbits in memory. A larger one is read each time."""

EVEN = 1.5
"""About the spread of one orbit's share in a fourth moment. No more is allowed, since taking
white noise for uneven costs only some power."""


def halves(cores: Cores) -> Halves:
    return (cores[0][0], merge(cores[1:])[:, :, 0]) if cores[1:] else cores[0]


class _Orbits(NamedTuple):
    """The positions along an axis in order of their orbits, and each orbit's start and size."""

    order: Array
    starts: Array
    sizes: Array

    @classmethod
    def of(cls, layout: Layout, sites: range) -> "_Orbits":
        labels = np.zeros(1, dtype=int)
        for j in sites:
            labels = np.add.outer(labels * layout.sizes[j], layout.orbits(j)).ravel()
        sizes = np.bincount(labels)
        sizes = sizes[sizes > 0]
        return cls(np.argsort(labels, kind="stable"), np.cumsum(sizes) - sizes, sizes)

    def sums(self, matrix: Array) -> Array:
        """Over each orbit of rows."""
        return np.asarray(np.add.reduceat(matrix[self.order], self.starts))

    def means(self, matrix: Array) -> Array:
        return np.asarray(self.sums(matrix) / self.sizes[:, None])


class _Block(NamedTuple):
    """Some orbits of rows. Each orbit has a count of observed entries, their mean, and their
    squared asymmetry about it."""

    rows: slice
    counts: Array
    means: Array
    asymmetry: Array


class Entries:
    """The input's orbits. `observed` is a mask, or None where no entry is missing."""

    def __init__(self, data: DenseInput, layout: Layout, observed: Array | None = None) -> None:
        self.data, self.layout, self.observed = data, layout, observed

    def concentration(self, first: Halves, second: Halves) -> float:
        """How much of `first`'s residual lies where the two models differ: 1 if it is even."""
        one, other = self._means(first), self._means(second)
        return self._concentration(one, lambda b: b.counts * (one(b.rows) - other(b.rows)) ** 2)

    def leveraged_concentration(self, larger: Halves, smaller: Halves) -> float:
        """The larger model's residual lacks what it absorbed, and the smaller's holds any signal.
        Their geometric mean is the usual correction for leverage."""
        own = max(self.concentration(larger, smaller), 1)
        return math.sqrt(own * self.concentration(smaller, larger))

    def is_symmetric_in(self, a: int, b: int, tolerance: float) -> bool:
        """Whether swapping two modes changes the entries by at most this mean square."""
        array, both = self.data.array, np.broadcast_to(True, self.data.shape)
        if array.shape[a] != array.shape[b]:
            return False
        count = array.size
        if self.observed is not None:
            both = self.observed & self.observed.swapaxes(a, b)
            count = int(both.sum())
        total = 0.0
        for own, swapped, seen in zip(array, array.swapaxes(a, b), both, strict=True):
            total += (norm(seen * (own.astype(float) - swapped)) / self.data.norm) ** 2
            if total > tolerance * count:
                return False
        return True

    def leaves_even(self, model: Halves) -> bool:
        """Whether the model's residual has at most the fourth moment of white noise, which is 3."""
        fit = self._means(model)
        kurtosis = self._concentration(fit, lambda b: b.counts * (b.means - fit(b.rows)) ** 2)
        return kurtosis < 3 * (1 + EVEN / math.sqrt(math.prod(self.layout.dimensions)))

    def asymmetric_concentration(self, model: Halves) -> float:
        """How much of the model's residual lies where the input is asymmetric."""
        return self._concentration(self._means(model), lambda block: block.asymmetry)

    @cached_property
    def is_even(self) -> bool:
        """Whether the asymmetry, which is noise alone, has the fourth moment of white noise.

        That of an orbit of k + 1 entries is then a χ² with k degrees of freedom.
        """
        sums = np.zeros(5)
        for _, counts, _, gap in self._blocks():
            k = (counts - 1).clip(min=0)
            sums += gap.sum(), k.sum(), np.vdot(gap, gap), np.vdot(k, k + 2), np.count_nonzero(k)
        energy, freedom, fourth, expected, orbits = sums.tolist()
        return bool(
            energy and fourth < (energy / freedom) ** 2 * expected * (1 + EVEN / orbits**0.5)
        )

    def _concentration(
        self, model: Callable[[slice], Array], weigh: Callable[[_Block], Array]
    ) -> float:
        """The weighted mean of the model's squared residuals, over their plain mean."""
        sums = np.zeros(4)
        for block in self._blocks():
            weights, squares = weigh(block), block.counts * (block.means - model(block.rows)) ** 2
            count = np.count_nonzero(block.counts)
            sums += np.vdot(weights, squares), weights.sum(), squares.sum(), count
        weighted, total, plain, orbits = sums.tolist()
        return float(weighted / total * orbits / plain) if total and plain else 1.0

    def _means(self, model: Halves) -> Callable[[slice], Array]:
        """A function from some orbits of rows to the model's mean on each orbit there."""
        rows, columns = self._orbits
        if isinstance(model, tuple):
            left, right = rows.means(model[0]), columns.means(model[1].T).T
            return lambda part: left[part] @ right
        whole = columns.means(rows.means(model.reshape(len(rows.order), -1)).T).T
        return lambda part: whole[part]

    @cached_property
    def _orbits(self) -> tuple[_Orbits, _Orbits]:
        layout = self.layout
        return _Orbits.of(layout, range(1)), _Orbits.of(layout, range(1, len(layout.sites)))

    def _blocks(self) -> Iterable[_Block]:
        return self._kept if self.data.array.size <= KEPT_BLOCKS * BLOCK_ENTRIES else self._read()

    @cached_property
    def _kept(self) -> list[_Block]:
        return list(self._read())

    def _read(self) -> Iterator[_Block]:
        count = len(self._orbits[0].starts)
        step = max(1, BLOCK_ENTRIES * count // self.data.array.size)
        return (self._block(slice(first, first + step)) for first in range(0, count, step))

    def _block(self, part: slice) -> _Block:
        rows, columns = self._orbits
        starts, sizes = rows.starts[part], rows.sizes[part]
        index = rows.order[starts[0] : starts[-1] + sizes[-1]]
        places = np.unravel_index(index, self.layout.sites[0])

        def sums(array: Array) -> Array:
            matrix = array.reshape(len(index), -1)
            return columns.sums(np.add.reduceat(matrix, starts - starts[0]).T).T

        values = self.data.array[places].astype(float) / self.data.norm
        counts: Array = np.outer(sizes, columns.sizes).astype(float)
        if self.observed is not None:
            values, counts = values * self.observed[places], sums(self.observed[places] * 1.0)
        means = sums(values) / counts.clip(min=1)
        return _Block(part, counts, means, (sums(values**2) - counts * means**2).clip(min=0))
