"""What an experiment is made of: cells with their seeds, and the methods that run on them."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ttcore._linalg import Generator
from ttcore.experiments.problem import Cost, Parameters, Problem, get_problem

PROCESS_MB = 500
"""Python and its libraries, in the worker and in the Snakemake processes of a cluster job."""


def stable_hash(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]


def flat(value: Any) -> Any:
    """A value as it stands in a table: the list [2, 3] is 2-3."""
    return "-".join(map(str, value)) if isinstance(value, list | tuple) else value


@dataclass(frozen=True)
class Cell:
    """One setting of a problem's parameters. Experiments that hold the same cell share its work."""

    problem: str
    parameters: Parameters
    seed: int

    @property
    def kind(self) -> Problem:
        return get_problem(self.problem)

    @cached_property
    def key(self) -> str:
        return stable_hash([self.seed, self.problem, self.parameters])

    @cached_property
    def cost(self) -> Cost:
        return self.kind.cost(self.completed())

    @property
    def memory_mb(self) -> int:
        return PROCESS_MB + self.cost.memory_bytes // 10**6

    def completed(self) -> Parameters:
        return self.kind.complete(self.parameters)

    def rng(self, trial: int, purpose: str) -> Generator:
        """A stream that depends on nothing but the seed, the parameters, the trial and its use."""
        return np.random.default_rng(int(stable_hash([self.key, trial, purpose]), 16))

    def to_json(self) -> str:
        return json.dumps([self.problem, self.parameters, self.seed], sort_keys=True)

    def __str__(self) -> str:
        stated = (f"{k} = {flat(v)}" for k, v in self.parameters.items() if v is not None)
        return f"{self.problem} ({', '.join(stated)})"


@dataclass(frozen=True)
class Method:
    """A way to solve a problem, under the name that it has in tables."""

    name: str

    @cached_property
    def key(self) -> str:
        return stable_hash(self.name)[:12]

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Series:
    """One method's trials on one cell."""

    cell: Cell
    method: Method

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> "Series":
        return cls(Cell(**fields["cell"]), Method(**fields["method"]))

    def __str__(self) -> str:
        return f"{self.method} on {self.cell}"


@dataclass(frozen=True)
class Experiment:
    """All that an experiment's result files depend on, but for the code."""

    problem: str
    methods: list[Method]
    grid: list[Parameters]
    trials: int
    seed: int

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> "Experiment":
        fields = fields | {"methods": [Method(**each) for each in fields["methods"]]}
        return cls(**fields)

    @cached_property
    def cells(self) -> list[Cell]:
        return [Cell(self.problem, parameters, self.seed) for parameters in self.grid]

    @property
    def method_names(self) -> list[str]:
        return list(dict.fromkeys(method.name for method in self.methods))

    @property
    def size(self) -> int:
        """The number of rows in trials.csv."""
        return len(self.grid) * len(self.methods) * self.trials

    def series(self) -> Iterator[Series]:
        """In the order of the table's rows."""
        return (Series(cell, method) for cell in self.cells for method in self.methods)
