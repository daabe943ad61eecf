"""What `success` and `message` say of inputs that are outside the model, or at its edge."""

import numpy as np
import pytest
from truth import distance, noisy, odeco_tensor, plant, plant_odeco, symmetric_tensor

import ttcore
from ttcore import _memory
from ttcore.experiments.cells import Cell
from ttcore.experiments.problems import census, network, symmetric
from ttcore.experiments.running.trials import build, draw

INFERRED = "inferred from the residual alone"


def scores(trial, problem=census, **stated):
    """One trial of the census, or of another problem."""
    cell = Cell(problem.__name__.rpartition(".")[2], problem.PROBLEM.essential(stated), 2020)
    p, factors = cell.completed(), draw(cell, trial)
    data = build(cell, trial, factors)
    return problem.score(
        p, factors, data, problem.solve(p, data, "robust", cell.rng(trial, "solver"))
    )


@pytest.mark.parametrize(
    ("trials", "cell"),
    [
        ([2], {"n": 20, "ranks": [20], "orthogonal": False, "sigma": 1e-3}),
        ([1, 2], {"n": 20, "ranks": [20], "orthogonal": False}),
        ([11, 17], {"n": 30, "ranks": [30], "sigma": 0.1}),
        ([12, 14, 15], {"model": "odeco", "n": 4, "ranks": [4, 4], "sigma": 0.1}),
        ([10], {"model": "ring", "n": 4, "ranks": [3, 3, 3], "sigma": 0.1}),
        ([0, 1], {"source": "mixture", "n": 20, "ranks": [4], "samples": 10**5}),
        ([0, 1, 5], {"source": "cumulant", "n": 5, "ranks": [5, 5], "samples": 10**4}),
        ([0, 1, 18, 21], {"source": "mixture", "n": 6, "ranks": [4], "samples": 10**4}),
        (range(4), {"source": "mixture", "n": 20, "ranks": [4], "samples": 10**4}),
        (
            [0, 1],
            {"n": 8, "ranks": [5], "orthogonal": False, "sigma": 1e-2, "noise_model": "symmetric"},
        ),
        (
            [0, 1],
            {"model": "odeco", "n": 10, "ranks": [2, 3], "sigma": 1e-2, "noise_model": "symmetric"},
        ),
        (range(3), {"n": 12, "ranks": [4], "observed": 0.1, "sigma": 1e-3}),
        ([0, 1], {"model": "odeco", "n": 10, "ranks": [2, 2], "observed": 0.05}),
    ],
    ids=str,
)
def test_a_hard_input_is_fitted_at_its_noise(trials, cell):
    for trial in trials:
        row = scores(trial, **cell)
        assert row["success"] and not row["false_success"], row


@pytest.mark.parametrize(
    ("trials", "cell", "cause"),
    [
        ([0], {"source": "symmetric_cp", "n": 10, "ranks": [25, 25]}, "not be shown to be noise"),
        (
            [0, 1],
            {"source": "symmetric_cp", "n": 8, "ranks": [9], "orthogonal": False},
            "more components",
        ),
        (range(8), {"source": "symmetric_cp", "n": 5, "ranks": [30, 30]}, ""),
        (range(4), {"source": "symmetric_cp", "n": 5, "ranks": [30, 30], "sigma": 1e-3}, ""),
        ([0], {"source": "symmetric_cp", "n": 8, "ranks": [12], "orthogonal": False}, "more"),
        ([21, 29, 60], {"source": "general_cp", "n": 8, "ranks": [3]}, "structure"),
        ([0, 26, 28], {"source": "other_diagram", "n": 5, "ranks": [3, 3]}, ""),
        (
            [3, 4, 7],
            {"source": "symmetric_cp", "n": 8, "ranks": [3], "observed": 0.5},
            "orthogonal=False",
        ),
        ([0], {"source": "hilbert", "n": 3, "ranks": [3]}, ""),
        (range(8), {"source": "dicke", "n": 3, "ranks": [3], "orthogonal": False}, ""),
        ([0], {"source": "water", "model": "odeco", "n": 7, "ranks": [7, 7]}, "structure"),
    ],
    ids=str,
)
def test_an_input_outside_the_model_is_no_success(trials, cell, cause):
    for trial in trials:
        row = scores(trial, **cell)
        assert not row["success"] and cause in row["message"], row


