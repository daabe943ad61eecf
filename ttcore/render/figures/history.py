"""A solver's own measure of convergence, after each step of one trial."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ttcore.render.figures import canvas
from ttcore.render.figures.trials import runs
from ttcore.render.options import FigureOptions

PROCRUSTES_AXES = "Tandem Procrustes call", r"$\|Q - VD\|^2$"


def draw(figure: Figure, trials: pd.DataFrame, options: FigureOptions) -> None:
    """Draw the error history of each cell and method's first trial. It needs `history: true`."""
    panels = runs(trials)
    grid = canvas.add_panels(figure, min(len(panels), canvas.MOST_PANELS))
    for axes, (setting, run) in zip(grid, panels, strict=False):
        plot_history(axes, run, options)
        axes.set_title(canvas.panel_title(figure, setting, options))
    procrustes = set(trials["method"]) <= {"procrustes", "paper"}
    x, y = PROCRUSTES_AXES if procrustes else ("step", "residual")
    canvas.label_panels(figure, x, y + canvas.omitted_panels_note(len(panels)), is_math=True)


def plot_history(axes: Axes, run: pd.DataFrame, options: FigureOptions) -> None:
    """Plot the error at each step of the first trial in `run`."""
    errors = np.array(run["errors"].fillna("").iloc[0].split(), dtype=float)
    method = run["method"].iloc[0]
    look: dict[str, Any] = canvas.looks([method], options)[method] | {
        "linestyle": "-",
        "label": None,
    }
    axes.plot(np.arange(1, len(errors) + 1), errors, markevery=slice(0, 10), **look)
    axes.set(xscale="log", xlim=(0.9, None))
    if len(errors) and errors.max() > 20 * errors.min():
        axes.set_yscale("log")
