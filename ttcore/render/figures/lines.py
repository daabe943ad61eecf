"""The default figure: a result against the parameter that varies, with a line per method."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator

from ttcore._linalg import Array
from ttcore.experiments.analysis.intervals import rate_interval
from ttcore.experiments.analysis.summary import parameter_columns
from ttcore.render import labels, text
from ttcore.render.figures import canvas


def draw(figure: Figure, summary: pd.DataFrame, options: dict[str, Any]) -> None:
    y, over = options.get("y", "error"), options.get("over")
    summary = _divide(summary, y, over) if over else summary
    varying = [key for key in parameter_columns(summary) if summary[key].nunique(dropna=False) > 1]
    x = options.get("x") or _choose_x(summary, varying)
    by_x = summary.groupby(x, dropna=False)
    others = [key for key in varying if by_x[key].nunique(dropna=False).max() > 1]
    panels = (
        [rows for _, rows in summary.groupby(others, sort=False, dropna=False)]
        if others
        else [summary]
    )

    looks = canvas.looks(list(summary["method"].unique()), options)
    grid = canvas.add_panels(figure, min(len(panels), canvas.MOST_PANELS))
    for axes, rows in zip(grid, panels, strict=False):
        places = _positions(axes, (summary if _is_ordered(summary[x]) else rows)[x], len(grid))
        rows = rows.assign(position=places).sort_values("position")
        for index, (method, look) in enumerate(looks.items()):
            run = rows[rows["method"] == method]
            positions = run["position"].to_numpy(float)
            if not _is_ordered(summary[x]):
                look = look | {"linestyle": "none"}
                positions = positions + (x != "method") * 0.15 * (index - (len(looks) - 1) / 2)
            centre, low, high = _estimate(run, y)
            bars = np.nan_to_num([centre - low, high - centre]).clip(min=0)
            axes.errorbar(positions, centre, bars, elinewidth=0.7, **look)
        _add_guides(axes, rows, y, options.get("slope"))
        axes.set_title(canvas.describe(figure, {key: rows[key].tolist()[0] for key in others}))
    _scale_y(grid[0], summary, y)
    name = labels.QUANTITIES.get(y, y) + (f" / {labels.SYMBOLS.get(over, over)}" if over else "")
    name += f" (first {len(grid)} of {len(panels)} panels)" if len(panels) > len(grid) else ""
    canvas.label_panels(figure, labels.PARAMETERS.get(x, x), name)
    canvas.add_legend(figure)


def _divide(summary: pd.DataFrame, y: str, over: str) -> pd.DataFrame:
    """Show y, and its limit, as multiples of a parameter or of another quantity."""
    divisor = summary[over if over in summary else f"{over}_gmean"]
    names = {f"{y}_gmean", f"{y}_low", f"{y}_high", "limit_gmean"} & set(summary)
    return summary.assign(**{name: summary[name] / divisor.where(divisor > 0) for name in names})


def _scale_y(axes: Axes, summary: pd.DataFrame, y: str) -> None:
    shown = np.concatenate(_estimate(summary, y))
    if y in summary:
        axes.set_ylim(-0.05, 1.05)
    elif np.fmax.reduce(shown) > 8 * np.fmin.reduce(shown) > 0:
        axes.set_yscale("log")
        axes.yaxis.set_minor_formatter(NullFormatter())
        if np.fmax.reduce(shown) < 100 * np.fmin.reduce(shown):
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
            axes.yaxis.set_major_formatter("{x:g}")
    elif np.isfinite(shown).any():
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])


def _choose_x(summary: pd.DataFrame, varying: list[str]) -> str:
    """The numeric parameter with the most values; a tie goes to the later one, such as σ."""
    merit = {key: (_is_ordered(summary[key]), summary[key].nunique()) for key in varying[::-1]}
    return max(merit, key=merit.__getitem__, default="method")


def _is_ordered(values: "pd.Series[Any]") -> bool:
    return values.dtype.kind in "if" and bool(values.notna().all())


def _positions(axes: Axes, values: "pd.Series[Any]", panels: int) -> "pd.Series[Any]":
    """Set up the x axis, and return where each row goes on it."""
    distinct = values.drop_duplicates().tolist()
    if _is_ordered(values):
        distinct.sort()
        positive = [value for value in distinct if value > 0]
        wide = bool(positive) and positive[-1] >= 20 * positive[0]
        if not wide and len(distinct) > 4:
            axes.xaxis.set_major_locator(MaxNLocator("auto", integer=values.dtype.kind == "i"))
            return values
        if not wide and values.dtype.kind == "i":
            axes.set_xticks(distinct)
            return values
        if wide and distinct == positive:
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
            return values
    # Names, and zero beside powers of ten, get evenly spaced places.
    names = [text.parameter(value) for value in distinct]
    step = 1 + len(names) // 16
    slant = 30 if sum(map(len, names[::step])) > 44 / min(panels, 3) else 0
    ticks = range(0, len(names), step)
    axes.set_xticks(ticks, names[::step], rotation=slant, ha="right" if slant else "center")
    axes.set_xlim(-0.4, len(names) - 0.6)
    return pd.Series([names.index(text.parameter(v)) for v in values.tolist()], values.index)


def _estimate(run: pd.DataFrame, y: str) -> tuple[Array, Array, Array]:
    """A geometric mean or a rate with its 95% interval, or a median with none."""
    if f"{y}_gmean" in run:
        centre, low, high = (run[f"{y}_{end}"].to_numpy(float) for end in ("gmean", "low", "high"))
    elif y in run:
        hits, count = run[y].to_numpy(float), run["trials"].to_numpy(float)
        centre, (low, high) = hits / count, rate_interval(hits, count)
    else:
        centre = low = high = run[f"{y}_median"].to_numpy(float)
    return centre, low, high


def _add_guides(axes: Axes, rows: pd.DataFrame, y: str, slope: float | None) -> None:
    if y == "error_clean" and "limit_gmean" in rows:
        noisy = rows[rows["sigma"] > 0].dropna(subset="limit_gmean").drop_duplicates("position")
        axes.plot(
            noisy["position"], noisy["limit_gmean"], label="statistical limit", **canvas.GUIDE
        )
    if slope is not None and axes.get_xscale() == "log":
        ends = rows["position"].to_numpy(float)[[0, -1]]
        last = _estimate(rows[rows["position"] == ends[1]], y)[0]
        height = np.fmin.reduce(last) / 2 * (ends / ends[1]) ** slope
        axes.plot(ends, height, label=f"slope {slope:g}".replace("-", "−"), **canvas.GUIDE)
