"""Whole sweeps with the user's own methods, scores and data."""

import numpy as np
import pandas as pd
import pytest
import yaml
from pipeline import REPRODUCE, SWEEP, read_trials, run, write_sweep
from scipy.io import savemat
from test_own import folder  # noqa: F401
from test_own_scores import project  # noqa: F401
from truth import distance, plant, symmetric_tensor

import ttcore
from ttcore.experiments import rebuild


def test_a_sweep_with_all_of_it(folder, rng):  # noqa: F811
    tensor = symmetric_tensor(*plant(rng, 4, (3, 2)))
    np.save("a [1].npy", tensor)
    savemat("b.mat", {"T": tensor})
    label = r"_A&B $5 \x"
    vandal = {"call": "mine.py:vandal", "given": "ranks", "grid": {"scale": [1, 2]}, "label": label}
    data = {"path": ["a [1].npy", "*.mat"], "model": "symmetric"}
    mine = {"methods": ["m", "paper"], "solved": {"error": 0.2}, "keep_fits": True}
    config = {
        "style": {"formats": "svg"},
        "methods": {"m": vandal},
        "experiments": {
            "mine": SWEEP | mine | {"figures": {"f": {"x": "scale", "y": "solved"}}},
            "data": {"problem": "files", "trials": 2, "grid": data},
        },
    }
    (folder / "c.yaml").write_text(yaml.safe_dump(config))
    run(folder, *REPRODUCE, "--configfile", "c.yaml")
    first, files = read_trials(folder), read_trials(folder, "data")
    assert first.groupby("scale", dropna=False)["solved"].mean().tolist() == [0, 1, 1]
    assert r"\_A\&B \$5 \\x" in (folder / "results/mine/table.md").read_text()
    assert r"_A&amp;B $5 \x" in (folder / "results/figures/f.svg").read_text()
    assert files["ranks_found"].tolist() == ["3-2"] * 4
    for _, row in first.iterrows():
        kept = ttcore.load(row["fit"])
        found = kept if row["method"] == "m" else kept.train.to_tensor()
        assert distance(found, rebuild(row).data) == pytest.approx(row["error"], abs=1e-14)
        older = rebuild(row.drop("cell"), problem="symmetric")
        assert np.array_equal(older.data, rebuild(row).data)

    (folder / "helpers.py").write_text("SCALE = 0.75\n")
    savemat("b.mat", {"T": symmetric_tensor(*plant(rng, 4, (1, 1)))})
    run(
        folder,
        *REPRODUCE,
        "results/mine/trials.csv",
        "results/data/trials.csv",
        "--configfile",
        "c.yaml",
    )
    assert ((read_trials(folder)["seconds"] != first["seconds"]) == (first["method"] == "m")).all()
    pd.testing.assert_frame_equal(read_trials(folder, "data")[:2], files[:2])
    assert read_trials(folder, "data")["ranks_found"][2:].tolist() == ["1-1"] * 2


def test_own_scores_are_columns_and_refill_the_store(project):  # noqa: F811
    top = {"methods": {"m": {"call": "steps.py:halving"}}}
    arguments = write_sweep(project, top, methods=["paper", "m"], trials=2)
    run(project, *REPRODUCE, *arguments)
    trials, before = read_trials(project), (project / "results/mine/trials.csv").read_text()
    assert trials.groupby("method")["iterations"].count().to_dict() == {"m": 4, "paper": 0}
    summary = pd.read_csv(project / "results/mine/summary.csv").iloc[1]
    assert summary[["iterations_mean", "gap_median", "sure"]].tolist() == [5, 0.25, 2]

    calls = (project / "calls").read_text()
    run(project, "rm", "-r", "results/_work", "results/_records", ".snakemake")
    run(project, *REPRODUCE, *arguments)
    assert (project / "results/mine/trials.csv").read_text() == before
    assert (project / "calls").read_text() == calls
