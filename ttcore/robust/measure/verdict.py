"""Whether noise or rounding explains a fit's error, and if not, why."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ttcore.robust.measure.target import Target
from ttcore.robust.trains.refine import Fitted

MARGIN = 1.3
"""Real noise is not quite white, so the error may exceed its estimate by this factor."""

SIGNAL = 12.0
"""A train explains at least this much per parameter, in noise variances; pure noise, about 3."""


class Verdict(NamedTuple):
    noise: float
    success: bool
    message: str


def judge(
    target: Target, fitted: Fitted, parameters: int, error: float, advise: Callable[[], str]
) -> Verdict:
    """`error` is against the input, and the fit's cost against the compressed train.

    `advise` is asked for a reason when the input could hold a train but this one misses it.
    """
    given = target.given_noise
    dropped = max(error**2 - fitted.cost + target.slack, 0)  # all that the denoised copy lacks
    white = target.variance * target.compressed.entries
    estimate = math.sqrt(min(white, dropped + target.variance * target.freedom()))
    noise = estimate if given is None else given
    cause = f"noise of {'about ' * (given is None)}{noise:.1e}"
    if error <= target.rounding:
        return Verdict(noise, True, f"the error of {error:.1e} is explained by rounding")
    if 1 - error**2 < SIGNAL * target.variance * parameters:
        message = "no train stands out: the input looks like pure noise or a general tensor"
        return Verdict(noise, False, message)

    bound = MARGIN * estimate * (1 + 3 / math.sqrt(max(target.level.freedom, 1)))
    clear = (1 - error**2) * target.compressed.entries > SIGNAL * error**2 * parameters
    explained = clear and error <= bound and is_close(target, fitted, parameters)
    within_given = error <= (MARGIN if explained else 1.02) * (given or 0)
    if within_given or (explained and given is None):
        return Verdict(noise, True, f"the error of {error:.1e} is explained by {cause}")
    if explained:
        reason = f"the input holds noise of about {estimate:.1e}"
    elif dropped > max(bound, target.rounding) ** 2 and dropped > 1e-3 * error**2:
        asymmetry = "is not symmetric in its end modes, or " * target.layout.symmetric
        reason = f"the input {asymmetry}has too high a rank at a bond, like a general tensor train"
    else:
        reason = advise()
    return Verdict(
        noise, False, f"the error of {error:.1e} is more than {cause} explains: {reason}"
    )


def is_close(target: Target, fitted: Fitted, parameters: int) -> bool:
    """Does the chain fit about as well as a general tensor train?"""
    return fitted.cost - target.slack <= MARGIN**2 * target.allowance(parameters, 5)


def general_advice(target: Target, ranks: tuple[int, ...] | None) -> str:
    seen = target.detected_ranks()
    if ranks and any(r < found for r, found in zip(ranks, seen, strict=True)):
        return f"the input shows ranks {seen}, above those given"
    return (
        "it may be a general tensor train. If not, try another rng, "
        "or pass noise= if the noise is not white"
    )
