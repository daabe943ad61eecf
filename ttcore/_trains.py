"""The two kinds of train: symmetric, and orthogonally decomposable (odeco)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ttcore._factored import Factored, Legs, require_columns, shortened
from ttcore._inputs.objects import to_numpy
from ttcore._linalg import Array
from ttcore._singular import best_rank_one, singular_tuples
from ttcore._tt import Cores, chain_cores, merge, normalise, real_part

if TYPE_CHECKING:
    from tensorly.tt_tensor import TTTensor


def free_modes(length: int, legs: tuple[int, ...]) -> tuple[int, ...]:
    """How many modes of the tensor each carriage of a train owns."""
    if length == 1:
        return tuple(legs) if len(legs) == 1 else (3,)
    return (legs[0], *(1,) * (length - 2), legs[1])


def train_length(order: int, legs: tuple[int, ...]) -> int:
    """How many carriages a tensor of this order has. Each inner one owns one mode."""
    return order - sum(legs) + len(legs)


class _Train(Factored):
    """What both kinds of train share. Each supplies its `_legs` and its `_overlaps`."""

    def norm(self) -> float:
        """Compute the tensor's Frobenius norm, without forming the tensor.

        Returns
        -------
        float
            The norm, which is infinite if it is beyond the range of a float.
        """
        with np.errstate(over="ignore"):
            return float(np.exp(normalise(real_part(self._cores())).log_norm))

    def best_rank_one(self) -> tuple[float, tuple[Array, ...]]:
        """Find the tensor's best rank-one approximation, exactly.

        Each carriage (each small tensor in the train) must have orthonormal vectors, and there may
        be at most four carriages. With five or more, the problem is NP-hard.

        Returns
        -------
        value : float
            The tensor's spectral norm: its largest inner product with a product of unit vectors.
        vectors : tuple of ndarray
            The unit vector on each mode. The approximation is ``value`` times their outer product.

        Raises
        ------
        ValueError
            If the vectors are not orthonormal, or the train has more than four carriages.

        Examples
        --------
        >>> import numpy as np
        >>> import ttcore
        >>> train = ttcore.random_train(4, (2, 3, 2), rng=0)
        >>> value, vectors = train.best_rank_one()
        >>> reached = np.einsum("abcde,a,b,c,d,e", train.to_tensor(), *vectors)
        >>> bool(np.isclose(reached, value))
        True
        """
        return best_rank_one(self._legs(), self._bond_matrices())

    def singular_tuples(self) -> Iterator[tuple[float, tuple[Array, ...]]]:
        """List the tensor's real singular vector tuples that have a non-zero singular value.

        Unit vectors (x, y, z, t) are such a tuple, with the value σ, if contracting the tensor with
        any three of them gives σ times the fourth. The train must have order 4, and consist of two
        carriages (small tensors) with orthonormal vectors. The number of tuples grows exponentially
        with the ranks, so they are computed one at a time, as you ask for them.

        Returns
        -------
        iterator of (float, tuple of ndarray)
            Each value σ > 0 with its four vectors. Tuples that differ only in the signs of whole
            vectors are given once. Tuples that combine fewer of the carriages' components (their
            rank-one terms) come first.

        Raises
        ------
        ValueError
            If the train is of any other kind. The iterator also raises it if it reaches components
            whose tuples may form a continuous family, which cannot be listed. That needs a
            coincidence, such as equal weights together with equal inner products between the two
            carriages' vectors.

        Examples
        --------
        >>> import numpy as np
        >>> import ttcore
        >>> train = ttcore.random_train(4, (2, 2), rng=0)
        >>> values = [value for value, _ in train.singular_tuples()]
        >>> bool(np.isclose(max(values), train.best_rank_one()[0]))
        True
        """
        return singular_tuples(self._legs(), self._bond_matrices())

    def to_tt(self) -> "TTTensor":
        """Convert the train to TensorLy's format, without forming the dense tensor.

        Returns
        -------
        tensorly.tt_tensor.TTTensor
            The same tensor in TensorLy's current back end, with one core for each mode.
        """
        import tensorly as tl
        from tensorly.tt_tensor import TTTensor

        return TTTensor([tl.tensor(np.ascontiguousarray(core)) for core in self._cores()])

    def _cores(self) -> Cores:
        return chain_cores(self._legs(), self._bond_matrices())

    def _contract(self, legs: Legs) -> Array:
        return merge(chain_cores(legs, self._bond_matrices()))

    def _bond_matrices(self) -> list[Array]:
        """The `bonds` of `chain_cores`. Each holds the weights of the carriage to its right."""
        overlaps = [np.ones((1, self.ranks[0])), *self._overlaps()]
        weighted = [each * weights for each, weights in zip(overlaps, self.weights, strict=True)]
        return [*weighted, np.ones((self.ranks[-1], 1))]

    def _overlaps(self) -> list[Array]:
        """For each bond, the matrix that joins the components on its two sides."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False, repr=False)
