"""Working with a result: its entries, norm and factors, comparing two, and looking at one."""

import subprocess
import sys
from dataclasses import replace
from functools import reduce
from importlib import metadata

import matplotlib.pyplot as plt
import numpy as np
import pytest
import tensorly as tl
from hypothesis import given
from hypothesis import strategies as st
from truth import (
    distance,
    noisy,
    odeco_cores,
    plant,
    plant_odeco,
    plant_odeco_train,
    symmetric_cores,
    symmetric_tensor,
    tensor_of,
)

import ttcore
from ttcore._cli import main

RING = ((0, 1), (1, 2), (2, 0))


def as_odeco(weights, carriages):
    """The `OdecoTrain` of carriages whose matrices are listed from left to right."""
    if len(carriages) == 1:
        return ttcore.OdecoTrain(tuple(weights), tuple(carriages[0]))
    (f, d, e), inner = carriages[-1], tuple((x, u, v) for u, x, v in carriages[1:-1])
    return ttcore.OdecoTrain(tuple(weights), tuple(carriages[0]), (d, e, f), inner)


def symmetric(rng):
    factors = plant(rng, 4, (2, 3, 2), orthogonal=False)
    return ttcore.SymmetricTrain(*factors), symmetric_tensor(*factors)


def more_legs(rng):
    factors = plant(rng, 3, (2, 3))
    return ttcore.SymmetricTrain(*factors, (3, 2), 2), symmetric_tensor(*factors, (3, 2), 2)


def odeco(rng, shape=(3, 4, 5, 4, 3), ranks=(2, 3, 2)):
    factors = plant_odeco_train(rng, shape, ranks)
    return as_odeco(*factors), tensor_of(odeco_cores(*factors))


def carriage(rng):
    return odeco(rng, (3, 4, 5), (3,))


def ring(rng):
    weights, vectors = plant(rng, 4, (2, 3, 2), orthogonal=False)
    cores = symmetric_cores(weights, vectors)[1:-1]
    network = ttcore.SymmetricNetwork(weights, vectors, RING, (1, 1, 1))
    return network, np.einsum("xay,ybz,zcx->abc", *cores)


MODELS = pytest.mark.parametrize("make", [symmetric, more_legs, odeco, carriage, ring])


@MODELS
def test_a_train_gives_its_tensor_in_every_form(rng, make):
    train, tensor = make(rng)
    assert train.shape == tensor.shape
    assert train.norm() == pytest.approx(np.linalg.norm(tensor), rel=1e-13)
    assert distance(np.asarray(train), tensor) < 1e-13
    assert np.asarray(train, dtype=np.float32).dtype == np.float32
    tucker = train.to_tucker()
    assert distance(tl.tucker_to_tensor(tucker), tensor) < 1e-13
    assert all(map(np.array_equal, tucker.factors, train.factors))


@MODELS
@pytest.mark.parametrize(
    "index", [1, (0, -1), (..., 2), (slice(1, None), 0, ...), (slice(None, None, -2),) * 3, ()]
)
def test_a_block_is_as_numpy_gives_it(rng, make, index):
    train, tensor = make(rng)
    assert train[index].shape == tensor[index].shape
    assert np.allclose(train[index], tensor[index], rtol=1e-12, atol=1e-12)
    assert train[0:0].shape == tensor[0:0].shape


@pytest.mark.parametrize(
    ("index", "cause"),
    [
        ((0,) * 6, "too many"),
        ((0, 4), "mode 1, of size 4"),
        ((..., -5), "mode 4"),
        ((..., 0, ...), "only one"),
        ([0, 1], "not by list"),
        (np.arange(2), "not by ndarray"),
        (1.0, "not by float"),
    ],
)
def test_a_wrong_index_is_named(rng, index, cause):
    with pytest.raises(IndexError, match=cause):
        symmetric(rng)[0][index]


def test_a_train_is_no_list_and_a_fit_no_array(rng):
    train, tensor = odeco(rng)
    with pytest.raises(TypeError):
        list(train)
    fit = ttcore.decompose_odeco(train, rng=0)  # its `factors` are not taken for cores
    assert distance(fit.train.to_tensor(), tensor) < 1e-12
    with pytest.raises(TypeError, match="to_tensor"):
        np.asarray(fit)


def test_a_complex_train_has_the_norm_of_its_real_part(rng):
    vectors = [rng.normal(size=(3, 2)) + 1j * rng.normal(size=(3, 2)) for _ in range(3)]
    train = ttcore.SymmetricTrain([np.array([1.0, 2])] * 3, vectors)
    assert train.norm() == pytest.approx(np.linalg.norm(train.to_tensor()), rel=1e-13)


