"""Planted instances and checks, written from the paper's formulas without using ttcore."""

import itertools
from functools import reduce

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.stats import ortho_group


def frame(rng, n, r):
    return ortho_group.rvs(n, random_state=rng)[:, :r] if n > 1 else np.ones((1, 1))


def oblique(rng, n, r):
    x = rng.uniform(-1, 5, (n, r))
    return x / np.linalg.norm(x, axis=0)


def plant(rng, n, ranks, *, orthogonal=True):
    """Weights of either sign, and vectors, for each carriage."""
    weights = [rng.uniform(1, 10, r) * rng.choice([-1, 1], r) for r in ranks]
    return weights, [(frame if orthogonal else oblique)(rng, n, r) for r in ranks]


def symmetric_tensor(weights, vectors, legs=(2, 2), edges=1):
    """Equation (2), one term at a time."""
    total = 0
    for index in itertools.product(*(range(len(w)) for w in weights)):
        x = [v[:, i] for v, i in zip(vectors, index, strict=True)]
        size = np.prod([w[i] for w, i in zip(weights, index, strict=True)])
        size *= np.prod([(a @ b) ** edges for a, b in itertools.pairwise(x)])
        modes = x * 3 if len(x) == 1 else x[:1] * legs[0] + x[1:-1] + x[-1:] * legs[1]
        total = total + size * reduce(np.multiply.outer, modes)
    return total


def carriage_tensor(weights, vectors, order):
    return sum(
        w * reduce(np.multiply.outer, [x] * order) for w, x in zip(weights, vectors.T, strict=True)
    )


def symmetric_cores(weights, vectors):
    """The carriages themselves, as TT cores between two identity matrices."""
    eye = np.eye(len(vectors[0]))
    pairs = zip(weights, vectors, strict=True)
    carriages = [np.einsum("r,ar,br,cr->abc", w, x, x, x) for w, x in pairs]
    return [eye[None], *carriages, eye[:, :, None]]


def plant_odeco(rng, shape, ranks, bond, legs=(2, 2)):
    weights = [rng.uniform(1, 10, r) for r in ranks]
    left = [frame(rng, n, ranks[0]) for n in (*shape[: legs[0]], bond)]
    right = [frame(rng, n, ranks[1]) for n in (*shape[legs[0] :], bond)]
    return weights, left, right


def odeco_tensor(weights, left, right):
    def carriage(w, factors):
        terms = (reduce(np.multiply.outer, [f[:, i] for f in factors]) for i in range(len(w)))
        return sum(size * term for size, term in zip(w, terms, strict=True))

    return np.tensordot(carriage(weights[0], left), carriage(weights[1], right), axes=(-1, -1))


def plant_odeco_train(rng, shape, ranks, bonds=None):
    """Weights, and each carriage's three matrices from left to right, for a train of any length."""
    sides = [shape[0], *(bonds or map(max, itertools.pairwise(ranks))), shape[-1]]
    sizes = zip(sides, shape[1:-1], sides[1:], strict=False)
    carriages = [[frame(rng, n, r) for n in own] for own, r in zip(sizes, ranks, strict=True)]
    return [rng.uniform(1, 10, r) for r in ranks], carriages


def odeco_cores(weights, carriages):
    """The carriages themselves, as TT cores between two identity matrices."""
    pairs = zip(weights, carriages, strict=True)
    cores = [np.einsum("r,ar,br,cr->abc", w, *own) for w, own in pairs]
    return [np.eye(len(cores[0]))[None], *cores, np.eye(cores[-1].shape[2])[:, :, None]]


def tensor_of(cores):
    return reduce(lambda a, b: np.tensordot(a, b, 1), cores)[0, ..., 0]


def general_cp(rng, shape, rank):
    return sum(reduce(np.multiply.outer, [rng.normal(size=n) for n in shape]) for _ in range(rank))


def general_train(rng, shape, rank):
    bonds = [1, *[rank] * (len(shape) - 1), 1]
    return tensor_of([rng.normal(size=(bonds[j], n, bonds[j + 1])) for j, n in enumerate(shape)])


def dodd_matrix(rng, m, n, d):
    return rng.integers(1, 11, m)[:, None] * frame(rng, d, d)[:m, :n] * rng.integers(1, 11, n)


def dodd_residuals(dodd, matrix):
    m, n = np.shape(matrix)
    product = np.diag(dodd.left) @ dodd.q[:m, :n] @ np.diag(dodd.right)
    return distance(dodd.q @ dodd.q.T, np.eye(len(dodd.q))), distance(product, matrix)


def noisy(rng, clean, sigma, noise=None):
    noise = rng.standard_normal(clean.shape) if noise is None else noise
    return clean + sigma * np.linalg.norm(clean) / np.linalg.norm(noise) * noise


def distance(found, target):
    peak = np.abs(target).max()
    return np.linalg.norm((found - target) / peak) / np.linalg.norm(target / peak)


def match(planted, found):
    """The order and signs that align found columns with planted ones, and the gap left."""
    assert found.shape == planted.shape
    overlaps = planted.T @ found
    rows, order = linear_sum_assignment(-np.abs(overlaps))
    signs = np.sign(overlaps[rows, order])
    return order, signs, np.abs(found[:, order] * signs - planted).max()


def assert_recovered(train, weights, vectors, tolerance):
    """Vectors up to order and sign, and each carriage's weights up to one scale."""
    assert train.ranks == tuple(len(w) for w in weights)
    for w, x, found_w, found_x in zip(weights, vectors, train.weights, train.vectors, strict=True):
        order, signs, gap = match(x, found_x)
        assert gap < tolerance
        ratio = found_w[order] * signs / w
        assert np.abs(ratio / ratio[0] - 1).max() < 100 * tolerance


def assert_orthonormal(*matrices, tolerance=1e-13):
    for x in matrices:
        assert np.abs(x.T @ x - np.eye(x.shape[1])).max() < tolerance
