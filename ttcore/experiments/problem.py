"""The interface between the pipeline and a kind of problem.

A built-in problem's module, or a user's file, defines ``PROBLEM``, an instance of `Problem`.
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
    """A generous estimate of what one trial needs, which sizes batches and cluster requests.

    Attributes
    ----------
    memory_bytes : int
        The trial's peak memory, in bytes.
    seconds : float
        The trial's running time.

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
    """A kind of experiment: how to generate an instance, solve it, and score the answer.

    A *cell* is one choice of the problem's parameters, which its functions receive as the dict
    ``p``. Each trial of a cell runs these steps, of which only ``solve`` is timed::

        factors = generate(p, rng)
        data = build(p, factors, rng)
        answer = solve(p, data, method, rng)
        scores = score(p, factors, data, answer)

    Every field has a default but ``score``, and ``solve`` if there are ``methods``.

    Attributes
    ----------
    parameters : mapping of str to dict
        A JSON schema for each parameter. One without a ``default`` is required. One marked
        ``optional`` stays out of seeds and tables while it has its default.
    methods : mapping of str to str or None
        The names that ``solve`` knows, each with the subpackage of ``ttcore`` that it uses, or
        None. A list of names will do too. A problem whose methods are all defined in the config
        needs neither this nor ``solve``.
    scores : mapping of str to type
        The name and type of each column that ``score`` adds to ``error`` and ``success``. A summary
        holds the geometric mean of a float, the count of a bool and the median of an int.
    check : callable
        ``check(p, method)`` raises ``ValueError`` for parameters that do not go together.
    cost : callable
        ``cost(p)`` returns one trial's `Cost`: by default 100 MB and a tenth of a second.
    generate : callable
        ``generate(p, rng)`` returns the planted factors as a dict of arrays, with the same shapes
        in every trial. By default there are none.
    build : callable
        ``build(p, factors, rng)`` returns the solver's input, and draws any noise from ``rng``. By
        default the input is the only factor, or else the dict of them.
    solve : callable
        ``solve(p, data, method, rng)`` returns the answer, and must not look at the planted
        factors. Further keyword arguments receive a method's ``given`` parameters and its
        ``options``.
    score : callable
        ``score(p, factors, data, answer)`` returns a dict of ``error``, ``success`` and the columns
        in ``scores``.
    data : tuple of str
        Glob patterns for the files that ``generate`` reads, relative to the problem's folder.
    check_options : callable or None
        ``check_options(p, method, options)`` raises ``ValueError`` for options that the method does
        not take. By default an option is refused if ``solve`` does not name it.
    content : callable or None
        ``content(p)`` returns a hash of whatever else a cell's instances depend on, such as a file
        that a parameter names.

    Raises
    ------
    TypeError
        If ``score`` or a needed ``solve`` is missing, or ``scores`` is not a mapping.

    Examples
    --------
    >>> import numpy as np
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
            raise TypeError("a Problem needs `score`, and `solve` if it has `methods`")
        if not isinstance(self.scores, Mapping):
            raise TypeError('`scores` maps each name to its type, as in {"gain": float}')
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
            Every parameter in this problem's order, and then any others that are stated, which are
            those of a user's ``draw`` function.
        """
        return {key: spec.get("default") for key, spec in self.parameters.items()} | stated

    def essential(self, stated: Parameters) -> Parameters:
        """Select the parameters that identify a cell, and so decide its seeds.

        Parameters
        ----------
        stated : dict
            The parameters that a config states.

        Returns
        -------
        dict
            Every parameter, except the ``optional`` ones that have their defaults. So adding an
            optional parameter to a problem changes no existing seed.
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
