"""Summarising trials, and reading and writing the result files."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ttcore._files import write_text
from ttcore.experiments.analysis.failures import shortened
from ttcore.experiments.analysis.intervals import mean_half_width
from ttcore.experiments.running.store import FAILURES
from ttcore.experiments.spelling import guarded, unguarded

_TEXT_COLUMNS = ("ranks", "ranks_found", "states_found", "errors", "code", "method", "path", "key")
"""The built-in columns of text that could pass for numbers."""


def summarise(trials: pd.DataFrame, scores: Mapping[str, type]) -> pd.DataFrame:
    """The summary: a row for each cell and method, averaged over the trials that gave an answer."""
    keys = [*parameter_columns(trials), "method"]
    group = trials.groupby(keys, sort=False, dropna=False).ngroup()
    columns: dict[str, Any] = {
        "trials": group.groupby(group).size(),
        "answered": (trials["status"] == "ok").groupby(group).sum(),
        "successes": trials["success"].groupby(group).sum(),
    }
    moments: dict[str, Any] = {}
    for name, kind in {"error": float, **scores, "seconds": float}.items():
        if kind is float:
            columns |= _geometric_mean(name, trials[name], group)
            moments |= _moments(name, trials[name], group)
        elif kind is bool:
            # The count is blank, not 0, if there are answers but none of them has this score.
            count = trials[name].groupby(group).sum(min_count=1)
            columns[name] = count.where(columns["answered"] > 0, 0)
        elif kind is int:
            moments |= _moments(name, trials[name].astype(float), group)
            columns[f"{name}_median"] = moments[f"{name}_median"]
    columns["seconds_mean"] = moments["seconds_mean"]
    for status, name in FAILURES.items():
        columns[name] = (trials["status"] == status).groupby(group).sum()
    causes = trials["message"][trials["status"].isin(FAILURES)].groupby(group).first()
    columns["first_failure"] = causes.fillna("").map(shortened)
    is_old = trials.get("old_code", pd.Series(False, trials.index))
    columns["old_code"] = is_old.groupby(group).sum()
    columns |= {name: column for name, column in moments.items() if name not in (*keys, *columns)}
    first = trials.loc[~group.duplicated(), keys].reset_index(drop=True)
    return pd.concat([first, pd.DataFrame(columns)], axis=1)


def parameter_columns(frame: pd.DataFrame) -> list[str]:
    """In trials.csv and summary.csv, the parameters are the columns before `method`."""
    names = list(frame.columns)
    return names[: names.index("method")]


def read_csv(path: Path, text_columns: Iterable[str] = ()) -> pd.DataFrame:
    """Read a result file. `text_columns` stay text, even where they look like numbers."""
    texts = [*_TEXT_COLUMNS, *map(guarded, text_columns)]
    frame = pd.read_csv(
        path,
        dtype=dict.fromkeys(texts, str),
        keep_default_na=False,  # "NA" is text
        na_values=[""],
        float_precision="round_trip",
    )
    return _with_text_changed(frame, unguarded)


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    write_text(path, csv_text(frame))


def csv_text(frame: pd.DataFrame, *, header: bool = True) -> str:
    """A frame as CSV, in which no text is a spreadsheet's formula."""
    safe = _with_text_changed(frame, guarded)
    return safe.to_csv(index=False, header=header, lineterminator="\n")


def _with_text_changed(frame: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    """The frame, with `change` applied to its column names and to all the text in it."""
    frame = frame.rename(columns=change)
    for name in [name for name, dtype in frame.dtypes.items() if dtype.kind == "O"]:
        texts = [value for value in frame[name].unique() if isinstance(value, str)]
        changed = {text: change(text) for text in texts if change(text) != text}
        if changed:
            values = [changed.get(value, value) for value in frame[name]]
            frame[name] = pd.Series(values, frame.index, frame[name].dtype)
    return frame


def _geometric_mean(
    name: str, values: "pd.Series[float]", group: "pd.Series[int]"
) -> dict[str, "pd.Series[float]"]:
    """Columns for each group's geometric mean, 10^mean(log₁₀ x), and its 95% interval.

    The mean is blank if a value is negative, else 0 if a value is 0, else ∞ if a value is ∞.
    """
    is_regular = (values > 0) & np.isfinite(values)
    logs = values.where(is_regular).transform(np.log10).groupby(group)
    smallest, largest = values.groupby(group).min(), values.groupby(group).max()
    all_regular = (smallest > 0) & np.isfinite(largest)
    mean, deviation = logs.mean().where(all_regular), logs.std().where(all_regular)
    half = mean_half_width(deviation, logs.count(), 0.95)
    gmean = (10**mean).mask(largest == np.inf, np.inf).mask(smallest == 0, 0).mask(smallest < 0)
    columns = {"gmean": gmean, "low": 10 ** (mean - half), "high": 10 ** (mean + half)}
    if name == "error":
        columns["log10_sd"] = deviation
    return {f"{name}_{key}": column for key, column in columns.items()}


def _moments(
    name: str, values: "pd.Series[float]", group: "pd.Series[int]"
) -> dict[str, "pd.Series[float] | pd.Series[int]"]:
    """Columns for each group's mean, standard deviation, median and number of values."""
    cells = values.groupby(group)
    return {
        f"{name}_mean": cells.mean(),
        f"{name}_sd": cells.std(),
        f"{name}_median": cells.median(),
        f"{name}_count": cells.count(),
    }
