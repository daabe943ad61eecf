"""An experiment as cells and batches of trials: their seeds, files and resources."""

import hashlib
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ttcore._linalg import Generator
from ttcore.experiments.locations import source_digest
from ttcore.experiments.problem import Cost, Parameters, get_problem

PROCESS_MB = 500
LARGEST_BATCH = 10_000

_INSTANCE_SOURCES = ("_linalg.py", "experiments/cells.py", "experiments/running/trials.py")
_LIBRARY_SOURCES = (
    "_api.py",
    "_applications.py",
    "_checks.py",
    "_results.py",
    "_trains.py",
    "_tt.py",
)


def stable_hash(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]


@dataclass(frozen=True)
class Cell:
    """One setting of a problem's parameters. Experiments that hold the same cell share its work."""

    problem: str
    parameters: Parameters
    seed: int

    @cached_property
    def key(self) -> str:
        return stable_hash([self.seed, self.problem, self.parameters])

    @cached_property
    def cost(self) -> Cost:
        problem = get_problem(self.problem)
        return problem.cost(problem.complete(self.parameters))

    @property
    def memory_mb(self) -> int:
        return PROCESS_MB + self.cost.memory_bytes // 10**6

    def minutes(self, trials: int) -> int:
        return 1 + math.ceil(3 * trials * self.cost.seconds / 60)

    def rng(self, trial: int, purpose: str) -> Generator:
        """A stream that depends on nothing but the seed, the parameters, the trial and its use."""
        return np.random.default_rng(int(stable_hash([self.key, trial, purpose]), 16))

    def to_json(self) -> str:
        return json.dumps([self.problem, self.parameters, self.seed], sort_keys=True)

    def generator_digest(self) -> str:
        own = f"experiments/problems/{self.problem}.py"
        shared = "experiments/problems/_*.py"
        return source_digest(*_INSTANCE_SOURCES, own, shared, *get_problem(self.problem).data)

    def solver_digest(self, method: str) -> str:
        package = get_problem(self.problem).methods[method]
        own = [f"{package}/*.py"] if package else []
        return self.generator_digest() + source_digest(*_LIBRARY_SOURCES, *own)


@dataclass(frozen=True)
class Experiment:
    """All that an experiment's numbers depend on, and how its trials are cut into jobs."""

    problem: str
    methods: list[str]
    grid: list[Parameters]
    trials: int
    seed: int
    batch_seconds: float
    batch_size: int | None

    @cached_property
    def cells(self) -> list[Cell]:
        return [Cell(self.problem, parameters, self.seed) for parameters in self.grid]

    def batches(self, cell: Cell) -> list[range]:
        """The size does not depend on `trials`, so raising that reuses every full batch."""
        fitting = int(self.batch_seconds / cell.cost.seconds)
        size = self.batch_size or min(max(fitting, 1), LARGEST_BATCH)
        return [range(i, min(i + size, self.trials)) for i in range(0, self.trials, size)]

    def files(self, work: str) -> Iterator[tuple[str, Cell, str, range]]:
        """Each solve job's output under the folder `work`, in the order of the table's rows."""
        for cell in self.cells:
            for method in self.methods:
                for trials in self.batches(cell):
                    name = f"{trials.start}-{trials.stop}.{method}.trials"
                    yield f"{work}/{cell.key}/{name}", cell, method, trials
