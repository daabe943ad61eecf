"""Only the needed work is done, and it gives the same numbers however it is cut up."""

import os
import random
import re
import shutil
import time

import pandas as pd
import pytest
from pipeline import ROOT, SWEEP, copy_project, numbers, read_trials, snakemake, write_sweep

TRIALS = "results/mine/trials.csv"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = copy_project(tmp_path_factory.mktemp("reruns") / "project")
    snakemake(folder, *write_sweep(folder, batch_size=8, figures={"mine": {}}))
    return folder


@pytest.fixture
def project(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "project")


def planned(folder, *flags, top=None, **changes):
    """How many solve and figure jobs a dry run lists. A solve job holds one trial."""
    config = write_sweep(folder, top, **{"batch_size": 1, "figures": {"mine": {}}, **changes})
    output = snakemake(folder, "--dry-run", *config, *flags)
    return tuple(output.count(f"rule {rule}:") for rule in ("solve_trials", "render_figure"))


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("top", "changes", "jobs"),
    [
        ({"batch_seconds": 1}, {"grid": {"sigma": [0.0, "1e-3"]}}, (0, 0)),
        ({}, {"grid": {"sigma": [1e-2, 1e-3, 0]}, "trials": 5}, (14, 1)),
        ({}, {"trials": 3}, (0, 1)),
        ({"seed": 1}, {}, (16, 1)),
        ({"style": {"width": 3}}, {"title": "Other"}, (0, 1)),
    ],
)
def test_a_change_of_config(project, top, changes, jobs):
    assert planned(project, top=top, **changes) == jobs


def test_a_change_of_code_reruns_its_trials_unless_they_are_kept(finished, project):
    edit(project / "ttcore/_api.py", "def decompose_dodd(", "# a comment\ndef decompose_dodd(")
    edit(project / "ttcore/paper/_slices.py", "ZERO = 1e-9", "ZERO = 1e-8")
    assert planned(project, "--config", "keep_trials=true")[0] == 0
    assert planned(project, "--rerun-triggers", "mtime")[0] == 0
    assert planned(project, "--rerun-triggers", "code")[0] == 8
    snakemake(project, TRIALS, *write_sweep(project))
    old, new = read_trials(finished), read_trials(project)
    for column in ("code", "seconds"):
        assert ((old[column] != new[column]) == (old["method"] == "paper")).all()


def test_numbers_do_not_depend_on_cores_order_batches_or_the_number_of_trials(finished, tmp_path):
    folder = copy_project(tmp_path)
    (folder / "mine").mkdir()
    (folder / "mine/config.yaml").write_text("cores: 1")
    changes = {"trials": 5, "methods": ["robust", "paper"], "grid": {"sigma": [1e-3, 0]}}
    output = snakemake(folder, TRIALS, "--profile", "mine", *write_sweep(folder, **changes))
    assert "Provided cores: 1" in output
    assert set(numbers(finished)) < set(numbers(folder))


def test_a_damaged_row_is_run_again_alone(finished, project):
    victim = next(project.glob("results/_work/trials/*/*.*"))
    victim.write_bytes(victim.read_bytes().replace(b'"error": ', b'"error": 1', 1))
    snakemake(project, TRIALS, "--configfile", "sweep.yaml")
    assert numbers(project) == numbers(finished)
    assert (read_trials(project)["seconds"] != read_trials(finished)["seconds"]).sum() == 1


def test_a_sweeps_snapshot_leaves_the_papers_alone(project):
    def content(folder):
        return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}

    shutil.copytree(ROOT / "results/reference", project / "results/reference")
    snakemake(project, "snapshot", "--configfile", "sweep.yaml")
    assert content(project / "results/reference") == content(ROOT / "results/reference")
    snakemake(project, "results/redrawn/mine.png", "--configfile", "sweep.yaml")
    drawn, redrawn = (project / "results" / name / "mine.png" for name in ("figures", "redrawn"))
    assert drawn.read_bytes() == redrawn.read_bytes()


