"""Products with the unfolding A of a large array, which read it in the order of its memory.

Reshaping a Fortran-ordered array or a transposed view into A would copy all of it. But its memory
already holds a *stored matrix* S, which is A or Aᵀ with the rows and the columns permuted. So we
multiply by S, a block of rows at a time, and permute the thin factor and the result instead.

The column modes of S may not merge into one axis either, as in a slice of a larger array. A row of
S then falls into *runs* of evenly spaced entries, and a block is a stack with one matrix a run.
"""

import math
from collections.abc import Iterator

import numpy as np

from ttcore._caching import cached_property
from ttcore._inputs.arrays import storage_order
from ttcore._linalg import Array, norm

CACHE_BLOCK = 2**16
"""The entries in a block for entrywise work, so that a few copies stay in the processor's cache."""

PRODUCT_BLOCK = 2**20
"""The entries in a block for a matrix product. BLAS does its own blocking within it."""

LEAST_ROWS = 8
"""The fewest rows in a block. With fewer, reading the thin factor would take longer than reading
the block."""


class Unfolding:
    """The matrix A whose rows are an array's first `modes` modes, and whose columns are the rest.

    S is oriented so that its columns include the mode that is contiguous in memory. S
    `is_transposed` if it is a permutation of Aᵀ rather than of A.
    """

    def __init__(self, array: Array, modes: int) -> None:
        order = storage_order(array)
        rows, columns = [k for k in order if k < modes], [k for k in order if k >= modes]
        self.is_transposed = bool(columns) and order[-1] < modes
        if self.is_transposed:
            rows, columns = columns, rows
        self._stored, self._row_modes = array.transpose(rows + columns), len(rows)
        # For each row and each column of S, its index before the permutation.
        self._row_order = _positions(array.shape, rows)
        self._column_order = _positions(array.shape, columns)

    def times(self, thin: Array) -> Array:
        """A · thin."""
        if self.is_transposed:
            return self._combine_rows(thin).T
        return self._combine_columns(thin).T

    def projected(self, basis: Array) -> Array:
        """basisᵀ · A."""
        return self._combine_columns(basis) if self.is_transposed else self._combine_rows(basis)

    def distance(self, left: Array, right: Array) -> float:
        """‖A − left · right‖."""
        left, right = (right.T, left) if self.is_transposed else (left, right.T)
        if left.shape[1] == 1:  # NumPy forms an outer product without BLAS, in twice the time
            left, right = (np.pad(factor, ((0, 0), (0, 1))) for factor in (left, right))
        left, right = left[self._row_order], self._split_into_runs(right)
        gaps = []
        for rows, block in self._blocks(CACHE_BLOCK):
            model = left[rows] @ right
            model -= block
            gaps.append(norm(model))
        return math.hypot(*gaps)

    def stored_rows(self, index: Array) -> Array:
        """A copy of these rows of A, or of Aᵀ if `is_transposed`, with columns as in S."""
        row_shape = self._stored.shape[: self._row_modes]
        rows = self._stored[np.unravel_index(self._row_places[index], row_shape)]
        return rows.astype(float, copy=False).reshape(len(index), -1)

    @cached_property
    def column_places(self) -> Array:
        """For each column of A, or of Aᵀ if `is_transposed`, its index in S."""
        return np.argsort(self._column_order)

    @cached_property
    def _row_places(self) -> Array:
        """For each row of A, or of Aᵀ if `is_transposed`, its index in S."""
        return np.argsort(self._row_order)

    def _combine_columns(self, weights: Array) -> Array:
        """(S · weights)ᵀ, with the weights and the result both in unpermuted order."""
        runs, count = self._split_into_runs(weights), weights.shape[1]
        product = np.empty((count, len(self._row_order)))
        for rows, block in self._blocks(PRODUCT_BLOCK):
            product[:, rows] = (runs @ block.mT).reshape(-1, count, block.shape[-2]).sum(axis=0)
        return product.take(self._row_places, axis=1)

    def _combine_rows(self, weights: Array) -> Array:
        """weightsᵀ · S, with the weights and the result both in unpermuted order."""
        weights, count = weights[self._row_order], weights.shape[1]
        total = np.zeros((*self._run_shape[:-1], count, self._run_shape[-1]))
        for rows, block in self._blocks(PRODUCT_BLOCK):
            total += weights[rows].T @ block
        return np.moveaxis(total, -2, 0).reshape(count, -1).take(self.column_places, axis=1)

    def _split_into_runs(self, thin: Array) -> Array:
        """thinᵀ with its columns in the order of S, as a stack of shape (..., k, run length)."""
        runs = thin[self._column_order].reshape(*self._run_shape, -1)
        return np.ascontiguousarray(runs.mT)

    @cached_property
    def _run_shape(self) -> tuple[int, ...]:
        """The sizes of the column modes of S, with the last ones merged into a run."""
        return _merged_shape(self._stored, range(self._row_modes, self._stored.ndim))

    def _blocks(self, entries: int) -> Iterator[tuple[slice, Array]]:
        """Yield slices of rows of S, each with its block of shape (..., rows, run length).

        A block has about `entries` entries. It is a view if BLAS can read it in place, which takes
        contiguous runs of float64 and positive strides. Otherwise it is a copy.
        """
        *outer, inner = _merged_shape(self._stored, range(self._row_modes))
        view = self._stored.reshape(*outer, inner, *self._run_shape)
        step = max(entries // len(self._column_order), LEAST_ROWS)
        is_readable = view.dtype == float and view.strides[-1] == 8 and min(view.strides) > 0
        for number, index in enumerate(np.ndindex(*outer)):
            slab = np.moveaxis(view[index], 0, -2)
            for start in range(0, inner, step):
                block = slab[..., start : start + step, :]
                first = number * inner + start
                rows = slice(first, first + block.shape[-2])
                yield rows, block if is_readable else np.ascontiguousarray(block, float)


def _positions(shape: tuple[int, ...], modes: list[int]) -> Array:
    """The permutation from flattening these modes in the given order to flattening them sorted.

    Element i is the index, with the modes sorted, of the entry that comes i-th in the given order.
    """
    usual = sorted(modes)
    sizes = [shape[k] for k in usual]
    positions = np.arange(math.prod(sizes)).reshape(sizes)
    return positions.transpose([usual.index(k) for k in modes]).ravel()


def _merged_shape(array: Array, modes: range) -> tuple[int, ...]:
    """These modes' sizes, with as many of the last merged into one as needs no copy."""
    first = modes[-1]
    while (
        first > modes[0] and array.strides[first - 1] == array.strides[first] * array.shape[first]
    ):
        first -= 1
    return (*array.shape[modes[0] : first], math.prod(array.shape[first : modes[-1] + 1]))
