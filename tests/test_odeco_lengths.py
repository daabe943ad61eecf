"""Odeco trains of one carriage, and of three or more, against planted factors."""

import json
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import polar
from truth import (
    assert_orthonormal,
    distance,
    general_cp,
    general_train,
    match,
    noisy,
    odeco_cores,
    plant_odeco_train,
    tensor_of,
)

import ttcore
from ttcore._cli import main
from ttcore._tt import right_orthogonalise
from ttcore.experiments.problem import get_problem
from ttcore.robust.noise.layout import Layout
from ttcore.robust.noise.spectra import Spectra
from ttcore.robust.starts.odeco import odeco_start

CASES = [
    ((4, 5, 6), (3,)),
    ((5, 5, 5), (5,)),
    ((40, 4, 5), (4,)),
    ((4, 5, 4, 5, 4), (3, 3, 3)),
    ((4, 5, 6, 5, 4), (3, 4, 3)),
    ((3, 3, 4, 4, 3, 3), (2, 3, 3, 2)),
    ((3,) * 7, (2, 2, 2, 2, 2)),
]


def planted(rng, shape, ranks, bonds=None):
    """The tensor, and the planted matrix on each of its modes."""
    weights, carriages = plant_odeco_train(rng, shape, ranks, bonds)
    factors = [carriages[0][0], *(own[1] for own in carriages), carriages[-1][2]]
    return tensor_of(odeco_cores(weights, carriages)), factors


def assert_vectors(train, factors, tolerance):
    assert max(match(x, y)[2] for x, y in zip(factors, train.factors, strict=True)) < tolerance


@pytest.mark.parametrize(("shape", "ranks"), CASES)
@pytest.mark.parametrize("sigma", [0, 1e-5, 1e-2])
def test_the_ranks_bonds_and_vectors_are_found(rng, shape, ranks, sigma):
    clean, factors = planted(rng, shape, ranks)
    fit = ttcore.decompose_odeco(noisy(rng, clean, sigma), rng=0)
    assert fit.success and fit.train.ranks == ranks
    assert fit.train.bonds == tuple(map(max, pairwise(ranks)))
    assert distance(fit.train.to_tensor(), clean) < 1e-13 + 0.6 * sigma
    assert_vectors(fit.train, factors, 1e-10 + 10 * sigma)
    assert_orthonormal(*fit.train.left, *fit.train.right, *sum(fit.train.inner, ()))


@given(st.integers(0, 10**6), st.lists(st.integers(2, 3), min_size=3, max_size=4), st.booleans())
def test_the_returned_carriages_multiply_out_to_an_exact_input(seed, ranks, is_wide):
    bonds = [max(pair) + is_wide for pair in pairwise(ranks)]
    clean, _ = planted(np.random.default_rng(seed), (3,) * (len(ranks) + 2), ranks, bonds)
    fit = ttcore.decompose_odeco(clean, rng=0)
    (a, b, c), (d, e, f) = fit.train.left, fit.train.right
    carriages = [(a, b, c), *((u, x, v) for x, u, v in fit.train.inner), (f, d, e)]
    assert fit.success and fit.train.ranks == tuple(ranks)
    assert distance(tensor_of(odeco_cores(fit.train.weights, carriages)), clean) < 1e-10


@pytest.mark.parametrize("ranks", [(3, 4, 3), (4, 6, 4), (2, 3, 3), (3, 2, 3)])
def test_the_start_alone_finds_the_vectors_of_an_exact_train(rng, ranks):
    weights, carriages = plant_odeco_train(rng, (6,) * 5, ranks)
    first, inner, last = odeco_cores(weights, carriages)[1:-1]
    sites = [first.reshape(1, 36, -1), inner, last.reshape(-1, 36, 1)]
    layout = Layout.of((6,) * 5, (2, 1, 2), symmetric=False)
    chain = odeco_start(Spectra.of(layout, right_orthogonalise(sites)), ranks, rng)
    assert match(carriages[1][1], chain[1].on_legs[0])[2] < 1e-9


def test_one_carriage_gives_back_its_weights_even_if_they_are_equal(rng):
    for weights in (np.array([7.0, 3, 3, 0.01]), np.ones(4)):
        _, carriages = plant_odeco_train(rng, (4, 4, 4), (4,))
        tensor = tensor_of(odeco_cores([weights], carriages))
        fit = ttcore.decompose_odeco(noisy(rng, tensor, 1e-6), rng=0)
        assert fit.success and np.abs(fit.train.weights[0] - weights).max() < 1e-4


