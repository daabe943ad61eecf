"""Kolda's slice method, the first step of Algorithms 1 and 3."""

import numpy as np

from ttcore._linalg import Array, Generator
from ttcore._results import DecompositionError

ZERO = 1e-9
"""An eigenvalue or singular value below this counts as zero, whatever the tensor's scale."""


def slice_sums(tensor: Array, rng: Generator) -> tuple[Array, Array]:
    """Random weighted sums of a 4-tensor over its last two modes, and over its first two."""
    a, b, d, e = tensor.shape
    unfolded = tensor.reshape(a * b, d * e)
    alpha, beta = rng.random(d * e), rng.random(a * b)
    return (unfolded @ alpha).reshape(a, b), (beta @ unfolded).reshape(d, e)


def non_zero(values: Array, rank: int | None, cutoff: float) -> Array:
    """Indices of the values that count as non-zero, or of the `rank` largest if it is given."""
    count = rank or np.count_nonzero(np.abs(values) > cutoff)
    if count == 0:
        raise DecompositionError(
            "the whole spectrum of a sum of the tensor's slices is below the paper's absolute "
            f"cut-off of {cutoff:g}, so no component was found. Scale the tensor up, or use "
            "method='robust'"
        )
    return np.argsort(-np.abs(values), kind="stable")[:count]
