"""Uniqueness, whitening and odeco trains, as docs/explanation/open_problems.md states them.

The checks follow the proofs in plain NumPy. Only the test of Algorithm 1 calls ttcore.
"""

from itertools import combinations, combinations_with_replacement, pairwise, product
from math import comb

import numpy as np
import pytest
from scipy.linalg import null_space, orth
from scipy.optimize import linprog
from truth import (
    distance,
    frame,
    match,
    odeco_cores,
    plant_odeco_train,
    symmetric_cores,
    tensor_of,
)

import ttcore

ZERO = 1e-9  # relative to the largest singular value; rounding is near 1e-15
PRIME = 2**31 - 1  # a product of two residues fits in an int64


def rank(matrix):
    return np.linalg.matrix_rank(matrix, tol=ZERO * np.linalg.norm(matrix, 2))


def unit(x):
    return x / np.linalg.norm(x, axis=0)


def draw(rng, n, ranks, *, orthogonal=False):
    weights = [rng.uniform(1, 2, r) * rng.choice([-1, 1], r) for r in ranks]
    return weights, [
        frame(rng, n, r) if orthogonal else unit(rng.normal(size=(n, r))) for r in ranks
    ]


def train(weights, vectors):
    return tensor_of(symmetric_cores(weights, vectors))


def on_legs(tensor, matrices):
    for matrix in matrices:
        tensor = np.tensordot(tensor, matrix, (0, 1))
    return tensor


def meets_rank_condition(ranks):
    pairs = [comb(r, 2) for r in (ranks[0], *ranks, ranks[-1])]
    return all(a * c >= b for a, b, c in zip(pairs, pairs[1:], pairs[2:], strict=False))


def vectors_on_mode(rng, tensor, mode):
    """Lemma 1's method on an inner mode, or None if the minors leave the vectors open."""
    n = tensor.shape[mode]
    slices = tensor.reshape(np.prod(tensor.shape[:mode]), n, -1)
    spans = [orth(np.moveaxis(slices, k, 0).reshape(slices.shape[k], -1), ZERO) for k in range(3)]
    basis = on_legs(slices, [span.T for span in spans]).transpose(1, 0, 2)
    r = len(basis)
    minors = np.einsum("pac,qbd->pqabcd", basis, basis)
    minors = minors - minors.swapaxes(2, 3)
    minors = minors - minors.swapaxes(4, 5)
    eye = np.eye(r)
    units = np.array(
        [np.outer(eye[p], eye[q]) for p, q in combinations_with_replacement(range(r), 2)]
    )
    units = units + units.transpose(0, 2, 1)
    images = np.tensordot(units, minors, 2).reshape(len(units), -1).T
    kernel = null_space(np.linalg.qr(images, mode="r"), ZERO)
    if kernel.shape[1] != r:
        return None
    first, second = np.tensordot(rng.normal(size=(2, r)) @ kernel.T, units, 1)
    coordinates = np.linalg.eig(first @ np.linalg.inv(second))[1]
    return unit(spans[1] @ np.linalg.inv(coordinates).T.real)


def all_vectors(rng, tensor):
    return [vectors_on_mode(rng, tensor, mode) for mode in range(1, tensor.ndim - 1)]


@pytest.mark.parametrize("orthogonal", [False, True])
@pytest.mark.parametrize("ranks", [(4, 2), (2, 3, 3), (4, 2, 4), (3, 4, 3), (2, 3, 3, 2)])
def test_the_rank_condition_gives_the_vectors_and_weights(rng, ranks, orthogonal):
    assert meets_rank_condition(ranks)
    weights, vectors = draw(rng, 4, ranks, orthogonal=orthogonal)
    tensor = train(weights, vectors)
    found = []
    for planted, x in zip(vectors, all_vectors(rng, tensor), strict=True):
        order, signs, gap = match(planted, x)
        assert gap < 1e-7
        found.append(x[:, order] * signs)
    duals = [np.linalg.pinv(x) for x in (found[0], *found, found[-1])]
    core = np.einsum("ii...kk->i...k", on_legs(tensor, duals))
    for index in np.ndindex(*ranks):
        chosen = [x[:, i] for x, i in zip(found, index, strict=True)]
        overlaps = np.prod([a @ b for a, b in pairwise(chosen)])
        planted = np.prod([w[i] for w, i in zip(weights, index, strict=True)])
        assert core[index] / overlaps == pytest.approx(planted, rel=1e-5)


@pytest.mark.parametrize("ranks", [(2, 3, 2), (3, 5, 3)])
def test_the_method_fails_outside_the_rank_condition(rng, ranks):
    assert not meets_rank_condition(ranks)
    assert vectors_on_mode(rng, train(*draw(rng, 5, ranks)), 2) is None


