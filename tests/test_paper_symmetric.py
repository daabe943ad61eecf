"""Algorithms 1 and 2."""

import numpy as np
import pytest
from truth import assert_recovered, distance, frame, noisy, plant, symmetric_tensor

import ttcore
from ttcore.paper._any_length import complete_kernel


def paper(tensor, **options):
    return ttcore.decompose_symmetric(tensor, method="paper", rng=0, **options)


@pytest.mark.parametrize(
    ("n", "ranks"),
    [
        (5, (2, 3)),
        (5, (5, 5)),
        (3, (1, 1)),
        (4, (3,)),
        (4, (1,)),
        (4, (2, 2, 2)),
        (4, (4, 4, 4)),
        (5, (4, 2, 3)),
        (4, (2, 3, 4)),
        (4, (3, 1, 2)),
        (3, (1, 1, 1)),
        (4, (3, 2, 1, 1, 2)),
    ],
)
def test_planted_factors_are_recovered(rng, n, ranks):
    weights, vectors = plant(rng, n, ranks)
    tensor = symmetric_tensor(weights, vectors)
    fit = paper(tensor)
    assert_recovered(fit.train, weights, vectors, 1e-8)
    assert distance(symmetric_tensor(fit.train.weights, fit.train.vectors), tensor) < 1e-8
    assert fit.success


@pytest.mark.parametrize(("n", "ranks"), [(5, (2, 3)), (4, (4, 4)), (8, (5, 1))])
def test_whitening_fits_non_orthogonal_carriages(rng, n, ranks):
    weights, vectors = plant(rng, n, ranks, orthogonal=False)
    weights = [np.abs(w) for w in weights]
    tensor = symmetric_tensor(weights, vectors)
    fit = paper(tensor, orthogonal=False)
    assert distance(symmetric_tensor(fit.train.weights, fit.train.vectors), tensor) < 1e-7
    if min(ranks) > 1:  # beside a rank-1 bond the vectors are not unique
        assert_recovered(fit.train, weights, vectors, 1e-6)


def test_whitening_fails_without_a_psd_pair(rng):
    weights, vectors = plant(rng, 12, (3, 2), orthogonal=False)
    tensor = noisy(rng, symmetric_tensor([np.abs(w) for w in weights], vectors), 1e-6)
    with pytest.raises(ttcore.DecompositionError, match="PSD"):
        paper(tensor, orthogonal=False)


def test_noise_is_taken_for_rank_as_published(rng):
    tensor = noisy(rng, symmetric_tensor(*plant(rng, 5, (2, 3))), 1e-6)
    fit = paper(tensor)
    assert fit.train.ranks == (5, 5)
    assert not fit.success
    assert paper(tensor, ranks=(2, 3)).train.ranks == (2, 3)


def test_the_cut_off_is_absolute_as_published(rng):
    with pytest.raises(ttcore.DecompositionError, match="cut-off"):
        paper(1e-15 * symmetric_tensor(*plant(rng, 5, (2, 3))))


def test_ranks_outside_the_drc_are_a_misfit(rng):
    fit = paper(symmetric_tensor(*plant(rng, 5, (2, 3, 2))))
    assert fit.error > 1e-3
    assert not fit.success


def test_orthogonal_neighbours_have_no_answer():
    with pytest.raises(ttcore.DecompositionError, match="inner product"):
        paper(symmetric_tensor([[1, 2], [3, 4]], [np.eye(2)] * 2))


def test_whitening_is_for_length_two(rng):
    with pytest.raises(ValueError, match="order 4"):
        paper(symmetric_tensor(*plant(rng, 3, (2, 2, 2))), orthogonal=False)


@pytest.mark.parametrize(("first", "second"), [(1, 1), (3, 3), (4, 2)])
def test_kernel_completion_restores_the_next_carriage(rng, first, second):
    x, y = frame(rng, 6, first), frame(rng, 6, second)
    target = y * rng.uniform(1, 2, second) @ y.T
    completed = complete_kernel(x * rng.uniform(1, 2, first) @ x.T @ target, x)
    assert distance(completed * np.trace(target) / np.trace(completed), target) < 1e-10
