"""One score against another, with a point for each trial and the line on which they are equal."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ttcore.render import labels
from ttcore.render.figures import canvas, estimates, trials
from ttcore.render.options import FigureOptions


def draw(figure: Figure, rows: pd.DataFrame, options: FigureOptions) -> None:
    """Draw all cells in one panel, coloured by method, or by cell if there is only one method."""
    x, y = options["x"], options.get("y", "error")
    looks = canvas.looks(list(rows["method"].unique()), options)
    runs = [(looks[method], rows[rows["method"] == method]) for method in looks]
    cells = trials.runs(rows) if len(looks) == 1 else []
    if 1 < len(cells) < canvas.MOST_PANELS:
        names = [
            ", ".join(
                labels.setting(key, value) for key, value in setting.items() if key != "method"
            )
            for setting, _ in cells
        ]
        looks = canvas.looks(names, {"slots": {name: k for k, name in enumerate(names)}})
        runs = [(looks[name], run) for name, (_, run) in zip(names, cells, strict=True)]
    (axes,) = canvas.add_panels(figure, 1)
    is_shown = (rows[[x, y]].astype(float).abs() < np.inf).all(axis=1)
    for look, run in runs:
        points = run[is_shown[run.index]]
        if len(points) < len(run):
            look["label"] += f" ({len(points)} of {len(run)} trials)"
        alone: dict[str, Any] = {**look, "linestyle": "none"}
        axes.plot(points[x], points[y], **alone)
    values = rows.loc[is_shown, [x, y]].to_numpy(float).ravel()
    if estimates.needs_log_scale(values):
        axes.set(xscale="log", yscale="log")
        values = estimates.on_log_scale(values)
    if values.size:
        ends = values.min(), values.max()
        axes.plot(ends, ends, label="y = x", **canvas.GUIDE)
    canvas.label_panels(
        figure, estimates.quantity_label(rows, x), estimates.quantity_label(rows, y)
    )
    canvas.add_legend(figure)
