"""The robust solver for odeco trains."""

import itertools

import numpy as np
import pytest
from tensorly import tt_to_tensor
from tensorly.decomposition import tensor_train
from truth import assert_orthonormal, distance, match, noisy, odeco_tensor, plant_odeco

from ttcore import OdecoTrain, decompose_odeco

CASES = [
    ((4, 5, 6, 7), (4, 4), 4, (2, 2)),
    ((3, 3, 3, 3), (3, 3), 3, (2, 2)),
    ((6, 7, 8, 9), (6, 5), 7, (2, 2)),
    ((9, 10, 8, 7), (4, 3), 12, (2, 2)),
    ((4, 3, 5, 5), (1, 4), 4, (2, 2)),
    ((3, 4, 5, 4, 3), (3, 2), 3, (3, 2)),
    ((3, 4, 3, 4, 3, 4), (2, 3), 5, (2, 4)),
]


def rebuilt(fit):
    return odeco_tensor(fit.train.weights, fit.train.left, fit.train.right)


@pytest.mark.parametrize("sigma", [0, 1e-6, 1e-2])
@pytest.mark.parametrize(("shape", "ranks", "bond", "legs"), CASES)
def test_the_free_factors_are_recovered(rng, shape, ranks, bond, legs, sigma):
    weights, left, right = plant_odeco(rng, shape, ranks, bond, legs)
    tensor = noisy(rng, odeco_tensor(weights, left, right), sigma)
    fit = decompose_odeco(tensor, legs=legs, rng=0)
    train = fit.train
    assert (fit.success, train.ranks) == (True, ranks)
    assert train.bond <= bond
    assert distance(rebuilt(fit), tensor) <= max(1e-13, 1.05 * sigma)
    assert_orthonormal(*train.left, *train.right)
    pairs = zip(left[:-1] + right[:-1], train.left[:-1] + train.right[:-1], strict=True)
    assert max(match(planted, found)[2] for planted, found in pairs) < max(1e-12, 10 * sigma)


def test_a_small_bond_identifies_the_weights_and_lowers_the_error(rng):
    weights, left, right = plant_odeco(rng, (5, 5, 5, 5), (5, 5), 5)
    clean = odeco_tensor(weights, left, right)
    tensor = noisy(rng, clean, 1e-4)
    tight, loose = (decompose_odeco(tensor, bond=bond, rng=0) for bond in (5, 9))
    assert distance(rebuilt(tight), clean) < distance(rebuilt(loose), clean)
    for planted, found in zip(weights, tight.train.weights, strict=True):
        assert distance(found / found[0], np.sort(planted)[::-1] / planted.max()) < 1e-3
    assert "not unique" in loose.message
    assert "not unique" not in tight.message


def test_tt_input(rng):
    factors = plant_odeco(rng, (4, 5, 6, 7), (3, 3), 3)
    clean = odeco_tensor(*factors)
    assert distance(rebuilt(decompose_odeco(OdecoTrain(*factors).to_tt(), rng=0)), clean) < 1e-13
    for rank in ([1, 3, 3, 3, 1], 100):
        fit = decompose_odeco(tensor_train(noisy(rng, clean, 1e-3), rank), rng=0)
        assert (fit.success, fit.train.ranks, fit.train.bond) == (True, (3, 3), 3)


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_tied_singular_values_give_an_honest_answer(order):
    tensor = np.eye(3)[list(order)].reshape(3, 1, 1, 3)
    fit = decompose_odeco(tensor, rng=0)
    assert not fit.success
    assert fit.error == pytest.approx(distance(rebuilt(fit), tensor))


def test_misfits_are_no_success(rng):
    general = [rng.standard_normal(s) for s in [(1, 4, 3), (3, 5, 3), (3, 4, 3), (3, 3, 1)]]
    wide = odeco_tensor(*plant_odeco(rng, (4, 4, 4, 4), (3, 3), 6))
    for tensor, bond, reason in [
        (rng.standard_normal((4, 5, 6, 7)), None, "pure noise"),
        (tt_to_tensor(general), None, "general tensor train"),
        (general, None, "general tensor train"),
        (wide, 3, "a larger bond fits"),
        (wide, 2, "above the given bond"),
    ]:
        fit = decompose_odeco(tensor, bond=bond, rng=0)
        assert not fit.success
        assert reason in fit.message


def test_a_bond_direction_just_above_the_noise_is_no_failure(rng):
    """The general train may shed it as noise, and the fit is then the better of the two."""
    for _ in range(40):
        _, left, right = plant_odeco(rng, (6, 7, 8, 9), (6, 5), 7)
        clean = odeco_tensor([np.full(6, 10.0), np.array([10, 10, 10, 10, 0.3])], left, right)
        fit = decompose_odeco(noisy(rng, clean, 1e-2), ranks=(6, 5), bond=7, rng=0)
        assert fit.success, fit.message
