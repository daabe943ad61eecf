"""Trees and rings, against carriages that are contracted one edge at a time."""

import json
import string

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from truth import distance, match, noisy, plant, symmetric_tensor

import ttcore
from ttcore._cli import main
from ttcore._inputs.diagrams import Diagram
from ttcore.robust.geometry.network_point import Frame, NetworkPoint
from ttcore.robust.starts.network import draw_start

TRIANGLE, SQUARE = [(0, 1), (1, 2), (2, 0)], [(0, 1), (1, 2), (2, 3), (3, 0)]
STAR = [(0, 1), (0, 2), (0, 3)]
NETWORKS = {
    "ring of 3": (TRIANGLE, (1, 1, 1), (3, 2, 3)),
    "ring of 4": (SQUARE, (1, 1, 1, 1), (2, 3, 2, 2)),
    "star": (STAR, (1, 2, 2, 2), (2, 3, 2, 2)),
    "tail": ([*TRIANGLE, (3, 0)], (1, 1, 1, 2), (2, 2, 2, 3)),
    "hidden": (STAR, (0, 2, 2, 2), (2, 3, 3, 3)),
}


def contracted(weights, vectors, links, legs):
    letters = iter(string.ascii_letters)
    edges = [next(letters) for _ in links]
    free = ["".join(next(letters) for _ in range(count)) for count in legs]
    terms, carriages = [], []
    for j, (w, x) in enumerate(zip(weights, vectors, strict=True)):
        modes = free[j] + "".join(e for e, link in zip(edges, links, strict=True) if j in link)
        terms.append(modes)
        carriages.append(np.einsum(f"Z,{'Z,'.join(modes)}Z->{modes}", w, *[x] * len(modes)))
    return np.einsum(f"{','.join(terms)}->{''.join(free)}", *carriages, optimize=True)


def dense(network):
    return contracted(network.weights, network.vectors, network.links, network.legs)


@pytest.mark.parametrize("name", NETWORKS)
def test_planted_vectors_are_recovered(rng, name):
    links, legs, ranks = NETWORKS[name]
    weights, vectors = plant(rng, 4, ranks)
    tensor = contracted(weights, vectors, links, legs)
    fit = ttcore.decompose_network(tensor, links, legs=legs, rng=0)
    assert (fit.success, fit.train.ranks) == (True, ranks)
    assert "not unique" not in fit.message
    assert max(distance(dense(fit.train), tensor), distance(fit.train.to_tensor(), tensor)) < 1e-12
    assert max(match(*pair)[-1] for pair in zip(vectors, fit.train.vectors, strict=True)) < 1e-8


@pytest.mark.parametrize("name", ["ring of 4", "star"])
def test_noise_is_measured_and_mostly_removed(rng, name):
    links, legs, ranks = NETWORKS[name]
    clean = contracted(*plant(rng, 4, ranks), links, legs)
    fit = ttcore.decompose_network(noisy(rng, clean, 1e-3), links, legs=legs, rng=0)
    assert (fit.success, fit.train.ranks) == (True, ranks)
    assert fit.noise == pytest.approx(1e-3, rel=0.1)
    assert distance(dense(fit.train), clean) < 1.5e-3 * np.sqrt(4 * sum(ranks) / clean.size)


def test_a_start_finds_a_hidden_centre_before_any_descent(rng):
    legs, ranks, found = (0, 2, 2, 2), (3, 3, 3, 3), 0
    for _ in range(10):
        weights, vectors = plant(rng, 5, ranks)
        spans = [x @ np.linalg.qr(rng.standard_normal((3, 3)))[0] for x in vectors[1:]]
        tensor = contracted(weights, vectors, STAR, legs)
        for span in np.repeat(spans, 2, axis=0):
            tensor = np.tensordot(tensor, span, (0, 0))
        frame = Frame(Diagram(tuple(STAR), legs), True, [np.eye(5), *spans], tensor.ravel())
        centre = draw_start(frame, ranks, {}, True, rng).vectors[0]
        found += abs(centre.T @ vectors[0]).max(axis=0).min() > 0.98
    assert found >= 8


@pytest.mark.parametrize("places", [[0], [0, -1]])
def test_a_hidden_centre_fits_a_tensor_of_one_or_two_entries(places):
    tensor = np.zeros((3,) * 6)
    tensor.flat[places] = 1
    fit = ttcore.decompose_network(tensor, STAR, ranks=2, rng=0)
    assert distance(dense(fit.train), tensor) < 1e-10


