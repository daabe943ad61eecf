"""The performance profile of Dolan and Moré (Mathematical Programming 91, 2002).

An instance is one trial of one cell. A method's ratio on it is its score over the best method's,
or infinite if it did not solve it. Its curve is the share of instances with a ratio of at most τ.
So the curve starts at how often it is the best, and ends at how often it solves the instance.
"""

import logging

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ttcore._linalg import Array
from ttcore.experiments.analysis.summary import parameter_columns
from ttcore.render.figures import canvas, estimates
from ttcore.render.options import FigureOptions

LOG = logging.getLogger("ttcore.pipeline")


def draw(figure: Figure, trials: pd.DataFrame, options: FigureOptions) -> None:
    """Draw a panel for each value of a swept option. Without `solved`, any answer counts."""
    name, swept = options.get("y", "seconds"), options.get("swept", [])
    outcome = "solved" if "solved" in trials else "answered"
    counts = trials["solved"].eq(True) if outcome == "solved" else trials["status"] == "ok"
    trials = trials.assign(cost=trials[name].astype(float).where(counts))
    if (trials["cost"] < 0).any():
        LOG.warning(
            "The performance profile of %s is left empty, since that score is negative in some "
            "trial. A profile compares ratios, so set `y` to a score that is never negative.",
            name,
        )
        figure.text(0.5, 0.5, "no profile: some scores are negative", ha="center")
        return
    # A method that answers and never has this score is not in the contest.
    answering = set(trials.loc[trials["status"] == "ok", "method"])
    unscored = answering - set(trials.loc[trials[name].notna(), "method"])
    trials = trials[~trials["method"].isin(unscored)].copy()
    is_higher = name in options.get("higher_is_better", [])
    if is_higher:
        trials["cost"] = 1 / trials["cost"]
    cell = [key for key in parameter_columns(trials) if key not in swept]
    trials["instance"] = trials.groupby([*cell, "trial"], dropna=False).ngroup()
    panels = estimates.panels(trials, ["method"], swept)
    looks = canvas.looks(list(trials["method"].unique()), options)
    grid = canvas.add_panels(figure, min(len(panels), canvas.MOST_PANELS))
    for axes, (setting, rows) in zip(grid, panels, strict=False):
        costs = rows.pivot(index="instance", columns="method", values="cost")
        ratios = performance_ratios(costs.to_numpy(float))
        end = 1.2 * ratios[np.isfinite(ratios)].max(initial=2)
        marked = np.geomspace(1, end, canvas.MARKERS_PER_CURVE)
        for method in looks:
            if method not in costs:
                continue
            own = np.sort(ratios[:, list(costs).index(method)])
            taus = np.unique([*own[own < end], *marked])
            shares = np.searchsorted(own, taus, "right") / len(own)
            every = np.searchsorted(taus, marked).tolist()
            axes.plot(taus, shares, drawstyle="steps-post", markevery=every, **looks[method])
        axes.set(
            xscale="log", ylim=(-0.03, 1.03), title=canvas.panel_title(figure, setting, options)
        )
    quantity = "time" if name == "seconds" else estimates.quantity_label(trials, name)
    x = f"τ = best {quantity} ÷ {quantity}" if is_higher else f"τ = {quantity} ÷ best {quantity}"
    y = f"share {outcome} within a factor τ"
    canvas.label_panels(figure, x, y + canvas.omitted_panels_note(len(panels)))
    canvas.add_legend(figure)


def performance_ratios(costs: Array) -> Array:
    """The ratios r[i, m] = costs[i, m] / min_k costs[i, k], for instance i and method m.

    A failure has a cost of NaN, and gets the ratio ∞.
    """
    best = np.fmin.reduce(costs, axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where(costs == best, 1, costs / best)  # also where the best is 0
    return np.where(np.isnan(ratios), np.inf, ratios)
