"""Which average of a score is shown, and what a reader must be told about it.

Tables and figures show a real score by its geometric mean. That says nothing useful once a value
is zero or negative, so the arithmetic mean stands in, and is marked.
"""

import sys
from dataclasses import replace

import pandas as pd

from ttcore.experiments.analysis.intervals import mean_half_width
from ttcore.render import text
from ttcore.render.table import Column
from ttcore.render.text import BOUND_MARK, MEAN_MARK

WITH_ZERO = f"{MEAN_MARK} An arithmetic mean, since a score of 0 makes the geometric mean 0."
WITH_NEGATIVE = "“{}” is an arithmetic mean, since it takes negative values."
LOWER_BOUND = f"{BOUND_MARK} A lower bound, since some trials timed out."
UNANSWERED = "Some trials gave no answer, and the scores leave those trials out."
UNSCORED = (
    "Some answers have no value for “{}”. Its average leaves those out, and uses as few as {} of "
    "{} answers."
)
OLD_CODE = (
    "“Old code” counts the trials that were run by earlier code. They were not run again, because "
    "keep_trials is set."
)


def is_signed(summary: pd.DataFrame, name: str) -> bool:
    """Whether the score is negative in some trial, so that some cell has no geometric mean."""
    if f"{name}_mean" not in summary or f"{name}_gmean" not in summary:
        return False
    return bool((summary[f"{name}_gmean"].isna() & summary[f"{name}_mean"].notna()).any())


def with_means(summary: pd.DataFrame) -> pd.DataFrame:
    """The summary, with arithmetic means in place of the geometric means that are of no use.

    The mean and its 95% interval overwrite `<score>_gmean`, `_low` and `_high`. That happens in
    every row if the score is ever negative, which the new column `<score>_signed` records, and
    otherwise in the rows where a trial scored 0, which `<score>_with_zero` records.
    """
    summary = summary.copy()
    names = [key.removesuffix("_gmean") for key in summary.columns if key.endswith("_gmean")]
    for name in names:
        if f"{name}_sd" not in summary:  # a released snapshot has geometric means alone
            continue
        mean, signed = summary[f"{name}_mean"], is_signed(summary, name)
        with_zero = (summary[f"{name}_gmean"] == 0) & (mean > 0) & (not signed)
        if not (signed or with_zero.any()):
            continue
        half = mean_half_width(summary[f"{name}_sd"], scored(summary, name), 0.95)
        for end, values in {"gmean": mean, "low": mean - half, "high": mean + half}.items():
            summary[f"{name}_{end}"] = summary[f"{name}_{end}"].mask(with_zero | signed, values)
        summary[f"{name}_signed"], summary[f"{name}_with_zero"] = signed, with_zero
    return summary


def with_medians(summary: pd.DataFrame, name: str) -> pd.DataFrame:
    """The summary, with the median of the score `name` in place of its average and interval.

    The new column `<name>_is_median` records that.
    """
    median = summary[f"{name}_median"]
    ends = {f"{name}_{end}": median for end in ("gmean", "low", "high")}
    flags = {f"{name}_signed": False, f"{name}_with_zero": False, f"{name}_is_median": True}
    return summary.assign(**ends, **flags)


def with_score(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Check that a summary, or a table of trials, has the score `name`, and return it.

    A missing score is an error in the config, unless some method gave no answer at all. That
    method might have reported the score, so blank columns are added instead.
    """
    if any(key in rows for key in (name, f"{name}_gmean", f"{name}_median")):
        return rows
    is_summary = "status" not in rows
    answers = rows["answered"] if is_summary else rows["status"] == "ok"
    if answers.groupby(rows["method"]).any().all():
        sys.exit(
            f"No trial has a score {name!r}. Correct that name in the config, or have the method "
            f"return (answer, {{{name!r}: value}}). Finished trials are kept."
        )
    blanks = [f"{name}_{end}" for end in ("gmean", "low", "high")] if is_summary else [name]
    return rows.assign(**dict.fromkeys(blanks, float("nan")))


def scored(rows: pd.DataFrame, name: str) -> "pd.Series[int]":
    """The number of trials in each row's average of `name`.

    A summary from an earlier release has no count for each score, so the answers are counted.
    """
    if name == "seconds" or f"{name}_count" not in rows:
        return rows["answered"]
    return rows[f"{name}_count"]


def is_partial(rows: pd.DataFrame, name: str, whole: str) -> "pd.Series[bool]":
    """Whether each row's average of `name` is over some, but not all, of the trials in `whole`.

    `whole` names a count: "answered" or "trials".
    """
    return (scored(rows, name) > 0) & (scored(rows, name) < rows[whole])


def flagged(rows: pd.DataFrame, column: str) -> "pd.Series[bool]":
    """Whether a count or a flag is set in each row. It is false if the column is missing."""
    return rows[column] > 0 if column in rows else pd.Series(False, rows.index)


def is_lower_bound(rows: pd.DataFrame, name: str) -> "pd.Series[bool]":
    """Whether each row's score `name` is only a lower bound: a time, where trials timed out."""
    return flagged(rows, "timed_out") & (name == "seconds")


def old_code_columns(rows: pd.DataFrame, group: str) -> list[Column]:
    """A column that counts the trials kept from earlier code, if there are any."""
    if not flagged(rows, "old_code").any():
        return []
    counts = list(map(text.parameter, rows["old_code"].tolist()))
    return [Column("old code", counts, group, notes=(OLD_CODE,))]


def marked(column: Column, rows: pd.DataFrame, key: str) -> Column:
    """Add to `column`, which shows the summary's column `key`, its caveats' marks and notes."""
    score = key.rpartition("_")[0]
    bounds = is_lower_bound(rows, score) & (pd.Series(column.values, rows.index) != "–")
    means = flagged(rows, f"{score}_with_zero") & key.endswith("_gmean")
    values = [
        text.marked(value, is_bound=is_bound, is_mean=is_mean)
        for value, is_bound, is_mean in zip(column.values, bounds, means, strict=True)
    ]
    notes = [
        note for note, rows_with in ((LOWER_BOUND, bounds), (WITH_ZERO, means)) if rows_with.any()
    ]
    if flagged(rows, f"{score}_signed").any() and key.endswith("_gmean"):
        notes.append(WITH_NEGATIVE.format(column.heading))
    count = f"{score}_count"
    if count in rows:
        partial = is_partial(rows, score, "answered")
        if partial.any():
            fewest = rows[partial].sort_values(count).iloc[0]
            notes.append(UNSCORED.format(column.heading, fewest[count], fewest["answered"]))
    return replace(column, values=values, notes=tuple(notes))
