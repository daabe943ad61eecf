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
    in_brief : str
        The suspected cause as a phrase, for the report's summary.
    in_full : str
        For the body of the report: what is suspected, and which run tests it.
    from_code : str or None
        What reading or running the authors' code showed, outside the pipeline.
    likely : str or None
        A suspected cause, for which there is no direct evidence.
    """

    tested: str
    in_brief: str
    in_full: str
    from_code: str | None = None
    likely: str | None = None


MISTYPED_NOISE = Explanation(
    "The noise that is stated as 10⁻⁶ is 10⁻⁵.",
    "a typing error in the noise level",
    "The rows that the paper labels σ = 10⁻⁶ may have been run with σ = 10⁻⁵. The test is to run "
    "those cells again with σ = 10⁻⁵.",
    "Run at the stated noise, the code differs from the published table just as we do. It also "
    "has the same slip in another place, where it writes `10e-28` (which is 10⁻²⁷) for 10⁻²⁸.",
    "The level 10⁻⁶ was typed as `10e-6`, which is 1e-5.",
)
DEPARTURES = Explanation(
    "Each sweep runs through the last carriage, and complex eigenvectors stay complex.",
    "two differences between the authors' code and the printed Algorithm 2",
    "The published numbers may come from a variant of Algorithm 2, in which each sweep continues "
    "through the last carriage, and complex eigenvectors are not replaced by their real parts. "
    "The test is to run Table 2 again with both changes.",
    "The code departs from the printed Algorithm 2 in these two ways.",
)
LATE_STOP = Explanation(
    "Sinkhorn stops about one iteration later.",
    "a different stopping rule in the authors' code",
    "The authors' version of Sinkhorn's algorithm stops about one iteration later than ours. The "
    "test is to run the square DODD again with their stopping rule.",
    "The code tests the row and column sums from before each iteration, not those after it.",
)
UNKNOWN = "None is known."

EXPLANATIONS = {each.tested: each for each in (MISTYPED_NOISE, DEPARTURES, LATE_STOP)}
"""The explanation behind each value in the column `explanation` of comparison.csv."""
