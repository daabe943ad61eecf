"""What the figures of a summary share: a quantity with its interval, and its name."""

from typing import Any

import numpy as np
import pandas as pd

from ttcore._linalg import Array
from ttcore.experiments.analysis.intervals import rate_interval
from ttcore.experiments.analysis.summary import parameter_columns
from ttcore.render import caveats, labels

WIDE = 8
"""Values that span more than this factor get a logarithmic scale."""


def estimate(rows: pd.DataFrame, name: str) -> tuple[Array, Array, Array]:
    """A geometric mean or a rate with its 95% interval, or a median with none."""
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


def with_bars(rows: pd.DataFrame, name: str) -> tuple[Array, Array]:
    """The same, as `errorbar` takes it."""
    centre, low, high = estimate(rows, name)
    finite = np.where(np.isfinite(centre), centre, np.nan)
    return centre, np.nan_to_num([finite - low, high - finite]).clip(min=0)


def is_wide(values: Array) -> bool:
    """Whether they call for a logarithmic scale, on which zero and infinity go to the edges."""
    placed = on_log_scale(values)
    return bool(placed.size and placed.max() > WIDE * placed.min() and not (values < 0).any())


def on_log_scale(values: Array) -> Array:
    return np.asarray(values[np.isfinite(values) & (values > 0)])


def extent(rows: pd.DataFrame, name: str) -> Array:
    """The values that a scale must hold. The interval of a mean may cross 0, and is left out."""
    centre, low, high = estimate(rows, name)
    plain = ~caveats.flagged(rows, f"{name}_with_zero").to_numpy()
    return np.concatenate([centre, low[plain], high[plain]])


def divided(summary: pd.DataFrame, name: str, over: str | None) -> pd.DataFrame:
    """Show a quantity, and its limit, as multiples of a parameter or of another quantity."""
    if not over:
        return summary
    divisor = summary[over if over in summary else f"{over}_gmean"]
    names = {f"{name}_gmean", f"{name}_low", f"{name}_high", "limit_gmean"} & set(summary)
    return summary.assign(**{each: summary[each] / divisor.where(divisor > 0) for each in names})


def title(rows: pd.DataFrame, name: str, over: str | None = None) -> str:
    divisor = f" / {labels.SYMBOLS.get(over, over)}" if over else ""
    mean = " (arithmetic mean)" if caveats.flagged(rows, f"{name}_signed").any() else ""
    return labels.QUANTITIES.get(name, name.replace("_", " ")) + divisor + mean


def varying(rows: pd.DataFrame) -> list[str]:
    return [key for key in parameter_columns(rows) if rows[key].nunique(dropna=False) > 1]


def is_ordered(values: "pd.Series[Any]") -> bool:
    return values.dtype.kind in "if" and bool(values.notna().all())


def choose_axis(summary: pd.DataFrame, keys: list[str]) -> str:
    """The numeric parameter with the most values; a tie goes to the later one, such as σ."""
    merit = {key: (is_ordered(summary[key]), summary[key].nunique()) for key in keys[::-1]}
    return max(merit, key=merit.__getitem__, default="method")


def panels(
    summary: pd.DataFrame, axes: list[str], keys: list[str]
) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """The settings of those `keys` that the axes do not fix, each with its rows."""
    by_axes = summary.groupby(axes, dropna=False)
    others = [key for key in keys if by_axes[key].nunique(dropna=False).max() > 1]
    groups = (
        [rows for _, rows in summary.groupby(others, sort=False, dropna=False)]
        if others
        else [summary]
    )
    return [({key: rows[key].tolist()[0] for key in others}, rows) for rows in groups]
