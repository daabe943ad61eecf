"""Ranks, verdicts and standard errors from replicates, and standard errors under white noise."""

import itertools
import json
import tracemalloc

import numpy as np
import pytest
from scipy import stats
from truth import carriage_tensor, match, noisy, odeco_tensor, plant, plant_odeco, symmetric_tensor

import ttcore
from ttcore._cli import main
from ttcore.experiments.cells import Cell, Method, Series
from ttcore.experiments.running.trials import run_trial
from ttcore.robust.geometry import explicit
from ttcore.robust.geometry.chain import Carriage
from ttcore.robust.geometry.normal import normal_equations
from ttcore.robust.linalg.blocks import BlockEquations, as_matrix
from ttcore.robust.noise.scatter import bound


def replicated(rng, clean, sigma=1e-2, count=30):
    """Noise that is mostly three fixed tensors with random sizes, which no entry's test allows."""
    patterns = rng.standard_normal((3, *clean.shape))
    noise = 0.3 * rng.standard_normal((count, *clean.shape))
    noise += np.tensordot(rng.standard_normal((count, 3)), patterns, 1)
    return clean + sigma * np.sqrt(np.mean(clean**2)) * noise


def gaps(planted, found):
    order, signs, _ = match(planted, found)
    return np.linalg.norm(found[:, order] * signs - planted, axis=0)[np.argsort(order)]


def sampled(trial, **stated):
    cell = Cell("moments", {"orthogonal": True, "samples": 10**5} | stated, 1)
    return run_trial(Series(cell, Method("robust", "robust")), trial).row


@pytest.mark.parametrize("spectrum", [[1], [5, 1, 1, 1], [1] * 200])
def test_the_bound_is_exceeded_about_as_often_as_it_says(rng, spectrum):
    def exceeds():
        draws = rng.standard_normal((30, len(spectrum))) * np.sqrt(spectrum)
        deviations = (draws - draws.mean(axis=0)) / np.sqrt(30 * 29)
        return (draws.mean(axis=0) ** 2).sum() > bound(deviations @ deviations.T, 0.05)

    assert stats.binomtest(sum(exceeds() for _ in range(2000)), 2000, 0.05).pvalue > 1e-3


def test_the_blocks_make_the_whole_normal_matrix(rng, monkeypatch):
    monkeypatch.setattr(explicit, "MOST_COLUMNS", 0)
    parts = zip(*plant(rng, 4, (2, 3, 2, 2)), (2, 1, 1, 2), strict=True)
    chain = [Carriage(w, (x,), (0,) * legs, (0, 0), (True,)) for w, x, legs in parts]
    blocks = normal_equations(chain, [rng.normal(size=(1, len(c.features), 1)) for c in chain])
    matrix = as_matrix(blocks)
    damped = matrix + np.diag(matrix.diagonal() ** 0.5)
    assert damped @ BlockEquations(blocks).step(1) == pytest.approx(
        np.concatenate([b.gradient for b in blocks])
    )


@pytest.mark.parametrize("noise", ["white", "masked", "symmetric", "replicates"])
@pytest.mark.parametrize("orthogonal", [True, False])
def test_the_standard_errors_are_the_actual_ones(rng, noise, orthogonal):
    ranks, scores = (3,) if noise == "symmetric" else (2, 2), []
    for _ in range(12):
        weights, vectors = plant(rng, 6, ranks, orthogonal=orthogonal)
        clean, told = symmetric_tensor(weights, vectors), {}
        draw = rng.standard_normal(clean.shape)
        if noise == "symmetric":
            draw = sum(map(draw.transpose, itertools.permutations(range(3))))
        tensor = noisy(rng, clean, 1e-4, draw)
        if noise == "masked":
            told["mask"] = rng.random(clean.shape) < 0.4
        if noise == "replicates":
            told["replicates"] = replicated(rng, clean, 1e-3)
            tensor = told["replicates"].mean(axis=0)
        fit = ttcore.decompose_symmetric(tensor, orthogonal=orthogonal, rng=0, **told)
        assert fit.train.ranks == ranks
        errors = ttcore.standard_errors(fit, told.get("replicates"))
        scores += [
            gaps(*each[:2]) / each[2]
            for each in zip(vectors, fit.train.vectors, errors, strict=True)
        ]
    assert 0.8 < np.sqrt(np.mean(np.square(scores))) < 1.25


