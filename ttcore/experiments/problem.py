"""What a kind of problem provides. A module of `problems/`, or a user's file, defines `PROBLEM`."""

import importlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple, TypeAlias

from ttcore._linalg import Array, Generator
from ttcore.experiments import user_code
from ttcore.experiments.locations import PACKAGE

Parameters: TypeAlias = dict[str, Any]
Factors: TypeAlias = dict[str, Array]
Scores: TypeAlias = dict[str, Any]

COUNT = {"type": "integer", "minimum": 1}
COUNTS = {"type": "array", "items": COUNT, "minItems": 1}
SIGMA = {"type": "number", "minimum": 0, "default": 0.0}


class Cost(NamedTuple):
    """A generous guess at one trial's needs. It sizes batches and cluster requests."""

    memory_bytes: int
    seconds: float


def _hand_over(p: Parameters, factors: Factors, rng: Generator) -> Any:
    return next(iter(factors.values())) if len(factors) == 1 else factors


def _unstated(*arguments: Any) -> Any:
    raise NotImplementedError


@dataclass(frozen=True)
class Problem:
    """Generate an instance, solve it, and score the answer.

    Attributes
    ----------
    parameters : a JSON schema for each. One without a `default` is required, and one marked
        `optional` stays out of seeds and tables while it has its default.
    methods : the names that `solve` knows, each with the subpackage of `ttcore` that it uses,
        or None. A problem for methods defined in the config needs neither this nor `solve`.
    scores : the name and type of each column that `score` adds to `error` and `success`. A summary
        holds the geometric mean of a float, the count of a bool and the median of an int.
    check : raises ValueError for parameters that do not go together
    cost : 100 MB and a tenth of a second by default
    generate : the planted factors, with the same shapes in every trial
    build : the solver's input, from those factors and a generator for the noise. By default it
        is the only factor, or else the dict of them.
    solve : the timed call, which must not look at the planted factors. Keywords after its four
        arguments receive a method's `given` parameters and its `options`.
    score : compares the answer with the factors and with the input
    data : patterns for the files that `generate` reads, from the problem's folder
    check_options : raises ValueError for options that a method does not take. By default those
        are the ones that `solve` does not name.
    content : a hash of whatever else a cell's instances depend on, such as a file that it names
    """

    parameters: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    methods: Mapping[str, str | None] = field(default_factory=dict)
    scores: Mapping[str, type] = field(default_factory=dict)
    check: Callable[[Parameters, str], None] = lambda p, method: None
    cost: Callable[[Parameters], Cost] = lambda p: Cost(10**8, 0.1)
    generate: Callable[[Parameters, Generator], Factors] = lambda p, rng: {}
    build: Callable[[Parameters, Factors, Generator], Any] = _hand_over
    solve: Callable[..., Any] = _unstated
    score: Callable[[Parameters, Factors, Any, Any], Scores] = _unstated
    data: tuple[str, ...] = ()
    check_options: Callable[[Parameters, str, Mapping[str, Any]], Any] | None = None
    content: Callable[[Parameters], str] | None = None

    def __post_init__(self) -> None:
        if self.score is _unstated or (self.methods and self.solve is _unstated):
            raise TypeError("a Problem needs `score`, and `solve` if it has `methods`")
        if not isinstance(self.scores, Mapping):
            raise TypeError('`scores` maps each name to its type, as in {"gain": float}')
        if not isinstance(self.methods, Mapping):  # a list of names
            object.__setattr__(self, "methods", dict.fromkeys(self.methods))

    def complete(self, stated: Parameters) -> Parameters:
        """Every parameter, in this problem's order, with defaults filled in."""
        return {key: stated.get(key, spec.get("default")) for key, spec in self.parameters.items()}

    def essential(self, stated: Parameters) -> Parameters:
        """The parameters that identify a cell, so that a later optional one moves no seed."""
        return {
            key: value
            for key, value in self.complete(stated).items()
            if not (
                self.parameters[key].get("optional") and value == self.parameters[key]["default"]
            )
        }


def problem_names() -> list[str]:
    modules = pkgutil.iter_modules([str(PACKAGE / "experiments" / "problems")])
    return [module.name for module in modules if not module.name.startswith("_")]


@cache
def get_problem(name: str) -> Problem:
    """A built-in problem's name, or the path of a user's file. Raises ValueError for a bad file."""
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
