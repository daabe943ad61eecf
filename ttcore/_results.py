"""What the decompositions return."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from ttcore._linalg import Array, norm, relative_error
from ttcore._networks import SymmetricNetwork
from ttcore._trains import OdecoTrain, SymmetricTrain
from ttcore._tt import chain_cores, to_dense

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TrainT = TypeVar("TrainT", bound=SymmetricTrain | OdecoTrain | SymmetricNetwork)

DODD_TOLERANCE = 1e-10
"""The paper's bound for a successful DODD (Section 7.3)."""


class DecompositionError(RuntimeError):
    """Raised when a method cannot produce any answer for its input.

    An answer that merely fits badly is returned instead, with ``success=False``, and bad input
    raises ``ValueError``.
    """


@dataclass(frozen=True, eq=False, repr=False)
class TrainFit(Generic[TrainT]):
    """A fitted train or network, and how well it fits.

    A train or network is made of small tensors, called *carriages*, that are contracted with each
    other. Check both ``success`` and ``caveats`` before you interpret the fitted vectors.

    Attributes
    ----------
    train : SymmetricTrain, OdecoTrain or SymmetricNetwork
        The fitted weights and vectors.
    error : float
        The relative error ‖train − input‖ / ‖input‖, over the observed entries.
    noise : float or None
        The relative noise level ‖noise‖ / ‖input‖, as given or estimated. It is None if the paper's
        method was given no level, since that method does not estimate one.
    success : bool
        True if noise or rounding explains the error. This does not imply that the weights and
        vectors are unique: see ``caveats``.
    message : str
        The reason for the success or failure, and an explanation of each caveat.
    noise_dimension : int or None
        The dimension of the space that the noise lies in: the number of observed entries, or of
        distinct entries if the input is symmetric. `standard_errors` uses it. It is None unless the
        robust method fitted a train to a dense tensor.
    orthogonal : bool or None
        Whether the vectors were constrained to be orthonormal. `standard_errors` uses it. It is
        None unless the robust method fitted a train.
    caveats : tuple of str
        Warnings about a successful fit by the robust method, from the two below. The tuple is empty
        if neither applies. It is always empty after a failure, and for the paper's method.

        - ``"undetermined"``: other weights or vectors fit these data about as well.
        - ``"noise_unconfirmed"``: the noise could not be measured independently, so its level was
          estimated from the residual. Weak components may have been mistaken for noise.

    See Also
    --------
    decompose_symmetric : Fit a `SymmetricTrain`.
    decompose_odeco : Fit an `OdecoTrain`.
    decompose_network : Fit a `SymmetricNetwork`.
    """

    train: TrainT
    error: float
    noise: float | None
    success: bool
    message: str
    noise_dimension: int | None = None
    orthogonal: bool | None = None
    caveats: tuple[str, ...] = ()
    _vector_errors: tuple[Array, ...] | None = None  # kept only where they depend on a mask
    _spectra: tuple[Array, ...] = ()  # for each carriage, the singular values behind its rank
    _noise_edges: tuple[float, ...] = ()  # and the largest of them that white noise would give

    def summary(self) -> str:
        """Describe the fit in a few lines of text.

        Returns
        -------
        str
            Lines of text with the ranks, the weights, the error, the noise level, the success or
            failure with its reason, and the caveats. The middle of a long train or a long list of
            weights is left out.

        Examples
        --------
        >>> import numpy as np
        >>> import ttcore
        >>> tensor = ttcore.random_train(5, (3, 2), spread=4, rng=0).to_tensor()
        >>> noise = 1e-3 * np.random.default_rng(0).normal(size=tensor.shape)
        >>> print(ttcore.decompose_symmetric(tensor + noise, rng=0).summary())
        Symmetric train of 2 carriages
        shape    5 × 5 × 5 × 5
        ranks    3, 2
        weights  carriage 0: -3.794, -1.897, -0.9471
                 carriage 1: 4.217, 1.053
        error    1.94e-03 of the input's norm
        noise    1.97e-03 of the input's norm
        verdict  success: the error of 1.9e-03 is explained by noise of about 2.0e-03
        caveats  none
        """
        from ttcore._showing.summary import summary

        return summary(self)

    def plot(self) -> "Figure":
        """Draw the fit's diagram, the singular values used to choose its ranks, and its weights.

        For each carriage, the plot shows the singular values of the input, unfolded into a matrix
        along one of that carriage's modes. A dashed line marks the largest singular value that
        white noise would give. The first r markers are filled, for the fitted rank r, and the rest
        are open. A wide gap between the two kinds shows that the rank is well determined.

        With two or more carriages, the input is first compressed to a general tensor train, which
        removes most of its noise. Only the robust method records singular values, and only if no
        entry is masked.

        Returns
        -------
        matplotlib.figure.Figure
            A figure with those three panels. Save it with its ``savefig``, or show it with
            ``matplotlib.pyplot.show``.
        """
        from ttcore._showing.plot import plot_fit

        return plot_fit(self)

    def __array__(self, dtype: object = None, copy: object = None) -> Array:
        raise TypeError("a fit is not an array: use fit.train.to_tensor() for the fitted tensor")

    def __str__(self) -> str:
        return f"{self!r}\n{self.message}"

    def __repr__(self) -> str:
        caveats = f", caveats={self.caveats}" if self.caveats else ""
        return f"TrainFit({self.train!r}, error={self.error:.2e}, success={self.success}{caveats})"


