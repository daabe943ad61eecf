"""A row for each cell and a dot for each method: for cells that share no numeric axis."""

from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ttcore.render import labels
from ttcore.render.figures import canvas, estimates, marks
from ttcore.render.options import FigureOptions
from ttcore.render.selection import as_printed

MOST_ROWS = 60
"""The most cells drawn, which is about what a page holds."""


def draw(figure: Figure, summary: pd.DataFrame, options: FigureOptions) -> None:
    y, over = options.get("y", "error"), options.get("over")
    summary, keys = estimates.divided(summary, y, over), estimates.varying(summary)
    settings = as_printed(summary).to_dict("records")
    cells = [labels.settings({key: row[key] for key in keys}) for row in settings]
    rows, names = pd.factorize(pd.Series(cells))
    summary, count = summary.assign(row=rows)[rows < MOST_ROWS], min(len(names), MOST_ROWS)

    figure.set_figheight((1.9 * count + 10) * matplotlib.rcParams["font.size"] / 72)
    axes = figure.subplots()
    for method, look in canvas.looks(list(summary["method"].unique()), options).items():
        run = summary[summary["method"] == method]
        centre, bars = estimates.with_bars(run, y)
        look["linestyle"] = "none"
        axes.errorbar(centre, run["row"], xerr=bars, elinewidth=0.7, **look)
        marks.mark_caveats(axes, centre, run["row"], run, y)
    shown = estimates.extent(summary, y)
    if y == "error_clean" and "limit_gmean" in summary:
        tick: dict[str, Any] = {"color": "black", "marker": "|", "markersize": 11, "ls": "none"}
        axes.plot(summary["limit_gmean"], summary["row"], label="statistical limit", **tick)
    if (y, over) == ("error_clean", "sigma"):
        axes.axvline(1, label="error of the noisy input", **canvas.GUIDE)
        shown = np.append(shown, 1)
    if estimates.needs_log_scale(shown):
        axes.set_xscale("log")
    if "xscale" in options:
        axes.set_xscale(options["xscale"])
    marks.mark_off_scale(axes, "x")
    axes.set_yticks(range(count), [canvas.plot_text(name) for name in names[:count]])
    note = f" (first {count} of {len(names)} cells)" if count < len(names) else ""
    name = estimates.quantity_label(summary, y, over) + note
    axes.set(ylim=(count - 0.5, -0.5), xlabel=canvas.plot_text(name))
    canvas.add_legend(figure)