def test_an_odeco_train_has_an_error_for_each_vector_on_a_free_leg(rng):
    scores = []
    for _ in range(8):
        weights, left, right = plant_odeco(rng, (4, 5, 6, 5), (3, 3), 3)
        stack = replicated(rng, odeco_tensor(weights, left, right))
        fit = ttcore.decompose_odeco(stack.mean(axis=0), replicates=stack, rng=0)
        assert (fit.success, fit.train.ranks, fit.train.bond) == (True, (3, 3), 3)
        found = (*fit.train.left[:2], *fit.train.right[:2])
        actual = list(map(gaps, (*left[:2], *right[:2]), found))
        scores.append(actual / np.vstack(ttcore.standard_errors(fit, stack)))
    assert 0.8 < np.sqrt(np.mean(np.square(scores))) < 1.25


@pytest.mark.parametrize("sigma", [0, 1e-4])
def test_vectors_that_are_not_unique_get_an_infinite_error(rng, tmp_path, sigma):
    """Beside a bond of rank 1, a carriage is a mere matrix, which many oblique vectors give."""
    tensor = noisy(rng, symmetric_tensor(*plant(rng, 5, (3, 1), orthogonal=False)), sigma)
    ttcore.save(tmp_path / "fit.npz", ttcore.decompose_symmetric(tensor, orthogonal=False, rng=0))
    matrix, vector = ttcore.standard_errors(ttcore.load(tmp_path / "fit.npz"))
    assert (matrix == np.inf).all()
    assert vector < 1e-3


def test_a_vector_that_is_lost_in_the_noise_gets_one_too(rng):
    tensor = noisy(rng, carriage_tensor([1, 1e-6], np.eye(6, 2), 4), 1e-2)
    fit = ttcore.decompose_symmetric(tensor, legs=(4,), ranks=2, rng=0)
    wide = ttcore.TrainFit(fit.train, fit.error, 30 * fit.noise, True, "")
    assert np.isfinite(ttcore.standard_errors(wide)[0]).tolist() == [True, False]


@pytest.mark.parametrize(
    ("trials", "cell"),
    [
        (range(3), {"source": "ica", "n": 6, "rank": 6}),
        (range(3), {"source": "ica", "n": 6, "rank": 3}),
        (range(3), {"source": "mixture", "n": 6, "rank": 4}),
        ([95], {"source": "ica", "n": 6, "rank": 6, "orthogonal": False}),
    ],
    ids=str,
)
def test_sample_moments_get_their_rank(trials, cell):
    for row in (sampled(trial, **cell) for trial in trials):
        assert row["success"] and row["ranks_right"], row
        assert 0.3 < row["actual_error"] / row["predicted_error"] < 3


def test_an_uncertain_kurtosis_is_not_taken_for_pure_noise():
    assert all(
        sampled(trial, source="ica", n=3, rank=3, samples=5000)["success"] for trial in range(12)
    )


def test_the_message_warns_of_vectors_that_the_replicates_leave_open(rng):
    """With equal rows in the matrix between the carriages, A and B can turn together."""
    _, (a, b, _), (d, e, _) = plant_odeco(rng, (4,) * 4, (2, 2), 2)
    clean = np.einsum("ik,ai,bi,ck,dk->abcd", np.array([[1, 2], [1, 2]]), a, b, d, e)
    stack = clean + 1e-4 * rng.standard_normal((30, *clean.shape))
    fit = ttcore.decompose_odeco(stack.mean(axis=0), replicates=stack, rng=0)
    left, right = ttcore.standard_errors(fit, stack)
    assert (np.isinf(left).all(), np.isfinite(right).all()) == (True, True)
    assert "some vectors are not unique" in fit.message


def test_dependent_sources_are_rejected():
    assert not any(sampled(trial, source="dependent", n=4, rank=4)["success"] for trial in range(3))


def test_the_noise_is_the_replicates_scatter_and_the_message_says_so(rng):
    stack = replicated(rng, symmetric_tensor(*plant(rng, 5, (2, 3))))
    tensor = stack.mean(axis=0)
    fit = ttcore.decompose_symmetric(tensor, replicates=stack, rng=0)
    expected = np.linalg.norm(stats.sem(stack, axis=0)) / np.linalg.norm(tensor)
    assert (fit.success, fit.train.ranks, fit.noise) == (True, (2, 3), pytest.approx(expected))
    assert "measured from the replicates, and the true ranks may be higher" in fit.message


