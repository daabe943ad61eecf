"""A rival to the paper's method: a CP decomposition, by TensorLy's alternating least squares."""

import math
from typing import Any

import numpy as np
from tensorly.decomposition import parafac


def solve(data: Any, *, rng: np.random.Generator, ranks: list[int], sweeps: int = 100) -> Any:
    """A train with these ranks is a sum of their product of rank-1 terms, which CP can fit.

    Return a ttcore result or train, anything with `to_tensor()`, or a dense array.
    """
    seed = int(rng.integers(2**31))
    terms = math.prod(ranks)
    return parafac(data, terms, n_iter_max=sweeps, init="random", l2_reg=1e-12, random_state=seed)
