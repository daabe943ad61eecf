"""Finding the few entries that spoil a fit, so that the user can mask them.

An entry's *score* is its absolute residual over the typical one. Entries with high scores are left
out and the rest is fitted again, for a few rounds. Those that still score high are outliers.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ttcore._inputs.arrays import BLOCK_ENTRIES, DenseInput
from ttcore._inputs.masks import COPIES
from ttcore._linalg import Array, norm
from ttcore._memory import TooLargeError, require_memory
from ttcore._tt import Cores, merge
from ttcore.robust.messages import Cause, Finding, Verdict
from ttcore.robust.noise.source import FLOOR

Refit: TypeAlias = Callable[[Array], tuple[Cores, Verdict]]
"""Fits the entries that a mask keeps. The cores are scaled as those entries over their norm."""

OUTLIER_SCORE = 15.0
"""Fifteen median absolute residuals, which is about 10σ of Gaussian noise."""

SUSPECT_SCORE = 6.0
"""Six median absolute residuals, which is about 4σ. It is lower than `OUTLIER_SCORE` because
outliers drag a fit along, which hides their size."""

MOST_OUTLIER_SHARE = 0.02
"""If more than this share of the entries stand out, and more than `MOST_LISTED`, they are noise."""

ISOLATION = 2.0
"""An outlier is this many times any other residual on most of the lines through it."""

GROSS_RATIO = 5.0
"""Outliers fail a fit if leaving them out lowers its error by this factor. They then hold 96% of
the squared residual."""

MOST_INSPECTED = 2**24
"""The most entries to search for outliers, which takes 2.1 GB at this size."""

MOST_LISTED = 10
"""A message names at most this many outliers."""

ROUNDS = 3
"""The most refits. Leaving out the largest outliers can show smaller ones."""


def inspect_outliers(
    data: DenseInput,
    mask: Array | None,
    cores: Cores,
    verdict: Verdict,
    refit: Refit,
) -> Verdict:
    """The verdict, failed if there are gross outliers, or with a remark if there may be some.

    Outliers are gross if a fit without them passes and is far better.
    """
    size = data.array.size
    # In a large array, an outlier that matters shows in the verdict, so a white one ends it.
    is_large = size >= BLOCK_ENTRIES / 4
    if verdict.is_exact or (is_large and verdict.is_white) or size > MOST_INSPECTED:
        return verdict
    if not verdict.finding and verdict.error <= (verdict.given or 0):  # the caller allows for them
        return verdict
    try:
        require_memory((COPIES, size), "the search for outliers")
        return _search(data, mask, cores, verdict, refit)
    except TooLargeError:  # the fit itself is finished, and must not be lost
        return verdict.adding("there was too little free memory to search for outliers")


def _search(
    data: DenseInput,
    mask: Array | None,
    cores: Cores,
    verdict: Verdict,
    refit: Refit,
) -> Verdict:
    """Leave out the suspects and fit again, for up to `ROUNDS` rounds, and amend the verdict."""
    values, fit = data.dense() / data.norm, merge(cores).reshape(data.shape)
    if not verdict.finding and not _may_stand_out(
        values - fit if mask is None else (values - fit)[mask]
    ):
        return verdict
    observed = np.ones(data.shape, bool) if mask is None else mask
    left_out = np.zeros(data.shape, bool)
    most = max(MOST_LISTED, int(MOST_OUTLIER_SHARE * observed.sum()))
    whole_residual = verdict.error * norm(values[observed])
    scores, rest = _scores(values, fit, observed), verdict
    for _ in range(ROUNDS):
        kept, gaps = observed & ~left_out, values - fit
        suspects = kept & (scores > SUSPECT_SCORE)
        if suspects.sum() > most:
            suspects &= scores >= np.sort(scores[suspects])[-most]
        # A fit that absorbed part of an outlier makes it look like relative noise, and score low.
        if rest.finding:
            suspects.flat[np.abs(gaps * kept).argmax()] = True
        if rest.is_exact or norm(gaps[suspects]) <= norm(gaps[kept & ~suspects]):
            break
        if not left_out.any() and not _any_stands_alone(np.abs(gaps) * observed, suspects):
            break
        left_out = (left_out & (scores > SUSPECT_SCORE)) | suspects
        # Outliers are a minority. In a sparse tensor, these entries may be the signal itself.
        if np.count_nonzero(values[observed & ~left_out]) <= np.count_nonzero(values[left_out]):
            return verdict
        cores, rest = refit(observed & ~left_out)
        fit = merge(cores).reshape(data.shape) * norm(values[observed & ~left_out])
        scores = _scores(values, fit, observed)
    if rest.finding or not 0 < (scores > OUTLIER_SCORE).sum() <= ROUNDS * most:
        return verdict
    if GROSS_RATIO * rest.error * norm(values[observed & ~left_out]) < whole_residual:
        detail = (
            f"{_list_outliers(scores)} account for nearly all of the error of {verdict.error:.1e}. "
            f"Without them, the other entries are fitted with an error of {rest.error:.1e}. Leave "
            "them out with mask="
        )
        return replace(verdict, finding=Finding(Cause.OUTLIERS, detail), remarks=(), caveats=())
    if (scores > OUTLIER_SCORE).sum() > most:  # then they are the noise
        return verdict
    return verdict.adding(
        f"there are possible outliers at {_list_outliers(scores)}, which you can leave out with "
        "mask="
    )


def _scores(values: Array, fit: Array, observed: Array) -> Array:
    """Each |residual| / max(median |residual|, rate · |fit|), or all 0 if none stands out.

    The rate is the median relative residual of the largest entries, which allows for relative
    noise.
    """
    gaps, sizes = np.abs(values - fit)[observed], np.abs(fit)[observed]
    scores = np.zeros(values.shape)
    if _may_stand_out(gaps):
        rounding = FLOOR * (sizes.max() or gaps.max())
        large = sizes >= np.quantile(sizes, 0.75)
        rate = np.median(gaps[large] / sizes[large].clip(min=rounding))
        least = max(np.median(gaps), rounding)
        scores[observed] = gaps / np.maximum(least, rate * sizes)
    return scores


def _may_stand_out(residuals: Array) -> bool:
    """Whether any residual is far above the mean one. If none is, no medians need be taken."""
    sizes = np.abs(residuals)
    return bool(sizes.max() * sizes.size > SUSPECT_SCORE * sizes.sum())


def _any_stands_alone(gaps: Array, suspects: Array) -> bool:
    """Whether some suspect's residual is far above all others on most of the lines through it.

    A fit that misses the model is wrong along whole lines instead, and is not worth a refit.
    """
    neighbours = []
    for axis in range(gaps.ndim):
        ordered = np.sort(gaps, axis=axis)
        largest, second = (ordered.take([-min(k, ordered.shape[axis])], axis) for k in (1, 2))
        neighbours.append(np.where(gaps == largest, second, largest)[suspects])
    return bool((gaps[suspects] > ISOLATION * np.median(neighbours, axis=0)).any())


def _list_outliers(scores: Array) -> str:
    """The outliers' indices for a message, the worst first."""
    order = np.flatnonzero(scores > OUTLIER_SCORE)
    order = order[np.argsort(-scores.flat[order])]
    places = [str(tuple(map(int, np.unravel_index(i, scores.shape)))) for i in order[:MOST_LISTED]]
    listed = ", ".join(places)
    if len(order) > MOST_LISTED:
        return f"{listed} and {len(order) - MOST_LISTED} more"
    return listed
