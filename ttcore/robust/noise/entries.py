"""The input entry by entry, for measuring where its noise lies.

Entries that the model's symmetry ties together form an orbit. It counts as one number, its mean,
and what its entries differ by is kept apart as its asymmetry.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from ttcore._caching import cached_property
from ttcore._inputs.arrays import DenseInput
from ttcore._linalg import Array, norm
from ttcore._tt import Cores, merge
from ttcore.robust.linalg.unfolding import CACHE_BLOCK, Unfolding
from ttcore.robust.noise.layout import Layout
from ttcore.robust.noise.sketch import Sketch

Tensor: TypeAlias = Array | Cores | tuple[Array, Array]
"""A model of the input over its norm: dense, as a core for each site, or as two factors of the
first site's unfolding."""

MOST_KEPT = 2**21
"""An input of up to this many entries keeps its orbits in memory. A larger one is reread."""

KURTOSIS_SPREAD = 1.5
"""Over N orbits, white noise's fourth moment varies by a share of about this over √N. No more is
allowed, since taking white noise for uneven only makes the tests a little less sensitive."""

LEAST_KURTOSIS_ALLOWANCE = 0.04
"""A fourth moment this much above white noise's is always allowed. In a large array, taking white
noise for uneven would also cost several slow passes."""

INSPECTED = 2**17
"""A large array's noise is called even or uneven on this many entries."""


class _Orbits(NamedTuple):
    """The orbits along one axis of an unfolding, from the largest to the smallest.

    `members[m][k]` is the position of orbit k's m-th entry, for the orbits that have one.
    """

    members: list[Array]
    sizes: Array

    @classmethod
    def of(cls, layout: Layout, sites: range) -> "_Orbits":
        """The orbits of the axis that these sites are flattened into."""
        labels = np.zeros(1, dtype=int)
        for j in sites:
            labels = np.add.outer(labels * layout.sizes[j], layout.orbits(j)).ravel()
        positions, sizes = np.argsort(labels, kind="stable"), np.bincount(labels)
        order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
        starts, sizes = (np.cumsum(sizes) - sizes)[order], sizes[order]
        return cls([positions[starts[sizes > m] + m] for m in range(sizes[0])], sizes)

    def subset(self, orbits: Array) -> "_Orbits":
        """The orbits with the given numbers, which must be in increasing order."""
        members = [
            each[orbits[orbits < len(each)]] for each in self.members[: self.sizes[orbits[0]]]
        ]
        return _Orbits(members, self.sizes[orbits])

    def sums(self, matrix: Array) -> Array:
        """The sum of each row of the matrix over each orbit of its columns."""
        first, *others = self.members
        total = matrix.take(first, axis=1)
        for member in others:
            total[:, : len(member)] += matrix.take(member, axis=1)
        return total

    def means(self, matrix: Array) -> Array:
        return np.asarray(self.sums(matrix) / self.sizes)


class _Block(NamedTuple):
    """Statistics of the input's orbits, for some orbits of rows and all orbits of columns.

    `rows` holds the numbers of those orbits. For each orbit of entries, `counts` says how many are
    observed, and `asymmetry` is the sum of their squared deviations from `means`.
    """

    rows: Array
    counts: Array
    means: Array
    asymmetry: Array


