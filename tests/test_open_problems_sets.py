"""Equations, closedness, tuples and networks, as docs/explanation/open_problems.md states them.

The checks follow the proofs in plain NumPy, and none calls ttcore.
"""

from functools import reduce
from itertools import combinations, product
from math import comb

import numpy as np
import pytest
from scipy.linalg import orth
from scipy.optimize import linprog
from truth import (
    distance,
    frame,
    odeco_tensor,
    plant,
    plant_odeco,
    symmetric_cores,
    symmetric_tensor,
    tensor_of,
)

ZERO = 1e-9  # for tensors of about unit norm; rounding is near 1e-15
LIMIT = np.array([[1.0, -1.0], [0.0, 1.0]])


def vanishes(array):
    return np.abs(array).max() < ZERO


def kernel(matrix):
    _, values, right = np.linalg.svd(matrix, full_matrices=False)
    return right[values < ZERO].T


def with_bond(bond, a, b, d, e):
    return np.einsum("ik,ai,bi,ck,dk->abcd", bond, a, b, d, e)


def left_slices(tensor):
    return np.moveaxis(tensor.reshape(*tensor.shape[:2], -1), 2, 0)


def joint_projectors(rng, tensor):
    """Those of the left slices, without their common kernel, or None if condition (a) fails."""
    slices = left_slices(tensor)
    products = np.einsum("kab,lbc->klac", slices, slices)
    if not (
        vanishes(slices - slices.swapaxes(1, 2)) and vanishes(products - products.swapaxes(0, 1))
    ):
        return None
    values, vectors = np.linalg.eigh(np.tensordot(rng.normal(size=len(slices)), slices, 1))
    groups = np.split(np.arange(len(values)), np.flatnonzero(np.diff(values) > ZERO) + 1)
    return [vectors[:, g] @ vectors[:, g].T for g in groups if abs(values[g[0]]) > ZERO]


def asymmetry(tensor):
    """The matrix K(T), transposed."""
    return (tensor - tensor.swapaxes(1, 2)).reshape(len(tensor), -1).T


def failed_condition(rng, tensor):
    """The first condition of the test for two carriages that fails, or None for a train."""
    tensor = tensor / np.linalg.norm(tensor)
    left, right = joint_projectors(rng, tensor), joint_projectors(rng, tensor.T)
    if left is None or right is None:
        return "a"
    p = sum(left)
    solutions = kernel(asymmetry(np.einsum("abcd,bx,cy->axyd", tensor, p, p)))
    w = solutions @ rng.normal(size=solutions.shape[1])
    if any(vanishes(part @ w) for part in left):
        return "b"
    return "c" if any(vanishes(p @ part) for part in right) else None


