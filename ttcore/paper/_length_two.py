"""Algorithm 1: symmetric trains of length 2, with or without whitening."""

import numpy as np

from ttcore._linalg import Array, Generator, khatri_rao, svd, unit_columns
from ttcore._results import DecompositionError
from ttcore._trains import SymmetricTrain
from ttcore.paper._slices import ZERO, non_zero, slice_sums

PSD_DRAWS = 200
"""The default limit on attempts to draw a positive semidefinite pair of slice sums."""


def decompose_length_two(
    tensor: Array,
    *,
    whiten: bool,
    ranks: tuple[int, ...] | None,
    rng: Generator,
    psd_draws: int = PSD_DRAWS,
    cutoff: float = ZERO,
) -> SymmetricTrain:
    """Recover Σᵢₖ λᵢ μₖ ⟨uᵢ, vₖ⟩ uᵢ ⊗ uᵢ ⊗ vₖ ⊗ vₖ.

    The uᵢ and vₖ are the eigenvectors of two slice sums, after whitening if they are not
    orthogonal. Then T(uᵢ, uᵢ, vₖ, vₖ) / ⟨uᵢ, vₖ⟩ = λᵢ μₖ, a matrix of rank 1, gives the weights.
    """
    rank_a, rank_b = ranks or (None, None)
    if whiten:
        c_a, c_b = _psd_pair(tensor, psd_draws, cutoff, rng)
        w_a, back_a = _whitening(c_a, rank_a, cutoff)
        w_b, back_b = _whitening(c_b, rank_b, cutoff)
        for w in (w_a, w_a, w_b, w_b):
            tensor = np.tensordot(tensor, w, axes=(0, 1))

    s_a, s_b = slice_sums(tensor, rng)
    u, v = _eigenpairs(s_a, rank_a, cutoff)[1], _eigenpairs(s_b, rank_b, cutoff)[1]
    r = khatri_rao([u, u]).T @ tensor.reshape(len(u) ** 2, -1) @ khatri_rao([v, v])
    if whiten:
        u, v = back_a @ u, back_b @ v
    left, values, right = svd(divide_by_overlaps(r, u.T @ v))

    (u, length_u), (v, length_v) = unit_columns(u), unit_columns(v)
    return SymmetricTrain((values[0] * left[:, 0] * length_u**3, right[0] * length_v**3), (u, v))


def divide_by_overlaps(values: Array, overlaps: Array) -> Array:
    """Divide by the inner products ⟨uᵢ, vₖ⟩, which the paper assumes are not zero."""
    with np.errstate(all="ignore"):
        quotient = np.asarray(values / overlaps)
    if not np.isfinite(quotient).all():
        raise DecompositionError(
            "two vectors of neighbouring carriages are orthogonal, and the paper's method divides "
            "by their inner product. Try method='robust'"
        )
    return quotient


def _psd_pair(tensor: Array, draws: int, cutoff: float, rng: Generator) -> tuple[Array, Array]:
    """Draw pairs of slice sums until both are positive semidefinite."""
    for _ in range(draws):
        pair = slice_sums(tensor, rng)
        if all(np.linalg.eigvalsh(matrix)[0] > -cutoff for matrix in pair):
            return pair
    raise DecompositionError(
        f"whitening found no PSD pair of slice sums in {draws} draws: it needs two random sums of "
        "the tensor's slices that are positive semidefinite (PSD). Try method='robust'"
    )


def _whitening(matrix: Array, rank: int | None, cutoff: float) -> tuple[Array, Array]:
    """W = D^(-1/2) Xᵀ from the skinny eigendecomposition, and its pseudo-inverse."""
    values, vectors = _eigenpairs(matrix, rank, cutoff)
    if values.min() <= 0:
        raise DecompositionError(
            "the positive semidefinite (PSD) slice sum that whitens the tensor has a rank below "
            f"the given {rank}. Lower ranks= or omit it"
        )
    return (vectors / np.sqrt(values)).T, vectors * np.sqrt(values)


def _eigenpairs(matrix: Array, rank: int | None, cutoff: float) -> tuple[Array, Array]:
    """The non-zero eigenvalues, or the `rank` largest in size, and their eigenvectors."""
    # eigh reads one triangle, so noise is not averaged: the paper does not symmetrise.
    values, vectors = np.linalg.eigh(matrix)
    kept = non_zero(values, rank, cutoff)
    return values[kept], vectors[:, kept]
