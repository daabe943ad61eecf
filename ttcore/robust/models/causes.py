"""Why a fit can fail, in the user's words."""

from enum import Enum
from typing import NamedTuple

from ttcore.robust.noise.spectra import Ranks


class Cause(Enum):
    """Each value is the cause in the user's words, with a place for a finding's detail."""

    NO_SIGNAL = "nothing stands out: the input looks like pure noise or a general tensor{}"
    OUTLIERS = "gross outliers at {}"
    ABOVE_GIVEN_NOISE = "the input holds noise of about {}"
    OBLIQUE = "non-orthogonal vectors fit{}"
    RANKS_TOO_LOW = "the input shows ranks {}, above those fitted"
    BOND_TOO_LOW = "the input shows ranks {}, above the given bond"
    RANK_ABOVE_N = "the input has more components than dimensions: {} of them fit far better"
    ASYMMETRIC = "the input is not symmetric in {}"
    WIDE_BOND = "like a general tensor train, the input has too high a rank at a bond"
    NO_FACTORS = "no factors were found for a bond of {}, but a larger bond fits"
    STRUCTURE = "the residual has a structure that independent noise has not"
    TOO_LARGE_FOR_NOISE = "nothing confirms that so much is symmetric noise. If it is, pass noise="
    UNMEASURED = "at full ranks the noise cannot be measured, so pass noise= if there is any"
    TOO_FEW_OBSERVED = "too few entries are observed to test a fit of {} parameters"
    BEYOND_SCATTER = (
        "the replicates scatter too little for it. The model or the given ranks are wrong, the "
        "replicates are not independent, or the search missed the best fit"
    )
    MISSED = "{}. Or else the search missed the best fit: try another rng"


class Finding(NamedTuple):
    """A cause of failure, and the detail that fills the gap in its wording."""

    cause: Cause
    detail: str | float | Ranks = ""

    def __str__(self) -> str:
        return self.cause.value.format(self.detail)
