"""The sweeps in config/examples/ run as written."""

import itertools

import pandas as pd
import pytest
import yaml
from pipeline import ROOT, copy_project, snakemake

from ttcore.experiments.config import load_config

CENSUS = ROOT / "config/examples/rank_patterns.yaml"
VERDICTS = ROOT / "config/examples/verdicts.yaml"  # test_census.py runs its quick part
HELD_OUT = ROOT / "config/examples/verdicts_held_out.yaml"
MOMENTS = ROOT / "config/examples/moments.yaml"  # some of its cells are meant to fail
SWEEPS = sorted(set(ROOT.glob("config/examples/*.yaml")) - {CENSUS, VERDICTS, HELD_OUT, MOMENTS})


def test_the_census_holds_every_pattern_of_length_three():
    cells = load_config(yaml.safe_load(CENSUS.read_text())).experiments["rank_patterns"].cells
    patterns = {tuple(cell.parameters["ranks"]) for cell in cells}
    assert patterns > set(itertools.product(range(1, 6), repeat=3))


def test_the_sweep_of_moments_is_a_valid_config():
    assert load_config(yaml.safe_load(MOMENTS.read_text())).experiments["replicates"].trials == 100


def test_the_held_out_census_shares_no_cell_with_the_one_that_was_tuned_on():
    def cells(path):
        experiments = load_config(yaml.safe_load(path.read_text())).experiments.values()
        return {repr(sorted(cell.parameters.items())) for e in experiments for cell in e.cells}

    assert cells(HELD_OUT)
    assert not cells(HELD_OUT) & cells(VERDICTS)


@pytest.mark.parametrize("path", SWEEPS, ids=lambda p: p.name)
def test_a_shipped_sweep_runs_as_windows_would_save_it(path, tmp_path):
    folder, config = copy_project(tmp_path), load_config(yaml.safe_load(path.read_text()))
    (folder / "saved.yaml").write_text(path.read_text(), encoding="utf-8-sig", newline="\r\n")
    name = next(iter(config.experiments))
    few = f"experiments={{{name}: {{trials: 3}}}}"
    snakemake(folder, "--configfile", "saved.yaml", "--config", few, f"run=[{name}]")
    summary = pd.read_csv(folder / config.output / name / "summary.csv")
    assert set(summary.loc[summary["method"] == "robust", "successes"]) == {3}
    assert not summary[["raised", "timed_out", "crashed"]].any(axis=None)
    assert all((folder / config.output / "figures" / f"{f}.pdf").exists() for f in config.figures)
