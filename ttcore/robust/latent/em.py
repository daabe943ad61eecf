"""Expectation-maximisation for the hidden-variable model, with squared extrapolation."""

import logging
from typing import NamedTuple

import numpy as np

from ttcore._linalg import Array, khatri_rao

LOG = logging.getLogger("ttcore")

TINY = 1e-100
"""Added to every count, since EM can never revive a zero."""

LONGEST_MOVE = 3.0
"""In a leap, no logarithm of a probability moves further than this."""

GROWTH = 4.0
"""The limit on a leap's length starts here, and grows or shrinks by this factor."""


class Laws(NamedTuple):
    """`emissions` holds four matrices, or two if each pair of variables is tied."""

    emissions: tuple[Array, ...]
    joint: Array

    @classmethod
    def of(cls, parts: list[Array]) -> "Laws":
        """Scale positive arrays, the joint one last, to probabilities."""
        *emissions, joint = parts
        return cls(tuple(part / part.sum(axis=0) for part in emissions), joint / joint.sum())

    @property
    def parts(self) -> list[Array]:
        return [*self.emissions, self.joint]

    @property
    def four(self) -> tuple[Array, ...]:
        return (
            self.emissions if self.emissions[2:] else tuple(self.emissions[i] for i in (0, 0, 1, 1))
        )

    def matrix(self) -> Array:
        """The law, with the first two variables along the rows."""
        return np.asarray(khatri_rao(self.four[:2]) @ self.joint @ khatri_rao(self.four[2:]).T)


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
        LOG.debug("EM: divergence %.3e", divergence)
        second, reached = _step(table, first)
        leap, length = _extrapolate(laws, first, second, longest)
        laws = _step(table, leap)[0]
        first, landed = _step(table, laws)
        longest *= GROWTH if length == longest and landed <= reached else 1
        if landed > reached:
            laws, longest = second, max(longest / GROWTH, 2)
            first, landed = _step(table, laws)
        if landed >= divergence or (divergence - landed < tolerance and laws is not second):
            return laws, landed
        divergence = landed
    return laws, divergence


def expected_counts(table: Array, laws: Laws) -> tuple[list[Array], Array]:
    """The table shared out over the hidden states, for each part; and its ratio to the law."""
    (a, b, c, d), joint = laws.four, laws.joint
    left, right = khatri_rao([a, b]), khatri_rao([c, d])
    ratio = table / (left @ joint @ right.T + TINY**3)
    to_left, to_right = ratio @ right, ratio.T @ left
    first = (left * (to_left @ joint.T)).reshape(len(a), *b.shape)
    second = (right * (to_right @ joint)).reshape(len(c), *d.shape)
    counts = [first.sum(axis=1), first.sum(axis=0), second.sum(axis=1), second.sum(axis=0)]
    counts = counts if laws.emissions[2:] else [counts[0] + counts[1], counts[2] + counts[3]]
    return [*counts, joint * (left.T @ to_left)], ratio


def _step(table: Array, laws: Laws) -> tuple[Laws, float]:
    """The next laws, and the divergence of the present ones."""
    counts, ratio = expected_counts(table, laws)
    return Laws.of([count + TINY for count in counts]), float(
        np.vdot(table, np.log(ratio + TINY**3))
    )


def _extrapolate(laws: Laws, first: Laws, second: Laws, longest: float) -> tuple[Laws, float]:
    """Follow the parabola through three iterates; also return the length of the leap."""
    start, middle, end = laws.parts, first.parts, second.parts
    changes = [np.log(b / a) for a, b in zip(start, middle, strict=True)]
    bends = [np.log(c / b) - change for b, c, change in zip(middle, end, changes, strict=True)]

    def size(moves: list[Array]) -> float:
        return float(sum((part * move**2).sum() for part, move in zip(start, moves, strict=True)))

    length = min(max((size(changes) / (size(bends) + TINY)) ** 0.5, 1), longest)
    moves = (
        2 * length * change + length**2 * bend for change, bend in zip(changes, bends, strict=True)
    )
    factors = (np.exp(move.clip(-LONGEST_MOVE, LONGEST_MOVE)) for move in moves)
    return Laws.of([part * factor for part, factor in zip(start, factors, strict=True)]), length
