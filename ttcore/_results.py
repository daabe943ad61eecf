"""What the decompositions return."""

from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from ttcore._linalg import Array, norm, relative_error
from ttcore._trains import OdecoTrain, SymmetricTrain

TrainT = TypeVar("TrainT", bound=SymmetricTrain | OdecoTrain)

DODD_TOLERANCE = 1e-10
"""The paper's bound for a successful DODD (Section 7.3)."""


class DecompositionError(RuntimeError):
    """The method has no answer at all for this input."""


@dataclass(frozen=True, eq=False, repr=False)
class TrainFit(Generic[TrainT]):
    """A train, and how well it fits.

    Attributes
    ----------
    train : a `SymmetricTrain` or an `OdecoTrain`
    error : ‖train − input‖ / ‖input‖
    noise : the relative noise level, given or estimated; None if it is neither
    success : whether noise or rounding explains the error
    message : the reason for that verdict, and any warning about uniqueness
    """

    train: TrainT
    error: float
    noise: float | None
    success: bool
    message: str

    def __repr__(self) -> str:
        return f"TrainFit({self.train!r}, error={self.error:.2e}, success={self.success})"


@dataclass(frozen=True, eq=False, repr=False)
class DODD:
    """A diagonal-orthogonal-diagonal decomposition X = diag(left) · q[:m, :n] · diag(right).

    Attributes
    ----------
    left, q, right : shapes (m,), (d, d) and (n,)
    error : the larger of ‖QQᵀ − I‖ / ‖I‖ and ‖ΛQ[:m, :n]M − X‖ / ‖X‖
    iterations : how many the method took, restarts included
    success : whether the error is below 1e-10
    message : the reason for that verdict
    history : the method's own measure of convergence, step by step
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
        """The hidden dimension."""
        return len(self.q)

    def to_matrix(self) -> Array:
        """The m × n matrix that the factors multiply to."""
        return scaled_corner(self.left, self.q, self.right)

    def __repr__(self) -> str:
        shape = len(self.left), len(self.right)
        return f"DODD(shape={shape}, d={self.d}, error={self.error:.2e}, success={self.success})"


def scaled_corner(left: Array, q: Array, right: Array) -> Array:
    return np.asarray(left[:, None] * q[: len(left), : len(right)] * right)


def dodd_error(matrix: Array, left: Array, q: Array, right: Array) -> float:
    """The larger of the two residuals: a method can make either one zero by construction."""
    orthogonality = norm(q @ q.T - np.eye(len(q))) / float(len(q) ** 0.5)
    return max(orthogonality, relative_error(scaled_corner(left, q, right), matrix))
