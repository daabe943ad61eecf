"""The solvers hide no error of their own, and lose no finished fit."""

import importlib.util
import itertools
from dataclasses import replace

import numpy as np
import pytest
import tensorly
from pipeline import require
from truth import plant, symmetric_cores, symmetric_tensor

import ttcore
from ttcore._inputs.arrays import read_array
from ttcore.paper import tandem_procrustes
from ttcore.robust import outliers
from ttcore.robust.linalg.blocks import BlockEquations
from ttcore.robust.models.symmetric import Symmetric
from ttcore.robust.noise.entries import Entries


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


@pytest.mark.parametrize("sigma", [1e-3, 1e-9, 1e-12])
@pytest.mark.parametrize("share_seen", [1, 0.8])
def test_the_asymmetry_of_small_noise_is_exact(rng, sigma, share_seen):
    seen = rng.random((5,) * 4) < share_seen
    tensor = seen * noisy_train(rng, sigma)
    swaps = [(0, 1, 2, 3), (1, 0, 2, 3), (0, 1, 3, 2), (1, 0, 3, 2)]
    counts = sum(seen.transpose(order).astype(int) for order in swaps)
    means = sum(tensor.transpose(order) for order in swaps) / counts.clip(min=1)
    expected = np.sum((seen * (tensor - means)) ** 2) / np.sum(tensor**2)

    layout = Symmetric.of(tensor.shape, (2, 2), 1, True, rng).layout
    entries = Entries(read_array(tensor, "tensor"), layout, None if seen.all() else seen)
    found = sum(block.asymmetry.sum() for block in entries._blocks())
    assert found / expected == pytest.approx(1, rel=1e-3)


def test_a_fit_is_kept_if_there_is_no_memory_to_search_for_outliers(rng, monkeypatch):
    monkeypatch.setattr(outliers, "COPIES", 10**15)
    fit = ttcore.decompose_symmetric(noisy_train(rng, 1e-3), rng=0)
    assert (fit.success, fit.train.ranks) == (True, (2, 3))
    assert "too little free memory to search for outliers" in fit.message


def aklt_state(sites):
    """The ground state of the AKLT ring of spin 1, as traces of products of its matrices."""
    matrices = np.array([[[0, 2**0.5], [0, 0]], [[-1, 0], [0, 1]], [[0, 0], [-(2**0.5), 0]]])
    products = (np.linalg.multi_dot(each) for each in itertools.product(matrices, repeat=sites))
    return np.reshape([np.trace(product) for product in products], (3,) * sites)


def heisenberg_state(sites):
    """The ground state of the open Heisenberg chain, whose Hamiltonian swaps neighbours."""
    basis = np.eye(2**sites).reshape((2,) * sites + (-1,))
    hamiltonian = sum(basis.swapaxes(k, k + 1) for k in range(sites - 1)).reshape(2**sites, -1)
    return np.linalg.eigh(hamiltonian)[1][:, 0].round(12).reshape((2,) * sites)


SPARSE = {
    "a limit of trains": np.eye(16)[3].reshape(2, 2, 2, 2),
    "AKLT, 4 sites": aklt_state(4),
    "AKLT, 5 sites": aklt_state(5),
    "Heisenberg": heisenberg_state(6),
}


@pytest.mark.parametrize("name", SPARSE)
@pytest.mark.parametrize("orthogonal", [True, False])
def test_the_entries_of_an_exact_sparse_tensor_are_no_outliers(name, orthogonal):
    """A RuntimeWarning fails this test too, as it does every other."""
    fit = ttcore.decompose_symmetric(SPARSE[name], orthogonal=orthogonal, rng=0)
    assert (fit.success, "outlier" in fit.message) == (False, False)


@pytest.mark.parametrize("noise", [None, 1e-9, 1e-6, 0.1])
@pytest.mark.parametrize("decompose", [ttcore.decompose_symmetric, ttcore.decompose_odeco])
def test_only_a_least_squares_fit_has_standard_errors(rng, decompose, noise):
    tensor = noisy_train(rng, 1e-6)
    with pytest.raises(ValueError, match="is for least-squares fits"):
        ttcore.standard_errors(decompose(tensor, method="paper", noise=noise, rng=0))
    as_saved_long_ago = replace(decompose(tensor, noise=noise, rng=0), orthogonal=None)
    assert len(ttcore.standard_errors(as_saved_long_ago)) == 2


def test_the_papers_algorithm_2_ignores_tensorlys_back_end(rng):
    require(importlib.util.find_spec("torch"), "PyTorch is not installed")
    tensor = symmetric_tensor(*plant(rng, 4, (2, 2, 2)))
    with tensorly.backend_context("pytorch"):
        fit = ttcore.decompose_symmetric(tensor, method="paper", rng=0)
        assert tensorly.get_backend() == "pytorch"
    assert fit.error < 1e-10


@pytest.mark.parametrize("scale", [1e100, 1e-100])
def test_cores_beyond_the_range_of_a_dense_array_are_refused(rng, scale):
    cores = [scale * core for core in symmetric_cores(*plant(rng, 4, (2, 2)))]
    with pytest.raises(ValueError, match="which a dense array cannot hold: rescale"):
        ttcore.decompose_symmetric(cores, method="paper", rng=0)


@pytest.mark.parametrize("b", [None, np.ones((3, 3))])
def test_tandem_procrustes_refuses_more_columns_than_rows(b):
    with pytest.raises(ValueError, match="cannot be orthonormal"):
        tandem_procrustes(np.ones((2, 3)), b)
