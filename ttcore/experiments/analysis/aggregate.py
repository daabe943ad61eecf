"""The aggregate stage: from the store to trials.csv and summary.csv, a part at a time."""

import json
import logging
import shutil
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from ttcore._files import atomic
from ttcore.experiments.analysis.contests import contest_columns
from ttcore.experiments.analysis.failures import Causes
from ttcore.experiments.analysis.provenance import Provenance
from ttcore.experiments.analysis.summary import csv_text, summarise, write_csv
from ttcore.experiments.cells import COLUMNS, Experiment, Series
from ttcore.experiments.locations import content_digest
from ttcore.experiments.problem import Scores
from ttcore.experiments.running import iterates
from ttcore.experiments.running.fits import fit_path
from ttcore.experiments.running.reruns import finish_rerun
from ttcore.experiments.running.store import FAILURES, WINDOW, Record, Store, windows
from ttcore.experiments.spelling import flat

LOG = logging.getLogger("ttcore.pipeline")

PARTIAL = "partial"
"""The subfolder of an experiment that holds the tables of an unfinished run."""

Reader: TypeAlias = Callable[[Series, range], Mapping[int, Record]]
"""A function that returns the finished records among a series' trials, by trial number."""


_DTYPES: dict[type, Any] = {float: "float64", int: "Int64", bool: "boolean", str: "object"}


def aggregate(experiment: Experiment, codes: Mapping[str, str], keep: bool, folder: Path) -> None:
    """Write an experiment's result files into its `folder`. Exit if the store lacks a trial.

    `codes` maps each series' `code_key` to the current fingerprint of its code. With `keep`, trials
    that older code made are accepted too.
    """
    store = Store(folder.parent)

    def read(series: Series, trials: range) -> dict[int, Record]:
        records = store.read(series, trials, codes[series.code_key], keep=keep)
        if len(records) < len(trials):
            others = store.read(series, trials, codes[series.code_key], keep=True).values()
            loaded = sorted({path for each in others if each.is_old for path in each.origin.loaded})
            hints = (
                f" The method also loaded {path}: check that this file is the same here as on the "
                "machine that ran the trials."
                for path in loaded[:3]
            )
            sys.exit(
                f"{folder.name} has no new table, because some of its trials are missing. Either "
                f"the code or the files of {series.method.name} changed during the run, or trials "
                f"were lost from {store.root}. Run the same command again.{''.join(hints)}"
            )
        return records

    rows = write_results(experiment, read, folder.parent, folder)
    store.note_table(content_digest(folder / "trials.csv"))
    finish_rerun(store, folder.name)
    shutil.rmtree(folder / PARTIAL, ignore_errors=True)
    LOG.info("%s: %d trials of %d cells", folder.name, rows, len(experiment.grid))


def write_results(experiment: Experiment, read: Reader, output: Path, folder: Path) -> int:
    """Write trials.csv, summary.csv, failures.csv and provenance.json, and count the trials.

    The trials are read in batches and summarised as soon as a cell is complete, so a long
    experiment is never in memory all at once.
    """
    scores = experiment.scores | _own_scores(experiment, read)
    causes, provenance = Causes(), Provenance()

    def read_and_note(series: Series, trials: range) -> dict[int, Record]:
        records = dict(sorted(read(series, trials).items()))
        for record in records.values():
            provenance.add(series.method.name, record)
            if record.status in FAILURES:
                causes.add(series, record.status, record.row().get("message", ""))
        return records

    unused = ["code", "cell", "made_by", *(n for n in scores if scores[n] is str)]
    summaries, held, count = [], [], 0
    with atomic(folder / "trials.csv") as stream:
        for frame, ends_cell in _trial_frames(experiment, scores, read_and_note, output):
            # `old_code` is left out since it changes with the current code, not with the trial.
            written = frame.drop(columns=["_series", "old_code"])
            stream.write(csv_text(written, header=not count).encode())
            held.append(frame.drop(columns=unused))
            count += len(frame)
            if ends_cell:
                summaries.append(
                    _summarise_cells(pd.concat(held, ignore_index=True), experiment, scores)
                )
                held = []
    write_csv(folder / "summary.csv", pd.concat(summaries))
    causes.write(folder / "failures.csv")
    provenance.write(folder / "provenance.json")
    return count


def _summarise_cells(
    trials: pd.DataFrame, experiment: Experiment, scores: Mapping[str, type]
) -> pd.DataFrame:
    """The rows of summary.csv for the cells in `trials`, each of which must be complete."""
    summary = summarise(trials, scores)
    if not (experiment.versus or experiment.is_tuned):
        return summary
    return pd.concat([summary, contest_columns(trials, experiment, scores)], axis=1)


