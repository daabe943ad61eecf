"""The default figure: a result against the parameter that varies, with a line per method."""

import logging
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ttcore.experiments.analysis.summary import parameter_columns
from ttcore.render import labels, text
from ttcore.render.figures import canvas, estimates, marks, scales
from ttcore.render.figures.estimates import estimate, is_ordered
from ttcore.render.options import FigureOptions
from ttcore.render.selection import as_printed

LOG = logging.getLogger("ttcore.pipeline")


def draw(figure: Figure, summary: pd.DataFrame, options: FigureOptions) -> None:
    y, over = options.get("y", "error"), options.get("over")
    summary = _with_published(estimates.divided(summary, y, over), y, options)
    varying = estimates.varying(summary)
    x = options.get("x") or estimates.choose_axis(summary, varying)
    panels, ordered = estimates.panels(summary, [x], varying), is_ordered(summary[x])
    slope = options.get("slope")
    if slope is not None and not ordered:
        LOG.warning(
            "A figure's guide line of slope %g is left out, since its x axis (%s) is not numeric. "
            "Remove `slope`, or set `x` to a numeric parameter.",
            slope,
            x,
        )

    looks = canvas.looks(list(summary["method"].unique()), options)
    grid = canvas.add_panels(figure, min(len(panels), canvas.MOST_PANELS))
    for axes, (setting, rows) in zip(grid, panels, strict=False):
        values = summary[x] if ordered else as_printed(summary)[x].loc[rows.index]
        if x == "method":
            values = values.map(canvas.method_labels(options)).fillna(values)
        if ordered:
            scales.scale_x(axes, values, options.get("xscale", None if slope is None else "log"))
        is_math = x == "method" and options.get("math", False)
        places = values if ordered else _places_by_name(axes, values, len(grid), is_math)
        rows = rows.assign(position=places).sort_values("position")
        for index, (method, look) in enumerate(looks.items()):
            run = rows[rows["method"] == method]
            positions = run["position"].to_numpy(float)
            if not ordered:
                look = look | {"linestyle": "none"}
                if x != "method":  # shift the methods apart, so that their bars do not overlap
                    positions = positions + 0.15 * (index - (len(looks) - 1) / 2)
            centre, bars = estimates.with_bars(run, y)
            axes.errorbar(positions, centre, bars, elinewidth=0.7, **look)
            marks.mark_caveats(axes, positions, centre, run, y)
            if run["published"].notna().any():
                axes.plot(positions, run["published"], label="published", **canvas.PUBLISHED)
        if y == "error_clean" and "limit_gmean" in rows:
            _add_limit(axes, rows)
        if slope is not None and ordered:
            _add_slope(axes, rows, y, slope)
        axes.set_title(canvas.panel_title(figure, setting, options))
    if "yscale" in options:
        grid[0].set_yscale(options["yscale"])
    else:
        scale_y(grid[0], summary, y, has_slope=slope is not None)
    for axes in grid:
        marks.mark_off_scale(axes, "y")
    name = estimates.quantity_label(summary, y, over) + canvas.omitted_panels_note(len(panels))
    canvas.label_panels(figure, labels.axis(x), name)
    canvas.add_legend(figure)


def _with_published(summary: pd.DataFrame, y: str, options: FigureOptions) -> pd.DataFrame:
    """Add the column `published`, which is blank except for the cells of a published table."""
    column = y if y in summary else f"{y}_gmean"
    if options.get("published") and not options.get("over") and y != "seconds":
        table, keys = options["others"][-1], [*parameter_columns(summary), "method"]
        if column in table and set(keys) == {*parameter_columns(table), "method"}:
            values = table[column] / (table["trials"] if y in summary else 1)
            return summary.merge(table[keys].assign(published=values), how="left", on=keys)
    return summary.assign(published=np.nan)


def scale_y(axes: Axes, summary: pd.DataFrame, y: str, *, has_slope: bool = False) -> None:
    """Scale the y axis: 0 to 1 for a rate, logarithmic for a wide range, and otherwise from 0."""
    shown = estimates.extent(summary, y)
    if y in summary:
        axes.set_ylim(-0.05, 1.05)
    elif estimates.needs_log_scale(shown) or (
        has_slope and (shown > 0).any() and not (shown < 0).any()
    ):
        axes.set_yscale("log")
    elif np.isfinite(shown).any() and not (shown < 0).any():
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])


def _places_by_name(
    axes: Axes, values: "pd.Series[Any]", panels: int, math: bool
) -> "pd.Series[int]":
    """Space non-numeric values evenly along the x axis, and return each row's position."""
    names = [text.parameter(value) for value in values.drop_duplicates().tolist()]
    canvas.set_named_ticks(axes.xaxis, names, room=44 / min(panels, 3), math=math)
    axes.set_xlim(-0.4, len(names) - 0.6)
    return pd.Series([names.index(text.parameter(v)) for v in values.tolist()], values.index)


def _add_limit(axes: Axes, rows: pd.DataFrame) -> None:
    """Draw the statistical limit of the error, for the cells that have noise."""
    noisy = rows[rows["sigma"] > 0].dropna(subset="limit_gmean").drop_duplicates("position")
    axes.plot(noisy["position"], noisy["limit_gmean"], label="statistical limit", **canvas.GUIDE)


def _add_slope(axes: Axes, rows: pd.DataFrame, y: str, slope: float) -> None:
    """Draw the guide y ∝ x^slope, ending at half the height of the lowest rightmost point."""
    heights = estimate(rows, y)[0]
    is_placed = (rows["position"].to_numpy() > 0) & (heights > 0) & np.isfinite(heights)
    if is_placed.any():
        places, heights = rows["position"].to_numpy(float)[is_placed], heights[is_placed]
        x = np.geomspace(places[0], places[-1])
        guide = heights[places == places[-1]].min() / 2 * (x / places[-1]) ** slope
        look: dict[str, Any] = canvas.GUIDE | {"linestyle": (0, (4, 2)), "linewidth": 0.7}
        axes.plot(x, guide, label=f"slope {slope:g}".replace("-", "−"), **look)
