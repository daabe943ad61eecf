"""What every figure shares: its panels, title, legend and each method's look."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ttcore.render import labels, text

MOST_PANELS = 12

# Okabe and Ito's colours. Markers and dashes carry the same distinction in greyscale.
_LOOKS = (
    {"color": "#0072B2", "marker": "o", "linestyle": "-"},
    {"color": "#D55E00", "marker": "s", "linestyle": "--", "markerfacecolor": "white"},
    {"color": "#009E73", "marker": "^", "linestyle": "-."},
    {"color": "#CC79A7", "marker": "D", "linestyle": ":", "markerfacecolor": "white"},
    {"color": "#E69F00", "marker": "v", "linestyle": (0, (5, 1, 1, 1, 1, 1))},
)
_ROLES = {"robust": 0, "paper": 1, "single_slice": 1, "procrustes": 3, "sinkhorn": 2}
GUIDE: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 0.9, "zorder": 3}


def looks(methods: Sequence[str], options: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """A method keeps its look from one figure to the next, unless another there has it."""
    chosen: dict[str, int] = {}
    for method in sorted(methods, key=lambda name: name not in _ROLES):
        free = [index for index in (2, 3, 4, 1, 0) if index not in chosen.values()] or [0]
        chosen[method] = _ROLES[method] if _ROLES.get(method) in free else free[0]
    names = labels.METHODS | options.get("labels", {})
    return {m: {"label": plain(names.get(m, m)), **_LOOKS[chosen[m]]} for m in methods}


def plain(words: str) -> str:
    """Text that matplotlib sets as it stands. A legend would drop one that began with _."""
    return " " * words.startswith("_") + words.replace("$", r"\$")


def add_panels(figure: Figure, count: int) -> list[Axes]:
    """A grid as wide as the figure, which grows downwards."""
    width, em = figure.get_figwidth(), matplotlib.rcParams["font.size"] / 72
    rows = math.ceil(count / max(1, int(width / (12.5 * em))))
    columns = math.ceil(count / rows)
    figure.set_figheight(rows * min(max(0.8 * width / columns, 13 * em), 18 * em) + 7 * em)
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False)
    for unused in grid.flat[count:]:
        unused.remove()
    return list(grid.flat[:count])


def label_panels(figure: Figure, x: str, y: str) -> None:
    """Name the x axis under each column, and the y axis once."""
    columns = {round(axes.get_position().x0, 3): axes for axes in figure.axes}
    for axes in columns.values():
        axes.set_xlabel(x)
    if len(columns) == len(figure.axes):
        figure.axes[0].set_ylabel(textwrap.fill(y, 22 if len(columns) > 1 else 34))
    else:
        figure.supylabel(y)


def add_legend(figure: Figure) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        entries |= dict(zip(names, handles, strict=True))
    if entries:
        widths = [len(name) + 5 for name in entries]
        room = _characters(figure)
        across = len(widths) if sum(widths) <= room else max(1, room // max(widths))
        place: Any = "outside lower center"
        figure.legend(list(entries.values()), list(entries), loc=place, ncols=across)


def add_title(figure: Figure, title: str) -> None:
    figure.suptitle(textwrap.fill(title, _characters(figure)), parse_math=False)


def describe(figure: Figure, setting: dict[str, Any]) -> str:
    """A panel's heading, such as "n = 5, ranks = 2-3", broken between its parts."""
    parts = []
    for key, value in setting.items():
        if key == "method":
            parts.append(labels.METHODS.get(value, value))
        elif isinstance(value, bool):
            parts.append(key if value else f"non-{key}")
        else:
            parts.append(f"{labels.SYMBOLS.get(key, key)} = {text.parameter(value)}")
    columns = len({round(axes.get_position().x0, 3) for axes in figure.axes})
    joined = ", ".join(part.replace(" ", "\N{NO-BREAK SPACE}") for part in parts)
    return textwrap.fill(
        joined, _characters(figure) // columns, break_on_hyphens=False, break_long_words=False
    )


def _characters(figure: Figure) -> int:
    return int(figure.get_figwidth() * 72 / (0.58 * matplotlib.rcParams["font.size"]))
