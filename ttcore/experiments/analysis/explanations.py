"""Why a published number or claim differs from ours. Each text names what its experiment tests.

The facts about the authors' code come from reading and running it: see docs/reproduction.md.
"""

from typing import NamedTuple


class Explanation(NamedTuple):
    """`shown` is tested by a run, under the same rule. `likely` is a cause that no run can show."""

    shown: str
    likely: str | None = None


TENFOLD_NOISE = Explanation(
    "These numbers belong to ten times the stated noise. The authors' own code differs from the "
    "table in the same way.",
    "The authors' Python writes `10e-28` where the text has 10⁻²⁸, and `10e-6` is 1e-5, not 1e-6.",
)
DEPARTURES = Explanation(
    "These numbers come from the authors' code, which departs from the printed Algorithm 2: each "
    "sweep runs through the last carriage, and complex eigenvectors stay complex."
)
LATE_STOP = Explanation(
    "Procrustes needs fewer iterations once Sinkhorn's are counted as in the authors' code, which "
    "tests the sums that it is about to divide by, and so stops one iteration later."
)
OWN_CODE = Explanation(
    "Not all square runs succeed in the authors' own code either, and its share agrees with ours."
)
CHANCE = Explanation("None is known. By the rule, about one number in a hundred differs by chance.")