@pytest.mark.parametrize("kind", ["symmetric", "odeco"])
def test_a_train_of_100_carriages_is_never_formed(rng, kind):
    if kind == "symmetric":
        factors = plant(rng, 4, (3,) * 100)
        train, cores = ttcore.SymmetricTrain(*factors), symmetric_cores(*factors)
    else:
        factors = plant_odeco_train(rng, (4,) * 102, (3,) * 100)
        train, cores = as_odeco(*factors), odeco_cores(*factors)
    index = tuple(rng.integers(0, 4, 102))
    entry = reduce(np.matmul, [core[:, i] for core, i in zip(cores, index, strict=True)]).item()
    gram = reduce(lambda g, core: np.einsum("ab,aic,bid", g, core, core), cores, np.ones((1, 1)))
    assert train[index] == pytest.approx(entry, rel=1e-9, abs=0)
    assert train.norm() == pytest.approx(gram.item() ** 0.5, rel=1e-11)
    larger = replace(train, weights=(1.25 * train.weights[0], *train.weights[1:]))
    assert ttcore.compare(train, larger).tensor_error == pytest.approx(0.25)
    for whole in (train.to_tucker, train.to_tensor):
        with pytest.raises(ValueError, match="too large for memory"):
            whole()


def disguised(rng, train):
    """The same tensor, with its components in another order and with other signs and scales."""
    count = len(train.ranks)
    scales = rng.uniform(0.5, 2, count) * rng.choice([-1, 1], count)
    scales[0] /= scales.prod()
    if isinstance(train, ttcore.OdecoTrain):
        carriages = [train.left, *train.inner, train.right][:count]
    else:
        carriages = [(x,) for x in train.vectors]
    degrees = [5, 4] if getattr(train, "edges", 1) == 2 else [3] * count
    weights, moved = [], []
    for w, own, scale, degree in zip(train.weights, carriages, scales, degrees, strict=True):
        order, flips = rng.permutation(len(w)), rng.choice([-1, 1], (len(own), len(w)))
        weights.append((scale * w * flips.prod(axis=0) ** (degree // len(own)))[order])
        moved.append(tuple((x * flip)[:, order] for x, flip in zip(own, flips, strict=True)))
    if isinstance(train, ttcore.OdecoTrain):
        right = moved[-1] if count > 1 else ()
        return ttcore.OdecoTrain(weights, moved[0], right, moved[1:-1])
    return replace(train, weights=weights, vectors=[x for (x,) in moved])


@MODELS
@given(seed=st.integers(0, 10**6))
def test_compare_ignores_order_signs_and_traded_scales(make, seed):
    rng = np.random.default_rng(seed)
    train, tensor = make(rng)
    other = disguised(rng, train)
    assert distance(other.to_tensor(), tensor) < 1e-12
    assert max(ttcore.compare(train, other)) < 1e-12


@MODELS
@pytest.mark.parametrize("factors", [(-1, -1), (1.5, 1.5), (-1, 1), (1, 1.5)])
def test_compare_sees_a_wrong_sign_or_size_of_the_weights(rng, make, factors):
    train, tensor = make(rng)
    first = train.weights[0] * np.where(np.arange(train.ranks[0]) == 0, *factors)
    other = replace(train, weights=(first, *train.weights[1:]))
    errors = ttcore.compare(train, disguised(rng, other))
    assert errors.vector_error < 1e-12 and errors.weight_error > 0.01
    assert errors.tensor_error == pytest.approx(distance(other.to_tensor(), tensor))


def test_compare_measures_a_turned_and_a_missing_vector():
    cosine, sine, weights = np.cos(0.1), np.sin(0.1), (np.array([4.0, 3.0]),)
    train = ttcore.SymmetricTrain(weights, (np.eye(2),))
    turned = ttcore.SymmetricTrain(weights, (np.array([[cosine, -sine], [sine, cosine]]),))
    lacking = ttcore.SymmetricTrain((weights[0][:1],), (np.eye(2, 1),))
    assert ttcore.compare(train, turned)[:2] == pytest.approx((2 * np.sin(0.05), 0))
    assert ttcore.compare(train, lacking) == pytest.approx((2**0.5, 3 / 5, 3 / 5))
    assert ttcore.compare(lacking, train) == pytest.approx((0, 3 / 4, 3 / 4))


def test_compare_needs_one_order_of_the_components_on_all_legs(rng):
    train, _ = carriage(rng)
    mixed = replace(train, left=(train.left[0][:, ::-1], *train.left[1:]))
    assert ttcore.compare(train, mixed).vector_error > 1


def test_compare_ignores_how_a_wide_bond_is_split(rng):
    train = ttcore.OdecoTrain(*plant_odeco(rng, (4, 4, 5, 5), (3, 4), 7))
    fit = ttcore.decompose_odeco(train.to_tensor(), rng=0)
    assert fit.train.bond < 7 and max(ttcore.compare(train, fit)) < 1e-10


def test_an_orthogonal_symmetric_train_is_found_as_an_odeco_train_too():
    train = ttcore.random_train(4, (3, 3, 2), rng=0)
    assert max(ttcore.compare(train, ttcore.decompose_odeco(train, rng=0))) < 1e-10


def test_what_cannot_be_compared_is_named(rng):
    train = ttcore.random_train(3, (2, 2, 2), rng=0)
    zero = replace(train, weights=(np.zeros(2),) * 3)
    for other, cause in [
        (train.to_tensor(), "not ndarray"),
        (ttcore.random_train(4, (2, 2, 2)), "different shapes"),
        (more_legs(rng)[0], "free modes"),
        (ring(rng)[0], "only with another network"),
        (zero, "zero tensor"),
    ]:
        with pytest.raises(ValueError, match=cause):
            ttcore.compare(other, train)


@given(st.integers(0, 10**6), st.integers(2, 5), st.floats(1, 1e6), st.floats(0, 0.999))
def test_a_random_train_has_the_spread_and_coherence_asked_for(seed, rank, spread, coherence):
    train = ttcore.random_train(
        5, (rank, 2), orthogonal=False, spread=spread, coherence=coherence, rng=seed
    )
    w, x = train.weights[0], train.vectors[0]
    assert w[:-1] / w[1:] == pytest.approx(spread ** (1 / (rank - 1)))
    assert np.allclose(x.T @ x, coherence + (1 - coherence) * np.eye(rank), rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"ranks": (2, 5)}, "exceeds the mode size 4"),
        ({"ranks": ()}, "at least one carriage"),
        ({"ranks": None}, "each of ranks"),
        ({"n": 0}, "n must be"),
        ({"spread": 0.5}, "spread must be"),
        ({"spread": np.inf}, "spread must be"),
        ({"spread": "10"}, "spread must be"),
        ({"coherence": 0.5}, "non-orthogonal"),
        ({"coherence": 1, "orthogonal": False}, "coherence must be"),
    ],
)
def test_a_train_that_cannot_be_drawn_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ttcore.random_train(**{"n": 4, "ranks": (2, 2)} | arguments)