def test_one_carriage_may_have_any_order(rng):
    factors = [np.linalg.qr(rng.normal(size=(n, 3)))[0] for n in (3, 4, 5, 3, 4)]
    fit = ttcore.decompose_odeco(np.einsum("i,ai,bi,ci,di,ei", [3, 2, 1], *factors), legs=5, rng=0)
    assert fit.success and fit.train.ranks == (3,) and fit.train.bonds == ()
    assert_vectors(fit.train, factors, 1e-12)


def test_the_mixed_part_of_the_tail_confirms_the_noise_of_one_carriage(rng):
    _, carriages = plant_odeco_train(rng, (8, 8, 8), (8,))
    weights = [np.arange(8) < 3], [np.ones(8)]  # equal weights at full rank leave no tail
    low, full = (noisy(rng, tensor_of(odeco_cores(w, carriages)), 1e-3) for w in weights)
    assert ttcore.decompose_odeco(low, rng=0).caveats == ()
    assert ttcore.decompose_odeco(full, rng=0).caveats == ("noise_unconfirmed",)


def test_each_bond_is_as_small_as_fits_or_as_given(rng):
    clean, _ = planted(rng, (5,) * 5, (5, 5, 5), (5, 6))
    tensor = noisy(rng, clean, 1e-4)
    assert ttcore.decompose_odeco(tensor, rng=0).train.bonds == (5, 6)
    wide = ttcore.decompose_odeco(tensor, bond=(7, 9), rng=0)
    assert wide.success and wide.train.bonds == (7, 9) and "undetermined" in wide.caveats
    narrow = ttcore.decompose_odeco(tensor, bond=5, rng=0)
    assert not narrow.success and "a larger bond fits" in narrow.message


def test_a_small_mode_does_not_cap_a_bond_far_from_it(rng):
    clean, _ = planted(rng, (11, 11, 11, 2, 2, 2), (11, 11, 2, 2))
    fit = ttcore.decompose_odeco(clean, rng=0)
    assert fit.success and fit.train.ranks == (11, 11, 2, 2)


@pytest.mark.parametrize(("shape", "ranks"), [((7, 8, 9), (3,)), ((3, 4, 3, 4, 3), (2, 2, 2))])
def test_missing_entries_are_filled_in(rng, shape, ranks):
    clean, _ = planted(rng, shape, ranks)
    mask = rng.random(shape) < 0.7
    fit = ttcore.decompose_odeco(np.where(mask, clean, np.nan), mask=mask, rng=0)
    assert fit.success and fit.train.ranks == ranks
    assert distance(fit.train.to_tensor(), clean) < 1e-9


@pytest.mark.parametrize("sigma", [0, 1e-5])
def test_a_long_train_is_fitted_from_its_cores(rng, sigma):
    weights, carriages = plant_odeco_train(rng, (4,) * 42, (3,) * 40)
    cores = [noisy(rng, core, sigma) for core in odeco_cores(weights, carriages)]
    fit = ttcore.decompose_odeco(cores, rng=0)
    assert fit.success and fit.train.ranks == (3,) * 40
    gaps = [match(own[1], x)[2] for own, x in zip(carriages, fit.train.factors[1:], strict=False)]
    assert max(gaps) < 1e-9 + 300 * sigma


@pytest.mark.parametrize(("shape", "ranks"), [((6, 7, 8), (3,)), ((4,) * 5, (3, 3, 3))])
def test_the_standard_errors_are_those_of_repeated_fits(rng, shape, ranks):
    clean, factors = planted(rng, shape, ranks)
    actual, predicted = 0, 0
    for _ in range(20):
        fit = ttcore.decompose_odeco(noisy(rng, clean, 1e-4), rng=0)
        predicted += sum((errors**2).sum() for errors in ttcore.standard_errors(fit))
        for x, y in zip(factors, fit.train.factors, strict=True):
            order, signs, _ = match(x, y)
            actual += ((y[:, order] * signs - x) ** 2).sum()
    assert 0.6 < actual / predicted < 1.6


