"""Completing a corner to an orthogonal matrix, and improving one that does not quite fit."""

import numpy as np

from ttcore._linalg import Array, norm, polar, qr, signs, svd
from ttcore._results import scaled_corner

Factors = tuple[Array, Array, Array]
"""The diagonal of Λ, the orthogonal Q, and the diagonal of M, for X ≈ Λ Q[:m, :n] M."""

SWEEPS = 40
"""The sweeps that `improve` makes. The first ones gain the most."""


def complete(corner: Array, d: int) -> Array:
    """The orthogonal d × d matrix whose corner is nearest to `corner`: the CS decomposition."""
    m, n = corner.shape
    p, k = min(m, n), max(m + n - d, 1)
    u, cosines, vt = svd(corner, full=True)
    cosines = cosines.clip(max=1)
    cosines[:k] = 1
    sines = np.sqrt(1 - cosines[k:] ** 2)

    q, size = np.eye(d), m + n - k
    q[:size, :size] = 0
    q[:m, :n] = u[:, :p] * cosines @ vt[:p]
    q[:m, n:size], q[m:size, :n] = u[:, k:], vt[k:]
    q[:m, n : n + p - k] *= sines
    q[m : m + p - k, :n] *= sines[:, None]
    q[m : m + p - k, n : n + p - k] = np.diag(-cosines[k:])
    return q


def limiting(factors: Factors, corner: Array) -> list[Factors]:
    """Two candidate factorisations for scalings that diverge.

    Such scalings magnify Q's error in some rows and columns and hide it in the rest. So Q is given
    this corner, and made orthogonal by Gram-Schmidt from the largest scale down: once by rows, and
    once by columns.
    """
    left, q, right = factors
    near = q.copy()
    near[: len(left), : len(right)] = corner
    return [
        (left, _orthonormal_rows(near, left), right),
        (left, _orthonormal_rows(near.T, right).T, right),
    ]


def improve(matrix: Array, factors: Factors) -> Factors:
    """Lower ‖ΛQM − X‖ by turns in Λ, M and Q; no step can raise it."""
    size = norm(matrix)
    matrix, (left, q, right) = matrix / size, factors
    m, n = matrix.shape
    left, right = left / size * right.max(), right / right.max()
    for _ in range(SWEEPS):
        left = _best_scales(matrix, q[:m, :n] * right, left)
        right = _best_scales(matrix.T, q[:m, :n].T * left, right)
        pull = (matrix - scaled_corner(left, q, right)) / (left.max() * right.max())
        moved = q.copy()
        moved[:m, :n] += scaled_corner(left / left.max(), pull, right / right.max())
        q = polar(moved)
    return left * size, q, right


def _orthonormal_rows(near: Array, scales: Array) -> Array:
    """Gram-Schmidt on the rows of `near`, by decreasing scale, and those with no scale last."""
    order = np.concatenate([np.argsort(-scales), np.arange(len(scales), len(near))])
    q, r = qr(near[order].T)
    return np.asarray((q * signs(np.diag(r))).T[np.argsort(order)])


def _best_scales(matrix: Array, model: Array, current: Array) -> Array:
    """Least squares for each row's scale, kept within a factor of 4 and so positive."""
    best = (matrix * model).sum(axis=1) / (model**2).sum(axis=1).clip(min=1e-300)
    return np.asarray(best.clip(current / 4, current * 4))
