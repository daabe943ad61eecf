"""A fit says when its factors or its noise level cannot be trusted, and only then."""

import itertools
import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.linalg import norm
from truth import (
    carriage_tensor,
    distance,
    dodd_matrix,
    frame,
    noisy,
    odeco_tensor,
    plant,
    plant_odeco,
    symmetric_cores,
    symmetric_tensor,
)

import ttcore
from ttcore._cli import main
from ttcore.experiments.problems._answers import caveat_scores
from ttcore.robust.geometry import chain_points, explicit

DATA = Path(__file__).parent / "data"


def distinct_indices(n):
    i, j, k = np.indices((n, n, n))
    return (i != j) & (j != k) & (i != k)


def topic_law(rng, n, topics):
    words = rng.dirichlet(np.full(n, 0.3), topics).T
    return carriage_tensor(rng.dirichlet(np.full(topics, 5)), words, 3)


def errors_by_differences(train, mask, variance):
    """Each vector's standard error in an oblique train, from a Jacobian by finite differences."""
    parts = [*train.weights, *train.vectors]
    cuts, count = np.cumsum([part.size for part in parts]), len(train.weights)

    def entries(values):
        split = [x.reshape(p.shape) for x, p in zip(np.split(values, cuts), parts, strict=False)]
        return symmetric_tensor(split[:count], split[count:])[mask]

    values = np.concatenate(parts, axis=None)
    steps = 1e-6 * np.eye(len(values))
    jacobian = np.array([entries(values + h) - entries(values - h) for h in steps]).T / 2e-6
    rows = np.split(np.linalg.pinv(jacobian, 1e-8), cuts)[count:]
    errors = []
    for x, own in zip(train.vectors, rows, strict=False):
        moves = own.reshape(*x.shape, -1)
        across = moves - np.einsum("ai,bi,bie->aie", x, x, moves)
        errors.append(np.sqrt(variance * (across**2).sum(axis=(0, 2))))
    return np.concatenate(errors)


@pytest.mark.parametrize(
    ("ranks", "share"), [((3,), 1), ((3,), 0.6), ((2, 3), 0.5), ((2, 2, 2), 1)]
)
@pytest.mark.parametrize("in_blocks", [False, True])
def test_standard_errors_follow_the_observed_jacobian(rng, monkeypatch, ranks, share, in_blocks):
    if in_blocks:
        monkeypatch.setattr(explicit, "MOST_COLUMNS", 0)
    tensor = noisy(rng, symmetric_tensor(*plant(rng, 6, ranks, orthogonal=False)), 1e-5)
    mask = rng.random(tensor.shape) < share
    fit = ttcore.decompose_symmetric(tensor, mask=mask, orthogonal=False, rng=0)
    variance = (fit.noise * norm(tensor[mask])) ** 2 / mask.sum()
    expected = errors_by_differences(fit.train, mask, variance)
    assert np.concatenate(ttcore.standard_errors(fit)) == pytest.approx(expected, rel=0.02)
    assert fit.caveats == ()


@pytest.mark.parametrize("sigma", [0, 1e-6])
def test_an_index_that_is_hardly_observed_leaves_the_vectors_undetermined(rng, tmp_path, sigma):
    clean = symmetric_tensor(*plant(rng, 8, (4,), orthogonal=False))
    mask = np.all(np.indices(clean.shape) != 0, axis=0)
    mask[0, 1, 2] = mask[1, 0, 2] = True
    fit = ttcore.decompose_symmetric(noisy(rng, clean, sigma), mask=mask, orthogonal=False, rng=0)
    ttcore.save(tmp_path / "fit.npz", fit)
    for kept in (fit, ttcore.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit))):
        assert (kept.success, kept.caveats) == (True, ("undetermined",))
        assert np.isinf(ttcore.standard_errors(kept)[0]).all()
    assert "entries that the mask hides" in fit.message


def test_an_exact_fit_to_fewer_entries_than_parameters_is_undetermined(rng):
    clean = symmetric_tensor(*plant(rng, 5, (3,), orthogonal=False))
    mask = np.zeros(clean.shape, bool)
    for i in range(5):
        mask[i, (i + 1) % 5, (i + 2) % 5] = mask[i, i, (i + 1) % 5] = True
    fits = [
        ttcore.decompose_symmetric(clean, mask=mask, ranks=3, orthogonal=False, rng=s)
        for s in range(5)
    ]
    assert {fit.caveats for fit in fits if fit.success} == {("undetermined",)}


