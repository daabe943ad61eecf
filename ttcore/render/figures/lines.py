"""The default figure: a result against the parameter that varies, with a line per method."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator

from ttcore.experiments.analysis.comparison import published
from ttcore.experiments.analysis.summary import parameter_columns
from ttcore.render import labels, text
from ttcore.render.figures import canvas, estimates, marks
from ttcore.render.figures.estimates import estimate, is_ordered


def draw(figure: Figure, summary: pd.DataFrame, options: dict[str, Any]) -> None:
    y, over = options.get("y", "error"), options.get("over")
    summary = _with_published(estimates.divided(summary, y, over), y, options)
    varying = estimates.varying(summary)
    x = options.get("x") or estimates.choose_axis(summary, varying)
    panels, ordered = estimates.panels(summary, [x], varying), is_ordered(summary[x])
    is_scaled = ordered and bool({"xscale", "xlim"} & options.keys())

    looks = canvas.looks(list(summary["method"].unique()), options)
    grid = canvas.add_panels(figure, min(len(panels), canvas.MOST_PANELS))
    for axes, (setting, rows) in zip(grid, panels, strict=False):
        values = (summary if ordered else rows)[x]
        if x == "method":
            values = values.map(canvas.names(options)).fillna(values)
        places = _positions(
            axes, values, len(grid), is_scaled, x == "method" and options.get("math", False)
        )
        rows = rows.assign(position=places).sort_values("position")
        for index, (method, look) in enumerate(looks.items()):
            run = rows[rows["method"] == method]
            positions = run["position"].to_numpy(float)
            if not ordered:
                look = look | {"linestyle": "none"}
                positions = positions + (x != "method") * 0.15 * (index - (len(looks) - 1) / 2)
            centre, bars = estimates.with_bars(run, y)
            axes.errorbar(positions, centre, bars, elinewidth=0.7, **look)
            marks.mark_caveats(axes, positions, centre, run, y)
            if run["published"].notna().any():
                axes.plot(positions, run["published"], label="published", **canvas.PUBLISHED)
        _add_guides(axes, rows, y, options.get("slope"))
        axes.set_title(canvas.describe(figure, setting, options))
    if "yscale" in options:
        grid[0].set_yscale(options["yscale"])
    else:
        scale_y(grid[0], summary, y)
    for axes in grid:
        marks.mark_off_scale(axes, "y")
    name = estimates.title(summary, y, over) + canvas.shortfall(len(panels))
    canvas.label_panels(figure, labels.axis(x), name)
    canvas.add_legend(figure)


def _with_published(summary: pd.DataFrame, y: str, options: dict[str, Any]) -> pd.DataFrame:
    """Add the column `published`, which is blank but for the paper's own cells and method."""
    column = y if y in summary else f"{y}_gmean"
    if options.get("published") and not options.get("over") and y != "seconds":
        table, keys = published(options["experiment"]), [*parameter_columns(summary), "method"]
        if column in table and set(keys) == {*parameter_columns(table), "method"}:
            values = table[column] / (table["trials"] if y in summary else 1)
            return summary.merge(table[keys].assign(published=values), how="left", on=keys)
    return summary.assign(published=np.nan)


def scale_y(axes: Axes, summary: pd.DataFrame, y: str) -> None:
    shown = estimates.extent(summary, y)
    if y in summary:
        axes.set_ylim(-0.05, 1.05)
    elif estimates.is_wide(shown):
        axes.set_yscale("log")
        axes.yaxis.set_minor_formatter(NullFormatter())
        shown = estimates.on_log_scale(shown)
        if shown.max() < 100 * shown.min():
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
            axes.yaxis.set_major_formatter("{x:g}")
    elif np.isfinite(shown).any() and not (shown < 0).any():
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])


def _positions(
    axes: Axes, values: "pd.Series[Any]", panels: int, is_scaled: bool, math: bool
) -> "pd.Series[Any]":
    """Set up the x axis, and return where each row goes on it. The user may have scaled it."""
    distinct = values.drop_duplicates().tolist()
    if is_ordered(values):
        distinct.sort()
        positive = [value for value in distinct if value > 0]
        wide = bool(positive) and positive[-1] >= 20 * positive[0]
        if wide and distinct == positive:
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
            return values
        if is_scaled or (not wide and len(distinct) > 4):
            axes.xaxis.set_major_locator(MaxNLocator("auto", integer=values.dtype.kind == "i"))
            return values
        if not wide and values.dtype.kind == "i":
            axes.set_xticks(distinct)
            return values
    # Names, and zero beside powers of ten, get evenly spaced places.
    names = [text.parameter(value) for value in distinct]
    canvas.name_places(axes.xaxis, names, room=44 / min(panels, 3), math=math)
    axes.set_xlim(-0.4, len(names) - 0.6)
    return pd.Series([names.index(text.parameter(v)) for v in values.tolist()], values.index)


def _add_guides(axes: Axes, rows: pd.DataFrame, y: str, slope: float | None) -> None:
    if y == "error_clean" and "limit_gmean" in rows:
        noisy = rows[rows["sigma"] > 0].dropna(subset="limit_gmean").drop_duplicates("position")
        axes.plot(
            noisy["position"], noisy["limit_gmean"], label="statistical limit", **canvas.GUIDE
        )
    if slope is not None and axes.get_xscale() == "log":
        ends = rows["position"].to_numpy(float)[[0, -1]]
        last = estimate(rows[rows["position"] == ends[1]], y)[0]
        height = np.fmin.reduce(last) / 2 * (ends / ends[1]) ** slope
        axes.plot(ends, height, label=f"slope {slope:g}".replace("-", "−"), **canvas.GUIDE)
