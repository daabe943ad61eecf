"""The Gauss-Newton step, against a Jacobian from finite differences."""

import numpy as np
import pytest
from truth import distance, frame

from ttcore._tt import difference, merge
from ttcore.robust.geometry import explicit
from ttcore.robust.geometry.chain import Carriage, chain_sites, symmetric_carriage
from ttcore.robust.geometry.entrywise import jacobian_at
from ttcore.robust.geometry.implicit import iterative_equations
from ttcore.robust.geometry.normal import gradients, normal_equations
from ttcore.robust.linalg.blocks import BlockEquations


def symmetric(rng, is_orthonormal, edges, legs, ranks):
    return [
        symmetric_carriage(rng.normal(size=r), frame(rng, 3, r), k, is_orthonormal, edges)
        for k, r in zip(legs, ranks, strict=True)
    ]


def unsymmetric(rng, rank, sizes, legs, links, is_orthonormal):
    factors = tuple(frame(rng, n, rank) for n in sizes)
    return Carriage(rng.normal(size=rank), factors, legs, links, is_orthonormal)


def odeco(rng):
    return [
        unsymmetric(rng, 2, (3, 4, 3), (0, 1), (2, 2), (True, True, True)),
        unsymmetric(rng, 3, (3, 4, 3), (0, 1), (2, 2), (True, True, False)),
    ]


def longer_odeco(rng):
    return [
        unsymmetric(rng, 2, (3, 2, 4), (0, 1), (2, 2), (True, True, True)),
        unsymmetric(rng, 3, (3, 4, 3), (0,), (1, 2), (True, False, True)),
        unsymmetric(rng, 2, (2, 3, 3), (0, 1), (2, 2), (True, True, True)),
    ]


CHAINS = pytest.mark.parametrize(
    "make",
    [
        lambda rng: symmetric(rng, True, 1, (3,), (2,)),
        lambda rng: symmetric(rng, False, 1, (3,), (2,)),
        lambda rng: symmetric(rng, True, 1, (2, 1, 1, 2), (2, 3, 1, 2)),
        lambda rng: symmetric(rng, False, 1, (2, 1, 1, 2), (3, 2, 3, 2)),
        lambda rng: symmetric(rng, False, 2, (3, 2), (2, 3)),
        odeco,
        longer_odeco,
        lambda rng: [unsymmetric(rng, 3, (3, 4, 5), (0, 1, 2), (0, 0), (True,) * 3)],
        lambda rng: [unsymmetric(rng, 2, (3, 2, 4, 2), (0, 1, 2, 3), (0, 0), (False,) * 4)],
    ],
)


def differences(chain):
    """The Jacobian of the dense tensor, from central differences."""

    def dense(j, step):
        return merge(chain_sites([*chain[:j], chain[j].moved(step), *chain[j + 1 :]])).ravel()

    steps = [(j, 1e-6 * e) for j, c in enumerate(chain) for e in np.eye(c.dimension)]
    return np.column_stack([(dense(j, h) - dense(j, -h)) / 2e-6 for j, h in steps])


@CHAINS
def test_the_jacobian_of_some_entries_is_their_derivative(rng, make):
    chain = make(rng)
    shape = [len(c.factors[k]) for c in chain for k in c.legs]
    some = rng.choice(np.prod(shape), 20)
    found = jacobian_at(chain, np.unravel_index(some, shape))
    assert distance(found.T, differences(chain)[some]) < 1e-6


@CHAINS
@pytest.mark.parametrize("columns", [0, 1000], ids=["gram", "explicit"])
def test_the_step_solves_the_damped_normal_equations(rng, make, columns, monkeypatch):
    monkeypatch.setattr(explicit, "MOST_COLUMNS", columns)
    chain = make(rng)
    target = [rng.normal(size=core.shape) for core in chain_sites(chain)]
    blocks = normal_equations(chain, difference(target, chain_sites(chain)))

    jacobian = differences(chain)
    normal = jacobian.T @ jacobian
    residual = (merge(target) - merge(chain_sites(chain))).ravel()
    expected = np.linalg.solve(
        normal + 0.01 * np.diag(normal.diagonal() ** 0.5), jacobian.T @ residual
    )
    assert distance(BlockEquations(blocks).step(0.01), expected) < 1e-6


@CHAINS
def test_the_implicit_equations_are_those_of_the_jacobian(rng, make):
    chain = make(rng)[:2]
    target = [rng.normal(size=core.shape) for core in chain_sites(chain)]
    gradient = np.concatenate(gradients(chain, difference(target, chain_sites(chain))))
    equations, jacobian = iterative_equations(chain, gradient), differences(chain)
    vector = rng.normal(size=len(gradient))
    assert distance(equations.times(vector), jacobian.T @ (jacobian @ vector)) < 1e-6
    residual = (merge(target) - merge(chain_sites(chain))).ravel()
    assert distance(gradient, jacobian.T @ residual) < 1e-6