@pytest.mark.parametrize("is_even", [True, False])
def test_plenty_of_entries_do_not_hide_an_uneven_mask(rng, monkeypatch, is_even):
    """JᵀJ is then estimated from all the entries, which only an even mask allows."""
    monkeypatch.setattr(chain_points, "QUICK_PRODUCT", 0)
    clean = symmetric_tensor(*plant(rng, 12, (2, 2)))
    mask = rng.random(clean.shape) < 0.9
    if not is_even:
        mask[0], mask[:, 0] = False, False
        mask[0, 1, 2, 3] = True
    fit = ttcore.decompose_symmetric(noisy(rng, clean, 1e-4), mask=mask, ranks=2, rng=0)
    largest = ttcore.standard_errors(fit)[0].max()
    assert largest < 1e-4 if is_even else largest > 1e-4


def test_a_slice_is_refused_only_if_no_symmetry_determines_it(rng):
    clean = symmetric_tensor(*plant(rng, 6, (3, 2)))
    index = np.indices(clean.shape)
    fit = ttcore.decompose_symmetric(clean, mask=index[0] != 4, rng=0)
    assert (distance(fit.train.to_tensor(), clean) < 1e-12, fit.caveats) == (True, ())
    with pytest.raises(ValueError, match="index 4 of mode 0 and mode 1 is masked"):
        ttcore.decompose_symmetric(clean, mask=(index[0] != 4) & (index[1] != 4))
    with pytest.raises(ValueError, match="index 4 of mode 0 is masked"):
        ttcore.decompose_odeco(clean, mask=index[0] != 4)


@pytest.mark.parametrize(("n", "topics"), [(12, 3), (10, 4)])
def test_moments_without_their_repeated_indices_are_completed(rng, n, topics):
    for _ in range(8):
        law = topic_law(rng, n, topics)
        fit = ttcore.decompose_symmetric(law, mask=distinct_indices(n), orthogonal=False, rng=rng)
        assert (fit.train.ranks, fit.caveats) == ((topics,), ())
        assert distance(fit.train.to_tensor(), law) < 1e-8


@pytest.mark.parametrize("sigma", [0, 1e-4])
def test_a_neighbour_of_rank_one_can_hide_components(rng, sigma):
    ring = ((0, 1), (1, 2), (2, 3), (3, 0))
    weights, vectors = map(tuple, plant(rng, 5, (3, 1, 2, 2)))
    tensor = noisy(
        rng, ttcore.SymmetricNetwork(weights, vectors, ring, (1,) * 4).to_tensor(), sigma
    )
    fit = ttcore.decompose_network(tensor, ring, rng=0)
    assert (fit.success, fit.train.ranks[0], "undetermined" in fit.caveats) == (True, 2, True)
    train = symmetric_tensor(*plant(rng, 5, (1, 2, 2)))
    assert "carriage 1 may have more" in ttcore.decompose_symmetric(train, rng=0).message
    assert ttcore.decompose_symmetric(train, ranks=(1, 2, 2), rng=0).caveats == ()


def test_a_vector_near_the_noise_is_undetermined_before_its_error_is_infinite(rng):
    def fitted(weight):
        tensor = carriage_tensor([1, weight], frame(rng, 20, 2), 3)
        return ttcore.decompose_symmetric(
            tensor + 1e-3 * rng.normal(size=tensor.shape), ranks=2, rng=0
        )

    weak, clear = fitted(0.018), fitted(0.05)
    assert 0.1 < ttcore.standard_errors(weak)[0][1] < 0.2
    assert (weak.caveats, clear.caveats) == (("undetermined",), ())


def test_a_long_train_is_not_called_undetermined_by_rounding(rng):
    fit = ttcore.decompose_symmetric(symmetric_cores(*plant(rng, 3, (2,) * 500)), rng=0)
    assert (fit.success, fit.caveats) == (True, ())
    assert np.concatenate(ttcore.standard_errors(fit)).max() < 1e-4


def test_only_a_level_that_nothing_confirms_is_a_caveat(rng):
    white = noisy(rng, symmetric_tensor(*plant(rng, 6, (3, 2))), 1e-3)
    symmetric = white + white.swapaxes(0, 1)
    assert ttcore.decompose_symmetric(white, rng=0).caveats == ()
    symmetric += symmetric.swapaxes(2, 3).copy()
    assert ttcore.decompose_symmetric(symmetric, rng=0).caveats == ("noise_unconfirmed",)
    assert ttcore.decompose_symmetric(symmetric, noise=1e-3, rng=0).caveats == ()


