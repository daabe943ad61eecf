"""Diagonal-orthogonal-diagonal decompositions: Table 3 and the square runs."""

from typing import Any

import numpy as np

import ttcore
from ttcore._inputs.options import read_options
from ttcore._linalg import Array, Generator, haar, norm, polar, relative_error
from ttcore._random import draw_weights
from ttcore._results import orthogonality_defect
from ttcore.experiments.problem import COUNT, SIGMA, Cost, Factors, Parameters, Problem, Scores
from ttcore.experiments.problems import _answers as answers
from ttcore.experiments.problems._noise import add_noise
from ttcore.experiments.problems._planted import DTYPE, SPREAD
from ttcore.paper._stopping import hit_limit


def check(p: Parameters, method: str) -> None:
    if _planted_d(p) < max(p["m"], p["n"]):
        raise ValueError(f"d = {p['d']} is below max(m, n) = {max(p['m'], p['n'])}")
    if method in ("sinkhorn", "procrustes") and not p["m"] == p["n"] == _planted_d(p):
        raise ValueError(f"method {method} needs a square case, with m = n = d")


def cost(p: Parameters) -> Cost:
    size = max(_planted_d(p), p["m"] + p["n"])
    return Cost(8 * 12 * size**2, 0.2 + 2e-4 * size**2)


def generate(p: Parameters, rng: Generator) -> Factors:
    """A matrix with an exact DODD, or a Gaussian one if `exact` is false."""
    m, n = p["m"], p["n"]
    if not p["exact"]:
        return {"matrix": rng.normal(0, 5, (m, n))}
    corner = haar(_planted_d(p), n, rng)[:m]
    if p["spread"] is not None:
        left, right = (p["spread"] ** rng.random(size) for size in (m, n))
        return {"matrix": left[:, None] * corner * right}
    return {"matrix": draw_weights(m, 10, rng)[:, None] * corner * draw_weights(n, 10, rng)}


def build(p: Parameters, factors: Factors, rng: Generator) -> Array:
    noisy = add_noise(factors["matrix"], p | {"noise_model": "white"}, (), rng)
    return noisy.astype(p["dtype"], copy=False)


def solve(
    p: Parameters,
    matrix: Array,
    method: str,
    rng: Generator,
    *,
    sigma: float | None = None,
    **options: Any,
) -> ttcore.DODD:
    return ttcore.decompose_dodd(
        matrix, d=p["d"], noise=sigma, method=method, rng=rng, options=options
    )


def score(p: Parameters, factors: Factors, matrix: Array, dodd: Any) -> Scores:
    scores = answers.fit_scores(dodd, matrix.astype(float))
    if not isinstance(dodd, ttcore.DODD):
        return scores
    scores |= {
        "iterations": dodd.iterations,
        "d_found": dodd.d,
        "orthogonality_defect": orthogonality_defect(dodd.q),
        "product_error": relative_error(dodd.to_matrix(), matrix.astype(float)),
        "hit_limit": hit_limit(dodd),
    }
    if p["history"]:
        scores["errors"] = " ".join(f"{value:.5g}" for value in dodd.history)
        scores["rescaling_gain"] = rescaling_gain(matrix, dodd)
    return scores


def rescaling_gain(matrix: Array, dodd: ttcore.DODD) -> float:
    """The share of ‖X − ΛVM‖ that refitting Λ removes, where V is the polar factor of Q.

    The error is a convex function of Λ, so at a local minimum the share is 0.
    """
    m, n = matrix.shape
    rows = polar(dodd.q)[:m, :n] * dodd.right
    lengths = (rows * rows).sum(axis=1)
    best = (rows * matrix).sum(axis=1) / np.where(lengths > 0, lengths, 1)
    before, after = (norm(matrix - left[:, None] * rows) for left in (dodd.left, best))
    return max(1 - after / before, 0) if before else 0


def _planted_d(p: Parameters) -> int:
    return int(p["d"] or max(p["m"], p["n"]))


PROBLEM = Problem(
    parameters={
        "m": COUNT,
        "n": COUNT,
        "d": {**COUNT, "default": None},
        "exact": {"type": "boolean", "default": True},
        "sigma": {**SIGMA, "optional": True},
        "spread": SPREAD,
        "dtype": DTYPE,
        "history": {"type": "boolean", "default": False, "optional": True},
    },
    methods={"paper": "paper", "sinkhorn": "paper", "procrustes": "paper", "robust": "robust"},
    scores={
        "iterations": int,
        "d_found": int,
        "errors": str,
        "orthogonality_defect": float,
        "product_error": float,
        "hit_limit": bool,
        "rescaling_gain": float,
    },
    check=check,
    cost=cost,
    generate=generate,
    build=build,
    solve=solve,
    score=score,
    check_options=lambda p, method, options: read_options(options, "dodd", method),
)
