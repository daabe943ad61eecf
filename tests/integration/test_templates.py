"""A config with computed grids and its own `draw` runs, and its archive rebuilds without either."""

import sys
import zipfile

import pytest
from pipeline import REPRODUCE, read_trials, run

CONFIG = """
__use_yte__: true
__definitions__: [import numpy as np]
trials: 2
experiments:
  mine:
    problem: symmetric
    cases: "?[dict(n=n, ranks=[n // 2, r]) for n in (2, 4) for r in (2, 3) if r <= n]"
    grid:
      sigma: ?np.logspace(-4, -3, 3)
      draw: planter.py:gapped
      gap: [0.5, 2]
    same_factors: [sigma]
    only: {gap: 2}
    figures: {f: {x: gap, y: weight_error_median, only: {sigma: 3.16e-4}}}
"""

PLANTER = """
import dataclasses
import numpy as np
import ttcore


def gapped(n, ranks, gap, rng):
    open("calls", "a").close()
    weights = tuple(1 + gap * np.arange(rank) for rank in ranks)
    return dataclasses.replace(ttcore.random_train(n, ranks, rng=rng), weights=weights)
"""


def test_a_computed_grid_runs_and_is_archived_as_its_values(tmp_path):
    (tmp_path / "config.yaml").write_text(CONFIG)
    (tmp_path / "planter.py").write_text(PLANTER)
    run(tmp_path, *REPRODUCE, "archive", "instances", "--configfile", "config.yaml")
    trials = read_trials(tmp_path)
    assert set(trials["ranks"]) == {"1-2", "2-2", "2-3"} and len(trials) == 3 * 3 * 2 * 2
    assert sorted(set(trials["sigma"])) == pytest.approx([1e-4, 10**-3.5, 1e-3])
    assert set(trials["status"]) == {"ok"}
    assert (tmp_path / "results/mine/instances/index.csv").read_text().count("planter.py") == 36

    again = tmp_path / "again"
    with zipfile.ZipFile(tmp_path / "results/archive.zip") as archive:
        archive.extractall(again)
    assert "?" not in (again / "config.yaml").read_text()
    (again / "results/mine/table.md").unlink()
    run(again, *REPRODUCE, "--configfile", "config.yaml")
    tables = [(each / "results/mine/table.md").read_text() for each in (tmp_path, again)]
    assert tables[0] == tables[1] and not (again / "calls").exists()


@pytest.mark.parametrize("command", [REPRODUCE, [sys.executable, "-m", "ttcore", "trial"]])
def test_a_mistake_in_an_expression_is_named_without_a_traceback(tmp_path, command):
    (tmp_path / "config.yaml").write_text(CONFIG.replace("np.logspace", "numpy.logspace"))
    output = run(tmp_path, *command, "--configfile", "config.yaml", check=False)
    assert "'numpy' is not defined" in output and "Traceback" not in output
