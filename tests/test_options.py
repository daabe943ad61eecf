"""The options of the paper's methods."""

from functools import partial

import numpy as np
import pytest
from truth import (
    assert_recovered,
    dodd_matrix,
    noisy,
    odeco_tensor,
    plant,
    plant_odeco,
    symmetric_tensor,
)

import ttcore

symmetric = partial(ttcore.decompose_symmetric, method="paper", rng=0)


def test_a_cutoff_above_the_noise_finds_the_ranks(rng):
    for decompose, clean in (
        (symmetric, symmetric_tensor(*plant(rng, 5, (2, 3)))),
        (
            partial(ttcore.decompose_odeco, method="paper", rng=0),
            odeco_tensor(*plant_odeco(rng, (5,) * 4, (2, 3), 4)),
        ),
    ):
        tensor = noisy(rng, clean, 1e-8)
        assert decompose(tensor).train.ranks != (2, 3)
        assert decompose(tensor, options={"cutoff": 1e-4}).train.ranks == (2, 3)


def test_psd_draws_bounds_the_search(rng):
    with pytest.raises(ttcore.DecompositionError, match="in 3 draws"):
        symmetric(rng.normal(size=(6,) * 4), orthogonal=False, options={"psd_draws": 3})


def test_sweeping_to_the_end_changes_only_the_last_carriage(rng):
    weights, vectors = plant(rng, 4, (4, 4, 4))
    tensor, options = symmetric_tensor(weights, vectors), {"sweep_to_end": True}
    assert_recovered(symmetric(tensor, options=options).train, weights, vectors, 1e-8)
    tensor = noisy(rng, tensor, 1e-6)
    printed, theirs = symmetric(tensor).train, symmetric(tensor, options=options).train
    same = [np.array_equal(*pair) for pair in zip(printed.vectors, theirs.vectors, strict=True)]
    assert same == [True, True, False]


@pytest.mark.parametrize("method", ["paper", "sinkhorn", "procrustes"])
def test_max_iterations_is_exact(rng, method):
    matrix = dodd_matrix(rng, 5, 5, 5)
    assert (
        ttcore.decompose_dodd(matrix, method=method, options={"max_iterations": 3}).iterations == 3
    )


def test_algorithm_7_stops_only_at_a_refill(rng):
    solve = partial(ttcore.decompose_dodd, dodd_matrix(rng, 3, 2, 12), d=12, method="paper", rng=0)
    assert np.array_equal(solve().q, solve(options={"learning_rate": 2}).q)
    found = solve(options={"learning_rate": 7})
    assert found.success
    assert found.iterations % 7 == 0


@pytest.mark.parametrize(
    ("method", "options", "cause"),
    [
        ("paper", {"rate": 2}, "unknown option 'rate'.*learning_rate, max_iterations"),
        ("robust", {"max_iterations": 2}, "'robust' takes none"),
        ("paper", {"learning_rate": 0.5}, "learning_rate must be an integer"),
        ("paper", 3, "must be a dict"),
    ],
)
def test_bad_options_are_refused(method, options, cause):
    with pytest.raises(ValueError, match=cause):
        ttcore.decompose_dodd(np.eye(2), method=method, options=options)


def test_complex_vectors_recover_an_exact_train_and_can_be_saved(rng, tmp_path):
    weights, vectors = plant(rng, 4, (2, 2, 2))
    tensor, options = symmetric_tensor(weights, vectors), {"complex_vectors": True}
    assert_recovered(symmetric(tensor, options=options).train, weights, vectors, 1e-8)
    fits = (symmetric(noisy(rng, tensor, 0.1), options=options) for _ in range(50))
    fit = next(fit for fit in fits if any(x.imag.any() for x in fit.train.vectors))
    ttcore.save(tmp_path / "fit", fit)
    assert np.array_equal(ttcore.load(tmp_path / "fit").train.to_tensor(), fit.train.to_tensor())


def test_the_late_stop_takes_about_one_iteration_more(rng):
    solve = partial(ttcore.decompose_dodd, method="sinkhorn")
    matrices = [dodd_matrix(rng, 10, 10, 10) for _ in range(20)]
    extra = [
        solve(x, options={"late_stop": True}).iterations - solve(x).iterations for x in matrices
    ]
    assert min(extra) >= 0
    assert np.median(extra) == 1


@pytest.mark.parametrize("method", ["sinkhorn", "procrustes"])
@pytest.mark.parametrize("rows_first", [False, True])
def test_the_side_that_is_scaled_last_is_balanced_after_one_iteration(rng, method, rows_first):
    matrix, options = dodd_matrix(rng, 5, 5, 5), {"max_iterations": 1, "rows_first": rows_first}
    if method == "procrustes":
        options["passes"] = 10_000
    dodd = ttcore.decompose_dodd(matrix, method=method, options=options)
    assert dodd.left[:, None] * dodd.q * dodd.right == pytest.approx(matrix)
    if method == "sinkhorn":
        sums = (dodd.q**2).sum(axis=0), (dodd.q**2).sum(axis=1)
        assert [np.allclose(each, 1) for each in sums] == [rows_first, not rows_first]


def test_further_passes_lower_the_first_error_of_algorithm_5(rng):
    matrix = rng.standard_normal((5, 5))
    one, many = (
        ttcore.decompose_dodd(matrix, method="procrustes", options=options).history[0]
        for options in ({"max_iterations": 1}, {"max_iterations": 1, "passes": 200})
    )
    v, d = ttcore.paper.tandem_procrustes(matrix, passes=200)
    assert many == pytest.approx(np.sum((matrix - v * d) ** 2))
    assert many < 0.999 * one


def test_algorithm_7_as_printed_decomposes_a_matrix_that_is_not_square(rng):
    matrix, options = dodd_matrix(rng, 3, 2, 12), {"rows_first": True, "passes": 200}
    dodd = ttcore.decompose_dodd(matrix, d=12, method="paper", rng=0, options=options)
    assert dodd.left[:, None] * dodd.q[:3, :2] * dodd.right == pytest.approx(matrix)
    assert dodd.q @ dodd.q.T == pytest.approx(np.eye(12), abs=1e-9)
