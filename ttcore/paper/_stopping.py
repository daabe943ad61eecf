"""When Algorithms 4, 6 and 7 stop, and when they have succeeded (Section 7.3)."""

import numpy as np

from ttcore._linalg import Array
from ttcore._results import DODD, DODD_TOLERANCE, DecompositionError, dodd_error

MAX_ITERATIONS = 1000
CONVERGED = 1e-28
"""An iteration stops once its squared residual is below this, which is rounding level."""


def hit_limit(dodd: DODD) -> bool:
    """Whether one of these algorithms reached its limit on iterations without converging."""
    return dodd.message.startswith("stopped after")


def conclude(
    matrix: Array, factors: tuple[Array, Array, Array], iterations: int, history: list[float]
) -> DODD:
    """Judge the factors (left, Q, right) that an iteration ended with, and return the DODD."""
    if not all(np.isfinite(factor).all() for factor in factors):
        raise DecompositionError(
            "the row and column scalings left the range of float64. Try method='robust'"
        )
    error = dodd_error(matrix, *factors)
    success = error < DODD_TOLERANCE
    ending = "converged" if history[-1] < CONVERGED else "stopped"
    outcome = "Q is orthogonal" if success else f"Q is not orthogonal (error {error:.1e})"
    message = f"{ending} after {iterations} iterations; {outcome}"
    return DODD(*factors, error, iterations, success, message, np.array(history))
