"""Each of Snakemake's flags does what its user expects, or says what to use instead."""

import re
import shutil
from itertools import pairwise

import pytest
from pipeline import copy_project, snakemake, write_sweep

SWEEP = ["--configfile", "sweep.yaml"]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = copy_project(tmp_path_factory.mktemp("flags") / "project")
    snakemake(folder, *write_sweep(folder))
    return folder


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--touch", "keep_trials=true"),
        ("-nt", "keep_trials=true"),
        ("--delete-all-output", "rerun=METHOD"),
        ("--delete-all", "rerun=METHOD"),
        ("--archive a.tar", "the target `archive`"),
        ("--generate-unit-tests", "ttcore trial"),
    ],
)
def test_a_flag_that_cannot_work_says_what_to_use(project, flags, advice):
    assert advice in snakemake(project, *SWEEP, *flags.split(), check=False).splitlines()[-1]
    assert (project / "results/mine/trials.csv").exists()


@pytest.mark.parametrize("flags", ["--forcerun solve_trials -n", "-nF"])
def test_forcing_trials_points_to_rerun(project, flags):
    output = snakemake(project, *SWEEP, *flags.split())
    assert "rerun=METHOD" in output
    assert "rule solve_trials" not in output


def test_a_dry_run_plans_for_the_cluster_that_it_names(project):
    flags = [*SWEEP, "--dry-run", "--config", "experiments={mine: {trials: 60000}}"]
    local, remote = (
        snakemake(project, *flags, *more) for more in ([], ["--profile=profiles/slurm"])
    )
    assert remote.count("rule solve_trials:") > local.count("rule solve_trials:")
    assert ("ttcore_mb=0" in local, "ttcore_mb=0" in remote) == (False, True)


@pytest.mark.parametrize("left_out", [[], [".snakemake"]])
def test_the_graph_of_a_finished_run_has_every_stage(project, tmp_path, left_out):
    project = shutil.copytree(project, tmp_path / "copy", ignore=shutil.ignore_patterns(*left_out))
    graph = snakemake(project, *SWEEP, "--rulegraph")
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
    edges = {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", graph)}
    stages = ["generate_instances", "solve_trials", "aggregate_trials", "render_table"]
    assert set(pairwise(stages)) <= edges
    assert "Nothing to be done" in snakemake(project, *SWEEP)


def test_a_sweeps_html_report_has_every_stage_and_no_verdicts(project):
    assert "Missing metadata" not in snakemake(project, *SWEEP, "--report", "report.html")
    page = (project / "report.html").read_text()
    assert "solve_trials" in page
    assert "erdicts" not in page
