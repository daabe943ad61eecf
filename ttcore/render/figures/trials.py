"""What the figures of single trials share: a panel for each cell and method."""

from typing import Any

import pandas as pd

from ttcore.render import tuning
from ttcore.render.figures import canvas, estimates
from ttcore.render.options import FigureOptions


def choices(trials: pd.DataFrame, options: FigureOptions) -> list[str]:
    """Lines for a panel's title, which name each tuned method's option if it differs by cell."""
    lines = []
    for method, run in trials[trials["_choice"] != ""].groupby("method", sort=False):
        name = options["plain_names"].get(str(method), str(method))
        label = canvas.plot_text(name, options.get("math", False))
        lines.append(
            label + canvas.plot_text(f": {tuning.options_of(run)} = {run['_choice'].iloc[0]}")
        )
    return lines


def runs(trials: pd.DataFrame) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """The (parameters, trials) of each cell and method."""
    keys = [*estimates.varying(trials), "method"]
    groups = [run for _, run in trials.groupby(keys, sort=False, dropna=False)]
    return estimates.with_settings(trials, groups, keys)
