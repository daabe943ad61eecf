"""A first odeco chain: each carriage's vectors from its own core, then a free matrix on each bond.

Once an inner carriage's component i is fixed, the modes to its left and to its right share no
index. So its core is a CP tensor Σᵢ yᵢ ⊗ xᵢ ⊗ zᵢ, whose middle factor holds its vectors.
"""

import math
from collections.abc import Sequence

import numpy as np

from ttcore._linalg import Array, Generator, khatri_rao, polar, svd, triangle
from ttcore.robust.geometry.chain import Chain, odeco_chain
from ttcore.robust.noise.spectra import Spectra
from ttcore.robust.starts.splits import Split, leading_cores
from ttcore.robust.starts.vectors import inner_vectors, shared_eigenvectors, shared_singular_vectors

MINORS_AN_UNKNOWN = 4
"""The random minors that are drawn for each unknown. One each would do for exact data, but would
magnify noise."""

LEAST_ENTRY = 1e-8
"""This replaces a bond's matrix of zeros, at which the chain would have no gradient."""


def odeco_start(spectra: Spectra, ranks: Sequence[int], rng: Generator) -> Chain:
    """A chain with orthonormal vectors on its free legs, and any matrix on each bond.

    Each core is split into one term for each component. A bond's matrix holds the inner products of
    the terms on its two sides. Both bonds of an inner carriage would then hold the sizes of its
    terms, so those are left out of the matrix on its right.
    """
    cores, centres, bases = leading_cores(spectra, ranks)
    legs, splits = [], []
    for centre, site, rank in zip(centres, bases, ranks, strict=True):
        if len(site) == 1:
            frames = [_inner_frame(centre, rng)]
        else:
            frames = _end_frames(centre, rank, len(site), rng)
        legs.append([basis @ frame for basis, frame in zip(site, frames, strict=True)])
        splits.append(Split.of(centre, khatri_rao(frames).T))

    weights, bonds = [np.ones(rank) for rank in ranks], []
    weights[0] *= splits[0].left[:, 0]  # an outer bond has size 1, and holds only signs
    weights[-1] *= splits[-1].right[:, 0]
    if len(ranks) == 1:
        weights[0] *= splits[0].sizes
    for j, following in enumerate(splits[1:]):
        rows = splits[j].right if j else splits[j].messages()
        matrix = rows @ following.received(cores[j + 1])
        matrix = matrix if matrix.any() else matrix + LEAST_ENTRY
        bonds.append((matrix.T, np.eye(ranks[j + 1])))
    return odeco_chain(weights, legs, bonds, has_free_bonds=True)


def _end_frames(centre: Array, rank: int, legs: int, rng: Generator) -> list[Array]:
    """An orthogonal matrix for each leg of a carriage that has two legs or more.

    The first two come from a joint SVD of the slices. Contracting them leaves a rank-1 tensor for
    each component, whose vectors give the other legs.
    """
    slices = centre.swapaxes(0, 1).reshape(rank, rank, -1)
    frames = list(shared_singular_vectors(slices, rng))
    rest = khatri_rao(frames).T @ slices.reshape(rank * rank, -1)
    for k in range(legs - 2):
        unfolded = rest.reshape(rank, rank**k, rank, -1).swapaxes(1, 2).reshape(rank, rank, -1)
        frames.append(polar(svd(unfolded)[0][:, :, 0].T))
    return frames


def _inner_frame(centre: Array, rng: Generator) -> Array:
    """The orthogonal matrix of an inner carriage's vectors. Beside a bond of rank 1, any fits."""
    left, rank, right = centre.shape
    if min(left, right) == 1:
        return np.eye(rank)
    vectors = inner_vectors(centre, True, rng)
    return _from_minors(centre, rng) if vectors is None else vectors


def _from_minors(centre: Array, rng: Generator) -> Array:
    """The vectors of a carriage whose rank exceeds both bonds, by De Lathauwer's method.

    The combination Σₚ cₚ · centre[:, p, :] has rank 1 just if c is one of the vectors xᵢ. Each of
    its 2 × 2 minors is a linear function of the matrix ccᵀ. With enough independent minors, their
    common kernel is spanned by the xᵢxᵢᵀ, so the xᵢ are the kernel's shared eigenvectors.
    """
    left, rank, right = centre.shape
    p, q = np.triu_indices(rank)
    count = MINORS_AN_UNKNOWN * len(p)
    rows, columns = rng.standard_normal((count, 1, 2, left)), rng.standard_normal((count, right, 2))
    # blocks[m, p] is slice p, reduced to 2 × 2 by the m-th random rows and columns.
    blocks = rows @ centre.swapaxes(0, 1) @ columns[:, None]
    (a, b), (c, d) = blocks.transpose(2, 3, 0, 1)
    minors = a[:, p] * d[:, q] + a[:, q] * d[:, p] - b[:, p] * c[:, q] - b[:, q] * c[:, p]
    # In the orthonormal basis of symmetric matrices, scale · (eₚ e_qᵀ + e_q eₚᵀ).
    scale = np.where(p == q, 0.5, math.sqrt(0.5))
    kernel = svd(triangle(minors * scale))[2][-rank:]
    halves = np.zeros((rank, rank, rank))
    halves[p, q] = (kernel * scale).T
    return shared_eigenvectors(halves + halves.swapaxes(0, 1), rng)
