"""Confidence and prediction intervals."""

from typing import Any

import numpy as np

from ttcore._linalg import Array


def mean_half_width(deviation: Any, count: Any, level: float, *, other: Any = np.inf) -> Any:
    """The half-width t s √(1/n + 1/m) of Student's interval for a mean, elementwise.

    Here s is the sample `deviation`, n is `count`, m is `other`, and t is the (1 + `level`)/2
    quantile of Student's distribution with n − 1 degrees of freedom. With m = ∞ this is the
    confidence interval; otherwise it is the prediction interval for the mean of m further draws.
    """
    from scipy.special import stdtrit

    with np.errstate(divide="ignore", invalid="ignore"):
        return stdtrit(count - 1, (1 + level) / 2) * deviation * np.sqrt(1 / count + 1 / other)


def rate_interval(hits: Any, count: Any, level: float = 0.95) -> tuple[Array, Array]:
    """The Clopper-Pearson interval for a rate, from k = `hits` in n = `count` trials.

    Its ends are the (1 − `level`)/2 quantile of Beta(k, n − k + 1), and the (1 + `level`)/2
    quantile of Beta(k + 1, n − k).
    """
    from scipy.special import betaincinv

    low = np.nan_to_num(betaincinv(hits, count - hits + 1, (1 - level) / 2), nan=0)
    high = np.nan_to_num(betaincinv(hits + 1, count - hits, (1 + level) / 2), nan=1)
    return np.where(hits == 0, 0, low), np.where(hits == count, 1, high)


def count_interval(hits: int, count: int, other: int, level: float) -> tuple[int, int]:
    """The least and greatest counts in `other` trials that are consistent with `hits` in `count`.

    This inverts Fisher's exact test. Given the total of both counts, the second is hypergeometric,
    and it is accepted if each tail has a probability of at least (1 − `level`)/2.
    """
    from scipy.stats import hypergeom

    theirs = np.arange(other + 1)
    pooled = hypergeom(count + other, hits + theirs, other)
    tail = np.minimum(pooled.cdf(theirs), pooled.sf(theirs - 1))
    plausible = theirs[tail >= (1 - level) / 2]
    return int(plausible[0]), int(plausible[-1])
