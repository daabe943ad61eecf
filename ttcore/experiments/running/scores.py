"""A trial's scores, in the form that the store and trials.csv keep."""

import logging
import math
from collections.abc import Mapping
from functools import cache
from typing import Any

from ttcore.experiments.cells import COLUMNS, Series
from ttcore.experiments.problem import Problem, Scores
from ttcore.experiments.problems._answers import to_numpy
from ttcore.experiments.spelling import flat

LOG = logging.getLogger("ttcore.pipeline")


def declared_scores(scores: Scores, problem: Problem) -> Scores:
    """Convert each score to its declared type, so that no row can stop the aggregation."""
    if not isinstance(scores, Mapping) or "error" not in scores:
        raise TypeError("a problem's `score` must return a dict with `error` in it")
    if not math.isfinite(scores["error"]):
        raise FloatingPointError(
            "the answer is not finite, or the `error` computed from it is not finite"
        )
    kinds: dict[str, Any] = {"success": bool, "error": float, "message": str, **problem.scores}
    for name in scores.keys() - kinds.keys():
        warn_once(f"The score {name!r} is left out, since the problem's `scores` does not list it.")
    found = {name: scores[name] for name in kinds if scores.get(name) is not None}
    row = {name: kinds[name](flat(value)) for name, value in found.items()}
    return {name: as_text(value) if kinds[name] is str else value for name, value in row.items()}


def has_own_scores(result: Any) -> bool:
    """Whether a method returned its answer together with a dict."""
    return type(result) is tuple and len(result) == 2 and isinstance(result[1], Mapping)


def own_scores(reported: Mapping[Any, Any], series: Series) -> Scores:
    """Check the numbers that a method reports about itself, and return them as scores.

    None may take the name of an existing column, so that a method cannot overwrite its verdict.
    """
    problem, scores = series.cell.kind, {}
    judged = problem.scores.keys() - {"iterations"}  # only the method can count those
    taken = {*COLUMNS, *series.cell.completed(), *series.method.swept, *judged}
    for name, value in reported.items():
        if not isinstance(name, str) or not name[:1].isalpha() or name in taken:
            raise ValueError(
                f"rename the method's score {name!r}: a score's name must start with a letter, "
                "and must not be a column that the results already have"
            )
        number = _as_number(value)
        if number is not None:
            kind = problem.scores.get(name, type(number))
            scores[as_text(name)] = kind(number)
        elif value is not None:
            warn_once(
                f"The method's score {name!r} is left out, since it is not a single real number."
            )
    return scores


def _as_number(value: object) -> bool | int | float | None:
    """A real scalar of any array library as a Python number, or None for anything else."""
    try:
        array = to_numpy(value)
    except (TypeError, ValueError):
        return None
    return array.item() if array.ndim == 0 and array.dtype.kind in "biuf" else None


def as_text(words: str) -> str:
    """Escape what a CSV file would not give back unchanged: carriage returns and surrogates."""
    return words.replace("\r", "\\r").encode(errors="backslashreplace").decode()


@cache
def warn_once(message: str) -> None:
    LOG.warning("%s", message)