@dataclass(frozen=True, eq=False, repr=False)
class DODD:
    """A diagonal-orthogonal-diagonal decomposition (DODD) of an m × n matrix.

    The matrix is X = Λ · Q[:m, :n] · M, where Λ and M are diagonal and Q is orthogonal.

    Attributes
    ----------
    left : ndarray, shape (m,)
        The diagonal of Λ, which scales the rows.
    q : ndarray, shape (d, d)
        The matrix Q.
    right : ndarray, shape (n,)
        The diagonal of M, which scales the columns.
    error : float
        The larger of ‖QQᵀ − I‖ / ‖I‖ and ‖Λ · Q[:m, :n] · M − X‖ / ‖X‖.
    iterations : int
        The number of iterations that the method took, restarts included.
    success : bool
        Whether the error is below 1e-10, or within the noise level that was given.
    message : str
        The reason for the success or failure.
    history : ndarray, shape (steps,)
        The method's residual after each step. Each method defines its residual differently, so
        histories of different methods are not comparable.

    See Also
    --------
    decompose_dodd : Find such a decomposition.
    """

    left: Array
    q: Array
    right: Array
    error: float
    iterations: int
    success: bool
    message: str
    history: Array = field(default_factory=lambda: np.empty(0))

    @property
    def d(self) -> int:
        """The size of the orthogonal matrix Q, also called the hidden dimension."""
        return len(self.q)

    def to_matrix(self) -> Array:
        """Multiply the factors out.

        Returns
        -------
        ndarray, shape (m, n)
            The matrix ``diag(left) @ q[:m, :n] @ diag(right)``.
        """
        return scaled_corner(self.left, self.q, self.right)

    def __repr__(self) -> str:
        shape = len(self.left), len(self.right)
        return f"DODD(shape={shape}, d={self.d}, error={self.error:.2e}, success={self.success})"


