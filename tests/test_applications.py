"""The hidden-variable model and orthogonal tensor hypercontraction."""

from importlib.resources import files

import numpy as np
import pytest
from scipy.special import xlogy
from scipy.stats import kstest
from truth import assert_orthonormal, distance, frame, match

from ttcore import fit_latent_model, orthogonal_thc
from ttcore.experiments.problems import survey


def paired(left, middle, right):
    return np.einsum("ik,ai,bi,ck,dk->abcd", middle, left, left, right, right)


def hidden_law(rng, sizes, states):
    left, right = (rng.dirichlet(np.ones(n), r).T for n, r in zip(sizes, states, strict=True))
    return left, rng.dirichlet(2 * np.ones(np.prod(states))).reshape(states), right


def sample(rng, law, count):
    return rng.multinomial(count, law.ravel()).reshape(law.shape)


def integrals(name):
    with (files("ttcore") / "experiments" / "data" / f"{name}.npz").open("rb") as stream:
        return np.load(stream)["eri"]


def test_exact_probabilities_give_the_planted_laws(rng):
    left, joint, right = hidden_law(rng, (5, 4), (3, 2))
    model = fit_latent_model(paired(left, joint, right), rng=0)
    rows, columns = np.argsort(-joint.sum(axis=1)), np.argsort(-joint.sum(axis=0))
    assert distance(model.left, left[:, rows]) < 1e-8
    assert distance(model.right, right[:, columns]) < 1e-8
    assert distance(model.joint, joint[rows][:, columns]) < 1e-8


def test_the_fit_beats_the_frequencies_and_falls_as_the_root(rng):
    gaps = np.zeros((2, 2))
    for _ in range(4):
        law = paired(*hidden_law(rng, (6, 6), (3, 2)))
        for row, count in enumerate((500_000, 50_000_000)):
            counts = sample(rng, law, count)
            model = fit_latent_model(counts, rng=0)
            assert (model.success, model.states) == (True, (3, 2))
            fitted = paired(model.left, model.joint, model.right)
            gaps[row] += np.abs(fitted - law).sum(), np.abs(counts / count - law).sum()
    assert gaps[0, 1] > 3 * gaps[0, 0]
    assert 7 < gaps[0, 0] / gaps[1, 0] < 14


@pytest.mark.parametrize("count", [1, 40, 2000])
def test_the_answer_is_always_a_probability(rng, count):
    model = fit_latent_model(
        sample(rng, paired(*hidden_law(rng, (4, 3), (2, 2))), count), states=2, rng=0
    )
    assert min(model.left.min(), model.right.min(), model.joint.min()) >= 0
    sums = [
        *model.left.sum(axis=0),
        *model.right.sum(axis=0),
        model.joint.sum(),
        model.to_tensor().sum(),
    ]
    assert sums == pytest.approx([1] * 6)


def test_a_table_outside_the_model_is_no_success(rng):
    assert (
        "not symmetric" in fit_latent_model(rng.poisson(200 * rng.random((3,) * 4)), rng=0).message
    )
    counts = sample(rng, paired(*hidden_law(rng, (5, 5), (3, 3))), 10**6)
    assert not fit_latent_model(counts, states=(2, 2), rng=0).success


@pytest.mark.parametrize("kind", ["hubbard", "ppp"])
def test_a_lattice_hamiltonian_is_recovered(rng, kind):
    sites, i = frame(rng, 7, 7), np.arange(7)
    core = np.eye(7) if kind == "hubbard" else (1 + (i[:, None] - i) ** 2) ** -0.5
    thc = orthogonal_thc(paired(sites, core, sites), rng=0)
    order, _, gap = match(sites, thc.vectors)
    assert thc.success
    assert gap < 1e-10
    assert distance(thc.core[order][:, order], core) < 1e-10


