"""Defining a kind of problem on which the pipeline can compare methods.

To add a problem, write a Python file that defines ``PROBLEM``, an instance of `Problem`, and name
that file as an experiment's ``problem`` in the config. The built-in problems are defined likewise.
"""

import importlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from ttcore.experiments import user_code
from ttcore.experiments.locations import PACKAGE

if TYPE_CHECKING:  # the process that only watches a worker needs no NumPy
    from ttcore._linalg import Array, Generator

Parameters: TypeAlias = dict[str, Any]
"""A cell's parameters by name, called ``p`` throughout."""

Factors: TypeAlias = dict[str, "Array"]
"""The planted arrays by name."""

Scores: TypeAlias = dict[str, Any]
"""A trial's scores by column name."""

# JSON schemas of common parameters: a positive integer, a list of them, and a relative noise level.
COUNT = {"type": "integer", "minimum": 1}
COUNTS = {"type": "array", "items": COUNT, "minItems": 1}
SIGMA = {"type": "number", "minimum": 0, "default": 0.0}


class Cost(NamedTuple):
    """An estimate of the memory and time that one trial needs, as `Problem.cost` returns it.

    The pipeline uses the estimate to group trials into jobs, and to request memory and time from a
    cluster. Err on the high side, since a cluster may kill a job that exceeds its request.

    Attributes
    ----------
    memory_bytes : int
        The trial's peak memory, in bytes. The pipeline adds 500 MB for Python and its libraries,
        and refuses the config if the sum exceeds its ``memory_limit_mb``.
    seconds : float
        The trial's running time, in seconds. Unless the config sets ``trial_seconds``, a trial is
        stopped after ten times this estimate or ten minutes, whichever is longer.

    Examples
    --------
    >>> Cost(memory_bytes=10**9, seconds=30.0)
    Cost(memory_bytes=1000000000, seconds=30.0)
    """

    memory_bytes: int
    seconds: float


def _factors_as_input(p: Parameters, factors: Factors, rng: "Generator") -> Any:
    """The default `build`: the only factor, or else the dict of them."""
    return next(iter(factors.values())) if len(factors) == 1 else factors


def _not_provided(*arguments: Any) -> Any:
    """The placeholder for a `solve` or `score` that a problem does not define."""
    raise NotImplementedError


