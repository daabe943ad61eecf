"""The numbers that the article quotes with `\\fact`, since no one summary holds them.

A value of a single cell is quoted with `\\ttresult` instead.
"""

from typing import Any

import pandas as pd

from ttcore._replication import claims, outcome, verdicts
from ttcore._replication.article.results import Results
from ttcore._replication.estimates import RUN_TO_RUN
from ttcore._replication.rule import WIDE, published
from ttcore.experiments.analysis.summary import read_csv
from ttcore.render import text


def facts(results: Results) -> dict[str, str]:
    """Each fact's text, by its name. A claim's words name the range of our values for it."""
    found = {words: verdicts.range_of(f.rows["ours"]) for words, f in results.findings.items()}
    counts = _counts_of_verdicts(results) | _counts_of_runs(results)
    found |= {name: text.parameter(int(count)) for name, count in counts.items()}

    robust, told = results.trains("robust").query("sigma > 0"), results.with_true_ranks()
    deficient = told[told["orthogonal"] & (told["ranks_right"] < told["trials"])]
    whitened = told[~told["orthogonal"] & (told["ranks_right"] == 0)]
    late = results.findings["Procrustes needs fewer iterations"].rows["ours_explained"]
    mistyped = results.differing("table1").query("verdict_explained == 'agrees'")
    ranges = {
        "error over limit": robust["error_clean_gmean"] / robust["limit_gmean"],
        "gain from true ranks": deficient["error_gmean"] / deficient["error_gmean_told"],
        "whitened error over noise": whitened["error_gmean_told"] / whitened["sigma"],
        "iterations with late stop": late,
        "published over ours": mistyped["published"] / mistyped["ours"],
        "robust over paper time": _slowdown(results),
    }
    found |= {name: verdicts.range_of(values) for name, values in ranges.items()}
    gain = results.rows("procrustes_limit", "procrustes")["rescaling_gain_median"].item()
    _, changed = outcome.judged_as_printed(results.comparison)
    found["changes as printed"] = "; ".join(map(_change, changed.to_dict("records")))
    return found | {"percent gained by rescaling": text.number(100 * gain, 1)}


def _change(row: dict[Any, Any]) -> str:
    """How the printed reading changes the verdict in one cell of a claim."""
    claim = row["quantity"].removeprefix("claim: ")
    return f"“{claim}” has a cell that goes from “{row['verdict']}” to “{row['verdict_printed']}”"


def _slowdown(results: Results) -> "pd.Series[float]":
    """The robust method's mean time over the paper's, in each cell of Tables 1 and 2."""
    return results.trains("robust")["seconds_mean"] / results.trains("paper")["seconds_mean"]


def _counts_of_verdicts(results: Results) -> dict[str, int]:
    counts = {f"numbers {key}": count for key, count in outcome.tally(results.numbers).items()}
    found = [finding.verdict() for finding in results.findings.values()]
    counts |= {"claims": len(found), "claims reproduced": found.count(outcome.REPRODUCED)}
    for name in ("table1", "table2"):
        rows = results.differing(name)
        mended = (rows["verdict_explained"] == "agrees").sum()
        counts |= {f"{name} differs": len(rows), f"{name} mended": mended}
    unexplained = results.numbers.query("verdict == 'differs' and verdict_explained != 'agrees'")
    again, changed = outcome.judged_as_printed(results.comparison)
    tiny = results.numbers.query("weak_evidence == 'rounding'")
    second = results.numbers.drop(tiny.index).query("experiment == 'table2'")
    tenfold = read_csv(results.folder / "noise_match.csv")
    return counts | {
        "noisy numbers": results.numbers["cell"].str.contains(r"sigma=(?!0\.0$)").sum(),
        "negligible outside": (~tiny["published"].between(tiny["low"], tiny["high"])).sum(),
        "table2 errors": len(second),
        "table2 above ours": (second["published"] > second["ours"]).sum(),
        "unexplained": len(unexplained),
        "broken at tenfold noise": (tenfold["verdict"] == "differs").sum(),
        "judged as printed": len(again),
        "changed as printed": len(changed),
        "wide factor": WIDE,
        "time factor": RUN_TO_RUN,
    }


def _counts_of_runs(results: Results) -> dict[str, int]:
    square = pd.concat([results.rows("square_dodd", each) for each in ("sinkhorn", "procrustes")])
    theirs, robust = published("square_dodd_code"), results.trains("robust")
    matrices = square["trials"].sum() // 2
    converged = results.findings[claims.ALL_CONVERGE.words].rows["ours"].item()
    wrong = robust["trials"] - robust["ranks_right"]
    return {
        "trials": robust["trials"].max(),
        "printed trials": results.rows("table3_printed", "paper_as_printed")["trials"].max(),
        "limit trials": results.rows("procrustes_limit", "procrustes")["trials"].max(),
        "square runs": square["trials"].sum(),
        "square successes": square["successes"].sum(),
        "square matrices": matrices,
        "matrices at limit": round(matrices * (1 - converged)),
        "their square runs": theirs["trials"].sum(),
        "their square successes": theirs["successes"].sum(),
        "cells": len(robust),
        "noisy cells": (robust["sigma"] > 0).sum(),
        "robust trials": robust["trials"].sum(),
        "wrong ranks elsewhere": wrong.sum() - wrong.max(),
    }