def test_a_lower_rank_is_recovered(rng):
    sites = frame(rng, 6, 3)
    thc = orthogonal_thc(paired(sites, np.eye(3) + 0.2, sites), rank=3, rng=0)
    assert match(sites, thc.vectors)[2] < 1e-10


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("name", "optimum"), [("h6", 0.0384), ("water", 0.0870)])
def test_molecules_reach_the_optimum(name, optimum, seed):
    eri = integrals(name)
    thc = orthogonal_thc(eri, rng=seed)
    assert distance(paired(thc.vectors, thc.core, thc.vectors), eri) == pytest.approx(
        optimum, abs=5e-5
    )
    assert thc.error == pytest.approx(optimum, abs=5e-5)
    assert not thc.success
    assert_orthonormal(thc.vectors)


@pytest.mark.parametrize("n", [3, 6, 8])  # 36 is both 6² and 8·9/2
def test_packed_layouts(rng, n):
    sites = frame(rng, n, n)
    eri = paired(sites, np.eye(n) + 0.3, sites)
    fourfold = eri[np.tril_indices(n)][:, *np.tril_indices(n)]
    for layout in (eri.reshape(n * n, -1), fourfold, fourfold[np.tril_indices(len(fourfold))]):
        assert distance(orthogonal_thc(layout, rng=0).to_tensor(), eri) < 1e-10


def test_physicists_order_is_pointed_out():
    assert "chemists' order" in orthogonal_thc(integrals("h6").swapaxes(1, 2), rng=0).message


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("name", "tied", "g_squared", "dof"),
    [
        ("Coleman", False, 1.270, 4),
        ("Coleman", True, 40.72, 8),
        ("Stouffer-Toby", False, 0.870, 4),
        ("Stouffer-Toby", True, 79.25, 8),
        ("GSS-1982", False, 19.50, 20),
    ],
)
def test_real_tables_reach_their_known_fits(name, tied, g_squared, dof, seed):
    counts = survey.generate({"table": name}, None)["counts"]
    model = fit_latent_model(counts, states=2, tied=tied, rng=seed)
    law = np.einsum("ik,ai,bi,ck,dk->abcd", model.joint, *model.emissions)
    assert 2 * xlogy(counts, counts / (counts.sum() * law)).sum() == pytest.approx(
        g_squared, abs=0.01
    )
    assert (model.g_squared, model.dof) == (pytest.approx(g_squared, abs=0.01), dof)
    assert model.success != tied
    assert ("tied=False" in model.message) == tied


@pytest.mark.parametrize("count", [600, 10**6], ids=["sparse", "full"])
def test_p_values_are_uniform_under_the_model(rng, count):
    side = np.array([[0.6, 0.05], [0.25, 0.1], [0.1, 0.25], [0.05, 0.6]])
    law = paired(side, np.array([[0.4, 0.1], [0.15, 0.35]]), side)
    models = [fit_latent_model(sample(rng, law, count), states=2, rng=rng) for _ in range(80)]
    assert kstest([model.p_value for model in models], "uniform").pvalue > 0.01
    assert ("simulation" in models[0].message) == (count == 600)


def test_untied_emissions_are_recovered(rng):
    emissions = [
        rng.dirichlet(np.ones(n), r).T for n, r in zip((5, 4, 3, 6), (3, 3, 2, 2), strict=True)
    ]
    joint = np.array([[0.35, 0.15], [0.05, 0.25], [0.15, 0.05]])
    model = fit_latent_model(
        np.einsum("ik,ai,bi,ck,dk->abcd", joint, *emissions), tied=False, rng=0
    )
    assert max(map(distance, model.emissions, emissions)) < 1e-6


def test_weights_count_as_their_sum():
    counts = survey.generate({"table": "Coleman"}, None)["counts"]
    model = fit_latent_model(counts / 2.5, states=2, rng=0)
    assert model.g_squared == pytest.approx(40.72 / 2.5, abs=0.01)
    assert "weights were taken as 1359" in model.message


def test_the_choice_of_states_is_the_same_for_every_seed():
    """The table is from four ordered answers to one trait, which no few states fit."""
    rng = np.random.default_rng(0)
    answers = np.digitize(
        rng.normal(size=(20_000, 1)) + 0.4 * rng.normal(size=(20_000, 4)), [-1, -0.3, 0.3, 1]
    )
    counts = np.zeros((5,) * 4)
    np.add.at(counts, tuple(answers.T), 1)
    assert len({fit_latent_model(counts, tied=False, rng=s).joint.shape for s in range(4)}) == 1