def test_a_copy_with_other_times_and_no_caches_is_up_to_date(project):
    shutil.rmtree(project / ".snakemake")
    shutil.rmtree(project / "results/_work")
    hours = random.Random(0)
    for path in (project / "results").rglob("*"):
        os.utime(path, (0, time.time() + 3600 * hours.uniform(-9, 9)))
    assert "Nothing to be done" in snakemake(project, "--configfile", "sweep.yaml")
    edit(project / "ttcore/render/labels.py", '"seconds": "ms"', '"seconds": "millis"')
    output = snakemake(project, "results/mine/table.md", "--configfile", "sweep.yaml")
    assert "millis" in (project / "results/mine/table.md").read_text()
    assert "aggregate_trials" not in output


def test_an_edit_to_any_module_that_a_table_imports_makes_it_again(project):
    edit(project / "ttcore/experiments/ranking.py", "return 1 if is_count", "return 2 if is_count")
    assert "rule render_table" in snakemake(project, "--dry-run", "--configfile", "sweep.yaml")


@pytest.mark.parametrize(("new", "stops"), [("ZERO = 1e-8", True), ("ZERO = 1e-9  # so", False)])
def test_an_edit_to_ttcore_during_a_run_stops_it_if_it_matters(tmp_path, new, stops):
    source = copy_project(tmp_path) / "ttcore/paper/_slices.py"
    (tmp_path / "edited").write_text(source.read_text().replace("ZERO = 1e-9", new))
    with (tmp_path / "Snakefile").open("a") as stream:
        print(f'onstart: shell("cp edited {source}")', file=stream)
    output = snakemake(tmp_path, TRIALS, *write_sweep(tmp_path), check=not stops)
    assert ("ttcore's code changed during the run" in output) == stops


def test_rerun_runs_one_method_again_for_good(finished, project):
    snakemake(project, TRIALS, "--configfile", "sweep.yaml", "--config", "rerun=paper")
    shutil.rmtree(project / "results/_work")
    snakemake(project, TRIALS, "--configfile", "sweep.yaml", "--forcerun", "aggregate_trials")
    old, new = read_trials(finished), read_trials(project)
    assert ((old["seconds"] != new["seconds"]) == (old["method"] == "paper")).all()


def test_results_from_two_places_merge(finished, project, tmp_path):
    other = copy_project(tmp_path / "other")
    snakemake(other, TRIALS, *write_sweep(other, grid={"sigma": 0.5}, keep_fits=True))
    shutil.copytree(other / "results", project / "results/_merged/theirs")
    both = write_sweep(project, grid={"sigma": [0, 1e-3, 0.5]})
    assert "solve_trials" not in snakemake(project, TRIALS, *both)
    times = [*read_trials(finished)["seconds"], *read_trials(other)["seconds"]]
    assert read_trials(project)["seconds"].tolist() == times
    assert len(list(project.glob("results/_fits/*/*"))) == 8


def test_a_run_of_one_experiment_leaves_the_others_numbers(project):
    before = (project / "results/numbers.tex").read_text().splitlines()
    more = {"run": ["next"], "experiments": {"next": SWEEP | {"trials": 2}}}
    output = snakemake(project, "results/numbers.tex", *write_sweep(project, more))
    assert "numbers.tex also quotes mine, as left by earlier runs" in output
    after = (project / "results/numbers.tex").read_text().splitlines()
    assert after[: len(before)] == before
    assert r"\ttcoredefine{next}{}%" in after