def test_a_weak_component_is_found_although_the_fit_passes_without_it(rng):
    stack = carriage_tensor([1, 0.025], np.eye(12, 2), 4) + 5e-3 * rng.normal(size=(30, *[12] * 4))
    fit = ttcore.decompose_symmetric(stack.mean(axis=0), legs=(4,), replicates=stack, rng=0)
    assert (fit.success, fit.train.ranks) == (True, (2,))


def test_each_kind_of_misfit_is_named(rng):
    def message(clean, sigma=1e-2, **told):
        stack = clean + sigma * rng.standard_normal((30, *clean.shape))
        fit = ttcore.decompose_symmetric(stack.mean(axis=0), replicates=stack, rng=0, **told)
        assert not fit.success
        return fit.message

    assert "nothing stands out" in message(np.zeros((4,) * 3))
    assert "orthogonal=False" in message(symmetric_tensor(*plant(rng, 5, (3,), orthogonal=False)))
    assert "above those fitted" in message(symmetric_tensor(*plant(rng, 5, (3,))), ranks=2)
    assert "scatter too little" in message(rng.standard_normal((4,) * 3))


def test_the_replicates_are_not_copied(rng):
    stack = replicated(rng, symmetric_tensor(*plant(rng, 14, (2, 2))), count=60)
    tensor, before = stack.mean(axis=0), stack.copy()
    tracemalloc.start()
    ttcore.standard_errors(ttcore.decompose_symmetric(tensor, replicates=stack, rng=0), stack)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < stack.nbytes / 2
    assert np.array_equal(stack, before)


@pytest.mark.parametrize(
    ("change", "told", "cause"),
    [
        (lambda stack: stack[:3], {}, "too few replicates.*: 3"),
        (lambda stack: stack[0], {}, r"shape \(B, 4, 4, 4\)"),
        (lambda stack: np.moveaxis(stack, 0, -1), {}, "move its last axis to the front"),
        (lambda stack: stack * np.nan, {}, "must be finite"),
        (lambda stack: stack / 30, {}, "Each replicate must estimate the tensor itself"),
        (lambda stack: stack, {"noise": 0.1}, "either replicates= or noise="),
        (lambda stack: stack, {"method": "paper"}, "take no replicates"),
        (lambda stack: stack, {"mask": np.indices((4,) * 3).sum(axis=0) > 0}, "no missing"),
    ],
)
def test_wrong_replicates_are_refused(rng, change, told, cause):
    stack = replicated(rng, symmetric_tensor(*plant(rng, 4, (2,))))
    with pytest.raises(ValueError, match=cause):
        ttcore.decompose_symmetric(stack.mean(axis=0), replicates=change(stack), **told)
    if not told:
        fit = ttcore.decompose_symmetric(stack.mean(axis=0), rng=0)
        with pytest.raises(ValueError, match=cause):
            ttcore.standard_errors(fit, change(stack))


def test_only_a_trains_least_squares_fit_has_standard_errors(rng):
    tensor = symmetric_tensor(*plant(rng, 4, (2, 2)))
    with pytest.raises(ValueError, match="method='robust'"):
        ttcore.standard_errors(ttcore.decompose_symmetric(tensor, method="paper", rng=0))
    with pytest.raises(ValueError, match="a symmetric or an odeco train"):
        ttcore.standard_errors(ttcore.decompose_dodd(np.eye(2)))


def test_the_command_takes_replicates_and_prints_errors(rng, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    stack = replicated(rng, symmetric_tensor(*plant(rng, 4, (2, 3))))
    np.savez("both.npz", mean=stack.mean(axis=0), batches=stack)
    line = "decompose both.npz --key mean --model symmetric --replicates both.npz"
    line += " --replicates-key batches --standard-errors"
    assert main([*line.split(), "--json"]) == 0
    fit = ttcore.decompose_symmetric(stack.mean(axis=0), replicates=stack, rng=0)
    expected = [errors.tolist() for errors in ttcore.standard_errors(fit, stack)]
    assert json.loads(capsys.readouterr().out)["standard_errors"] == expected
    assert main(line.split()) == 0
    assert f"standard errors of carriage 1  {expected[1][0]:.2g}" in capsys.readouterr().out
    assert main(line.replace("symmetric", "dodd").split()) == 2
    assert main(line.replace("--replicates-key batches", "").split()) == 2
    assert "--replicates-key" in capsys.readouterr().err
