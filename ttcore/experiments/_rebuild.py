"""From a row of trials.csv back to the instance that its method saw."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from ttcore.experiments.cells import Cell
from ttcore.experiments.problem import Factors, Parameters, get_problem

if TYPE_CHECKING:
    from ttcore._linalg import Generator


class Instance(NamedTuple):
    """One trial's input, and the truth behind it.

    Attributes
    ----------
    data : object
        The input that the method was given: an array, for most problems.
    rng : numpy.random.Generator
        The method's generator, in the state in which the method received it.
    factors : dict of str to ndarray
        The planted factors that the input was built from.
    parameters : dict
        The problem's parameters, with defaults filled in.
    """

    data: Any
    rng: "Generator"
    factors: Factors
    parameters: Parameters


def rebuild(row: Mapping[str, Any], *, problem: str | None = None, seed: int = 2020) -> Instance:
    """Rebuild the instance behind a row of ``trials.csv``.

    Call it in the run's working directory. If the row names a Python file, that file is run, as it
    is when a config names it.

    Parameters
    ----------
    row : pandas.Series or dict
        The row, with its ``trial`` and ``cell`` columns. A *cell* is a problem, a choice of its
        parameters and a seed.
    problem : str, optional
        The problem's name or file, for a table with no ``cell`` column. The parameters then come
        from their own columns: read such a table with ``dtype=str``, so that none is rounded.
    seed : int, default 2020
        The run's seed, for a table with no ``cell`` column.

    Returns
    -------
    Instance
        A named tuple of the method's input ``data``, its generator ``rng``, the planted ``factors``
        and the problem's ``parameters``.

    Raises
    ------
    ValueError
        If the row has no ``cell`` column and ``problem`` is not given.

    Examples
    --------
    >>> row = {"cell": '["dodd", {"m": 3, "n": 2, "d": 4, "exact": true}, 2020]', "trial": 7}
    >>> rebuild(row).data.shape
    (3, 2)
    """
    from ttcore.experiments.running.trials import build, draw

    if "cell" in row:
        cell = Cell(*json.loads(row["cell"]))
    elif problem is None:
        raise ValueError("this row has no `cell` column: pass problem= and the run's seed=")
    else:
        cell = Cell(problem, _parameters(row, problem), seed)
    trial = int(row["trial"])
    factors = draw(cell, trial)
    return Instance(
        build(cell, trial, factors), cell.rng(trial, "solver"), factors, cell.completed()
    )


def _parameters(row: Mapping[str, Any], name: str) -> Parameters:
    """The parameters that identify a cell, parsed from the row's non-empty columns."""
    from ttcore.experiments.config.schema import read

    problem = get_problem(name)
    texts = {key: str(row[key]) for key in problem.parameters if key in row}
    stated = {key: text for key, text in texts.items() if text not in ("", "nan", "<NA>")}
    return problem.essential(
        {k: read(text, problem.parameters[k], k) for k, text in stated.items()}
    )
