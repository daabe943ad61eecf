"""The direct calls to LAPACK, against their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from truth import assert_orthonormal, distance, frame

from ttcore import _linalg
from ttcore._linalg import inverse_root, qr, svd, triangle

SEEDS, SIZES = st.integers(0, 10**6), st.sampled_from([1, 2, 5, 30, 70])


@given(SEEDS, SIZES, SIZES, st.booleans())
def test_qr_factors_any_shape_and_leaves_its_input(seed, rows, columns, full):
    matrix = np.asfortranarray(np.random.default_rng(seed).normal(size=(rows, columns)))
    before = matrix.copy()
    q, r = qr(matrix, full=full)
    assert q.shape == (rows, rows if full else min(rows, columns))
    assert_orthonormal(q)
    assert not np.tril(r, -1).any()
    assert distance(q[:, : len(r)] @ r, matrix) < 1e-13
    assert distance(triangle(matrix), r) < 1e-13
    assert (matrix == before).all()


@given(SEEDS, SIZES)
def test_an_inverse_root_squares_to_the_inverse(seed, size):
    rng = np.random.default_rng(seed)
    values, axes = rng.uniform(0.01, 3, size), frame(rng, size, size)
    root = inverse_root(axes * values @ axes.T)
    assert distance(root @ root.T, axes / values @ axes.T) < 1e-12


@given(SEEDS, SIZES)
def test_an_inverse_root_survives_a_matrix_that_rounding_left_indefinite(seed, size):
    axes = frame(np.random.default_rng(seed), size + 1, size + 1)
    root = inverse_root(axes * np.append(np.ones(size), -1e-14) @ axes.T)
    assert np.linalg.norm(axes[:, -1] @ root) > 1e6
    assert np.linalg.norm(axes[:, :-1].T @ root, axis=1).max() < 1.01


@pytest.mark.parametrize(
    ("shape", "full", "calls_scipy"),
    [
        ((32, 32), True, True),
        ((128, 8), False, True),
        ((40, 40), False, False),
        ((128, 8), True, False),
    ],
)
def test_an_svd_that_would_start_threads_is_left_to_numpy(
    rng, monkeypatch, shape, full, calls_scipy
):
    calls, wrappers = [], _linalg.lapack()
    monkeypatch.setattr(_linalg, "lapack", lambda: calls.append(shape) or wrappers)
    matrix = rng.normal(size=shape)
    u, s, vt = svd(matrix, full=full)
    assert distance(u[:, : len(s)] * s @ vt[: len(s)], matrix) < 1e-13
    assert bool(calls) == calls_scipy
