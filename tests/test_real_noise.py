"""Ranks and verdicts on data as people have it: printed, counted, heavy-tailed or with gaps."""

import json

import numpy as np
import pytest
from tensorly import tt_to_tensor
from truth import distance, noisy, odeco_tensor, plant, plant_odeco, symmetric_tensor

from ttcore import decompose_odeco, decompose_symmetric
from ttcore._inputs.arrays import read_array
from ttcore.experiments import rebuild
from ttcore.robust.noise.entries import Entries
from ttcore.robust.noise.layout import Layout

NOISES = {
    "3 digits": lambda rng, t: np.char.mod("%.3g", t).astype(float),
    "6 digits": lambda rng, t: np.char.mod("%.6g", t).astype(float),
    "2 decimals": lambda rng, t: t.round(2),
    "relative": lambda rng, t: t * (1 + 0.01 * rng.standard_normal(t.shape)),
    "student": lambda rng, t: noisy(rng, t, 1e-3, rng.standard_t(3, t.shape)),
}
TRAINS = [(3,), (3, 4), (3, 2, 3), "odeco"]


def planted(rng, train):
    """The clean tensor, its ranks and its solver."""
    if train == "odeco":
        return odeco_tensor(*plant_odeco(rng, (4, 5, 6, 7), (3, 4), 4)), (3, 4), decompose_odeco
    return symmetric_tensor(*plant(rng, 6, train)), train, decompose_symmetric


@pytest.mark.parametrize("train", TRAINS)
@pytest.mark.parametrize("noise", NOISES)
def test_the_ranks_the_verdict_and_the_noise_are_right(rng, train, noise):
    clean, ranks, decompose = planted(rng, train)
    fit = decompose(tensor := NOISES[noise](rng, clean), rng=0)
    assert (fit.success, fit.train.ranks) == (True, ranks)
    assert 0.5 < fit.noise / distance(tensor, clean) < 2


@pytest.mark.parametrize("noise", ["3 digits", "relative", "student"])
def test_a_wrong_model_is_no_success_and_is_named(rng, noise):
    slanted = NOISES[noise](rng, symmetric_tensor(*plant(rng, 5, (3, 3), orthogonal=False)))
    fit = decompose_symmetric(slanted, rng=0)
    assert (fit.success, "pass orthogonal=False" in fit.message) == (False, True)
    cores = [rng.standard_normal(s) for s in [(1, 5, 3), (3, 5, 3), (3, 5, 3), (3, 5, 1)]]
    fit = decompose_symmetric(NOISES[noise](rng, tt_to_tensor(cores)), rng=0)
    assert (fit.success, "general tensor" in fit.message) == (False, True)


def test_a_topic_models_counts(rng):
    topics = rng.dirichlet([0.3] * 30, 4).T
    law = np.einsum("ar,br,cr->abc", topics, topics, topics) / 4
    fit = decompose_symmetric(
        rng.multinomial(200_000, law.ravel()).reshape(law.shape), orthogonal=False, rng=0
    )
    assert (fit.success, fit.train.ranks) == (True, (4,))
    found = fit.train.vectors[0] / fit.train.vectors[0].sum(axis=0)
    assert np.abs(found[:, :, None] - topics[:, None]).sum(axis=0).min(axis=0).max() < 0.05


@pytest.mark.parametrize("sigma", [1e-3, 3e-2])
def test_a_sparse_train_is_not_taken_for_outliers(rng, sigma):
    clean = symmetric_tensor([[3, 2, 1]], [np.eye(6)[:, :3]])
    fit = decompose_symmetric(noisy(rng, clean, sigma), rng=0)
    assert (fit.success, fit.train.ranks, "outlier" in fit.message) == (True, (3,), False)


