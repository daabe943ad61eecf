"""The kinds of figure that a config can ask for.

The kind `name` is drawn by the function `draw` in `ttcore/render/figures/<name>.py`. To add a kind,
write that module and add a row here.
"""

from typing import Literal, NamedTuple, TypeAlias

Shown: TypeAlias = Literal[
    "parameter", "score", "score of a trial", "numeric score", "score of an iterate", "clock"
]
"""What an axis can show. A clock is the seconds or the iterations that a method has used."""


class Kind(NamedTuple):
    """A kind of figure.

    Attributes
    ----------
    source : str
        The experiment's file that it is drawn from.
    caption : str
        What a reader sees in it, for `snakemake --report`.
    x, y : str
        What each axis can show.
    refuses : tuple of str
        The options that make no sense for it.
    """

    source: Literal["summary.csv", "trials.csv"]
    caption: str
    x: Shown = "parameter"
    y: Shown = "score"
    refuses: tuple[str, ...] = ()


DEFAULT_KIND = "lines"

_POINTS = "Each point summarises one cell's trials, and its bar is a 95% interval."
_COLOURS = ("value", "clim", "clabel")
"""The options of a colour scale, which only a heatmap has."""

KINDS = {
    "lines": Kind("summary.csv", _POINTS, refuses=_COLOURS),
    "dots": Kind("summary.csv", _POINTS, refuses=_COLOURS),
    "heatmap": Kind("summary.csv", "Each tile summarises one cell's trials.", y="parameter"),
    "histogram": Kind(
        "trials.csv",
        "The distribution over the trials, for each method.",
        y="score of a trial",
        refuses=_COLOURS,
    ),
    "scatter": Kind(
        "trials.csv",
        "Each point is one trial.",
        x="numeric score",
        y="numeric score",
        refuses=(*_COLOURS, "over", "slope"),
    ),
    "convergence": Kind(
        "trials.csv",
        "The median over the trials, with its quartiles. A method with no iterates is a point.",
        x="clock",
        y="score of an iterate",
        refuses=(*_COLOURS, "over", "slope"),
    ),
    "profile": Kind(
        "trials.csv",
        "The share of instances on which each method is within a factor of the best.",
        y="numeric score",
        refuses=(*_COLOURS, "x", "over", "slope"),
    ),
    "history": Kind(
        "trials.csv",
        "The method's own measure of convergence after each step, in one trial.",
        refuses=_COLOURS,
    ),
    "smallest_d": Kind(
        "trials.csv",
        "The share of matrices solved at each size and hidden dimension, with the parameter count.",
        refuses=_COLOURS,
    ),
}
