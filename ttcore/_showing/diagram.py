"""Drawing a tensor network: a disc for each tensor, and a line for each of its modes."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.typing import ColorType
from scipy.sparse.csgraph import shortest_path

from ttcore._linalg import Array

RADIUS, LEG = 0.24, 0.56
"""A disc's radius, and how far a free leg reaches from its centre. A link has length 1."""

LAYOUT_STEPS = 100
"""Steps of stress majorisation, which are plenty for a diagram that can be read."""

PARALLEL_BEND = 0.45
"""How much more each further edge between the same two tensors is curved."""


def draw_diagram(
    axes: Axes,
    links: Sequence[tuple[int, int]],
    legs: Sequence[int],
    labels: Sequence[str],
    colours: Sequence[ColorType | None],
) -> None:
    """Draw tensors that are joined by `links`, with so many free `legs` each.

    A link that is listed twice is two edges. A tensor whose colour is None is only its label, as
    for the dots that stand for the middle of a long train.
    """
    places = _places(links, len(legs))
    for (j, k), count in Counter(links).items():
        for bend in PARALLEL_BEND * (np.arange(count) - (count - 1) / 2):
            ends, curve = (tuple(places[j]), tuple(places[k])), f"arc3,rad={bend}"
            axes.add_patch(FancyArrowPatch(*ends, arrowstyle="-", connectionstyle=curve, lw=1.2))
    for j, (x, y) in enumerate(places):
        neighbours = [places[sum(link) - j] - places[j] for link in links if j in link]
        for angle in _leg_angles(neighbours, legs[j]):
            tip = x + LEG * math.cos(angle), y + LEG * math.sin(angle)
            axes.plot([x, tip[0]], [y, tip[1]], color="black", linewidth=1.2, zorder=1)
        face, edge = ("white", "none") if colours[j] is None else (colours[j], "black")
        axes.add_patch(Circle((x, y), RADIUS, facecolor=face, edgecolor=edge, zorder=2))
        axes.text(x, y, labels[j], ha="center", va="center_baseline", zorder=3)
    (left, bottom), (right, top) = places.min(axis=0) - 1.1 * LEG, places.max(axis=0) + 1.1 * LEG
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axes.set_axis_off()


def _places(links: Sequence[tuple[int, int]], count: int) -> Array:
    """A point for each tensor, at about its number of links from every other.

    Tensors that are linked in order lie on a line. Any others start on a circle, and are moved by
    stress majorisation. They are then turned so that the diagram is wide rather than tall.
    """
    if set(links) == {(j, j + 1) for j in range(count - 1)}:
        return np.column_stack([np.arange(count), np.zeros(count)])
    adjacency = np.zeros((count, count))
    adjacency[tuple(np.transpose(links))] = 1
    wanted = shortest_path(adjacency, directed=False).clip(max=count)
    places = np.exp(1j * (np.pi / 2 + np.pi / count - 2 * np.pi * np.arange(count) / count))
    for _ in range(LAYOUT_STEPS):
        gaps = places[:, None] - places
        places = (wanted * np.exp(1j * np.angle(gaps))).mean(axis=1)
    # The sum of squares has twice the angle of the long axis. For a ring it is only rounding.
    places *= np.exp(-0.5j * np.angle(np.round(np.sum(places**2), 6) + 0))
    return np.column_stack([places.real, places.imag])


def _leg_angles(neighbours: list[Array], count: int) -> Array:
    """Directions for a tensor's free legs, spread over the widest gap between its links.

    Of two equal gaps, as beside a train's inner carriage, the upper one is taken.
    """
    if not neighbours:
        return np.pi / 2 + 2 * np.pi * np.arange(count) / max(count, 1)
    angles = np.sort([math.atan2(y, x) % (2 * math.pi) for x, y in neighbours])
    gaps = np.diff(angles, append=angles[0] + 2 * math.pi)
    widest = gaps.argmax()
    return np.asarray(angles[widest] + gaps[widest] * np.arange(1, count + 1) / (count + 1))
