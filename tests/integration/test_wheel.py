"""The built wheel, installed with its own dependencies and run outside the checkout."""

import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from pipeline import ROOT, pdflatex, require, run, write_sweep


@pytest.fixture(scope="module")
def binaries(tmp_path_factory):
    tmp_path = tmp_path_factory.mktemp("wheel")
    run(tmp_path, sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation", ROOT)
    run(tmp_path, sys.executable, "-m", "venv", "an env")
    (wheel,), binaries = tmp_path.glob("odeco_trains-*.whl"), tmp_path / "an env" / "bin"
    run(tmp_path, binaries / "pip", "install", "--constraint", ROOT / "requirements.txt", wheel)
    return binaries


def test_an_installed_wheel_runs_sweeps_and_the_command_line(binaries, tmp_path):
    folder, ttcore = tmp_path / "my sweeps", binaries / "ttcore"
    folder.mkdir()
    assert "table3" in run(folder, ttcore, "reproduce", "--dry-run")
    run(folder, ttcore, "reproduce", *write_sweep(folder, figures={"mine": {}}))
    assert len(pd.read_csv(folder / "results/mine/trials.csv")) == 16
    assert (folder / "results/figures/mine.pdf").exists()
    run(
        folder,
        ttcore,
        "reproduce",
        "--configfile",
        "config/examples/noise.yaml",
        "--config",
        "run=[my_noise, thc]",
        "experiments={thc: {trials: 1}}",
    )
    assert len(pd.read_csv(folder / "results/thc/summary.csv")) == 12

    ending = run(folder, ttcore, "reproduce", "redraw", "--config", "style={formats: svg}")
    assert "The redrawn figures are in results/redrawn/" in ending
    assert (folder / "results/redrawn/published_against_ours.svg").exists()

    np.save(folder / "x.npy", np.eye(2))
    assert "verdict  fit" in run(folder, ttcore, "decompose", "x.npy", "--model", "dodd")


def test_the_example_project_becomes_a_two_page_paper(binaries, tmp_path):
    require(shutil.which("pdflatex"), "pdflatex is not installed")
    run(tmp_path, binaries / "ttcore", "init", "a project")
    folder = tmp_path / "a project"
    ending = run(folder, binaries / "ttcore", "reproduce", "--configfile", "config.yaml")
    assert "0 raised, 0 timed out and 0 crashed" in ending
    assert "ALS" in (folder / "results/rival/table.md").read_text()
    pdflatex(folder, "paper.tex")
    log = pdflatex(folder, "paper.tex")
    assert "(2 pages," in log
    assert "Overfull" not in log
    assert "undefined" not in log


def test_a_job_sees_nothing_else_from_beside_the_wheel(binaries, tmp_path):
    """A conda job runs the launcher under another Python, which here has no packages at all."""
    (launcher,) = binaries.parent.glob("lib/*/site-packages/ttcore/experiments/running/launch.py")
    run(tmp_path, sys.executable, "-m", "venv", "--without-pip", "other")
    output = run(tmp_path, "other/bin/python", "-P", launcher, "log", "ttcore.paper", check=False)
    assert f"{launcher.parents[2]}/paper/__init__.py" in output
    assert "No module named 'numpy'" in output
