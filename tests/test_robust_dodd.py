"""The robust DODD."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy.linalg import block_diag, hadamard
from truth import distance, dodd_matrix, dodd_residuals, frame, noisy

from ttcore import decompose_dodd
from ttcore.robust.dodd.certificate import none_exists


def assert_solved(dodd, matrix):
    assert dodd.success
    assert max(dodd_residuals(dodd, matrix)) < 1e-10
    assert min(dodd.left.min(), dodd.right.min()) > 0


@pytest.mark.parametrize(
    ("m", "n", "d"),
    [*((6, 5, d) for d in (6, 7, 8, 9, 10, 15, 30)), (5, 6, 7), (3, 3, 3), (25, 25, 25)],
)
def test_planted_matrices_are_solved(rng, m, n, d):
    for _ in range(30):
        matrix = dodd_matrix(rng, m, n, d)
        dodd = decompose_dodd(matrix, d=d, rng=rng)
        assert dodd.d == d
        assert_solved(dodd, matrix)


@pytest.mark.parametrize("n", [4, 500])
def test_the_square_solution_is_the_planted_one(rng, n):
    q = frame(rng, n, n)
    dodd = decompose_dodd(rng.uniform(1, 10, (n, 1)) * q * rng.uniform(1, 10, n), rng=0)
    assert distance(dodd.q, q) < 1e-9


ROTATION = np.array([[3.0, 4], [-4, 3]])


@pytest.mark.parametrize(
    ("matrix", "d"),
    [
        (np.eye(4)[[2, 0, 3, 1]] * [1, -2, 3, 4], 4),
        (hadamard(8), 8),
        (block_diag(ROTATION, hadamard(4), 7), 7),
        (np.outer([1, 2, 3], [1, -1, 2]), 5),
        ([[1, 2, 3]], 3),
        ([[1], [0], [3]], 3),
        ([[-2]], 1),
        (np.pad(ROTATION, ((1, 0), (0, 0))), 3),
        (np.pad(ROTATION, ((1, 0), (0, 1))), 4),
        ([[1, 1], [0, 1]], 3),
        (1 / np.add.outer(np.arange(1, 5), np.arange(3)), 6),  # positive: only m + n - 1 works
        (hadamard(4) * np.logspace(-40, 40, 4)[:, None], 4),
        (hadamard(4) * 1e300, 4),
    ],
)
def test_the_smallest_d_of_special_matrices(matrix, d):
    dodd = decompose_dodd(matrix, rng=0)
    assert dodd.d == d
    assert_solved(dodd, np.array(matrix, float))
    assert dodd.to_matrix() == pytest.approx(np.array(matrix, float), rel=1e-12, abs=0)


def test_a_planted_small_d_is_found(rng):
    assert decompose_dodd(dodd_matrix(rng, 6, 5, 7), rng=0).d == 7
    assert decompose_dodd(dodd_matrix(rng, 24, 20, 27), rng=0).d == 27


@given(arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=4), elements=st.integers(-3, 3)))
def test_every_matrix_has_a_dodd(matrix):
    assume(matrix.any())
    dodd = decompose_dodd(matrix, rng=0)
    assert dodd.d < sum(matrix.shape)
    assert_solved(dodd, matrix)


@pytest.mark.parametrize("matrix", [[[1, 1], [0, 1]], np.tril(np.ones((4, 4))), np.diag([1, 0, 2])])
def test_a_limit_says_so(matrix):
    dodd = decompose_dodd(matrix, d=len(matrix), rng=0)
    assert "only a limit" in dodd.message
    assert_solved(dodd, np.array(matrix, float))


def test_a_failed_search_returns_an_approximation_and_claims_no_more(rng):
    matrix = noisy(rng, dodd_matrix(rng, 6, 6, 7), 1e-4)
    dodd = decompose_dodd(matrix, d=7, rng=0)
    orthogonality, misfit = dodd_residuals(dodd, matrix)
    assert not dodd.success
    assert "may exist" in dodd.message
    assert orthogonality < 1e-14
    assert dodd.error == pytest.approx(misfit)
    assert misfit < 1e-4


@pytest.mark.parametrize(("m", "n", "d"), [(8, 8, 8), (6, 6, 7), (4, 4, 4)])
@pytest.mark.parametrize("sigma", [1e-8, 1e-3])
def test_a_given_noise_finds_the_planted_d(rng, m, n, d, sigma):
    for _ in range(5):
        matrix = noisy(rng, dodd_matrix(rng, m, n, d), sigma)
        dodd = decompose_dodd(matrix, noise=sigma, rng=0)
        assert (dodd.success, dodd.d) == (True, d)
        assert max(dodd_residuals(dodd, matrix)) <= sigma


def test_without_it_the_message_hints_at_that_d(rng):
    dodd = decompose_dodd(noisy(rng, dodd_matrix(rng, 8, 8, 8), 1e-8), rng=0)
    assert dodd.d > 8
    assert "d = 8 nearly fits" in dodd.message


@pytest.mark.parametrize("shape", [(2, 2), (2, 4), (3, 7), (7, 3), (6, 6)])
def test_at_the_least_d_it_solves_or_proves_that_none_exists(rng, shape):
    for _ in range(20):
        dodd = decompose_dodd(rng.standard_normal(shape), d=max(shape), rng=0)
        assert dodd.success != ("none exists" in dodd.message)


@given(arrays(float, (2, 3), elements=st.integers(-2, 2)))
def test_two_rows_have_none_exactly_when_their_products_have_one_sign(matrix):
    assume(matrix.any(axis=0).all() and matrix.any(axis=1).all())
    products = matrix[0] * matrix[1]
    assert none_exists(matrix) == ((products > 0).any() != (products < 0).any())


def test_no_certificate_is_claimed_where_a_solution_exists(rng):
    exact = [
        hadamard(8) * 2.0 ** np.arange(8),
        np.eye(3),
        np.diag([1.0, 0, 2]),
        [[1, 1, 0], [1, 2, 0]],
    ]
    assert not any(none_exists(np.array(matrix, float)) for matrix in exact)
    assert not any(none_exists(dodd_matrix(rng, 3, 9, 9)) for _ in range(20))


@pytest.mark.parametrize("scale", [1, 1e200, 1e-200])
def test_a_large_square_is_solved_and_a_spoilt_one_is_not(rng, scale):
    matrix = scale * dodd_matrix(rng, 40, 40, 40)
    dodd = decompose_dodd(matrix, rng=0)
    assert (dodd.success, dodd.d) == (True, 40)
    assert max(dodd_residuals(dodd, matrix)) < 1e-13
    matrix[0, 0] *= -1  # which leaves the squares as they were
    assert not decompose_dodd(matrix, d=40, rng=0).success
