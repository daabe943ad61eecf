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
from ttcore.experiments.problem import Scores
from ttcore.experiments.running.fits import fit_path
from ttcore.experiments.running.store import WINDOW, Record, Store, windows

LOG = logging.getLogger("ttcore.pipeline")

PARTIAL = "partial"
"""The folder, inside an experiment's, for its tables so far."""

Reader: TypeAlias = Callable[[Series, range], Mapping[int, Record]]

_DTYPES: dict[type, Any] = {float: "float64", int: "Int64", bool: "boolean", str: "object"}


def aggregate(experiment: Experiment, codes: Mapping[str, str], folder: Path) -> None:
    """`codes` holds the fingerprint for each `code_key`, and `folder` is the experiment's."""
    store = Store(folder.parent)

    def read(series: Series, trials: range) -> dict[int, Record]:
        records = store.read(series, trials, codes[series.code_key], keep=False)
        if len(records) < len(trials):  # they were kept, or the code was edited during the run
            records = store.read(series, trials, codes[series.code_key], keep=True)
        if len(records) < len(trials):
            sys.exit(f"Trials of {series} are missing from {store.root}: run snakemake again.")
        return records

    rows = write_results(experiment, read, folder.parent, folder)
    shutil.rmtree(folder / PARTIAL, ignore_errors=True)
    LOG.info("%s: %d trials of %d cells", folder.name, rows, len(experiment.grid))


def write_results(experiment: Experiment, read: Reader, output: Path, folder: Path) -> int:
    """Return the number of rows. Only the numbers of one long series are in memory at once."""
    scores = experiment.scores
    unused = ["trial", "code", "cell", *(name for name, kind in scores.items() if kind is str)]
    summaries, held, count = [], [], 0
    with atomic(folder / "trials.csv") as stream:
        for frame, ends_series in _frames(experiment, read, output):
            frame.to_csv(stream, index=False, header=not count, lineterminator="\n")
            held.append(frame.drop(columns=unused))
            count += len(frame)
            if ends_series:
                summaries.append(summarise(pd.concat(held, ignore_index=True), scores))
                held = []
    write_csv(folder / "summary.csv", pd.concat(summaries))
    return count


def _frames(
    experiment: Experiment, read: Reader, output: Path
) -> Iterator[tuple[pd.DataFrame, bool]]:
    """The rows of trials.csv, a few thousand at a time, and whether those end a series."""
    shown = [*experiment.parameter_names, *experiment.option_names, "method"]
    types = {"trial": int, "status": str, "success": bool, "error": float, "seconds": float}
    types |= {**experiment.scores, "message": str, "code": str, "cell": str}
    types |= {"fit": str} if experiment.keep_fits else {}

    def frame(rows: list[Scores]) -> pd.DataFrame:
        columns = {key: [row.get(key) for row in rows] for key in (*shown, *types)}
        typed = {key: _DTYPES[kind] for key, kind in types.items()}
        result = pd.DataFrame(columns, dtype=object).astype(typed)
        return result.assign(solved=_solved(result, experiment)) if experiment.solved else result

    rows: list[Scores] = []
    for series in experiment.series():
        stated = series.cell.completed() | series.method.setting
        fixed = {key: flat(value) for key, value in stated.items()}
        fixed |= {"method": series.method.name, "cell": series.cell.to_json()}
        for window in windows(experiment.trials):
            for trial, record in sorted(read(series, window).items()):
                rows.append(record.row() | fixed | {"trial": trial, "code": record.code})
                if rows[-1].get("_fit"):
                    rows[-1]["fit"] = str(fit_path(output, series, record.code, trial))
            if len(rows) >= WINDOW:
                yield frame(rows), window.stop == experiment.trials
                rows = []
    yield frame(rows), True


def _solved(trials: pd.DataFrame, experiment: Experiment) -> "pd.Series[bool]":
    """Each named score is at most its bound, or has the stated truth. A missing one is neither."""
    met = trials["status"] == "ok"
    for name, bound in experiment.solved.items():
        holds = trials[name] == bound if isinstance(bound, bool) else trials[name] <= bound
        met &= holds.fillna(False).astype(bool)
    return met
