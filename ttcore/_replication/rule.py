"""The rule by which a published number is judged.

A published number agrees if it lies in the 99% prediction interval that our trials give for a
second run of the published size. For a geometric mean that is Student's interval on log₁₀ of the
error, with our spread standing for both runs. For a count it is the range that Fisher's exact test
accepts. Two errors at rounding level agree. Runtimes are not judged.
"""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ttcore.experiments.analysis.intervals import count_interval, mean_half_width
from ttcore.experiments.analysis.summary import parameter_columns, read_csv
from ttcore.experiments.locations import published_table

LEVEL = 0.99
"""The coverage of the intervals, if the logarithms of the errors are normally distributed."""

ROUNDING = 1e-11
"""Relative errors below this are rounding error, and any two of them agree."""

WIDE = 40
"""An interval that spans this factor accepts an error six times ours, and so shows little."""

CAVEATS = ["timed_out", "old_code"]
"""The counts copied from our summary, so that a table can mark the numbers they affect."""

Row: TypeAlias = dict[str, Any]


def published(name: str) -> pd.DataFrame:
    """The published numbers for an experiment, from config/published/."""
    return read_csv(published_table(name))


def published_cells(name: str) -> pd.DataFrame:
    """The parameters of each published cell, indexed by its name in comparison.csv."""
    table = published(name)
    cells = table[parameter_columns(table)].drop_duplicates()
    return cells.set_axis(list(map(cell_name, cells.to_dict("records"))))


def in_published_cells(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Those of these trials that are in one of the cells of the published table `name`."""
    cells = published_cells(name)
    if set(parameter_columns(rows)) != set(cells.columns):
        return rows.iloc[:0]
    wanted = set(cells.itertuples(index=False, name=None))
    found = rows[cells.columns].itertuples(index=False, name=None)
    return rows[np.array([cell in wanted for cell in found], dtype=bool)]


def cell_name(parameters: dict[Any, Any]) -> str:
    return " ".join(f"{key}={value}" for key, value in parameters.items())


def compare_numbers(name: str, table: pd.DataFrame, summary: pd.DataFrame) -> Iterator[Row]:
    """Yield a row of comparison.csv for each number in the published `table`."""
    keys = [*parameter_columns(table), "method"]
    if set(parameter_columns(summary)) - set(keys):  # such cells are not the paper's
        summary = summary.iloc[:0]
    ours = {tuple(row[key] for key in keys): row for row in summary.to_dict("records")}
    for theirs in table.to_dict("records"):
        cell = cell_name({key: theirs[key] for key in keys[:-1]})
        mine = ours.get(tuple(theirs[key] for key in keys))
        for quantity in table.columns.drop([*keys, "trials"]):
            if pd.notna(theirs[quantity]):
                place = {"experiment": name, "cell": cell, "method": theirs["method"]}
                numbers = {
                    "quantity": quantity,
                    "published": theirs[quantity],
                    "parameters": theirs,
                }
                if mine:
                    numbers |= {key: mine.get(key) for key in CAVEATS}
                yield place | numbers | _judge(quantity, theirs, mine)


def _judge(quantity: str, theirs: dict[Any, Any], ours: dict[Any, Any] | None) -> Row:
    """Our value of `quantity`, its prediction interval, and the verdict on the published value.

    Our count is rescaled to the published number of trials.
    """
    if ours is None:
        return {"verdict": "not run"}
    value, target = ours[quantity], theirs[quantity]
    if quantity == "seconds_mean":
        return {"ours": value, "verdict": "not judged"}
    if quantity == "error_gmean":
        averaged = theirs["answered"] if pd.notna(theirs.get("answered")) else theirs["trials"]
        half = mean_half_width(
            ours["error_log10_sd"], np.float64(ours["answered"]), LEVEL, other=averaged
        )
        low, high = value / 10**half, value * 10**half
    else:
        low, high = count_interval(value, ours["trials"], theirs["trials"], LEVEL)
        value = value * theirs["trials"] / ours["trials"]
    rounding = quantity == "error_gmean" and target < ROUNDING and value < ROUNDING
    if rounding or low <= target <= high:
        verdict = "agrees"
    else:
        verdict = "undecided" if np.isnan(low) else "differs"
    row = {"ours": value, "low": low, "high": high, "verdict": verdict}
    if rounding:
        return row | {"weak_evidence": "rounding"}
    if verdict == "agrees" and quantity == "error_gmean" and high >= WIDE * low:
        return row | {"weak_evidence": "wide interval"}
    return row
