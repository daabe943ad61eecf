"""Symmetric trains with Gaussian noise: Tables 1 and 2."""

from typing import Any

import ttcore
from ttcore._linalg import Array, Generator, relative_error
from ttcore.experiments.problem import (
    COUNT,
    COUNTS,
    SIGMA,
    Cost,
    Factors,
    Parameters,
    Problem,
    Scores,
)
from ttcore.experiments.problems import _planted as planted


def check(p: Parameters, method: str) -> None:
    if max(p["ranks"]) > p["n"]:
        raise ValueError(f"ranks holds {max(p['ranks'])}, which exceeds n = {p['n']}")


def cost(p: Parameters) -> Cost:
    return Cost(*planted.dense_cost([p["n"]] * (len(p["ranks"]) + 2)))


def generate(p: Parameters, rng: Generator) -> Factors:
    largest = 19 if len(p["ranks"]) == 2 else 20  # as for Table 1 and Table 2
    factors = {}
    for j, rank in enumerate(p["ranks"]):
        factors[f"weights{j}"] = planted.draw_weights(rank, largest, rng)
        factors[f"vectors{j}"] = planted.draw_vectors(p["n"], rank, p["orthogonal"], rng)
    return factors


def truth(p: Parameters, factors: Factors) -> ttcore.SymmetricTrain:
    carriages = range(len(p["ranks"]))
    return ttcore.SymmetricTrain(
        tuple(factors[f"weights{j}"] for j in carriages),
        tuple(factors[f"vectors{j}"] for j in carriages),
    )


def build(p: Parameters, factors: Factors, rng: Generator) -> Array:
    return planted.add_noise(truth(p, factors).to_tensor(), p["sigma"], rng)


def solve(p: Parameters, tensor: Array, method: str, rng: Generator) -> Any:
    return ttcore.decompose_symmetric(tensor, orthogonal=p["orthogonal"], method=method, rng=rng)


def score(p: Parameters, factors: Factors, tensor: Array, fit: Any) -> Scores:
    train, dense = truth(p, factors), fit.train.to_tensor()
    error = relative_error(dense, tensor)
    return {
        "error": error,
        "success": fit.success,
        "error_clean": relative_error(dense, train.to_tensor()),
        "vector_error": planted.vector_error(train.vectors, fit.train.vectors),
        "at_floor": planted.at_floor(error, p["sigma"]),
        **planted.rank_scores(train.ranks, fit.train.ranks),
    }


PROBLEM = Problem(
    parameters={
        "n": COUNT,
        "ranks": COUNTS,
        "orthogonal": {"type": "boolean", "default": True},
        "sigma": SIGMA,
    },
    methods={"paper": "paper"},
    scores=planted.TRAIN_SCORES,
    check=check,
    cost=cost,
    generate=generate,
    build=build,
    solve=solve,
    score=score,
)