class SymmetricTrain(_Train):
    r"""A chain of symmetric tensors, each contracted with its neighbours.

    Each tensor in the chain, a *carriage*, is Σᵢ wᵢ xᵢ ⊗ xᵢ ⊗ xᵢ. The terms of that sum are its
    *components*, and their number is its *rank*. Neighbours are contracted along one mode (axis),
    called an *edge*, and the other modes are *free*. L carriages therefore give a tensor of order
    L + 2. For L = 2 it is:

    .. math:: T = \sum_{i,k} \lambda_i \mu_k \langle u_i, v_k \rangle \;
        u_i \otimes u_i \otimes v_k \otimes v_k

    Weights and vectors may be given as tensors of PyTorch or JAX, which are copied to NumPy.

    Attributes
    ----------
    weights : tuple of ndarray, each of shape (r,)
        The weights wᵢ of each carriage, where r is that carriage's rank.
    vectors : tuple of ndarray, each of shape (n, r)
        The unit vectors xᵢ of each carriage, as columns. They are real, except from the paper's
        method with the option ``complex_vectors``.
    legs : tuple of int, default (2, 2)
        The numbers of free modes of the first and the last carriage, or ``(k,)`` for a single
        carriage of order k. The default stands for the usual train of any length, whose carriages
        all have order 3. That includes a train of one carriage, which has three free modes.
    edges : int, default 1
        The number of edges between neighbours, and so the power of ⟨uᵢ, vₖ⟩.

    See Also
    --------
    decompose_symmetric : Fit such a train to a tensor.

    Examples
    --------
    >>> import numpy as np
    >>> train = SymmetricTrain((np.array([2.0, 1.0]),) * 3, (np.eye(4, 2),) * 3)
    >>> train.ranks, train.to_tensor().shape
    ((2, 2, 2), (4, 4, 4, 4, 4))
    """

    weights: tuple[Array, ...]
    vectors: tuple[Array, ...]
    legs: tuple[int, ...] = (2, 2)
    edges: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        require_columns(self.weights, [[x] for x in self.vectors])

    def _legs(self) -> Legs:
        modes = free_modes(len(self.vectors), self.legs)
        return [[x] * count for x, count in zip(self.vectors, modes, strict=True)]

    def _overlaps(self) -> list[Array]:
        return [(x.conj().T @ y) ** self.edges for x, y in pairwise(self.vectors)]

    def __repr__(self) -> str:
        n, length = len(self.vectors[0]), len(self.ranks)
        return f"SymmetricTrain(n={n}, length={length}, ranks={_tuple_text(self.ranks)})"