def test_an_odeco_train_is_undetermined_at_a_large_bond(rng):
    tensor = odeco_tensor(*plant_odeco(rng, (5,) * 4, (4, 4), 4))
    tight, loose = (ttcore.decompose_odeco(tensor, bond=bond, rng=0) for bond in (4, 7))
    assert (tight.caveats, loose.caveats) == ((), ("undetermined",))
    assert np.concatenate(ttcore.standard_errors(loose)).max() < 1e-10


def noisy_cores(rng, n, rank, length, sigma):
    return [noisy(rng, core, sigma) for core in symmetric_cores(*plant(rng, n, (rank,) * length))]


@pytest.mark.parametrize(("n", "rank", "length"), [(2, 2, 30), (3, 2, 12), (5, 3, 8)])
def test_noisy_cores_get_their_ranks_and_no_standard_errors(rng, n, rank, length):
    cores = noisy_cores(rng, n, rank, length, 2e-3)
    fit = ttcore.decompose_symmetric(cores, rng=0)
    assert (fit.success, fit.train.ranks) == (True, (rank,) * length)
    assert "noise_unconfirmed" in fit.caveats
    assert np.isinf(np.concatenate(ttcore.standard_errors(fit))).all()


def test_cores_pass_above_three_percent_only_at_a_given_noise(rng):
    cores = noisy_cores(rng, 4, 3, 24, 0.03)
    fit = ttcore.decompose_symmetric(cores, rng=0)
    assert (fit.success, fit.error > 0.03, "pass noise=" in fit.message) == (False, True, True)
    assert ttcore.decompose_symmetric(cores, noise=1.5 * fit.error, rng=0).success


@pytest.mark.parametrize("n", [2, 4])
def test_long_general_cores_are_a_misfit_and_are_never_multiplied_out(rng, n):
    bonds = [1, *[3] * 29, 1]
    cores = [rng.normal(size=(a, n, b)) for a, b in itertools.pairwise(bonds)]
    assert not ttcore.decompose_symmetric(cores, rng=0).success
    with pytest.raises(ValueError, match="too large for memory"):
        ttcore.decompose_symmetric(cores + cores, legs=60)


@pytest.mark.parametrize("n", [5, 6, 8])
def test_a_small_term_with_no_symmetry_is_not_noise(rng, n):
    passes = 0
    for _ in range(20):
        clean = symmetric_tensor(*plant(rng, n, (4,)))
        term = np.einsum("a,b,c->abc", *rng.normal(size=(3, n)))
        passes += ttcore.decompose_symmetric(noisy(rng, clean, 0.005, term), rng=rng).success
    assert passes <= 2


@pytest.mark.parametrize(("n", "topics"), [(9, 3), (16, 5)])
def test_sampled_topic_moments_get_their_rank(rng, monkeypatch, n, topics):
    monkeypatch.setattr("ttcore.robust.ranks.OVERCOMPLETE_ATTEMPTS", 0)  # which only take time
    right = 0
    for _ in range(20):
        law = topic_law(rng, n, topics)
        counts = rng.multinomial(30_000, law.ravel() / law.sum()).reshape(law.shape)
        moments = sum(map(counts.transpose, itertools.permutations(range(3))))
        right += ttcore.decompose_symmetric(moments, orthogonal=False, rng=rng).train.ranks == (
            topics,
        )
    assert right >= 17


def test_weights_over_four_decades_are_fitted(rng):
    for _ in range(30):
        clean = symmetric_tensor([np.geomspace(1, 1e-4, 3)] * 3, plant(rng, 6, (3, 3, 3))[1])
        assert ttcore.decompose_symmetric(noisy(rng, clean, 1e-6), rng=rng).success


def test_half_precision_keeps_the_components_that_its_numbers_show(rng):
    for _ in range(6):
        clean = symmetric_tensor([np.geomspace(1, 1e-3, 3)] * 2, plant(rng, 6, (3, 3))[1])
        half = clean.astype(np.float16)
        fit, double = (ttcore.decompose_symmetric(x, rng=0) for x in (half, half.astype(float)))
        assert (fit.success, fit.train.ranks) == (True, double.train.ranks)


def test_a_train_that_was_computed_in_single_precision_gets_its_ranks(rng):
    for _ in range(10):
        weights, vectors = (
            [x.astype("f4") for x in part] for part in plant(rng, 6, (2, 2), orthogonal=False)
        )
        tensor = np.einsum(
            "i,k,ik,ai,bi,ck,dk->abcd",
            *weights,
            vectors[0].T @ vectors[1],
            *[vectors[0]] * 2,
            *[vectors[1]] * 2,
        )
        fit = ttcore.decompose_symmetric(tensor, orthogonal=False, rng=0)
        assert (tensor.dtype, fit.train.ranks, "rounding" in fit.message) == ("f4", (2, 2), True)