def test_the_text_of_a_fit_has_its_ranks_weights_and_verdict(rng):
    _, tensor = odeco(rng)
    fit = ttcore.decompose_odeco(noisy(rng, tensor, 1e-4), rng=0)
    text = " ".join(fit.summary().split())
    assert "ranks 2, 3, 2 bonds 3, 3" in text and f"{fit.train.weights[1][2]:.4g}" in text
    assert f"success: {fit.message} caveats {', '.join(fit.caveats)}" in text
    assert fit.message in str(fit)
    long = ttcore.decompose_symmetric(ttcore.random_train(3, [2] * 30, rng=0), rng=0)
    assert len(long.summary().splitlines()) < 20


@pytest.mark.parametrize("ranks", [(3,), (2, 4, 3)])
@pytest.mark.parametrize("decompose", [ttcore.decompose_symmetric, ttcore.decompose_odeco])
def test_the_plot_shows_the_ranks_above_the_noise_even_after_saving(
    rng, tmp_path, decompose, ranks
):
    tensor = noisy(rng, ttcore.random_train(7, ranks, rng=0).to_tensor(), 1e-4)
    ttcore.save(tmp_path / "fit.npz", decompose(tensor, rng=0))
    figure = ttcore.load(tmp_path / "fit.npz").plot()
    diagram, spectra, _ = figure.axes
    assert [label.get_text() for label in diagram.texts] == list(map(str, ranks))
    assert len(diagram.lines) == tensor.ndim
    values, edges = (
        [np.array(line.get_ydata()) for line in spectra.lines[first::3]] for first in (0, 2)
    )
    assert tuple((own > edge[0]).sum() for own, edge in zip(values, edges, strict=True)) == ranks
    true = np.linalg.svd(tensor.reshape(7, -1), compute_uv=False) / np.linalg.norm(tensor)
    assert values[0][: ranks[0]] == pytest.approx(true[: ranks[0]], rel=0.01)
    plt.close(figure)


def test_every_kind_of_fit_can_be_drawn(rng, tmp_path):
    pair = ttcore.random_train(4, (2, 2), rng=0).to_tensor()
    for fit, has_spectra in [
        (ttcore.decompose_symmetric(pair, method="paper", rng=0), False),
        (ttcore.decompose_symmetric(pair, mask=rng.random(pair.shape) < 0.8, rng=0), False),
        (ttcore.decompose_network(ring(rng)[1], RING, orthogonal=False, ranks=2, rng=0), True),
        (ttcore.decompose_symmetric(ttcore.random_train(3, [2] * 12, rng=0), rng=0), True),
    ]:
        figure = fit.plot()
        figure.savefig(tmp_path / "fit.svg")
        assert bool(figure.axes[1].lines) == has_spectra
        plt.close(figure)


def test_nothing_but_the_plot_imports_matplotlib():
    program = (
        "import sys, ttcore; train = ttcore.random_train(3, 2); "
        "fit = ttcore.decompose_odeco(train); fit.summary(); ttcore.compare(train, fit); "
        "sys.exit('matplotlib' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_the_version_is_the_installed_one(capsys):
    assert ttcore.__version__ == metadata.version("odeco-trains")
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"ttcore {ttcore.__version__}\n"
