"""What every figure shares: its panels, title, legend and each method's look."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from ttcore.render import labels, slots, text
from ttcore.render.figures.fitting import break_into_lines
from ttcore.render.options import FigureOptions

MOST_PANELS = 12
"""The most panels in a figure. Any further ones are left out."""


MARKERS_PER_CURVE = 6
"""A few markers tell the curves apart in greyscale, without hiding them."""

# The colours are the style sheet's. Markers and dashes carry the same distinction in greyscale.
_MARKERS = "os^DvP<X>*"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))

GUIDE: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 0.9, "zorder": 3}
PUBLISHED: dict[str, Any] = {"color": "black", "marker": "x", "linestyle": "none", "zorder": 4}


def plot_text(content: str, is_math: bool = False, width: int | None = None) -> str:
    """Escape text for matplotlib, and wrap it at `width` characters without breaking any maths.

    Dollar signs delimit maths only with `is_math`.
    """
    parts = text.split_maths(content, is_math)
    # While wrapping, \1 stands for a dollar sign around maths, and \0 for an unbreakable space.
    joined = "\1".join(part.replace(" ", "\0") if i % 2 else part for i, part in enumerate(parts))
    if width:
        joined = textwrap.fill(
            joined, max(width, 1), break_on_hyphens=False, break_long_words=False
        )
    parts = [part if i % 2 else _escape(part) for i, part in enumerate(joined.split("\1"))]
    return "$".join(parts).replace("\0", " ")


def _escape(plain: str) -> str:
    if matplotlib.rcParams["text.usetex"]:
        return text.latex_plain(plain)
    return plain.replace("$", r"\$")


def method_labels(options: FigureOptions) -> dict[str, str]:
    """The label of each method that has one: the user's, or else ours."""
    own = {
        name: look["label"] for name, look in options.get("methods", {}).items() if "label" in look
    }
    return labels.METHODS | own


def looks(methods: Sequence[str], options: FigureOptions) -> dict[str, dict[str, Any]]:
    """The keyword arguments of `plot` for each method: colour, marker, line style and label.

    They follow the method's slot (see `slots.py`), so they are the same in all of a run's
    figures. The user's `methods` option overrides them.
    """
    chosen = slots.in_order(methods, slots.BUILT_IN | options.get("slots", {}))
    result = {}
    for method in methods:
        index = chosen[method]
        shape = index + index // len(_MARKERS)  # so that no colour comes again with its marker
        look = {"color": f"C{index}", "marker": _MARKERS[shape % len(_MARKERS)]}
        if index % 2:
            look["markerfacecolor"] = "white"
        label = plot_text(method_labels(options).get(method, method), options.get("math", False))
        if label.startswith("_"):  # matplotlib leaves such labels out of a legend
            label = " " + label
        result[method] = {
            "linestyle": _DASHES[index % len(_DASHES)],
            **look,
            **options.get("methods", {}).get(method, {}),
            "label": label,
        }
    return result


def add_panels(
    figure: Figure, count: int, *, sharey: bool = True, narrowest: float = 12.5
) -> list[Axes]:
    """Add `count` panels in a grid as wide as the figure, and set the figure's height to suit.

    `narrowest` is the least width of a panel, in ems.
    """
    width, em = figure.get_figwidth(), matplotlib.rcParams["font.size"] / 72
    rows = math.ceil(count / max(1, int(width / (narrowest * em))))
    columns = math.ceil(count / rows)
    figure.set_figheight(rows * min(max(0.8 * width / columns, narrowest * em), 18 * em) + 7 * em)
    grid = figure.subplots(rows, columns, sharey=sharey, squeeze=False)
    for unused in grid.flat[count:]:
        unused.remove()
    return list(grid.flat[:count])


def omitted_panels_note(panels: int) -> str:
    """The suffix for an axis label that says if panels were left out."""
    return f" (first {MOST_PANELS} of {panels} panels)" if panels > MOST_PANELS else ""


def count_columns(figure: Figure) -> int:
    return len({round(axes.get_position().x0, 3) for axes in figure.axes})


def set_named_ticks(axis: Axis, places: list[str], *, room: float, math: bool = False) -> None:
    """Label ticks 0, 1, 2, ... with `places`, slanted if they need over `room` characters."""
    step = 1 + len(places) // 16
    shown = [plot_text(place, math) for place in places[::step]]
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    crowded = sum(map(len, shown)) > room
    axis.set_ticks(range(0, len(places), step), shown, **(slant if crowded else {}))


