"""The paper's claims in words, the explanations of what differs, and the article's conclusions."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from pipeline import ROOT
from scipy.optimize import minimize

import ttcore
from ttcore._replication import true_ranks
from ttcore._replication.article.build import SOURCE, ArticleError, check_conclusions
from ttcore._replication.article.conclusions import conclusions
from ttcore._replication.article.results import Results
from ttcore._replication.claims import check_claims
from ttcore._replication.comparison import compare
from ttcore._replication.report import render_report
from ttcore._replication.rule import published
from ttcore.experiments.problems.dodd import rescaling_gain

REFERENCE = ROOT / "results/reference"


def judged(experiment, runs):
    """Each claim's verdicts, by its words."""
    rows = pd.DataFrame(check_claims(experiment, pd.DataFrame(runs)))
    return rows.groupby(rows["quantity"].str.removeprefix("claim: "))["verdict"].agg(list).to_dict()


def square_runs(rng, *, failures=0, slower=3.0, growth=1.0):
    """Procrustes takes `slower` times the iterations and the time, which grow as n^`growth`."""
    return [
        {
            "n": n,
            "method": method,
            "trial": trial,
            "success": trial >= failures,
            "hit_limit": trial < failures,
            "iterations": factor * n**growth * rng.uniform(1, 1.2),
            "seconds": factor * rng.uniform(1, 1.2),
        }
        for n in (3, 10)
        for trial in range(100)
        for method, factor in (("sinkhorn", 1), ("procrustes", slower))
    ]


def test_the_claims_on_square_runs_can_hold_and_fail(rng):
    failing = judged("square_dodd", square_runs(rng, failures=10))
    holding = judged("square_dodd", square_runs(rng, failures=1, slower=1 / 3, growth=-1))
    assert failing.pop("Sinkhorn is faster") == ["agrees"] * 2
    assert holding.pop("Sinkhorn is faster") == ["differs"] * 2
    assert len(failing) == len(holding) == 4
    assert all(set(verdicts) == {"differs"} for verdicts in failing.values())
    assert all(set(verdicts) == {"agrees"} for verdicts in holding.values())


def test_two_methods_that_fail_on_the_same_matrices_count_once(rng):
    assert judged("square_dodd", square_runs(rng, failures=3))["all square runs succeed"] == [
        "agrees"
    ]


def test_a_ratio_of_times_within_the_variation_between_runs_is_undecided(rng):
    found = judged("square_dodd", square_runs(rng, slower=1.5))
    assert found["Sinkhorn is faster"] == ["undecided"] * 2


@pytest.mark.parametrize(
    ("factor", "verdict"), [(2, "differs"), (10, "agrees"), (10**1.5, "undecided"), (50, "differs")]
)
def test_ten_times_the_noise_is_the_nearest_order_of_magnitude(factor, verdict):
    cell = {"n": 5, "ranks": "2-3", "orthogonal": True, "sigma": 1e-6, "method": "paper"}
    runs = [cell | {"error": 1e-6 * factor * each} for each in (0.9, 1 / 0.9) * 50]
    assert judged("table1", runs) == {
        "the orthogonal error is about ten times the noise": [verdict]
    }


def test_a_trial_with_no_answer_counts_against_the_true_ranks():
    cell = {"n": 5, "sigma": 1e-6, "method": "paper_true_ranks"}
    runs = [cell | {"error": error} for error in [1e-6, 2e-6] + [np.nan] * 98]
    assert list(judged("table1_true_ranks", runs).values()) == [["differs"]]


@pytest.mark.parametrize(
    ("errors", "gain", "verdict"),
    [("9 2 3 2 3.0001", 1e-9, "agrees"), ("9 2 3 2 3.01", 1e-3, "differs")],
)
def test_the_claims_on_a_random_matrix_can_hold_and_fail(errors, gain, verdict):
    runs = [{"n": 10, "method": "procrustes", "errors": errors, "rescaling_gain": gain}] * 30
    assert list(judged("procrustes_limit", runs).values()) == [[verdict]] * 2


def test_the_rescaling_gain_is_what_an_optimiser_gains(rng):
    matrix = rng.standard_normal((4, 4))
    dodd = ttcore.decompose_dodd(matrix, method="procrustes")
    u, _, vt = np.linalg.svd(dodd.q)

    def error(left):
        return np.linalg.norm(matrix - np.diag(left) @ u @ vt @ np.diag(dodd.right))

    gain = 1 - minimize(error, dodd.left).fun / error(dodd.left)
    assert rescaling_gain(matrix, dodd) == pytest.approx(gain, rel=1e-4)
    assert gain > 1e-4


def write_run(folder, name, table, method, factor=1):
    """A run whose errors are the published ones times `factor`, and which has no trials."""
    table = table.assign(
        method=method, error_gmean=table["error_gmean"] * factor, error_log10_sd=0.1
    )
    table["answered"] = table.get("answered", pd.Series(100, table.index)).fillna(100).astype(int)
    (folder / name).mkdir()
    table.to_csv(folder / name / "summary.csv", index=False)
    table.iloc[:0].to_csv(folder / name / "trials.csv", index=False)


