"""Starting vectors for an inner carriage whose own core is not enough, from its neighbours.

As in `vectors`, everything is in the coordinates of the carriage's subspace.
"""

import numpy as np

from ttcore._linalg import (
    Array,
    Generator,
    complement,
    haar,
    khatri_rao,
    norm,
    pinv,
    svd,
    triangle,
    unit_columns,
)
from ttcore.robust.trains.chain import Carriage
from ttcore.robust.trains.refine import Fitted, refine
from ttcore.robust.trains.vectors import DRAWS, random_mixtures


def completed_vectors(rows: Array, neighbour: Array, rng: Generator) -> Array:
    """Orthogonal vectors from `rows[l, :, k]` = aₗ · neighbour[:, l]ᵀ Sₖ, for Sₖ = X diag(·) Xᵀ.

    This is the paper's kernel completion, on all slices at once. Symmetry gives the scales aₗ,
    and then every Sₖ but for the block that the neighbour does not reach. The slices commute,
    which fixes that block if it is small; what stays open is drawn at random.
    """
    reached, values, vt = svd(neighbour)
    known = (vt @ random_mixtures(_unscaled(rows, neighbour), rng)[:2]) / values.clip(min=1e-12)[
        :, None
    ]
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


def searched_vectors(core: Array, left: Array, right: Array, rng: Generator) -> Array:
    """Orthogonal vectors from the same `core`, where the rank is too high for linear algebra.

    The carriage and its neighbours are a train of their own, small enough to fit many times.
    """
    core = _unscaled(_unscaled(core, left).T, right).T
    ends = [Carriage(np.ones(x.shape[1]), (x,), (0, 0), 0, (False,)) for x in (left, right)]
    target = [ends[0].features[None], core / norm(core), ends[1].features.T[:, :, None]]
    fits: list[Fitted] = []
    while len(fits) < 2 * DRAWS and not (fits and fits[-1].cost < 1e-20):
        x = haar(len(left), len(left), rng)
        weights = pinv(khatri_rao([left.T @ x, x, right.T @ x])) @ target[1].ravel()
        middle = Carriage(weights, (x,), (0,), 0, (True,))
        fits.append(refine([ends[0], middle, ends[1]], target, variance=0, iterations=25))
    return min(fits, key=lambda fitted: fitted.cost).chain[1].factors[0]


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
