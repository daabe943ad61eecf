"""Reading whatever a method returned, and giving it every score that it allows."""

from typing import Any

import numpy as np

import ttcore
from ttcore._compare import why_incomparable
from ttcore._inputs.arrays import TTInput, read_tensor
from ttcore._linalg import Array, relative_error
from ttcore._results import dodd_error
from ttcore._tt import Cores, relative_distance
from ttcore.experiments.problem import Scores

EXACT = 1e-10
"""A relative error this small counts as rounding."""

NOISE_FLOOR = 1.05
"""The planted tensor has an error of σ. A fit within this factor of it has found the optimum."""

CAVEAT_SCORES: dict[str, type] = {"undetermined": bool, "noise_unconfirmed": bool}

TRAIN_SCORES: dict[str, type] = {
    "error_clean": float,
    "vector_error": float,
    "weight_error": float,
    "at_floor": bool,
    "ranks_right": bool,
    "ranks_found": str,
    **CAVEAT_SCORES,
}

EXPECTED_ANSWER = "a ttcore result or train, an object with to_tensor(), or a dense array"


def model_of(answer: Any) -> Any:
    """The train of a `TrainFit`, or any other answer as it is."""
    return answer.train if isinstance(answer, ttcore.TrainFit) else answer


def to_numpy(array: Any) -> Array:
    """Convert any library's array. PyTorch's is first detached and moved to the CPU."""
    return np.asarray(array.detach().cpu() if hasattr(array, "detach") else array)


def as_dense(answer: Any, shape: tuple[int, ...]) -> Array:
    """The answer as a real array of this shape. Raises TypeError if it is no such tensor."""
    model = model_of(answer)
    if isinstance(model, ttcore.DODD):
        model = model.to_matrix()
    elif hasattr(model, "to_tensor"):
        model = model.to_tensor()
    found = "None" if answer is None else f"a {type(answer).__name__}"
    try:
        array = to_numpy(model)
    except ValueError:  # such as a tuple of factors
        array = np.asarray(None)
    if array.dtype.kind in "biufc":
        if array.shape == shape and array.dtype.kind != "c":
            return array.astype(float, copy=False)
        found += f" of {array.dtype} with shape {array.shape}"
    raise TypeError(
        f"the method returned {found}; expected {EXPECTED_ANSWER}, real and of shape {shape}"
    )


def verdict(answer: Any, otherwise: bool) -> bool:
    """The answer's own `success`, or `otherwise` if it has none."""
    return bool(getattr(answer, "success", otherwise))


def caveat_scores(answer: Any) -> Scores:
    """Whether a fit has each caveat. Only the robust method tests for them, so others have none."""
    if not isinstance(answer, ttcore.TrainFit):
        return {}
    if answer.orthogonal is None and not isinstance(answer.train, ttcore.SymmetricNetwork):
        return {}
    return {name: name in answer.caveats for name in CAVEAT_SCORES}


def factor_scores(truth: Any, answer: Any) -> Scores:
    """An answer's ranks and the errors of its factors, if it is a train like the planted one."""
    model = model_of(answer)
    if why_incomparable(truth, model):
        return {}
    errors = ttcore.compare(truth, model)
    return {
        "vector_error": errors.vector_error,
        "weight_error": errors.weight_error,
        "ranks_right": model.ranks == truth.ranks,
        "ranks_found": model.ranks,
    }


def train_scores(truth: Any, answer: Any, tensor: Array) -> Scores:
    """Score an answer against the noisy `tensor` and the planted train `truth`."""
    dense, clean = as_dense(answer, tensor.shape), truth.to_tensor()
    error = relative_error(dense, tensor)
    at_floor = error <= max(EXACT, NOISE_FLOOR * relative_error(tensor, clean))
    scores: Scores = {
        "error": error,
        "error_clean": relative_error(dense, clean),
        "at_floor": at_floor,
    }
    scores |= factor_scores(truth, answer)
    return scores | caveat_scores(answer) | {"success": verdict(answer, at_floor)}


def fit_scores(answer: Any, data: Array) -> Scores:
    """Score an answer against the input alone. A DODD's error is recomputed from its factors."""
    error = relative_error(as_dense(answer, data.shape), data)
    if isinstance(answer, ttcore.DODD):
        error = dodd_error(data, answer.left, answer.q, answer.right)
    return {"error": error, "success": verdict(answer, error < EXACT), **caveat_scores(answer)}


def core_scores(answer: Any, cores: Cores) -> Scores:
    """Score an answer against an input of cores. An answer that has cores is never made dense."""
    model, data = model_of(answer), read_tensor(cores)
    assert isinstance(data, TTInput)
    if isinstance(model, ttcore.SymmetricTrain | ttcore.OdecoTrain):
        found = model._cores()
    elif type(model).__name__ == "TTTensor":
        found = list(map(to_numpy, model.factors))
    else:
        found = []
    if tuple(core.shape[1] for core in found) == data.shape:
        error = relative_distance(found, data.cores, data.log_norm)
    else:
        error = relative_error(as_dense(answer, data.shape), data.dense())
    return {"error": error, "success": verdict(answer, error < EXACT), **caveat_scores(answer)}
