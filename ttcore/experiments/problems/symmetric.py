"""Symmetric trains with noise: Tables 1 and 2."""

from itertools import pairwise
from typing import Any

import numpy as np

import ttcore
from ttcore._inputs.options import read_options
from ttcore._linalg import Array, Generator
from ttcore._trains import free_modes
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
from ttcore.experiments.problems import _answers as answers
from ttcore.experiments.problems import _planted as planted
from ttcore.experiments.problems._drawing import COHERENCE, DRAW, check_drawing, own_train
from ttcore.experiments.problems._noise import NOISE_MODEL, add_noise, check_noise


def check(p: Parameters, method: str) -> None:
    if max(p["ranks"]) > p["n"]:
        raise ValueError(f"ranks holds {max(p['ranks'])}, which exceeds n = {p['n']}")
    planted.check_legs(p, method)
    check_drawing(p)
    check_noise(p)


def cost(p: Parameters) -> Cost:
    return planted.dense_cost(_shape(p))


def generate(p: Parameters, rng: Generator) -> Factors:
    if p["draw"]:
        train = own_train(
            p, rng, ttcore.SymmetricTrain, ranks=p["ranks"], shape=_shape(p), edges=p["edges"]
        )
    else:
        controls = {key: p[key] for key in ("orthogonal", "spread", "coherence")}
        train = ttcore.random_train(p["n"], p["ranks"], **controls, rng=rng)
    return planted.carriage_factors(train.weights, train.vectors)


def truth(p: Parameters, factors: Factors) -> ttcore.SymmetricTrain:
    weights, vectors = planted.read_carriages(p, factors)
    return ttcore.SymmetricTrain(weights, vectors, tuple(p["legs"]), p["edges"])


def build(p: Parameters, factors: Factors, rng: Generator) -> Array:
    return add_noise(truth(p, factors).to_tensor(), p, free_modes(len(p["ranks"]), p["legs"]), rng)


def solve(
    p: Parameters,
    tensor: Array,
    method: str,
    rng: Generator,
    *,
    ranks: list[int] | None = None,
    sigma: float | None = None,
    **options: Any,
) -> Any:
    if method == "tt_svd":  # the one method that is always told the true ranks
        from tensorly.decomposition import tensor_train

        mode_ranks = np.repeat(p["ranks"], free_modes(len(p["ranks"]), p["legs"])).tolist()
        bonds = [min(pair) for pair in pairwise(mode_ranks)]
        return tensor_train(tensor, [1, *bonds, 1])
    return ttcore.decompose_symmetric(
        tensor,
        orthogonal=p["orthogonal"],
        ranks=ranks,
        noise=sigma,
        legs=p["legs"] if len(p["ranks"]) == len(p["legs"]) else None,
        edges=p["edges"],
        method=method,
        rng=rng,
        options=options,
    )


def score(p: Parameters, factors: Factors, tensor: Array, answer: Any) -> Scores:
    scores = answers.train_scores(truth(p, factors), answer, tensor)
    return scores | {"limit": planted.symmetric_limit(p, tensor.size)}


def _shape(p: Parameters) -> tuple[int, ...]:
    return (p["n"],) * sum(free_modes(len(p["ranks"]), p["legs"]))


PROBLEM = Problem(
    parameters={
        "n": COUNT,
        "ranks": COUNTS,
        "legs": planted.LEGS,
        "edges": {**COUNT, "default": 1, "optional": True},
        "orthogonal": planted.ORTHOGONAL,
        "spread": planted.SPREAD,
        "coherence": COHERENCE,
        "draw": DRAW,
        "sigma": SIGMA,
        "noise_model": NOISE_MODEL,
    },
    methods={"paper": "paper", "robust": "robust", "tt_svd": None},
    scores={**answers.TRAIN_SCORES, "limit": float},
    check=check,
    cost=cost,
    generate=generate,
    build=build,
    solve=solve,
    score=score,
    check_options=lambda p, method, options: read_options(options, "symmetric", method),
)
