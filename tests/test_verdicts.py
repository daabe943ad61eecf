"""What `success` and `message` say of inputs that are outside the model, or at its edge."""

import numpy as np
import pytest
from truth import plant, symmetric_tensor

import ttcore
from ttcore import _memory


def test_whole_numbers_as_floats_are_exact():
    tensor = np.zeros((3, 3, 3))
    tensor[0, 0, 0], tensor[1, 1, 1] = 9999991, 1
    assert ttcore.decompose_symmetric(tensor, rng=0).train.weights[0] == pytest.approx([9999991, 1])


def test_large_numbers_that_were_float32_are_whole_but_not_exact(rng):
    tensor = (1e14 * symmetric_tensor(*plant(rng, 5, (3, 2)))).astype(np.float32).astype(float)
    fit = ttcore.decompose_symmetric(tensor, rng=0)
    assert (fit.success, fit.train.ranks, "by rounding" in fit.message) == (True, (3, 2), True)


@pytest.mark.parametrize("order", [4, 5])
@pytest.mark.parametrize("seed", range(5))
def test_a_w_state_is_a_misfit_and_its_entries_are_no_outliers(order, seed):
    fit = ttcore.decompose_symmetric(1.0 * (np.indices((2,) * order).sum(axis=0) == 1), rng=seed)
    assert not fit.success
    assert "outlier" not in fit.message


def test_no_outlier_is_named_where_the_rest_does_not_fit_either(rng):
    tensor = symmetric_tensor(*plant(rng, 6, (2, 2)))
    tensor += 1e-3 * np.einsum("a,b,c,d->abcd", *rng.standard_normal((4, 6)))
    tensor[1, 2, 3, 4] += 1
    fit = ttcore.decompose_symmetric(tensor, rng=0)
    assert (fit.success, "outlier" in fit.message) == (False, False)


@pytest.mark.parametrize("free", [10**6, 10**12])
def test_the_verdict_does_not_depend_on_free_memory(rng, monkeypatch, free):
    monkeypatch.setattr(_memory, "cgroup_room", lambda: [free])
    tensor = symmetric_tensor(*plant(rng, 17, (2, 2)))
    tensor[1, 2, 3, 4] += 1
    assert "outliers at (1, 2, 3, 4) " in ttcore.decompose_symmetric(tensor, rng=0).message


def test_pure_noise_is_no_success_however_much_noise_is_given(rng):
    noise, told = rng.standard_normal((4,) * 4), {"noise": 0.999, "rng": 0}
    assert not ttcore.decompose_symmetric(noise, **told).success
    assert not ttcore.decompose_network(noise, "0-1,1-2,2-3,3-0", ranks=1, **told).success


def test_a_misfit_names_the_cause_that_applies_and_no_other(rng):
    hilbert = ttcore.decompose_symmetric(1 / (1 + np.indices((8,) * 4).sum(axis=0)), rng=0)
    assert "more than rounding explains" in hilbert.message
    assert hilbert.message.endswith("too high a rank at a bond")
    assert "symmetric" not in hilbert.message
    general = np.einsum("ai,bi,ci,di->abcd", *rng.standard_normal((4, 6, 2)))
    message = ttcore.decompose_symmetric(general, rng=0).message
    assert ("not symmetric in its end modes" in message, "bond" in message) == (True, False)