def errors_in(folder):
    return pd.read_csv(folder / "comparison.csv").query("quantity == 'error_gmean'")


def test_what_differs_keeps_its_verdict_and_is_judged_again(tmp_path):
    table = published("table2")
    write_run(tmp_path, "table2", table, "paper", np.array([1, 9, 9] + [1] * 9))
    write_run(
        tmp_path, "table2_authors", table, "authors_code", np.array([1, 1, 9, 1, 9] + [1] * 7)
    )
    compare(tmp_path, ["table2", "table2_authors"])
    rows = errors_in(tmp_path).iloc[[4, 1, 2]]
    assert rows["verdict"].tolist() == ["agrees", "differs", "differs"]
    assert rows["verdict_explained"].tolist() == ["differs", "agrees", "differs"]
    assert all("last carriage" in words for words in rows["explanation"])

    lists = ["experiments", "sections", "tables", "opening_figures", "square_figures", "diagrams"]
    options = dict.fromkeys(lists, ()) | {"formats": ["png"], "seed": 0, "is_full_run": True}
    render_report(options, tmp_path / "REPORT.md")
    report = (tmp_path / "REPORT.md").read_text()
    assert "In Table 2, 2 of the numbers differ. We suspect two differences between" in report
    assert "makes 1 of them agree, and makes 1 of the others differ." in report
    assert re.findall(r"\| now (agrees|differs) +\|", report) == ["agrees", "differs"]
    (shown,) = (line for line in report.splitlines() if "**What the test shows.**" in line)
    assert "authors" not in shown
    assert "**Evidence from the authors' code.** We examined their code (github.com/" in report


def test_the_typing_error_explains_the_small_noise_alone(tmp_path):
    table = published("table1").query("orthogonal and sigma > 0")
    write_run(tmp_path, "table1", table, "paper", 0.1)
    write_run(tmp_path, "table1_shifted", table.assign(sigma=[1e-5, 1e-1] * 3), "paper")
    compare(tmp_path, ["table1", "table1_shifted"])
    rows = errors_in(tmp_path).query("verdict == 'differs'")
    assert rows["verdict_explained"].fillna("").tolist() == ["agrees", ""] * 3
    assert set(rows["explanation"][1::2]) == {"None is known."}


def test_the_printed_reading_is_judged_beside_ours(tmp_path):
    table = published("table3").query("d == 7")
    write_run(tmp_path, "table3", table, "paper")
    write_run(tmp_path, "table3_printed", table, "paper_as_printed", np.array([1, 9]))
    compare(tmp_path, ["table3", "table3_printed"])
    rows = errors_in(tmp_path).query("verdict == 'agrees'")
    assert rows["verdict_printed"].tolist() == ["agrees", "differs"]


def test_the_snapshot_bears_out_every_conclusion_that_the_article_marks():
    marked = set(
        re.findall(r"\\checked\{(.+?)\}", SOURCE.read_text().partition("begin{document}")[2])
    )
    assert conclusions(Results(REFERENCE)) == dict.fromkeys(marked, True)


@pytest.mark.parametrize(
    ("file", "column", "value", "conclusion"),
    [
        ("comparison.csv", "verdict", "differs", "only noisy cells of tables 1 and 2 differ"),
        ("comparison.csv", "verdict", "agrees", "the verdicts on the claims"),
        ("comparison.csv", "verdict_explained", "differs", "no explanation breaks a number"),
        ("comparison.csv", "verdict_printed", "differs", "the printed reading reverses nothing"),
        ("noise_match.csv", "verdict", "agrees", "tenfold noise trades the rest for others"),
        ("table2/summary.csv", "limit_gmean", 1e-9, "robust is near the limit"),
        ("table2_true_ranks/summary.csv", "error_gmean", 9.0, "true ranks help below full rank"),
        ("table3/summary.csv", "successes", 99, "robust solves every exact matrix"),
    ],
)
def test_other_results_stop_the_article(tmp_path, file, column, value, conclusion):
    folder = shutil.copytree(REFERENCE, tmp_path / "results", ignore=shutil.ignore_patterns("*.p*"))
    pd.read_csv(folder / file).assign(**{column: value}).to_csv(folder / file, index=False)
    with pytest.raises(ArticleError, match=conclusion):
        check_conclusions(Results(folder))


def test_with_the_true_ranks_whitening_ignores_the_eigenvalues_of_the_noise():
    train, rng = ttcore.random_train(12, (3, 3), orthogonal=False, rng=0), np.random.default_rng(0)
    clean = train.to_tensor()
    tensor = clean + 1e-8 * np.abs(clean).max() * rng.standard_normal(clean.shape)
    with pytest.raises(ttcore.DecompositionError, match="no PSD pair"):
        ttcore.decompose_symmetric(tensor, ranks=(3, 3), orthogonal=False, method="paper", rng=rng)
    found = true_ranks.solve(tensor, [3, 3], False, rng).train.to_tensor()
    assert np.linalg.norm(found - clean) < 1e-4 * np.linalg.norm(clean)