@dataclass(frozen=True, eq=False, repr=False)
class OdecoTrain(_Train):
    r"""A chain of orthogonally decomposable (odeco) tensors, each contracted with its neighbours.

    Each tensor in the chain, a *carriage*, is Σᵢ λᵢ aᵢ ⊗ bᵢ ⊗ cᵢ for three orthonormal sets of
    vectors. The terms of that sum are its *components*, and their number is its *rank*. A
    contracted mode (axis) is a *bond*, and the other modes are *free*. Two carriages give:

    .. math:: T = \sum_{i,k} \lambda_i \mu_k \langle c_i, f_k \rangle \;
        a_i \otimes b_i \otimes d_k \otimes e_k

    A longer train has *inner* carriages between those two, each with one free mode and two bonds.
    Weights and vectors may be given as tensors of PyTorch or JAX, which are copied to NumPy.

    Attributes
    ----------
    weights : tuple of ndarray, each of shape (r,)
        The weights of each carriage from left to right, where r is that carriage's rank.
    left : tuple of ndarray, each of shape (mode size, r)
        The first carriage's matrices (A, B, C), with columns aᵢ, bᵢ and cᵢ. The last is on the
        bond, and a carriage with more free modes has more matrices before it. If the train is a
        single carriage, all are on free modes.
    right : tuple of ndarray, each of shape (mode size, r)
        The last carriage's matrices (D, E, F), with columns dₖ, eₖ and fₖ. Again the last is on the
        bond. It is empty if the train is a single carriage.
    inner : tuple of triples of ndarray
        For each inner carriage, the matrices on its free mode, its left bond and its right bond. It
        is empty if the train has one or two carriages.

    See Also
    --------
    decompose_odeco : Fit such a train to a tensor.

    Examples
    --------
    >>> import numpy as np
    >>> w = np.array([2.0, 1.0])
    >>> a, b, c, d, e, f = (np.eye(n, 2) for n in (3, 4, 2, 5, 6, 2))
    >>> OdecoTrain((w,), (a, b, c))
    OdecoTrain(shape=(3, 4, 2), ranks=(2,))
    >>> OdecoTrain((w, w), (a, b, c), (d, e, f))
    OdecoTrain(shape=(3, 4, 5, 6), ranks=(2, 2), bond=2)
    >>> OdecoTrain((w, w, w), (a, b, c), (d, e, f), inner=((np.eye(7, 2), c, f),))
    OdecoTrain(shape=(3, 4, 7, 5, 6), ranks=(2, 2, 2), bonds=(2, 2))
    """

    weights: tuple[Array, ...]
    left: tuple[Array, ...]
    right: tuple[Array, ...] = ()
    inner: tuple[tuple[Array, ...], ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        inner = tuple(tuple(to_numpy(x, "inner") for x in carriage) for carriage in self.inner)
        object.__setattr__(self, "inner", inner)
        if self.inner and not self.right:
            raise ValueError(
                "a train with inner carriages needs its last carriage too: pass its matrices as "
                "right="
            )
        require_columns(self.weights, self._carriages())
        if any(len(carriage) != 3 for carriage in self.inner):
            raise ValueError(
                "an inner carriage needs 3 matrices: one each for its free mode, its left bond and "
                "its right bond"
            )
        for j, (c, f) in enumerate(self._on_bonds()):
            if len(c) != len(f):
                raise ValueError(
                    f"the matrices on the bond after carriage {j} must have the same number of "
                    f"rows, not {len(c)} and {len(f)}"
                )

    @property
    def bonds(self) -> tuple[int, ...]:
        """The dimension of each contracted mode, from left to right."""
        return tuple(len(c) for c, _ in self._on_bonds())

    @property
    def bond(self) -> int:
        """The dimension of the largest contracted mode, or 0 for a single carriage."""
        return max(self.bonds, default=0)

    def _legs(self) -> Legs:
        if not self.right:
            return [list(self.left)]
        return [list(self.left[:-1]), *([x] for x, _, _ in self.inner), list(self.right[:-1])]

    def _carriages(self) -> list[tuple[Array, ...]]:
        """Each carriage's matrices: those on its free modes, and then those on its bonds."""
        return [self.left, *self.inner, self.right] if self.right else [self.left]

    def _on_bonds(self) -> list[tuple[Array, Array]]:
        """The two matrices that meet on each bond."""
        if not self.right:
            return []
        in_order = [self.left[-1], *(x for own in self.inner for x in own[1:]), self.right[-1]]
        return list(zip(in_order[::2], in_order[1::2], strict=True))

    def _overlaps(self) -> list[Array]:
        return [c.T @ f for c, f in self._on_bonds()]

    def __repr__(self) -> str:
        sizes = f"shape={_tuple_text(self.shape)}, ranks={_tuple_text(self.ranks)}"
        if self.inner:
            sizes += f", bonds={_tuple_text(self.bonds)}"
        elif self.right:
            sizes += f", bond={self.bond}"
        return f"OdecoTrain({sizes})"


def odeco_train(
    weights: Sequence[Array], legs: Sequence[Sequence[Array]], bonds: Sequence[tuple[Array, Array]]
) -> OdecoTrain:
    """The train with the matrices `legs[j]` on carriage j's free modes, and `bonds` between."""
    if not bonds:
        return OdecoTrain(tuple(weights), tuple(legs[0]))
    inner = tuple((*legs[j], bonds[j - 1][1], bonds[j][0]) for j in range(1, len(bonds)))
    return OdecoTrain(tuple(weights), (*legs[0], bonds[0][0]), (*legs[-1], bonds[-1][1]), inner)


def _tuple_text(sizes: tuple[int, ...]) -> str:
    """A tuple as text, without the middle of a long one."""
    return str(sizes) if len(sizes) == 1 else f"({', '.join(shortened(sizes))})"
