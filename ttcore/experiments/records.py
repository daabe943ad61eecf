"""Whether a step's outputs are up to date, judged by their content and by the results folder alone.

Snakemake judges by modification times and by its notes in `.snakemake/`. A copy or a clone loses
both. So each step that succeeds leaves a record in `_records/`: a hash of its recipe (its options
and its code), and of every file that it read or wrote. It is up to date while that record holds.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ttcore._files import write_text
from ttcore.experiments.cells import stable_hash
from ttcore.experiments.locations import content_digest


@dataclass(frozen=True)
class Step:
    """The work of one job that runs no trials, such as making a table or a figure.

    Attributes
    ----------
    name : str
        Unique among a config's steps.
    stage : str
        The case of `__main__.py` that does the work.
    options : dict
        Everything that the stage is told. It must be serialisable as JSON.
    code : str
        A digest of the source that the stage runs.
    inputs, outputs : list of str
        The files that it reads and writes, relative to the results folder so that this can move.
    """

    name: str
    stage: str
    options: dict[str, Any]
    code: str
    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)

    def record(self, inputs: Iterable[str], outputs: Iterable[str]) -> str:
        """The record's text, given the digests of the files."""
        content = {
            "recipe": stable_hash([self.stage, self.options, self.code]),
            "inputs": list(inputs),
            "outputs": dict(zip(self.outputs, outputs, strict=True)),
        }
        return json.dumps(content, indent=1) + "\n"

    def record_path(self, results: Path) -> Path:
        return results / "_records" / f"{self.name}.json"


def digests(results: Path, names: Iterable[str]) -> list[str]:
    return [content_digest(results / name) for name in names]


def write_record(step: Step, results: Path, inputs: list[str]) -> None:
    """Record a step that has succeeded. `inputs` are its inputs' digests from before it ran."""
    step.record_path(results).parent.mkdir(exist_ok=True)
    write_text(step.record_path(results), step.record(inputs, digests(results, step.outputs)))


def record_holds(step: Step, results: Path) -> bool:
    """Whether the step's options, code, inputs and outputs are all as its record says."""
    path = step.record_path(results)
    if not path.exists():
        return False
    expected = step.record(digests(results, step.inputs), digests(results, step.outputs))
    return path.read_text(errors="replace") == expected
