"""Trials, summaries and the comparison with the paper."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ttcore._replication.comparison import check_claims, compare, compare_numbers, published
from ttcore._replication.report import render_report
from ttcore.experiments.analysis.intervals import count_interval, rate_interval
from ttcore.experiments.analysis.summary import summarise
from ttcore.experiments.problem import get_problem


def summary_of(errors):
    status = ["no_answer" if np.isnan(error) else "ok" for error in errors]
    rows = {"n": 5, "method": "paper", "status": status, "error": errors, "seconds": 1.0}
    rows["message"] = None
    return summarise(pd.DataFrame(rows).assign(success=lambda f: f["error"] < 1e-10), {})


def verdicts(ours, **published):
    table = pd.DataFrame([{"n": 5, "method": "paper", "trials": 100, **published}])
    return [row["verdict"] for row in compare_numbers("table", table, ours)]


def test_failures_are_counted_and_left_out_of_the_mean():
    (row,) = summary_of([1e-12, 1e-2, 1e-4, np.nan]).to_dict("records")
    assert (row["trials"], row["answered"], row["successes"]) == (4, 3, 1)
    assert row["error_gmean"] == pytest.approx(1e-6)
    expected = stats.t.interval(0.95, 2, -6, stats.sem([-12, -2, -4]))
    assert np.log10([row["error_low"], row["error_high"]]) == pytest.approx(expected)


def test_instances_follow_the_protocol(rng):
    problem = get_problem("symmetric")
    p = problem.complete({"n": 40, "ranks": [40, 40], "orthogonal": False})
    weights = np.concatenate([problem.generate(p, rng)["weights0"] for _ in range(10)])
    assert set(weights) == set(range(1, 20))
    p = problem.complete({"n": 4, "ranks": [2, 2], "sigma": 0.01})
    factors = problem.generate(p, rng)
    clean, tensor = problem.build(p | {"sigma": 0}, factors, rng), problem.build(p, factors, rng)
    assert np.linalg.norm(tensor - clean) / np.linalg.norm(clean) == pytest.approx(0.01)


def test_the_rule_accepts_a_rerun_and_refuses_a_tenfold_error(rng):
    same, tenfold = [], []
    for _ in range(100):
        ours, theirs = summary_of(10 ** rng.normal(-5, 1, 100)), 10 ** rng.normal(-5, 1, 100).mean()
        same += verdicts(ours, error_gmean=theirs)
        tenfold += verdicts(ours, error_gmean=10 * theirs)
    assert same.count("agrees") >= 96
    assert set(tenfold) == {"differs"}


def test_rounding_runtimes_and_missing_answers():
    ours = summary_of([1e-15, 1.1e-15, 0.9e-15])
    assert verdicts(ours, error_gmean=1e-13, seconds_mean=9.0) == ["agrees", "not judged"]
    assert verdicts(summary_of([np.nan] * 100), answered=50, error_gmean=1.0) == [
        "differs",
        "undecided",
    ]
    assert verdicts(ours.assign(n=6), error_gmean=1.0) == ["not run"]


@pytest.mark.parametrize("hits", [0, 16, 100])
def test_count_intervals_are_fishers_and_clopper_pearsons(hits):
    accepted = [
        k for k in range(101) if stats.fisher_exact([[hits, 100 - hits], [k, 100 - k]])[1] >= 0.01
    ]
    assert count_interval(hits, 100, 100, 0.99) == (accepted[0], accepted[-1])
    assert rate_interval(hits, 100) == pytest.approx(
        tuple(stats.binomtest(hits, 100).proportion_ci())
    )


def test_claims_can_hold_and_fail(rng):
    runs = [
        {
            "n": 3,
            "method": method,
            "trial": t,
            "success": t > 0,
            "iterations": size,
            "seconds": size,
        }
        for t in range(20)
        for method, size in (("sinkhorn", rng.uniform(1, 2)), ("procrustes", rng.uniform(3, 4)))
    ]
    assert [row["verdict"] for row in check_claims(pd.DataFrame(runs))] == [
        "differs",
        "differs",
        "agrees",
    ]


def test_what_differs_keeps_its_verdict_and_is_judged_again(tmp_path):
    def write(name, method, factor):
        table = published("table2").assign(method=method, answered=100, error_log10_sd=0.1)
        (tmp_path / name).mkdir()
        table.assign(error_gmean=table["error_gmean"] * factor).to_csv(
            tmp_path / name / "summary.csv", index=False
        )

    write("table2", "paper", np.array([1, 9, 9] + [1] * 9))
    write("table2_authors", "authors_code", np.array([1, 1, 9, 1, 9] + [1] * 7))
    compare(tmp_path, ["table2", "table2_authors"])
    rows = (
        pd.read_csv(tmp_path / "comparison.csv")
        .query("quantity == 'error_gmean'")
        .iloc[[4, 1, 2]]
        .astype(object)
        .fillna("")
    )
    assert rows["verdict"].tolist() == ["agrees", "differs", "differs"]
    assert rows["verdict_explained"].tolist() == ["differs", "agrees", "differs"]
    assert all("last carriage" in words for words in rows["explanation"])

    contents = dict.fromkeys(["experiments", "sections", "tables"], ()) | {"formats": ["png"]}
    contents |= {"opening_figures": [], "square_figures": []}
    render_report(contents | {"seed": 0, "is_full_run": True}, tmp_path / "REPORT.md")
    report = (tmp_path / "REPORT.md").read_text()
    assert "mends 1 of the 2 that differ, but breaks 1 that agree" in report
    assert re.findall(r"\| (mends|breaks) +\|", report) == ["mends", "breaks"]
    (shown,) = (line for line in report.splitlines() if "**Shown:**" in line)
    assert "authors" not in shown
    assert "**From the authors' code** (github.com/" in report
