"""Expectation-maximisation for the hidden-variable model, with squared extrapolation."""

import logging
from typing import NamedTuple

import numpy as np

from ttcore._linalg import Array, khatri_rao

LOG = logging.getLogger("ttcore")

ROUNDS = 200
TINY = 1e-100


class Laws(NamedTuple):
    left: Array
    joint: Array
    right: Array

    def valid(self) -> "Laws":
        """Scale positive arrays to probabilities."""
        left, joint, right = self
        return Laws(left / left.sum(axis=0), joint / joint.sum(), right / right.sum(axis=0))


def maximise_likelihood(frequencies: Array, laws: Laws, tolerance: float) -> tuple[Laws, float]:
    """Return the laws and their Kullback-Leibler divergence from a table symmetric in each pair.

    Each round extrapolates from two EM steps, in logarithms so that the laws stay positive
    (SQUAREM, by Varadhan and Roland), and falls back to those steps if that is worse.
    """
    table = frequencies.reshape(len(laws.left) ** 2, -1)
    first, divergence = _step(table, laws)
    longest = 4.0
    for _ in range(ROUNDS):
        LOG.debug("EM: divergence %.3e", divergence)
        second, reached = _step(table, first)
        leap, length = _extrapolate(laws, first, second, longest)
        laws = _step(table, leap)[0]
        first, landed = _step(table, laws)
        longest *= 4 if length == longest and landed <= reached else 1
        if landed > reached:
            laws, longest = second, max(longest / 4, 2)
            first, landed = _step(table, laws)
        elif divergence - landed < tolerance:
            return laws, landed
        divergence = landed
    return laws, divergence


def _extrapolate(laws: Laws, first: Laws, second: Laws, longest: float) -> tuple[Laws, float]:
    """Follow the parabola through three iterates; also return the length of the leap."""
    changes = [np.log(b / a) for a, b in zip(laws, first, strict=True)]
    bends = [np.log(c / b) - change for b, c, change in zip(first, second, changes, strict=True)]

    def size(moves: list[Array]) -> float:
        return float(sum((part * move**2).sum() for part, move in zip(laws, moves, strict=True)))

    length = min(max((size(changes) / (size(bends) + TINY)) ** 0.5, 1), longest)
    moves = (
        2 * length * change + length**2 * bend for change, bend in zip(changes, bends, strict=True)
    )
    parts = (part * np.exp(move.clip(-3, 3)) for part, move in zip(laws, moves, strict=True))
    return Laws(*parts).valid(), length


def _step(table: Array, laws: Laws) -> tuple[Laws, float]:
    """The next laws, and the divergence of the present ones."""
    left, joint, right = laws
    pairs_left, pairs_right = khatri_rao([left, left]), khatri_rao([right, right])
    ratio = table / (pairs_left @ joint @ pairs_right.T + 1e-300)
    divergence = float(np.vdot(table, np.log(ratio + 1e-300)))
    to_left, to_right = ratio @ pairs_right, ratio.T @ pairs_left
    counts = (
        (pairs_left * (to_left @ joint.T)).reshape(len(left), *left.shape).sum(axis=0),
        joint * (pairs_left.T @ to_left),
        (pairs_right * (to_right @ joint)).reshape(len(right), *right.shape).sum(axis=0),
    )
    return Laws(*(count + TINY for count in counts)).valid(), divergence
