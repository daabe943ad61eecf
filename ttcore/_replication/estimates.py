"""Estimates from trials, each with its 99% interval, for judging a claim."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ttcore._replication.rule import LEVEL
from ttcore.experiments.analysis.intervals import count_interval, mean_half_width, rate_interval

RUN_TO_RUN = 2
"""A ratio of times can vary by this factor between runs, which one run's trials do not show."""


class Estimate(NamedTuple):
    """Our value, and the ends of its interval. With too few trials, the ends are NaN."""

    ours: float
    low: float
    high: float


def geometric_mean(values: "pd.Series[float]") -> Estimate:
    """The geometric mean of the values that are not blank, with Student's interval."""
    logs = values.dropna().astype(float).clip(lower=np.finfo(float).tiny).transform(np.log10)
    half = mean_half_width(logs.std(), np.float64(len(logs)), LEVEL)
    return Estimate(10 ** logs.mean(), 10 ** (logs.mean() - half), 10 ** (logs.mean() + half))


def quotient(above: Estimate, below: Estimate) -> Estimate:
    """The ratio of two independent geometric means. Their half-widths add in quadrature."""
    ratio = above.ours / below.ours
    factor = np.exp(np.hypot(np.log(above.high / above.ours), np.log(below.high / below.ours)))
    return Estimate(ratio, ratio / factor, ratio * factor)


def between_runs(times: Estimate) -> Estimate:
    """A ratio of times, with its interval widened for the variation between runs."""
    return Estimate(times.ours, times.low / RUN_TO_RUN, times.high * RUN_TO_RUN)


def share(holds: "pd.Series[bool]") -> Estimate:
    """The share of the trials in which something holds, with the Clopper-Pearson interval."""
    low, high = rate_interval(holds.sum(), len(holds), LEVEL)
    return Estimate(holds.mean(), float(low), float(high))


def predicted_share(holds: "pd.Series[bool]", trials: int) -> Estimate:
    """The share, with the prediction interval for a second run of so many `trials`."""
    low, high = count_interval(int(holds.sum()), len(holds), trials, LEVEL)
    return Estimate(holds.mean(), low / trials, high / trials)


def correlation(first: "pd.Series[float]", second: "pd.Series[float]") -> Estimate:
    """Pearson's correlation, with the interval from Fisher's transformation."""
    from scipy.stats import pearsonr

    if first.nunique() < 2 or second.nunique() < 2:
        return Estimate(np.nan, np.nan, np.nan)
    found = pearsonr(first, second)
    return Estimate(found.statistic, *found.confidence_interval(LEVEL))
