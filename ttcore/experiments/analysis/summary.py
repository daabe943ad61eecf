"""The aggregate stage: trials.csv and summary.csv."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ttcore._files import write_text
from ttcore.experiments.analysis.intervals import SMALLEST, mean_half_width
from ttcore.experiments.cells import Experiment
from ttcore.experiments.problem import get_problem
from ttcore.experiments.running.trials import read_rows

_DTYPES: dict[type, Any] = {float: "float64", int: "Int64", bool: "boolean", str: "object"}


def aggregate(experiment: Experiment, work: str, folder: Path) -> None:
    trials = collect(experiment, work)
    summary = summarise(trials, get_problem(experiment.problem).scores)
    write_csv(folder / "trials.csv", trials)
    write_csv(folder / "summary.csv", summary)


def collect(experiment: Experiment, work: str) -> pd.DataFrame:
    """A row per cell, method and trial."""
    problem = get_problem(experiment.problem)
    stated = {key for parameters in experiment.grid for key in parameters}
    shown = [key for key in problem.parameters if key in stated]
    types = {"status": str, "success": bool, "error": float, "seconds": float, **problem.scores}
    types = {"trial": int, **types, "message": str}
    columns: dict[str, list[Any]] = {key: [] for key in (*shown, "method", *types)}
    for path, cell, method, trials in experiment.files(work):
        rows = read_rows(path, cell, method, trials)
        fixed = problem.complete(cell.parameters) | {"method": method}
        for key in (*shown, "method"):
            columns[key] += [_flat(fixed[key])] * len(rows)
        for key in types:
            columns[key] += [_flat(row.get(key)) for row in rows]
    frame = pd.DataFrame(columns, dtype=object)
    return frame.astype({key: _DTYPES[kind] for key, kind in types.items()})


def summarise(trials: pd.DataFrame, scores: Mapping[str, type]) -> pd.DataFrame:
    """A row per cell and method. Errors are averaged over the trials that gave an answer."""
    keys = [*parameter_columns(trials), "method"]
    group = trials.groupby(keys, sort=False, dropna=False).ngroup()
    columns = {
        "trials": group.groupby(group).size(),
        "answered": (trials["status"] == "ok").groupby(group).sum(),
        "successes": trials["success"].groupby(group).sum(),
    }
    for name, kind in {"error": float, **scores, "seconds": float}.items():
        if kind is float:
            columns |= _geometric_mean(name, trials[name], group)
        elif kind is bool:
            columns[name] = trials[name].groupby(group).sum()
        elif kind is int:
            columns[f"{name}_median"] = trials[name].groupby(group).median()
    columns["seconds_mean"] = trials["seconds"].groupby(group).mean()
    first = trials.loc[~group.duplicated(), keys].reset_index(drop=True)
    return pd.concat([first, pd.DataFrame(columns)], axis=1)


def parameter_columns(frame: pd.DataFrame) -> list[str]:
    """In trials.csv and summary.csv, the parameters are the columns before `method`."""
    names = list(frame.columns)
    return names[: names.index("method")]


def read_csv(path: Path) -> pd.DataFrame:
    texts = dict.fromkeys(("ranks", "ranks_found", "states_found", "errors"), str)
    return pd.read_csv(path, dtype=texts)


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    write_text(path, frame.to_csv(index=False, lineterminator="\n"))


def _geometric_mean(name: str, values: "pd.Series[float]", group: "pd.Series[int]") -> Any:
    logs = values.clip(lower=SMALLEST).transform(np.log10).groupby(group)
    mean, deviation = logs.mean(), logs.std()
    half = mean_half_width(deviation, logs.count(), 0.95)
    columns = {"gmean": 10**mean, "low": 10 ** (mean - half), "high": 10 ** (mean + half)}
    if name == "error":
        columns["log10_sd"] = deviation
    return {f"{name}_{key}": column for key, column in columns.items()}


def _flat(value: Any) -> Any:
    return "-".join(map(str, value)) if isinstance(value, list) else value