def test_a_released_table_serves_as_trials_of_old_code(tmp_path):
    (copy_project(tmp_path) / "results/mine").mkdir(parents=True)
    released = shutil.copy(ROOT / "tests/data/format2_trials.csv", tmp_path / TRIALS)
    times = read_trials(tmp_path)["seconds"].tolist()
    cases = [{"m": 3, "n": 2}, {"m": 3, "n": 2, "d": 5}]
    sweep = write_sweep(tmp_path, problem="dodd", cases=cases, grid=None, trials=3)
    assert "8 finished trials, from earlier runs" in snakemake(tmp_path, *sweep, "--dry-run")
    snakemake(tmp_path, *sweep, "--config", "keep_trials=true")
    assert read_trials(tmp_path).query("trial < 2")["seconds"].tolist() == times
    assert "earlier code" in released.with_name("table.tex").read_text()
    snakemake(tmp_path, *sweep)
    assert not set(read_trials(tmp_path)["seconds"]) & set(times)
    assert "earlier code" not in released.with_name("table.tex").read_text()


def test_a_released_results_folder_serves_whole(tmp_path):
    results = copy_project(tmp_path) / "results"
    shutil.copytree(ROOT / "tests/data/format3_results", results)
    before = pd.read_csv(tmp_path / TRIALS, dtype=str)
    output = snakemake(tmp_path, "--configfile", results / "c.yaml", "--config", "keep_trials=true")
    assert not re.search("solve_trials|edited|loses|replace", output)
    after = pd.read_csv(tmp_path / TRIALS, dtype=str)
    assert after[before.columns].equals(before)
    assert after.drop(columns=before.columns).isna().all(axis=None)  # scores that it did not have
    assert "earlier code" in (results / "mine/table.tex").read_text()


@pytest.mark.parametrize(
    ("text", "encoding", "message"),
    [
        ("trails: 3", "utf-8", "top level: unknown key 'trails'; did you mean 'trials'?"),
        ("trials: 3", "utf-16", "c.yaml: the file looks like UTF-16 or UTF-32: save it as UTF-8"),
    ],
)
def test_a_config_mistake_is_one_line_and_starts_nothing(tmp_path, text, encoding, message):
    (copy_project(tmp_path) / "c.yaml").write_text(text, encoding=encoding)
    output = snakemake(tmp_path, "--configfile", "c.yaml", check=False)
    assert output.splitlines()[-1] == f"Config error at {message}"
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()


IMPORTER = """
shell.prefix("export MINE=yes; ")

rule own:
    input: "sub/results/REPORT.md"
    output: "{{job}}.txt".format(job="own")
    shell: "echo $MINE $(type -t stage) > {{output}}"

module tt:
    snakefile: {snakefile!r}
    config: {config!r}
    prefix: "sub"

use rule * from tt as tt_*
"""


def test_the_workflow_imports_as_a_module_with_a_prefix(finished, tmp_path):
    config = {"experiments": {"mine": SWEEP}}
    text = IMPORTER.format(snakefile=str(ROOT / "Snakefile"), config=config)
    (tmp_path / "Snakefile").write_text(text)
    snakemake(tmp_path, "--cores", "2")
    assert (tmp_path / "own.txt").read_text() == "yes\n"
    assert numbers(tmp_path / "sub") == numbers(finished)
    assert not (tmp_path / "results").exists()
    assert "Nothing to be done" in snakemake(tmp_path, "--cores", "2")

    before = (tmp_path / "sub" / TRIALS).read_bytes()
    shutil.rmtree(tmp_path / "sub/results/_work")
    assert "not work for ttcore's rules" in snakemake(tmp_path, "--delete-all-output")
    assert not (tmp_path / "own.txt").exists()
    snakemake(tmp_path, "--cores", "2")
    assert (tmp_path / "sub" / TRIALS).read_bytes() == before


def test_only_solving_goes_to_a_cluster(tmp_path):
    listing = (
        'print("remote:", [r.name for r in workflow.rules if r.name not in workflow._localrules])'
    )
    with (copy_project(tmp_path) / "Snakefile").open("a") as stream:
        print(listing, file=stream)
    assert "remote: ['solve_trials']" in snakemake(tmp_path, "--list-rules")
