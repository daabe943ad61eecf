"""No command loses a finished trial, and a run says when a table loses some."""

import json
import os
import shutil
import signal
import subprocess
import time

import pandas as pd
import pytest
from pipeline import REPRODUCE, ROOT, SNAKEMAKE, run

METHOD = """
import os, time

def solve(data, *, rng):
    with open("calls", "a") as calls:
        print(file=calls)
    while os.path.getsize("calls") > int(os.environ.get("WAIT_AFTER", 99)):
        time.sleep(0.05)
    return data * (1 + float(os.environ.get("PACKAGE", 0.01)))
"""
CONFIG = """
trials: 3
methods:
  mine: {call: mine.py:solve}
experiments:
  e: {problem: symmetric, grid: {n: [3, 4], ranks: [2, 2]}, methods: [mine], figures: {}}
"""
COMMAND = [*REPRODUCE, "--configfile", "c.yaml"]
RERUN = ["--config", "rerun=mine"]
TRIALS = "results/e/trials.csv"


def reproduce(folder, *flags, check=True, **variables):
    return run(folder, *COMMAND, *flags, check=check, env=os.environ | variables)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    (folder / "mine.py").write_text(METHOD)
    (folder / "c.yaml").write_text(CONFIG)
    reproduce(folder)
    (folder / "calls").write_text("")
    return folder


@pytest.fixture
def project(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "a/b/project")


def errors(folder):
    return set(pd.read_csv(folder / TRIALS)["error"].round(6))


def calls(folder):
    return (folder / "calls").stat().st_size


def files(folder):
    paths = filter(os.path.isfile, (folder / "results").rglob("*"))
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in paths}


def start_rerun(folder):
    """A rerun that has finished two trials of its first cell, and waits inside the third."""
    environment = os.environ | {"PACKAGE": "0.5", "WAIT_AFTER": "2"}
    process = subprocess.Popen(
        [*COMMAND, *RERUN, "--cores=1"],
        cwd=folder,
        env=environment,
        stderr=subprocess.PIPE,
        text=True,
        process_group=0,
    )
    while calls(folder) < 3:
        assert process.poll() is None
        time.sleep(0.05)
    return process


def interrupt(process):
    os.killpg(process.pid, signal.SIGINT)
    return process.communicate(timeout=60)[1]


@pytest.mark.parametrize("flag", ["--dag", "--summary", "--dry-run", "--unlock", "--list-rules"])
def test_a_command_that_runs_no_job_changes_no_file(project, flag):
    os.utime(project / "results/e/summary.csv", (0, time.time() + 999))
    before = files(project)
    reproduce(project, flag, *RERUN)
    assert files(project) == before
    assert "Nothing to be done" in reproduce(project, "--dry-run")


@pytest.mark.parametrize("flags", [RERUN, []])
def test_a_rerun_survives_a_second_run_and_an_interruption(project, flags):
    process = start_rerun(project)
    try:
        assert "LockException" in reproduce(project, *RERUN, check=False)
    finally:
        last_lines = interrupt(process)
    assert "the same command resumes it" in last_lines
    assert "replace" not in last_lines
    assert errors(project) == {0.01}
    assert "newer runs replace 6 trials" in reproduce(project, *flags, PACKAGE="0.5")
    assert (errors(project), calls(project)) == ({0.5}, 6 + 1)
    assert "Nothing to be done" in reproduce(project)
    reproduce(project, *RERUN, PACKAGE="0.25")
    assert errors(project) == {0.25}


def test_a_co_authors_rerun_outranks_ones_own_cache(project, tmp_path):
    theirs = shutil.copytree(project, tmp_path / "theirs")
    reproduce(theirs, "--config", "rerun=mine", "trials=2", PACKAGE="0.5")
    committed = shutil.ignore_patterns("_work", "_logs")
    shutil.copytree(theirs / "results", project / "results", ignore=committed, dirs_exist_ok=True)
    assert "edited" not in reproduce(project, PACKAGE="0.5")
    assert (errors(project), calls(project)) == ({0.5}, 2)


def test_a_dry_run_does_not_let_merged_trials_in(project, tmp_path):
    theirs = shutil.copytree(project, tmp_path / "theirs")
    reproduce(theirs, *RERUN, PACKAGE="0.5")
    shutil.copytree(theirs / "results/e", project / "results/_merged/e")
    before = files(project)
    assert "newer runs replace 6 trials" in reproduce(project, "--dry-run")
    run(project, *REPRODUCE[:-1], "status", "--configfile", "c.yaml")
    assert files(project) == before


def test_the_last_lines_say_how_many_trials_left_a_table(project):
    before = (project / TRIALS).read_bytes()
    assert f"{TRIALS} loses 4 trials" in reproduce(project, "--config", "trials=1")
    assert "loses" not in reproduce(project)
    assert (project / TRIALS).read_bytes() == before


@pytest.mark.parametrize("has_cache", [True, False])
def test_an_edit_by_hand_is_named(project, has_cache):
    table = pd.read_csv(project / TRIALS, dtype=str)
    table.assign(error="0.75", seconds="1.0").to_csv(project / TRIALS, index=False)
    (project / "results/e/table.tex").write_text("mine")
    if not has_cache:
        shutil.rmtree(project / "results/_work")
    for output in reproduce(project, "--dry-run"), reproduce(project):
        assert output.count(f"{TRIALS} was edited") == output.count("table.tex was edited") == 1
        assert ("The edit is ignored" in output) == has_cache
    assert errors(project) == ({0.01} if has_cache else {0.75})


def test_an_output_folder_further_up_leaves_the_one_here_whole(project):
    before = files(project)
    for trials in (1, 2):
        reproduce(project, "--config", "output=../../results", f"trials={trials}")
    assert files(project) == before
    assert len(pd.read_csv(project / "../.." / TRIALS)) == 4


def test_a_failed_aggregation_leaves_the_table(project):
    before = (project / TRIALS).read_bytes()
    output = reproduce(project, "--config", "experiments={e: {solved: {gap: 1}}}", check=False)
    assert "No trial has the score 'gap'" in output
    assert (project / TRIALS).read_bytes() == before


@pytest.mark.parametrize("start", [REPRODUCE, [*SNAKEMAKE, "--snakefile", ROOT / "Snakefile"]])
def test_repeated_flags_add_up(project, start):
    (project / "more.yaml").write_text("trials: 5")
    flags = ["--configfile", "project/c.yaml", "--config", "seed=7", "--directory", "project"]
    flags += ["--configfile", "project/more.yaml", "--config", "retry_failed=true"]
    run(project.parent, *start, TRIALS, *flags)
    assert [json.loads(cell)[2] for cell in pd.read_csv(project / TRIALS)["cell"]] == [7] * 10


def test_a_rerun_overwrites_no_kept_fit(project):
    reproduce(project, "--config", "keep_fits=true")
    fits = {path: (project / path).read_bytes() for path in pd.read_csv(project / TRIALS)["fit"]}
    reproduce(project, *RERUN, "keep_fits=true", PACKAGE="0.5")
    assert fits == {path: (project / path).read_bytes() for path in fits}
    assert fits.keys().isdisjoint(pd.read_csv(project / TRIALS)["fit"])
