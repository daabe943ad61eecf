"""Odeco trains with noise. Algorithm 3 takes the bond as known, so `paper` is told it."""

from itertools import pairwise
from typing import Any

import ttcore
from ttcore._inputs.options import read_options
from ttcore._linalg import Array, Generator, consecutive_slices, haar
from ttcore._random import draw_weights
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
from ttcore.experiments.problems._drawing import DRAW, own_train
from ttcore.experiments.problems._noise import NOISE_MODEL, add_noise, check_noise

LARGEST_WEIGHT = 10
"""The largest planted weight, as for the scalings of the paper's DODDs."""


def check(p: Parameters, method: str) -> None:
    planted.check_legs(p, method)
    check_noise(p)
    length = len(p["ranks"])
    if method == "paper" and length != 2:
        raise ValueError(f"method {method} takes two carriages, not {length}: use robust")
    order = sum(free_modes(length, p["legs"]))
    if len(p["shape"]) != order:
        raise ValueError(f"shape must have {order} entries, not {len(p['shape'])}")
    if p["bond"] and length == 1:
        raise ValueError(
            "a single carriage has no neighbour, and so takes no bond: leave out the parameter bond"
        )
    if p["bond"] and p["bond"] < max(p["ranks"]):
        raise ValueError(f"ranks holds {max(p['ranks'])}, which exceeds bond = {p['bond']}")
    for rank, sizes in zip(p["ranks"], _sizes(p), strict=True):
        if rank > min(sizes):
            raise ValueError(f"ranks holds {rank}, which exceeds the mode size {min(sizes)}")


def cost(p: Parameters) -> Cost:
    return planted.dense_cost(p["shape"], seconds=0.2)


def generate(p: Parameters, rng: Generator) -> Factors:
    if p["draw"]:
        described = {key: p[key] for key in ("ranks", "shape")}
        train = own_train(p, rng, ttcore.OdecoTrain, **described, bonds=_bonds(p))
        drawn = list(zip(train.weights, train._carriages(), strict=True))
    else:
        drawn = [
            (draw_weights(r, LARGEST_WEIGHT, rng, p["spread"]), tuple(haar(n, r, rng) for n in own))
            for r, own in zip(p["ranks"], _sizes(p), strict=True)
        ]
    factors = {}
    for j, (weights, matrices) in enumerate(drawn):
        factors[f"weights{j}"] = weights
        factors |= {f"factor{j}_{k}": matrix for k, matrix in enumerate(matrices)}
    return factors


def truth(p: Parameters, factors: Factors) -> ttcore.OdecoTrain:
    weights = [factors[f"weights{j}"] for j in range(len(p["ranks"]))]
    carriages = [
        tuple(factors[f"factor{j}_{k}"] for k in range(len(sizes)))
        for j, sizes in enumerate(_sizes(p))
    ]
    return planted.odeco_of(weights, carriages)


def build(p: Parameters, factors: Factors, rng: Generator) -> Array:
    return add_noise(truth(p, factors).to_tensor(), p, list(map(len, _sites(p))), rng)


def solve(
    p: Parameters,
    tensor: Array,
    method: str,
    rng: Generator,
    *,
    ranks: list[int] | None = None,
    bond: int | None = 0,
    sigma: float | None = None,
    **options: Any,
) -> ttcore.TrainFit[ttcore.OdecoTrain]:
    """Fit the train. The default `bond` of 0 means that the method is not `given` the bond.

    None cannot mean that: it is the cell's own default, the larger rank at each bond.
    """
    is_told = len(p["ranks"]) > 1 and (method == "paper" or bond != 0)
    return ttcore.decompose_odeco(
        tensor,
        ranks=ranks,
        bond=_bonds(p) if is_told else None,
        noise=sigma,
        legs=p["legs"] if len(p["ranks"]) == len(p["legs"]) else None,
        method=method,
        rng=rng,
        options=options,
    )


def score(p: Parameters, factors: Factors, tensor: Array, answer: Any) -> Scores:
    scores = answers.train_scores(truth(p, factors), answer, tensor)
    return scores | {
        "bond_found": getattr(answers.model_of(answer), "bond", None) or None,
        "limit": planted.statistical_limit(p, _parameters(p), tensor.size),
    }


def _bonds(p: Parameters) -> list[int]:
    return [p["bond"] or max(pair) for pair in pairwise(p["ranks"])]


def _sites(p: Parameters) -> list[list[int]]:
    """The sizes of each carriage's free modes."""
    return [p["shape"][own] for own in consecutive_slices(free_modes(len(p["ranks"]), p["legs"]))]


def _sizes(p: Parameters) -> list[list[int]]:
    return planted.odeco_sizes(_sites(p), _bonds(p))


def _parameters(p: Parameters) -> int:
    """The dimension of the planted trains: the vectors, the weights, and what each bond adds.

    The r × s corner of an orthogonal d × d matrix has k = r + s − d singular values equal to 1,
    which takes k (k + 1) / 2 parameters. Neighbours trade a scale. But a bond can never add more
    than makes its matrix arbitrary.
    """
    count = sum(p["ranks"])
    for r, site in zip(p["ranks"], _sites(p), strict=True):
        count += sum(n * r - r * (r + 1) // 2 for n in site)
    for (r, s), d in zip(pairwise(p["ranks"]), _bonds(p), strict=True):
        k = max(r + s - d, 0)
        count += min(r * s - k * (k + 1) // 2 - 1, r * s - r - s)
    return int(count)


PROBLEM = Problem(
    parameters={
        "shape": COUNTS,
        "ranks": COUNTS,
        "legs": planted.LEGS,
        "bond": {**COUNT, "default": None},
        "spread": planted.SPREAD,
        "draw": DRAW,
        "sigma": SIGMA,
        "noise_model": NOISE_MODEL,
    },
    methods={"paper": "paper", "robust": "robust"},
    scores={**answers.TRAIN_SCORES, "bond_found": int, "limit": float},
    check=check,
    cost=cost,
    generate=generate,
    build=build,
    solve=solve,
    score=score,
    check_options=lambda p, method, options: read_options(options, "odeco", method),
)