@pytest.mark.parametrize("train", TRAINS)
@pytest.mark.parametrize("sigma", [0, 1e-3])
def test_missing_entries(rng, train, sigma):
    clean, ranks, decompose = planted(rng, train)
    mask = rng.random(clean.shape) > 0.2
    tensor = np.where(mask, noisy(rng, clean, sigma), np.nan)
    fit = decompose(tensor, mask=mask, rng=0)
    assert (fit.success, fit.train.ranks) == (True, ranks)
    assert fit.error == pytest.approx(
        distance(fit.train.to_tensor()[mask], tensor[mask]), abs=1e-14
    )
    assert distance(fit.train.to_tensor(), clean) < 0.5 * sigma + 1e-9
    assert decompose(np.ma.masked_invalid(tensor), rng=0).error == fit.error


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t, m: {"tensor": t}, "NaN.*mask="),
        (lambda t, m: {"tensor": t, "mask": ~m}, "mask= is true where|where mask= says"),
        (lambda t, m: {"tensor": t, "mask": m[0]}, "the tensor's shape"),
        (lambda t, m: {"tensor": t, "mask": m * 0.5}, "only true and false"),
        (lambda t, m: {"tensor": t, "mask": m, "method": "paper"}, "method='robust'"),
    ],
)
def test_a_bad_mask_is_refused(rng, change, cause):
    mask = rng.random((4,) * 4) > 0.2
    with pytest.raises(ValueError, match=cause):
        decompose_symmetric(**change(np.where(mask, 1.0, np.nan), mask))


@pytest.mark.parametrize("train", TRAINS)
def test_gross_outliers_are_located(rng, train):
    clean, ranks, decompose = planted(rng, train)
    tensor, mask = noisy(rng, clean, 1e-4), np.ones(clean.shape, bool)
    mask.flat[rng.choice(mask.size, 3, replace=False)] = False
    tensor[~mask] += 0.3 * np.abs(clean).max()
    fit = decompose(tensor, rng=0)
    assert not fit.success
    assert "outliers" in fit.message
    assert all(str(tuple(place)) in fit.message for place in np.argwhere(~mask).tolist())
    assert decompose(tensor, mask=mask, rng=0).train.ranks == ranks


def test_the_concentration_counts_each_orbit_once(rng):
    tensor, model, other = (rng.standard_normal((3, 3, 4, 4)) for _ in range(3))
    tensor /= np.linalg.norm(tensor)

    def folded(t):
        (a, b), (c, d) = np.triu_indices(3), np.triu_indices(4)
        t = t + t.swapaxes(0, 1)
        t = (t + t.swapaxes(2, 3))[a, b][:, c, d] / 4
        return t * np.sqrt(np.outer(2 - (a == b), 2 - (c == d)))

    weights, squares = folded(model - other) ** 2, folded(tensor - model) ** 2
    entries = Entries(read_array(tensor, "t"), Layout.of(tensor.shape, (2, 2), symmetric=True))
    expected = np.average(squares, weights=weights) / squares.mean()
    assert entries.concentration(model, other) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("problem", "parameters", "trial"),
    [
        ("symmetric", {"n": 4, "orthogonal": True, "ranks": [2] * 6, "sigma": 0.01}, 7),
        ("odeco", {"bond": 7, "ranks": [6, 5], "shape": [6, 7, 8, 9], "sigma": 0.01}, 66),
    ],
)
def test_a_bond_direction_under_the_noise_fails_no_fit(problem, parameters, trial):
    tensor = rebuild({"cell": json.dumps([problem, parameters, 2020]), "trial": trial}).data
    fit = (decompose_odeco if problem == "odeco" else decompose_symmetric)(tensor, rng=0)
    assert (fit.success, list(fit.train.ranks)) == (True, parameters["ranks"])


@pytest.mark.parametrize("seed", range(4))
def test_one_outlier_larger_than_the_whole_signal_is_named(seed):
    rng = np.random.default_rng(seed)
    tensor = noisy(rng, symmetric_tensor(*plant(rng, 8, (3, 4))), 1e-2)
    tensor[6, 0, 1, 5] += 50 * np.abs(tensor).max()
    fit = decompose_symmetric(tensor, rng=0)
    assert not fit.success
    assert fit.message.startswith("gross outliers at (6, 0, 1, 5) ")
