"""The aggregate stage: from the store to trials.csv and summary.csv, a part at a time."""

import logging
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from ttcore._files import atomic
from ttcore.experiments.analysis.summary import summarise, write_csv
from ttcore.experiments.cells import Experiment, Series, flat
from ttcore.experiments.problem import Scores, get_problem
from ttcore.experiments.running.store import WINDOW, Record, Store, windows

LOG = logging.getLogger("ttcore.pipeline")

PARTIAL = "partial"
"""The folder, inside an experiment's, for its tables so far."""

Reader: TypeAlias = Callable[[Series, range], Mapping[int, Record]]

_DTYPES: dict[type, Any] = {float: "float64", int: "Int64", bool: "boolean", str: "object"}


def aggregate(experiment: Experiment, codes: Mapping[str, str], folder: Path) -> None:
    """`codes` holds each method's fingerprint, and `folder` is the experiment's."""
    store = Store(folder.parent)

    def read(series: Series, trials: range) -> dict[int, Record]:
        records = store.read(series, trials, codes[series.method.key], keep=False)
        if len(records) < len(trials):  # they were kept, or the code was edited during the run
            records = store.read(series, trials, codes[series.method.key], keep=True)
        if len(records) < len(trials):
            sys.exit(f"Trials of {series} are missing from {store.root}: run snakemake again.")
        return records

    rows = write_results(experiment, read, folder)
    shutil.rmtree(folder / PARTIAL, ignore_errors=True)
    LOG.info("%s: %d trials of %d cells", folder.name, rows, len(experiment.grid))


def write_results(experiment: Experiment, read: Reader, folder: Path) -> int:
    """Return the number of rows. Only the numbers of one long series are in memory at once."""
    scores = get_problem(experiment.problem).scores
    unused = ["trial", "code", *(name for name, kind in scores.items() if kind is str)]
    summaries, held, count = [], [], 0
    with atomic(folder / "trials.csv") as stream:
        for frame, ends_series in _frames(experiment, read):
            frame.to_csv(stream, index=False, header=not count, lineterminator="\n")
            held.append(frame.drop(columns=unused))
            count += len(frame)
            if ends_series:
                summaries.append(summarise(pd.concat(held, ignore_index=True), scores))
                held = []
    write_csv(folder / "summary.csv", pd.concat(summaries))
    return count


def _frames(experiment: Experiment, read: Reader) -> Iterator[tuple[pd.DataFrame, bool]]:
    """The rows of trials.csv, a few thousand at a time, and whether those end a series."""
    problem = get_problem(experiment.problem)
    stated = {key for parameters in experiment.grid for key in parameters}
    shown = [key for key in problem.parameters if key in stated]
    types = {"status": str, "success": bool, "error": float, "seconds": float, **problem.scores}
    types = {"trial": int, **types, "message": str, "code": str}

    def frame(rows: list[Scores]) -> pd.DataFrame:
        columns = {key: [row.get(key) for row in rows] for key in (*shown, "method", *types)}
        typed = {key: _DTYPES[kind] for key, kind in types.items()}
        return pd.DataFrame(columns, dtype=object).astype(typed)

    rows: list[Scores] = []
    for series in experiment.series():
        fixed = {key: flat(value) for key, value in series.cell.completed().items()}
        fixed["method"] = series.method.name
        for window in windows(experiment.trials):
            for trial, record in sorted(read(series, window).items()):
                rows.append(record.row() | fixed | {"trial": trial, "code": record.code})
            if len(rows) >= WINDOW:
                yield frame(rows), window.stop == experiment.trials
                rows = []
    yield frame(rows), True
