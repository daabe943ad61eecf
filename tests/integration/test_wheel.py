"""The built wheel, installed with its own dependencies and run outside the checkout."""

import sys

import numpy as np
import pandas as pd
from pipeline import ROOT, run, write_sweep


def test_an_installed_wheel_runs_sweeps_and_the_command_line(tmp_path):
    run(tmp_path, sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation", ROOT)
    run(tmp_path, sys.executable, "-m", "venv", "an env")
    (wheel,), binaries = tmp_path.glob("odeco_trains-*.whl"), tmp_path / "an env" / "bin"
    run(tmp_path, binaries / "pip", "install", "--constraint", ROOT / "requirements.txt", wheel)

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

    run(tmp_path, ttcore, "init", "a project")
    run(tmp_path / "a project", ttcore, "reproduce", "--configfile", "config.yaml")
    assert "ALS" in (tmp_path / "a project/results/rival/table.md").read_text()

    np.save(folder / "x.npy", np.eye(2))
    assert "verdict  fit" in run(folder, ttcore, "decompose", "x.npy", "--model", "dodd")
