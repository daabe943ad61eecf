"""Starting vectors for one carriage, by linear algebra on its own core.

Every function works in the coordinates of the carriage's subspace, so its answer is square.
"""

import numpy as np

from ttcore._linalg import (
    Array,
    Generator,
    gram_schmidt,
    inverse,
    svd,
    unit_columns,
)
from ttcore._tt import absorb_left

DRAWS = 8
"""Random combinations of slices to choose from, since one alone may have a small eigenvalue gap."""


def shared_eigenvectors(slices: Array, rng: Generator) -> Array:
    """The orthogonal matrix that best diagonalises symmetric `slices[:, :, k]`.

    A single random combination can have a small eigenvalue gap, so take the best of several.
    """
    mixtures = random_mixtures(slices, rng)
    candidates = np.linalg.eigh(mixtures + mixtures.mT)[1]
    return np.asarray(candidates[_diagonal_energy(mixtures, candidates, candidates).argmax()])


def shared_singular_vectors(slices: Array, rng: Generator) -> tuple[Array, Array]:
    """The orthogonal A and B that best give `slices[:, :, k]` = A diag(·) Bᵀ for every k."""
    mixtures = random_mixtures(slices, rng)
    left, _, right = svd(mixtures)
    best = _diagonal_energy(mixtures, left, right.mT).argmax()
    return left[best], right[best].T


def pencil_vectors(core: Array, rng: Generator) -> Array:
    """The factor X of core = Σᵢ aᵢ ⊗ xᵢ ⊗ bᵢ, for independent aᵢ: Jennrich's method.

    Two combinations of slices give X D₁ Aᵀ and X D₂ Aᵀ, whose quotient has eigenvectors X.
    """
    rank = core.shape[1]
    rows = svd(core.reshape(len(core), -1))[0][:, :rank]
    slices = absorb_left(rows.T, core).swapaxes(0, 1)
    quotients = random_mixtures(slices, rng) @ inverse(random_mixtures(slices, rng))
    eigenvectors = np.linalg.eig(quotients)[1]
    candidates = unit_columns(eigenvectors.real + eigenvectors.imag)[0]  # a complex pair's plane

    # The true X splits the core into parts of rank 1. So take each candidate's parts to rank 1, by
    # one power step from their largest column, and keep the candidate that rebuilds the core best.
    flat = slices.reshape(rank, -1)
    parts = (inverse(candidates) @ flat).reshape(DRAWS, rank, rank, -1)
    largest = (parts**2).sum(axis=2).argmax(axis=2)
    direction = parts.mT @ np.take_along_axis(parts, largest[..., None, None], axis=3)
    direction = unit_columns(direction)[0]
    rebuilt = candidates @ (parts @ direction * direction.mT).reshape(DRAWS, rank, -1)
    return np.asarray(candidates[((rebuilt - flat) ** 2).sum(axis=(1, 2)).argmin()])


def inner_vectors(centre: Array, is_orthogonal: bool, rng: Generator) -> Array | None:
    """An inner carriage's vectors by Jennrich's method, or None if its bonds are too narrow.

    One bond must be as wide as the carriage's rank, and the other at least 2.
    """
    rank = centre.shape[1]
    core = centre if len(centre) >= centre.shape[2] else centre.T
    if len(core) < rank or core.shape[2] < 2:
        return None
    vectors = pencil_vectors(core, rng)
    if not is_orthogonal:
        return vectors
    # The vectors of weak components are the least accurate, and must not spoil the others.
    terms = inverse(vectors) @ core.swapaxes(0, 1).reshape(rank, -1)
    return gram_schmidt(vectors, (terms * terms).sum(axis=1))


def random_mixtures(slices: Array, rng: Generator) -> Array:
    """`DRAWS` Gaussian combinations Σₖ cₖ · slices[:, :, k], stacked on the first axis."""
    return (slices @ rng.standard_normal((slices.shape[2], DRAWS))).transpose(2, 0, 1)


def _diagonal_energy(mixtures: Array, left: Array, right: Array) -> Array:
    """For each candidate pair (L, R), the sum over all mixtures M of ‖diag(LᵀMR)‖²."""
    count, n, _ = mixtures.shape
    images = (mixtures.reshape(count * n, -1) @ right).reshape(len(right), count, n, -1)
    diagonals = np.einsum("cai,cmai->cmi", left, images)
    return np.asarray(np.einsum("cmi,cmi->c", diagonals, diagonals))
