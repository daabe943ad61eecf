"""Algorithms 5, 6 and 7: Tandem Procrustes, and the square and general DODD built on it."""

import numpy as np

from ttcore._linalg import Array, Generator, polar
from ttcore._results import DODD, DecompositionError
from ttcore.paper._stopping import CONVERGED, MAX_ITERATIONS, conclude

LEARNING_RATE = 2
"""The iterations of Algorithm 6 between two refills: the paper's ℓ."""


def tandem_procrustes(
    a: Array, b: Array | None = None, *, passes: int = 10_000, tolerance: float = 1e-15
) -> tuple[Array, Array]:
    """Algorithm 5: orthonormal V and a diagonal D at a local minimum of ‖A − VDB‖.

    A is m × n and B is p × n with p ≤ m; None stands for the identity. It iterates until D
    moves by less than `tolerance`, relatively. The paper's experiments use `passes=1`.
    """
    cross = a if b is None else a @ b.T
    squares = 1.0 if b is None else np.where(b.any(axis=1), (b * b).sum(axis=1), 1.0)
    v = polar(cross)
    d = (cross * v).sum(axis=0) / squares
    for _ in range(passes - 1):
        v = polar(cross * d)
        previous, d = d, (cross * v).sum(axis=0) / squares
        if np.abs(d - previous).max() <= tolerance * np.abs(d).max():
            break
    return v, d


def procrustes_dodd(matrix: Array, max_iterations: int = MAX_ITERATIONS) -> DODD:
    """Algorithm 6. The history holds ‖Q − VD‖² of each call of Algorithm 5, two an iteration."""
    return _iterate(matrix, matrix.copy(), learning_rate=1, max_iterations=max_iterations)


def general_dodd(
    matrix: Array,
    d: int,
    rng: Generator,
    learning_rate: int = LEARNING_RATE,
    max_iterations: int = MAX_ITERATIONS,
) -> DODD:
    """Algorithm 7: Algorithm 6 on a d × d matrix whose unknown entries are refilled from V."""
    q = rng.random((d, d))
    q[: matrix.shape[0], : matrix.shape[1]] = matrix
    return _iterate(matrix, q, learning_rate=learning_rate, max_iterations=max_iterations)


@np.errstate(over="ignore")  # only the first error of a huge matrix can overflow
def _iterate(matrix: Array, q: Array, *, learning_rate: int, max_iterations: int) -> DODD:
    m, n = matrix.shape
    left, right = np.ones(m), np.ones(n)
    history: list[float] = []
    iterations, converged = 0, False
    while iterations < max_iterations and not converged:
        inner = min(learning_rate, max_iterations - iterations)
        for _ in range(inner):
            _, columns, column_error = _one_pass(q)
            q /= columns
            v, rows, row_error = _one_pass(q.T)
            q /= rows[:, None]
            left, right = left * rows[:m], right * columns[:n]
            history += [column_error, row_error]
        q[m:], q[:, n:] = v.T[m:], v.T[:, n:]
        iterations, converged = iterations + inner, row_error < CONVERGED
    return conclude(matrix, (left, q, right), iterations, history)


def _one_pass(q: Array) -> tuple[Array, Array, float]:
    v, scalings = tandem_procrustes(q, passes=1)
    if not scalings.all():
        raise DecompositionError("Tandem Procrustes gave a scaling of zero, which has no inverse")
    misfit = q - v * scalings
    return v, scalings, float(np.vdot(misfit, misfit))