def rank_modulo_prime(matrix):
    """A lower bound on an integer matrix's rank, free of rounding."""
    matrix, found = matrix % PRIME, 0
    while matrix.any():
        i, k = np.argwhere(matrix)[0]
        row = matrix[i] * pow(int(matrix[i, k]), -1, PRIME) % PRIME
        matrix, found = (matrix - np.outer(matrix[:, k], row)) % PRIME, found + 1
    return found


def test_the_cited_bound_is_exact_for_every_peak_up_to_rank_eight(rng):
    def wedge(x, i, k):
        return (np.outer(x[i], x[k]) - np.outer(x[k], x[i]))[np.triu_indices(x.shape[1], 1)]

    for r in range(3, 9):
        for a, b in combinations_with_replacement(range(2, r), 2):
            y, z = rng.integers(-99, 100, (r, a)), rng.integers(-99, 100, (r, b))
            rows = [np.kron(wedge(y, *ik), wedge(z, *ik)) for ik in combinations(range(r), 2)]
            independent = rank_modulo_prime(np.array(rows)) == comb(r, 2)
            assert independent == meets_rank_condition((a, r, b))


@pytest.mark.parametrize("ranks", [(2, 1), (2, 2, 1)])
def test_a_neighbour_of_rank_one_leaves_the_vectors_open(rng, ranks):
    assert not meets_rank_condition(ranks)
    weights, vectors = draw(rng, 3, ranks)
    tensor, x, v = train(weights, vectors), vectors[-2], vectors[-1][:, 0]
    diagonal = weights[-2] * (v @ x)
    change = np.array([[diagonal[0], 1], [diagonal[1], -1]])
    other = x @ change  # Σ dᵢ xᵢ xᵢᵀ is diagonal in these two vectors too
    weights[-2] = np.array([1, diagonal.prod()]) / diagonal.sum() / (v @ other)
    vectors[-2] = other
    assert distance(train(weights, vectors), tensor) < 1e-12
    assert match(x, unit(other))[2] > 0.01


@pytest.mark.parametrize("n", [3, 4])
@pytest.mark.parametrize("orthogonal", [False, True])
def test_whitening_keeps_overlaps_that_no_orthogonal_train_has(rng, n, orthogonal):
    weights, vectors = draw(rng, n, (n, n), orthogonal=orthogonal)
    u, v = (np.linalg.inv(x) for x in vectors)
    whitened = on_legs(train(weights, vectors), [u, u, v, v])
    bond = np.einsum("iikk->ik", whitened)
    assert np.linalg.norm(bond) == pytest.approx(np.linalg.norm(whitened))
    assert distance(bond, np.outer(*weights) * (vectors[0].T @ vectors[1])) < 1e-10
    # If the bond is ΛQM, its entries over those of its inverse transpose are λᵢ² μₖ².
    assert (rank(bond / np.linalg.inv(bond).T) == 1) == orthogonal


def has_positive_combination(matrix):
    r, s = matrix.shape
    return linprog(np.zeros(s), A_ub=-matrix, b_ub=-np.ones(r), bounds=(None, None)).status == 0


@pytest.mark.parametrize(("r", "s"), [(3, 2), (4, 2), (4, 3), (3, 3)])
def test_the_share_of_signs_with_a_psd_slice_sum(rng, r, s):
    _, (u, v) = draw(rng, 4, (r, s))
    signs = np.array(list(product([-1, 1], repeat=r)))
    found = sum(has_positive_combination(sign[:, None] * (u.T @ v)) for sign in signs)
    assert found == 2 * sum(comb(r - 1, k) for k in range(s))


def test_algorithm_one_fails_wherever_no_psd_slice_sum_exists(rng):
    (sizes, right), (u, v) = draw(rng, 4, (4, 2))
    outcomes = []
    for signs in product([-1, 1], repeat=4):
        tensor = train([sizes * signs, right], [u, v])
        exists = has_positive_combination((sizes * signs)[:, None] * (u.T @ v))
        try:
            fit = ttcore.decompose_symmetric(tensor, orthogonal=False, method="paper", rng=0)
            outcomes.append((exists, fit.success))
        except ttcore.DecompositionError:
            outcomes.append((exists, False))
        assert match(u, vectors_on_mode(rng, tensor, 1))[2] < 1e-7
        if not exists:
            sums = np.tensordot(rng.normal(size=(200, 4, 4)), tensor, ((1, 2), (2, 3)))
            assert np.linalg.eigvalsh(sums)[:, 0].max() < 0
    assert outcomes.count((False, False)) == 8
    assert (False, True) not in outcomes
    assert (True, True) in outcomes


