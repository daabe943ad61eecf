"""What a kind of problem provides. Each module of `problems/` defines one, as `PROBLEM`."""

import importlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, TypeAlias

from ttcore._linalg import Array, Generator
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


@dataclass(frozen=True)
class Problem:
    """Generate an instance, solve it, and score the answer.

    Attributes
    ----------
    parameters : a JSON schema for each. One without a `default` is required, and one marked
        `optional` stays out of seeds and tables while it has its default.
    methods : for each method, the subpackage of `ttcore` that solves it, if any
    scores : the columns that `score` adds to `error` and `success`. A summary holds the
        geometric mean of a float, the count of a bool and the median of an int.
    check : raises ValueError for parameters that do not go together
    generate : the planted factors, with the same shapes in every trial
    build : the solver's input, from those factors and a generator for the noise
    solve : the timed call, which must not look at the planted factors
    score : compares the answer with the factors and with the input
    data : patterns for the package's files that `generate` reads
    """

    parameters: Mapping[str, Mapping[str, Any]]
    methods: Mapping[str, str | None]
    scores: Mapping[str, type]
    check: Callable[[Parameters, str], None]
    cost: Callable[[Parameters], Cost]
    generate: Callable[[Parameters, Generator], Factors]
    build: Callable[[Parameters, Factors, Generator], Any]
    solve: Callable[[Parameters, Any, str, Generator], Any]
    score: Callable[[Parameters, Factors, Any, Any], Scores]
    data: tuple[str, ...] = ()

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
    problem: Problem = importlib.import_module(f"ttcore.experiments.problems.{name}").PROBLEM
    return problem
