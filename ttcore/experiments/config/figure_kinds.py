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
    takes : tuple of str
        Those of the `OPTIONAL` keys that it reads. The others are refused.
    """

    source: Literal["summary.csv", "trials.csv"]
    caption: str
    x: Shown = "parameter"
    y: Shown = "score"
    takes: tuple[str, ...] = ()


DEFAULT_KIND = "lines"

_POINTS = "Each point summarises one cell's trials, and its bar is a 95% interval."

OPTIONAL = ("x", "y", "value", "over", "slope", "published", "legend", "clim", "clabel", "ylabel")
"""The keys of a figure that only some kinds read."""

KINDS = {
    "lines": Kind(
        "summary.csv", _POINTS, takes=("x", "y", "over", "slope", "published", "legend", "ylabel")
    ),
    "dots": Kind("summary.csv", _POINTS, takes=("y", "over", "legend")),
    "heatmap": Kind(
        "summary.csv",
        "Each tile summarises one cell's trials.",
        y="parameter",
        takes=("x", "y", "value", "over", "clim", "clabel", "ylabel"),
    ),
    "histogram": Kind(
        "trials.csv",
        "The distribution over the trials, for each method.",
        y="score of a trial",
        takes=("y", "ylabel"),
    ),
    "scatter": Kind(
        "trials.csv",
        "Each point is one trial.",
        x="numeric score",
        y="numeric score",
        takes=("x", "y", "legend", "ylabel"),
    ),
    "convergence": Kind(
        "trials.csv",
        "Each curve is the median over the trials, with its quartiles. A method that reports no "
        "iterates is drawn as a point.",
        x="clock",
        y="score of an iterate",
        takes=("x", "y", "legend", "ylabel"),
    ),
    "profile": Kind(
        "trials.csv",
        "A performance profile: the share of instances on which each method's score is within a "
        "given factor of the best method's.",
        y="numeric score",
        takes=("y", "legend", "ylabel"),
    ),
    "history": Kind(
        "trials.csv",
        "The method's own measure of convergence after each step, in one trial.",
        takes=("ylabel",),
    ),
    "smallest_d": Kind(
        "trials.csv",
        "The share of the matrices of each size that were solved with a hidden dimension of at "
        "most d, beside the d that a count of the parameters predicts.",
        takes=("legend", "ylabel"),
    ),
}
