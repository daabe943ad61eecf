"""Planting factors, adding noise, and measuring how well a train found them."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ttcore._linalg import Array, Generator, haar, norm, relative_error, signs, unit_columns
from ttcore.experiments.problem import COUNT, Cost, Parameters, Scores

EXACT = 1e-10
NOISE_FLOOR = 1.05

PAIR = {"type": "array", "items": COUNT, "minItems": 2, "maxItems": 2}
LEGS = {
    **PAIR,
    "items": {**COUNT, "minimum": 2, "maximum": 16},
    "default": [2, 2],
    "optional": True,
}
ORTHOGONAL = {"type": "boolean", "default": True}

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


def vector_error(planted: Iterable[Array], found: Iterable[Array]) -> float:
    """The largest distance from a planted vector to the nearest one found, up to sign."""
    worst = 0.0
    for x, y in zip(planted, found, strict=True):
        nearest = y[:, np.abs(y.T @ x).argmax(axis=0)]
        gaps = nearest * signs((nearest * x).sum(axis=0)) - x
        worst = max(worst, float(np.linalg.norm(gaps, axis=0).max()))
    return worst


def train_scores(
    truth: Any, fit: Any, tensor: Array, sigma: float, vectors: Callable[[Any], Sequence[Array]]
) -> Scores:
    """Judge a fit by dense tensors. `vectors` lists a train's identifiable factors."""
    dense = fit.train.to_tensor()
    return tensor_scores(dense, tensor, truth.to_tensor(), sigma) | {
        "success": fit.success,
        "vector_error": vector_error(vectors(truth), vectors(fit.train)),
        "ranks_right": fit.train.ranks == truth.ranks,
        "ranks_found": list(fit.train.ranks),
    }


def tensor_scores(found: Array, tensor: Array, clean: Array, sigma: float) -> Scores:
    error = relative_error(found, tensor)
    at_floor = error <= max(EXACT, NOISE_FLOOR * sigma)
    return {"error": error, "error_clean": relative_error(found, clean), "at_floor": at_floor}


def dense_cost(shape: Sequence[int], seconds: float = 0.1) -> Cost:
    """For building, solving and scoring a dense tensor."""
    entries = math.prod(shape)
    return Cost(8 * 8 * entries, seconds + 1e-7 * min(entries, 10**18))


def check_legs(p: Parameters, method: str) -> None:
    if p["legs"] != [2, 2] or p.get("edges", 1) != 1:
        if len(p["ranks"]) != 2:
            raise ValueError("legs and edges are for trains of two carriages")
        if method != "robust":
            raise ValueError(f"method {method} does not take other legs or edges")
