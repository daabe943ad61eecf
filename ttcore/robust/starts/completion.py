"""Starting vectors for an inner carriage whose own core is not enough, from its neighbours.

As in `vectors`, everything is in the coordinates of the carriage's subspace.
"""

from itertools import permutations

import numpy as np

from ttcore._linalg import (
    Array,
    Generator,
    complement,
    pinv,
    svd,
    triangle,
    unit_columns,
)
from ttcore.robust.starts.measured import fit_carriage
from ttcore.robust.starts.vectors import pencil_vectors, random_mixtures

UNSEEN = 1e-10
"""The neighbours show nothing of a direction that they shrink by this much."""


def completed_vectors(rows: Array, neighbour: Array, rng: Generator) -> Array:
    """Orthogonal vectors from `rows[l, :, k]` = aₗ · neighbour[:, l]ᵀ Sₖ, for Sₖ = X diag(·) Xᵀ.

    This is the paper's kernel completion, on all slices at once. Symmetry gives the scales aₗ,
    and then every Sₖ but for the block that the neighbour does not reach. The slices commute,
    which fixes that block if it is small; what stays open is drawn at random.
    """
    reached, values, vt = svd(neighbour)
    known = vt @ random_mixtures(_unscaled(rows, neighbour), rng)[:2]
    known /= values.clip(min=UNSEEN)[:, None]
    hidden = complement(reached)
    a, b, q = known @ reached, known @ hidden, hidden.shape[1]
    blocks = rng.standard_normal((2 * q, q)) * np.abs(known).mean()
    if q and rows.shape[2] > 1:  # a₁b₂ + b₁d₂ = a₂b₁ + b₂d₁
        system = np.hstack([-b[1], b[0]])
        blocks += pinv(system) @ (a[1] @ b[0] - a[0] @ b[1] - system @ blocks)
    matrix = np.block([[a[0], b[0]], [b[0].T, blocks[:q]]])
    return np.asarray(np.hstack([reached, hidden]) @ np.linalg.eigh(matrix + matrix.T)[1])


def enclosed_vectors(
    core: Array, left: Array, right: Array, orthogonal: bool, restart: bool, rng: Generator
) -> Array:
    """Vectors from `core[l, :, k]` = aₗ bₖ · A(left[:, l], ·, right[:, k]).

    Both neighbours together give the symmetric carriage A, up to a part that vanishes on their
    common directions. Two of those make Jennrich's pencil. With fewer, it takes a search.
    """
    core = _unscaled(_unscaled(core, left).T, right).T
    rank, common = len(left), left.shape[1] + right.shape[1] - len(left)
    raw = np.einsum("al,mb,ck->lmkabc", left, np.eye(rank), right).reshape(-1, rank, rank, rank)
    system = np.sum([raw.transpose(0, *order) for order in permutations((1, 2, 3))], axis=0)
    u, values, vt = svd(system.reshape(core.size, -1))
    seen = values > UNSEEN * values[0]
    probes, readings = vt[seen], core.ravel() @ u[:, seen] / values[seen]
    if orthogonal or common < 2 or restart:
        return fit_carriage(values[seen, None] * probes, values[seen] * readings, orthogonal, rng)
    carriage = (readings @ probes).reshape(rank, rank, rank)
    spans = [svd(neighbour)[0] for neighbour in (left, right)]
    shared = spans[1] @ svd(spans[0].T @ spans[1])[2][:common].T
    return pencil_vectors(carriage @ shared, rng)


def matrix_vectors(rows: Array, span: Array) -> Array:
    """The vectors of a carriage whose far bond has rank 1, so that it acts as a symmetric matrix S.

    `span` holds its subspace, in the coordinates of a wider neighbour A. Each `rows[l]` is some
    symmetric slice of A times `span` · S, so S⁻¹ is the matrix that restores their symmetry.
    """
    rank = span.shape[1]
    i, k = np.triu_indices(rank)
    units = np.zeros((len(i), rank, rank))
    units[range(len(i)), i, k] = units[range(len(i)), k, i] = 1
    products = span.T @ rows @ units[:, None]
    null = _null_vector((products - products.mT).reshape(len(i), -1).T)
    return np.asarray(np.linalg.eigh(units.T @ null)[1])


def _unscaled(rows: Array, neighbour: Array) -> Array:
    """Remove the scales aₗ from aₗ · neighbour[:, l]ᵀ Sₖ, using the symmetry of every Sₖ."""
    rows = unit_columns(rows.reshape(len(rows), -1).T)[0].T.reshape(rows.shape)
    if len(rows) == 1:
        return rows
    i, k = np.triu_indices(len(rows), 1)
    pairs, eye = neighbour.T @ rows, np.eye(len(rows))
    system = pairs[i, k, :, None] * eye[i, None] - pairs[k, i, :, None] * eye[k, None]
    null = _null_vector(system.reshape(-1, len(rows)))
    return np.asarray(rows * null[:, None, None])


def _null_vector(system: Array) -> Array:
    """The unit vector that these rows shrink the most."""
    return np.asarray(svd(triangle(system), full=True)[2][-1])
