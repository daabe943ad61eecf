"""Choosing a table's or a figure's rows with `only`, and their parameters as they are printed."""

from typing import Any

import pandas as pd

from ttcore.experiments.analysis.summary import parameter_columns
from ttcore.experiments.spelling import is_same, shortened


def selected(rows: pd.DataFrame, only: dict[str, list[Any]]) -> pd.DataFrame:
    """The rows that match `only`. A method that lacks a swept option matches any value of it."""
    is_kept = pd.Series(True, rows.index)
    for key, wanted in only.items():
        distinct = rows[key].drop_duplicates()
        is_wanted = [any(is_same(value, each) for each in wanted) for value in distinct.tolist()]
        lacks = rows[key].isna().groupby(rows["method"]).transform("all")
        is_kept &= rows[key].isin(distinct[is_wanted]) | lacks
    return rows[is_kept]


def with_default_draw(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, with `draw: null` as "default", since it stands for ttcore's own generator."""
    if "draw" not in parameter_columns(rows):
        return rows
    return rows.assign(draw=rows["draw"].astype(object).fillna("default"))


def as_printed(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, with a null `draw` named, and the values that a grid computed rounded."""
    rows = with_default_draw(rows)
    keys = [key for key in parameter_columns(rows) if rows[key].dtype.kind == "f"]
    return rows.assign(**{key: shortened(rows[key].tolist()) for key in keys})
