"""Trials, summaries and the comparison with the paper."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ttcore._replication.rule import compare_numbers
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


@pytest.mark.parametrize(
    ("centre", "spread", "weakness"),
    [(-14, 1, "rounding"), (-5, 4, "wide interval"), (-5, 1, None)],
)
def test_agreement_that_shows_little_is_marked(centre, spread, weakness):
    ours = summary_of(10.0 ** (centre + spread * np.tile([-1, 1], 50)))
    table = pd.DataFrame([{"n": 5, "method": "paper", "trials": 100, "error_gmean": 10.0**centre}])
    (row,) = compare_numbers("table", table, ours)
    assert (row["verdict"], row.get("weak_evidence")) == ("agrees", weakness)
