"""Two carriages joined by an arbitrary matrix, with oblique vectors: the latent model."""

from collections.abc import Sequence

import numpy as np

from ttcore._linalg import Array, khatri_rao, pinv
from ttcore._tt import Cores
from ttcore.robust.geometry.chain import Carriage, Chain


def free_pair(
    cores: Cores, factors: Sequence[tuple[Array, ...]], legs: list[tuple[int, ...]]
) -> Chain:
    """The chain with these factors on its free legs, and the least-squares matrix between them.

    The first carriage's bond factor holds that matrix, and the second's is the identity.
    """
    first, second = (
        pinv(khatri_rao([own[k] for k in indices]))
        for own, indices in zip(factors, legs, strict=True)
    )
    middle = first @ cores[0][0] @ (cores[1][:, :, 0] @ second.T)
    if not middle.any():  # a zero chain has no gradient
        middle = middle + 1e-8
    links = middle.T, np.eye(middle.shape[1])
    return [
        Carriage(
            weights=np.ones(link.shape[1]),
            factors=(*own, link),
            legs=indices,
            links=(len(own), len(own)),
            is_orthonormal=(False,) * (len(own) + 1),
        )
        for own, indices, link in zip(factors, legs, links, strict=True)
    ]


def middle_matrix(chain: Chain) -> Array:
    """The matrix between two carriages: diag(w₁) · overlaps · diag(w₂)."""
    first, second = chain
    return np.asarray(first.weights[:, None] * first.overlaps(second) * second.weights)
