"""Symmetric carriages on any diagram."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ttcore._factored import Factored, Legs
from ttcore._linalg import Array, khatri_rao, norm, triangle
from ttcore._memory import require_memory


@dataclass(frozen=True, eq=False, repr=False)
class SymmetricNetwork(Factored):
    """Symmetric tensors on a diagram, such as a tree or a ring, contracted along its links.

    Each tensor, a *carriage*, is Σᵢ wᵢ xᵢ ⊗ ··· ⊗ xᵢ. The terms of that sum are its *components*,
    and their number is its *rank*. A *link* contracts a mode (axis) of one carriage with a mode of
    another. A carriage has one mode for each of its links, and one for each of its *legs*, the
    modes that stay free. Weights and vectors may be given as tensors of PyTorch or JAX, which are
    copied to NumPy.

    Attributes
    ----------
    weights : tuple of ndarray, each of shape (r,)
        The weights wᵢ of each carriage, where r is that carriage's rank.
    vectors : tuple of ndarray, each of shape (n, r)
        The unit vectors xᵢ of each carriage, as columns.
    links : tuple of pairs of int
        The pairs of carriages that are contracted, numbered from 0.
    legs : tuple of int
        Each carriage's number of free modes. The tensor's modes are in the carriages' order.

    See Also
    --------
    decompose_network : Fit such a network to a tensor.

    Examples
    --------
    >>> import numpy as np
    >>> links = ((0, 1), (1, 2), (2, 0))
    >>> ring = SymmetricNetwork((np.ones(2),) * 3, (np.eye(4, 2),) * 3, links, (1, 1, 1))
    >>> ring.to_tensor().shape
    (4, 4, 4)
    """

    weights: tuple[Array, ...]
    vectors: tuple[Array, ...]
    links: tuple[tuple[int, int], ...]
    legs: tuple[int, ...]

    def norm(self) -> float:
        """Compute the tensor's Frobenius norm.

        Each mode is first reduced to the span of its vectors, so the work depends mainly on the
        ranks.

        Returns
        -------
        float
            The norm.
        """
        return norm(self._contract([list(map(triangle, own)) for own in self._legs()]))

    def _legs(self) -> Legs:
        return [[x] * count for x, count in zip(self.vectors, self.legs, strict=True)]

    def _contract(self, legs: Legs) -> Array:
        count, pairs = len(legs), list(zip(legs, self.ranks, strict=True))
        sizes = [max(math.prod(map(len, own)), rank) for own, rank in pairs]
        require_memory((2, *sizes), "the dense tensor of this network")
        # The terms multiply to a Tucker core, with one axis for each carriage's components.
        terms = [spread(w, (j,), count) for j, w in enumerate(self.weights)]
        terms += [spread(self.vectors[j].T @ self.vectors[k], (j, k), count) for j, k in self.links]
        features = [khatri_rao([np.ones((1, rank)), *own]) for own, rank in pairs]
        return multiply_modes(np.asarray(math.prod(terms)), features)

    def __repr__(self) -> str:
        return f"SymmetricNetwork(n={len(self.vectors[0])}, links={self.links}, ranks={self.ranks})"


def powers(vectors: Array, legs: int) -> Array:
    """The matrix whose column i is xᵢ ⊗ ··· ⊗ xᵢ, with `legs` factors, flattened."""
    return khatri_rao([np.ones((1, vectors.shape[1])), *[vectors] * legs])


def spread(array: Array, axes: tuple[int, ...], order: int) -> Array:
    """Reshape a vector or matrix to `order` axes for broadcasting, with its own at `axes`."""
    sizes = dict(zip(axes, array.shape, strict=True))
    return (array.T if axes[0] > axes[-1] else array).reshape(
        [sizes.get(axis, 1) for axis in range(order)]
    )


def multiply_modes(tensor: Array, matrices: Sequence[Array | None]) -> Array:
    """The mode products T ×₀ M₀ ×₁ M₁ ··· on the leading axes. None leaves an axis as it is."""
    for matrix in matrices:  # each step moves its axis to the end
        rows = tensor.reshape(len(tensor), -1).T
        tensor = (rows if matrix is None else rows @ matrix.T).reshape(*tensor.shape[1:], -1)
    done = tensor.ndim - len(matrices)
    return tensor.transpose(*range(done, tensor.ndim), *range(done))
