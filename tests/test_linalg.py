"""The direct calls to LAPACK, against their definitions."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from truth import assert_orthonormal, distance, frame

from ttcore._linalg import qr, triangle
from ttcore.robust.linalg.blocks import Block, count_flat_directions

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
def test_flat_directions_are_the_eigenvalues_below_the_ridge(seed, size):
    rng = np.random.default_rng(seed)
    values, axes = rng.choice([0.01, 0.9, 1.1, 3], size), frame(rng, size, size)
    block = Block.whole(axes * values @ axes.T, np.zeros(size))
    assert count_flat_directions([block], np.ones(size)) == (values < 1).sum()


def test_a_component_of_no_weight_is_flat_without_overflow():
    block = Block.whole(np.diag([1.0, 0.0]), np.zeros(2))
    with np.errstate(over="raise"):
        assert count_flat_directions([block], np.array([1e-9, 1e190])) == 1