def _own_scores(experiment: Experiment, read: Reader) -> dict[str, type]:
    """The type of each score that the user's methods report beyond the problem's."""
    known = {*COLUMNS, *experiment.scores, "_fit"}
    kinds, has_answered = defaultdict[str, set[type]](set), dict[str, bool]()
    for series in experiment.series():
        if not series.is_own:
            continue
        has_answered.setdefault(series.method.name, False)
        for window in windows(experiment.trials):
            for record in read(series, window).values():
                has_answered[series.method.name] |= record.status == "ok"
                for name, value in record.row().items():
                    if name not in known:
                        kinds[name].add(_score_type(value))
    for name in kinds.keys() & set(experiment.option_names):
        sys.exit(
            f"One method reports a score {name!r}, and another has an option of that name in its "
            "`grid`. They would share a column, so rename one of them."
        )
    asked = {*experiment.solved, *experiment.higher_is_better}
    asked |= {method.best for method in experiment.methods if method.best}
    # A method that never answered has reported no scores, so the config need not be at fault.
    missing = asked - kinds.keys() - known
    if missing and all(has_answered.values()):
        name = min(missing)
        sys.exit(
            f"No trial has the score {name!r}, which `solved`, `best` or `higher_is_better` names. "
            f"The methods report {', '.join(sorted(kinds.keys() - {iterates.COLUMN})) or 'none'}."
        )
    in_order = sorted(kinds, key=lambda name: (name == iterates.COLUMN, name))
    return {name: _widest_type(kinds[name]) for name in in_order}


def _score_type(value: object) -> type:
    """The type of a score. A value read back from a trials.csv is text, and is parsed first."""
    if not isinstance(value, str):
        return type(value)
    for kind in (int, float):
        with suppress(ValueError):
            return type(kind(value))
    return bool if value in ("True", "False") else str


def _widest_type(kinds: set[type]) -> type:
    """The narrowest type that can hold a value of each of these types."""
    return next(kind for kind in (str, float, int, bool) if kind in kinds)


def _trial_frames(
    experiment: Experiment, scores: Mapping[str, type], read: Reader, output: Path
) -> Iterator[tuple[pd.DataFrame, bool]]:
    """Yield the rows of trials.csv in batches, each with whether it ends at the end of a cell."""
    shown = [*experiment.parameter_names, *experiment.option_names, "method"]
    types = {"trial": int, "status": str, "success": bool, "error": float, "seconds": float}
    types |= {**scores, "message": str, "code": str, "cell": str}
    if experiment.keep_fits:
        types["fit"] = str
    types |= {"made_by": str, "old_code": bool, "_series": int}

    def frame(rows: list[Scores]) -> pd.DataFrame:
        columns = {key: [row.get(key) for row in rows] for key in shown}
        columns |= {
            key: [_convert_score(row.get(key), types[key]) for row in rows] for key in types
        }
        typed = {key: _DTYPES[kind] for key, kind in types.items()}
        result = pd.DataFrame(columns, dtype=object).astype(typed)
        return result.assign(solved=_solved(result, experiment)) if experiment.solved else result

    rows: list[Scores] = []
    for number, series in enumerate(experiment.series()):
        stated = series.cell.completed() | series.method.setting
        fixed = {key: flat(value) for key, value in stated.items()}
        fixed |= {"method": series.method.name, "cell": series.cell.to_json(), "_series": number}
        fixed["made_by"] = json.dumps(series.method.definition, sort_keys=True)
        for window in windows(experiment.trials):
            for trial, record in read(series, window).items():
                code = record.origin.code
                row = record.row() | fixed
                row |= {"trial": trial, "code": code, "old_code": record.is_old}
                history = {"loaded": record.origin.loaded, "rerun": record.origin.rerun}
                if any(history.values()):
                    made_by = series.method.definition | {k: v for k, v in history.items() if v}
                    row["made_by"] = json.dumps(made_by, sort_keys=True)
                if row.get("_fit"):
                    row["fit"] = str(fit_path(output, series, record.origin, trial))
                rows.append(row)
            if len(rows) >= WINDOW:
                is_last = series.method is experiment.methods[-1]
                yield frame(rows), is_last and window.stop == experiment.trials
                rows = []
    yield frame(rows), True


def _convert_score(value: Any, kind: type) -> Any:
    """Convert a score to `kind`, parsing it if it was read back from a trials.csv as text."""
    if kind is str or value is None:
        return value
    if not isinstance(value, str):
        return kind(value)
    try:
        if kind is bool:
            return {"true": True, "false": False}[value.lower()]
        return kind(value.removesuffix(".0"))
    except (KeyError, ValueError):
        sys.exit(
            f"A trials.csv held the score {value!r}, where {kind.__name__} is expected. Either "
            "correct that file and delete _work/ in the results folder, or add "
            "`--config rerun=METHOD` to run the method's trials again."
        )


def _solved(trials: pd.DataFrame, experiment: Experiment) -> "pd.Series[bool]":
    """Whether each trial meets every bound in `solved`. A missing score meets no bound."""
    met = trials["status"] == "ok"
    for name, bound in experiment.solved.items():
        values = trials.get(name, pd.Series(float("nan"), trials.index))
        if isinstance(bound, bool):
            holds = values == bound
        else:
            holds = values >= bound if name in experiment.higher_is_better else values <= bound
        met &= holds.fillna(False).astype(bool)
    return met
