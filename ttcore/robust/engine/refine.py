"""Levenberg-Marquardt on all the vectors and weights of a chain.

Nearly dependent vectors make narrow, curved valleys, along which a strict descent crawls. A long
step leaves the valley, and the next returns to it further down. So steps may go uphill, and the
best point met is the answer.
"""

import logging
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ttcore._linalg import EPS, Array, norm
from ttcore._tt import Cores, difference
from ttcore.robust.engine.blocks import Block, solve
from ttcore.robust.models.chain import Chain, chain_sites, moved
from ttcore.robust.models.normal import normal_equations

LOG = logging.getLogger("ttcore")

MOST_STEPS = 200
PATIENCE, PROGRESS = 20, 0.8
"""A descent is given up unless so many steps bring the misfit down to this share."""

FIRST_DAMPING, LEAST_DAMPING = 1e-5, 1e-14

UPHILL, MEMORY = 10, 5
"""A step is taken unless its misfit is so many times the worst of so many recent ones."""

NEGLIGIBLE, STALLED = 0.1, 1e-4
"""A gain is not worth a step below this share of the noise in one entry, or of the misfit."""


class Fitted(NamedTuple):
    """A chain, its squared distance from the target, and the steps that it took."""

    chain: Chain
    cost: float
    steps: int

    @property
    def ranks(self) -> tuple[int, ...]:
        return tuple(carriage.rank for carriage in self.chain)


@np.errstate(over="ignore", invalid="ignore")  # such a step is refused
def refine(
    chain: Chain, target: Cores, *, variance: float, slack: float = 0, iterations: int = MOST_STEPS
) -> Fitted:
    """Fit a target of about unit norm.

    It stops once a step would gain little against `variance`, the noise in one entry, or against
    the cost above `slack`, the part that no chain is expected to explain.
    """
    rounding = len(chain) * (2 * EPS) ** 2
    best = point = _Point(chain, target)
    damping = min(max(point.cost - slack, LEAST_DAMPING), FIRST_DAMPING)
    misfits, steps = [point.cost - slack], 0
    while steps < iterations and point.cost >= 4 * rounding:
        if steps >= PATIENCE and best.cost - slack >= PROGRESS * min(misfits[:-PATIENCE]):
            break
        LOG.debug("refining: residual %.2e", point.cost**0.5)
        steps += 1
        try:
            step, promise = point.step(damping)
            least = NEGLIGIBLE * variance + STALLED * max(point.cost - slack, 0) + rounding
            if 0 <= promise < least:
                break
            trial = point.moved(step)
        except ValueError:  # which LinAlgError is too: a singular pivot, or a wild step
            trial, promise = point, 1
        gain = (point.cost - trial.cost) / abs(promise)
        if gain > 0:
            point = trial
            damping = max(damping / (10 if gain > 0.7 else 2 if gain > 0.3 else 1), LEAST_DAMPING)
        elif point.cost < 1e3 * rounding:
            break
        elif trial is not point and trial.cost - slack < UPHILL * max(misfits[-MEMORY:]):
            point, damping = trial, 4 * damping
        else:
            damping = max(10 * damping, 1e-12)
        misfits.append(point.cost - slack)
        best = point if point.cost < best.cost else best
        if abs(gain - 1) * promise < NEGLIGIBLE * variance and gain > 0:
            break  # the linear model was right, so its minimum is the minimum
    return Fitted(best.chain, best.cost, steps)


class _Point:
    def __init__(self, chain: Chain, target: Cores) -> None:
        self.chain, self.target = chain, target
        self.residual = difference(target, chain_sites(chain))
        self.cost = float(np.square(norm(self.residual[-1])))

    @cached_property
    def blocks(self) -> list[Block]:
        return normal_equations(self.chain, self.residual)

    def step(self, damping: float) -> tuple[Array, float]:
        """The step, and about how much it should lower the cost."""
        step = solve(self.blocks, damping)
        return step, float(step @ np.concatenate([block.gradient for block in self.blocks]))

    def moved(self, step: Array) -> "_Point":
        if not norm(step) < 1e20:
            raise np.linalg.LinAlgError("the step is not finite")
        return _Point(moved(self.chain, step), self.target)
