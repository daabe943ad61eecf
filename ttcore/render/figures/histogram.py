"""The distribution of a score over the trials."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ttcore.render.figures import canvas, estimates
from ttcore.render.figures.trials import choices, runs
from ttcore.render.options import FigureOptions

HATCHED: dict[str, Any] = {"facecolor": "white", "edgecolor": "black", "hatch": "//////", "lw": 0.4}
"""The part of a bar that stands for runs which hit the limit on iterations."""


def draw(figure: Figure, trials: pd.DataFrame, options: FigureOptions) -> None:
    """Draw a histogram of a score for each cell and method, all on the same bins."""
    name = options.get("y", "error")
    scores = trials[name].astype(float)
    positive = estimates.on_log_scale(scores.to_numpy())
    wide = positive.size > 0 and positive.max() > 20 * positive.min() and not (scores < 0).any()
    left_out = {
        "timed out": (trials["status"] == "timeout") & (name == "seconds"),
        "infinite": scores.abs() == np.inf,
        "exactly 0": (scores == 0) & wide,
    }
    values = scores.mask(pd.DataFrame(left_out).any(axis=1))
    low, high = (values.min(), values.max()) if values.notna().any() else (1, 1)
    if wide:
        bins = np.geomspace(low, high, 25)
    elif (values.dropna() % 1 == 0).all():
        step = np.ceil((high - low + 1) / 24)
        bins = np.arange(low - 0.5, high + step, step)
    else:
        bins = np.histogram_bin_edges(values.dropna(), 24)
    is_cut_short = trials.get("hit_limit", pd.Series(False, trials.index)).isin([True])
    looks = canvas.looks(list(trials["method"].unique()), options)
    panels = runs(trials)
    grid = canvas.add_panels(figure, min(len(panels), canvas.MOST_PANELS))
    for axes, (setting, run) in zip(grid, panels, strict=False):
        colour = looks[setting["method"]]["color"]
        axes.hist(
            values[run.index].dropna(), bins.tolist(), color=colour, edgecolor="white", lw=0.4
        )
        counts = {why: chosen[run.index].sum() for why, chosen in left_out.items()}
        notes = [f"not shown: {count} {why}" for why, count in counts.items() if count]
        cut_short = values[run.index][is_cut_short[run.index]].dropna()
        if len(cut_short):
            axes.hist(cut_short, bins.tolist(), **HATCHED)
            notes.append(f"hatched: {len(cut_short)} hit the limit")
        notes += choices(run, options)
        title = "\n".join([canvas.panel_title(figure, setting, options), *notes])
        axes.set(title=title, xscale="log" if wide else "linear")
        axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
    y = f"trials, of {len(panels[0][1])}{canvas.omitted_panels_note(len(panels))}"
    canvas.label_panels(figure, estimates.quantity_label(trials, name), y)
