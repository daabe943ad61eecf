"""The parameters that control a planted train, and the call of a user's own `draw` function."""

import copy
import inspect
from typing import Any, TypeVar

import numpy as np

from ttcore._factored import Factored
from ttcore._linalg import Generator
from ttcore._random import check_controls
from ttcore.experiments.problem import Parameters
from ttcore.experiments.user_code import load_function

COHERENCE = {
    "type": "number",
    "minimum": 0,
    "exclusiveMaximum": 1,
    "default": None,
    "optional": True,
}
DRAW = {"type": "string", "default": None, "optional": True, "function": True}

T = TypeVar("T", bound=Factored)


def check_drawing(p: Parameters) -> None:
    """Refuse a `coherence` that our own generator cannot plant. A user's may read it otherwise."""
    if not p["draw"]:
        check_controls(p["orthogonal"], p["spread"], p["coherence"])


def own_train(p: Parameters, rng: Generator, kind: type[T], **expected: Any) -> T:
    """The train that the cell's `draw` returns, which must be a `kind` with these attributes.

    The methods, the statistical limit and the scores all read the cell, so the train must be as the
    cell describes it.
    """
    reference, function = p["draw"], load_function(p["draw"])
    np.random.seed(rng.spawn(1)[0].integers(2**32))  # noqa: NPY002  for code that takes no `rng`
    train = function(**_arguments(inspect.signature(function), copy.deepcopy(p) | {"rng": rng}))
    if not isinstance(train, kind):
        raise TypeError(f"{reference} returned {type(train).__name__}, not ttcore.{kind.__name__}")
    for name, wanted in expected.items():
        found = getattr(train, name)
        if np.asarray(found).tolist() != np.asarray(wanted).tolist():
            raise ValueError(
                f"{reference} returned a train with {name} = {found}, but the cell needs {wanted}"
            )
    if any(map(np.iscomplexobj, [*train.weights, *train.factors])):
        raise ValueError(f"{reference} returned a complex train, but it must be real")
    if not 0 < train.norm() < np.inf:
        raise ValueError(f"{reference} returned a train whose tensor is zero or not finite")
    return train


def _arguments(signature: inspect.Signature, values: Parameters) -> Parameters:
    """The values that a function names. Its own default stands in for a value of None."""
    parameters = signature.parameters.values()
    if any(each.kind is each.VAR_KEYWORD for each in parameters):
        names = set(values)
    else:
        names = set(signature.parameters)
    names -= {e.name for e in parameters if e.default is not e.empty and values.get(e.name) is None}
    return {name: value for name, value in values.items() if name in names}
