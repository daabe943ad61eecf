"""What the figures of a summary share: a quantity with its interval, and its name."""

from typing import Any

import numpy as np
import pandas as pd

from ttcore._linalg import Array
from ttcore.experiments.analysis.intervals import rate_interval
from ttcore.experiments.analysis.summary import parameter_columns
from ttcore.render import caveats, labels
from ttcore.render.selection import as_printed

LOG_SCALE_RATIO = 8
"""Values that span more than this factor get a logarithmic scale."""


def estimate(rows: pd.DataFrame, name: str) -> tuple[Array, Array, Array]:
    """Each row's (centre, low, high) for the score `name`.

    A real score gives its geometric mean, and a count its rate, each with a 95% interval. An
    integer score gives its median, with an interval of no width.
    """
    if f"{name}_gmean" in rows:
        centre, low, high = (
            rows[f"{name}_{end}"].to_numpy(float) for end in ("gmean", "low", "high")
        )
    elif name in rows:
        hits, count = rows[name].to_numpy(float), rows["trials"].to_numpy(float)
        centre, (low, high) = hits / count, rate_interval(hits, count)
    else:
        centre = low = high = rows[f"{name}_median"].to_numpy(float)
    return centre, low, high


def with_bars(rows: pd.DataFrame, name: str) -> tuple[Array, Array | None]:
    """Each row's estimate, and the lengths of its lower and upper bars. A median has no bars."""
    centre, low, high = estimate(rows, name)
    if caveats.flagged(rows, f"{name}_is_median").any():
        return centre, None
    finite = np.where(np.isfinite(centre), centre, np.nan)
    return centre, np.nan_to_num([finite - low, high - finite]).clip(min=0)


def needs_log_scale(values: Array) -> bool:
    """Whether no value is negative, and the positive finite ones span over `LOG_SCALE_RATIO`."""
    placed = on_log_scale(values)
    return bool(
        placed.size and placed.max() > LOG_SCALE_RATIO * placed.min() and not (values < 0).any()
    )


def on_log_scale(values: Array) -> Array:
    """The values that a logarithmic axis can show: the positive, finite ones."""
    return np.asarray(values[np.isfinite(values) & (values > 0)])


def extent(rows: pd.DataFrame, name: str) -> Array:
    """The values that an axis must cover: the estimates and the ends of their intervals.

    Where a zero score forced an arithmetic mean, the interval may cross 0 and is left out.
    """
    centre, low, high = estimate(rows, name)
    plain = ~caveats.flagged(rows, f"{name}_with_zero").to_numpy()
    return np.concatenate([centre, low[plain], high[plain]])


def divided(summary: pd.DataFrame, name: str, over: str | None) -> pd.DataFrame:
    """Divide the score `name`, and the statistical limit, by the parameter or score `over`."""
    if not over:
        return summary
    divisor = (
        summary[over] if over in summary else pd.Series(estimate(summary, over)[0], summary.index)
    )
    estimates = (f"{name}_{end}" for end in ("gmean", "low", "high", "median"))
    names = {*estimates, "limit_gmean"} & set(summary)
    return summary.assign(**{each: summary[each] / divisor.where(divisor > 0) for each in names})


def quantity_label(rows: pd.DataFrame, name: str, over: str | None = None) -> str:
    divisor = f" / {labels.SYMBOLS.get(over, over)}" if over else ""
    mean = " (arithmetic mean)" if caveats.flagged(rows, f"{name}_signed").any() else ""
    mean += " (median)" if caveats.flagged(rows, f"{name}_is_median").any() else ""
    return labels.QUANTITIES.get(name, name.replace("_", " ")) + divisor + mean


def varying(rows: pd.DataFrame) -> list[str]:
    """The parameters that take more than one value."""
    return [key for key in parameter_columns(rows) if rows[key].nunique(dropna=False) > 1]


def is_ordered(values: "pd.Series[Any]") -> bool:
    """Whether the values are all numbers, and so can go on a numeric axis."""
    return values.dtype.kind in "if" and bool(values.notna().all())


def choose_axis(summary: pd.DataFrame, keys: list[str]) -> str:
    """The numeric parameter with the most values; a tie goes to the later one, such as σ."""
    merit = {key: (is_ordered(summary[key]), summary[key].nunique()) for key in keys[::-1]}
    return max(merit, key=merit.__getitem__, default="method")


def panels(
    summary: pd.DataFrame, axes: list[str], keys: list[str]
) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """Split the rows into panels, and return each panel's parameter values and rows.

    The split is by those of `keys` that still vary once the parameters on the `axes` are fixed.
    """
    by_axes = summary.groupby(axes, dropna=False)
    others = [key for key in keys if by_axes[key].nunique(dropna=False).max() > 1]
    if not others:
        return [({}, summary)]
    groups = [rows for _, rows in summary.groupby(others, sort=False, dropna=False)]
    return with_settings(summary, groups, others)


def with_settings(
    summary: pd.DataFrame, groups: list[pd.DataFrame], keys: list[str]
) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """Pair each group of the summary's rows with its values of `keys`, as they are printed."""
    firsts = as_printed(summary).loc[[rows.index[0] for rows in groups]]
    columns = {key: firsts[key].tolist() for key in keys}
    return [({key: columns[key][k] for key in keys}, rows) for k, rows in enumerate(groups)]
