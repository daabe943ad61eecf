"""Sweeps that control their planted tensors: `spread`, `coherence`, `draw` and `same_factors`."""

import numpy as np
import pytest
from pipeline import forget_sources

from ttcore.experiments import rebuild
from ttcore.experiments.config import load_config
from ttcore.experiments.running.fingerprint import fingerprint
from ttcore.experiments.running.trials import draw, run_trial
from ttcore.experiments.stated.values import ConfigError

MINE = """
import dataclasses
import numpy as np
import ttcore


def gapped(n, ranks, gap, rng, top=1.0):
    train = ttcore.random_train(n, ranks, rng=rng)
    weights = tuple(top + gap * np.arange(rank) for rank in ranks)
    return dataclasses.replace(train, weights=weights)


def ring(n, rng):
    train = ttcore.random_train(n, (2, 2, 2), spread=2, rng=rng)
    return ttcore.SymmetricNetwork(train.weights, train.vectors, ((0, 1), (1, 2), (2, 0)), (1,) * 3)


def odeco(**p):
    frames = (np.linalg.qr(np.random.normal(size=(n, 2)))[0] for n in p["shape"])
    return ttcore.OdecoTrain((np.array([2.0, 1.0]),), tuple(frames))


def wrong(n, ranks, fault):
    train = ttcore.random_train(n, ranks, rng=0)
    return {
        "dense": train.to_tensor(),
        "ranks": ttcore.random_train(n, (1, 1), rng=0),
        "size": ttcore.random_train(n + 1, ranks, rng=0),
        "nan": dataclasses.replace(train, weights=[w * np.nan for w in train.weights]),
    }[fault]


def steep(n, ranks, spread, rng):
    return ttcore.random_train(n, ranks, spread=spread, rng=rng)


def negated(tensor, rng):
    train = ttcore.decompose_symmetric(tensor, rng=rng).train
    return dataclasses.replace(train, weights=(-train.weights[0], train.weights[1]))
"""

PAIR = {"n": 4, "ranks": [3, 2]}
RING = {"links": "0-1,1-2,2-0", "n": 4, "ranks": [2, 2, 2]}
CARRIAGE = {"shape": [4, 5, 6], "ranks": [2]}


@pytest.fixture(scope="module", autouse=True)
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planting")
    (folder / "planter.py").write_text(MINE)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        yield folder
    forget_sources()


def experiment(grid, problem="symmetric", defined=None, **keys):
    entry = {"problem": problem, "grid": grid, **keys}
    return load_config({"methods": defined or {}, "experiments": {"e": entry}}).experiments["e"]


@pytest.mark.parametrize(
    ("problem", "sizes"), [("symmetric", PAIR), ("network", RING), ("odeco", CARRIAGE)]
)
def test_the_spread_changes_only_the_weights_of_shared_factors(problem, sizes):
    cells = experiment(sizes | {"spread": [1, 100]}, problem, same_factors="spread").cells
    even, spread = (draw(cell, 3) for cell in cells)
    assert set(even["weights0"]) == {1}
    assert spread["weights0"][0] / spread["weights0"][-1] == pytest.approx(100)
    vectors = [name for name in even if not name.startswith("weights")]
    assert vectors and all(np.array_equal(even[name], spread[name]) for name in vectors)
    assert not np.array_equal(even[vectors[0]], draw(cells[0], 4)[vectors[0]])


@pytest.mark.parametrize(("problem", "sizes"), [("symmetric", PAIR), ("network", RING)])
def test_the_coherence_is_the_inner_product_of_a_carriages_vectors(problem, sizes):
    (cell,) = experiment(sizes | {"orthogonal": False, "coherence": 0.9}, problem).cells
    x = draw(cell, 0)["vectors1"]
    assert x.T @ x == pytest.approx(np.array([[1, 0.9], [0.9, 1]]))


def test_factors_are_shared_along_the_named_parameters_alone():
    grid = PAIR | {"sigma": [1e-3, 1e-2], "noise_model": ["white", "relative"]}
    plain, shared = experiment(grid), experiment(grid, same_factors=["sigma"])
    assert len({draw(cell, 0)["vectors0"].tobytes() for cell in plain.cells}) == 4
    assert len({draw(cell, 0)["vectors0"].tobytes() for cell in shared.cells}) == 2
    assert not {cell.key for cell in plain.cells} & {cell.key for cell in shared.cells}
    cell = shared.cells[3]
    again = rebuild({"cell": cell.to_json(), "trial": 2}).factors
    assert np.array_equal(again["vectors0"], draw(cell, 2)["vectors0"])


