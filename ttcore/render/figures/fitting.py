"""Laying a figure out so that no axis label or panel title runs over its edge.

Matplotlib's layout makes room for a label's thickness, but not for its length.
"""

import re
from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

ROUNDS = 6
"""The most layout passes. Each wraps or shrinks the clipped labels, which moves the axes."""

MOST_LINES = 3
FONT_SHRINK_FACTOR = 0.88

_WORD = re.compile(r"(?:\\\$|\$(?:\\.|[^$])*\$|\S)+")
"""A word for line breaking. Maths counts as part of a word, whatever spaces it holds."""


def lay_out(figure: Figure) -> None:
    """Break each label that is too long into more lines, or else make its type smaller.

    Tick labels that touch are slanted.
    """
    labels = [
        label for axes in figure.axes for label in (axes.xaxis.label, axes.yaxis.label, axes.title)
    ]
    for _ in range(ROUNDS):
        figure.draw_without_rendering()
        crowded = [axes for axes in figure.axes if _has_touching_ticks(axes)]
        for axes in crowded:
            for label in axes.get_xticklabels():
                label.set(rotation=40, ha="right", rotation_mode="anchor")
        clipped = [label for label in (*labels, *figure.texts) if _is_clipped(label, figure)]
        if not clipped and not crowded:
            return
        for label in clipped:
            words = _WORD.findall(label.get_text())
            lines = label.get_text().count("\n") + 2  # one more than it has
            if lines <= min(MOST_LINES, len(words)):
                label.set_text(break_into_lines(label.get_text(), lines))
            else:
                label.set_fontsize(FONT_SHRINK_FACTOR * float(label.get_fontsize()))
    figure.draw_without_rendering()


def _has_touching_ticks(axes: Axes) -> bool:
    """Whether two upright labels along the x axis run into each other."""
    low, high = sorted(axes.get_xlim())
    ticks = zip(axes.get_xticks(), axes.get_xticklabels(), strict=False)
    shown = [label for place, label in ticks if low <= place <= high and label.get_text()]
    boxes = [label.get_window_extent() for label in shown if not label.get_rotation()]
    return any(first.overlaps(second) for first, second in pairwise(boxes))


def _is_clipped(label: Text, figure: Figure) -> bool:
    """Whether either end of a label runs over the edge of the figure."""
    box, page = label.get_window_extent(), figure.bbox
    if label.get_rotation():
        start, end, edge = box.y0, box.y1, page.y1
    else:
        start, end, edge = box.x0, box.x1, page.x1
    return bool(label.get_text()) and (start < 0 or end > edge)


def break_into_lines(content: str, count: int) -> str:
    """Break text into `count` lines of about equal length.

    Each word goes to the line in which its middle falls.
    """
    if count == 1:
        return content
    words = _WORD.findall(content)
    lines: list[list[str]] = [[] for _ in range(count)]
    total, before = sum(map(len, words)), 0
    for word in words:
        lines[int(count * (before + len(word) / 2) / total)].append(word)
        before += len(word)
    return "\n".join(" ".join(line) for line in lines if line)
