"""One trial: build the instance, time the method, and score its answer."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ttcore import DecompositionError
from ttcore.experiments.cells import Cell, Series, flat
from ttcore.experiments.problem import Factors, Problem, Scores


class Outcome(NamedTuple):
    """A trial's row, with the exception behind the status `error`."""

    row: Scores
    exception: BaseException | None = None


def draw(cell: Cell, trial: int) -> Factors:
    return cell.kind.generate(cell.completed(), cell.rng(trial, "factors"))


def run_trial(
    series: Series, trial: int, factors: Factors | None, now: Callable[[], float]
) -> Outcome:
    """A row whatever is raised. Without `factors`, they are drawn here from the same seed."""
    cell, problem = series.cell, series.cell.kind
    parameters = cell.completed()
    row: Scores = {"status": "ok", "success": False}
    try:
        factors = draw(cell, trial) if factors is None else factors
        instance = problem.build(parameters, factors, cell.rng(trial, "noise"))
        rng, start = cell.rng(trial, "solver"), now()
        try:
            answer = problem.solve(parameters, instance, series.method.name, rng)
        finally:
            row["seconds"] = now() - start
        scores = _plain(problem.score(parameters, factors, instance, answer), problem)
    except DecompositionError as error:
        return Outcome(row | {"status": "no_answer", "message": str(error)})
    except (Exception, SystemExit) as error:
        message = f"{type(error).__name__}: {error}"
        return Outcome(row | {"status": "error", "message": message}, error)
    return Outcome(row | scores)


def _plain(scores: Scores, problem: Problem) -> Scores:
    """Each declared score as its declared type, so that no row can stop the aggregation."""
    if not math.isfinite(scores["error"]):
        raise FloatingPointError("the answer is not finite")
    kinds: dict[str, Any] = {"success": bool, "error": float, "message": str, **problem.scores}
    found = {name: scores[name] for name in kinds if scores.get(name) is not None}
    return {name: kinds[name](flat(value)) for name, value in found.items()}
