"""Proving that a matrix has no DODD at d = max(m, n). docs/dodd.md has the theorem.

For m ≤ n, one exists exactly when Kp = 0 for some p > 0, where K has the row X[i] ∘ X[j] for each
i < j. Any y with Kᵀy ≥ 0, and not all zero, rules that out: 0 = yᵀKp would be positive.
"""

from fractions import Fraction

import numpy as np

from ttcore._linalg import EPS, Array

LARGEST, LARGEST_PROGRAMME = 2 * 10**7, 10**6
"""The most entries of K for least squares, and for a linear programme: each about a few seconds."""

SAFE_RANGE = 1e-70
"""Entries within this factor of the largest cannot underflow in a product of three."""


def none_exists(matrix: Array) -> bool:
    """True only with a certificate that has been checked. False proves nothing."""
    sides = (x for x in (matrix, matrix.T) if len(x) <= x.shape[1])
    # A zero column could take a zero scale, and a zero row adds only rows of zeros to K.
    return any(_has_certificate(_scaled(x[x.any(axis=1)])) for x in sides if x.any(axis=0).all())


def is_certificate(x: Array, y: Array) -> bool:
    """Whether Kᵀy ≥ 0 and is not zero, for the exact values of these floats."""
    i, j = np.triu_indices(len(x), 1)
    rows = x[i] * x[j]
    values, doubt = y @ rows, 2 * (len(y) + 2) * EPS * (np.abs(y) @ np.abs(rows))
    if (values < -doubt).any() or not (values > doubt).any():
        return False
    return all(
        sum(
            Fraction(c) * Fraction(a) * Fraction(b)
            for c, a, b in zip(y, x[i, k], x[j, k], strict=True)
        )
        >= 0
        for k in np.flatnonzero(values <= doubt)
    )


def _has_certificate(x: Array | None) -> bool:
    from scipy.optimize import linprog

    if x is None or not 0 < (size := len(x) * (len(x) - 1) // 2 * x.shape[1]) <= LARGEST:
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
    """Rows and columns of about one size, by powers of two, which round nothing."""
    pattern = x != 0
    for axis in (1, 0):
        x = np.ldexp(x, -np.frexp(np.abs(x).max(axis=axis, keepdims=True))[1])
    return x if np.abs(x[pattern]).min() > SAFE_RANGE else None
