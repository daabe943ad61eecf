"""Three published four-way tables, under the hidden-variable model with two states a side.

The counts were read from the R packages CatDataAnalysis and poLCA. The last index runs fastest.
"""

from typing import Any

import numpy as np

import ttcore
from ttcore._linalg import Array, Generator
from ttcore.experiments.problem import Cost, Factors, Parameters, Problem, Scores
from ttcore.experiments.problems import _answers as answers

TABLES = {
    # Coleman's "leading crowd" panel, as in Agresti, Categorical Data Analysis (2013), Table 13.8.
    "Coleman": ((2, 2, 2, 2), "554 338 281 531 97 85 75 184 87 56 49 110 182 171 140 458"),
    # Stouffer and Toby's role conflicts, as in Goodman (2002).
    "Stouffer-Toby": ((2, 2, 2, 2), "20 2 9 2 6 1 4 1 38 7 24 6 25 6 23 42"),
    # The 1982 General Social Survey, as in McCutcheon (1987), Table 3.1.
    "GSS-1982": (
        (3, 2, 2, 3),
        "419 35 2 71 25 5 270 25 4 42 16 5 23 4 1 6 2 0 43 9 2 9 3 2 26 3 0 1 2 0 85 23 6 13 12 8",
    ),
}


def generate(p: Parameters, rng: Generator) -> Factors:
    shape, counts = TABLES[p["table"]]
    return {"counts": np.array(counts.split(), dtype=int).reshape(shape)}


def solve(p: Parameters, counts: Array, method: str, rng: Generator) -> ttcore.LatentModel:
    if method == "robust" and counts.shape[::2] != counts.shape[1::2]:
        raise ttcore.DecompositionError("variables of different sizes cannot be tied")
    return ttcore.fit_latent_model(counts, states=2, tied=method == "robust", rng=rng)


def score(p: Parameters, factors: Factors, counts: Array, answer: Any) -> Scores:
    tests = {name: getattr(answer, name, None) for name in PROBLEM.scores}
    return answers.fit_scores(answer, counts / counts.sum()) | tests


PROBLEM: Problem = Problem(
    parameters={"table": {"type": "string", "enum": list(TABLES)}},
    methods={"robust": "robust", "untied": "robust"},
    scores={"g_squared": float, "dof": int, "p_value": float},
    cost=lambda p: Cost(10**6, 0.5),
    generate=generate,
    solve=solve,
    score=score,
)
