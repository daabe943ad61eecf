"""Summarising trials, and reading and writing the result files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ttcore._files import write_text
from ttcore.experiments.analysis.failures import LONGEST_CAUSE
from ttcore.experiments.analysis.intervals import SMALLEST, mean_half_width
from ttcore.experiments.running.store import FAILURES


def summarise(trials: pd.DataFrame, scores: Mapping[str, type]) -> pd.DataFrame:
    """A row per cell and method. Errors are averaged over the trials that gave an answer."""
    keys = [*parameter_columns(trials), "method"]
    group = trials.groupby(keys, sort=False, dropna=False).ngroup()
    columns: dict[str, Any] = {
        "trials": group.groupby(group).size(),
        "answered": (trials["status"] == "ok").groupby(group).sum(),
        "successes": trials["success"].groupby(group).sum(),
    }
    for name, kind in {"error": float, **scores, "seconds": float}.items():
        if kind is float:
            columns |= _geometric_mean(name, trials[name], group)
        elif kind is bool:
            # Answers that do not allow this score leave it blank, which is not a count of 0.
            count = trials[name].groupby(group).sum(min_count=1)
            columns[name] = count.where(columns["answered"] > 0, 0)
        elif kind is int:
            columns[f"{name}_median"] = trials[name].groupby(group).median()
    columns["seconds_mean"] = trials["seconds"].groupby(group).mean()
    for status, name in FAILURES.items():
        columns[name] = (trials["status"] == status).groupby(group).sum()
    causes = trials["message"][trials["status"].isin(FAILURES)].groupby(group).first()
    columns["first_failure"] = causes.map(lambda cause: " ".join(cause.split())[:LONGEST_CAUSE])
    first = trials.loc[~group.duplicated(), keys].reset_index(drop=True)
    return pd.concat([first, pd.DataFrame(columns)], axis=1)


def parameter_columns(frame: pd.DataFrame) -> list[str]:
    """In trials.csv and summary.csv, the parameters are the columns before `method`."""
    names = list(frame.columns)
    return names[: names.index("method")]


def read_csv(path: Path) -> pd.DataFrame:
    texts = dict.fromkeys(("ranks", "ranks_found", "states_found", "errors", "code"), str)
    texts |= dict.fromkeys(("method", "path", "key"), str)
    return pd.read_csv(path, dtype=texts, keep_default_na=False, na_values=[""])  # "NA" is text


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
