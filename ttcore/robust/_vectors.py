"""Starting vectors for one carriage, by linear algebra on its own core.

Every function works in the coordinates of the carriage's subspace, so its answer is square.
"""

import numpy as np

from ttcore._linalg import (
    Array,
    Generator,
    complement,
    haar,
    khatri_rao,
    pinv,
    svd,
    triangle,
    unit_columns,
)
from ttcore.robust._chain import Carriage
from ttcore.robust._refine import refine

DRAWS = 8


def shared_eigenvectors(slices: Array, rng: Generator) -> Array:
    """The orthogonal matrix that best diagonalises symmetric `slices[:, :, k]`.

    A single random combination can have a small eigenvalue gap, so take the best of several.
    """
    mixtures = _mixtures(slices, rng)
    candidates = np.linalg.eigh(mixtures + mixtures.mT)[1]
    return np.asarray(candidates[_diagonal_energy(mixtures, candidates, candidates).argmax()])


def shared_singular_vectors(slices: Array, rng: Generator) -> tuple[Array, Array]:
    """The same for slices A diag(·) Bᵀ."""
    mixtures = _mixtures(slices, rng)
    left, _, right = svd(mixtures)
    best = _diagonal_energy(mixtures, left, right.mT).argmax()
    return left[best], right[best].T


def pencil_vectors(core: Array, rng: Generator) -> Array:
    """The factor X of core = Σᵢ aᵢ ⊗ xᵢ ⊗ bᵢ, for independent aᵢ: Jennrich's method.

    Two combinations of slices give X D₁ Aᵀ and X D₂ Aᵀ, whose quotient has eigenvectors X.
    """
    rank = core.shape[1]
    rows = svd(core.reshape(len(core), -1))[0][:, :rank]
    slices = np.tensordot(core, rows, axes=(0, 0)).swapaxes(1, 2)
    quotients = _mixtures(slices, rng) @ pinv(_mixtures(slices, rng))
    eigenvectors = np.linalg.eig(quotients)[1]
    candidates = unit_columns(eigenvectors.real + eigenvectors.imag)[0]  # a complex pair's plane

    # The right X splits the core into slices of rank 1.
    flat = slices.reshape(rank, -1)
    parts = (pinv(candidates) @ flat).reshape(DRAWS, rank, rank, -1)
    direction = parts.mT @ np.take_along_axis(
        parts, (parts**2).sum(axis=2).argmax(axis=2)[..., None, None], axis=3
    )
    direction = unit_columns(direction)[0]
    rebuilt = candidates @ (parts @ direction * direction.mT).reshape(DRAWS, rank, -1)
    return np.asarray(candidates[((rebuilt - flat) ** 2).sum(axis=(1, 2)).argmin()])


def whitened_vectors(slices: Array, rng: Generator) -> Array:
    """The same for symmetric slices whose vectors are nearly dependent.

    There a pencil inverts noise, and refinement crawls. Stretching the thin directions part of
    the way, by a random amount, makes a fit to the slices alone converge from a rough start.
    """
    rank, least = len(slices), 10 ** rng.uniform(-3, -1)
    u, values, _ = svd(slices.reshape(rank, -1))
    roots = np.sqrt((values / values[0]).clip(min=least))
    stretched = np.einsum("ia,jb,ijk->abk", u / roots, u / roots, slices, optimize=True)
    flat, values, _ = svd(stretched.reshape(rank * rank, -1))
    flat = flat * (values / values.clip(min=least * values[0]) / np.sqrt(len(values)))

    x = (u / roots).T @ pencil_vectors(slices, rng) if rng.random() < 0.5 else haar(rank, rank, rng)
    x = unit_columns(x)[0]
    mixing = (pinv(khatri_rao([x, x])) @ flat).T
    carriage = Carriage(np.ones(rank), (x, mixing), (0, 0, 1), 1, (False, False))
    fitted = refine([carriage], [flat.reshape(1, -1, 1)], variance=0, iterations=30)
    return unit_columns(u * roots @ fitted.chain[0].factors[0])[0]


