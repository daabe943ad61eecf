"""Small dense linear algebra, shared by every method."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from itertools import accumulate, pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Generator: TypeAlias = np.random.Generator

EPS = float(np.finfo(float).eps)

quietly = np.errstate(all="ignore")
"""Decorates each public fit, so that no floating-point warning reaches the caller. An overflow or a
NaN inside a fit shows in its verdict instead."""

NOTHING = 1e-14
"""A singular value under this fraction of the largest, about 50 EPS, is rounding error."""

SMALL = 4096
"""The most entries for which a factorisation calls LAPACK directly.

Up to here, NumPy's checks take longer than the work. Above, SciPy's LAPACK would start threads
that compete with NumPy's.
"""

SMALL_SVD = 32
"""The most singular vectors on one side for which the SVD calls LAPACK directly.

With about 40, SciPy's SVD starts its threads even for a `SMALL` matrix. They then keep the cores
busy while NumPy works, which made a large fit three times as slow.
"""


def svd(matrix: Array, *, full: bool = False) -> tuple[Array, Array, Array]:
    """Return U, s and Vᵀ of a matrix, or of a stack of them.

    LAPACK's default driver can stall on a nearly orthogonal matrix; the slower `gesvd` does not.
    """
    vectors = max(matrix.shape) if full else min(matrix.shape)
    if matrix.ndim == 2 and _is_small(matrix) and vectors <= SMALL_SVD:
        u, s, vt, failure = lapack().dgesdd(matrix, full_matrices=full)
        if not failure:  # in NumPy's memory order, on which the rounding of products depends
            return np.ascontiguousarray(u), s, np.ascontiguousarray(vt)
    try:
        u, s, vt = np.linalg.svd(matrix, full_matrices=full)
    except np.linalg.LinAlgError:
        if not np.isfinite(matrix).all():  # no driver can help
            raise
        if matrix.ndim > 2:
            parts = zip(*(svd(layer, full=full) for layer in matrix), strict=True)
            u, s, vt = map(np.stack, parts)
        else:
            from scipy import linalg

            u, s, vt = linalg.svd(matrix, full_matrices=full, lapack_driver="gesvd")
    return u, s, vt


def left_singular(matrix: Array) -> tuple[Array, Array]:
    """Return U and s alone. A wide matrix is first cut to its triangle, which is far quicker."""
    is_wide = matrix.shape[1] > matrix.shape[0]
    u, s, _ = svd(triangle(matrix.T).T if is_wide else matrix)
    return u, s


def pinv(matrix: Array, *, cutoff: float = 1e-15) -> Array:
    """The pseudo-inverse of a matrix or a stack, without singular values under `cutoff` · s₁."""
    u, s, vt = svd(matrix)
    kept = s > cutoff * s[..., :1]
    return np.asarray((vt.mT / np.where(kept, s, np.inf)[..., None, :]) @ u.mT)


def inverse(matrix: Array) -> Array:
    """The inverse of a square matrix or a stack, or the pseudo-inverse if one is near singular."""
    try:
        result = np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        return pinv(matrix)
    is_well_conditioned = NOTHING * np.abs(result).max() * np.abs(matrix).max() < 1
    return result if is_well_conditioned else pinv(matrix)


def inverse_root(matrix: Array) -> Array:
    """An R with RRᵀ = matrix⁻¹, for a symmetric matrix with a positive diagonal.

    If rounding has left the matrix indefinite, its eigenvalues count by their absolute values.
    """
    if _is_small(matrix):
        upper, failure = lapack().dpotrf(matrix)
        if not failure:
            return np.asarray(lapack().dtrtri(upper)[0])
    else:
        with suppress(np.linalg.LinAlgError):
            return _inverse_of_upper(np.linalg.cholesky(matrix).T)
    scales = np.abs(matrix.diagonal()) ** -0.5
    values, vectors = np.linalg.eigh(scales[:, None] * matrix * scales)
    return np.asarray(scales[:, None] * vectors / np.sqrt(np.abs(values).clip(min=EPS)))


def _inverse_of_upper(upper: Array) -> Array:
    """The inverse of an upper triangular matrix, by halves, which NumPy has no routine for."""
    if _is_small(upper):
        return np.asarray(lapack().dtrtri(upper)[0])
    half, result = len(upper) // 2, np.zeros(upper.shape)
    result[:half, :half] = first = _inverse_of_upper(upper[:half, :half])
    result[half:, half:] = second = _inverse_of_upper(upper[half:, half:])
    result[:half, half:] = -first @ upper[:half, half:] @ second
    return result


def polar(matrix: Array) -> Array:
    """The polar factor UVᵀ of UΣVᵀ: the nearest matrix with orthonormal columns."""
    u, _, vt = svd(matrix)
    return np.asarray(u @ vt)


def gram_schmidt(columns: Array, sizes: Array) -> Array:
    """Orthonormal columns near these. The greater a column's size, the less it is changed."""
    order = np.argsort(-sizes)
    q, r = qr(columns[:, order])
    return np.asarray((q * signs(r.diagonal()))[:, order.argsort()])


