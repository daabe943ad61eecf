"""The share of matrices with a DODD, over their size and the hidden dimension."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ttcore.render.figures import canvas
from ttcore.render.options import FigureOptions
from ttcore.robust.dodd.scalings import generic_count


def draw(figure: Figure, trials: pd.DataFrame, options: FigureOptions) -> None:
    """Draw the share of each size's matrices solved with a hidden dimension of at most d.

    The trials are those of cells without `d`, where the solver searches for it. Only the range
    max(m, n) ≤ d < m + n is coloured.
    """
    runs = [run for _, run in trials.groupby(["m", "n"])]
    m, n = (np.array([run[key].iloc[0] for run in runs]) for key in ("m", "n"))
    ds = np.arange(np.maximum(m, n).min(), (m + n).max())
    rates = np.array([[(r["success"] & (r["d_found"] <= d)).mean() for r in runs] for d in ds])
    rates[(ds[:, None] < np.maximum(m, n)) | (ds[:, None] >= m + n)] = np.nan

    figure.set_figheight(0.72 * figure.get_figwidth() + 0.4)
    axes = figure.subplots()
    places, edges = np.arange(len(runs)), np.arange(len(runs) + 1) - 0.5
    levels = np.append(ds, ds[-1] + 1) - 0.5
    mesh = axes.pcolormesh(edges, levels, rates, vmin=0, vmax=1, edgecolor="white", lw=0.4)
    for row, column in np.argwhere((rates > 0) & (rates < 1)):
        rate = rates[row, column]
        colour = "white" if rate < 0.5 else "black"
        axes.text(
            column,
            ds[row],
            f"{rate:.2f}",
            ha="center",
            va="center_baseline",
            size="x-small",
            color=colour,
        )
    counted = m + n - np.array(list(map(generic_count, m, n)))
    label = "lower bound on d, from counting parameters"
    axes.stairs(counted - 0.5, edges, baseline=None, color="#D55E00", lw=2, label=label)
    axes.set_xticks(places, [f"{a}×{b}" for a, b in zip(m, n, strict=True)], rotation=30)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="matrix size m × n", ylabel="hidden dimension d")
    axes.grid(False)
    figure.colorbar(mesh, label="share of matrices solved")
    canvas.add_legend(figure)