def test_no_psd_slice_sum_exists_near_an_input_without_one(rng):
    _, (u, v) = draw(rng, 4, (3, 2))
    bond = np.sign(null_space(v.T @ u)) * (u.T @ v)
    for _ in range(10):
        assert not has_positive_combination(bond + 1e-4 * rng.normal(size=bond.shape))


def widest_dodd(matrix):
    """The norm and the orthogonal Q of size m + n − 1 that docs/explanation/dodd.md constructs."""
    n = matrix.shape[1]
    _, values, right = np.linalg.svd(matrix)
    squares = np.pad(values / values[0], (0, n - len(values))) ** 2
    columns = np.vstack([matrix / values[0], (np.sqrt(1 - squares)[:, None] * right)[1:]])
    return values[0], np.hstack([columns, null_space(columns.T)])


@pytest.mark.parametrize("ranks", [(3, 2), (2, 3, 3), (3, 4, 3), (3, 2, 3, 3)])
def test_an_odeco_train_splits_into_one_dodd_a_bond(rng, ranks):
    tensor = tensor_of(odeco_cores(*plant_odeco_train(rng, (4,) * (len(ranks) + 2), ranks)))
    legs = all_vectors(rng, tensor)
    first = [np.tensordot(tensor, x, (1, 0)).reshape(4, -1) for x in legs[0].T]
    last = [np.tensordot(tensor, x, (-2, 0)).reshape(-1, 4).T for x in legs[-1].T]
    a, e = (np.hstack([orth(m, 1e-6) for m in matrices]) for matrices in (first, last))
    core = np.einsum("ii...kk->i...k", on_legs(tensor, [x.T for x in (a, *legs, e)]))
    bonds = []
    while core.ndim > 2:
        pieces = [core[:, i].reshape(len(core), -1) for i in range(core.shape[1])]
        bonds.append(np.hstack([orth(piece, 1e-6) for piece in pieces]))
        core = np.einsum("ik,ik...->k...", bonds[-1], core)
    norms, qs = zip(*map(widest_dodd, [*bonds, core]), strict=True)
    lefts = [a, *(np.eye(len(q))[:, :r] for q, r in zip(qs, ranks[1:], strict=True))]
    rights = [*(q[:r].T for q, r in zip(qs, ranks, strict=False)), e]
    for x in (*lefts, *legs, *rights):
        assert distance(x.T @ x, np.eye(x.shape[1])) < 1e-7
    weights = [np.full(r, norm) for r, norm in zip(ranks, (*norms, 1.0), strict=True)]
    carriages = list(zip(lefts, legs, rights, strict=True))
    assert distance(tensor_of(odeco_cores(weights, carriages)), tensor) < 1e-7


def test_the_odeco_method_fails_outside_the_rank_condition(rng):
    tensor = tensor_of(odeco_cores(*plant_odeco_train(rng, (4,) * 5, (2, 3, 2))))
    assert vectors_on_mode(rng, tensor, 2) is None


@pytest.mark.parametrize(
    ("m", "n", "d"), [(3, 3, 3), (3, 3, 4), (3, 4, 4), (5, 5, 5), (5, 5, 6), (6, 6, 7)]
)
def test_the_dodds_have_full_dimension_only_within_the_count(rng, m, n, d):
    q, eye = frame(rng, d, d), np.eye(d)
    turns = [np.outer(a, b) - np.outer(b, a) for a, b in combinations(eye, 2)]
    scalings = [np.diag(x) for x in eye]
    tangents = [x @ q for x in turns + scalings] + [q @ x for x in scalings]
    dimension = rank(np.array([x[:m, :n].ravel() for x in tangents]))
    k = m + n - d
    assert dimension == min(m * n, m * n - comb(k + 1, 2) + m + n - 1)
    assert (dimension == m * n) == (d >= m + n - int((np.sqrt(8 * (m + n) - 7) - 1) / 2))


@pytest.mark.parametrize(("ranks", "count", "dimension"), [((5, 2), 34, 34), ((5, 1), 29, 19)])
def test_the_statistical_limit_counts_too_much_without_uniqueness(rng, ranks, count, dimension):
    def tensor(point):
        return train([np.ones(r) for r in ranks], np.split(point, ranks[:1], axis=1)).ravel()

    point = rng.normal(size=(5, sum(ranks)))
    steps = 1e-30j * np.eye(point.size).reshape(-1, *point.shape)
    assert point.size - 1 == count
    assert rank(np.array([tensor(point + step).imag for step in steps])) == dimension
