"""One small sweep through all that depends on the versions of Snakemake, pandas and matplotlib.

CI runs this on the lowest versions that pyproject.toml allows, too.
"""

import os
import shutil
import time

import pandas as pd
from pipeline import REPRODUCE, run

CONFIG = """
trials: 3
output: ../../results
style: {formats: [svg, pdf]}
methods:
  tuned: {base: paper, grid: {psd_draws: [1, 20]}, best: error}
experiments:
  floats:
    problem: symmetric
    methods: [robust, tuned]
    versus: robust
    bold: yes
    grid: {n: [3, 4], ranks: [2, 2], sigma: [0.00031622776601683794, 1e-2]}
    figures:
      floats: {x: n, only: {sigma: 0.00031622776601683794}}
  legs:
    problem: symmetric
    grid: {n: 3, ranks: [2], legs: [[3], [4]]}
    figures:
      legs: {kind: histogram, only: {legs: [3]}}
"""


def test_a_sweep_runs_is_copied_and_is_rerun(tmp_path):
    (project := tmp_path / "a/b").mkdir(parents=True)
    (project / "c.yaml").write_text(CONFIG)
    command, results = [*REPRODUCE, "--configfile", "c.yaml"], tmp_path / "results"
    assert "0 raised, 0 timed out and 0 crashed" in run(project, *command)
    for figure in ("floats", "legs"):
        assert "no cell matches" not in (results / f"figures/{figure}.svg").read_text()
    assert "best psd draws" in (results / "floats/table.md").read_text()

    shutil.rmtree(project / ".snakemake")
    shutil.rmtree(results / "_work")
    os.utime(results / "floats/summary.csv", (0, time.time() + 999))
    assert "Nothing to be done" in run(project, *command)

    before = pd.read_csv(results / "floats/trials.csv")
    output = run(project, *command, "--config", "rerun=robust", "--config", "retry_failed=no")
    assert "newer runs replace 12 trials" in output
    after = pd.read_csv(results / "floats/trials.csv")
    assert ((before["seconds"] != after["seconds"]) == (before["method"] == "robust")).all()
    assert not (project / "results").exists()