def test_large_symmetric_noise_on_an_odeco_train_is_not_taken_on_trust(rng):
    tensor = noisy(rng, symmetric_tensor(*plant(rng, 5, (2, 2))), 0.1)
    tensor = tensor + tensor.swapaxes(0, 1)
    fit = ttcore.decompose_odeco(tensor, rng=0)
    assert not fit.success and "so much is noise" in fit.message
    assert ttcore.decompose_odeco(tensor, noise=fit.error, rng=0).success


@pytest.mark.parametrize(("n", "ranks", "trial"), [(5, [3, 3, 3], 52), (5, [2, 3, 2], 65)])
def test_a_rings_weak_component_is_not_taken_for_uneven_noise(n, ranks, trial):
    stated = {"links": "0-1,1-2,2-0", "n": n, "ranks": ranks, "sigma": 1e-3}
    row = scores(trial, network, **stated)
    assert row["success"] and row["at_floor"] and row["ranks_right"], row


@pytest.mark.parametrize(
    ("problem", "cell", "trials"),
    [
        pytest.param(
            census,
            {"n": 4, "ranks": [2, 3, 2], "observed": 0.15, "sigma": 1e-3},
            [8],
            id="a sparse mask's large entries are clipped",
        ),
        pytest.param(
            census,
            {"model": "ring", "n": 4, "ranks": [3, 3, 3], "sigma": 0.1},
            [20, 75],
            id="a ring's alternative ranks get many starts under large noise",
        ),
        pytest.param(
            census,
            {"model": "ring", "n": 4, "ranks": [3, 3, 3], "sigma": 0.1},
            [37, 44],
            id="a gain that leaves an even residual is not put down to uneven noise",
        ),
        pytest.param(
            census,
            {"model": "tree", "n": 4, "ranks": [2, 2, 2, 2], "sigma": 0.1},
            [28],
            id="some of a tree's starts use no pencil",
        ),
        pytest.param(
            symmetric,
            {"n": 5, "ranks": [2, 4, 2], "orthogonal": False, "sigma": 0.03},
            [10],
            id="a larger fit wins if it alone passes",
        ),
        pytest.param(
            symmetric,
            {"n": 5, "ranks": [2, 5, 5, 1], "sigma": 0.03},
            [7, 13],
            id="a restart takes carriages from their neighbours",
        ),
    ],
)
def test_each_safeguard_of_the_search_saves_a_fit(problem, cell, trials):
    for trial in trials:
        row = scores(trial, problem, **cell)
        assert row["success"] and row["at_floor"], row


def test_a_ring_that_passes_is_restarted_until_it_fits_better_than_the_truth():
    row = scores(11, model="ring", n=4, ranks=[2, 2, 2, 2], orthogonal=False, sigma=0.1)
    assert row["success"] and row["error"] < row["noise_true"], row


def test_the_message_says_when_nothing_confirms_the_level(rng):
    clean = symmetric_tensor(*plant(rng, 6, (3, 2)))
    white = noisy(rng, clean, 1e-3)
    symmetric = white + white.swapaxes(0, 1)
    symmetric = symmetric + symmetric.swapaxes(2, 3)
    odeco = noisy(rng, odeco_tensor(*plant_odeco(rng, (4, 5, 6, 7), (2, 2), 2)), 1e-3)
    tiny = noisy(rng, symmetric_tensor(*plant(rng, 2, (1,))), 1e-3)
    for fit, is_inferred in [
        (ttcore.decompose_symmetric(clean, rng=0), False),
        (ttcore.decompose_symmetric(white, rng=0), False),
        (ttcore.decompose_symmetric(symmetric, rng=0), True),
        (ttcore.decompose_symmetric(symmetric, noise=1e-3, rng=0), False),
        (ttcore.decompose_symmetric(tiny, rng=0), True),
        (ttcore.decompose_odeco(odeco, rng=0), True),
    ]:
        assert (fit.success, INFERRED in fit.message) == (True, is_inferred), fit.message