def label_panels(figure: Figure, x: str, y: str, *, is_math: bool = False) -> None:
    """Name the x axis under each column, and the y axis once."""
    columns = {round(axes.get_position().x0, 3): axes for axes in figure.axes}
    for axes in columns.values():
        axes.set_xlabel(plot_text(x))
    if len(columns) == len(figure.axes):
        figure.axes[0].set_ylabel(plot_text(y, is_math, 22 if len(columns) > 1 else 34))
    else:
        figure.supylabel(plot_text(y, is_math))


def add_legend(figure: Figure, entries: dict[str, Any] | None = None) -> None:
    """Add a legend below the panels, of `entries` or else of every artist that has a label."""
    entries = _labelled(figure) if entries is None else entries
    if entries:
        widths = [len(name) + 5 for name in entries]
        room = characters_across(figure)
        across = len(widths) if sum(widths) <= room else max(1, int(1.2 * room) // max(widths))
        place: Any = "outside lower center"
        texts = [
            break_into_lines(name, math.ceil((len(name) + 5) / (1.2 * room))) for name in entries
        ]
        legend = figure.legend(list(entries.values()), texts, loc=place, ncols=across)
        # A style sheet may set the legend in larger type than that estimate allows for.
        while across > 1 and legend.get_window_extent().width > figure.bbox.width:
            legend.remove()
            across -= 1
            legend = figure.legend(list(entries.values()), texts, loc=place, ncols=across)
        lines = math.ceil(sum(each.count("\n") + 1 for each in texts) / across)
        em = matplotlib.rcParams["font.size"] / 72
        figure.set_figheight(figure.get_figheight() + 1.3 * em * max(lines - 2, 0))


def place_legend(figure: Figure, place: str) -> None:
    """Move the legend from below the panels to a `place` inside the first one, or remove it."""
    if place == "below" or not figure.legends:
        return
    figure.legends[0].remove()
    if place != "none":
        entries, room = _labelled(figure), characters_across(figure) // count_columns(figure)
        texts = [break_into_lines(name, math.ceil((len(name) + 5) / room)) for name in entries]
        box: dict[str, Any] = {"loc": place, "frameon": True, "framealpha": 1, "edgecolor": "0.85"}
        figure.axes[0].legend(list(entries.values()), texts, **box).set_in_layout(False)


def _labelled(figure: Figure) -> dict[str, Any]:
    """The artists that have a label, by that label."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        entries.update(zip(names, handles, strict=True))
    return entries


def add_title(figure: Figure, title: str, is_math: bool) -> None:
    figure.suptitle(plot_text(title, is_math, characters_across(figure)))


def adjust(figure: Figure, options: FigureOptions) -> None:
    """Apply what the user stated of the size and the axes, whatever the kind of figure."""
    if options["height"]:
        figure.set_figheight(options["height"])
    panels = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
    stated: Mapping[str, Any] = options
    for name in "xy":
        label = plot_text(stated.get(f"{name}label", ""), options.get("math", False))
        for axes in panels:
            axis, scale = getattr(axes, f"{name}axis"), options.get(f"{name}scale")
            # A symlog axis is a logarithmic one that has a place for zero.
            if scale and scale != axis.get_scale().removeprefix("sym"):
                axes.set(**{f"{name}scale": scale})
            if f"{name}lim" in options:
                axes.set(**{f"{name}lim": stated[f"{name}lim"]})
            if f"{name}label" in options and axis.get_label_text():
                axis.set_label_text(label)
        if name == "y" and "ylabel" in options and figure.get_supylabel():
            figure.supylabel(label)


def panel_title(figure: Figure, setting: dict[str, Any], options: FigureOptions) -> str:
    """A panel's title, such as "n = 5, ranks = 2-3", wrapped only between its parameters."""
    is_math, parts = options.get("math", False), []
    for key, value in setting.items():
        if key == "method":
            parts.append(method_labels(options).get(value, value))
        else:
            plain = labels.setting(key, value).replace(" ", "\0")  # unbreakable in `plot_text`
            parts.append(plain.replace("$", r"\$") if is_math else plain)
    return plot_text(", ".join(parts), is_math, characters_across(figure) // count_columns(figure))


def characters_across(figure: Figure) -> int:
    """About how many characters fit across the figure, at 0.58 em each."""
    return int(figure.get_figwidth() * 72 / (0.58 * matplotlib.rcParams["font.size"]))
