"""The paths that only large inputs take: the sketch, conjugate gradients and guided restarts."""

import logging

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag
from truth import distance, noisy, odeco_tensor, plant, plant_odeco, symmetric_tensor

import ttcore
from ttcore._benchmark import speed_map
from ttcore._inputs.arrays import read_array
from ttcore.robust.linalg.unfolding import Unfolding
from ttcore.robust.noise import entries
from ttcore.robust.noise.bonds import Bonds
from ttcore.robust.noise.layout import Layout
from ttcore.robust.noise.sketch import sketch


def stored_as(tensor, modes):
    """The same tensor, with its modes in this order in memory."""
    return tensor.transpose(modes).copy().transpose(np.argsort(modes))


def planted(rng, n, ranks, sigma, **options):
    clean = symmetric_tensor(*plant(rng, n, ranks, **options))
    return clean, noisy(rng, clean, sigma)


@pytest.fixture
def count(caplog):
    """How many of the solver's log messages so far start with some text."""
    caplog.set_level(logging.DEBUG, "ttcore")
    return lambda start: sum(message.startswith(start) for message in caplog.messages)


@given(
    st.permutations(range(5)),
    st.integers(1, 4),
    st.sampled_from([slice(None), slice(1, None), slice(None, None, -1), slice(None, None, 2)]),
    st.sampled_from(["f8", "f4", ">f8", "i2"]),
)
def test_an_unfolding_is_the_same_matrix_however_it_is_stored(order, modes, part, dtype):
    rng = np.random.default_rng(0)
    array = stored_as((9 * rng.normal(size=(3, 4, 1, 5, 2))).astype(dtype), order)[:, part, :, part]
    matrix = array.astype(float).reshape(np.prod(array.shape[:modes]), -1)
    left, right = rng.normal(size=(len(matrix), 2)), rng.normal(size=(2, matrix.shape[1]))
    unfolding = Unfolding(array, modes)
    assert distance(unfolding.times(right.T), matrix @ right.T) < 1e-13
    assert distance(unfolding.projected(left), left.T @ matrix) < 1e-13
    assert unfolding.distance(left, right) == pytest.approx(np.linalg.norm(matrix - left @ right))


@pytest.mark.parametrize("order", [(3, 2, 1, 0), (2, 3, 0, 1), (0, 2, 1, 3), (1, 3, 2, 0)])
@pytest.mark.parametrize("sigma", [0, 1e-7, 1e-2])
def test_a_fit_does_not_depend_on_the_memory_layout(rng, order, sigma):
    clean = symmetric_tensor(*plant(rng, 12, (4, 3)))
    odeco = odeco_tensor(*plant_odeco(rng, (7, 8, 9, 6), (3, 2), 3))
    for decompose, exact in ((ttcore.decompose_symmetric, clean), (ttcore.decompose_odeco, odeco)):
        tensor = exact * (1 + sigma * rng.normal(size=exact.shape))
        usual, other = decompose(tensor, rng=0), decompose(stored_as(tensor, order), rng=0)
        assert (other.success, other.train.ranks) == (True, usual.train.ranks)
        assert distance(other.train.to_tensor(), usual.train.to_tensor()) < 1e-13 + 1e-3 * sigma
        error = distance(other.train.to_tensor(), tensor)
        assert other.error == pytest.approx(error, rel=1e-4, abs=3e-15)


@pytest.mark.parametrize("sigma", [0, 1e-4])
def test_a_signal_in_a_few_rows_is_found(rng, sigma):
    """The first guess reads 32 of the 465 rows, and this signal lies in 9."""
    vectors = np.eye(30)[:, :9], plant(rng, 30, (9,))[1][0]
    clean = symmetric_tensor([np.arange(1.0, 10)] * 2, vectors)
    fit = ttcore.decompose_symmetric(noisy(rng, clean, sigma), rng=0)
    assert (fit.success, fit.train.ranks) == (True, (9, 9))
    assert distance(fit.train.to_tensor(), clean) < 1e-13 + 0.04 * sigma


@pytest.mark.parametrize("size", [1e-12, 1e-9])
def test_an_asymmetry_of_the_rows_alone_is_not_reported_as_rounding(rng, size):
    tensor = symmetric_tensor(*plant(rng, 24, (3, 3)))
    tensor /= np.linalg.norm(tensor)
    tensor[1, 2, 3, 3] += size
    tensor[2, 1, 3, 3] -= size
    assert ttcore.decompose_symmetric(tensor, rng=0).error == pytest.approx(2**0.5 * size, 1e-3)


def test_the_sketch_measures_the_noise_without_bias(rng):
    layout, ratios = Layout.of((12,) * 4, (2, 2), symmetric=True), []
    for _ in range(20):
        _, tensor = planted(rng, 12, (6, 6), 1e-3)
        level = sketch(read_array(tensor, "tensor"), layout, rng)[1]
        ratios.append(level.variance * tensor.size / 1e-6)
    assert np.mean(ratios) == pytest.approx(1, abs=0.015)


def test_quiet_noise_takes_one_step_of_the_sketch(rng, count):
    assert ttcore.decompose_symmetric(planted(rng, 20, (5, 6), 1e-3)[1], rng=0).success
    assert count("compressing") == 1


