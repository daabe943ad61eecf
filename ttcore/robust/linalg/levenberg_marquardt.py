"""Levenberg-Marquardt: the one descent under every train and network.

Each step solves (JᵀJ + λ √diag JᵀJ) x = Jᵀ(residual). The damping λ starts at the misfit. It falls
where the cost drops as the linear model promised, and rises where it does not.

Nearly dependent vectors make narrow, curved valleys, along which a strict descent crawls. A long
step leaves the valley, and the next returns to it further down. So steps may go uphill, and the
best point met is the answer.
"""

import logging
from enum import Enum
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from ttcore._linalg import EPS, Array, norm

LOG = logging.getLogger("ttcore")

MOST_STEPS = 200
"""The limit on steps in one descent, refused ones included."""

PATIENCE, PROGRESS = 20, 0.8
"""A descent is given up unless `PATIENCE` steps bring the misfit down to `PROGRESS` of itself."""

BRIEF_PATIENCE = 3
"""The patience of a costly descent that only checks for one more component. A real component shows
by then, and a spurious one would chase the noise for long."""

LEAST_DAMPING = 1e-14
"""With less damping the equations are singular, since trading scales changes no residual."""

UPHILL, MEMORY = 10, 5
"""A step is taken unless its misfit is `UPHILL` times the worst of the last `MEMORY` misfits."""

NEGLIGIBLE, STALLED = 0.1, 1e-4
"""A step must promise at least `NEGLIGIBLE` · the noise's variance + `STALLED` · the misfit."""

AS_PROMISED = 0.02
"""If an exact step gains what it promised, to within this share and one variance of the noise,
then the cost is quadratic there, and the step has reached its minimum."""

NEAR_ROUNDING = 1e3
"""From a cost of under this many times its rounding error, one step gains all that there is."""

SHORT_STEP = 0.03
"""A shorter step turns no vector by more than about 2°, and leaves the Jacobian as it was."""

LONGEST_STEP = 1e20
"""On data of unit norm a longer step is meaningless, and the products of its factors overflow."""


class Equations(Protocol):
    """The Gauss-Newton equations JᵀJ x = Jᵀ(residual) at one point."""

    @property
    def gradient(self) -> Array:
        """Jᵀ(residual)."""

    @property
    def is_direct(self) -> bool:
        """Whether `step` solves them exactly, and not by an iteration that stops early."""

    def step(self, damping: float) -> Array:
        """The x with (JᵀJ + damping · √diag JᵀJ) x = Jᵀ(residual).

        The root is a compromise. Levenberg's damping, by I, hardly lets a weak component move, and
        Marquardt's, by diag JᵀJ, lets it move too far.
        """


class ManifoldPoint(Protocol):
    """All that the descent knows of a model: the cost at a point, and how to move from there."""

    @property
    def ranks(self) -> tuple[int, ...]:
        """The rank of each carriage. Their number sets the rounding error of the cost."""

    @property
    def cost(self) -> float:
        """The squared residual."""

    @property
    def equations(self) -> Equations: ...

    def moved(self, step: Array) -> Self:
        """The retraction: the point after a step, back on its constraints."""


PointT = TypeVar("PointT", bound=ManifoldPoint)


class Stop(Enum):
    """Why a descent ended."""

    EXACT = "the residual is at rounding level"
    MINIMUM = "another step would barely lower the residual"
    AS_PROMISED = "the last step lowered the residual as predicted"
    CRAWLING = "the residual is falling too slowly"
    OUT_OF_STEPS = "the limit on steps was reached"


class Refined(NamedTuple, Generic[PointT]):
    """The best point of a descent, and why it ended.

    `linearised` is a point with the same Jacobian, whose equations may be formed already. It is the
    one before the last step if that was short, and otherwise `point` itself.
    """

    point: PointT
    stop: Stop
    linearised: PointT


@np.errstate(over="ignore", invalid="ignore")  # a step that overflows is refused
def refine(
    point: PointT,
    *,
    variance: float,
    reference_cost: float = 0,
    patience: int = PATIENCE,
    stalled: float = STALLED,
) -> Refined[PointT]:
    """Descend from a point, on data of about unit norm.

    `variance` is the noise in one entry, and gains far below it are not worth a step.
    `reference_cost` is the part of the cost that no point is expected to explain, and the *misfit*
    is the rest.
    """
    rounding = len(point.ranks) * (2 * EPS) ** 2
    best, linearised, misfits = point, point, [point.cost - reference_cost]
    damping = max(misfits[0], LEAST_DAMPING)

    def stopped(stop: Stop) -> Refined[PointT]:
        LOG.debug("refined to a residual of %.2e: %s", best.cost**0.5, stop.value)
        return Refined(best, stop, linearised)

    for taken in range(MOST_STEPS):
        if point.cost < 4 * rounding:
            return stopped(Stop.EXACT)
        if taken >= patience and best.cost - reference_cost >= PROGRESS * min(misfits[:-patience]):
            return stopped(Stop.CRAWLING)
        LOG.debug("refining: residual %.2e", point.cost**0.5)
        step = _step(point, damping)
        if step is None:
            damping = max(10 * damping, 1e-12)
            misfits.append(misfits[-1])
            continue
        promise = float(step @ point.equations.gradient)  # about how far the cost should fall
        least = NEGLIGIBLE * variance + stalled * max(misfits[-1], 0) + rounding
        if 0 <= promise < least:
            return stopped(Stop.MINIMUM)
        trial = point.moved(step)
        fall = point.cost - trial.cost
        if trial.cost < best.cost:
            best, linearised = trial, point if norm(step) < SHORT_STEP else trial
        if point.cost < NEAR_ROUNDING * rounding:
            return stopped(Stop.EXACT)
        if point.equations.is_direct and abs(fall - promise) < min(variance, AS_PROMISED * promise):
            return stopped(Stop.AS_PROMISED)
        if fall > 0:
            point = trial
            damping = max(damping / _damping_divisor(fall / abs(promise)), LEAST_DAMPING)
        elif trial.cost - reference_cost < UPHILL * max(misfits[-MEMORY:]):
            point, damping = trial, 4 * damping
        else:
            damping = max(10 * damping, 1e-12)
        misfits.append(point.cost - reference_cost)
    return stopped(Stop.OUT_OF_STEPS)


def _damping_divisor(gain: float) -> float:
    """What to divide the damping by, after a step that gained this share of what it promised."""
    if gain > 0.7:
        return 10
    return 2 if gain > 0.3 else 1


def _step(point: ManifoldPoint, damping: float) -> Array | None:
    """The damped step, or None if none can be computed, so that the damping must be raised."""
    try:
        step = point.equations.step(damping)
    except np.linalg.LinAlgError:  # a singular pivot
        return None
    return step if norm(step) < LONGEST_STEP else None  # which also refuses NaN