@dataclass(frozen=True)
class Problem:
    """A kind of problem: how to generate a random instance, solve it, and score the answer.

    To use your own problem, assign a `Problem` to the name ``PROBLEM`` in a Python file, and name
    that file in a config. If the example below is saved as ``my_problem.py``, then
    ``ttcore reproduce --configfile FILE`` runs it with this config::

        experiments:
          inverses: {problem: my_problem.py, methods: [lapack], grid: {n: [10, 20]}}

    Each point of the grid, such as n = 10, is called a *cell*. The problem's functions receive the
    cell's parameters as the dict ``p``, with the defaults filled in. A *trial* runs one method on
    one random instance of a cell, in four steps, of which only ``solve`` is timed::

        factors = generate(p, rng)                  # the ground truth
        data = build(p, factors, rng)               # the method's input
        answer = solve(p, data, method, rng)
        scores = score(p, factors, data, answer)    # columns of trials.csv

    Each ``rng`` is a separate `numpy.random.Generator`, seeded by the cell and the trial's number.
    Draw all random numbers from it, so that every method gets the same instances.

    ``score`` is always required, and ``solve`` is required if ``methods`` is not empty. Every other
    field has a default.

    Attributes
    ----------
    parameters : mapping of str to dict
        The parameters that a config can set, each with a JSON schema that its values must satisfy,
        such as ``{"type": "integer", "minimum": 1}``. A config must set every parameter whose
        schema has no ``"default"``. A schema with a default may also have ``"optional": True``.
        The parameter is then left out of the seeds and tables while it has its default, so that
        adding it to an existing problem does not change the instances.
    methods : list of str, or mapping of str to str or None
        The names of the methods that ``solve`` implements. A mapping also gives, for each name, the
        subpackage of ``ttcore`` that holds the method's code, or None. Editing that subpackage then
        reruns the trials of only the methods that name it. A config can add further methods with
        ``call: file.py:function``, which are called as ``function(data, rng=rng)``. If all the
        methods are of that kind, leave out both ``methods`` and ``solve``.
    scores : mapping of str to type
        The name and type of each value that ``score`` returns besides ``error`` and ``success``,
        such as ``{"gain": float}``. The type is float, int, bool or str. Over a cell's trials,
        ``summary.csv`` gives the geometric mean of a float, the median of an int, and the number of
        trials in which a bool is true. A str appears only in ``trials.csv``.
    check : callable
        ``check(p, method)`` is called for each cell and method before any trial runs. It should
        raise ``ValueError`` if the parameters do not suit each other or the method, and the user
        then sees its message as a config error. By default nothing is checked.
    cost : callable
        ``cost(p)`` returns a `Cost`, which estimates one trial's memory and time. The default is
        100 MB and a tenth of a second. Define it if your trials need much more.
    generate : callable
        ``generate(p, rng)`` returns the *planted factors*: the ground truth from which the input is
        built, as a dict of arrays. Their shapes must be the same in every trial of a cell. By
        default the dict is empty.
    build : callable
        ``build(p, factors, rng)`` returns the method's input, and is the place to add noise. By
        default the input is the one array in ``factors``, or the whole dict if it has any other
        number of entries.
    solve : callable
        ``solve(p, data, method, rng)`` runs the method whose name is ``method``, and returns its
        answer in any form that ``score`` accepts. It may take further keyword arguments. If the
        config defines a method with ``base: NAME``, they receive that method's ``options``, and the
        parameters that it lists under ``given``. An exception is recorded as a failed trial, and
        does not stop the run.
    score : callable
        ``score(p, factors, data, answer)`` returns a dict. It must hold ``error``, a finite number.
        It should also hold ``success``, a bool that is false if left out, and the values that are
        declared in ``scores``.
    data : tuple of str
        Glob patterns for the data files that the problem reads, relative to the folder of its
        Python file. If one of those files changes, the problem's trials run again.
    check_options : callable or None
        ``check_options(p, method, options)`` should raise ``ValueError`` if the config gives a
        method ``options`` that it does not take. By default an option is refused unless ``solve``
        accepts it as a keyword argument.
    content : callable or None
        ``content(p)`` returns a string that identifies anything else that a cell's instances depend
        on, such as a hash of a file that a parameter names. If the string changes, the cell gets
        new seeds, and its trials run again.

    Raises
    ------
    TypeError
        If ``score`` is missing, if ``methods`` is given without ``solve``, or if ``scores`` is not
        a mapping.

    Examples
    --------
    This problem inverts a random matrix, and has one method:

    >>> import numpy as np
    >>> from ttcore.experiments.problem import Problem
    >>> def score(p, factors, matrix, inverse):
    ...     error = np.linalg.norm(matrix @ inverse - np.eye(p["n"]))
    ...     return {"error": error, "success": error < 1e-10}
    >>> PROBLEM = Problem(
    ...     parameters={"n": {"type": "integer", "minimum": 1, "default": 10}},
    ...     methods={"lapack": None},
    ...     generate=lambda p, rng: {"matrix": rng.normal(size=(p["n"], p["n"]))},
    ...     solve=lambda p, matrix, method, rng: np.linalg.inv(matrix),
    ...     score=score,
    ... )
    >>> PROBLEM.complete({})
    {'n': 10}
    """

    parameters: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    methods: Mapping[str, str | None] = field(default_factory=dict)
    scores: Mapping[str, type] = field(default_factory=dict)
    check: Callable[[Parameters, str], None] = lambda p, method: None
    cost: Callable[[Parameters], Cost] = lambda p: Cost(10**8, 0.1)
    generate: Callable[[Parameters, "Generator"], Factors] = lambda p, rng: {}
    build: Callable[[Parameters, Factors, "Generator"], Any] = _factors_as_input
    solve: Callable[..., Any] = _not_provided
    score: Callable[[Parameters, Factors, Any, Any], Scores] = _not_provided
    data: tuple[str, ...] = ()
    check_options: Callable[[Parameters, str, Mapping[str, Any]], Any] | None = None
    content: Callable[[Parameters], str] | None = None

    def __post_init__(self) -> None:
        if self.score is _not_provided or (self.methods and self.solve is _not_provided):
            raise TypeError(
                "a Problem needs a `score` function, and also a `solve` function if it lists "
                "`methods`"
            )
        if not isinstance(self.scores, Mapping):
            raise TypeError(
                '`scores` must be a dict from each score\'s name to its type, as in {"gain": float}'
            )
        if not isinstance(self.methods, Mapping):  # a list of names
            object.__setattr__(self, "methods", dict.fromkeys(self.methods))

    def complete(self, stated: Parameters) -> Parameters:
        """Fill in the defaults of a cell's parameters.

        Parameters
        ----------
        stated : dict
            The parameters that a config states.

        Returns
        -------
        dict
            All of the problem's parameters, in the order of ``parameters``. They are followed by
            any other entries of ``stated``, such as the arguments of a user's ``draw`` function.
        """
        return {key: spec.get("default") for key, spec in self.parameters.items()} | stated

    def essential(self, stated: Parameters) -> Parameters:
        """Select the parameters that identify a cell, from which its seeds are computed.

        Parameters
        ----------
        stated : dict
            The parameters that a config states.

        Returns
        -------
        dict
            Every parameter, except those that are marked ``optional`` and have their default value.
            Leaving those out means that adding an optional parameter changes no existing seed.
        """
        optional = {
            k: spec["default"] for k, spec in self.parameters.items() if spec.get("optional")
        }
        return {
            key: value
            for key, value in self.complete(stated).items()
            if key not in optional or value != optional[key]
        }


def problem_names() -> list[str]:
    """The names of the built-in problems."""
    modules = pkgutil.iter_modules([str(PACKAGE / "experiments" / "problems")])
    return [module.name for module in modules if not module.name.startswith("_")]


@cache
def get_problem(name: str) -> Problem:
    """Load a problem by its built-in name or its file's path. Raises ValueError for a bad file."""
    if not user_code.is_file(name):
        problem: Problem = importlib.import_module(f"ttcore.experiments.problems.{name}").PROBLEM
        return problem
    found = getattr(user_code.load_module(name), "PROBLEM", None)
    if not isinstance(found, Problem):
        raise ValueError(f"{name} must define PROBLEM, a ttcore.experiments.problem.Problem")
    folder = user_code.folder_of(name)
    steps: dict[str, Any] = {
        step: user_code.in_folder(getattr(found, step), folder)
        for step in ("generate", "build", "solve", "score")
    }
    return replace(found, **steps)