def rotation(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


@pytest.mark.parametrize("ranks", list(product([1, 2, 4], repeat=2)))
def test_the_test_accepts_every_train_and_rejects_it_under_noise(rng, ranks):
    tensor = symmetric_tensor(*plant(rng, 4, ranks))
    assert failed_condition(rng, tensor) is None
    assert kernel(asymmetry(tensor / np.linalg.norm(tensor))).size
    assert failed_condition(rng, tensor + 1e-3 * rng.normal(size=tensor.shape)) == "a"


def test_the_test_accepts_degenerate_trains(rng):
    """Zero overlaps, components that cancel, and repeated eigenvalues."""
    u = frame(rng, 4, 4)
    blocks = [np.eye(2), np.eye(2)[::-1], rotation(np.pi / 4)]
    for first, second, r, s in product(blocks, blocks, [1, 3, 4], [2, 3, 4]):
        v = u @ np.block([[first, np.zeros((2, 2))], [np.zeros((2, 2)), second]])
        weights = [rng.choice([-1.0, 1.0], r), rng.choice([-1.0, 1.0], s)]
        assert failed_condition(rng, symmetric_tensor(weights, [u[:, :r], v[:, :s]])) is None


def test_each_condition_of_the_test_is_needed(rng):
    u, v, eye = frame(rng, 3, 3), frame(rng, 3, 3), np.eye(2)
    assert failed_condition(rng, with_bond(rng.normal(size=(3, 3)), u, u, v, v)) == "b"
    assert failed_condition(rng, with_bond(LIMIT, eye, eye, eye, eye)) == "b"
    assert failed_condition(rng, with_bond(np.eye(2, k=1), eye, eye, eye, eye)) == "c"


def test_the_minors_decide_only_at_full_left_rank(rng):
    u, v, bond = frame(rng, 3, 3), frame(rng, 3, 3), rng.normal(size=(3, 3))
    assert not kernel(asymmetry(with_bond(bond, u, u, v, v))).size
    bond[2] = 0
    tensor = with_bond(bond, u, u, v, v)
    assert kernel(asymmetry(tensor)).size
    assert failed_condition(rng, tensor) == "b"


@pytest.mark.parametrize(("n", "length"), [(2, 2), (3, 2), (2, 3), (3, 4)])
def test_a_limit_of_trains_is_no_train(n, length):
    plane = np.eye(n)[:, :2]
    u = plane.sum(axis=1) / np.sqrt(2)

    def train(angle):
        weights = [np.array([1, angle]), np.array([1, 1 / angle]), *[np.ones(1)] * (length - 2)]
        vectors = [plane, plane @ rotation(angle), *[u[:, None]] * (length - 2)]
        return symmetric_tensor(weights, vectors)

    def has_weights(tensor):
        """Whether some w = (1 / λ₁, 1 / λ₂) makes the second carriage symmetric."""
        solutions = kernel(asymmetry(tensor) @ plane)
        return all(np.linalg.norm(solutions, axis=1) > ZERO)

    rest = reduce(np.multiply.outer, [u] * (length - 1)) / np.sqrt(2)
    z = plane.T if length == 2 else np.array([rest, rest])
    limit = np.einsum("ik,ai,bi,ck,k...->abc...", LIMIT, plane, plane, plane, z)
    for angle in (1e-1, 1e-3, 1e-5):
        assert distance(train(angle), limit) < 3 * angle
    assert has_weights(train(0.1))
    assert not has_weights(limit)


def share_an_svd(tensor):
    slices = left_slices(tensor / np.linalg.norm(tensor))
    products = [np.einsum(rule, slices, slices) for rule in ("kab,lcb->klac", "kba,lbc->klac")]
    return all(vanishes(x - x.swapaxes(2, 3)) for x in products)


def test_the_quadrics_hold_for_odeco_trains_alone(rng):
    tensor = odeco_tensor(*plant_odeco(rng, (3, 4, 3, 5), (3, 2), 4))
    assert share_an_svd(tensor)
    assert share_an_svd(tensor.T)
    a, d, e = (frame(rng, 3, 3) for _ in range(3))
    tensor = with_bond(rng.normal(size=(3, 3)), a, rng.normal(size=(3, 3)), d, e)
    assert not share_an_svd(tensor)
    assert share_an_svd(tensor.T)


def test_the_quadrics_give_a_common_svd(rng):
    tensor = with_bond(rng.normal(size=(3, 2)), *(frame(rng, 4, r) for r in (3, 3, 2, 2)))
    factors = []
    for side in (tensor, tensor.transpose(2, 3, 0, 1)):
        s = np.tensordot(side, rng.normal(size=(4, 4)), 2)
        values, vectors = np.linalg.eigh(np.block([[0 * s, s], [s.T, 0 * s]]))
        factors += np.split(np.sqrt(2) * vectors[:, values > ZERO], 2)
    assert all(vanishes(x.T @ x - np.eye(x.shape[1])) for x in factors)
    bond = np.einsum("abcd,ai,bi,ck,dk->ik", tensor, *factors)
    assert distance(with_bond(bond, *factors), tensor) < ZERO


def test_a_limit_of_square_dodds_needs_a_wider_bond():
    def has_square_dodd(x):
        return linprog([0, 0], A_eq=[x[0] * x[1]], b_eq=[0], bounds=(1, None)).status == 0

    near = np.diag([1, 1e-2]) @ rotation(1e-2) @ np.diag([1, 1e2])
    assert distance(near, LIMIT) < 1e-3
    assert has_square_dodd(near)
    assert not has_square_dodd(LIMIT)
    corner = LIMIT / np.linalg.norm(LIMIT, 2)
    assert kernel(np.eye(2) - corner.T @ corner).shape[1] == 1  # so one more row completes it


def listed_tuples(bond):
    """Each complex tuple with σ ≠ 0, as σ and the rows x, y, z and t, for a square bond."""
    r = len(bond)
    for k in range(1, r + 1):
        signs = [np.array([1, *rest]) for rest in product([1, -1], repeat=k - 1)]
        for rows, columns in product(map(list, combinations(range(r), k)), repeat=2):
            inverse = np.linalg.inv(bond[np.ix_(rows, columns)])
            for eps, eta, of_x, of_z in product(signs, repeat=4):
                value = 1 / (eta @ inverse @ eps)
                x = of_x * np.sqrt(eps * value * (eta @ inverse) + 0j)
                z = of_z * np.sqrt(eta * value * (inverse @ eps) + 0j)
                vectors = np.zeros((4, r), complex)
                vectors[:2, rows], vectors[2:, columns] = (x, eps * x), (z, eta * z)
                yield value, vectors


def tuple_equations(tensor, points):
    """The residuals of a stack of points, each four vectors and then a σ for each."""
    vectors, values = points[..., :-4].reshape(*points.shape[:-1], 4, -1), points[..., -4:]
    x, y, z, t = np.moveaxis(vectors, -2, 0)
    left = np.einsum("abcd,...c,...d->...ab", tensor, z, t)
    right = np.einsum("abcd,...a,...b->...cd", tensor, x, y)
    pairs = [(left, y), (left.swapaxes(-1, -2), x), (right, t), (right.swapaxes(-1, -2), z)]
    images = np.stack([(m * v[..., None, :]).sum(-1) for m, v in pairs], -2)
    gaps = (images - values[..., None] * vectors).reshape(*points.shape[:-1], -1)
    return np.concatenate([gaps, (vectors**2).sum(-1) - 1], -1)


def up_to_signs(vectors):
    return np.einsum("nma,nmb->nmab", vectors, vectors).reshape(len(vectors), -1)


def tensor_and_tuples(bond):
    values, vectors = map(np.array, zip(*listed_tuples(bond), strict=True))
    return with_bond(bond, *[np.eye(len(bond))] * 4), values, vectors


@pytest.mark.parametrize(("r", "count"), [(2, 20), (3, 409)])
def test_the_listed_tuples_are_distinct_solutions(rng, r, count):
    bond = rng.uniform(1, 2, r)[:, None] * frame(rng, r, r) * rng.uniform(1, 2, r)
    tensor, values, vectors = tensor_and_tuples(bond)
    assert len(values) == count == sum(comb(r, k) ** 2 * 16 ** (k - 1) for k in range(1, r + 1))
    points = np.hstack([vectors.reshape(count, -1), np.tile(values[:, None], 4)])
    assert vanishes(tuple_equations(tensor, points))
    assert not vanishes(tuple_equations(tensor + 1e-3 * rng.normal(size=tensor.shape), points))
    keys = up_to_signs(vectors) @ rng.normal(size=4 * r * r)
    assert (np.abs(keys[:, None] - keys) < ZERO).sum() == count


def test_newtons_method_finds_the_listed_tuples_and_no_others(rng):
    # No σ is large here. A large one gives a long complex tuple, which few starts reach.
    tensor, _, vectors = tensor_and_tuples(np.diag([1, 4]) @ rotation(0.3) @ np.diag([1, 0.5]))
    points = rng.normal(size=(600, 12)) + 1j * rng.normal(size=(600, 12))
    for _ in range(30):
        gaps = tuple_equations(tensor, points)
        slopes = (
            tuple_equations(tensor, points[:, None] + 1e-7 * np.eye(12)) - gaps[:, None]
        ) / 1e-7
        steps = np.linalg.solve(slopes.swapaxes(1, 2), gaps[..., None])[..., 0]
        points -= steps / np.maximum(1, np.linalg.norm(steps, axis=1, keepdims=True) / 2)
    solved = np.abs(tuple_equations(tensor, points)).max(axis=1) < ZERO
    found = points[solved & (np.abs(points[:, -1]) > 1e-4), :8].reshape(-1, 4, 2)
    same = np.abs(up_to_signs(found)[:, None] - up_to_signs(vectors)).max(axis=2) < 1e-6
    assert same.any(axis=1).all()
    assert same.any(axis=0).all()


def test_five_carriages_hold_the_two_to_four_norm(rng):
    g = rng.normal(size=(3, 2))
    g /= 1.5 * np.linalg.norm(g, 2)
    v = np.vstack([g, np.linalg.cholesky(np.eye(2) - g.T @ g).T])
    w, u = np.eye(5)[:, :3], v.sum(axis=1, keepdims=True) / np.sqrt(2)
    vectors = [u, v, w, v, u]
    assert all(vanishes(x.T @ x - np.eye(x.shape[1])) for x in vectors)
    tensor = tensor_of(symmetric_cores([np.ones(x.shape[1]) for x in vectors], vectors))
    core = np.einsum("abcdefg,a,b,f,g->cde", tensor, *[u[:, 0]] * 4)
    assert np.linalg.norm(core) == pytest.approx(np.linalg.norm(tensor))
    angles = np.linspace(0, np.pi, 1000)
    circle = np.array([np.cos(angles), np.sin(angles)])
    norm = np.linalg.norm(np.einsum("cde,cn->nde", core, v @ circle), 2, axis=(1, 2)).max()
    assert norm == pytest.approx(np.linalg.norm(g @ circle, 4, axis=0).max() ** 2 / 2, rel=1e-4)
    assert norm != pytest.approx(np.linalg.norm(g, 2) ** 2 / 2, rel=1e-2)


def test_a_star_holds_a_tensor_that_no_carriage_with_two_free_legs_does(rng):
    tensor, eye = rng.normal(size=(4, 4, 4)), np.eye(4)
    leaves = [np.repeat(eye, 4, axis=1), np.tile(eye, 4), tensor.reshape(16, 4).T]
    centre = np.einsum("ki,kj,kl->ijl", *[np.eye(16)] * 3)
    assert distance(reduce(lambda t, x: np.tensordot(t, x, (0, 1)), leaves, centre), tensor) < ZERO
    assert not share_an_svd(tensor)
    assert not share_an_svd(np.multiply.outer(eye[0], np.diag([1.0, 1, 0, 0])))


@pytest.mark.parametrize(("n", "d"), [(2, 3), (3, 3), (4, 3), (2, 4), (3, 4), (2, 5)])
def test_as_many_carriages_as_legs_have_too_few_parameters(rng, n, d):
    index, eye = np.indices((n,) * d), np.eye(n)
    pairs = list(combinations(range(d), 2))
    core = np.prod([rng.uniform(1, 3, (n, n))[index[a], index[b]] for a, b in pairs], axis=0)
    tangents = [
        core * (index[a] == i) * (index[b] == k) for a, b in pairs for i, k in np.ndindex(n, n)
    ]
    for mode, (a, b) in product(range(d), combinations(eye, 2)):
        turn = np.outer(a, b) - np.outer(b, a)
        tangents.append(np.moveaxis(np.tensordot(turn, core, (1, mode)), 0, mode))
    dimension = orth(np.reshape(tangents, (len(tangents), -1)), ZERO).shape[1]
    bound = 1 + d * (n - 1) + comb(d, 2) * (n - 1) ** 2 + d * comb(n, 2)
    assert dimension == min(bound, n**d)
    assert (dimension == n**d) == ((n, d) in [(2, 3), (3, 3)])
