"""config/quick.yaml, from the first rule to the snapshot."""

import re
import shutil

import pandas as pd
import pytest
from pipeline import ROOT, copy_project, snakemake

from ttcore._replication.captions import DIAGRAMS

QUICK = ["--configfile", "config/quick.yaml"]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = copy_project(tmp_path_factory.mktemp("quick") / "a folder")
    snakemake(folder, "all", "snapshot", "benchmark", *QUICK)
    return folder


def test_it_is_not_mistaken_for_a_full_run(project):
    assert [path.name for path in (project / "results").iterdir()] == ["quick"]
    assert "not the full reproduction" in (project / "results/quick/REPORT.md").read_text()


def test_a_second_run_does_nothing(project):
    assert "Nothing to be done" in snakemake(project, *QUICK)


def test_no_trial_raises_and_the_robust_ones_succeed(project):
    paths = list((project / "results/quick").glob("*/trials.csv"))
    assert len(paths) == 20 + 4  # the experiments, and the views without robust
    for path in paths:
        trials = pd.read_csv(path)
        assert set(trials["status"]) <= {"ok", "no_answer"}
        if path.parent.name not in ("table3", "surveys", "thc"):
            assert trials.loc[trials["method"] == "robust", "success"].all()


def test_every_published_number_has_a_row(project):
    comparison = pd.read_csv(project / "results/quick/comparison.csv")
    numbers = comparison[~comparison["quantity"].str.startswith("claim")]
    expected = {"table1": 16 + 9, "table2": 12 * 2, "table3": 14 * 3, "square_dodd": 6}
    assert numbers["experiment"].value_counts().to_dict() == expected


def test_the_snapshot_is_whole_and_redraws_the_same_bytes(project):
    results = project / "results/quick"
    snakemake(project, "snapshot", *QUICK)
    links = re.findall(r"\]\((.+?)\)", (results / "reference/REPORT.md").read_text())
    assert links
    assert all((results / "reference" / link).exists() for link in links)
    assert "solve_trials" not in snakemake(project, "redraw", *QUICK)
    drawn = sorted((results / "figures").iterdir())
    assert [path.name for path in drawn] == sorted(p.name for p in (results / "redrawn").iterdir())
    for path in drawn:
        assert path.read_bytes() == (results / "redrawn" / path.name).read_bytes()
        assert b"/Type3" not in path.read_bytes()


def test_a_snapshot_of_format_1_redraws(tmp_path):
    folder = copy_project(tmp_path)
    shutil.rmtree(folder / "results", ignore_errors=True)
    shutil.copytree(ROOT / "tests/data/format1_snapshot", folder / "results/reference")
    snakemake(folder, "redraw")
    drawn = {path.stem for path in (folder / "results/redrawn").glob("*.png")}
    assert drawn == {"latent", "length", "thc_molecules", *DIAGRAMS}


def test_the_benchmark_has_the_dense_case_on_one_thread_and_on_two(project):
    rows = pd.read_csv(project / "results/quick/benchmark/benchmark.csv")
    dense = rows[(rows["case"] == "n=16") & (rows["method"] == "robust")]
    assert dense["threads"].tolist() == [1, 2]
    assert (dense["error"] < 1e-3).all()


def test_the_html_report_has_captions_and_categories(project):
    snakemake(project, *QUICK, "--report", "report.html")
    page = (project / "report.html").read_text()
    assert all(text in page for text in ("Verdicts", "Figures", "Tables", "95% interval"))


def test_the_report_is_written_for_people(project):
    report = (project / "results/quick/REPORT.md").read_text()
    marks = [
        "(figures/published_against_ours.png)",
        "## The paper",
        "Figures 6 to 8",
        "## Our additions",
    ]
    assert sorted(marks, key=report.index) == marks
    images = re.findall(r"!\[(.+)\]\(figures/(\w+)\.png\)\n\n(.+)", report)
    assert len(images) > 20
    assert all(alt != name and caption.startswith("**Figure") for alt, name, caption in images)
    tables = "".join(line for line in report.splitlines() if line.startswith("|"))
    assert not re.search(r"gmean|=True|=False|\\_[a-z]", tables)


@pytest.mark.parametrize("order", range(3))
def test_several_targets_are_planned_in_any_order(tmp_path, monkeypatch, order):
    monkeypatch.setenv("PYTHONHASHSEED", str(order))  # Snakemake takes its targets from a set
    targets = "snapshot", "paper", "benchmark", "integrals", "results/quick/numbers.tex"
    assert "compute_integrals" in snakemake(copy_project(tmp_path), *targets, "--dry-run", *QUICK)


def test_the_target_paper_runs_section_7_alone(tmp_path):
    listed = snakemake(copy_project(tmp_path), "paper", "--dry-run")
    made = set(re.findall(r"output: results/([\w.]+)/trials.csv", listed))
    views = {f"{name}.paper" for name in ("table1", "table2", "table3", "square_dodd")}
    explaining = {"table1_shifted", "table2_authors", "square_dodd_late"}
    printed = {"table3_printed", "square_dodd_printed"}
    for_claims = {"table1_true_ranks", "table2_true_ranks", "procrustes_limit"}
    assert made == views | explaining | printed | for_claims | {"trajectory"}
    assert listed.count("rule render_figure:") == 8 + 1  # the paper's, and the comparison
    assert "render_article" not in listed


def test_the_article_is_refused_before_any_trial_of_a_partial_run(project):
    assert "about the full reproduction" in snakemake(project, "article", *QUICK, check=False)