def qr(matrix: Array, *, full: bool = False) -> tuple[Array, Array]:
    """Return Q and R. With `full`, Q is square."""
    if not _is_small(matrix) or (full and len(matrix) ** 2 > SMALL):
        q, r = np.linalg.qr(matrix, mode="complete" if full else "reduced")
        return q, r[: min(matrix.shape)]
    packed, scales, _, _ = lapack().dgeqrf(matrix)
    reflectors = packed[:, : len(scales)]
    if full:
        reflectors = np.zeros((len(matrix), len(matrix)), order="F")
        reflectors[:, : len(scales)] = packed[:, : len(scales)]
    return lapack().dorgqr(reflectors, scales)[0], _upper(packed)


def complement(columns: Array) -> Array:
    """An orthonormal basis of the vectors orthogonal to independent `columns`."""
    return qr(columns, full=True)[0][:, columns.shape[1] :]


def triangle(matrix: Array) -> Array:
    """The R of a QR factorisation: the same singular values and right vectors, in fewer rows."""
    if _is_small(matrix):
        return _upper(lapack().dgeqrf(matrix)[0])
    return np.asarray(np.linalg.qr(matrix, mode="r"))


@cache
def lapack() -> Any:
    """SciPy's LAPACK wrappers, imported when first needed, since SciPy is slow to load."""
    from scipy.linalg import lapack

    return lapack


@cache
def pairs_below(size: int) -> tuple[Array, ...]:
    """The row and column indices of the entries below the diagonal of a square matrix."""
    return np.tril_indices(size, -1)


def _is_small(matrix: Array) -> bool:
    """Whether to factor this matrix by calling LAPACK directly: see `SMALL`."""
    return 0 < matrix.size <= SMALL and matrix.dtype.char == "d"


def _upper(packed: Array) -> Array:
    """R from the packed output of `dgeqrf`, whose reflectors it overwrites with zeros."""
    r = packed[: min(packed.shape)]
    r[pairs_below(len(r))] = 0
    return r


def haar(rows: int, columns: int, rng: Generator) -> Array:
    """A random matrix with orthonormal columns, from the uniform (Haar) distribution."""
    q, r = np.linalg.qr(rng.standard_normal((rows, columns)))
    return np.asarray(q * signs(np.diag(r)))


def signs(values: Array) -> Array:
    """The sign of each value, with +1 for zero."""
    return np.where(values < 0, -1.0, 1.0)


def norm(array: Array) -> float:
    """The Frobenius norm, free of overflow and underflow."""
    flat = array.reshape(-1)
    square = float(np.vdot(flat, flat).real)
    if 1e-280 < square < 1e280:
        return float(square**0.5)
    peak = float(np.abs(flat).max(initial=0))
    return peak * float(np.linalg.norm(flat / peak)) if 0 < peak < np.inf else peak


def relative_error(approximation: Array, target: Array) -> float:
    """‖approximation − target‖ / ‖target‖, in the Frobenius norm."""
    return norm(approximation - target) / norm(target)


def unit_columns(matrix: Array) -> tuple[Array, Array]:
    """Split a matrix, or a stack of them, into unit columns and their lengths."""
    lengths = np.sqrt((matrix * matrix).sum(axis=-2))
    return matrix / np.where(lengths > 0, lengths, 1)[..., None, :], lengths


def consecutive_slices(lengths: Iterable[int]) -> list[slice]:
    """The slices that cut a vector into parts of these lengths."""
    return [slice(start, stop) for start, stop in pairwise(accumulate([0, *lengths]))]


def khatri_rao(matrices: Sequence[Array]) -> Array:
    """Column i is the flattened outer product of every matrix's column i."""
    product = matrices[0]
    for matrix in matrices[1:]:
        product = (product[:, None, :] * matrix).reshape(-1, matrix.shape[1])
    return product