@dataclass(frozen=True, eq=False, repr=False)
class LatentModel:
    r"""A distribution of four observed variables, which depend in pairs on two hidden ones.

    An observed variable's *emissions* are its distributions in each hidden state, as the columns of
    a matrix. In a *tied* model, the two variables of each pair have the same emissions. With the
    four emission matrices A, B, C and D, and hidden states i and k:

    .. math:: P(a, b, c, d) = \sum_{i,k} \text{joint}_{ik} \; A_{ai} B_{bi} C_{ck} D_{dk}

    Attributes
    ----------
    left : ndarray, shape (categories, r)
        The emissions A of the first variable. In a tied model they are B too.
    right : ndarray, shape (categories, s)
        The emissions C of the third variable. In a tied model they are D too.
    joint : ndarray, shape (r, s)
        The joint distribution of (i, k). The most likely states come first.
    error : float
        The relative error ‖model − frequencies‖ / ‖frequencies‖.
    noise : float
        The error that sampling alone would give.
    success : bool
        Whether sampling noise explains the error, which is decided by ``p_value >= 0.001``.
    message : str
        The reason for the success or failure.
    emissions : tuple of ndarray, each of shape (categories, states)
        The matrices (A, B, C, D). Each column is a variable's distribution in one hidden state, and
        sums to 1.
    g_squared : float or None
        The likelihood-ratio statistic G² of this model against the saturated one, which has a free
        probability for each cell of the table. Like ``dof`` and ``p_value``, it is None in a model
        that was saved in format version 1.
    dof : int or None
        The degrees of freedom of that test.
    p_value : float or None
        The p-value of that test. It comes from the χ² distribution if the expected counts are large
        enough, and otherwise from simulation.

    See Also
    --------
    fit_latent_model : Fit such a model to a table of counts.
    """

    left: Array
    right: Array
    joint: Array
    error: float
    noise: float
    success: bool
    message: str
    emissions: tuple[Array, ...] = ()
    g_squared: float | None = None
    dof: int | None = None
    p_value: float | None = None

    def __post_init__(self) -> None:
        if not self.emissions:
            object.__setattr__(self, "emissions", (self.left, self.left, self.right, self.right))

    @property
    def states(self) -> tuple[int, ...]:
        """The number of states of each hidden variable."""
        return self.joint.shape

    def to_tensor(self) -> Array:
        """Compute the probability of each outcome.

        Returns
        -------
        ndarray
            The table P(a, b, c, d), with an axis for each observed variable. It sums to 1.
        """
        return _contract_pairs(self.emissions[:2], self.joint, self.emissions[2:])

    def __repr__(self) -> str:
        return f"LatentModel(states={self.states}, error={self.error:.2e}, success={self.success})"


@dataclass(frozen=True, eq=False, repr=False)
class THC:
    """An orthogonal tensor hypercontraction (THC) of two-electron integrals.

    The integrals are approximated by Σᵢₖ Z[i, k] · xᵢ ⊗ xᵢ ⊗ xₖ ⊗ xₖ.

    Attributes
    ----------
    vectors : ndarray, shape (n, rank)
        The orthonormal vectors xᵢ, as columns.
    core : ndarray, shape (rank, rank)
        The symmetric matrix Z.
    error : float
        The relative error ‖approximation − integrals‖ / ‖integrals‖.
    success : bool
        Whether the integrals have this form exactly. Those of a molecule do not.
    message : str
        The reason for the success or failure.

    See Also
    --------
    orthogonal_thc : Find such an approximation.
    """

    vectors: Array
    core: Array
    error: float
    success: bool
    message: str

    @property
    def rank(self) -> int:
        """The number of vectors."""
        return len(self.core)

    def to_tensor(self) -> Array:
        """Compute the approximate integrals.

        Returns
        -------
        ndarray, shape (n, n, n, n)
            The integrals ``(pq|rs)``, in chemists' order.
        """
        return paired_tensor(self.vectors, self.core, self.vectors)

    def __repr__(self) -> str:
        return f"THC(n={len(self.vectors)}, rank={self.rank}, error={self.error:.2e})"


def paired_tensor(left: Array, middle: Array, right: Array) -> Array:
    """Σᵢₖ middle[i, k] · leftᵢ ⊗ leftᵢ ⊗ rightₖ ⊗ rightₖ."""
    return _contract_pairs((left, left), middle, (right, right))


def _contract_pairs(left: tuple[Array, ...], middle: Array, right: tuple[Array, ...]) -> Array:
    """Σᵢₖ middle[i, k] · aᵢ ⊗ bᵢ ⊗ cₖ ⊗ dₖ, for left = (A, B) and right = (C, D)."""
    bonds = [np.ones((1, len(middle))), middle, np.ones((middle.shape[1], 1))]
    return to_dense(chain_cores([left, right], bonds))


def scaled_corner(left: Array, q: Array, right: Array) -> Array:
    """diag(left) · Q[:m, :n] · diag(right), where m and n are the lengths of the scalings."""
    return np.asarray(left[:, None] * q[: len(left), : len(right)] * right)


def dodd_error(matrix: Array, left: Array, q: Array, right: Array) -> float:
    """The larger of the defect of orthogonality and the relative error of the product.

    Both count, since a method can make either one zero by construction.
    """
    return max(orthogonality_defect(q), relative_error(scaled_corner(left, q, right), matrix))


def orthogonality_defect(q: Array) -> float:
    """‖QQᵀ − I‖ / ‖I‖, in the Frobenius norm. It is the error that the paper reports."""
    return norm(q @ q.T - np.eye(len(q))) / float(len(q) ** 0.5)
