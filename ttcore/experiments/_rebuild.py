"""From a row of trials.csv back to the instance that its method saw."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from ttcore._linalg import Generator
from ttcore.experiments.cells import Cell
from ttcore.experiments.problem import Factors, Parameters, get_problem
from ttcore.experiments.running.trials import build, draw


class Instance(NamedTuple):
    """What a method was given (`data` and `rng`), and what was planted."""

    data: Any
    rng: Generator
    factors: Factors
    parameters: Parameters


def rebuild(row: Mapping[str, Any], *, problem: str | None = None, seed: int = 2020) -> Instance:
    """The instance behind a row of trials.csv, given as a pandas Series or a dict.

    Call it in the run's working directory. Like the config, a row that names a Python file runs
    it. `problem` and `seed` are for a table that has no `cell` column.

    Examples
    --------
    >>> row = {"cell": '["dodd", {"m": 3, "n": 2, "d": 4, "exact": true}, 2020]', "trial": 7}
    >>> rebuild(row).data.shape
    (3, 2)
    """
    if "cell" in row:
        cell = Cell(*json.loads(row["cell"]))
    elif problem is None:
        raise ValueError("this row has no `cell` column: pass problem= and the run's seed=")
    else:
        cell = Cell(problem, _parameters(row, problem), seed)
    factors = draw(cell, trial := int(row["trial"]))
    return Instance(
        build(cell, trial, factors), cell.rng(trial, "solver"), factors, cell.completed()
    )


def _parameters(row: Mapping[str, Any], name: str) -> Parameters:
    from ttcore.experiments.config.schema import read

    problem = get_problem(name)
    texts = {key: str(row[key]) for key in problem.parameters if key in row}
    stated = {key: text for key, text in texts.items() if text not in ("", "nan", "<NA>")}
    return problem.essential(
        {k: read(text, problem.parameters[k], k) for k, text in stated.items()}
    )
