"""The solvers hide no error of their own, and lose no finished fit."""

import numpy as np
import pytest
from truth import plant, symmetric_tensor

import ttcore
from ttcore.robust.engine.blocks import BlockEquations


def noisy_train(rng, sigma, n=5):
    tensor = symmetric_tensor(*plant(rng, n, (2, 3)))
    noise = rng.standard_normal(tensor.shape)
    return tensor + sigma * np.linalg.norm(tensor) / np.linalg.norm(noise) * noise


def test_a_programming_error_in_a_step_is_raised(rng, monkeypatch):
    monkeypatch.setattr(BlockEquations, "step", lambda self, damping: np.ones(2) + np.ones(3))
    with pytest.raises(ValueError, match="could not be broadcast"):
        ttcore.decompose_symmetric(noisy_train(rng, 1e-3), rng=0)


@pytest.mark.parametrize("failure", ["singular", np.nan, 1e200])
def test_a_step_that_cannot_be_computed_is_damped_and_tried_again(rng, monkeypatch, failure):
    step, dampings = BlockEquations.step, []

    def fails_once(self, damping):
        dampings.append(damping)
        if len(dampings) > 1:
            return step(self, damping)
        if failure == "singular":
            return np.linalg.solve(np.zeros((1, 1)), np.ones(1))
        return np.full_like(self.gradient, failure)

    monkeypatch.setattr(BlockEquations, "step", fails_once)
    fit = ttcore.decompose_symmetric(noisy_train(rng, 1e-3), rng=0)
    assert dampings[1] == pytest.approx(10 * dampings[0])
    assert (fit.success, fit.error < 1e-3) == (True, True)
