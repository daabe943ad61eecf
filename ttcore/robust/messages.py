"""A fit's verdict, and the message that tells it to the user."""

from dataclasses import dataclass, replace
from enum import Enum
from itertools import combinations
from typing import NamedTuple

from ttcore._linalg import Array
from ttcore._networks import SymmetricNetwork
from ttcore._results import TrainFit, TrainT
from ttcore._trains import OdecoTrain
from ttcore.robust.models.interface import Model, Train
from ttcore.robust.noise.source import FLOOR, SYMMETRY_RATIO, Source
from ttcore.robust.noise.spectra import NO_EVIDENCE, Evidence, Ranks


class Cause(Enum):
    """Each value is the cause in the user's words, with a place for a finding's detail."""

    NO_SIGNAL = (
        "nothing stands out from the noise: the input looks like pure noise, or like a general "
        "tensor that lacks the model's structure{}"
    )
    OUTLIERS = "gross outliers at {}"
    ABOVE_GIVEN_NOISE = (
        "the input holds noise of about {}. Raise noise= to that level, or omit it so that the "
        "level is estimated"
    )
    OBLIQUE = "non-orthogonal vectors fit the input better{}"
    RANKS_TOO_LOW = (
        "the input shows ranks {}, above those fitted. Pass these as ranks= and fit again"
    )
    BOND_TOO_LOW = (
        "the input shows ranks {}, above the given bond. A bond must be at least as large as the "
        "ranks on either side of it, so raise bond= or omit it"
    )
    RANK_ABOVE_N = (
        "the input has more components than dimensions: a fit with {} components is far better, "
        "but the model allows no rank above the size of a mode"
    )
    ASYMMETRIC = "the input is not symmetric in {}"
    WIDE_BOND = (
        "the input has too high a rank at a bond, which means that one of its unfoldings has a "
        "higher rank than the model allows. It may be a general tensor train{}"
    )
    NO_FACTORS = (
        "no factors were found for a bond of {}, but a larger bond fits. Try a larger value of "
        "bond="
    )
    STRUCTURE = (
        "the residual (the input minus the fit) has a structure that independent noise would not "
        "have, so the model may not suit this input. If you know that the residual is noise, pass "
        "noise= with its level"
    )
    TOO_LARGE_FOR_NOISE = (
        "the input offers no independent check that so much is noise, rather than components that "
        "the fit misses. If you know that the input is this noisy, pass noise= with its level"
    )
    UNTESTED_CORES = (
        "the input was given as tensor-train cores, so the residual cannot be tested entry by "
        "entry, and it is too large to accept untested. If you know that the input is this noisy, "
        "pass noise= with its level"
    )
    UNMEASURED = (
        "at full ranks the noise cannot be measured, because too few degrees of freedom are left "
        "over. If the input is noisy, pass noise= with its level"
    )
    TOO_FEW_OBSERVED = (
        "too few entries are observed to test a fit of {} parameters. Supply more entries, or "
        "choose lower ranks with ranks="
    )
    BEYOND_SCATTER = (
        "the replicates scatter too little to account for this error. Either the model or the "
        "given ranks are wrong, or the replicates are not independent, or the search missed the "
        "best fit"
    )
    MISSED = "{}. The search may also have missed the best fit, so try another rng seed"


class Finding(NamedTuple):
    """A cause of failure, and the detail that fills the gap in its wording."""

    cause: Cause
    detail: str | float | Ranks = ""

    def __str__(self) -> str:
        return self.cause.value.format(self.detail)


