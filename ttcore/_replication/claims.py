"""The claims that Section 7 makes in words, and how each is judged.

The paper does not quantify them, so each has a range of values that we take it to claim. It agrees
in a cell if our interval lies inside that range, and differs if it lies outside. A claim of an
exact share, such as "all", is a published count, and agrees if our prediction interval holds it.
"""

from collections.abc import Callable, Iterator
from math import inf, nan
from typing import NamedTuple

import pandas as pd

from ttcore._replication import measures
from ttcore._replication.estimates import Estimate
from ttcore._replication.measures import Measurements
from ttcore._replication.rule import Row
from ttcore._results import DODD_TOLERANCE

TENFOLD = 10**0.5, 10**1.5
"""The factors that are nearer to one order of magnitude than to none or to two."""


class Claim(NamedTuple):
    """A claim of a `section` of the paper, in our `words`.

    Those name it in comparison.csv and in the article. The report gives the `statement`, which
    can be read on its own.

    `measure` takes the trials of `experiment`, and estimates what `measured` describes. The claim
    is that this lies in the range `claimed`.
    """

    section: str
    words: str
    statement: str
    measured: str
    claimed: tuple[float, float]
    experiment: str
    measure: Callable[[pd.DataFrame], Measurements]

    @property
    def quantity(self) -> str:
        """Its name in comparison.csv."""
        return f"claim: {self.words}"


def check_claims(experiment: str, trials: pd.DataFrame) -> Iterator[Row]:
    """Yield a row of comparison.csv for each claim that these trials bear on, in each cell."""
    method = " and ".join(sorted(trials["method"].unique(), reverse=True))
    for claim in CLAIMS:
        if claim.experiment != experiment or trials.empty:
            continue
        least, most = claim.claimed
        for cell, estimate in claim.measure(trials):
            yield estimate._asdict() | {
                "experiment": experiment,
                "cell": cell,
                "method": method,
                "quantity": claim.quantity,
                "published": least if least == most else nan,
                "verdict": _verdict(estimate, least, most),
            }


def _verdict(estimate: Estimate, least: float, most: float) -> str:
    if estimate.high < least or estimate.low > most:
        return "differs"
    is_inside = least <= estimate.low and estimate.high <= most
    return "agrees" if is_inside or least == most else "undecided"


_ACCURATE, _MOST, _FEW = (0, DODD_TOLERANCE), (0.5, 1), (0, 0.5)
_RANKS_MEASURED = "error ÷ σ, given the true ranks"

ALL_SUCCEED = Claim(
    "7.3",
    "all square runs succeed",
    "Every run of the square DODD succeeds",
    "share of matrices",
    (1, 1),
    "square_dodd",
    measures.all_successes,
)
ALL_CONVERGE = Claim(
    "7.3",
    "all square runs converge",
    "Every run of the square DODD converges",
    "share of matrices",
    (1, 1),
    "square_dodd",
    measures.all_converged,
)
FEWER = Claim(
    "7.3",
    "Procrustes needs fewer iterations",
    "The Procrustes algorithm needs fewer iterations than Sinkhorn's",
    "ratio to Sinkhorn's",
    (0, 1),
    "square_dodd",
    measures.iterations_of_procrustes,
)
FASTER = Claim(
    "7.3",
    "Sinkhorn is faster",
    "Sinkhorn's algorithm is faster than the Procrustes algorithm",
    "ratio to Procrustes' time",
    (0, 1),
    "square_dodd",
    measures.time_of_sinkhorn,
)

