"""Symmetric carriages on a tree, a ring or any other diagram, with noise."""

from typing import Any

import ttcore
from ttcore._inputs.diagrams import Diagram, read_diagram
from ttcore._linalg import Array, Generator
from ttcore._random import LARGEST_WEIGHT, draw_carriages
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
    legs = _diagram(p).legs
    if len(p["ranks"]) != len(legs):
        raise ValueError(f"ranks needs one entry for each of the {len(legs)} carriages")
    if max(p["ranks"]) > p["n"]:
        raise ValueError(f"ranks holds {max(p['ranks'])}, which exceeds n = {p['n']}")
    if sum(legs) < 3:
        raise ValueError(f"legs = {legs} gives fewer than 3 free modes")
    check_drawing(p)
    check_noise(p)


def cost(p: Parameters) -> Cost:
    """The cost of the solver's Jacobian, which is the largest array."""
    return planted.dense_cost([p["n"]] * (sum(_diagram(p).legs) + 1) + [sum(p["ranks"])], 0.5)


def generate(p: Parameters, rng: Generator) -> Factors:
    if p["draw"]:
        diagram = _diagram(p)
        described = {"links": diagram.links, "legs": diagram.legs, "ranks": p["ranks"]}
        shape = (p["n"],) * sum(diagram.legs)
        network = own_train(p, rng, ttcore.SymmetricNetwork, **described, shape=shape)
        return planted.carriage_factors(network.weights, network.vectors)
    controls = p["orthogonal"], p["spread"], p["coherence"]
    drawn = draw_carriages(p["n"], p["ranks"], LARGEST_WEIGHT, rng, *controls)
    return planted.carriage_factors(*drawn)


def truth(p: Parameters, factors: Factors) -> ttcore.SymmetricNetwork:
    diagram = _diagram(p)
    weights, vectors = planted.read_carriages(p, factors)
    return ttcore.SymmetricNetwork(weights, vectors, diagram.links, diagram.legs)


def build(p: Parameters, factors: Factors, rng: Generator) -> Array:
    modes = tuple(count for count in _diagram(p).legs if count)
    return add_noise(truth(p, factors).to_tensor(), p, modes, rng)


def solve(
    p: Parameters,
    tensor: Array,
    method: str,
    rng: Generator,
    *,
    ranks: list[int] | None = None,
    sigma: float | None = None,
) -> ttcore.TrainFit[ttcore.SymmetricNetwork]:
    return ttcore.decompose_network(
        tensor,
        p["links"],
        legs=p["legs"],
        ranks=ranks,
        orthogonal=p["orthogonal"],
        noise=sigma,
        rng=rng,
    )


def score(p: Parameters, factors: Factors, tensor: Array, answer: Any) -> Scores:
    scores = answers.train_scores(truth(p, factors), answer, tensor)
    return scores | {"limit": planted.symmetric_limit(p, tensor.size)}


def _diagram(p: Parameters) -> Diagram:
    return read_diagram(p["links"], p["legs"])


PROBLEM = Problem(
    parameters={
        "links": {"type": "string"},
        "legs": {**planted.ANY_LEGS, "default": None, "optional": True},
        "n": COUNT,
        "ranks": COUNTS,
        "orthogonal": planted.ORTHOGONAL,
        "spread": planted.SPREAD,
        "coherence": COHERENCE,
        "draw": DRAW,
        "sigma": SIGMA,
        "noise_model": NOISE_MODEL,
    },
    methods={"robust": "robust"},
    scores={**answers.TRAIN_SCORES, "limit": float},
    check=check,
    cost=cost,
    generate=generate,
    build=build,
    solve=solve,
    score=score,
)
