"""The census of verdicts: is `success` true when the fit is at the noise, and only then?

A cell names the `model` that is fitted and the `source` of its input, which may lie outside that
model. The solver is told the model alone. The verdict is held against the true noise, on the
observed entries.
"""

from typing import Any, NamedTuple

import numpy as np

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
from ttcore.experiments.problems import _answers as answers
from ttcore.experiments.problems import _census_inputs as inputs
from ttcore.experiments.problems import _planted as planted
from ttcore.experiments.problems._integrals import MOLECULES
from ttcore.experiments.problems._noise import NOISE_MODEL, add_noise, check_noise

FALSE_SUCCESS = 1.5
"""A success is false at more than this many times the true noise."""

NEARLY_EXACT = 1e-8
"""No success is false below this error, which leaves rounding a margin."""

WRONG_IN_GAPS, EXACT_IN_GAPS = 10, 1e-6
"""A masked fit is wrong if its error against the whole clean tensor is above ten times the noise,
and above 1e-6. Both leave a margin, since the gaps magnify any error."""


class Input(NamedTuple):
    """`tensor` is 0 wherever `mask` is false. A mask of None observes every entry."""

    tensor: Array
    mask: Array | None


def check(p: Parameters, method: str) -> None:
    check_noise(p)
    model, source, count = p["model"], p["source"], len(p["ranks"])
    order = {"mixture": 3, "topics": 3, "cumulant": 4, **dict.fromkeys(MOLECULES, 4)}.get(source)
    if model in ("ring", "tree") and count < 3:
        raise ValueError(
            f"the model {model} cannot have {count} carriages: give ranks at least 3 entries"
        )
    if order and sum(inputs.modes(p)) != order:
        raise ValueError(
            f"the source {source} needs a model of order {order}: change model, or the number of "
            "entries in ranks"
        )
    if source != "topics" and (source in inputs.SAMPLED) != (p["samples"] is not None):
        sources = ", ".join(inputs.SAMPLED)
        raise ValueError(
            f"samples is required for the sources {sources}, optional for topics, and not allowed "
            "for any other source"
        )
    if (
        source in ("planted", "general_term", "mixture", "other_diagram")
        and max(p["ranks"]) > p["n"]
    ):
        raise ValueError("a rank above n needs the source symmetric_cp")
    if _has_gaps(p) and model in ("ring", "tree"):
        raise ValueError(
            f"the model {model} takes no missing entries: leave out observed and repeated"
        )


def cost(p: Parameters) -> Cost:
    is_slow = _has_gaps(p) or p["model"] in ("ring", "tree")
    shape = [p["n"]] * sum(inputs.modes(p)) + [p["n"] * sum(p["ranks"]) if is_slow else 1]
    return planted.dense_cost(shape, seconds=0.5 if is_slow else 0.1)


def generate(p: Parameters, rng: Generator) -> Factors:
    clean, sampled = inputs.SOURCES[p["source"]](p, rng)
    return {"clean": clean, "estimate": clean if sampled is None else sampled}


def build(p: Parameters, factors: Factors, rng: Generator) -> Input:
    tensor = add_noise(factors["estimate"], p, inputs.modes(p), rng)
    tensor = tensor.astype(p["dtype"], copy=False)
    if not _has_gaps(p):
        return Input(tensor, None)
    mask = rng.random(tensor.shape) < p["observed"]
    if not p["repeated"]:
        mask &= np.diff(np.sort(np.indices(tensor.shape), axis=0), axis=0).all(axis=0)
    return Input(tensor * mask, mask)


def solve(p: Parameters, data: Input, method: str, rng: Generator) -> Any:
    tensor, mask = data
    if p["model"] == "odeco":
        return ttcore.decompose_odeco(tensor, mask=mask, rng=rng)
    if p["model"] == "train":
        return ttcore.decompose_symmetric(tensor, orthogonal=p["orthogonal"], mask=mask, rng=rng)
    diagram = inputs.diagram(p)
    return ttcore.decompose_network(
        tensor, diagram.links, legs=diagram.legs, orthogonal=p["orthogonal"], rng=rng
    )


def score(p: Parameters, factors: Factors, data: Input, answer: Any) -> Scores:
    seen = np.ones(data.tensor.shape, bool) if data.mask is None else data.mask
    fitted, clean, values = (
        answers.as_dense(answer, seen.shape),
        factors["clean"],
        data.tensor[seen].astype(float),
    )
    error, noise = relative_error(fitted[seen], values), relative_error(clean[seen], values)
    at_floor = error <= max(answers.NOISE_FLOOR * noise, answers.EXACT)
    success = answers.verdict(answer, at_floor)
    ranks = getattr(answers.model_of(answer), "ranks", None)
    is_trusted = success and "undetermined" not in getattr(answer, "caveats", ())
    is_wrong = relative_error(fitted, clean) > max(WRONG_IN_GAPS * noise, EXACT_IN_GAPS)
    return {
        "error": error,
        "success": success,
        "noise_true": noise,
        "at_floor": at_floor,
        "false_success": success and error > max(FALSE_SUCCESS * noise, NEARLY_EXACT),
        "false_alarm": at_floor and not success,
        "wrong_in_gaps": None if data.mask is None else is_trusted and is_wrong,
        "ranks_right": None if ranks is None else list(ranks) == p["ranks"],
        "ranks_found": ranks,
        "message": getattr(answer, "message", None),
        **answers.caveat_scores(answer),
    }


def _has_gaps(p: Parameters) -> bool:
    return bool(p["observed"] < 1 or not p["repeated"])


PROBLEM = Problem(
    parameters={
        "model": {"type": "string", "enum": ["train", "odeco", "tree", "ring"], "default": "train"},
        "source": {"type": "string", "enum": list(inputs.SOURCES), "default": "planted"},
        "n": COUNT,
        "ranks": COUNTS,
        "orthogonal": planted.ORTHOGONAL,
        "sigma": SIGMA,
        "noise_model": NOISE_MODEL,
        "samples": {**COUNT, "default": None, "optional": True},
        "spread": planted.SPREAD,
        "dtype": planted.DTYPE,
        "repeated": {"type": "boolean", "default": True, "optional": True},
        "observed": {
            "type": "number",
            "exclusiveMinimum": 0,
            "maximum": 1,
            "default": 1.0,
            "optional": True,
        },
    },
    methods={"robust": "robust"},
    scores={
        "noise_true": float,
        "at_floor": bool,
        "false_success": bool,
        "false_alarm": bool,
        "wrong_in_gaps": bool,
        "ranks_right": bool,
        "ranks_found": str,
        **answers.CAVEAT_SCORES,
    },
    check=check,
    cost=cost,
    generate=generate,
    build=build,
    solve=solve,
    score=score,
    data=("experiments/data/*.npz",),
)