class Entries:
    """The input's orbits, and statistics of where a model's residual lies among them.

    `observed` is a mask outside which the data are zero, and `sketch` holds the leading singular
    directions of a large array. Either may be None.
    """

    def __init__(
        self,
        data: DenseInput,
        layout: Layout,
        observed: Array | None = None,
        sketch: Sketch | None = None,
    ) -> None:
        self.data, self.layout, self.observed, self.sketch = data, layout, observed, sketch

    def concentration(self, first: Tensor, second: Tensor) -> float:
        """How much of `first`'s residual lies where the two models differ: 1 if it is even."""
        one, other = self._means(first), self._means(second)

        def squared_difference(block: _Block) -> Array:
            return np.asarray(block.counts * (one(block.rows) - other(block.rows)) ** 2)

        return self._concentration(one, squared_difference)

    def relative_costs(self, first: Tensor, second: Tensor) -> tuple[float, float]:
        """Each model's Σ r² / v, for variances v that grow with the entries, as those of counts do.

        v is the size of `first`'s entry plus the median size, so that no small entry rules a sum.
        """
        one, other, costs = self._means(first), self._means(second), np.zeros(2)
        for block in self._blocks():
            fits = one(block.rows), other(block.rows)
            sizes = np.abs(fits[0])
            weights = block.counts / (sizes + (np.median(sizes) or sizes.mean() or 1))
            costs += [np.vdot(weights, (block.means - fit) ** 2) for fit in fits]
        return float(costs[0]), float(costs[1])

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

    def leaves_even(self, model: Tensor) -> bool:
        """Whether the model's residual has at most the fourth moment of white noise, which is 3."""
        fit = self._means(model)
        kurtosis = self._concentration(fit, lambda b: b.counts * (b.means - fit(b.rows)) ** 2)
        return kurtosis < 3 * (1 + KURTOSIS_SPREAD / math.sqrt(math.prod(self.layout.dimensions)))

    def asymmetric_concentration(self, model: Tensor) -> float:
        """How much of the model's residual lies where the input is asymmetric."""
        return self._concentration(self._means(model), lambda block: block.asymmetry)

    @cached_property
    def is_even(self) -> bool:
        """Whether the asymmetry, which is noise alone, has the fourth moment of white noise.

        Under white noise of variance v, the asymmetry of an orbit of k + 1 entries is v χ²ₖ. So its
        mean is k v, and its mean square k (k + 2) v².
        """
        sums = np.zeros(5)
        for _, counts, _, gap in self._influential_blocks():
            k = (counts - 1).clip(min=0)
            sums += gap.sum(), k.sum(), np.vdot(gap, gap), np.vdot(k, k + 2), np.count_nonzero(k)
        energy, freedom, fourth, expected, orbits = sums.tolist()
        if not energy:
            return False
        allowance = max(KURTOSIS_SPREAD / math.sqrt(orbits), LEAST_KURTOSIS_ALLOWANCE)
        return bool(fourth < (energy / freedom) ** 2 * expected * (1 + allowance))

    def _concentration(
        self, model: Callable[[Array], Array], weigh: Callable[[_Block], Array]
    ) -> float:
        """(Σ w r² / Σ w) / mean(r²) over the orbits, for residuals r and `weigh`'s weights w."""
        sums = np.zeros(4)
        for block in self._blocks():
            weights, squares = weigh(block), block.counts * (block.means - model(block.rows)) ** 2
            count = np.count_nonzero(block.counts)
            sums += np.vdot(weights, squares), weights.sum(), squares.sum(), count
        weighted, total, plain, orbits = sums.tolist()
        return float(weighted / total * orbits / plain) if total and plain else 1.0

    def _means(self, model: Tensor) -> Callable[[Array], Array]:
        """A function from some orbits of rows to the model's mean on each orbit there."""
        rows, columns = self._orbits
        is_transposed = self._unfolding.is_transposed
        if isinstance(model, list):
            model = model[0] if len(model) == 1 else (model[0][0], merge(model[1:])[:, :, 0])
        if isinstance(model, tuple):
            left, right = (model[1].T, model[0].T) if is_transposed else model
            left, right = rows.means(left.T).T, columns.means(right)
            return lambda part: left[part] @ right
        matrix = model.reshape(self.layout.sizes[0], -1)
        whole = columns.means(rows.means(matrix if is_transposed else matrix.T).T)
        return lambda part: whole[part]

    @cached_property
    def _unfolding(self) -> Unfolding:
        return Unfolding(self.data.array, len(self.layout.sites[0]))

    @cached_property
    def _orbits(self) -> tuple[_Orbits, _Orbits]:
        """The orbits of the stored matrix's rows, and of its columns."""
        layout = self.layout
        first, rest = _Orbits.of(layout, range(1)), _Orbits.of(layout, range(1, len(layout.sites)))
        return (rest, first) if self._unfolding.is_transposed else (first, rest)

    def _blocks(self) -> Iterable[_Block]:
        """All of the input, from memory if it is small and otherwise read anew."""
        if self.data.array.size <= MOST_KEPT:
            return self._kept_blocks
        return self._read(np.arange(len(self._orbits[0].sizes)))

    def _influential_blocks(self) -> Iterable[_Block]:
        """The rows of a large array with the most leverage in its sketch, or all of a small one.

        A row or entry with large noise matters only if it draws a leading singular direction to
        itself, and columns with large noise show in any row.
        """
        if self.data.array.size <= MOST_KEPT or not self.sketch:
            return self._blocks()
        directions = self.sketch.right if self._unfolding.is_transposed else self.sketch.left
        leverage = (directions**2).sum(axis=1)[self._orbits[0].members[0]]
        return self._read(np.sort(np.argsort(-leverage)[: self._orbits_in(INSPECTED)]))

    @cached_property
    def _kept_blocks(self) -> list[_Block]:
        return list(self._read(np.arange(len(self._orbits[0].sizes))))

    def _read(self, orbits: Array) -> Iterator[_Block]:
        """Yield the blocks of these orbits of rows, each small enough for the processor's cache."""
        rows, columns = self._orbits
        stored = [self._unfolding.column_places[member] for member in columns.members]
        columns, step = columns._replace(members=stored), self._orbits_in(CACHE_BLOCK)
        for first in range(0, len(orbits), step):
            subset = orbits[first : first + step]
            yield _Block(subset, *self._moments(rows.subset(subset), columns))

    def _orbits_in(self, entries: int) -> int:
        """How many orbits of rows hold about this many entries."""
        return math.ceil(entries * len(self._orbits[0].sizes) / self.data.array.size)

    def _moments(self, rows: _Orbits, columns: _Orbits) -> tuple[Array, Array, Array]:
        """The counts, means and asymmetry of a `_Block` with these orbits."""

        def by_member(unfolding: Unfolding) -> list[Array]:
            """For each member of an orbit, its entry in every orbit that has such a member."""
            stored = map(unfolding.stored_rows, rows.members)
            return [part.take(member, axis=1) for part in stored for member in columns.members]

        def sums(members: Iterable[Array]) -> Array:
            total = np.zeros((len(rows.sizes), len(columns.sizes)))
            for member in members:
                total[: len(member), : member.shape[1]] += member
            return total

        values = by_member(self._unfolding)
        for each in values:
            each *= 1 / self.data.norm
        seen = None if self.observed is None else by_member(self._mask_unfolding)
        counts = sums(seen) if seen else np.outer(rows.sizes.astype(float), columns.sizes)
        means = sums(values) / counts.clip(min=1)
        # The deviations are formed first, since Σx² − n · mean² cancels where the noise is small.
        for k, each in enumerate(values):
            each -= means[: len(each), : each.shape[1]]
            each *= seen[k] * each if seen else each
        return counts, means, sums(values)

    @cached_property
    def _mask_unfolding(self) -> Unfolding:
        """The mask, stored as the data are."""
        mask = np.empty_like(self.data.array, dtype=bool)
        mask[...] = self.observed
        return Unfolding(mask, len(self.layout.sites[0]))
