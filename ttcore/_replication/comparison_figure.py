"""The figure of the paper's numbers against ours."""

from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from ttcore._replication import outcome, verdicts
from ttcore.render import labels
from ttcore.render.figures import canvas
from ttcore.render.options import FigureOptions

OURS: dict[str, Any] = {"color": "#9ECAE8", "linewidth": 3.2}
EXPLAINED: dict[str, Any] = {"color": "#009E73", "linewidth": 1.3}
NEGLIGIBLE = "agrees (both errors negligible)"
AGREES_UNTIL_CHANGED = "agrees, but not with our rerun"
MARKS: dict[str, dict[str, Any]] = {
    "agrees": {"marker": "o", "color": "black", "markersize": 2.8},
    NEGLIGIBLE: {
        "marker": "o",
        "color": "black",
        "markersize": 2.8,
        "mfc": "white",
        "mew": 0.6,
    },
    AGREES_UNTIL_CHANGED: {"marker": "X", "color": "#882255", "markersize": 5, "mew": 0},
    "differs": {"marker": "D", "color": "#D55E00", "markersize": 4},
    "undecided": {"marker": "s", "color": "0.5", "markersize": 2.8},
}


def draw(figure: Figure, comparison: pd.DataFrame, options: FigureOptions) -> None:
    """A block for each table and a row for each cell: errors on the left, counts on the right."""
    judged = outcome.numbers(comparison)
    judged = judged[judged["experiment"].str.startswith("table")]
    if judged.empty:
        figure.text(0.5, 0.5, "no cell of the paper's tables was run", ha="center")
        return
    blocks = {str(name): rows for name, rows in judged.groupby("experiment", sort=False)}
    sizes = [rows["cell"].nunique() for rows in blocks.values()]
    em = matplotlib.rcParams["font.size"] / 72
    figure.set_figheight((0.85 * sum(sizes) + 4.7 * len(sizes) + 5) * em)
    grid = figure.subplots(
        len(blocks), 2, squeeze=False, sharey="row", height_ratios=sizes, width_ratios=[3, 2]
    )
    used = set()
    for (errors, counts), (name, rows) in zip(grid, blocks.items(), strict=True):
        places, cells = pd.factorize(rows["cell"])
        rows, is_error = rows.assign(row=places), rows["quantity"] == "error_gmean"
        used |= _draw_rows(errors, rows[is_error], rows.loc[is_error, "ours"])
        errors.axvline(1, color="0.4", linewidth=0.5, zorder=1)
        errors.set_xscale("log")
        reach = max(30, *np.abs([errors.get_xlim()[1], 1 / errors.get_xlim()[0]]))
        errors.set(xlim=(1 / reach, reach), ylim=(len(cells) - 0.4, -0.6))
        errors.xaxis.set(major_locator=LogLocator(numticks=6), minor_locator=NullLocator())
        errors.xaxis.set_major_formatter("{x:g}")
        errors.set_title(f"{verdicts.SOURCES[name]}:\nerror ÷ our error")
        errors.set_yticks(range(len(cells)), _row_names(rows), fontsize="x-small")
        if is_error.all():
            counts.set_axis_off()
        else:
            used |= _draw_rows(counts, rows[~is_error], 1)
            quantity = verdicts.QUANTITIES[rows.loc[~is_error, "quantity"].iloc[0]]
            counts.set(title=f"{quantity}\nin 100 trials", xlim=(-6, 106))
        for axes in (errors, counts):
            axes.tick_params(axis="y", length=0)
    entries = {f"published: {v}": Line2D([], [], ls="none", **MARKS[v]) for v in MARKS if v in used}
    entries["our 99% prediction interval"] = Line2D([], [], **OURS)
    if "low_explained" in judged and judged["low_explained"].notna().any():
        entries["our interval, rerun with a suspected cause"] = Line2D([], [], **EXPLAINED)
    canvas.add_legend(figure, entries)


def _draw_rows(axes: Axes, rows: pd.DataFrame, unit: "pd.Series[float] | float") -> set[str]:
    """Draw our intervals and the published values, divided by `unit`. Return the `MARKS` used."""
    axes.hlines(rows["row"], rows["low"] / unit, rows["high"] / unit, **OURS)
    if "low_explained" in rows:
        ends = rows["low_explained"] / unit, rows["high_explained"] / unit
        axes.hlines(rows["row"] + 0.3, *ends, **EXPLAINED)
    outside = ~rows["published"].between(rows["low"], rows["high"])
    kinds = rows["verdict"].mask(outside & (rows["verdict"] == "agrees"), NEGLIGIBLE)
    kinds = kinds.mask(verdicts.effects(rows) == verdicts.NOW_DIFFERS, AGREES_UNTIL_CHANGED)
    for mark in kinds.unique():
        values = (rows["published"] / unit)[kinds == mark]
        axes.plot(values, rows.loc[kinds == mark, "row"], linestyle="none", **MARKS[mark])
    return set(kinds)


def _row_names(comparison: pd.DataFrame) -> list[str]:
    """A short label for each cell, from the parameters that vary."""
    stated = verdicts.parameters(comparison)
    rows = stated.loc[:, stated.nunique() > 1].to_dict("records")
    names = (", ".join(labels.setting(str(k), v) for k, v in row.items()) for row in rows)
    return [
        canvas.plot_text(n.replace("ranks = ", "ranks ").replace("orthogonal", "orth."))
        for n in names
    ]
