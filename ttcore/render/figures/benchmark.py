"""How the benchmark's times grow with the size of the problem."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from ttcore.render.figures import canvas

PANELS = {
    "dense": ("dense, ranks 7-4", "entries"),
    "cores": ("cores, n = 8, rank 4", "carriages L"),
    "square": ("square DODD", "size n"),
}


def draw(figure: Figure, rows: pd.DataFrame, options: dict[str, Any]) -> None:
    rows = rows[rows["work"].isin(PANELS) & ~rows["method"].isin(["mapped", "sinkhorn", "checked"])]
    looks = canvas.looks(list(rows["method"].unique()), options)
    for axes, (work, (title, x)) in zip(canvas.add_panels(figure, 3), PANELS.items(), strict=True):
        for method, run in rows[rows["work"] == work].groupby("method", sort=False):
            bars = [run["seconds"] - run["low"], run["high"] - run["seconds"]]
            axes.errorbar(run["size"], run["seconds"], bars, **looks[str(method)])
        axes.set(title=title, xlabel=x, xscale="log", yscale="log")
        axes.xaxis.set_minor_formatter(NullFormatter())
    figure.axes[0].set_ylabel("time (s)")
    canvas.add_legend(figure)
