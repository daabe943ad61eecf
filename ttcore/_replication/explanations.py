"""Why a published number or claim may differ from ours, and what the evidence for that is.

docs/reproduction.md has the facts about the authors' code. None of that code is used here.
"""

from typing import NamedTuple

AUTHORS_CODE = "github.com/karimhalaseh/Tensor-Network-Decompositions, commit 17b2db2"


class Explanation(NamedTuple):
    """An explanation in three parts, which the report keeps apart since their evidence differs.

    Attributes
    ----------
    tested : str
        The change that the pipeline makes, and then judges on all that it bears on.
    from_code : str or None
        What reading or running the authors' code showed, outside the pipeline.
    likely : str or None
        A suspected cause, for which there is no direct evidence.
    """

    tested: str
    from_code: str | None = None
    likely: str | None = None


MISTYPED_NOISE = Explanation(
    "The noise that is stated as 10⁻⁶ is 10⁻⁵.",
    "At the stated noise, it differs from the table as we do. It writes `10e-28` where the text "
    "has 10⁻²⁸.",
    "The level 10⁻⁶ was typed as `10e-6`, which is 1e-5.",
)
DEPARTURES = Explanation(
    "Each sweep runs through the last carriage, and complex eigenvectors stay complex.",
    "It departs from the printed Algorithm 2 in these two ways.",
)
LATE_STOP = Explanation(
    "Sinkhorn stops about one iteration later.",
    "Its Sinkhorn tests the sums that it is about to divide by, not those of the result.",
)
UNKNOWN = "None is known."
