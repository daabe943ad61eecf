"""From a row of trials.csv back to the instance that its method saw."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from ttcore.experiments.cells import Cell
from ttcore.experiments.problem import Factors, Parameters, get_problem

if TYPE_CHECKING:
    from ttcore._linalg import Generator


class Instance(NamedTuple):
    """One trial's input, with the true factors and the parameters that it was generated from.

    Attributes
    ----------
    data : object
        The input that the method was given: an array, for most problems.
    rng : numpy.random.Generator
        The method's random generator, in the state in which the method received it.
    factors : dict of str to ndarray
        The planted (true) factors that the input was built from.
    parameters : dict
        The problem's parameters, with defaults filled in.
    """

    data: Any
    rng: "Generator"
    factors: Factors
    parameters: Parameters


def rebuild(row: Mapping[str, Any], *, problem: str | None = None, seed: int = 2020) -> Instance:
    """Rebuild the input that a method was given in one trial, from its row of ``trials.csv``.

    A run does not keep its random inputs. This function generates one again from the same seeds, so
    that you can inspect it or repeat the trial in Python.

    Call it from the directory in which the experiment was run, since the row may name files by
    relative paths. If the row names a Python file, such as your own problem, that file is imported,
    and so its code is executed.

    Parameters
    ----------
    row : pandas.Series or dict
        A row of ``trials.csv``. Its ``trial`` column holds the trial's number, and its ``cell``
        column holds the problem, the values of its parameters and the config's seed, as JSON.
    problem : str, optional
        The problem's name, or the path of its Python file. It is needed only if the row has no
        ``cell`` column, and is ignored otherwise. The parameters are then read from their own
        columns, so read the table with ``pandas.read_csv(path, dtype=str)`` to avoid rounding them.
    seed : int, default 2020
        The ``seed`` in the run's config. Like ``problem``, it is used only if the row has no
        ``cell`` column.

    Returns
    -------
    Instance
        A named tuple with four fields. ``data`` is the method's input, and ``rng`` is the random
        generator that the method received, in the same state. ``factors`` is a dict of the true
        arrays that the input was built from, and ``parameters`` a dict of the problem's parameters.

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
        raise ValueError(
            "this row has no `cell` column, so pass problem= and seed= with the values that the "
            "run's config had"
        )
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
