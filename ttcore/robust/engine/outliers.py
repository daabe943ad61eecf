"""Finding the few entries that spoil a fit, so that the user can mask them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ttcore._inputs.arrays import BLOCK_ENTRIES, DenseInput
from ttcore._inputs.masks import COPIES
from ttcore._linalg import Array, norm
from ttcore._memory import require_memory
from ttcore.robust.engine.causes import Cause, Finding, Verdict
from ttcore.robust.measure.noise import GROSS
from ttcore.robust.measure.source import FLOOR

FAR = 15.0
"""An outlier, in median residuals: ten standard deviations of Gaussian noise."""

SUSPECT = 6.0
"""Six median residuals, which is about 4σ. Outliers drag a fit along, which hides their size."""

FEW = 0.02
"""More than this share of the entries, and more than are listed, are no outliers but the noise."""

ALONE = 2.0
"""An outlier is this many times any other residual on most of the lines through it."""

MOST_INSPECTED = 2**24
"""In entries. The search for outliers holds 2.1 GB at this size, and a larger input gets none."""

LISTED = 10
ROUNDS = 3
"""Leaving out the largest outliers can show smaller ones."""


def inspect_outliers(
    data: DenseInput,
    mask: Array | None,
    train: Any,
    verdict: Verdict,
    refit: Callable[[Array], tuple[Any, Verdict]],
) -> Verdict:
    """Outliers are gross, and fail the fit, if a `refit` without them passes and is far better."""
    size = data.array.size
    # In a large array, an outlier that matters shows in the verdict, so a white one ends it.
    is_large = size >= BLOCK_ENTRIES / 4
    if verdict.is_exact or (is_large and verdict.is_white) or size > MOST_INSPECTED:
        return verdict
    if not verdict.finding and verdict.error <= (verdict.given or 0):  # the caller allows for them
        return verdict
    require_memory((COPIES, size), "the search for outliers")
    observed, fit = np.ones(data.shape, bool) if mask is None else mask, train.to_tensor()
    values, left_out = data.dense(), np.zeros(data.shape, bool)
    most, whole = max(LISTED, int(FEW * observed.sum())), verdict.error * norm(values[observed])
    heights, rest = _heights(values, fit, observed), verdict
    for _ in range(ROUNDS):
        kept, gaps = observed & ~left_out, values - fit
        suspects = kept & (heights > SUSPECT)
        if suspects.sum() > most:
            suspects &= heights >= np.sort(heights[suspects])[-most]
        if (
            rest.finding
        ):  # a fit that swallowed part of an outlier makes it look like relative noise
            suspects.flat[np.abs(gaps * kept).argmax()] = True
        if rest.is_exact or norm(gaps[suspects]) <= norm(gaps[kept & ~suspects]):
            break
        if not left_out.any() and not _any_stands_alone(np.abs(gaps) * observed, suspects):
            break
        left_out = (left_out & (heights > SUSPECT)) | suspects
        if not values[observed & ~left_out].any():  # the suspects are all the signal there is
            return verdict
        train, rest = refit(observed & ~left_out)
        heights = _heights(values, fit := train.to_tensor(), observed)
    if rest.finding or not 0 < (heights > FAR).sum() <= ROUNDS * most:
        return verdict
    if GROSS * rest.error * norm(values[observed & ~left_out]) < whole:
        detail = (
            f"{_places(heights)} hold nearly all of the error of "
            f"{verdict.error:.1e}. Leave them out with mask=: the rest fits to {rest.error:.1e}"
        )
        return replace(verdict, finding=Finding(Cause.OUTLIERS, detail), remarks=())
    if (heights > FAR).sum() > most:  # then they are the noise
        return verdict
    return verdict.adding(f"possible outliers, which mask= leaves out: {_places(heights)}")


def _heights(values: Array, fit: Array, observed: Array) -> Array:
    """Each residual over the usual one, which may grow with the entry as relative noise does."""
    gaps, sizes = np.abs(values - fit)[observed], np.abs(fit)[observed]
    heights = np.zeros(values.shape)
    if gaps.max() > SUSPECT * gaps.mean():  # else they are even, and the medians are not needed
        large = sizes >= np.quantile(sizes, 0.75)
        rate = np.median(gaps[large] / sizes[large].clip(min=np.finfo(float).tiny))
        least = max(np.median(gaps), FLOOR * sizes.max())
        heights[observed] = gaps / np.maximum(least, rate * sizes)
    return heights


def _any_stands_alone(gaps: Array, suspects: Array) -> bool:
    """A fit that misses the model is wrong along whole lines, and needs no costly second look."""
    neighbours = []
    for axis in range(gaps.ndim):
        ordered = np.sort(gaps, axis=axis)
        largest, second = (ordered.take([-min(k, ordered.shape[axis])], axis) for k in (1, 2))
        neighbours.append(np.where(gaps == largest, second, largest)[suspects])
    return bool((gaps[suspects] > ALONE * np.median(neighbours, axis=0)).any())


def _places(heights: Array) -> str:
    order = np.flatnonzero(heights > FAR)
    order = order[np.argsort(-heights.flat[order])]
    places = [str(tuple(map(int, np.unravel_index(i, heights.shape)))) for i in order[:LISTED]]
    return ", ".join(places) + (f" and {len(order) - LISTED} more" if order[LISTED:].size else "")
