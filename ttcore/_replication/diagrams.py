"""The paper's Figures 1 to 5, which are diagrams, drawn as `fit.plot()` draws a train."""

from itertools import pairwise
from typing import NamedTuple

from matplotlib.figure import Figure

from ttcore._showing.diagram import draw_diagram
from ttcore.render.options import FigureOptions

CARRIAGE, OTHER, OBSERVED = "#9ECAE8", "white", "0.82"


class Network(NamedTuple):
    """A network for `draw_diagram`, with a title for its panel."""

    title: str
    links: list[tuple[int, int]]
    legs: list[int]
    labels: list[str]
    colours: list[str]


def _train(title: str, names: str) -> Network:
    """A train with a carriage for each letter of `names`. Each carriage has three modes."""
    links = list(pairwise(range(len(names))))
    legs = [3 - sum(j in link for link in links) for j in range(len(names))]
    return Network(title, links, legs, [f"${name}$" for name in names], [CARRIAGE] * len(names))


PANELS = {
    1: [_train("(a)", "T"), _train("(b)", "S"), _train("(c)", "TS")],
    2: [_train("(a)", "R"), _train("(b)", "TSR")],
    3: [_train("", "AB")],
    4: [
        Network(
            "",
            [(0, 1), (1, 2), (1, 3), (3, 4), (4, 5), (4, 6)],
            [0] * 7,
            ["$n$", "$s$", "$n$", "$n$", "$r$", "$n$", "$n$"],
            [OBSERVED, OTHER, OBSERVED, OTHER, OTHER, OBSERVED, OBSERVED],
        )
    ],
    5: [
        Network(
            "",
            list(pairwise(range(5))),
            [2, 0, 0, 0, 2],
            [f"${name}$" for name in "TLMNS"],
            [CARRIAGE, OTHER, OTHER, OTHER, CARRIAGE],
        )
    ],
}
"""The networks of each figure, by its number in the paper."""

INCHES_PER_LINK = 0.55
"""At this scale, a label in 9 points fits its disc."""


def draw(figure: Figure, data: None, options: FigureOptions) -> None:
    """Draw a figure's networks side by side, all at one scale."""
    networks = PANELS[options["number"]]
    panels = figure.subplots(1, len(networks), squeeze=False)[0]
    for axes, network in zip(panels, networks, strict=True):
        draw_diagram(axes, network.links, network.legs, network.labels, network.colours)
        axes.set_title(network.title, y=0, va="top")
    extents = [axes.viewLim for axes in panels]
    grid = panels[0].get_gridspec()
    assert grid is not None
    grid.set_width_ratios([extent.width for extent in extents])
    figure.set_figheight(INCHES_PER_LINK * max(extent.height for extent in extents) + 0.4)