CLAIMS = (
    Claim(
        "7.1",
        "without noise, Algorithm 1 is accurate",
        "Without noise, Algorithm 1 is accurate",
        "error",
        _ACCURATE,
        "table1",
        measures.noiseless_error,
    ),
    Claim(
        "7.1",
        "without noise, most runs find a PSD pair",
        "Without noise, most runs of Algorithm 1 find a PSD pair",
        "share of runs",
        _MOST,
        "table1",
        measures.noiseless_psd_pairs,
    ),
    Claim(
        "7.1",
        "the orthogonal error is about ten times the noise",
        "On orthogonal trains, Algorithm 1's error is about ten times the noise",
        "error ÷ σ",
        TENFOLD,
        "table1",
        measures.orthogonal_error_over_noise,
    ),
    Claim(
        "7.1",
        "under noise, the non-orthogonal case is worst",
        "Under noise, Algorithm 1 is less accurate on non-orthogonal trains",
        "ratio to the orthogonal error",
        (1, inf),
        "table1",
        measures.cost_of_whitening,
    ),
    Claim(
        "7.1",
        "the rank causes Algorithm 1's failures",
        "Algorithm 1 fails under noise because the noise raises the rank",
        _RANKS_MEASURED,
        (0, TENFOLD[1]),
        "table1_true_ranks",
        measures.error_over_noise,
    ),
    Claim(
        "7.2",
        "without noise, Algorithm 2 is accurate",
        "Without noise, Algorithm 2 is accurate",
        "error",
        _ACCURATE,
        "table2",
        measures.noiseless_error,
    ),
    Claim(
        "7.2",
        "even small noise gives a high error",
        "Even small noise gives Algorithm 2 a high error",
        "error ÷ σ",
        (TENFOLD[1], inf),
        "table2",
        measures.error_over_noise,
    ),
    Claim(
        "7.2",
        "the rank causes Algorithm 2's failures",
        "Algorithm 2 fails under noise because the noise raises the rank",
        _RANKS_MEASURED,
        (0, TENFOLD[1]),
        "table2_true_ranks",
        measures.error_over_noise,
    ),
    Claim(
        "7.2",
        "lower ranks take longer",
        "Algorithm 2 takes longer at lower ranks",
        "time at ranks 2 ÷ time at ranks 4",
        (1, inf),
        "table2",
        measures.time_at_lower_ranks,
    ),
    ALL_SUCCEED,
    ALL_CONVERGE,
    Claim(
        "7.3",
        "iterations fall as n grows",
        "The square DODD needs fewer iterations as n grows",
        "ratio to the next smaller n",
        (0, 1),
        "square_dodd",
        measures.iterations_at_larger_size,
    ),
    FEWER,
    FASTER,
    Claim(
        "7.3",
        "Procrustes converges on a random matrix",
        "The Procrustes algorithm converges on a random matrix",
        "share whose error settles",
        _MOST,
        "procrustes_limit",
        measures.settled,
    ),
    Claim(
        "6.3",
        "its approximation is locally optimal",
        "The Procrustes algorithm's approximation of a random matrix is locally optimal",
        "share that no rescaling improves",
        _MOST,
        "procrustes_limit",
        measures.at_local_minimum,
    ),
    Claim(
        "7.3",
        "at d = 6, most exact matrices are solved",
        "At d = 6, Algorithm 7 solves most exact matrices",
        "share of runs",
        _MOST,
        "table3",
        measures.successes_where("d == 6 and exact"),
    ),
    Claim(
        "7.3",
        "at d = 6, few others are solved",
        "At d = 6, Algorithm 7 solves few non-exact matrices",
        "share of runs",
        _FEW,
        "table3",
        measures.successes_where("d == 6 and not exact"),
    ),
    Claim(
        "7.3",
        "at d = 7, none is solved",
        "At d = 7, Algorithm 7 solves no matrix",
        "share of runs",
        (0, 0),
        "table3",
        measures.predicted_successes_at(7),
    ),
    Claim(
        "7.3",
        "from there, successes rise with d",
        "From d = 7 on, Algorithm 7 succeeds more often as d grows",
        "rank correlation with d",
        (0, inf),
        "table3",
        measures.trend_of_successes,
    ),
    Claim(
        "7.3",
        "at d = 30, all are solved",
        "At d = 30, Algorithm 7 solves every matrix",
        "share of runs",
        (1, 1),
        "table3",
        measures.predicted_successes_at(30),
    ),
)
"""In Section 7's order. The one from Section 6.3 stands beside the claim that it strengthens."""
