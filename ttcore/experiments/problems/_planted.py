"""Planting factors, and what the problems with planted trains share."""

import math
from collections.abc import Sequence

from ttcore._linalg import Array, Generator, haar, unit_columns
from ttcore.experiments.problem import COUNT, COUNTS, Cost, Factors, Parameters

# JSON schemas of the parameters that several problems share.
PAIR = {"type": "array", "items": COUNT, "minItems": 2, "maxItems": 2}
LEGS = {
    **PAIR,
    "items": {**COUNT, "minimum": 2, "maximum": 16},
    "default": [2, 2],
    "optional": True,
}
ANY_LEGS = {**COUNTS, "items": {**COUNT, "minimum": 0}}
ORTHOGONAL = {"type": "boolean", "default": True}

SPREAD = {"type": "number", "minimum": 1, "default": None, "optional": True}
DTYPE = {
    "type": "string",
    "enum": ["float64", "float32", "float16"],
    "default": "float64",
    "optional": True,
}


def draw_vectors(n: int, rank: int, orthogonal: bool, rng: Generator) -> Array:
    """Haar columns, or the paper's non-orthogonal ones: entries U(−1, 5), then normalised."""
    return haar(n, rank, rng) if orthogonal else unit_columns(rng.uniform(-1, 5, (n, rank)))[0]


def draw_isotropic_vectors(n: int, rank: int, orthogonal: bool, rng: Generator) -> Array:
    """Haar columns, or non-orthogonal ones that are Gaussian and then normalised."""
    return haar(n, rank, rng) if orthogonal else unit_columns(rng.standard_normal((n, rank)))[0]


def draw_weights(count: int, largest: int, rng: Generator) -> Array:
    """Whole numbers drawn uniformly from 1 to `largest`, as floats."""
    return rng.integers(1, largest + 1, count).astype(float)


def draw_carriages(p: Parameters, largest: int, rng: Generator) -> Factors:
    """The weights and vectors of a symmetric carriage for each rank, with weights to `largest`."""
    factors = {}
    for j, rank in enumerate(p["ranks"]):
        factors[f"weights{j}"] = draw_weights(rank, largest, rng)
        factors[f"vectors{j}"] = draw_vectors(p["n"], rank, p["orthogonal"], rng)
    return factors


def read_carriages(p: Parameters, factors: Factors) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
    """The weights and the vectors that `draw_carriages` drew."""
    carriages = range(len(p["ranks"]))
    weights = tuple(factors[f"weights{j}"] for j in carriages)
    vectors = tuple(factors[f"vectors{j}"] for j in carriages)
    return weights, vectors


def dense_cost(shape: Sequence[int], seconds: float = 0.1) -> Cost:
    """The cost of a trial on a dense tensor: 8 copies of it, and `seconds` plus 0.1 µs an entry."""
    entries = math.prod(shape)
    return Cost(8 * 8 * entries, seconds + 1e-7 * min(entries, 10**18))


def check_legs(p: Parameters, method: str) -> None:
    """Refuse other `legs` or `edges` for the paper's method, or without exactly two carriages."""
    if p["legs"] != [2, 2] or p.get("edges", 1) != 1:
        if len(p["ranks"]) != 2:
            raise ValueError("legs and edges are for trains of two carriages")
        if method == "paper":
            raise ValueError(f"method {method} does not take other legs or edges")


def symmetric_limit(p: Parameters, entries: int) -> float | None:
    """σ√(parameters / entries): an efficient estimate's error against the clean tensor.

    It is None if there is no noise.
    """
    free = sum(p["n"] * r for r in p["ranks"])
    if p["orthogonal"]:
        free -= sum(r * (r - 1) // 2 for r in p["ranks"])
    free -= len(p["ranks"]) - 1  # a scale can move from any carriage to its neighbour
    return p["sigma"] * math.sqrt(free / entries) or None
