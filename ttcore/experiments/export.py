"""The target `instances`: what the methods are given, and what was planted, as files.

docs/reference/formats.md describes the layout. Every cell gets the same first trials, as many as
fit.
"""

import csv
import io
import logging
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ttcore._files import atomic, write_text
from ttcore._linalg import Array
from ttcore._memory import describe_bytes
from ttcore.experiments.cells import Cell, Experiment
from ttcore.experiments.running.trials import build, draw
from ttcore.experiments.spelling import as_written, guarded

LOG = logging.getLogger("ttcore.pipeline")

_CELL_FILE = re.compile(r"[0-9a-f]{20}\.npz")
"""The name of a cell's file, which is its `Cell.key`."""


def instance_files(experiment: Experiment) -> list[str]:
    """The names of the exported files: the index, and then one for each cell."""
    return ["index.csv", *(f"{cell.key}.npz" for cell in experiment.cells)]


def export_instances(experiment: Experiment, limit_mb: int, folder: Path) -> None:
    """Write each cell's instances to an .npz file, within `limit_mb` in all, and an index."""
    name = folder.parent.name
    index, *files = instance_files(experiment)
    trials = _trials_that_fit(experiment, limit_mb, name)
    if trials < experiment.trials:
        LOG.warning(
            "%s: only the first %d of each cell's %d instances fit in instances_mb = %d. Raise "
            "instances_mb to export more.",
            name,
            trials,
            experiment.trials,
            limit_mb,
        )
    for path in folder.iterdir():
        if _CELL_FILE.fullmatch(path.name) and path.name not in files:
            path.unlink()  # the config no longer has this cell
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["file", "trials", *experiment.parameter_names, "cell"])
    for cell, file in zip(experiment.cells, files, strict=True):
        with atomic(folder / file) as stream:
            np.savez(stream, **_stack_trials(cell, trials))
        values = (
            guarded(as_written(cell.completed().get(key))) for key in experiment.parameter_names
        )
        writer.writerow([file, trials, *values, cell.to_json()])
    write_text(folder / index, text.getvalue())


def _trials_that_fit(experiment: Experiment, limit_mb: int, name: str) -> int:
    """How many trials of every cell fit in `limit_mb`. Exits if not even one does."""
    size = 0
    for cell in experiment.cells:
        size += sum(array.nbytes for array in _trial_arrays(cell, 0).values())
        if size > limit_mb * 10**6:
            sys.exit(
                f"One instance of each cell of {name} takes at least {describe_bytes(size)}, and "
                f"instances_mb is {limit_mb}. Raise instances_mb, or leave {name} out of the key "
                "`run`."
            )
    return min(experiment.trials, limit_mb * 10**6 // max(size, 1))


def _stack_trials(cell: Cell, trials: int) -> dict[str, Any]:
    """The arrays of a cell's first trials, each stacked along a new first axis."""
    first = _trial_arrays(cell, 0)
    stacks = {name: np.empty((trials, *a.shape), a.dtype) for name, a in first.items()}
    for trial in range(trials):
        arrays = _trial_arrays(cell, trial) if trial else first
        if _layout(arrays) != _layout(first):
            sys.exit(
                f"The instances of {cell} differ in shape or type from trial to trial, so they "
                "cannot be exported as one stacked array."
            )
        for name, array in arrays.items():
            stacks[name][trial] = array
    return stacks


def _layout(arrays: dict[str, Array]) -> dict[str, tuple[tuple[int, ...], np.dtype]]:
    return {name: (array.shape, array.dtype) for name, array in arrays.items()}


def _trial_arrays(cell: Cell, trial: int) -> dict[str, Array]:
    """One trial's input and planted factors, under names that start with data or planted."""
    factors = draw(cell, trial)
    arrays = _named_arrays(build(cell, trial, factors), "data") | _named_arrays(factors, "planted")
    for name, array in arrays.items():
        if array.dtype.hasobject:
            sys.exit(
                f"{name} of {cell} cannot be exported, since it is not an array of numbers and "
                "ttcore does not pickle objects."
            )
    return arrays


def _named_arrays(value: Any, name: str) -> dict[str, Array]:
    """Flatten nested dicts, tuples and lists into arrays with names such as data_0."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    elif isinstance(value, list | tuple) and not all(map(np.isscalar, value)):
        value = dict(enumerate(value))
    if not isinstance(value, Mapping):
        return {} if value is None else {name: np.asarray(value)}
    parts = (_named_arrays(part, f"{name}_{key}") for key, part in value.items())
    return {key: array for part in parts for key, array in part.items()}
