"""One carriage, as a moment estimated from samples, with a replicate from each batch of them.

`ica` is the fourth cumulant of independent sources, and `mixture` the third moment of a Gaussian
mixture. In `dependent`, the sources of `ica` share a random loudness, so that no carriage fits.
"""

from typing import Any

import numpy as np

import ttcore
from ttcore._compare import unit_vectors, vector_gaps
from ttcore._inputs.replicates import FEWEST
from ttcore._linalg import Array, Generator
from ttcore.experiments.problem import COUNT, Cost, Factors, Parameters, Problem, Scores
from ttcore.experiments.problems import _answers as answers
from ttcore.experiments.problems import _moments as moments
from ttcore.experiments.problems._planted import ORTHOGONAL, draw_isotropic_vectors

LOUDNESS = (0.7, 1.3)
"""The two variances that dependent sources take together. Their squares then correlate by ~4%."""


def check(p: Parameters, method: str) -> None:
    if p["rank"] > p["n"]:
        raise ValueError(f"rank = {p['rank']} exceeds n = {p['n']}")
    if p["samples"] < 2 * p["batches"]:
        raise ValueError(f"{p['batches']} batches need at least {2 * p['batches']} samples")


def cost(p: Parameters) -> Cost:
    entries = p["n"] ** _order(p)
    numbers = 3 * p["samples"] * p["n"] ** 2 + (p["batches"] + 8) * entries
    return Cost(8 * numbers, 0.1 + 1e-9 * p["samples"] * entries)


def generate(p: Parameters, rng: Generator) -> Factors:
    n, rank = p["n"], p["rank"]
    vectors = draw_isotropic_vectors(n, rank, p["orthogonal"], rng)
    if p["source"] != "mixture":
        return {"weights": moments.kurtoses(rank), "vectors": vectors}
    shares = rng.uniform(1, 2, rank)
    return {"weights": moments.MEAN_LENGTH**3 * shares / np.sum(shares), "vectors": vectors}


def build(p: Parameters, factors: Factors, rng: Generator) -> dict[str, Array]:
    """Draw the samples, and estimate the moment from all of them and from each batch.

    With fewer sources than channels, unit Gaussian noise is added, which has no fourth cumulant.
    """
    weights, vectors, count = factors["weights"], factors["vectors"], p["samples"]
    if p["source"] == "mixture":
        x = moments.draw_mixture(weights / weights.sum(), moments.MEAN_LENGTH * vectors, count, rng)
    else:
        sources = moments.draw_sources(p["rank"], count, rng)
        if p["source"] == "dependent":
            sources *= np.sqrt(rng.choice(LOUDNESS, (count, 1)))
        x = sources @ vectors.T
        if p["rank"] < p["n"]:
            x += rng.standard_normal(x.shape)
    estimate = moments.third_moment if p["source"] == "mixture" else moments.fourth_cumulant
    replicates = np.array([estimate(batch) for batch in np.array_split(x, p["batches"])])
    return {"tensor": estimate(x), "replicates": replicates, "samples": x}


def solve(
    p: Parameters, data: dict[str, Array], method: str, rng: Generator, *, rank: int | None = None
) -> ttcore.TrainFit[ttcore.SymmetricTrain] | ttcore.SymmetricTrain:
    if method == "power":
        return _power_iteration(data["tensor"], p["rank"], rng)
    return ttcore.decompose_symmetric(
        data["tensor"],
        legs=(_order(p),),
        orthogonal=p["orthogonal"],
        ranks=rank,
        replicates=data["replicates"] if method == "robust" else None,
        rng=rng,
    )


def score(p: Parameters, factors: Factors, data: dict[str, Array], answer: Any) -> Scores:
    truth = ttcore.SymmetricTrain((factors["weights"],), (factors["vectors"],), (_order(p),))
    scores = answers.train_scores(truth, answer, data["tensor"])
    if not scores.get("ranks_right"):
        return scores
    gaps = vector_gaps(*unit_vectors(truth), *unit_vectors(answers.model_of(answer)))[0]
    scores["actual_error"] = _root_mean_square(gaps)
    if isinstance(answer, ttcore.TrainFit) and answer.noise is not None:
        (errors,) = ttcore.standard_errors(answer, data["replicates"])
        scores["predicted_error"] = _root_mean_square(errors)
    return scores


def _order(p: Parameters) -> int:
    return 3 if p["source"] == "mixture" else 4


def _root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _power_iteration(tensor: Array, rank: int, rng: Generator) -> ttcore.SymmetricTrain:
    """TensorLy's symmetric power iteration, at its defaults. It uses NumPy's global generator."""
    from tensorly.decomposition import symmetric_parafac_power_iteration

    np.random.seed(rng.integers(2**32))  # noqa: NPY002
    weights, vectors = symmetric_parafac_power_iteration(tensor, rank)
    return ttcore.SymmetricTrain((weights,), (vectors,), (tensor.ndim,))


PROBLEM = Problem(
    parameters={
        "source": {"type": "string", "enum": ["ica", "mixture", "dependent"]},
        "n": COUNT,
        "rank": COUNT,
        "orthogonal": ORTHOGONAL,
        "samples": COUNT,
        "batches": {**COUNT, "minimum": FEWEST, "default": 30, "optional": True},
    },
    methods={"robust": "robust", "no_replicates": "robust", "power": None},
    scores={**answers.TRAIN_SCORES, "actual_error": float, "predicted_error": float},
    check=check,
    cost=cost,
    generate=generate,
    build=build,
    solve=solve,
    score=score,
)
