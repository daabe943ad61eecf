"""A single symmetric carriage of any order."""

import json

import numpy as np
import pytest
from truth import carriage_tensor, distance, match, noisy, plant

import ttcore
from ttcore._cli import main
from ttcore.experiments.cells import Cell, Method, Series
from ttcore.experiments.running.trials import run_trial


@pytest.mark.parametrize("sigma", [0, 1e-4])
@pytest.mark.parametrize("orthogonal", [True, False])
@pytest.mark.parametrize(
    ("order", "n", "rank"), [(3, 5, 3), (4, 6, 3), (4, 4, 4), (5, 5, 2), (6, 4, 3)]
)
def test_the_planted_carriage_is_recovered(rng, order, n, rank, orthogonal, sigma):
    (weights,), (vectors,) = plant(rng, n, (rank,), orthogonal=orthogonal)
    tensor = noisy(rng, carriage_tensor(weights, vectors, order), sigma)
    fit = ttcore.decompose_symmetric(tensor, legs=(order,), orthogonal=orthogonal, rng=0)
    assert (fit.success, fit.train.ranks, fit.train.legs) == (True, (rank,), (order,))
    places, signs, gap = match(vectors, fit.train.vectors[0])
    assert gap < 1e-9 + 100 * sigma
    assert fit.train.weights[0][places] * signs**order == pytest.approx(
        weights, rel=1e-8 + 300 * sigma
    )


def test_a_train_of_two_carriages_is_not_one(rng):
    pair = ttcore.SymmetricTrain(*map(tuple, plant(rng, 5, (2, 2)))).to_tensor()
    fit = ttcore.decompose_symmetric(pair, legs=(4,), rng=0)
    assert (fit.success, "not symmetric" in fit.message) == (False, True)


def test_it_takes_a_mask_or_cores_and_is_saved(rng, tmp_path):
    (weights,), (vectors,) = plant(rng, 6, (3,))
    tensor = carriage_tensor(weights, vectors, 4)
    fit = ttcore.decompose_symmetric(tensor, legs=(4,), mask=rng.random(tensor.shape) < 0.3, rng=0)
    ttcore.save(tmp_path / "fit.npz", fit)
    cores = ttcore.load(tmp_path / "fit.npz").train.to_tt()
    again = ttcore.decompose_symmetric(cores, legs=(4,), rng=0)
    assert distance(again.train.to_tensor(), tensor) < 1e-10


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"legs": (3,)}, "order 3, but the input has shape"),
        ({"legs": (2,)}, "at least 3"),
        ({"legs": (4,), "edges": 2}, "takes no edges"),
        ({"legs": (4,), "ranks": (2, 2)}, "1 entries"),
        ({"legs": (4,), "method": "paper"}, "no algorithm"),
    ],
)
def test_wrong_legs_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ttcore.decompose_symmetric(np.ones((3,) * 4), **arguments)


def test_the_command_and_the_problem_take_one_number_of_legs(rng, tmp_path, capsys):
    (weights,), (vectors,) = plant(rng, 4, (3,))
    np.save(tmp_path / "t.npy", carriage_tensor(weights, vectors, 4))
    flags = ["--model", "symmetric", "--legs", "4", "--json"]
    assert main(["decompose", str(tmp_path / "t.npy"), *flags]) == 0
    assert json.loads(capsys.readouterr().out)["ranks"] == [3]
    cell = Cell("symmetric", {"n": 4, "ranks": [3], "legs": [4], "sigma": 1e-3}, 0)
    row = run_trial(Series(cell, Method("robust", "robust")), 0).row
    assert row["ranks_right"] and row["error_clean"] < 2 * row["limit"]
