"""What the article concludes in words, as conditions on the results.

Each sentence that rests on one is marked with `\\checked{name}`, and the article is not built
unless all of them hold.
"""

import pandas as pd

from ttcore._replication import claims, outcome, verdicts
from ttcore._replication.article.results import Results
from ttcore._replication.rule import ROUNDING
from ttcore.experiments.analysis.summary import read_csv

NOT_AS_CLAIMED = {
    "the rank causes Algorithm 1's failures": outcome.PARTLY,
    "the rank causes Algorithm 2's failures": outcome.PARTLY,
    "lower ranks take longer": outcome.UNDECIDED,
    "Procrustes needs fewer iterations": outcome.NOT_REPRODUCED,
    "its approximation is locally optimal": outcome.NOT_REPRODUCED,
}
"""The article's verdicts on the claims. It calls every other one reproduced."""

NEAR_LIMIT = 1.15
"""The article calls an error near the statistical limit if it is within this factor of it."""


def conclusions(results: Results) -> dict[str, bool]:
    """Whether each conclusion holds, by its name."""
    found = _on_the_numbers(results) | _on_the_claims(results) | _on_the_robust_method(results)
    return {name: bool(holds) for name, holds in found.items()}


def _on_the_numbers(results: Results) -> dict[str, object]:
    numbers, first, second = results.numbers, *map(results.differing, ("table1", "table2"))
    is_small_noise = first["cell"].str.endswith("sigma=1e-06")
    tenfold = read_csv(results.folder / "noise_match.csv")
    tenfold = tenfold.assign(cell=tenfold["cell"].str.replace("sigma=0.1", "sigma=0.01"))
    left = first[~is_small_noise].merge(tenfold, on=["cell", "quantity"], suffixes=("", "_tenfold"))
    broken = tenfold.loc[tenfold["verdict"] == "differs", "cell"]
    again, changed = outcome.judged_as_printed(results.comparison)
    return {
        "only noisy cells of tables 1 and 2 differ": (
            len(first) + len(second) == (numbers["verdict"] != "agrees").sum()
            and not pd.concat([first, second])["cell"].str.endswith("sigma=0.0").any()
        ),
        "no explanation breaks a number": (verdicts.effects(numbers) != verdicts.NOW_DIFFERS).all(),
        "the typing error mends the small noise": (
            first.loc[is_small_noise, "verdict_explained"] == "agrees"
        ).all(),
        "tenfold noise trades the rest for others": (
            len(left) == (~is_small_noise).sum() > 0
            and (left["verdict_tenfold"] == "agrees").all()
            and len(broken) > 0
            and broken.str.endswith("sigma=0.01").all()
        ),
        "their code mends table 2": (
            (second["verdict_explained"] == "agrees") & (second["ours"] < second["published"])
        ).all(),
        "the printed reading reverses nothing": (
            len(again) > 0
            and outcome.numbers(changed).empty
            and changed[["verdict", "verdict_printed"]].eq("undecided").any(axis=1).all()
        ),
    }


def _on_the_claims(results: Results) -> dict[str, object]:
    stated = {claim.words: outcome.REPRODUCED for claim in claims.CLAIMS} | NOT_AS_CLAIMED
    fewer, told = results.findings[claims.FEWER.words], results.with_true_ranks()
    is_full_rank = told["ranks"].isin(["5-5", "4-4-4"])
    deficient = told[told["orthogonal"] & ~is_full_rank]
    whitened = told[~told["orthogonal"] & ~is_full_rank]
    square = pd.concat([results.rows("square_dodd", each) for each in ("sinkhorn", "procrustes")])
    has_trouble = (square["hit_limit"] > 0) | (square["successes"] < square["trials"])
    return {
        "the verdicts on the claims": (
            {words: finding.verdict() for words, finding in results.findings.items()} == stated
        ),
        "the late stop mends the iterations": fewer.verdict("verdict_explained")
        == outcome.REPRODUCED,
        "square runs fail only at the smallest size": set(square.loc[has_trouble, "n"]) == {3},
        "true ranks help below full rank": (
            deficient["error_gmean_told"] < deficient["error_gmean"]
        ).all(),
        "full ranks are always found": (told["ranks_right"] == told["answered"])[
            is_full_rank
        ].all(),
        "true ranks mend whitening below full rank": (
            (whitened["error_gmean_told"] < claims.TENFOLD[1] * whitened["sigma"])
            & (whitened["answered"] < whitened["trials"] / 2)
            & (whitened["answered_told"] > whitened["trials"] / 2)
        ).all(),
        "true ranks leave large errors at full rank": (
            told["error_gmean_told"] > claims.TENFOLD[1] * told["sigma"]
        )[is_full_rank].all(),
    }


def _on_the_robust_method(results: Results) -> dict[str, object]:
    trains = results.trains("robust")
    noisy = trains.query("sigma > 0")
    hardest = trains.nsmallest(1, "ranks_right").iloc[0][["ranks", "orthogonal", "sigma"]]
    exact, ours = results.rows("table3", "robust", exact=True), results.rows("table3", "robust")
    return {
        "robust always reaches the noise": (trains["at_floor"] == trains["trials"]).all(),
        "robust is near the limit": (
            noisy["error_clean_gmean"] < NEAR_LIMIT * noisy["limit_gmean"]
        ).all(),
        "the hardest cell": hardest.tolist() == ["5-5", False, 0.01],
        "robust solves every exact matrix": (exact["successes"] == exact["trials"]).all(),
        "each method zeroes one DODD error": (
            (ours["orthogonality_defect_gmean"] < ROUNDING).all()
            and (results.rows("table3", "paper")["product_error_gmean"] < ROUNDING).all()
        ),
    }
