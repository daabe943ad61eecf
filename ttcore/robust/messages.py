"""A fit's verdict, and the message that tells it to the user."""

from dataclasses import dataclass, replace

from ttcore._results import TrainFit, TrainT
from ttcore.robust.models.causes import Cause, Finding
from ttcore.robust.noise.source import FLOOR


@dataclass(frozen=True)
class Verdict:
    """A fit's error, its noise, and why the noise does not explain the error.

    Attributes
    ----------
    error : float
        The fit's relative distance from the input.
    measured : float
        The estimate of the noise, whether or not one is `given`.
    given : float or None
        The caller's `noise`.
    finding : Finding or None
        Why the fit fails, or None if it passes.
    is_exact : bool
        Whether the error is at rounding level.
    is_white : bool
        Whether white noise alone would explain the residual.
    remarks : tuple of str
        Warnings that follow the verdict in its message.
    """

    error: float
    measured: float
    given: float | None
    finding: Finding | None = None
    is_exact: bool = False
    is_white: bool = False
    remarks: tuple[str, ...] = ()

    def adding(self, remark: str) -> "Verdict":
        """The verdict with one more remark, unless that is empty."""
        return replace(self, remarks=(*self.remarks, remark)) if remark else self

    def conclude(self, train: TrainT) -> TrainFit[TrainT]:
        """The result that the caller gets, with this verdict as its message."""
        noise = self.measured if self.given is None else self.given
        if self.is_exact or noise < FLOOR:
            source = "rounding"
        elif self.given is None:
            source = f"noise of about {noise:.1e}"
        else:
            source = f"noise of {noise:.1e}"
        if self.finding is None:
            message = f"the error of {self.error:.1e} is explained by {source}"
        elif self.finding.cause in (Cause.NO_SIGNAL, Cause.OUTLIERS):
            message = str(self.finding)
        elif self.given is None and (self.finding.cause in _REFUTATIONS or self.error <= noise):
            message = f"the error of {self.error:.1e} is not shown to be noise: {self.finding}"
        else:
            message = (
                f"the error of {self.error:.1e} is more than {source} explains: {self.finding}"
            )
        message = "; ".join([message, *self.remarks])
        return TrainFit(train, self.error, noise, self.finding is None, message)


_REFUTATIONS = Cause.STRUCTURE, Cause.RANK_ABOVE_N, Cause.TOO_LARGE_FOR_NOISE, Cause.UNMEASURED
"""These causes refute the measured level itself, so their messages quote none."""
