"""Algorithm 3: orthogonal trains of length 2 whose carriages need not be symmetric."""

import numpy as np

from ttcore._linalg import Array, Generator, khatri_rao, svd
from ttcore._results import DODD
from ttcore._trains import OdecoTrain
from ttcore.paper._procrustes import general_dodd, procrustes_dodd
from ttcore.paper._slices import non_zero, slice_sums


def decompose_odeco(
    tensor: Array, *, ranks: tuple[int, ...] | None, bond: int | None, rng: Generator
) -> tuple[OdecoTrain, DODD]:
    """Return the train, and the DODD that says whether its C is orthonormal."""
    rank_l, rank_r = ranks or (None, None)
    s_l, s_r = slice_sums(tensor, rng)
    (a, b), (d, e) = _singular_vectors(s_l, rank_l), _singular_vectors(s_r, rank_r)
    x = khatri_rao([a, b]).T @ tensor.reshape(s_l.size, s_r.size) @ khatri_rao([d, e])
    dodd = _middle(x, bond, rng)
    c, f = dodd.q[: x.shape[0]].T, np.eye(dodd.d, x.shape[1])
    return OdecoTrain((dodd.left, dodd.right), (a, b, c), (d, e, f)), dodd


def _singular_vectors(matrix: Array, rank: int | None) -> tuple[Array, Array]:
    u, values, vt = svd(matrix)
    kept = non_zero(values, rank)
    return u[:, kept], vt[kept].T


def _middle(x: Array, bond: int | None, rng: Generator) -> DODD:
    """The paper takes the bond as known. Without it, try the square case and then a large d."""
    m, n = x.shape
    d = 2 * (m + n) if bond is None else max(bond, m, n)
    if m == n and (bond is None or d == n):
        square = procrustes_dodd(x)
        if square.success or bond is not None:
            return square
    return general_dodd(x, d, rng)
