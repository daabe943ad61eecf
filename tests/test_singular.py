"""The best rank-one approximation and the singular vector tuples, against iterative searches."""

from itertools import combinations, islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import root
from truth import odeco_tensor, plant, plant_odeco, symmetric_tensor

import ttcore


def contracted(tensor, vectors, mode):
    """The tensor, contracted with the vectors on every mode but one."""
    others = [part for k, x in enumerate(vectors) if k != mode for part in (x, [k])]
    return np.einsum(tensor, range(tensor.ndim), *others, [mode])


def assert_singular(tensor, value, vectors):
    assert value > 0
    for mode, x in enumerate(vectors):
        assert np.linalg.norm(x) == pytest.approx(1)
        assert np.abs(contracted(tensor, vectors, mode) - value * x).max() < 1e-9 * value


def power_iteration(rng, tensor):
    vectors = [rng.normal(size=n) for n in tensor.shape]
    for mode in list(range(tensor.ndim)) * 15:
        image = contracted(tensor, vectors, mode)
        value = np.linalg.norm(image)
        vectors[mode] = image / value
    return value


@pytest.mark.parametrize("ranks", [(3,), (3, 2), (2, 3, 3), (3, 1, 2), (3, 2, 3, 2), (1, 3, 1, 2)])
def test_no_power_iteration_beats_the_best_rank_one(rng, ranks):
    factors = plant(rng, 3, ranks)
    tensor = symmetric_tensor(*factors)
    value, vectors = ttcore.SymmetricTrain(*factors).best_rank_one()
    assert_singular(tensor, value, vectors)
    found = max(power_iteration(rng, tensor) for _ in range(25))
    assert value * (1 - 1e-4) < found < value * (1 + 1e-12)


def test_the_best_rank_one_allows_more_legs_and_edges(rng):
    factors = plant(rng, 3, (3, 2))
    tensor = symmetric_tensor(*factors, (3, 2), 2)
    value, vectors = ttcore.SymmetricTrain(*factors, (3, 2), 2).best_rank_one()
    assert_singular(tensor, value, vectors)
    assert max(power_iteration(rng, tensor) for _ in range(25)) == pytest.approx(value)


@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 3))
def test_each_tuple_is_singular_and_listed_once(seed, r, s):
    factors = plant_odeco(np.random.default_rng(seed), (3, 4, 3, 4), (r, s), 4)
    train, tensor = ttcore.OdecoTrain(*factors), odeco_tensor(*factors)
    tuples = list(train.singular_tuples())
    for value, vectors in tuples:
        assert_singular(tensor, value, vectors)
    assert not any(are_alike(a, b) for (_, a), (_, b) in combinations(tuples, 2))
    assert max(value for value, _ in tuples) == pytest.approx(train.best_rank_one()[0])


def are_alike(first, second):
    return all(abs(x @ y) > 1 - 1e-12 for x, y in zip(first, second, strict=True))


def test_newtons_method_finds_no_tuple_that_is_not_on_the_list(rng):
    factors = plant_odeco(rng, (2,) * 4, (2, 2), 2)
    tensor, listed = odeco_tensor(*factors), list(ttcore.OdecoTrain(*factors).singular_tuples())

    def equations(unknowns):
        vectors, values = unknowns[:8].reshape(4, 2), unknowns[8:]
        gaps = [contracted(tensor, vectors, k) - values[k] * vectors[k] for k in range(4)]
        return np.append(gaps, (vectors**2).sum(axis=1) - 1)

    hits = set()
    for _ in range(250):
        found = root(equations, rng.normal(size=12), tol=1e-13).x
        if np.abs(equations(found)).max() < 1e-10 and abs(found[8]) > 1e-4:
            (place,) = (
                k for k, own in enumerate(listed) if are_alike(own[1], found[:8].reshape(4, 2))
            )
            hits.add(place)
    assert len(hits) > 0.8 * len(listed) > 4


def test_the_first_tuples_of_a_large_train_come_without_the_rest():
    train = ttcore.random_train(30, (30, 30), rng=0)
    tuples = list(islice(train.singular_tuples(), 5))
    assert len(tuples) == 5
    assert_singular(train.to_tensor(), *tuples[-1])


def test_carriages_that_share_their_vectors_have_the_tuples_of_a_diagonal_tensor():
    train = ttcore.SymmetricTrain([np.array([3.0, 2, 1])] * 2, [np.eye(3)] * 2)
    assert len(list(train.singular_tuples())) == 3 + 3 * 8 + 64  # 8 sign patterns a further vector


def test_a_continuous_family_of_tuples_is_reported():
    train = ttcore.SymmetricTrain([np.ones(2), np.ones(1)], [np.eye(2), np.full((2, 1), 0.5**0.5)])
    with pytest.raises(ValueError, match="continuous families"):
        list(train.singular_tuples())


@pytest.mark.parametrize(
    ("method", "ranks", "orthogonal", "cause"),
    [
        ("best_rank_one", (2,) * 5, True, "NP-hard"),
        ("best_rank_one", (2, 2), False, "not orthonormal"),
        ("singular_tuples", (2, 2), False, "not orthonormal"),
        ("singular_tuples", (2, 2, 2), True, "two carriages"),
        ("singular_tuples", (2,), True, "two carriages"),
    ],
)
def test_other_trains_are_refused_at_once(method, ranks, orthogonal, cause):
    with pytest.raises(ValueError, match=cause):
        getattr(ttcore.random_train(3, ranks, orthogonal=orthogonal, rng=0), method)()
