"""The generate and solve stages, for one batch of one cell's trials."""

import io
import json
import math
import time
from typing import Any

import numpy as np

from ttcore import DecompositionError
from ttcore.experiments.cells import Cell
from ttcore.experiments.problem import Factors, Scores, get_problem
from ttcore.experiments.running.store import read_sealed, write_sealed

WARM_UP_SECONDS = 2.0


def generate(cell: Cell, trials: range, output: str) -> None:
    """Store each trial's factors. The noise is drawn again from its seed when it is needed."""
    problem = get_problem(cell.problem)
    parameters = problem.complete(cell.parameters)
    drawn = [problem.generate(parameters, cell.rng(trial, "factors")) for trial in trials]
    stacked: dict[str, Any] = {key: np.stack([each[key] for each in drawn]) for key in drawn[0]}
    np.savez(buffer := io.BytesIO(), **stacked)
    write_sealed(output, _label(cell, trials), buffer.getvalue())


def solve(cell: Cell, trials: range, method: str, instances: str, output: str) -> None:
    stacked = dict(np.load(io.BytesIO(read_sealed(instances, _label(cell, trials)))))
    rows = []
    for index, trial in enumerate(trials):
        factors = {key: values[index] for key, values in stacked.items()}
        row = run_trial(cell, trial, method, factors)
        if index == 0 and row.get("seconds", 0) < WARM_UP_SECONDS:
            row = run_trial(cell, trial, method, factors)  # the first time included the imports
        rows.append(row)
    write_sealed(output, _label(cell, trials, method), json.dumps(rows).encode())


def read_rows(path: str, cell: Cell, method: str, trials: range) -> list[Scores]:
    rows: list[Scores] = json.loads(read_sealed(path, _label(cell, trials, method)))
    return rows


def run_trial(cell: Cell, trial: int, method: str, factors: Factors) -> Scores:
    """One row, whatever happens: its status is `ok`, `no_answer` or `error`."""
    problem = get_problem(cell.problem)
    parameters = problem.complete(cell.parameters)
    row: Scores = {"trial": trial, "status": "ok", "success": False}
    try:
        instance = problem.build(parameters, factors, cell.rng(trial, "noise"))
        rng, start = cell.rng(trial, "solver"), time.perf_counter()
        try:
            answer = problem.solve(parameters, instance, method, rng)
        finally:
            row["seconds"] = time.perf_counter() - start
        scores = problem.score(parameters, factors, instance, answer)
        if not math.isfinite(scores["error"]):
            raise FloatingPointError("the answer is not finite")
    except DecompositionError as error:
        return row | {"status": "no_answer", "message": str(error)}
    except Exception as error:
        return row | {"status": "error", "message": f"{type(error).__name__}: {error}"}
    return row | scores


def _label(cell: Cell, trials: range, method: str = "") -> str:
    return f"{cell.key} {trials.start} {trials.stop} {method}"
