"""The census of verdicts measures what it says, and its quick part."""

from dataclasses import replace

import numpy as np
import pytest
import yaml
from pipeline import ROOT
from truth import distance

from ttcore.experiments.cells import Cell, Series
from ttcore.experiments.config import load_config
from ttcore.experiments.problems import census
from ttcore.experiments.running.trials import build, draw, run_trial
from ttcore.experiments.stated.values import ConfigError

CENSUS = load_config(yaml.safe_load((ROOT / "config/examples/verdicts.yaml").read_text()))


def instance(trial=0, **stated):
    cell = Cell("census", census.PROBLEM.essential(stated), 0)
    factors = draw(cell, trial)
    return cell.completed(), factors, build(cell, trial, factors)


class Claim:
    """An answer of any tensor, with any verdict."""

    def __init__(self, tensor, success):
        self.to_tensor, self.success = lambda: tensor, success


@pytest.mark.parametrize("observed", [1, 0.3])
@pytest.mark.parametrize(
    ("sigma", "excess", "success", "wrong"),
    [
        (1e-3, 0, True, None),
        (1e-3, 0, False, "false_alarm"),
        (1e-3, 7e-4, True, None),
        (1e-3, 2e-3, True, "false_success"),
        (1e-3, 2e-3, False, None),
        (0, 1e-9, True, None),
        (0, 1e-7, True, "false_success"),
    ],
)
def test_each_wrong_verdict_is_counted_as_its_kind(observed, sigma, excess, success, wrong):
    p, factors, data = instance(n=8, ranks=[3, 3], sigma=sigma, observed=observed)
    scores = census.score(p, factors, data, Claim((1 + excess) * factors["clean"], success))
    assert scores["noise_true"] == pytest.approx(sigma, rel=0.2)
    assert [kind for kind in ("false_success", "false_alarm") if scores[kind]] == [wrong] * bool(
        wrong
    )


def test_a_solver_sees_nothing_of_a_missing_entry():
    _, _, (tensor, mask) = instance(n=8, ranks=[3, 3], observed=0.2)
    assert mask.mean() == pytest.approx(0.2, abs=0.02)
    assert not tensor[~mask].any()


@pytest.mark.parametrize(
    ("source", "ranks"), [("counts", [2, 2]), ("mixture", [3]), ("cumulant", [5, 5])]
)
def test_a_sampled_tensor_converges_to_its_clean_one(source, ranks):
    def noise(samples):
        drawn = (instance(t, source=source, n=5, ranks=ranks, samples=samples) for t in range(5))
        return np.mean([distance(data.tensor, factors["clean"]) for _, factors, data in drawn])

    assert 6 < noise(2000) / noise(200_000) < 16


def test_a_cell_that_cannot_be_drawn_is_a_config_error():
    cell = {"source": "cumulant", "n": 4, "ranks": [4], "samples": 100}
    with pytest.raises(ConfigError, match="needs a model of order 4"):
        load_config({"experiments": {"e": {"problem": "census", "cases": cell}}})


@pytest.mark.parametrize(
    "name", ["inside", "uneven", "sampled", "masks", "outside", "general_term", "spread"]
)
def test_the_quick_part(name):
    """One trial of each small train. None raises, and none has a wrong verdict."""
    experiment = CENSUS.experiments[name]
    small = [p for p in experiment.grid if p["n"] <= 6 and p["model"] in ("train", "odeco")]
    for cell in replace(experiment, grid=small).cells:
        row = run_trial(Series(cell, experiment.methods[0]), 0).row
        assert row["status"] == "ok", (cell, row)
        assert not row["false_success"] and not row["false_alarm"], (cell, row)
