"""Showing a tuned method by its best option in each cell, and saying so."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ttcore.experiments.analysis.summary import parameter_columns
from ttcore.render import text

SETTING, CHOSEN = "_setting", "_chosen"
"""The columns that `only_best` adds: the values of the options in `tuned`, and those as text."""

_TUNED = (
    "For {method}, the best {options} is the setting with the {end} {score} on these same trials."
)
_CHECK = " As a check, we chose the setting on one half of the trials and scored it on the other."
_HELD_OUT = _CHECK + " In the cell where that matters most, the score is {} in place of {}."
_STABLE = _CHECK + " That gave the same scores."
_UNCHECKED = (
    " Tuning a method on the reported trials may flatter it, and some cells have too few scores "
    "to check by how much."
)

_DECIDING = ["tuned", "best", "best_by", "best_score"]
"""The summary's columns that `only_best` reads."""


def is_tuned(summary: pd.DataFrame) -> bool:
    return set(_DECIDING) <= set(summary.columns)


def only_best(rows: pd.DataFrame, shown: tuple[str, ...] = ()) -> pd.DataFrame:
    """Keep only each tuned method's best rows, and move their options to the column `CHOSEN`.

    A method keeps all its rows if one of its options is `shown`, as on an axis.
    """
    if not is_tuned(rows):
        return rows
    keys = parameter_columns(rows)
    rows = rows.astype(dict.fromkeys(keys, object))
    settings: dict[Any, tuple[Any, ...]] = {}
    for tuned in rows["tuned"].dropna().unique():
        options, own = tuned.split(","), rows["tuned"] == tuned
        if set(options).isdisjoint(shown):
            for label, score, *values in rows.loc[own, ["best_score", *options]].itertuples():
                settings[label] = (None,) if pd.isna(score) else tuple(values)  # all may fail
            rows.loc[own, options] = np.nan
    rows = rows[~rows.index.isin(settings) | rows["best"].eq(True)].infer_objects().copy()
    chosen = pd.Series([settings.get(label, ()) for label in rows.index], rows.index, object)
    rows[SETTING], rows[CHOSEN] = chosen, [str(printed(each)) for each in chosen]
    return rows


def printed(setting: tuple[Any, ...]) -> str:
    """The values of a method's options, with commas between them."""
    values = list(map(text.parameter, setting))
    return text.Phrase(", ".join(["{}"] * len(values)), *values)


def with_choices(trials: pd.DataFrame, summary: pd.DataFrame) -> pd.DataFrame:
    """The trials, each with the columns of its summary's row that `only_best` reads."""
    keys = [*parameter_columns(summary), "method"]
    return trials.merge(summary[[*keys, *_DECIDING]], how="left", on=keys)


def with_best_as_default(summary: pd.DataFrame) -> pd.DataFrame:
    """The summary, plus a copy of each best row with its options blank.

    The copy lets numbers.tex quote the best row without naming an option. The chosen value of an
    option such as `step` is in a new column, `best_step`.
    """
    if not is_tuned(summary):
        return summary
    options = {name for tuned in summary["tuned"].dropna() for name in tuned.split(",")}
    is_best = summary["best"].eq(True)
    was_chosen = summary["best_score"].notna()
    summary = summary.copy()
    for name in sorted(options):
        with suppress(ValueError):  # an option that is no number cannot be quoted
            summary[f"best_{name}"] = summary[name].where(was_chosen).astype(float)
    defaults = only_best(summary[is_best]).drop(columns=[SETTING, CHOSEN])
    return pd.concat([summary, defaults], ignore_index=True)


def chosen_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows in which `only_best` chose among a method's options."""
    return rows[rows[CHOSEN] != ""] if CHOSEN in rows else rows[:0]


def options_of(rows: pd.DataFrame) -> str:
    """What the first row's method was tuned over, in words."""
    return str(rows["tuned"].iloc[0]).replace(",", ", ").replace("_", " ")


def remark(rows: pd.DataFrame) -> str:
    """The legend's remark on one method's chosen rows. It names the option if all share it."""
    if rows[CHOSEN].nunique() > 1:
        return f"{options_of(rows)} tuned on these trials"
    return f"{options_of(rows)} = {rows[CHOSEN].iloc[0]}, tuned on these trials"


def differing_choices(rows: pd.DataFrame) -> "pd.Series[str]":
    """Each row's chosen option, or "" if its method has the same one in every row."""
    if CHOSEN not in rows:
        return pd.Series("", rows.index)
    return rows[CHOSEN].where(rows.groupby("method")[CHOSEN].transform("nunique") > 1, "")


def note(rows: pd.DataFrame, label: str, end: str) -> str:
    """The table's note on how one method was tuned, and how far cross-validation differs.

    `rows` are its chosen rows, and `end` says which score is best: "lowest" or "highest".
    """
    score = rows["best_by"].iloc[0].replace("_", " ")
    words = _TUNED.format(method=label, options=options_of(rows), end=end, score=score)
    scores = rows[["best_held_out", "best_score"]].dropna()
    gaps = (scores["best_held_out"] - scores["best_score"]).abs() / scores.abs().max(axis=1)
    unchecked = _UNCHECKED if len(scores) < len(rows) else ""
    if (gaps > 0).any():
        widest = [text.number(value, 3) for value in scores.iloc[int(gaps.argmax())]]
        return text.Phrase("{}" + _HELD_OUT + "{}", words, *widest, unchecked)
    return words + (unchecked or _STABLE)
