"""Only the needed work is done, and it gives the same numbers however it is cut up."""

import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import suppress

import psutil
import pytest
from pipeline import SNAKEMAKE, copy_project, numbers, snakemake, write_sweep

TRIALS = "results/mine/trials.csv"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = copy_project(tmp_path_factory.mktemp("reruns") / "project")
    snakemake(folder, *write_sweep(folder, batch_size=2, figures={"mine": {}}))
    return folder


@pytest.fixture
def project(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "project")


def planned(folder, top=None, **changes):
    """How many generate, solve and figure jobs a dry run lists."""
    config = write_sweep(folder, top, **{"batch_size": 2, "figures": {"mine": {}}, **changes})
    output = snakemake(folder, "--dry-run", *config)
    rules = ("generate_instances", "solve_trials", "render_figure")
    return tuple(len(re.findall(f"rule {rule}:", output)) for rule in rules)


@pytest.mark.parametrize(
    ("top", "changes", "jobs"),
    [
        ({}, {"grid": {"sigma": [0.0, "1e-3"]}}, (0, 0, 0)),
        ({}, {"grid": {"sigma": [1e-2, 1e-3, 0]}}, (2, 4, 1)),
        ({}, {"trials": 6}, (2, 4, 1)),
        ({}, {"methods": ["tt_svd", "paper", "robust"]}, (0, 4, 1)),
        ({"seed": 1}, {}, (4, 8, 1)),
        ({"style": {"width": 3}}, {"title": "Other"}, (0, 0, 1)),
    ],
)
def test_a_change_of_config(project, top, changes, jobs):
    assert planned(project, top, **changes) == jobs


@pytest.mark.parametrize(
    ("source", "jobs"),
    [
        ("robust/_refine.py", (0, 4, 1)),
        ("_tt.py", (0, 8, 1)),
        ("render/figures/lines.py", (0, 0, 1)),
        ("render/figures/style.mplstyle", (0, 0, 1)),
    ],
)
def test_a_change_of_code(project, source, jobs):
    with (project / "ttcore" / source).open("a") as stream:
        stream.write("# changed\n")
    assert planned(project) == jobs


def test_numbers_do_not_depend_on_cores_order_batches_or_the_number_of_trials(finished, tmp_path):
    folder = copy_project(tmp_path)
    changes = {"trials": 5, "methods": ["robust", "paper"], "grid": {"sigma": [1e-3, 0]}}
    snakemake(folder, TRIALS, "--cores", "1", *write_sweep(folder, **changes))
    assert set(numbers(finished)) < set(numbers(folder))


def test_a_killed_run_resumes_to_the_same_numbers(finished, tmp_path):
    folder = copy_project(tmp_path)
    arguments = [TRIALS, *write_sweep(folder, batch_size=2)]
    process = subprocess.Popen([*SNAKEMAKE, *arguments], cwd=folder, stderr=subprocess.DEVNULL)
    while not list(folder.glob("results/_work/*/*.trials")):
        assert process.poll() is None
        time.sleep(0.01)
    os.kill(process.pid, signal.SIGSTOP)
    for each in [*psutil.Process(process.pid).children(recursive=True), process]:
        with suppress(psutil.NoSuchProcess):
            each.kill()
    process.wait()
    assert not (folder / TRIALS).exists()
    snakemake(folder, *arguments, "--unlock")
    snakemake(folder, *arguments)
    assert numbers(folder) == numbers(finished)


def test_a_damaged_file_is_named_and_deleting_it_repairs_the_run(finished, project):
    victim = next(project.glob("results/_work/*/*.robust.trials"))
    victim.write_bytes(victim.read_bytes().replace(b'"error": ', b'"error": 1', 1))
    arguments = [TRIALS, "--configfile", "sweep.yaml"]
    assert f"{victim.relative_to(project)} is damaged" in snakemake(
        project, *arguments, check=False
    )
    victim.unlink()
    snakemake(project, *arguments)
    assert numbers(project) == numbers(finished)


def test_a_config_mistake_is_one_message_and_starts_nothing(tmp_path):
    folder = copy_project(tmp_path)
    output = snakemake(folder, *write_sweep(folder, trails=3), check=False)
    assert "experiments.mine: unknown key 'trails'; did you mean 'trials'?" in output
    assert "Traceback" not in output
    assert not (folder / "results").exists()