def test_a_drawn_train_keeps_the_noise_the_scores_and_the_baselines():
    grid = PAIR | {"draw": "planter.py:gapped", "gap": [0.5, 2], "sigma": 1e-4}
    drawn = experiment(grid, methods=["robust", "tt_svd"])
    assert drawn.parameter_names == ["n", "ranks", "orthogonal", "draw", "sigma", "gap"]
    *_, robust, baseline = drawn.series()
    assert list(rebuild({"cell": robust.cell.to_json(), "trial": 0}).factors["weights0"]) == [
        1,
        3,
        5,
    ]
    row = run_trial(robust, 0).row
    assert row["ranks_right"] and row["weight_error"] < 1e-2
    assert row["error_clean"] < 2 * row["limit"] < 1e-4
    assert run_trial(baseline, 0).row["at_floor"]


@pytest.mark.parametrize(("problem", "sizes"), [("network", RING), ("odeco", CARRIAGE)])
def test_a_network_and_an_odeco_train_can_be_drawn_too(problem, sizes):
    name = "ring" if problem == "network" else "odeco"
    (series,) = experiment(sizes | {"draw": f"planter.py:{name}"}, problem).series()
    assert run_trial(series, 0).row["error_clean"] < 1e-10
    first, again, other = (list(draw(series.cell, trial).values())[1] for trial in (0, 0, 1))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_a_cell_without_the_function_keeps_its_seed_and_lacks_its_parameters():
    mixed = experiment(PAIR | {"draw": [None, "planter.py:gapped"], "gap": [1, 2]})
    assert [cell.parameters.get("gap") for cell in mixed.cells] == [None, 1, 2]
    assert mixed.cells[0].key == experiment(PAIR).cells[0].key


def test_an_edit_to_the_function_changes_its_trials_code(folder):
    def codes():
        forget_sources()
        drawn = experiment(PAIR | {"draw": [None, "planter.py:gapped"], "gap": 1})
        return [fingerprint(series).code for series in drawn.series()]

    before = codes()
    (folder / "planter.py").write_text(MINE.replace("top=1.0", "top=1"))
    assert [old == new for old, new in zip(before, codes(), strict=True)] == [True, False]


def test_a_sign_error_in_the_weights_shows_in_their_score():
    defined = {"negated": {"call": "planter.py:negated"}}
    (series,) = experiment(PAIR, defined=defined, methods=["negated"]).series()
    row = run_trial(series, 0).row
    assert row["vector_error"] < 1e-10 and row["weight_error"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("dense", "returned ndarray, not ttcore.SymmetricTrain"),
        ("ranks", "ranks = (1, 1), but the cell needs [3, 2]"),
        ("size", "shape = (5, 5, 5, 5)"),
        ("nan", "zero or not finite"),
    ],
)
def test_a_train_that_is_not_the_cells_is_an_error_of_the_trial(fault, cause):
    (series,) = experiment(PAIR | {"draw": "planter.py:wrong", "fault": fault}).series()
    row = run_trial(series, 0).row
    assert row["status"] == "error" and cause in row["message"]


@pytest.mark.parametrize(
    ("grid", "keys", "cause"),
    [
        ({"spread": 0.5}, {}, "minimum of 1"),
        ({"coherence": 0.5}, {}, "set orthogonal to false"),
        ({"coherence": 1, "orthogonal": False}, {}, "maximum of 1"),
        ({"gap": 1}, {}, "unknown parameter 'gap'"),
        ({"draw": "planter.py:gapped"}, {}, "gap is missing"),
        ({"draw": "planter.py:gapped", "gaps": 1}, {}, "did you mean 'gap'"),
        ({"draw": "planter.py:gapped", "gap": 1, "spread": 2}, {}, "spread has no effect"),
        ({"draw": "planter.py:steep"}, {}, "spread is missing"),
        ({"draw": "planter.py:absent"}, {}, "has no function 'absent'"),
        ({"draw": "gapped"}, {}, "does not name a function"),
        ({"draw": "planter.py:odeco", "limit": 1}, {}, "rename the parameter limit"),
        ({}, {"same_factors": "sigm"}, "did you mean 'sigma'"),
        ({}, {"same_factors": "n"}, "sets the size of the planted factors"),
    ],
)
def test_a_mistake_is_named_before_any_trial(grid, keys, cause):
    with pytest.raises(ConfigError, match=cause):
        experiment(PAIR | grid, **keys)