@pytest.mark.parametrize("masked", [False, True])
def test_given_ranks_that_are_too_low_are_no_success(rng, masked):
    tensor = symmetric_tensor([[1, 1, 1, 1, 0.1, 0.1]], plant(rng, 6, (6,))[1])
    mask = rng.random(tensor.shape) < (0.7 if masked else 1)
    fit = ttcore.decompose_symmetric(tensor, ranks=4, mask=mask, rng=0)
    assert (fit.success, "above those fitted" in fit.message) == (False, True)


def test_a_large_mask_is_fitted_by_least_squares_on_what_is_observed(rng):
    clean = symmetric_tensor(*plant(rng, 18, (3, 2)))
    mask = rng.random(clean.shape) < 0.7
    fit = ttcore.decompose_symmetric(np.where(mask, clean, np.nan), mask=mask, rng=0)
    assert fit.train.ranks == (3, 2)
    assert distance(fit.train.to_tensor(), clean) < 1e-12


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
    assert "too high a rank at a bond" in hilbert.message
    assert hilbert.message.endswith("It may be a general tensor train")
    assert "symmetric" not in hilbert.message
    general = np.einsum("ai,bi,ci,di->abcd", *rng.standard_normal((4, 6, 2)))
    message = ttcore.decompose_symmetric(general, rng=0).message
    assert ("not symmetric in its end modes" in message, "bond" in message) == (True, False)


def test_too_few_observed_entries_are_no_success_and_are_named(rng):
    clean = symmetric_tensor(*plant(rng, 6, (3, 3)))
    mask = np.zeros(clean.shape, bool)
    mask[(np.arange(6),) * 4] = True
    mask.flat[rng.choice(mask.size, 50)] = True
    fit = ttcore.decompose_symmetric(noisy(rng, clean, 1e-5), mask=mask, ranks=3, rng=0)
    assert (fit.success, "too few entries are observed" in fit.message) == (False, True)


@pytest.mark.parametrize("share", [1, 0.6])
def test_a_bond_that_is_too_low_is_named_with_the_true_ranks(rng, share):
    tensor = noisy(rng, odeco_tensor(*plant_odeco(rng, (6,) * 4, (3, 3), 4)), 1e-2)
    fit = ttcore.decompose_odeco(tensor, bond=2, mask=rng.random(tensor.shape) < share, rng=0)
    assert "the input shows ranks (3, 3), above the given bond" in fit.message
    assert fit.message.endswith("raise bond= or omit it")


def test_a_paths_message_is_in_the_callers_order(rng):
    tensor = symmetric_tensor(*plant(rng, 5, (2, 3, 4))).transpose(0, 1, 3, 4, 2)
    fit = ttcore.decompose_network(tensor, "0-2,2-1", ranks=(2, 3, 3), rng=0)
    assert "the input shows ranks (2, 4, 3)" in fit.message


def test_the_callers_noise_leaves_no_outliers_to_report(rng):
    fit = ttcore.decompose_symmetric(symmetric_tensor(*plant(rng, 4, (2, 2))), noise=0.9, rng=0)
    assert "outlier" not in fit.message


def test_a_failure_quotes_the_noise_that_the_asymmetry_shows(rng):
    """The weakest directions of a carriage of full rank are no tail to measure noise on."""
    tensor = noisy(rng, symmetric_tensor(*plant(rng, 12, (12,), orthogonal=False)), 1e-6)
    fit = ttcore.decompose_symmetric(tensor, ranks=9, orthogonal=False, rng=0)
    assert (fit.success, fit.noise) == (False, pytest.approx(1e-6, rel=0.1))