def test_a_tree_need_not_be_orthogonal(rng):
    tensor = contracted(*plant(rng, 3, (2,) * 4, orthogonal=False), STAR, (1, 2, 2, 2))
    fit = ttcore.decompose_network(tensor, STAR, legs=(1, 2, 2, 2), orthogonal=False, rng=0)
    assert fit.success
    assert distance(dense(fit.train), tensor) < 1e-10


def test_the_wrong_diagram_gives_an_approximation_and_no_success(rng):
    tensor = contracted(*plant(rng, 4, (2,) * 4), SQUARE, (1,) * 4)
    fit = ttcore.decompose_network(tensor, [(0, 2), (2, 1), (1, 3), (3, 0)], rng=0)
    assert not fit.success
    assert "diagram" in fit.message
    assert fit.error == pytest.approx(distance(dense(fit.train), tensor))
    assert fit.error < 0.7


def test_a_path_in_any_order_is_a_train(rng):
    tensor = symmetric_tensor(*plant(rng, 4, (3, 2, 2))).transpose(2, 0, 1, 3, 4)
    fit = ttcore.decompose_network(tensor, [(1, 0), (0, 2)], rng=0)
    assert (fit.success, fit.train.ranks) == (True, (2, 3, 2))
    assert distance(dense(fit.train), tensor) < 1e-12


def test_factors_that_are_not_unique_are_reported(rng):
    tensor = contracted(*plant(rng, 4, (2, 1, 1, 1)), STAR, (0, 2, 2, 2))
    fit = ttcore.decompose_network(tensor, STAR, ranks=(2, 1, 1, 1), rng=0)
    assert fit.success
    assert "not unique" in fit.message


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.sampled_from(list(NETWORKS)), st.booleans(), st.integers(0, 2**32))
def test_the_equations_are_those_of_the_whole_jacobian(name, orthogonal, seed):
    (links, legs, ranks), rng = NETWORKS[name], np.random.default_rng(seed)
    target = contracted(*plant(rng, 4, ranks), links, legs).ravel()
    frame = Frame(Diagram(tuple(links), legs), orthogonal, [np.eye(4)] * len(legs), target)
    point = NetworkPoint(frame, *plant(rng, 4, ranks, orthogonal=orthogonal))
    steps = 1e-6 * np.eye(5 * sum(ranks))
    jacobian = np.array([point.moved(h).tensor - point.moved(-h).tensor for h in steps]) / 2e-6
    (block,) = point.equations.blocks
    assert distance(block.diagonal, jacobian @ jacobian.T) < 1e-6
    assert distance(block.gradient, jacobian @ (target - point.tensor)) < 1e-6


@pytest.mark.parametrize(
    ("links", "arguments", "cause"),
    [
        ([(0, 1), (2, 3)], {}, "disconnected"),
        ([(1, 2), (2, 3), (3, 1)], {}, "numbered from 0"),
        ([(0, 1), (1, 1)], {}, "self-loop"),
        (TRIANGLE, {}, "order 3, but the input has shape"),
        (SQUARE, {"legs": (1, 1, 2)}, "legs has 3 entries"),
        (SQUARE, {"ranks": 5}, "exceeds"),
        ([0, 1], {}, "pairs of carriages"),
        ([(0, k) for k in range(1, 5)], {}, "give legs"),
        ([(k, k + 1) for k in range(29)], {"legs": [4] + [0] * 29, "ranks": 3}, "too large"),
    ],
)
def test_a_bad_diagram_is_named(rng, links, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ttcore.decompose_network(rng.standard_normal((4,) * 4), links, **arguments)


def test_the_command_fits_a_ring_and_saves_it(rng, tmp_path, capsys):
    tensor = contracted(*plant(rng, 4, (2, 2, 2)), TRIANGLE, (1, 1, 1))
    np.save(file := tmp_path / "ring.npy", tensor)
    flags = ["--model", "network", "--links", "0-1,1-2,2-0", "--json", "-o", tmp_path / "fit.npz"]
    assert main(["decompose", str(file), *map(str, flags)]) == 0
    assert json.loads(capsys.readouterr().out)["ranks"] == [2, 2, 2]
    loaded = ttcore.load(tmp_path / "fit.npz").train
    assert loaded.links == tuple(TRIANGLE)
    assert distance(dense(loaded), tensor) < 1e-12
