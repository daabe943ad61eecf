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
        logs = [[np.log(part) for part in each] for each in (laws, first, second)]
        change = [b - a for a, b, _ in zip(*logs, strict=True)]
        bend = [a - 2 * b + c for a, b, c in zip(*logs, strict=True)]
        sizes = [
            sum((p * d**2).sum() for p, d in zip(laws, ds, strict=True)) for ds in (change, bend)
        ]
        length = float(np.clip(np.sqrt(sizes[0] / (sizes[1] + TINY)), 1, longest))
        moves = (
            (2 * length * c + length**2 * b).clip(-3, 3) for c, b in zip(change, bend, strict=True)
        )
        leap = Laws(*(part * np.exp(move) for part, move in zip(laws, moves, strict=True))).valid()
        laws = _step(table, leap)[0]
        first, landed = _step(table, laws)
        longest = (
            max(longest / 4, 2) if landed > reached else longest * (4 if length == longest else 1)
        )
        if landed > reached:
            laws = second
            first, landed = _step(table, laws)
        elif divergence - landed < tolerance:
            return laws, landed
        divergence = landed
    return laws, divergence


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
