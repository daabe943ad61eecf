"""One order, sign and scale for a result, so that two fits of a tensor can be compared."""

import math
from collections.abc import Sequence

import numpy as np

from ttcore._linalg import Array, norm, unit_columns

DIGITS = 7
"""Numbers that agree to this many digits are equal, so that rounding decides no order or sign."""


def column_signs(matrix: Array) -> Array:
    """The signs that make each column's largest entry positive; among equals, the first."""
    sizes = np.abs(matrix)
    leading = (sizes >= (1 - 10.0**-DIGITS) * sizes.max(axis=0)).argmax(axis=0)
    return np.asarray(np.copysign(1.0, matrix[leading].diagonal()))


def column_order(weights: Array, matrix: Array) -> Array:
    """The order of the columns by decreasing |weight|, with ties broken by their entries."""
    values = np.abs(weights).tolist()
    largest = max(values) or 1
    sizes = [round(value / largest, DIGITS) for value in values]
    if len(set(sizes)) == len(sizes):
        return np.array(sizes).argsort()[::-1]
    return np.lexsort(-np.vstack([matrix[::-1].round(DIGITS), sizes]))


def symmetric_form(
    weights: Sequence[Array], vectors: Sequence[Array], degrees: Sequence[int], log_scale: float
) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
    """The canonical weights and unit vectors of symmetric carriages, times exp(log_scale).

    Carriage j has `degrees[j]` legs and edges in all. So dividing one of its vectors by c
    multiplies that vector's weight by c to this power.
    """
    sizes, units = [], []
    for w, x, degree in zip(weights, vectors, degrees, strict=True):
        x, lengths = unit_columns(x)
        flips = column_signs(x)
        w, x = w * (lengths * flips) ** degree, x * flips
        order = column_order(w, x)
        sizes.append(w[order])
        units.append(x[:, order])
    return share_scale(sizes, log_scale), tuple(units)


def share_scale(weights: Sequence[Array], log_scale: float) -> tuple[Array, ...]:
    """Multiply the train by exp(log_scale), giving every carriage's weights the same norm.

    The leading weight of each carriage but the first becomes positive.
    """
    sizes = [norm(w) or 1.0 for w in weights]
    common = math.exp((math.fsum(map(math.log, sizes)) + log_scale) / len(weights))
    flips = [-1 if w[0] < 0 else 1 for w in weights]
    flips[0] = math.prod(flips[1:])
    return tuple(
        w / size * (flip * common) for w, size, flip in zip(weights, sizes, flips, strict=True)
    )
