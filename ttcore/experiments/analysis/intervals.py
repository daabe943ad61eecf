"""Confidence and prediction intervals."""

from typing import Any

import numpy as np


def mean_half_width(deviation: Any, count: Any, level: float, *, other: Any = np.inf) -> Any:
    """Student's half-width for a mean, or for its distance from the mean of `other` more draws."""
    from scipy.special import stdtrit

    with np.errstate(divide="ignore", invalid="ignore"):
        return stdtrit(count - 1, (1 + level) / 2) * deviation * np.sqrt(1 / count + 1 / other)


def rate_interval(hits: Any, count: Any) -> tuple[Any, Any]:
    """The 95% Clopper-Pearson interval for a rate."""
    from scipy.special import betaincinv

    low = np.nan_to_num(betaincinv(hits, count - hits + 1, 0.025), nan=0)
    high = np.nan_to_num(betaincinv(hits + 1, count - hits, 0.975), nan=1)
    return np.where(hits == 0, 0, low), np.where(hits == count, 1, high)


def count_interval(hits: int, count: int, other: int, level: float) -> tuple[int, int]:
    """The counts in `other` trials that Fisher's exact test cannot tell from `hits` in `count`."""
    from scipy.stats import hypergeom

    theirs = np.arange(other + 1)
    pooled = hypergeom(count + other, hits + theirs, other)
    tail = np.minimum(pooled.cdf(theirs), pooled.sf(theirs - 1))
    plausible = theirs[tail >= (1 - level) / 2]
    return int(plausible[0]), int(plausible[-1])
