"""Proving that a matrix has no DODD at d = max(m, n). docs/explanation/dodd.md has the theorem.

For m ≤ n, one exists exactly when Kp = 0 for some p > 0, where K has the row X[i] ∘ X[j] for each
i < j. Any y with Kᵀy ≥ 0, and not all zero, rules that out: 0 = yᵀKp would be positive.
"""

from fractions import Fraction

import numpy as np

from ttcore._linalg import EPS, Array

LARGEST_LEAST_SQUARES = 2 * 10**7
"""The most entries of K for which y is sought by least squares, which then takes a few seconds."""

LARGEST_PROGRAMME = 10**6
"""The most entries of K for which y is sought by a linear programme, for the same reason."""

SAFE_RANGE = 1e-70
"""Entries within this factor of the largest cannot underflow in a product of three."""


def none_exists(matrix: Array) -> bool:
    """Whether a checked certificate rules out a DODD at d = max(m, n). False proves nothing."""
    for x in (matrix, matrix.T):
        is_wide = len(x) <= x.shape[1]
        has_zero_column = not x.any(axis=0).all()  # which could take a zero scale
        if is_wide and not has_zero_column:
            nonzero_rows = x[x.any(axis=1)]  # a zero row adds only rows of zeros to K
            if _has_certificate(_scaled(nonzero_rows)):
                return True
    return False


def is_certificate(x: Array, y: Array) -> bool:
    """Whether Kᵀy ≥ 0 and is not zero, for the exact values of these floats.

    An entry within the bound on its rounding error is computed again in rational arithmetic.
    """
    i, j = np.triu_indices(len(x), 1)
    rows = x[i] * x[j]
    values, rounding = y @ rows, 2 * (len(y) + 2) * EPS * (np.abs(y) @ np.abs(rows))
    if (values < -rounding).any() or not (values > rounding).any():
        return False
    for k in np.flatnonzero(values <= rounding):
        terms = zip(y, x[i, k], x[j, k], strict=True)
        if sum(Fraction(c) * Fraction(a) * Fraction(b) for c, a, b in terms) < 0:
            return False
    return True


def _has_certificate(x: Array | None) -> bool:
    """Seek y by least squares on Kᵀy = 1, and then by a linear programme."""
    from scipy.optimize import linprog

    if x is None:
        return False
    size = len(x) * (len(x) - 1) // 2 * x.shape[1]
    if not 0 < size <= LARGEST_LEAST_SQUARES:
        return False
    i, j = np.triu_indices(len(x), 1)
    k, n = (x[i] * x[j]).T, x.shape[1]
    if is_certificate(x, np.linalg.lstsq(k, np.ones(n))[0]):
        return True
    if size > LARGEST_PROGRAMME:
        return False
    # Make as many entries of Kᵀy positive as can be: maximise Σs, with Kᵀy ≥ s and 0 ≤ s ≤ 1.
    costs, bounds = np.repeat([0, -1], [len(i), n]), [(None, None)] * len(i) + [(0, 1)] * n
    found = linprog(costs, np.hstack([-k, np.eye(n)]), np.zeros(n), bounds=bounds)
    return bool(found.success) and is_certificate(x, found.x[: len(i)])


def _scaled(x: Array) -> Array | None:
    """Scale rows and columns to about 1 by powers of two, which is exact.

    The result is None if a non-zero entry is then below `SAFE_RANGE`.
    """
    pattern = x != 0
    for axis in (1, 0):
        x = np.ldexp(x, -np.frexp(np.abs(x).max(axis=axis, keepdims=True))[1])
    return x if np.abs(x[pattern]).min() > SAFE_RANGE else None
