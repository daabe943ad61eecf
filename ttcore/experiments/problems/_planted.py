"""Planting factors, adding noise, and measuring how well a train found them."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ttcore._linalg import Array, Generator, haar, norm, signs, unit_columns

EXACT = 1e-10
NOISE_FLOOR = 1.05

TRAIN_SCORES: dict[str, type] = {
    "error_clean": float,
    "vector_error": float,
    "at_floor": bool,
    "ranks_right": bool,
    "ranks_found": str,
}


def draw_vectors(n: int, rank: int, orthogonal: bool, rng: Generator) -> Array:
    """Haar columns, or the paper's non-orthogonal ones: entries U(−1, 5), then normalised."""
    return haar(n, rank, rng) if orthogonal else unit_columns(rng.uniform(-1, 5, (n, rank)))[0]


def draw_weights(count: int, largest: int, rng: Generator) -> Array:
    return rng.integers(1, largest + 1, count).astype(float)


def add_noise(clean: Array, sigma: float, rng: Generator) -> Array:
    """T* + σ ‖T*‖ N / ‖N‖ for standard normal N, as in Section 7.1."""
    if sigma == 0:
        return clean
    noisy = rng.standard_normal(clean.shape)
    noisy *= sigma * norm(clean) / norm(noisy)
    noisy += clean
    return noisy


def at_floor(error: float, sigma: float) -> bool:
    return error <= max(EXACT, NOISE_FLOOR * sigma)


def vector_error(planted: Iterable[Array], found: Iterable[Array]) -> float:
    """The largest distance from a planted vector to the nearest one found, up to sign."""
    worst = 0.0
    for x, y in zip(planted, found, strict=True):
        nearest = y[:, np.abs(y.T @ x).argmax(axis=0)]
        gaps = nearest * signs((nearest * x).sum(axis=0)) - x
        worst = max(worst, float(np.linalg.norm(gaps, axis=0).max()))
    return worst


def rank_scores(planted: Sequence[int], found: Sequence[int]) -> dict[str, bool | list[int]]:
    return {"ranks_right": tuple(planted) == tuple(found), "ranks_found": list(found)}


def dense_cost(shape: Sequence[int]) -> tuple[int, float]:
    """Bytes and seconds for building, solving and scoring a dense tensor."""
    entries = math.prod(shape)
    return 8 * 8 * entries, 0.1 + 1e-7 * min(entries, 10**18)