def completed_vectors(rows: Array, neighbour: Array, rng: Generator) -> Array:
    """Orthogonal vectors from `rows[l, :, k]` = aₗ · neighbour[:, l]ᵀ Sₖ, for Sₖ = X diag(·) Xᵀ.

    This is the paper's kernel completion, on all slices at once. Symmetry gives the scales aₗ,
    and then every Sₖ but for the block that the neighbour does not reach. The slices commute,
    which fixes that block if it is small; what stays open is drawn at random.
    """
    reached, values, vt = svd(neighbour)
    known = (vt @ _mixtures(_unscaled(rows, neighbour), rng)[:2]) / values.clip(min=1e-12)[:, None]
    hidden = complement(reached)
    a, b, q = known @ reached, known @ hidden, hidden.shape[1]
    blocks = rng.standard_normal((2 * q, q)) * np.abs(known).mean()
    if q and rows.shape[2] > 1:  # a₁b₂ + b₁d₂ = a₂b₁ + b₂d₁
        system = np.hstack([-b[1], b[0]])
        blocks += pinv(system) @ (a[1] @ b[0] - a[0] @ b[1] - system @ blocks)
    matrix = np.block([[a[0], b[0]], [b[0].T, blocks[:q]]])
    return np.asarray(np.hstack([reached, hidden]) @ np.linalg.eigh(matrix + matrix.T)[1])


def enclosed_vectors(core: Array, left: Array, right: Array, rng: Generator) -> Array:
    """Independent vectors from `core[l, :, k]` = aₗ bₖ · A(left[:, l], ·, right[:, k]).

    Both neighbours together give the symmetric carriage A, up to a part that vanishes on their
    common directions. So the slices along those are known, and form Jennrich's pencil.
    """
    core = _unscaled(_unscaled(core, left).T, right).T
    rank = len(left)
    triples = np.sort(np.indices((rank,) * 3).reshape(3, -1), axis=0)
    monomials = np.unique(triples, return_inverse=True, axis=1)[1].ravel()
    basis = np.eye(monomials.max() + 1)[monomials].reshape(rank, rank, rank, -1)
    system = np.einsum("abcp,al,ck->lbkp", basis, left, right, optimize=True).reshape(core.size, -1)
    inverse = pinv(system, cutoff=1e-10)
    known = inverse @ core.ravel()
    drawn = (
        rng.standard_normal((len(known), DRAWS)) * np.abs(known).max() * 3 ** rng.normal(size=DRAWS)
    )
    carriages = basis @ (known[:, None] + drawn - inverse @ (system @ drawn))

    spans = [svd(neighbour)[0] for neighbour in (left, right)]
    common = spans[1] @ svd(spans[0].T @ spans[1])[2][:2].T
    first, second = np.einsum("abcd,cm->mdab", carriages, common)
    values, vectors = np.linalg.eig(first @ pinv(second))
    best = vectors[np.abs(np.angle(values**2)).sum(axis=1).argmin()]  # real eigenvalues
    return unit_columns(best.real + best.imag)[0]


def _unscaled(rows: Array, neighbour: Array) -> Array:
    """Remove the scales aₗ from aₗ · neighbour[:, l]ᵀ Sₖ, using the symmetry of every Sₖ."""
    rows = unit_columns(rows.reshape(len(rows), -1).T)[0].T.reshape(rows.shape)
    if len(rows) == 1:
        return rows
    i, k = np.triu_indices(len(rows), 1)
    pairs, eye = neighbour.T @ rows, np.eye(len(rows))
    system = pairs[i, k, :, None] * eye[i, None] - pairs[k, i, :, None] * eye[k, None]
    null = svd(triangle(system.reshape(-1, len(rows))), full=True)[2][-1]
    return np.asarray(rows * null[:, None, None])


def _mixtures(slices: Array, rng: Generator) -> Array:
    return np.moveaxis(slices @ rng.standard_normal((slices.shape[2], DRAWS)), 2, 0)


def _diagonal_energy(mixtures: Array, left: Array, right: Array) -> Array:
    diagonals = (left[:, None] * (mixtures @ right[:, None])).sum(axis=2)
    return np.asarray((diagonals**2).sum(axis=(1, 2)))
