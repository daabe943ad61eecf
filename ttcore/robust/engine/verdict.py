"""Whether noise or rounding explains a fit's error, and if not, why."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from ttcore._linalg import norm
from ttcore._results import TrainFit, TrainT
from ttcore.robust.measure.entries import halves
from ttcore.robust.measure.noise import Level, is_noise
from ttcore.robust.measure.spectra import Ranks, Spectra
from ttcore.robust.measure.target import FLOOR, Candidate, Target

SIGNAL = 12.0
"""A train explains at least this much per parameter, in noise variances; pure noise, about 3."""

GIVEN_ROUNDING = 1.02
"""A given level is relative to the clean tensor or to the noisy one, which differ a little."""

GIVEN_ROUGHLY = 1.3
"""A given level may be this much too low, if the residual also passes for noise."""


@dataclass(frozen=True)
class Verdict:
    """The message is worded last, since a mask changes the scale of the numbers in it.

    Attributes
    ----------
    measured : the estimate of the noise, whether or not one is `given`
    cause : why the fit fails, or None
    is_white : whether white noise alone would explain the residual
    """

    error: float
    measured: float
    given: float | None
    cause: str | None = None
    is_exact: bool = False
    is_white: bool = False
    remark: str = ""

    def adding(self, remark: str) -> "Verdict":
        return replace(self, remark=f"{self.remark}; {remark}") if remark else self

    def conclude(self, train: TrainT) -> TrainFit[TrainT]:
        noise = self.measured if self.given is None else self.given
        if self.is_exact or noise < FLOOR:
            source = "rounding"
        else:
            source = (
                f"noise of about {noise:.1e}" if self.given is None else f"noise of {noise:.1e}"
            )
        if self.cause is None:
            message = f"the error of {self.error:.1e} is explained by {source}"
        elif self.cause.startswith((NO_SIGNAL, OUTLIERS)):
            message = self.cause
        else:
            cause = self.cause.replace("{measured}", f"{self.measured:.1e}")
            message = f"the error of {self.error:.1e} is more than {source} explains: {cause}"
        return TrainFit(train, self.error, noise, self.cause is None, message + self.remark)


NO_SIGNAL = "no train stands out: the input looks like pure noise or a general tensor"
OUTLIERS = "gross outliers"


def judge(
    target: Target,
    model: Candidate,
    error: float,
    advise: Callable[[], str],
    flaw: str | None = None,
) -> Verdict:
    """`error` is against the input. `advise` is asked why the reference fits and this does not,
    unless the solver already knows of a `flaw`."""
    entries, given = target.compressed.entries, target.given_noise
    level, is_close = target.level_of(model), target.is_close(model)
    if is_close:  # what it leaves is noise, and so is what its parameters took in
        energy = error**2 + level.variance * model.parameters
    else:
        level, energy = target.level, target.variance * target.distinct
    verdict = Verdict(error, math.sqrt(energy), given)
    if error <= target.rounding:
        return replace(verdict, is_exact=True, is_white=True)
    if 1 - error**2 < SIGNAL * model.parameters * max(
        level.variance, is_close * error**2 / entries
    ):
        return replace(verdict, cause=NO_SIGNAL)
    if error <= GIVEN_ROUNDING * (given or 0):
        return verdict

    if flaw:
        return replace(verdict, cause=flaw)
    dropped = error**2 - max(model.cost - target.slack, 0)  # what the better of the two lacks
    if is_close and _is_noise_too(target, model, dropped, max(level, target.white)):
        if given is not None and error > GIVEN_ROUGHLY * given:
            return replace(verdict, cause="the input holds noise of about {measured}")
        count = target.reference.parameters - model.parameters
        is_white = target.level is target.white and model.cost - target.slack <= target.threshold(
            count
        )
        return replace(verdict, is_white=is_white)
    if is_close or target.is_hopeless:
        return replace(verdict, cause=_outside_the_model(target))
    return replace(verdict, cause=advise())


def _outside_the_model(target: Target) -> str:
    """Why no train of any ranks fits: the input's asymmetry, or else its bonds."""
    variance, count = target.compressed.asymmetry
    asymmetry = variance * count if target.entries else 1 - norm(target.cores[0]) ** 2
    usual = target.level.bound(count or target.compressed.entries) + target.floor
    if target.layout.symmetric and asymmetry > usual:
        return "like a general tensor train, the input is not symmetric in its end modes"
    return "like a general tensor train, the input has too high a rank at a bond"


def _is_noise_too(target: Target, model: Candidate, dropped: float, level: Level) -> bool:
    """Noise is no larger in its asymmetric part than in its symmetric one."""
    entries = target.entries

    def concentration() -> float:
        return entries.asymmetric_concentration(halves(model.cores)) if entries else 1.0

    better = min(model, target.reference, key=lambda fit: fit.cost)
    count = max(target.compressed.entries - better.parameters * bool(entries), 1)
    return is_noise(dropped - target.rounding**2, count, level, target.distinct, concentration)


def general_advice(spectra: Spectra, ranks: Ranks | None) -> str:
    seen = spectra.sure_ranks()
    if ranks and any(r < found for r, found in zip(ranks, seen, strict=True)):
        return f"the input shows ranks {seen}, above those fitted"
    return "it may be a general tensor train. If not, the search missed it: try another rng"
