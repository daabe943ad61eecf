"""Levenberg-Marquardt on all the vectors and weights of a chain."""

import logging
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ttcore._linalg import EPS, Array, norm
from ttcore._tt import Cores, difference
from ttcore.robust.trains.blocks import Block, solve
from ttcore.robust.trains.chain import Chain, chain_sites, moved
from ttcore.robust.trains.normal import normal_equations

LOG = logging.getLogger("ttcore")

LEAST_DAMPING = 1e-14


class Fitted(NamedTuple):
    """A chain, and its squared distance from the target."""

    chain: Chain
    cost: float

    @property
    def ranks(self) -> tuple[int, ...]:
        return tuple(carriage.rank for carriage in self.chain)


@np.errstate(over="ignore", invalid="ignore")  # such a step is refused
def refine(
    chain: Chain, target: Cores, *, variance: float, slack: float = 0, iterations: int = 50
) -> Fitted:
    """Fit a target of about unit norm.

    It stops once a step would gain little against `variance`, the noise in one entry, or against
    the cost above `slack`, the part that no chain is expected to explain.
    """
    rounding = len(chain) * (2 * EPS) ** 2
    point = _Point(chain, target)
    damping = min(max(point.cost - slack, LEAST_DAMPING), 1e-3)
    for _ in range(iterations):
        LOG.debug("refining: residual %.2e", point.cost**0.5)
        if point.cost < 4 * rounding:
            break
        try:
            step, promise = point.step(damping)
            if 0 <= promise < 0.1 * variance + 1e-4 * max(point.cost - slack, 0) + rounding:
                break
            trial = point.moved(step)
            # A long step leaves a curved valley, and a second one returns to it further down.
            if trial.cost > point.cost - 0.25 * promise and point.cost > 1e3 * rounding:
                trial = min(trial, trial.moved(trial.step(damping)[0]), key=lambda p: p.cost)
            gain = (point.cost - trial.cost) / abs(promise)
        except ValueError:  # which LinAlgError is too: a singular pivot, or a wild step
            gain = -1
        if gain > 0:
            point = trial
            damping = max(damping / (10 if gain > 0.7 else 2 if gain > 0.3 else 1), LEAST_DAMPING)
        elif point.cost < 1e3 * rounding:
            break
        else:
            damping = max(10 * damping, 1e-12)
    return Fitted(point.chain, point.cost)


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
