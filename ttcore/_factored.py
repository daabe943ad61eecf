"""What every train and network can do: show its factors, and give any part of its tensor."""

import math
import numbers
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from ttcore._inputs.objects import to_numpy
from ttcore._linalg import Array, consecutive_slices
from ttcore._memory import require_memory

if TYPE_CHECKING:
    from tensorly.tucker_tensor import TuckerTensor

Legs: TypeAlias = list[list[Array]]
"""For each carriage, the matrix of vectors on each of its free modes."""

MOST_LISTED = 8
"""Of more carriages, ranks or weights than this, only the first few and the last are shown."""


class Factored:
    """A tensor that is held as carriages. A subclass supplies `norm`, `_legs` and `_contract`.

    The tensor is linear in the matrix on each free mode. So contracting other matrices in their
    place gives a part of it, from some of their rows, or its Tucker core, from identity matrices.
    """

    weights: tuple[Array, ...]

    __iter__ = None  # or Python would iterate by indexing, and a train might pass for a list

    def __post_init__(self) -> None:
        """Convert the frozen fields in place, if they hold another library's arrays."""
        for name in ("weights", "vectors", "left", "right"):
            factors = getattr(self, name, ())
            if not all(isinstance(factor, np.ndarray) for factor in factors):
                object.__setattr__(self, name, tuple(to_numpy(factor, name) for factor in factors))

    @property
    def ranks(self) -> tuple[int, ...]:
        """The number of components of each carriage."""
        return tuple(len(weights) for weights in self.weights)

    @property
    def factors(self) -> list[Array]:
        """For each mode of the tensor, the matrix whose columns are the unit vectors on it."""
        return [factor for own in self._legs() for factor in own]

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the tensor."""
        return tuple(len(factor) for factor in self.factors)

    def norm(self) -> float:
        raise NotImplementedError

    def to_tensor(self) -> Array:
        """Contract the carriages into a dense tensor, as ``numpy.asarray`` also does.

        Returns
        -------
        ndarray
            The tensor, with an axis for each free mode. If the vectors are complex, this is the
            real part of the tensor.

        Raises
        ------
        ValueError
            If the tensor cannot fit in memory. This is checked before it is formed.
        """
        return self._with_factors(self.factors, self.shape, "the dense tensor").real

    def to_tucker(self) -> "TuckerTensor":
        """Convert to TensorLy's Tucker format, with ``factors`` as the factor matrices.

        Returns
        -------
        tensorly.tucker_tensor.TuckerTensor
            The same tensor in TensorLy's current back end. Its core has one axis for each mode, of
            the size of the rank of that mode's carriage.

        Raises
        ------
        ValueError
            If the core cannot fit in memory, as for a long train. Use ``to_tt`` for a long train.
        """
        import tensorly as tl
        from tensorly.tucker_tensor import TuckerTensor

        ranks = [factor.shape[1] for factor in self.factors]
        core = self._with_factors([np.eye(rank) for rank in ranks], ranks, "the Tucker core")
        factors = [tl.tensor(np.ascontiguousarray(factor)) for factor in self.factors]
        return TuckerTensor((tl.tensor(core), factors))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError(
                "a train or network stores only its factors, so it cannot be converted to an array "
                "with copy=False"
            )
        return np.asarray(self.to_tensor(), dtype=dtype)

    def __getitem__(self, index: Any) -> Any:
        """An entry or a block of the tensor, by integers and slices. No other entry is formed."""
        rows = _selected_rows(index, self.factors)
        shape = [len(each) for each in rows if each.ndim == 2]
        block = self._with_factors(
            list(map(np.atleast_2d, rows)), shape, "the requested block"
        ).real
        return block if shape else float(block)

    def _with_factors(self, factors: list[Array], shape: Sequence[int], name: str) -> Array:
        """The dense tensor with these matrices on its modes. An error calls it `name`."""
        require_memory(shape, f"{name} of order {len(shape)}")
        if math.prod(shape) == 0:
            return np.empty(shape)
        legs = [factors[own] for own in consecutive_slices(map(len, self._legs()))]
        return self._contract(legs).reshape(shape)

    def _legs(self) -> Legs:
        raise NotImplementedError

    def _contract(self, legs: Legs) -> Array:
        """The entries of the tensor with these `legs` in place of its own, in any shape."""
        raise NotImplementedError


def require_columns(weights: Sequence[Array], carriages: Sequence[Sequence[Array]]) -> None:
    """Raise ValueError unless each carriage's matrices have a column for each of its weights."""
    if len(weights) != len(carriages):
        raise ValueError(f"there are {len(carriages)} carriage(s), but weights for {len(weights)}")
    for j, (own, matrices) in enumerate(zip(weights, carriages, strict=True)):
        for matrix in matrices:
            if own.ndim != 1 or matrix.shape[1:] != own.shape:
                raise ValueError(
                    f"carriage {j} has weights of shape {own.shape} and vectors of shape "
                    f"{matrix.shape}, but it needs one column of vectors for each weight"
                )


def shortened(items: Sequence[object]) -> list[str]:
    """Each item as text, with "..." in place of the middle of a long sequence."""
    if len(items) > MOST_LISTED:
        items = [*items[: MOST_LISTED // 2], "...", items[-1]]
    return list(map(str, items))


def _selected_rows(index: Any, factors: list[Array]) -> list[Array]:
    """The rows of each factor that a NumPy index selects: a vector for an integer, or a matrix."""
    parts = list(index) if isinstance(index, tuple) else [index]
    for part in parts:
        is_integer = isinstance(part, numbers.Integral) and not isinstance(part, bool)
        if not (is_integer or isinstance(part, slice) or part is Ellipsis):
            raise IndexError(
                f"a train is indexed by integers, slices and ..., not by {type(part).__name__}: "
                "index train.to_tensor() instead"
            )
    if Ellipsis not in parts:
        parts.append(Ellipsis)
    if parts.count(Ellipsis) > 1:
        raise IndexError("an index can have only one ellipsis (...)")
    given, gap = len(parts) - 1, parts.index(Ellipsis)
    if given > len(factors):
        raise IndexError(f"{given} indices are too many for a tensor of order {len(factors)}")
    parts[gap : gap + 1] = [slice(None)] * (len(factors) - given)
    for mode, (part, factor) in enumerate(zip(parts, factors, strict=True)):
        if not isinstance(part, slice) and not -len(factor) <= part < len(factor):
            raise IndexError(f"index {part} is out of range for mode {mode}, of size {len(factor)}")
    return [factor[part] for part, factor in zip(parts, factors, strict=True)]
