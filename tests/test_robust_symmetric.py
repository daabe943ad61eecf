"""The robust solver for symmetric trains."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tensorly import tt_to_tensor
from tensorly.decomposition import tensor_train
from tensorly.tt_tensor import TTTensor
from truth import (
    assert_orthonormal,
    assert_recovered,
    distance,
    frame,
    noisy,
    plant,
    symmetric_cores,
    symmetric_tensor,
)

from ttcore import SymmetricTrain, decompose_symmetric

IDENTIFIABLE = [
    (5, (3,), True),
    (5, (5,), False),
    (5, (2, 3), True),
    (5, (5, 5), True),
    (5, (2, 3), False),
    (12, (5, 3), True),
    (12, (5, 3), False),
    (4, (4, 4, 4), True),
    (4, (3, 1, 2), True),
    (4, (3, 3, 1), True),
    (3, (1, 1, 1), True),
    (5, (2, 3, 2), True),
    (5, (3, 4, 3), True),
    (5, (3, 4, 3), False),
    (5, (3, 3, 3), False),
    (5, (3, 2, 2, 3), False),
    (4, (2, 3, 2, 3, 2), True),
]


def rebuilt(fit):
    train = fit.train
    return symmetric_tensor(train.weights, train.vectors, train.legs, train.edges)


def regauged(rng, cores):
    cores = list(cores)
    for j in range(len(cores) - 1):
        gauge = rng.standard_normal((cores[j].shape[2],) * 2)
        cores[j], cores[j + 1] = (
            cores[j] @ gauge,
            np.tensordot(np.linalg.inv(gauge), cores[j + 1], 1),
        )
    return cores


@pytest.mark.parametrize(("n", "ranks", "orthogonal"), IDENTIFIABLE)
def test_exact_input_gives_the_planted_factors(rng, n, ranks, orthogonal):
    weights, vectors = plant(rng, n, ranks, orthogonal=orthogonal)
    tensor = symmetric_tensor(weights, vectors)
    fit = decompose_symmetric(tensor, orthogonal=orthogonal, rng=0)
    assert_recovered(fit.train, weights, vectors, 1e-8)
    assert distance(rebuilt(fit), tensor) < 1e-13
    assert fit.success
    assert "not unique" not in fit.message
    if orthogonal:
        assert_orthonormal(*fit.train.vectors)


@pytest.mark.parametrize(("n", "ranks"), [(10, (9, 1)), (10, (1, 10)), (5, (1, 1, 5))])
def test_a_wide_carriage_beside_rank_one_is_a_success(rng, n, ranks):
    for _ in range(5):
        clean = symmetric_tensor(*plant(rng, n, ranks, orthogonal=False))
        fit = decompose_symmetric(noisy(rng, clean, 1e-5), orthogonal=False, rng=0)
        assert fit.success
        assert distance(rebuilt(fit), clean) < 1e-5


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("ranks", "orthogonal"),
    [
        ((2, 5, 2), True),
        ((2, 5, 2, 3), True),
        ((5, 1, 2, 5, 2), True),
        ((1, 4, 5, 3, 5), True),
        ((3, 5, 3), False),
        ((4, 5, 3, 1), False),
        ((1, 3, 5, 3, 1), False),
    ],
)
def test_a_peak_between_low_ranks_is_fitted_at_no_higher_ranks(seed, ranks, orthogonal):
    tensor = symmetric_tensor(*plant(np.random.default_rng(seed), 5, ranks, orthogonal=orthogonal))
    fit = decompose_symmetric(tensor, orthogonal=orthogonal, rng=seed)
    assert distance(rebuilt(fit), tensor) < 1e-10
    assert fit.success
    assert all(np.less_equal(fit.train.ranks, ranks))


@pytest.mark.parametrize("sigma", [1e-6, 1e-2])
@pytest.mark.parametrize(("n", "ranks", "orthogonal"), IDENTIFIABLE)
def test_noisy_input_reaches_the_statistical_limit(rng, n, ranks, orthogonal, sigma):
    parameters = sum(n * r - orthogonal * r * (r - 1) // 2 - 1 for r in ranks) + 1
    ratios = []
    for _ in range(5):
        clean = symmetric_tensor(*plant(rng, n, ranks, orthogonal=orthogonal))
        tensor = noisy(rng, clean, sigma)
        fit = decompose_symmetric(tensor, orthogonal=orthogonal, rng=rng)
        assert fit.success
        assert fit.error == pytest.approx(distance(rebuilt(fit), tensor), rel=1e-6)
        assert fit.error <= 1.05 * sigma
        assert fit.noise == pytest.approx(sigma, rel=0.2)
        ratios.append(distance(rebuilt(fit), clean) / (sigma * (parameters / clean.size) ** 0.5))
    assert np.exp(np.log(ratios).mean()) < 1.25


@given(
    seed=st.integers(0, 2**32),
    ranks=st.lists(st.integers(2, 3), min_size=1, max_size=4),
    orthogonal=st.booleans(),
    exponent=st.integers(-250, 250),
)
def test_any_short_train_at_any_scale_is_fitted(seed, ranks, orthogonal, exponent):
    rng = np.random.default_rng(seed)
    tensor = 10.0**exponent * symmetric_tensor(*plant(rng, 4, ranks, orthogonal=orthogonal))
    fit = decompose_symmetric(tensor, orthogonal=orthogonal, rng=seed)
    assert fit.train.ranks == tuple(ranks)
    assert distance(rebuilt(fit), tensor) < 1e-10


def test_nearly_dependent_vectors_are_fitted(rng):
    weights, (x, y) = plant(rng, 5, (5, 5), orthogonal=False)
    u, values, vt = np.linalg.svd(x)
    tensor = symmetric_tensor(weights, [u * [*values[:4], 3e-4] @ vt, y])
    assert decompose_symmetric(noisy(rng, tensor, 1e-6), orthogonal=False, rng=0).error < 1.05e-6


@pytest.mark.parametrize(
    ("n", "ranks"),
    [(6, (3,)), (18, (4,)), (18, (18,)), (5, (5,)), (5, (5, 5)), (12, (3, 2)), (4, (3, 2, 3))],
)
def test_noise_that_is_already_symmetric(rng, n, ranks):
    clean = symmetric_tensor(*plant(rng, n, ranks))
    noise = rng.standard_normal(clean.shape)
    noise = noise + noise.swapaxes(0, 1)
    fit = decompose_symmetric(noisy(rng, clean, 1e-3, noise + noise.swapaxes(-1, -2)), rng=0)
    assert (fit.success, fit.train.ranks) == (True, ranks)
    assert fit.noise == pytest.approx(1e-3, rel=0.4)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda rng, t: t.astype(np.float32),
        lambda rng, t: t.astype(np.float32).astype(float),
        lambda rng, t: t.round(3),
        lambda rng, t: t * (1 + 1e-4 * rng.standard_normal(t.shape)),
    ],
    ids=["float32", "once float32", "three decimals", "relative"],
)
def test_noise_that_is_not_white_is_not_taken_for_rank(rng, spoil):
    fit = decompose_symmetric(spoil(rng, symmetric_tensor(*plant(rng, 5, (3, 2, 3)))), rng=0)
    assert (fit.success, fit.train.ranks) == (True, (3, 2, 3))


@pytest.mark.parametrize("orthogonal", [True, False])
@pytest.mark.parametrize("scale", [1, 1e6, 1e-6])
def test_a_long_train_in_any_gauge(rng, orthogonal, scale):
    """At 1e6 or 1e-6 a carriage, the norm is far outside the range of float64."""
    weights, vectors = plant(rng, 8, (4,) * 200, orthogonal=orthogonal)
    cores = regauged(rng, symmetric_cores([scale * w for w in weights], vectors))
    fit = decompose_symmetric(
        TTTensor(cores) if orthogonal else cores, orthogonal=orthogonal, rng=0
    )
    assert fit.success
    assert_recovered(fit.train, weights, vectors, 1e-8)
    with pytest.raises(ValueError, match="too large for memory"):
        fit.train.to_tensor()


@pytest.mark.parametrize("turned", [True, False])
def test_an_ill_conditioned_gauge_is_not_taken_for_rank(rng, turned):
    weights, vectors = plant(rng, 6, (3,) * 20)
    cores = symmetric_cores(weights, vectors)
    gauge = np.diag(np.logspace(0, 7 if turned else 30, 6))
    gauge = frame(rng, 6, 6) @ gauge @ frame(rng, 6, 6) if turned else gauge
    cores[9], cores[10] = cores[9] @ gauge, np.tensordot(np.linalg.inv(gauge), cores[10], 1)
    fit = decompose_symmetric(cores, rng=0)
    assert fit.success
    assert_recovered(fit.train, weights, vectors, 1e-7 if turned else 1e-12)


@pytest.mark.parametrize("orthogonal", [True, False])
def test_a_long_train_with_many_peaks(rng, orthogonal):
    ranks = (2, 4, 2, 3, 3, 2, 3, 4) * 4
    cores = symmetric_cores(*plant(rng, 5, ranks, orthogonal=orthogonal))
    fit = decompose_symmetric(cores, orthogonal=orthogonal, rng=0)
    assert (fit.success, fit.train.ranks) == (True, ranks)


@pytest.mark.parametrize("rank", [[1, 3, 2, 2, 3, 1], 5, 1000])
def test_a_compressed_noisy_tensor(rng, rank):
    clean = symmetric_tensor(*plant(rng, 5, (3, 2, 3)))
    fit = decompose_symmetric(tensor_train(noisy(rng, clean, 1e-3), rank), rng=0)
    assert (fit.success, fit.train.ranks) == (True, (3, 2, 3))
    assert distance(rebuilt(fit), clean) < 2e-4


@pytest.mark.parametrize("ranks", [(2,), (2, 3), (3, 1, 2)])
def test_to_tt_and_to_tensor_follow_the_formula(rng, ranks):
    weights, vectors = plant(rng, 4, ranks)
    train = SymmetricTrain(tuple(weights), tuple(vectors))
    assert distance(train.to_tensor(), symmetric_tensor(weights, vectors)) < 1e-14
    assert distance(tt_to_tensor(train.to_tt()), symmetric_tensor(weights, vectors)) < 1e-14


@pytest.mark.parametrize("orthogonal", [True, False])
def test_two_fits_of_one_tensor_are_the_same(rng, orthogonal):
    weights, vectors = plant(rng, 5, (3, 3, 2), orthogonal=orthogonal)
    inputs = symmetric_tensor(weights, vectors), regauged(rng, symmetric_cores(weights, vectors))
    a, b = (decompose_symmetric(x, orthogonal=orthogonal, rng=rng).train for x in inputs)
    for first, second in zip(a.weights + a.vectors, b.weights + b.vectors, strict=True):
        assert distance(first, second) < 1e-8
    assert all((np.diff(np.abs(w)) < 0).all() for w in a.weights)


@pytest.mark.parametrize("shape", [(6,) * 3, (5,) * 4, (12,) * 4, (4,) * 5])
def test_pure_noise_is_no_success(rng, shape):
    fit = decompose_symmetric(rng.standard_normal(shape), rng=0)
    assert not fit.success
    assert "pure noise" in fit.message


@pytest.mark.parametrize("form", [tt_to_tensor, list])
@pytest.mark.parametrize("offset", [0, 2])
@pytest.mark.parametrize("orthogonal", [True, False])
def test_a_general_train_is_no_success(rng, form, offset, orthogonal):
    cores = [offset + rng.standard_normal(s) for s in [(1, 5, 3), *[(3, 5, 3)] * 3, (3, 5, 1)]]
    fit = decompose_symmetric(form(cores), orthogonal=orthogonal, rng=0)
    assert not fit.success
    assert "general tensor train" in fit.message


@pytest.mark.parametrize("sigma", [0, 1e-2])
@pytest.mark.parametrize("ranks", [(3,), (3, 2)])
def test_oblique_vectors_passed_as_orthogonal_are_no_success(rng, ranks, sigma):
    tensor = noisy(rng, symmetric_tensor(*plant(rng, 4, ranks, orthogonal=False)), sigma)
    fit = decompose_symmetric(tensor, rng=0)
    assert not fit.success
    assert "pass orthogonal=False" in fit.message


def test_the_callers_ranks_and_noise_are_used(rng):
    tensor = noisy(rng, symmetric_tensor(*plant(rng, 5, (3, 2))), 1e-3)
    told = decompose_symmetric(tensor, ranks=(4, 2), noise=1e-3, rng=0)
    assert (told.success, told.noise, told.train.ranks) == (True, 1e-3, (4, 2))
    low = decompose_symmetric(tensor, ranks=(2, 2), rng=0)
    assert not low.success
    assert "ranks (3, 2)" in low.message
    quiet = decompose_symmetric(tensor, noise=1e-6, rng=0)
    assert not quiet.success
    assert "holds noise of about" in quiet.message


@pytest.mark.parametrize("sigma", [0, 1e-4])
def test_factors_that_are_not_unique_are_flagged(rng, sigma):
    x = frame(rng, 4, 3)
    shared = symmetric_tensor([[1, 2, 3], [1, -1, 2]], [x, x])
    beside_rank_one = symmetric_tensor(*plant(rng, 4, (3, 1), orthogonal=False))
    for tensor, orthogonal in ((shared, True), (beside_rank_one, False)):
        fit = decompose_symmetric(noisy(rng, tensor, sigma), orthogonal=orthogonal, rng=0)
        assert fit.success
        assert "not unique" in fit.message


@pytest.mark.parametrize("orthogonal", [True, False])
@pytest.mark.parametrize(("legs", "edges"), [((3, 2), 1), ((2, 2), 2), ((3, 3), 2), ((2, 4), 3)])
def test_higher_order_carriages(rng, legs, edges, orthogonal):
    weights, vectors = plant(rng, 4, (3, 2), orthogonal=orthogonal)
    clean = symmetric_tensor(weights, vectors, legs, edges)
    options = {"legs": legs, "edges": edges, "orthogonal": orthogonal, "rng": 0}
    assert distance(rebuilt(decompose_symmetric(clean, **options)), clean) < 1e-13
    fit = decompose_symmetric(noisy(rng, clean, 1e-3), **options)
    assert fit.success
    assert distance(rebuilt(fit), clean) < 0.5e-3


@pytest.mark.parametrize("ranks", [(2, 11, 11), (11, 11, 2), (11, 11)])
@pytest.mark.parametrize("sigma", [0, 1e-4])
def test_the_sketch_widens_for_a_high_rank(rng, ranks, sigma):
    tensor = noisy(rng, SymmetricTrain(*plant(rng, 11, ranks)).to_tensor(), sigma)
    fit = decompose_symmetric(tensor, rng=0)
    assert (fit.success, fit.train.ranks) == (True, ranks)


@pytest.mark.parametrize("sigma", [1e-8, 1e-3, 0.1])
@pytest.mark.parametrize("spoil", ["white", "relative", "spikes"])
@pytest.mark.parametrize(
    ("n", "ranks", "legs", "scale"),
    [(24, (4, 3), (2, 2), 1), (13, (3, 2, 2), None, 1e200), (13, (2, 3), (3, 2), 1e-200)],
)
def test_the_error_of_a_sketched_array_is_its_residual(rng, n, ranks, legs, scale, spoil, sigma):
    clean = symmetric_tensor(*plant(rng, n, ranks), legs or (2, 2))
    spread = {"white": 1, "relative": clean, "spikes": rng.random(clean.shape) < 0.03}[spoil]
    tensor = scale * noisy(rng, clean, sigma, spread * rng.standard_normal(clean.shape))
    fit = decompose_symmetric(tensor, ranks=ranks, legs=legs, rng=0)
    assert fit.error == pytest.approx(distance(rebuilt(fit), tensor), rel=1e-5)


def test_a_carriage_of_full_rank_does_not_keep_dense_tensors_for_each_component(rng):
    n = 45
    vectors = np.eye(n) + 0.1 * rng.standard_normal((n, n))
    tensor = noisy(rng, np.einsum("ai,bi,ci->abc", vectors, vectors, vectors), 1e-3)
    tracemalloc.start()
    fit = decompose_symmetric(tensor, orthogonal=False, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert fit.success and fit.train.ranks == (n,)
    assert peak < 1.5 * n * tensor.nbytes  # two tensors for each component would exceed this


def test_a_memory_map_is_read_without_a_copy(rng, tmp_path):
    train = SymmetricTrain(*plant(rng, 56, (3, 2)))
    np.save(tmp_path / "t.npy", noisy(rng, train.to_tensor(), 1e-3).astype(np.float32))
    mapped = np.load(tmp_path / "t.npy", mmap_mode="r")
    tracemalloc.start()
    fit = decompose_symmetric(mapped, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_recovered(fit.train, train.weights, train.vectors, 1e-4)
    assert peak < mapped.nbytes
