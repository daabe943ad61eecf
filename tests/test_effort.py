"""A small fit does no more work than it needs, counted in Jacobians and not in seconds."""

import numpy as np
import pytest
from truth import distance, noisy, plant, symmetric_tensor

import ttcore
from ttcore.robust.geometry import explicit
from ttcore.robust.linalg import levenberg_marquardt


@pytest.fixture
def jacobians(monkeypatch):
    """A list that grows by one for each JᵀJ that is formed."""
    formed, form = [], explicit.whole_block
    monkeypatch.setattr(explicit, "whole_block", lambda *given: formed.append(1) or form(*given))
    return formed


@pytest.mark.parametrize("sigma", [0, 1e-6, 1e-3])
@pytest.mark.parametrize("ranks", [(2, 3), (5, 5), (3, 3, 3)])
def test_the_descent_and_the_verdict_usually_share_one_jacobian(rng, jacobians, ranks, sigma):
    for _ in range(20):
        tensor = noisy(rng, symmetric_tensor(*plant(rng, 5, ranks)), sigma)
        assert ttcore.decompose_symmetric(tensor, rng=0).success
    assert 20 <= len(jacobians) < 30


@pytest.mark.parametrize("orthogonal", [True, False])
@pytest.mark.parametrize("sigma", [1e-6, 1e-2])
def test_a_descent_that_ends_early_is_within_the_noise_of_a_full_one(
    rng, monkeypatch, orthogonal, sigma
):
    clean = [symmetric_tensor(*plant(rng, 5, (3, 3), orthogonal=orthogonal)) for _ in range(10)]
    tensors = [noisy(rng, each, sigma) for each in clean]

    def fitted():
        fits = (ttcore.decompose_symmetric(x, orthogonal=orthogonal, rng=0) for x in tensors)
        return [fit.train.to_tensor() for fit in fits]

    early = fitted()
    monkeypatch.setattr(levenberg_marquardt, "AS_PROMISED", 0)
    full = fitted()
    gaps = np.array(list(map(distance, early, full)))
    assert np.all(gaps < 0.2 * np.array(list(map(distance, full, clean))))
