"""Algorithms 3 to 7."""

from pathlib import Path

import numpy as np
import pytest
from truth import (
    assert_orthonormal,
    distance,
    dodd_matrix,
    dodd_residuals,
    frame,
    match,
    odeco_tensor,
    plant_odeco,
)

import ttcore
from ttcore._linalg import svd
from ttcore.paper import tandem_procrustes


@pytest.mark.parametrize(
    ("shape", "ranks", "bond", "told"),
    [
        ((4, 5, 6, 7), (4, 4), 4, 4),
        ((4, 5, 6, 7), (4, 4), 4, None),
        ((3, 4, 5, 2), (3, 2), 15, 15),
        ((3, 4, 5, 2), (3, 2), 4, None),
    ],
)
def test_algorithm_3_recovers_the_free_factors(rng, shape, ranks, bond, told):
    weights, left, right = plant_odeco(rng, shape, ranks, bond)
    tensor = odeco_tensor(weights, left, right)
    fit = ttcore.decompose_odeco(tensor, bond=told, method="paper", rng=0)
    train = fit.train
    assert fit.success
    assert distance(odeco_tensor(train.weights, train.left, train.right), tensor) < 1e-10
    assert_orthonormal(*train.left, *train.right, tolerance=1e-9)
    for planted, found in zip(left[:2] + right[:2], train.left[:2] + train.right[:2], strict=True):
        assert match(planted, found)[2] < 1e-10


def test_algorithm_3_reports_a_bond_that_is_too_small(rng):
    tensor = odeco_tensor(*plant_odeco(rng, (4, 4, 4, 4), (3, 3), 6))
    fit = ttcore.decompose_odeco(tensor, bond=3, method="paper", rng=0)
    assert not fit.success
    assert "not orthonormal" in fit.message


@pytest.mark.parametrize("method", ["sinkhorn", "procrustes", "paper"])
@pytest.mark.parametrize("n", [1, 6, 25])
def test_the_square_dodd_is_the_planted_one(rng, method, n):
    left, q, right = rng.uniform(1, 10, n), frame(rng, n, n), rng.uniform(1, 10, n)
    dodd = ttcore.decompose_dodd(left[:, None] * q * right, method=method, rng=0)
    assert dodd.success
    assert distance(dodd.q, q) < 1e-10
    assert distance(np.outer(dodd.left, dodd.right), np.outer(left, right)) < 1e-10
    assert dodd.iterations < 1000
    assert dodd.history[-1] < 1e-28


def test_algorithm_7_completes_a_rectangle(rng):
    matrix = dodd_matrix(rng, 6, 5, 20)
    dodd = ttcore.decompose_dodd(matrix, d=20, method="paper", rng=0)
    assert dodd.d == 20
    assert max(dodd_residuals(dodd, matrix)) < 1e-10


@pytest.mark.parametrize("method", ["sinkhorn", "procrustes", "paper"])
def test_a_random_square_matrix_is_a_failure(rng, method):
    matrix = rng.standard_normal((10, 10))
    dodd = ttcore.decompose_dodd(matrix, method=method, rng=0)
    assert not dodd.success
    assert dodd.error == pytest.approx(max(dodd_residuals(dodd, matrix)))


def test_iterations_stop_at_a_thousand_inner_ones(rng):
    dodd = ttcore.decompose_dodd(rng.standard_normal((6, 5)), d=7, method="paper", rng=0)
    assert (dodd.iterations, len(dodd.history)) == (1000, 2000)


def test_tandem_procrustes_converges_for_any_b(rng):
    v, d, b = frame(rng, 7, 3), np.array([1.0, 2.0, 5.0]), rng.standard_normal((3, 9))
    found_v, found_d = tandem_procrustes(v * d @ b, b)
    assert distance(found_v * found_d, v * d) < 1e-10
    assert_orthonormal(found_v)
    once_v, once_d = tandem_procrustes(v * d @ b, b, passes=1)
    assert distance(once_v * once_d, v * d) > 1e-3


@pytest.mark.parametrize("name", ["svd_stall_a.npy", "svd_stall_b.npy"])
@pytest.mark.parametrize("stalls", [False, True])
def test_the_svd_survives_a_stall(monkeypatch, name, stalls):
    """Whether these matrices stall depends on the LAPACK build, so the stall is also forced."""

    def stall(*args, **kwargs):
        raise np.linalg.LinAlgError("SVD did not converge")

    if stalls:
        monkeypatch.setattr(np.linalg, "svd", stall)
    matrix = np.load(Path(__file__).parent / "data" / name)
    u, s, vt = svd(np.stack([matrix, matrix]))
    assert distance(u[1] * s[1] @ vt[1], matrix) < 1e-13
    assert ttcore.decompose_dodd(matrix, method="procrustes").error < 1e-10
