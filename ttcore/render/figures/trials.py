"""Figures of single trials: histograms, and a solver's error history."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ttcore.experiments.analysis.intervals import SMALLEST
from ttcore.experiments.analysis.summary import parameter_columns
from ttcore.render import labels
from ttcore.render.figures import canvas


def draw_histogram(figure: Figure, trials: pd.DataFrame, options: dict[str, Any]) -> None:
    """A panel per cell and method, on common bins."""
    name = options.get("y", "error")
    values = trials[name].astype(float).clip(lower=SMALLEST)
    low, high = (values.min(), values.max()) if values.notna().any() else (1, 1)
    wide = high > 20 * low
    if wide:
        bins = np.geomspace(low, high, 25)
    elif (values.dropna() % 1 == 0).all():
        step = np.ceil((high - low + 1) / 24)
        bins = np.arange(low - 0.5, high + step, step)
    else:
        bins = np.histogram_bin_edges(values.dropna(), 24)
    looks = canvas.looks(list(trials["method"].unique()), options)
    runs = _runs(trials)
    for axes, (setting, run) in zip(canvas.add_panels(figure, len(runs)), runs, strict=True):
        colour = looks[setting["method"]]["color"]
        axes.hist(
            values[run.index].dropna(), bins.tolist(), color=colour, edgecolor="white", lw=0.4
        )
        axes.set(title=canvas.describe(figure, setting), xscale="log" if wide else "linear")
        axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
    canvas.label_panels(figure, labels.QUANTITIES.get(name, name), "trials")


def draw_history(figure: Figure, trials: pd.DataFrame, options: dict[str, Any]) -> None:
    """The first trial of each cell and method, for cells with `history: true`."""
    runs = _runs(trials)
    for axes, (setting, run) in zip(canvas.add_panels(figure, len(runs)), runs, strict=True):
        errors = np.array(run["errors"].fillna("").iloc[0].split(), dtype=float)
        look = canvas.looks([setting["method"]], options)[setting["method"]]
        look["linestyle"] = "-"
        axes.plot(np.arange(1, len(errors) + 1), errors, markevery=slice(0, 10), **look)
        axes.set(title=canvas.describe(figure, setting), xscale="log", xlim=(0.9, None))
        if len(errors) and errors.max() > 20 * errors.min():
            axes.set_yscale("log")
    procrustes = set(trials["method"]) <= {"procrustes", "paper"}
    x, y = ("Tandem Procrustes call", r"$\|Q - VD\|^2$") if procrustes else ("step", "residual")
    canvas.label_panels(figure, x, y)


def _runs(trials: pd.DataFrame) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    keys = [key for key in parameter_columns(trials) if trials[key].nunique(dropna=False) > 1] + [
        "method"
    ]
    groups = [run for _, run in trials.groupby(keys, sort=False, dropna=False)]
    return [({key: run[key].tolist()[0] for key in keys}, run) for run in groups][
        : canvas.MOST_PANELS
    ]
