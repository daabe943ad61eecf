"""Algorithms 5, 6 and 7: Tandem Procrustes, and the square and general DODD built on it."""

from __future__ import annotations

import numpy as np

from ttcore._linalg import Array, Generator, polar
from ttcore._results import DODD, DecompositionError
from ttcore.paper._stopping import CONVERGED, MAX_ITERATIONS, conclude

LEARNING_RATE = 2
"""The iterations of Algorithm 6 between two refills: the paper's ℓ."""


def tandem_procrustes(
    a: Array, b: Array | None = None, *, passes: int = 10_000, tolerance: float = 1e-15
) -> tuple[Array, Array]:
    r"""Find V with orthonormal columns and a diagonal D that locally minimise ‖A − VDB‖.

    This is Everson's Tandem Procrustes iteration, Algorithm 5 of [1]_. From D = I, each pass sets:

    .. math:: V = \text{the orthogonal polar factor of } A B^T D, \qquad
        D_{kk} = (V^T A B^T)_{kk} / (B B^T)_{kk}

    Parameters
    ----------
    a : ndarray, shape (m, n)
        The target matrix A.
    b : ndarray, shape (p, n), optional
        The matrix B, with p ≤ m. The default is the n × n identity.
    passes : int, default 10000
        The largest number of passes. The code of the paper's authors makes only one.
    tolerance : float, default 1e-15
        The iteration stops once no entry of D moves by more than this, relative to the largest.

    Returns
    -------
    v : ndarray, shape (m, p)
        The matrix V, with orthonormal columns.
    d : ndarray, shape (p,)
        The diagonal of D.

    Raises
    ------
    ValueError
        If A and B have different numbers of columns, or if p > m.

    See Also
    --------
    ttcore.decompose_dodd : Its methods ``"procrustes"`` and ``"paper"`` are built on this step.

    References
    ----------
    .. [1] K. Halaseh, T. Muller and E. Robeva, "Orthogonal Decomposition of Tensor Trains",
       arXiv:2010.04202, Section 6.2 (Algorithm 5).

    Examples
    --------
    >>> import numpy as np
    >>> v, d = tandem_procrustes(np.array([[3.0, -8.0], [4.0, 6.0]]))
    >>> v
    array([[ 0.6, -0.8],
           [ 0.8,  0.6]])
    >>> d
    array([ 5., 10.])
    """
    cross = a if b is None else a @ b.T
    if cross.shape[1] > len(cross):
        raise ValueError(
            f"V would have shape {cross.shape}, so its columns cannot be orthonormal: b must have "
            "no more rows than a, or without b, a must have no more columns than rows"
        )
    squares = 1.0 if b is None else np.where(b.any(axis=1), (b * b).sum(axis=1), 1.0)
    v = polar(cross)
    d = (cross * v).sum(axis=0) / squares
    for _ in range(passes - 1):
        v = polar(cross * d)
        previous, d = d, (cross * v).sum(axis=0) / squares
        if np.abs(d - previous).max() <= tolerance * np.abs(d).max():
            break
    return v, d


def procrustes_dodd(matrix: Array, max_iterations: int = MAX_ITERATIONS, passes: int = 1) -> DODD:
    """Algorithm 6. The history holds ‖Q − VD‖² of each call of Algorithm 5, two an iteration."""
    return _iterate(
        matrix, matrix.copy(), learning_rate=1, max_iterations=max_iterations, passes=passes
    )


def general_dodd(
    matrix: Array,
    d: int,
    rng: Generator,
    learning_rate: int = LEARNING_RATE,
    max_iterations: int = MAX_ITERATIONS,
    passes: int = 1,
) -> DODD:
    """Algorithm 7: Algorithm 6 on a d × d matrix whose unknown entries are refilled from V."""
    q = rng.random((d, d))
    q[: matrix.shape[0], : matrix.shape[1]] = matrix
    return _iterate(
        matrix, q, learning_rate=learning_rate, max_iterations=max_iterations, passes=passes
    )


@np.errstate(over="ignore")  # only the first error of a huge matrix can overflow
def _iterate(
    matrix: Array, q: Array, *, learning_rate: int, max_iterations: int, passes: int
) -> DODD:
    """Scale the columns and rows of `q` in turn towards an orthogonal matrix, in place.

    Every `learning_rate` iterations, the entries outside the m × n corner are refilled from V.
    Each call of Algorithm 5 makes at most so many `passes`.
    """
    m, n = matrix.shape
    left, right = np.ones(m), np.ones(n)
    history: list[float] = []
    iterations, converged = 0, False
    while iterations < max_iterations and not converged:
        inner = min(learning_rate, max_iterations - iterations)
        for _ in range(inner):
            _, columns, column_error = _nearest_scaled(q, passes)
            q /= columns
            v, rows, row_error = _nearest_scaled(q.T, passes)
            q /= rows[:, None]
            left, right = left * rows[:m], right * columns[:n]
            history += [column_error, row_error]
        q[m:], q[:, n:] = v.T[m:], v.T[:, n:]
        iterations, converged = iterations + inner, row_error < CONVERGED
    return conclude(matrix, (left, q, right), iterations, history)


def _nearest_scaled(q: Array, passes: int) -> tuple[Array, Array, float]:
    """Algorithm 5 on Q: return V, the diagonal of D, and ‖Q − VD‖²."""
    v, scalings = tandem_procrustes(q, passes=passes)
    if not scalings.all():
        raise DecompositionError(
            "the Tandem Procrustes step gave a row or column a scaling of zero, which has no "
            "inverse. Try method='robust'"
        )
    misfit = q - v * scalings
    return v, scalings, float(np.vdot(misfit, misfit))
