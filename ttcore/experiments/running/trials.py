"""One trial: build the instance, time the method, and score its answer."""

import copy
import inspect
import random
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ttcore._results import DecompositionError
from ttcore.experiments import user_code
from ttcore.experiments.cells import Cell, Series
from ttcore.experiments.problem import Factors, Scores
from ttcore.experiments.running.iterates import Iterates, wait_for
from ttcore.experiments.running.scores import as_text, declared_scores, has_own_scores, own_scores


class Outcome(NamedTuple):
    """A trial's row, with the method's answer, or the exception behind the status `error`.

    `imported` tells whether the timed call loaded a module.
    """

    row: Scores
    answer: Any = None
    exception: BaseException | None = None
    imported: bool = False


def draw(cell: Cell, trial: int) -> Factors:
    """Draw a trial's planted factors."""
    return cell.kind.generate(cell.completed(), cell.rng(trial, "factors"))


def build(cell: Cell, trial: int, factors: Factors) -> Any:
    """Build the method's input from the planted factors, with the trial's noise."""
    if cell.kind.content and cell.kind.content(cell.completed()) != cell.content:
        raise ValueError(f"the file of {cell} has changed since this trial was planned")
    return cell.kind.build(cell.completed(), factors, cell.rng(trial, "noise"))


def run_trial(
    series: Series,
    trial: int,
    factors: Factors | None = None,
    on_call: Callable[[bool], None] = lambda is_running: None,
    on_pause: Callable[[float], None] = lambda seconds: None,
) -> Outcome:
    """Run one trial. An exception becomes the row's status and message.

    Parameters
    ----------
    series : Series
        The cell and the method.
    trial : int
        The trial's number, which selects its seeds.
    factors : dict of str to ndarray, optional
        The planted factors. By default they are drawn here, from the same seed.
    on_call : callable, optional
        Called with True when the timed call begins, and with False when it ends.
    on_pause : callable, optional
        Called with the seconds for which the clock stopped while an iterate was scored.
    """
    cell, problem = series.cell, series.cell.kind
    row: Scores = {"status": "ok", "success": False}
    answer, exception, imported = None, None, False
    try:
        factors = draw(cell, trial) if factors is None else factors
        instance = build(cell, trial, factors)
        score = partial(problem.score, cell.completed(), factors, instance)
        iterates = Iterates(score, problem.scores, on_pause)
        solve = _prepare_call(series, trial, instance, iterates)
        module_count = len(sys.modules)
        on_call(True)
        iterates.start_clock()
        try:
            answer = solve()
            wait_for(answer)
        finally:
            row["seconds"] = iterates.seconds()
            imported = len(sys.modules) > module_count
            on_call(False)
        answer, scores = _score_result(answer, score, series)
        row |= scores | iterates.column(row | scores)
    except DecompositionError as error:
        row |= {"status": "no_answer", "message": as_text(str(error))}
    except (Exception, SystemExit) as error:
        row |= {"status": "error", "message": as_text(f"{type(error).__name__}: {error}")}
        exception = error
    return Outcome(row, answer, exception, imported)


def _score_result(
    result: Any, score: Callable[[Any], Scores], series: Series
) -> tuple[Any, Scores]:
    """Split a method's result into its answer and its scores, including those it reports."""
    problem = series.cell.kind
    if not has_own_scores(result):
        return result, declared_scores(score(result), problem)
    if user_code.is_file(series.cell.problem):  # its `score` may be written for the whole pair
        with suppress(Exception):
            return result, declared_scores(score(result), problem)
    answer, reported = result
    return answer, declared_scores(score(answer), problem) | own_scores(reported, series)


def _prepare_call(
    series: Series, trial: int, instance: Any, iterates: Iterates
) -> Callable[[], Any]:
    """Bind the method to its arguments, and return the call to time.

    The user's code gets copies, so that it can change nothing for other trials, and the global
    random generators are seeded for it.
    """
    cell, method = series.cell, series.method
    p, options, rng = cell.completed(), method.options, cell.rng(trial, "solver")
    function = user_code.load_function(method.call) if method.call else None
    if series.is_own:
        p, options, instance = copy.deepcopy((p, options, instance))
        seed = int(cell.rng(trial, "global").integers(2**32))
        np.random.seed(seed)  # noqa: NPY002  for libraries that take no generator
        random.seed(seed)
        if torch := sys.modules.get("torch"):
            torch.manual_seed(seed)
    given = {name: p.get(name) for name in method.given}
    if "callback" in _parameter_names(function or cell.kind.solve):
        given = {"callback": iterates.callback} | given
    if function:
        return partial(function, instance, rng=rng, **given | options)
    # A parameter that `solve` has no keyword for is one that it reads from the cell anyway.
    given = {name: given[name] for name in _parameter_names(cell.kind.solve)[4:] if name in given}
    return partial(cell.kind.solve, p, instance, method.base, rng, **given | options)


@cache
def _parameter_names(function: Callable[..., Any]) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except ValueError:  # a compiled function may have no signature
        return []
