"""Two carriages joined by an arbitrary matrix: the model behind odeco trains and latent models."""

from collections.abc import Sequence

import numpy as np

from ttcore._linalg import Array, khatri_rao, pinv
from ttcore._tt import Cores
from ttcore.robust.models.chain import Carriage, Chain


def free_pair(
    cores: Cores, factors: Sequence[tuple[Array, ...]], legs: list[tuple[int, ...]], *, rigid: bool
) -> Chain:
    """The chain with these factors on its free legs, and the least-squares matrix between them."""
    first, second = (
        pinv(khatri_rao([own[k] for k in indices]))
        for own, indices in zip(factors, legs, strict=True)
    )
    middle = first @ cores[0][0] @ (cores[1][:, :, 0] @ second.T)
    middle = middle if middle.any() else middle + 1e-8  # a zero chain has no gradient
    links = middle.T, np.eye(middle.shape[1])
    return [
        Carriage(
            np.ones(link.shape[1]), (*own, link), indices, len(own), (*[rigid] * len(own), False)
        )
        for own, indices, link in zip(factors, legs, links, strict=True)
    ]


def middle_matrix(chain: Chain) -> Array:
    first, second = chain
    return np.asarray(first.weights[:, None] * first.overlaps(second) * second.weights)
