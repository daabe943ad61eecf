"""A phase diagram: one quantity over two parameters, with a panel for each method."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from ttcore._linalg import Array
from ttcore.render import caveats, labels, text
from ttcore.render.figures import canvas, estimates
from ttcore.render.options import FigureOptions
from ttcore.render.selection import as_printed

_BADGE = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0}
_NOTES = {text.BOUND_MARK: caveats.LOWER_BOUND, text.MEAN_MARK: caveats.WITH_ZERO}


def draw(figure: Figure, summary: pd.DataFrame, options: FigureOptions) -> None:
    x, y = options["x"], options["y"]
    name, over = options.get("value", "error"), options.get("over")
    values = estimates.estimate(estimates.divided(summary, name, over), name)[0]
    panels = estimates.panels(summary, [x, y], [*estimates.varying(summary), "method"])
    summary = as_printed(summary).assign(shown=values, mark=_marks(summary, name, values))
    columns, rows = _tick_labels(summary[x]), _tick_labels(summary[y])
    scale = _colour_scale(values, options.get("clim", (0, 1) if name in summary else None))

    grid = canvas.add_panels(figure, min(len(panels), canvas.MOST_PANELS), narrowest=8)
    across = canvas.count_columns(figure)
    for axes, (setting, own) in zip(grid, panels, strict=False):
        image = np.full((len(rows), len(columns)), np.nan)
        tiles = summary.loc[own.index, [y, x, "shown", "mark", "_choice"]].itertuples(index=False)
        for first, second, value, mark, choice in tiles:
            row, column = rows.index(text.parameter(first)), columns.index(text.parameter(second))
            image[row, column] = value
            if mark == "0" and not isinstance(scale, LogNorm):
                mark = ""  # a linear scale has a colour for 0
            words = canvas.plot_text(f"{mark} {choice}".strip())
            if words:
                axes.text(column, row, words, ha="center", va="center", size="small", bbox=_BADGE)
        edges = (np.arange(count + 1) - 0.5 for count in image.shape[::-1])
        mesh = axes.pcolormesh(*edges, image, norm=scale, edgecolor="white", linewidth=0.3)
        canvas.set_named_ticks(
            axes.xaxis, columns, room=0.55 * canvas.characters_across(figure) / across
        )
        canvas.set_named_ticks(axes.yaxis, rows, room=np.inf)
        axes.set_title(canvas.panel_title(figure, setting, options))
        axes.grid(False)
    canvas.label_panels(
        figure, labels.axis(x), labels.axis(y) + canvas.omitted_panels_note(len(panels))
    )
    title = canvas.plot_text(estimates.quantity_label(summary, name, over))
    if "clabel" in options:
        title = canvas.plot_text(options["clabel"], options.get("math", False))
    figure.colorbar(mesh, ax=grid, label=title)
    notes = [note for mark, note in _NOTES.items() if (summary["mark"] == mark).any()]
    if notes:
        figure.supxlabel(
            canvas.plot_text(" ".join(notes), width=canvas.characters_across(figure)), size="small"
        )


def _marks(summary: pd.DataFrame, name: str, values: Array) -> Array:
    """The mark to write on each tile: for infinity, a lower bound, an arithmetic mean or zero."""
    kinds = {
        "∞": values == np.inf,
        "−∞": values == -np.inf,
        text.BOUND_MARK: caveats.is_lower_bound(summary, name),
        text.MEAN_MARK: caveats.flagged(summary, f"{name}_with_zero"),
        "0": values == 0,
    }
    return np.select(list(kinds.values()), list(kinds), "")


def _tick_labels(values: "pd.Series[Any]") -> list[str]:
    """A parameter's distinct values as text, sorted if they are numbers."""
    distinct = values.drop_duplicates()
    ordered = distinct.sort_values() if estimates.is_ordered(values) else distinct
    return list(map(text.parameter, ordered.tolist()))


def _colour_scale(values: Array, limits: Sequence[float] | None) -> Normalize:
    """A linear or logarithmic colour scale between `limits`, or else over the finite values."""
    finite = values[np.isfinite(values)]
    if estimates.needs_log_scale(finite):
        finite = estimates.on_log_scale(finite)
    low, high = limits or ((finite.min(), finite.max()) if finite.size else (0, 1))
    if estimates.needs_log_scale(np.array([low, high])):
        return LogNorm(low, high)
    return Normalize(low, high)
