"""Why a published number or claim may differ from ours, and what the evidence for that is.

docs/explanation/replication.md has the facts about the authors' code. None of that code is used
here.
"""

from typing import NamedTuple

AUTHORS_CODE = "github.com/karimhalaseh/Tensor-Network-Decompositions, commit 17b2db2"


class Explanation(NamedTuple):
    """An explanation in parts, which the report keeps apart since their evidence differs.

    Attributes
    ----------
    tested : str
        The change that the pipeline makes, as comparison.csv names it.
    in_full : str
        The same for the report: what is suspected, and which run tests it.
    from_code : str or None
        What reading or running the authors' code showed, outside the pipeline.
    likely : str or None
        A suspected cause, for which there is no direct evidence.
    """

    tested: str
    in_full: str
    from_code: str | None = None
    likely: str | None = None


MISTYPED_NOISE = Explanation(
    "The noise that is stated as 10⁻⁶ is 10⁻⁵.",
    "The rows that the paper labels σ = 10⁻⁶ may have been run with σ = 10⁻⁵. The test is to run "
    "those cells again with σ = 10⁻⁵.",
    "At the stated noise, it differs from the table as we do. It writes `10e-28` where the text "
    "has 10⁻²⁸.",
    "The level 10⁻⁶ was typed as `10e-6`, which is 1e-5.",
)
DEPARTURES = Explanation(
    "Each sweep runs through the last carriage, and complex eigenvectors stay complex.",
    "The published numbers may come from a variant of Algorithm 2, in which each sweep continues "
    "through the last carriage, and complex eigenvectors are not replaced by their real parts. "
    "The test is to run Table 2 again with both changes.",
    "It departs from the printed Algorithm 2 in these two ways.",
)
LATE_STOP = Explanation(
    "Sinkhorn stops about one iteration later.",
    "The authors' version of Sinkhorn's algorithm stops about one iteration later than ours. The "
    "test is to run the square DODD again with their stopping rule.",
    "Its Sinkhorn tests the sums that it is about to divide by, not those of the result.",
)
UNKNOWN = "None is known."

IN_FULL = {each.tested: each.in_full for each in (MISTYPED_NOISE, DEPARTURES, LATE_STOP)}
"""The report's words for each value in the column `explanation` of comparison.csv."""
