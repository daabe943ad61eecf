"""Trials that raise, hang or crash, and runs that are killed: nothing finished is lost."""

import shlex
import subprocess
import sys
import time
import tracemalloc
from contextlib import suppress

import pandas as pd
import psutil
import pytest
from pipeline import (
    SNAKEMAKE,
    calls,
    copy_project,
    read_trials,
    require,
    run,
    snakemake,
    unruly,
    with_unruly_problem,
    write_sweep,
)

from ttcore._pipeline.ending import after_success

TRIALS = "results/mine/trials.csv"
STATUS = [sys.executable, "-m", "ttcore", "status"]


@pytest.fixture
def project(tmp_path):
    return with_unruly_problem(tmp_path)


def start_and_block(folder, arguments):
    """A run that has finished three trials and waits inside the fourth."""
    process = subprocess.Popen([*SNAKEMAKE, *arguments], cwd=folder, stderr=subprocess.DEVNULL)
    while len(calls(folder)) < 4:
        assert process.poll() is None
        time.sleep(0.01)
    return process


def test_each_failure_is_a_row_that_is_reported_and_can_be_retried(project):
    (project / "slow_module.py").write_text("import time; time.sleep(0.5)")
    faults = {"raise": "error", "segfault": "crashed", "hang": "timeout", "exit": "error"}
    faults |= {"import": "ok", "fine": "ok"}
    arguments = unruly(project, list(faults), trials=2, trial_seconds=1)
    ending = snakemake(project, *arguments).split("steps (100%) done")[1]
    first = read_trials(project)
    assert first["status"].tolist() == [status for status in faults.values() for _ in range(2)]
    assert first.loc[first["fault"] == "import", "seconds"].max() < 0.4  # the import is not in it

    assert "4 raised, 2 timed out and 2 crashed" in ending
    for cause in ("ValueError: no *luck*", "SystemExit: 0", "trial_seconds = 1", "signal 11"):
        assert ending.count(cause) == 1
    assert "The report is results/REPORT.md" in ending
    said = r"2 failed with the method robust, first at fault = raise: ValueError: no \*luck\* today"
    assert said in (project / "results/REPORT.md").read_text()
    logs = "".join(path.read_text() for path in project.glob("results/_logs/solve/*/*"))
    assert "robust on unruly (fault = raise), trial 0 raised:\nTraceback" in logs
    assert "(fault = segfault), trial 1: the worker died of signal 11" in logs

    (project / "mended").touch()
    assert "Nothing to be done" in snakemake(project, *arguments)
    snakemake(project, TRIALS, *arguments, "--config", "retry_failed=true")
    assert set(read_trials(project)["status"]) == {"ok"}
    assert len(calls(project)) == 12 + 1 + 8  # the call that imported was timed again


def test_a_killed_run_shows_its_status_and_resumes(project):
    arguments = unruly(project, "late", trials=6)
    process = start_and_block(project, [TRIALS, *arguments])
    try:
        status = run(project, *STATUS, *arguments, "--tables")
    finally:
        for each in [*psutil.Process(process.pid).children(recursive=True)[::-1], process]:
            with suppress(psutil.NoSuchProcess):
                each.kill()
        process.wait()
    assert status.splitlines()[2].split()[:4] == ["mine", "3", "0", "3"]
    assert "with 1 running job" in status
    assert "partial: 3 of 6 trials" in (project / "results/mine/partial/table.md").read_text()
    early = pd.read_csv(project / "results/mine/partial/trials.csv")

    (project / "mended").touch()
    snakemake(project, *arguments, "--unlock")
    snakemake(project, TRIALS, *arguments)
    assert set(read_trials(project)["status"]) == {"ok"}
    assert read_trials(project)["seconds"][:3].tolist() == early["seconds"].tolist()
    assert len(calls(project)) == 6 + 1
    assert not (project / "results/mine/partial").exists()


def test_an_orphaned_job_and_its_replacement_overlap(project):
    arguments = [TRIALS, *unruly(project, "late", trials=6)]
    orphaned = start_and_block(project, arguments)
    left_running = psutil.Process(orphaned.pid).children(recursive=True)
    orphaned.kill()
    orphaned.wait()
    try:
        replacement = subprocess.Popen([*SNAKEMAKE, *arguments, "--nolock"], cwd=project)
        while len(calls(project)) < 5 and replacement.poll() is None:
            time.sleep(0.01)
    finally:
        (project / "mended").touch()
    assert replacement.wait(60) == 0
    psutil.wait_procs(left_running, timeout=3)
    assert len(calls(project)) == 6 + 3
    trials = read_trials(project)
    assert trials["trial"].tolist() == list(range(6))
    assert sorted(trials["error"]) == pytest.approx(sorted({float(c[1]) for c in calls(project)}))


SPAWNING = """
import os, subprocess, sys

def start(**options):
    with open("children", "a") as children:
        print(subprocess.Popen(["sleep", "60"], **options).pid, file=children)

start()

def solve(data, *, rng, crash):
    start(start_new_session=True, env={"PATH": os.environ["PATH"]})
    subprocess.run("trap '' TERM; sleep 60 & echo $! >> children", shell=True)
    return os.abort() if crash else data
"""


def test_a_methods_processes_end_with_its_job(tmp_path):
    (copy_project(tmp_path) / "spawning.py").write_text(SPAWNING)
    top = {"methods": {"m": {"call": "spawning.py:solve", "grid": {"crash": [True, False]}}}}
    snakemake(tmp_path, TRIALS, *write_sweep(tmp_path, top, methods="m", trials=1))
    assert read_trials(tmp_path)["status"].tolist() == ["crashed", "ok"] * 2
    children = list(map(int, (tmp_path / "children").read_text().split()))
    assert len(children) > 8
    running = [pid for pid in children if psutil.pid_exists(pid)]
    assert all(psutil.Process(pid).status() == psutil.STATUS_ZOMBIE for pid in running)


def test_a_huge_log_is_not_read_into_memory(tmp_path):
    (tmp_path / "_logs/solve").mkdir(parents=True)
    (tmp_path / "_logs/solve/job.log").write_text("x" * 10**8 + "\n12:00:00 WARNING Look here.\n")
    tracemalloc.start()
    first_line = next(after_success(tmp_path, [], [], since=0))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert first_line == "Look here."
    assert peak < 10**6


@pytest.mark.parametrize("kilobytes", [64, 256], ids=["in a trial", "in a table"])
def test_a_full_disk_is_named_and_loses_nothing(project, kilobytes):
    mount = ["mount", "-t", "tmpfs", "-o", f"size={kilobytes}k", "none", "results"]
    (project / "results").mkdir()
    can_mount = subprocess.run(["unshare", "--mount", *mount], cwd=project).returncode == 0
    require(can_mount, "a small disk cannot be mounted here")
    command = shlex.join([*SNAKEMAKE, TRIALS, *unruly(project, "fine", trials=1500), "--cores=1"])
    script = f"""
        {shlex.join(mount)} && ! {command} 2>first.log
        mount -o remount,size=9m results && {command} && cp {TRIALS} .
    """
    run(project, "unshare", "--mount", "sh", "-c", script)
    assert "The disk is full" in "".join((project / "first.log").read_text().splitlines()[-6:])
    assert pd.read_csv(project / "trials.csv")["status"].tolist() == ["ok"] * 1500
    assert len(calls(project)) <= 1500 + 2
