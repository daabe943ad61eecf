"""Convergence curves: a score against time or iteration, as a median with its quartiles.

A trial's curve is a step function: each iterate's score holds until the next iterate, and the
answer's score holds from then on. Before its first iterate, and throughout if it gave no answer, a
trial counts as infinitely bad, so that failures worsen the median instead of dropping out.
A method with no iterates is drawn as a point.
"""

import json
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ttcore._linalg import Array
from ttcore.experiments.running.iterates import COLUMN
from ttcore.render.figures import canvas, estimates, trials
from ttcore.render.options import FigureOptions

MOST_GRID_POINTS = 300
"""The most x values at which quartiles are computed, which is enough for a smooth curve."""


def draw(figure: Figure, rows: pd.DataFrame, options: FigureOptions) -> None:
    x, y = options.get("x", "seconds"), options.get("y", "error")
    is_log = options.get("xscale", "log" if x == "seconds" else "linear") == "log"
    worst = -np.inf if y in options.get("higher_is_better", []) else np.inf
    panels = estimates.panels(rows, ["method"], estimates.varying(rows))
    looks = canvas.looks(list(rows["method"].unique()), options)
    for method, run in rows.groupby("method"):
        failed = (run["status"] != "ok").sum()
        if failed:
            looks[str(method)]["label"] += f" ({failed} of {len(run)} gave no answer)"
    grid = canvas.add_panels(figure, min(len(panels), canvas.MOST_PANELS))
    shown = []
    for axes, (setting, cell) in zip(grid, panels, strict=False):
        for method, run in cell.groupby("method", sort=False):
            if COLUMN in run and run[COLUMN].notna().any():
                shown.append(_draw_curve(axes, run, x, y, worst, is_log, looks[str(method)]))
            else:
                shown.append(_draw_point(axes, run, x, y, worst, looks[str(method)]))
        title = [canvas.panel_title(figure, setting, options), *trials.choices(cell, options)]
        axes.set_title("\n".join(title).strip())
        if is_log:
            axes.set_xscale("log")
        elif x == "iteration":
            axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    if estimates.needs_log_scale(np.concatenate(shown)):
        grid[0].set_yscale("log")
    name = f"{estimates.quantity_label(rows, y)} (median and quartiles)"
    name += canvas.omitted_panels_note(len(panels))
    canvas.label_panels(figure, "time (s)" if x == "seconds" else x, name)
    canvas.add_legend(figure)


def _draw_curve(
    axes: Axes, run: pd.DataFrame, x: str, y: str, worst: float, is_log: bool, look: dict[str, Any]
) -> Array:
    """Draw one method's median and band, and return the medians."""
    stairs = [_staircase(trial, x, y) for trial in run.to_dict("records")]
    places = np.unique(np.concatenate([steps for steps, _ in stairs]))
    if len(places) > MOST_GRID_POINTS:
        places = (np.geomspace if is_log else np.linspace)(places[0], places[-1], MOST_GRID_POINTS)
    held = []
    for steps, scores in stairs:
        passed = np.searchsorted(steps, places, "right")  # how many iterates there are by then
        held.append(np.append(worst, scores)[passed])
    low, median, high = _quartiles(np.array(held), worst)
    spacing = max(len(places) // canvas.MARKERS_PER_CURVE, 1)
    axes.plot(places, median, markevery=spacing, **look)
    axes.fill_between(places, low, high, color=look["color"], alpha=0.2, linewidth=0)
    return np.asarray(median)


def _staircase(trial: dict[Any, Any], x: str, y: str) -> tuple[Array, Array]:
    """A trial's step function: the x values at which its score changes, and the new scores."""
    if trial["status"] != "ok":
        return np.empty(0), np.empty(0)
    answer = {"seconds": [trial["seconds"]], "iteration": [1], y: [trial[y]]}
    curve = json.loads(trial[COLUMN]) if isinstance(trial[COLUMN], str) else answer
    steps = np.array(curve[x], dtype=float)
    return steps, np.array(curve.get(y, [None] * len(steps)), dtype=float)


def _draw_point(
    axes: Axes, run: pd.DataFrame, x: str, y: str, worst: float, look: dict[str, Any]
) -> Array:
    """Draw a method without iterates as its median, with quartile bars, and return the median.

    It counts as one iteration, unless it has the score `iterations`.
    """
    iterations = run.get("iterations", pd.Series(np.nan, run.index)).fillna(1)
    answered = run["status"] == "ok"
    places = (run["seconds"] if x == "seconds" else iterations).where(answered)
    x_quartiles = _quartiles(places.to_numpy(float)[:, None], np.inf)
    y_quartiles = _quartiles(run[y].to_numpy(float)[:, None], worst)
    xerr, yerr = (np.nan_to_num(np.diff(each, axis=0)) for each in (x_quartiles, y_quartiles))
    alone: dict[str, Any] = {**look, "linestyle": "none"}
    axes.errorbar(x_quartiles[1], y_quartiles[1], yerr, xerr, elinewidth=0.7, **alone)
    return np.asarray(y_quartiles[1])


def _quartiles(values: Array, worst: float) -> Array:
    """The three quartiles of each column, with NaN counted as `worst`. Infinite ones become NaN.

    Each is the midpoint of the two nearest values, since NumPy's interpolation fails beside ∞.
    """
    values = np.where(np.isnan(values), worst, values)
    below, above = (
        np.quantile(values, [0.25, 0.5, 0.75], axis=0, method=method)
        for method in ("lower", "higher")
    )
    with np.errstate(invalid="ignore"):
        middle = (below + above) / 2
    return np.where(np.isfinite(middle), middle, np.nan)
