"""The benchmark's map of speed-ups, and how its times grow with the size of the problem."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from ttcore.render import text
from ttcore.render.figures import canvas
from ttcore.render.options import FigureOptions

GROWTH = {
    "dense": ("full array, ranks 7-4", "entries of the tensor"),
    "cores": ("cores, n = 8, rank 4", "carriages L"),
    "square": ("square DODD", "size n"),
}

LEGEND = {
    "one_pass": {"label": "one pass over the entries"},
    "pot": {"label": "POT's Sinkhorn"},
}

SHADES = LogNorm(1, 60)
"""From no gain to well above the largest, so that black text can be read on every cell."""


def draw(figure: Figure, rows: pd.DataFrame, options: FigureOptions) -> None:
    """A row of maps, one for each size, above a row of growth curves."""
    maps = _map_cells(rows)
    panels = canvas.add_panels(figure, len(maps) + len(GROWTH), sharey=False)
    for axes, (n, cells) in zip(panels, maps.items(), strict=False):
        _draw_map(axes, cells)
        axes.set_title(f"times faster than\nTT-SVD, n = {n:.0f}")
    rows = rows[rows["work"].isin(GROWTH) & ~rows["method"].isin(["mapped", "sinkhorn", "checked"])]
    looks = canvas.looks(list(rows["method"].unique()), {**options, "methods": LEGEND})
    for axes, (work, (title, x)) in zip(panels[len(maps) :], GROWTH.items(), strict=True):
        for method, run in rows[rows["work"] == work].groupby("method", sort=False):
            bars = [run["seconds"] - run["low"], run["high"] - run["seconds"]]
            axes.errorbar(run["size"], run["seconds"], bars, **looks[str(method)])
        axes.set(title=title, xlabel=x, ylabel="time (s)", xscale="log", yscale="log")
        axes.xaxis.set_minor_formatter(NullFormatter())
    canvas.add_legend(figure)


def _map_cells(rows: pd.DataFrame) -> dict[Any, pd.DataFrame]:
    """For each n, the speed-ups by ranks and noise. An older benchmark has no map."""
    if "sigma" not in rows:
        return {}
    cells = rows[rows["work"].isin(["map", "loud"]) & (rows["method"] == "tt_svd")]
    return {
        n: group.pivot_table("relative", index="ranks", columns="sigma", sort=False)
        for n, group in cells.groupby("n")
    }


def _draw_map(axes: Axes, cells: pd.DataFrame) -> None:
    axes.imshow(cells, cmap="Blues", norm=SHADES, aspect="auto")
    for row, values in enumerate(cells.to_numpy()):
        for column, value in enumerate(values):
            axes.text(column, row, text.number(value), ha="center", va="center", color="black")
    axes.set_xticks(range(cells.shape[1]), [text.parameter(sigma) for sigma in cells.columns])
    axes.set_yticks(range(len(cells)), list(cells.index))
    axes.set(xlabel="noise level σ", ylabel="ranks")
    axes.grid(visible=False)