@pytest.mark.parametrize("draw", [general_cp, general_train])
@pytest.mark.parametrize(("shape", "rank"), [((5, 6, 7), 3), ((8, 8, 8), 8), ((3,) * 5, 2)])
def test_a_general_tensor_is_no_success(rng, draw, shape, rank):
    assert not ttcore.decompose_odeco(noisy(rng, draw(rng, shape, rank), 1e-3), rng=0).success


def test_a_small_general_tensor_is_not_one_term_and_large_noise():
    tensors = (general_cp(np.random.default_rng(seed), (4, 4, 4), 4) for seed in range(8))
    assert not any(ttcore.decompose_odeco(tensor, rng=0).success for tensor in tensors)


@pytest.mark.parametrize("shape", [(2, 2, 2), (40, 4, 5), (40, 2, 2, 2)])
def test_a_tiny_tensor_or_a_long_mode_raises_no_false_alarm(rng, shape):
    ranks = (min(shape),) * (len(shape) - 2)
    tensors = (noisy(rng, planted(rng, shape, ranks)[0], 1e-4) for _ in range(10))
    assert all(ttcore.decompose_odeco(tensor, rng=0).success for tensor in tensors)


@pytest.mark.parametrize(
    ("order", "arguments", "cause"),
    [
        (2, {}, "order 3 or more"),
        (3, {"bond": 3}, "takes no bond"),
        (3, {"method": "paper"}, "two carriages"),
        (5, {"method": "paper"}, "two carriages"),
        (3, {"legs": 4}, "order 4"),
        (5, {"ranks": (2, 2)}, "3 entries"),
        (5, {"ranks": (2, 4, 2)}, "exceeds the mode size 3"),
        (5, {"bond": (3, 3, 3)}, "one per bond"),
        (5, {"bond": (3, 2), "ranks": (2, 2, 3)}, r"below the larger of the ranks \(2, 3\)"),
    ],
)
def test_a_wrong_argument_is_named(order, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ttcore.decompose_odeco(np.ones((3,) * order), **arguments)


def test_carriages_that_do_not_match_the_weights_are_refused():
    carriage = (np.eye(2),) * 3
    with pytest.raises(ValueError, match="weights for 3"):
        ttcore.OdecoTrain((np.ones(2),) * 3, carriage, carriage)
    with pytest.raises(ValueError, match="needs its last carriage"):
        ttcore.OdecoTrain((np.ones(2),) * 2, carriage, inner=(carriage,))


@pytest.mark.parametrize(("shape", "ranks"), [CASES[0], CASES[4]])
def test_the_command_fits_and_saves_any_length(rng, tmp_path, capsys, shape, ranks):
    clean, _ = planted(rng, shape, ranks)
    np.save(tmp_path / "t.npy", clean)
    flags = ["--model", "odeco", "--json", "--standard-errors", "-o", str(tmp_path / "fit.npz")]
    assert main(["decompose", str(tmp_path / "t.npy"), *flags]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["ranks"] == list(ranks) and len(printed["standard_errors"]) == len(ranks)
    assert printed.get("bonds", []) == list(map(max, pairwise(ranks)))
    assert distance(ttcore.load(tmp_path / "fit.npz").train.to_tensor(), clean) < 1e-12


@pytest.mark.parametrize(
    ("ranks", "bond"), [([3], None), ([3, 3], 3), ([3, 3], 5), ([2, 3, 3], 3), ([3, 3, 3], 4)]
)
def test_a_sweeps_limit_counts_the_rank_of_the_jacobian(rng, ranks, bond):
    problem, shape = get_problem("odeco"), [3] * (len(ranks) + 2)
    p = problem.complete({"shape": shape, "ranks": ranks, "bond": bond})
    factors = problem.generate(p, rng)
    clean = problem.build(p | {"sigma": 0}, factors, rng)

    def nearby():
        moved = {name: x + 1e-7 * rng.normal(size=x.shape) for name, x in factors.items()}
        moved |= {name: polar(x)[0] for name, x in moved.items() if x.ndim == 2}
        return (problem.build(p | {"sigma": 0}, moved, rng) - clean).ravel()

    values = np.linalg.svd([nearby() for _ in range(80)], compute_uv=False)
    limit = problem.score(p | {"sigma": 1}, factors, clean, clean)["limit"]
    assert round(limit**2 * clean.size) == (values > 1e-5 * values[0]).sum()
