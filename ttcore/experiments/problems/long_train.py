"""Symmetric trains of any length, given as cores in a random gauge."""

from typing import Any

import numpy as np

import ttcore
from ttcore._linalg import Generator, haar
from ttcore._random import LARGEST_WEIGHT, draw_vectors, draw_weights
from ttcore._tt import Cores, absorb_left
from ttcore.experiments.problem import COUNT, SIGMA, Cost, Factors, Parameters, Problem, Scores
from ttcore.experiments.problems import _answers as answers
from ttcore.experiments.problems import _planted as planted
from ttcore.experiments.problems._noise import add_noise


def check(p: Parameters, method: str) -> None:
    if p["rank"] > p["n"]:
        raise ValueError(f"rank = {p['rank']} exceeds n = {p['n']}")


def cost(p: Parameters) -> Cost:
    block = (p["n"] * p["rank"]) ** 2
    return Cost(8 * 30 * block * p["length"], p["length"] * (0.005 + 2e-6 * block))


def generate(p: Parameters, rng: Generator) -> Factors:
    carriages, n, rank = range(p["length"]), p["n"], p["rank"]
    return {
        "weights": np.stack([draw_weights(rank, LARGEST_WEIGHT, rng) for _ in carriages]),
        "vectors": np.stack([draw_vectors(n, rank, p["orthogonal"], rng) for _ in carriages]),
    }


def truth(factors: Factors) -> ttcore.SymmetricTrain:
    return ttcore.SymmetricTrain(tuple(factors["weights"]), tuple(factors["vectors"]))


def build(p: Parameters, factors: Factors, rng: Generator) -> Cores:
    """The train's cores, with a random matrix and its inverse inserted at each bond.

    Each core first gets white noise of the relative size `sigma`.
    """
    cores = truth(factors)._cores()
    cores = [add_noise(core, p | {"noise_model": "white"}, (), rng) for core in cores]
    for j in range(len(cores) - 1):
        gauge = haar(p["rank"], p["rank"], rng) * rng.uniform(0.5, 2, p["rank"])
        cores[j], cores[j + 1] = cores[j] @ gauge, absorb_left(np.linalg.inv(gauge), cores[j + 1])
    return cores


def solve(
    p: Parameters, cores: Cores, method: str, rng: Generator, *, rank: int | None = None
) -> ttcore.TrainFit[ttcore.SymmetricTrain]:
    return ttcore.decompose_symmetric(cores, orthogonal=p["orthogonal"], ranks=rank, rng=rng)


def score(p: Parameters, factors: Factors, cores: Cores, answer: Any) -> Scores:
    scores = answers.core_scores(answer, cores) | answers.factor_scores(truth(factors), answer)
    scores.pop("ranks_found", None)  # too long for a table
    return scores


PROBLEM = Problem(
    parameters={
        "n": COUNT,
        "rank": COUNT,
        "orthogonal": planted.ORTHOGONAL,
        "length": COUNT,
        "sigma": {**SIGMA, "optional": True},
    },
    methods={"robust": "robust"},
    scores={
        "vector_error": float,
        "weight_error": float,
        "ranks_right": bool,
        **answers.CAVEAT_SCORES,
    },
    check=check,
    cost=cost,
    generate=generate,
    build=build,
    solve=solve,
    score=score,
)
