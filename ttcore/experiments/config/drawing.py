"""Checking the keys `draw`, with the parameters that it adds, and `same_factors`."""

import inspect
from dataclasses import replace
from typing import Any

from ttcore.experiments.cells import COLUMNS
from ttcore.experiments.config.schema import is_null, unknown
from ttcore.experiments.problem import Parameters, Problem
from ttcore.experiments.signatures import signature_of
from ttcore.experiments.stated.values import ConfigError
from ttcore.experiments.user_code import is_file

OWN_PARAMETER = {"default": None, "optional": True, "own": True}
"""The schema of a parameter that only a user's `draw` names. It is read as a method's option is."""

CONTROLS = ("spread", "coherence")
"""These shape our own planted factors. With a `draw` that does not name them, they do nothing."""

SIZES = ("n", "m", "d", "rank", "ranks", "shape", "bond", "length", "states")
"""These set the sizes of the built-in problems' factors."""


def with_own_parameters(problem: Problem, entry: dict[str, Any], place: str) -> Problem:
    """The problem, with the further parameters that the experiment states for its `draw`."""
    if not problem.parameters.get("draw", {}).get("function"):
        return problem
    parts = [*entry.get("cases", []), entry.get("grid", {})]
    signatures = []
    for value in (part.get("draw") for part in parts):
        references = value if isinstance(value, list) else [value]
        signatures += [_signature(str(each), place) for each in references if not is_null(each)]
    if not signatures:
        return problem
    stated = dict.fromkeys(key for part in parts for key in part if key not in problem.parameters)
    for key in stated:
        if not any(_takes(signature, key) for signature in signatures):
            named = [name for signature in signatures for name in signature.parameters]
            known = dict.fromkeys(name for name in [*problem.parameters, *named] if name != "rng")
            raise ConfigError(place, unknown("parameter", key, known))
        if key in (*COLUMNS, *problem.scores, "rng"):
            raise ConfigError(
                place,
                f"rename the parameter {key}: that name is reserved for a column of the results "
                "or for the random generator",
            )
    return replace(
        problem, parameters={**problem.parameters, **dict.fromkeys(stated, OWN_PARAMETER)}
    )


def for_its_draw(cell: Parameters, problem: Problem, place: str) -> Parameters:
    """A cell's parameters, checked against its `draw`, and without those of other functions.

    In a grid with several functions, a cell so keeps only the parameters that change it.
    """
    if not problem.parameters.get("draw", {}).get("function"):
        return cell
    reference = cell.get("draw")
    signature = _signature(reference, place) if reference else inspect.Signature()
    for key in CONTROLS:
        if reference and key in cell and not _takes(signature, key):
            raise ConfigError(
                place,
                f"{key} has no effect, since {reference} does not take it: remove {key}, or add "
                "it to that function's arguments",
            )
    for name, parameter in signature.parameters.items():
        is_variable = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        is_ours = name not in CONTROLS and "own" not in problem.parameters.get(name, OWN_PARAMETER)
        is_known = is_ours or name in (*cell, "rng")
        if parameter.default is parameter.empty and not (is_variable or is_known):
            raise ConfigError(place, f"the parameter {name} is missing, and {reference} needs it")
    own = [key for key in cell if "own" in problem.parameters[key]]
    return {key: value for key, value in cell.items() if key not in own or _takes(signature, key)}


def read_same_factors(entry: dict[str, Any], problem: Problem, place: str) -> list[str]:
    """The parameters in `same_factors`, sorted so that their order changes no seed."""
    names, place = sorted(set(entry.get("same_factors", []))), f"{place}.same_factors"
    for name in names:
        if name not in problem.parameters:
            raise ConfigError(place, unknown("parameter", name, problem.parameters))
        is_ours = not is_file(entry["problem"]) and "own" not in problem.parameters[name]
        if is_ours and name in SIZES:
            raise ConfigError(
                place,
                f"{name} sets the size of the planted factors, so cells that differ in it cannot "
                "share them: remove it from same_factors",
            )
    return names


def _signature(reference: str, place: str) -> inspect.Signature:
    try:
        signature = signature_of(reference.strip())
    except ValueError as error:
        raise ConfigError(f"{place}, draw", str(error)) from None
    kinds = [each.kind for each in signature.parameters.values()] if signature else []
    if signature is None or inspect.Parameter.POSITIONAL_ONLY in kinds:
        raise ConfigError(
            f"{place}, draw", f"{reference} must take its parameters by name, as keyword arguments"
        )
    return signature


def _takes(signature: inspect.Signature, key: str) -> bool:
    kinds = [each.kind for each in signature.parameters.values()]
    return key in signature.parameters or inspect.Parameter.VAR_KEYWORD in kinds