@pytest.mark.parametrize(("m", "n", "d"), [(6, 6, 6), (6, 5, 7), (20, 20, 20)])
def test_an_inexact_dodd_is_fitted_at_its_own_size(rng, m, n, d):
    for _ in range(5):
        clean = (
            10 ** rng.uniform(-1, 1, (m, 1)) * frame(rng, d, n)[:m] * 10 ** rng.uniform(-1, 1, n)
        )
        matrix = noisy(rng, clean, 1e-3)
        dodd = ttcore.decompose_dodd(matrix, d=d, noise=1e-3, rng=0)
        assert (dodd.success, distance(dodd.to_matrix(), matrix) < 1e-3) == (True, True)
        assert distance(dodd.q @ dodd.q.T, np.eye(d)) < 1e-12
        single = ttcore.decompose_dodd(clean.astype(np.float32), d=d, rng=0)
        assert (single.success, distance(single.to_matrix(), clean) < 1e-6) == (True, True)


def test_no_certificate_is_claimed_for_an_inexact_matrix(rng):
    matrix = rng.uniform(1, 2, (4, 4))
    assert "none exists" in ttcore.decompose_dodd(matrix, d=4, rng=0).message
    for inexact in (
        ttcore.decompose_dodd(matrix, d=4, noise=1e-3, rng=0),
        ttcore.decompose_dodd(matrix.astype(np.float32), d=4, rng=0),
    ):
        assert (inexact.success, "none exists" in inexact.message) == (False, False)
    assert not ttcore.decompose_dodd(
        noisy(rng, dodd_matrix(rng, 5, 5, 5), 1e-5).astype("f4"), d=5
    ).success


def test_modes_in_the_wrong_order_are_named(rng):
    tensor = noisy(rng, symmetric_tensor(*plant(rng, 5, (2, 3))), 1e-3).transpose(0, 2, 1, 3)
    message = ttcore.decompose_symmetric(tensor, rng=0).message
    assert "it is symmetric in the modes (0, 2) and in (1, 3). Transpose it" in message


def test_no_warning_escapes_from_a_fit_whatever_numpys_settings(rng):
    tensor = symmetric_tensor([np.array([1e150, 1e-150])] * 2, plant(rng, 3, (2, 2))[1])
    with warnings.catch_warnings(), np.errstate(all="warn"):
        warnings.simplefilter("error")
        assert ttcore.decompose_symmetric(tensor, ranks=2, rng=0).success
        assert ttcore.decompose_dodd(np.diag([1e150, 1e-150]) + 1e-200, rng=0).success


def test_the_command_prints_caveats_and_advises_its_own_flags(rng, tmp_path, capsys):
    def printed(tensor, *flags):
        np.save(tmp_path / "t.npy", tensor)
        main(["decompose", str(tmp_path / "t.npy"), "--model", "symmetric", *flags])
        return capsys.readouterr().out

    tensor = symmetric_tensor(*plant(rng, 5, (3, 1), orthogonal=False))
    assert "\ncaveats  undetermined\n" in printed(tensor, "--no-orthogonal")
    assert json.loads(printed(tensor, "--json"))["caveats"] == []
    oblique = symmetric_tensor(*plant(rng, 5, (3, 3), orthogonal=False))
    assert "so pass --no-orthogonal" in printed(oblique)
    oblique[0, 1, 2, 3] += norm(oblique)
    assert "as NaN and pass --missing" in printed(noisy(rng, oblique, 1e-4), "--no-orthogonal")


def test_a_sweep_counts_the_caveats_of_the_robust_method_alone(rng):
    tensor = symmetric_tensor(*plant(rng, 5, (3, 1), orthogonal=False))
    robust = ttcore.decompose_symmetric(tensor, orthogonal=False, rng=0)
    assert caveat_scores(robust) == {"undetermined": True, "noise_unconfirmed": False}
    assert caveat_scores(ttcore.decompose_symmetric(tensor, method="paper", rng=0)) == {}


def test_a_fit_saved_in_version_3_opens_with_no_caveats():
    saved = ttcore.load(DATA / "format3.npz")
    pickled = pickle.loads((DATA / "format3.pickle").read_bytes())
    for fit in (saved, pickled):
        assert (fit.success, fit.train.ranks, fit.caveats) == (True, (2, 2), ())
        assert fit.noise_dimension == 203
        assert 1e-5 < np.concatenate(ttcore.standard_errors(fit)).max() < 1e-2
