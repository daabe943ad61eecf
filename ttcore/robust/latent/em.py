"""Expectation-maximisation for the hidden-variable model, with squared extrapolation.

Four observed variables depend on two hidden ones, whose joint law is J:

    P[a, b, c, d] = Σᵢₖ A[a, i] B[b, i] · J[i, k] · C[c, k] D[d, k].

The columns of the *emissions* A, B, C and D are distributions. A *tied* model has B = A and D = C.
"""

import logging
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, pairwise
from typing import TypeAlias

import numpy as np

from ttcore._linalg import Array, khatri_rao

LOG = logging.getLogger("ttcore")

TINY = 1e-100
"""Added to every count, since EM can never revive a zero."""

LONGEST_MOVE = 3.0
"""An extrapolation moves no log-probability further than this, so that none collapses to zero."""

GROWTH = 4.0
"""The limit on an extrapolation's length starts at this, and grows or shrinks by this factor."""


Shapes: TypeAlias = tuple[tuple[int, ...], ...]


@dataclass(frozen=True, eq=False)
class Laws:
    """All of a model's probabilities.

    Attributes
    ----------
    values : ndarray
        The emissions, flattened in turn, and then the joint law. A tied model holds only A and C.
    shapes : tuple of tuple of int
        The shape of each of those matrices.
    """

    values: Array
    shapes: Shapes

    @classmethod
    def of(cls, parts: list[Array]) -> "Laws":
        """Scale positive arrays, the joint one last, to probabilities."""
        return cls.scaled(np.concatenate(parts, axis=None), tuple(part.shape for part in parts))

    @classmethod
    def scaled(cls, values: Array, shapes: Shapes) -> "Laws":
        """Divide positive values by their sum in each distribution."""
        groups = _places(shapes)[1]
        return cls(values / np.bincount(groups, values)[groups], shapes)

    @property
    def is_tied(self) -> bool:
        return len(self.shapes) == 3

    @property
    def joint(self) -> Array:
        return self._part(-1)

    @property
    def emissions(self) -> list[Array]:
        """A, B, C and D, whether or not they are tied."""
        if self.is_tied:
            return [self._part(0)] * 2 + [self._part(1)] * 2
        return [self._part(k) for k in range(4)]

    def matrix(self) -> Array:
        """The law, with the first two variables along the rows."""
        left, right = khatri_rao(self.emissions[:2]), khatri_rao(self.emissions[2:])
        return np.asarray(left @ self.joint @ right.T)

    def _part(self, k: int) -> Array:
        return self.values[_places(self.shapes)[0][k]].reshape(self.shapes[k])


@cache
def _places(shapes: Shapes) -> tuple[list[slice], Array]:
    """Where each part lies, and for each value a label of the distribution that it belongs to."""
    ends = list(accumulate([0, *(n * r for n, r in shapes)]))
    columns = [end + np.tile(np.arange(r), n) for end, (n, r) in zip(ends, shapes, strict=False)]
    columns[-1][:] = ends[-2]  # the joint law is a single distribution
    return [slice(*pair) for pair in pairwise(ends)], np.concatenate(columns)


def maximise_likelihood(
    table: Array, laws: Laws, tolerance: float, rounds: int
) -> tuple[Laws, float]:
    """Return the laws and their Kullback-Leibler divergence from frequencies, given as a matrix.

    Each round extrapolates from two EM steps, in logarithms so that the laws stay positive
    (SQUAREM, by Varadhan and Roland), and falls back to those steps if that is worse.
    """
    first, divergence = _step(table, laws)
    longest = GROWTH
    for _ in range(rounds):
        LOG.debug("EM: the divergence from the observed frequencies is %.3e", divergence)
        second, reached = _step(table, first)
        leap, length = _extrapolate(laws, first, second, longest)
        laws = _step(table, leap)[0]
        first, landed = _step(table, laws)
        if length == longest and landed <= reached:
            longest *= GROWTH
        if landed > reached:
            laws, longest = second, max(longest / GROWTH, 2)
            first, landed = _step(table, laws)
        if landed >= divergence or (divergence - landed < tolerance and laws is not second):
            return laws, landed
        divergence = landed
    return laws, divergence


def expected_counts(table: Array, laws: Laws) -> tuple[Array, Array]:
    """The E step: the table's expected counts for each probability, and the ratio table / P.

    The counts are laid out like `laws.values`.
    """
    (a, b, c, d), joint = laws.emissions, laws.joint
    left, right = a[:, None] * b, c[:, None] * d
    rows, columns = left.reshape(len(table), -1), right.reshape(-1, joint.shape[1])
    reach = rows @ joint
    ratio = table / (reach @ columns.T + TINY**3)
    pulled = ratio @ columns
    first = left * (pulled @ joint.T).reshape(left.shape)
    second = right * (ratio.T @ reach).reshape(right.shape)
    if laws.is_tied:
        counts = [(each + each.swapaxes(0, 1)).sum(axis=0) for each in (first, second)]
    else:
        counts = [each.sum(axis=axis) for each in (first, second) for axis in (1, 0)]
    return np.concatenate([*counts, joint * (rows.T @ pulled)], axis=None), ratio


def _step(table: Array, laws: Laws) -> tuple[Laws, float]:
    """One EM step: the next laws, and the divergence of the present ones."""
    counts, ratio = expected_counts(table, laws)
    return Laws.scaled(counts + TINY, laws.shapes), float(np.vdot(table, np.log(ratio + TINY**3)))


def _extrapolate(laws: Laws, first: Laws, second: Laws, longest: float) -> tuple[Laws, float]:
    """Follow the parabola through three iterates, in logarithms. Returns the laws and the length.

    With first difference r and second difference v, the move is 2αr + α²v. The length is
    α = ‖r‖ / ‖v‖, weighted by the probabilities and kept between 1 and `longest`.
    """
    start = laws.values
    change = np.log(first.values / start)
    bend = np.log(second.values / first.values) - change
    length = min(max(float(start @ change**2 / (start @ bend**2 + TINY)) ** 0.5, 1), longest)
    move = (2 * length * change + length**2 * bend).clip(-LONGEST_MOVE, LONGEST_MOVE)
    return Laws.scaled(start * np.exp(move), laws.shapes), length