def test_loud_noise_takes_more_steps_of_the_sketch(rng, count):
    assert ttcore.decompose_symmetric(speed_map._train(30, (7, 6), 0.1), rng=0).success
    assert count("compressing") > 1


def test_a_bond_direction_under_the_noise_is_allowed_for(rng):
    _, tensor = planted(rng, 12, (3, 3), 1e-3)
    bonds = Bonds(
        read_array(tensor, "t"), Layout.of(tensor.shape, (2, 2), symmetric=True), None, rng
    )
    seen, hidden = (bonds.reference((rank, rank)) for rank in (3, 4))
    assert (hidden.cost, hidden.parameters - seen.parameters) == (seen.cost, pytest.approx(2 * 78))


def test_white_noise_in_a_large_array_is_called_even(rng):
    layout = Layout.of((24,) * 4, (2, 2), symmetric=True)
    arrays = (read_array(rng.normal(size=(24,) * 4), "tensor") for _ in range(20))
    assert all(entries.Entries(data, layout).is_even for data in arrays)


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 2, 1, 0)])
def test_one_loud_entry_is_seen_among_the_rows_that_are_inspected(rng, monkeypatch, order):
    monkeypatch.setattr(entries, "MOST_KEPT", 0)
    monkeypatch.setattr(entries, "INSPECTED", 2**14)
    _, tensor = planted(rng, 20, (2, 2), 1e-2)
    layout, verdicts = Layout.of(tensor.shape, (2, 2), symmetric=True), []
    for spike in (0, 1e-2):
        tensor[17, 5, 3, 11] += spike * np.linalg.norm(tensor)
        data = read_array(stored_as(tensor, order), "tensor")
        verdicts.append(entries.Entries(data, layout, sketch=sketch(data, layout, rng)[0]).is_even)
    assert verdicts == [True, False]


@pytest.mark.parametrize(
    ("n", "ranks", "orthogonal"),
    [(26, (26,), False), (26, (18, 18), True), (36, (34, 2), True)],
)
@pytest.mark.parametrize("sigma", [0, 1e-5])
def test_high_ranks_are_fitted_down_to_the_noise(rng, n, ranks, orthogonal, sigma):
    clean, tensor = planted(rng, n, ranks, sigma, orthogonal=orthogonal)
    fit = ttcore.decompose_symmetric(tensor, orthogonal=orthogonal, rng=0)
    assert (fit.success, fit.train.ranks) == (True, ranks)
    limit = sigma * np.sqrt(n * sum(ranks) / tensor.size)
    assert distance(fit.train.to_tensor(), clean) < 1e-12 + 1.1 * limit


def test_a_large_odeco_train_is_fitted_down_to_the_noise(rng):
    clean = odeco_tensor(*plant_odeco(rng, (20, 22, 24, 21), (12, 12), 12))
    fit = ttcore.decompose_odeco(noisy(rng, clean, 1e-4), rng=0)
    assert (fit.success, fit.train.ranks, fit.train.bond) == (True, (12, 12), 12)
    assert distance(fit.train.to_tensor(), clean) < 1e-4 * np.sqrt(1000 / clean.size)


@pytest.mark.parametrize("is_split", [False, True])
def test_large_factors_are_called_unique_only_if_they_are(rng, is_split):
    """Where the overlaps fall into two groups, each group can trade its own scale."""
    weights, vectors = plant(rng, 26, (18, 18))
    if is_split:
        vectors = [block_diag(*plant(rng, 13, (9, 9))[1]) for _ in range(2)]
    fit = ttcore.decompose_symmetric(symmetric_tensor(weights, vectors), rng=0)
    assert (fit.success, "not unique" in fit.message) == (True, is_split)


def test_a_large_oblique_carriage_gains_a_weak_component_in_few_steps(caplog, count):
    tensor = speed_map._carriage(30, "paper", 1)
    fit = ttcore.decompose_symmetric(tensor, orthogonal=False, rng=0)
    assert (fit.success, fit.train.ranks, count("search: attempt 1, at ranks (29,)")) == (
        True,
        (30,),
        1,
    )
    later = caplog.messages[caplog.messages.index("search: attempt 2, at ranks (30,)") :]
    assert len(later) < 40


@pytest.mark.parametrize("weak", [1, 1e-2])
def test_plenty_of_observed_entries_guide_the_search(rng, count, weak):
    weights, vectors = plant(rng, 20, (5, 3))
    weights[0][-1] *= weak
    clean = symmetric_tensor(weights, vectors)
    mask = rng.random(clean.shape) < 0.8
    fit = ttcore.decompose_symmetric(noisy(rng, clean, 1e-4), mask=mask, rng=0)
    assert (fit.success, fit.train.ranks) == (True, (5, 3))
    assert distance(fit.train.to_tensor(), clean) < 1.3e-4 * np.sqrt(146 / mask.sum())
    assert count("search") <= 2


def test_printed_digits_cost_few_steps_and_passes(rng, count, monkeypatch):
    passes, measure = [], entries.Entries.concentration
    monkeypatch.setattr(
        entries.Entries, "concentration", lambda *a: passes.append(1) or measure(*a)
    )
    tensor = speed_map._printed(symmetric_tensor(*plant(rng, 20, (5, 3))))
    fit = ttcore.decompose_symmetric(tensor, rng=0)
    assert (fit.success, fit.train.ranks) == (True, (5, 3))
    assert count("refining") < 20
    assert len(passes) < 25
