"""Planting factors, and what the problems with planted trains share."""

import math
from collections.abc import Sequence

from ttcore._linalg import Array, Generator, haar, unit_columns
from ttcore._trains import OdecoTrain
from ttcore.experiments.problem import COUNT, COUNTS, Cost, Factors, Parameters

# JSON schemas of the parameters that several problems share.
PAIR = {"type": "array", "items": COUNT, "minItems": 2, "maxItems": 2}
LEGS = {
    **COUNTS,
    "maxItems": 2,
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


def draw_isotropic_vectors(n: int, rank: int, orthogonal: bool, rng: Generator) -> Array:
    """Haar columns, or non-orthogonal ones that are Gaussian and then normalised."""
    return haar(n, rank, rng) if orthogonal else unit_columns(rng.standard_normal((n, rank)))[0]


def carriage_factors(weights: Sequence[Array], vectors: Sequence[Array]) -> Factors:
    """The weights and vectors of symmetric carriages, by the names that an instance gives them."""
    factors: Factors = {}
    for j, (w, x) in enumerate(zip(weights, vectors, strict=True)):
        factors |= {f"weights{j}": w, f"vectors{j}": x}
    return factors


def read_carriages(p: Parameters, factors: Factors) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
    """The weights and the vectors that `carriage_factors` named."""
    carriages = range(len(p["ranks"]))
    weights = tuple(factors[f"weights{j}"] for j in carriages)
    vectors = tuple(factors[f"vectors{j}"] for j in carriages)
    return weights, vectors


def odeco_sizes(sites: Sequence[Sequence[int]], bonds: Sequence[int]) -> list[list[int]]:
    """The mode sizes of each odeco carriage: its free modes, and then the bonds beside it."""
    return [[*site, *bonds[max(j - 1, 0) : j + 1]] for j, site in enumerate(sites)]


def odeco_of(weights: Sequence[Array], carriages: Sequence[tuple[Array, ...]]) -> OdecoTrain:
    """The train whose carriages have these matrices, in the order of `odeco_sizes`."""
    right = carriages[-1] if len(carriages) > 1 else ()
    return OdecoTrain(tuple(weights), carriages[0], right, tuple(carriages[1:-1]))


def dense_cost(shape: Sequence[int], seconds: float = 0.1) -> Cost:
    """The cost of a trial on a dense tensor: 8 copies of it, and `seconds` plus 0.1 µs an entry."""
    entries = math.prod(shape)
    return Cost(8 * 8 * entries, seconds + 1e-7 * min(entries, 10**18))


def check_legs(p: Parameters, method: str) -> None:
    """Refuse `legs` or `edges` that do not suit the number of carriages, or the paper's method."""
    edges = p.get("edges", 1)
    if len(p["legs"]) == 1:
        if len(p["ranks"]) != 1 or p["legs"][0] < 3 or edges != 1:
            raise ValueError(
                "a single number in legs describes a single carriage, so ranks must have one "
                "entry, legs must be at least 3, and edges must be left out"
            )
    elif (p["legs"] != [2, 2] or edges != 1) and len(p["ranks"]) != 2:
        raise ValueError(
            "legs and edges are for trains of two carriages: give ranks two entries, or leave "
            "legs and edges out"
        )
    if method == "paper" and (p["legs"] not in ([2, 2], [3]) or edges != 1):
        raise ValueError(
            f"method {method} does not take legs other than [2, 2] or [3], or edges other than 1: "
            "use robust"
        )


def statistical_limit(p: Parameters, parameters: int, entries: int) -> float | None:
    """σ√(parameters / entries): an efficient estimate's error against the clean tensor.

    It is None if there is no noise.
    """
    return p["sigma"] * math.sqrt(parameters / entries) or None


def symmetric_limit(p: Parameters, entries: int) -> float | None:
    """The `statistical_limit` of symmetric carriages."""
    free = sum(p["n"] * r for r in p["ranks"])
    if p["orthogonal"]:
        free -= sum(r * (r - 1) // 2 for r in p["ranks"])
    free -= len(p["ranks"]) - 1  # a scale can move from any carriage to its neighbour
    return statistical_limit(p, free, entries)