def advice(cause: Cause, model: Model, train: Train) -> Finding:
    """The finding for a cause whose detail depends only on the kind of model."""
    is_network, is_odeco = isinstance(train, SymmetricNetwork), isinstance(train, OdecoTrain)
    detail = ""
    if cause is Cause.NO_SIGNAL and model.measure.source.mask is not None:
        detail = ". It is also possible that too few entries are observed"
    elif cause is Cause.OBLIQUE and is_odeco:
        detail = ", but an odeco train allows only orthogonal vectors"
    elif cause is Cause.OBLIQUE:
        detail = ", so pass orthogonal=False"
    elif cause is Cause.ASYMMETRIC and is_network:
        detail = (
            "the legs (free modes) of one of the carriages, although the model needs that "
            "symmetry. Check that links= and legs= match the order of the input's modes"
        )
    elif cause is Cause.ASYMMETRIC and len(train.ranks) == 1:
        detail = "its modes, but a single symmetric carriage is symmetric in all of them"
    elif cause is Cause.ASYMMETRIC:
        detail = (
            "its end modes (the free modes of the first carriage, or those of the last), "
            + _order_of_modes(model.measure.source)
        )
    elif cause is Cause.WIDE_BOND and (is_odeco or len(train.ranks) > 3):
        detail = ", or its modes may be in the wrong order"
    elif cause is Cause.MISSED:
        detail = "the input may be a general tensor train, or its modes may be in the wrong order"
        if is_network:
            detail = "the diagram or the ranks may be wrong"
        elif is_odeco and len(train.ranks) == 1:
            detail = "the input may be a CP or Tucker tensor that is not orthogonally decomposable"
        if model.orthogonal and not is_odeco:
            detail += ". If the true vectors are non-orthogonal, try orthogonal=False"
    return Finding(cause, detail)


def _order_of_modes(source: Source) -> str:
    """Advice to transpose an input that is symmetric in other modes than the model's."""
    entries, sites = source.entries, source.layout.sites
    pairs = []
    if entries and len(sites) > 1:
        tolerance = source.asymmetry.variance / SYMMETRY_RATIO**2
        every_pair = combinations(range(len(source.data.shape)), 2)
        pairs = [pair for pair in every_pair if entries.is_symmetric_in(*pair, tolerance)]
    first, last = len(sites[0]), len(source.data.shape) - len(sites[-1])
    if all(b < first or a >= last for a, b in pairs):
        return "although the model needs that symmetry. It may be a general tensor train"
    listed = " and in ".join(map(str, pairs))
    return (
        f"but it is symmetric in the modes {listed}. Transpose it, so that those modes come first "
        "and last"
    )


@dataclass(frozen=True)
class Verdict:
    """A fit's error, its noise, and why the noise does not explain the error.

    `measured` is the estimate of the noise, and `given` the caller's. `finding` is the cause of
    failure, or None if the fit passes. The error `is_exact` at rounding level, and `is_white` if
    white noise alone would explain it. `remarks` follow the verdict in its message,
    and explain the `caveats`. `vector_errors` are the standard errors of a masked fit, and
    `evidence` is what the ranks were chosen from.
    """

    error: float
    measured: float
    given: float | None
    finding: Finding | None = None
    is_exact: bool = False
    is_white: bool = False
    remarks: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()
    vector_errors: tuple[Array, ...] | None = None
    evidence: Evidence = NO_EVIDENCE

    def adding(self, remark: str, *caveats: str) -> "Verdict":
        """The verdict with one more remark and the caveats that it explains, unless it is empty."""
        if not remark:
            return self
        return replace(self, remarks=(*self.remarks, remark), caveats=(*self.caveats, *caveats))

    def conclude(
        self, train: TrainT, noise_dimension: int | None = None, orthogonal: bool | None = None
    ) -> TrainFit[TrainT]:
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
        elif self.given is None and (
            self.finding.cause in _REFUTATIONS or not _shows_above(self.error, noise)
        ):
            message = (
                f"the error of {self.error:.1e} could not be shown to be noise: {self.finding}"
            )
        else:
            message = (
                f"the error of {self.error:.1e} is more than {source} explains: {self.finding}"
            )
        message = "; ".join([message, *self.remarks])
        return TrainFit(
            train,
            self.error,
            noise,
            self.finding is None,
            message,
            noise_dimension,
            orthogonal,
            self.caveats,
            self.vector_errors,
            *self.evidence,
        )


def _shows_above(error: float, noise: float) -> bool:
    """Whether the error is above the noise in the two digits that a message prints."""
    return float(f"{error:.1e}") > float(f"{noise:.1e}")


_REFUTATIONS = (
    Cause.STRUCTURE,
    Cause.RANK_ABOVE_N,
    Cause.TOO_LARGE_FOR_NOISE,
    Cause.UNTESTED_CORES,
    Cause.UNMEASURED,
)
"""These causes refute the measured level itself, so their messages quote none."""
