"""A fit as a figure: its diagram above, and below it the spectra and the weights."""

from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.typing import ColorType

from ttcore._factored import MOST_LISTED, Factored
from ttcore._linalg import EPS
from ttcore._networks import SymmetricNetwork
from ttcore._results import TrainFit
from ttcore._showing.diagram import draw_diagram
from ttcore._showing.summary import title

SPARE_VALUES = 10
"""A spectrum is shown to twice the largest rank, and at least this far beyond it."""


BELOW_NOISE = 100
"""The spectra's axis ends at this factor below the noise, since some values are exactly zero."""


def plot_fit(fit: TrainFit[Any]) -> Figure:
    figure, axes = plt.subplot_mosaic(
        [["diagram", "diagram"], ["spectra", "weights"]],
        figsize=(8, 6),
        height_ratios=[2, 3],
        layout="constrained",
    )
    verdict = "success" if fit.success else "failure"
    caveats = f" ({', '.join(fit.caveats)})" if fit.caveats else ""
    figure.suptitle(f"{title(fit.train)}: {verdict}{caveats}, error {fit.error:.1e}")
    colours = _colours(len(fit.train.ranks))
    _draw_train(axes["diagram"], fit.train, colours)
    _draw_spectra(axes["spectra"], fit, colours)
    _draw_weights(axes["weights"], fit.train, colours)
    _add_key(figure, colours)
    if "inline" in mpl.get_backend():  # a notebook shows what is returned, and every open figure
        plt.close(figure)
    return figure


def _colours(count: int) -> list[ColorType]:
    """A colour for each carriage. Those of a long train change gradually from end to end."""
    if count <= MOST_LISTED:
        return [f"C{j}" for j in range(count)]
    return [mpl.colormaps["viridis"](place) for place in np.linspace(0, 0.9, count)]


def _draw_train(axes: Axes, train: Factored, colours: list[ColorType]) -> None:
    """The diagram, with each carriage's rank in a pale disc of its colour."""
    legs, labels = [len(own) for own in train._legs()], list(map(str, train.ranks))
    pale: list[ColorType | None] = list(map(_paler, colours))
    if isinstance(train, SymmetricNetwork):
        links = list(train.links)
    else:
        if len(legs) > MOST_LISTED:
            middle = slice(MOST_LISTED // 2, -2)
            legs[middle], labels[middle], pale[middle] = [0], ["⋯"], [None]
        links = [(j, j + 1) for j in range(len(legs) - 1)] * getattr(train, "edges", 1)
    draw_diagram(axes, links, legs, labels, pale)
    axes.set_title("Carriages, with their ranks")


def _paler(colour: ColorType) -> tuple[float, float, float]:
    red, green, blue = ((1 + part) / 2 for part in to_rgb(colour))
    return red, green, blue


def _draw_spectra(axes: Axes, fit: TrainFit[Any], colours: list[ColorType]) -> None:
    axes.set_title("Singular values used to choose the ranks")
    if not fit._spectra:
        note = (
            "Singular values were not recorded.\nOnly the robust method records them,\nand only if "
            "no entry is masked."
        )
        axes.text(0.5, 0.5, note, ha="center", va="center", transform=axes.transAxes)
        axes.set_axis_off()
        return
    ranks = fit.train.ranks
    shown = max(ranks) + max(*ranks, SPARE_VALUES)
    for values, edge, rank, colour in zip(
        fit._spectra, fit._noise_edges, ranks, colours, strict=True
    ):
        if len(values):
            values = values[:shown].clip(min=EPS)
            places = np.arange(1, len(values) + 1)
            axes.plot(places, values, "o-", color=colour, markerfacecolor="white", linewidth=1)
            axes.plot(places[:rank], values[:rank], "o", color=colour)
            axes.axhline(edge, color=colour, linestyle="--", linewidth=1)
    lowest = min(edge for edge in fit._noise_edges if edge) / BELOW_NOISE
    axes.set_yscale("log")
    axes.set_ylim(max(axes.get_ylim()[0], lowest), 2)
    axes.set(xlabel="index of the singular value", ylabel="singular value / norm of the input")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _draw_weights(axes: Axes, train: Factored, colours: list[ColorType]) -> None:
    """The weights' sizes. A symmetric carriage's signs mostly follow those of its vectors."""
    for weights, colour in zip(train.weights, colours, strict=True):
        places = np.arange(1, len(weights) + 1)
        axes.plot(places, np.abs(weights), "o-", color=colour, linewidth=1)
    axes.set(title="Weights", xlabel="component", ylabel="absolute weight", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _add_key(figure: Figure, colours: list[ColorType]) -> None:
    """One legend below the panels. A long train's names only its first and last carriages."""
    named = range(len(colours)) if len(colours) <= MOST_LISTED else (0, len(colours) - 1)
    key = [Line2D([], [], color=colours[j], label=f"carriage {j}") for j in named]
    key += [
        Line2D([], [], color="grey", marker="o", linestyle="", label="within the rank"),
        Line2D(
            [], [], color="grey", marker="o", linestyle="", mfc="white", label="beyond the rank"
        ),
        Line2D([], [], color="grey", linestyle="--", label="level of noise or rounding"),
    ]
    figure.legend(handles=key, loc="outside lower center", ncols=5, fontsize="small", frameon=False)
