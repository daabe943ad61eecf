"""Algorithm 2: symmetric orthogonal trains of any length, by kernel completion.

The authors' code departs from the printed algorithm in two ways, which are options here. With
`sweep_to_end` each sweep runs through the last carriage. With `complex_vectors` the complex
eigenvectors that noise can cause are kept, and every transpose of them is a conjugate one.
"""

from functools import partial

import numpy as np

from ttcore._linalg import EPS, Array, Generator, complement, khatri_rao, norm, svd, unit_columns
from ttcore._results import DecompositionError
from ttcore._trains import SymmetricTrain, free_modes
from ttcore.paper._length_two import divide_by_overlaps

RANK_DROP = 1e-5
"""The rank ends where an eigenvalue's size falls to this fraction of the one before, or less."""


def decompose_any_length(
    tensor: Array,
    *,
    ranks: tuple[int, ...] | None,
    rng: Generator,
    sweep_to_end: bool,
    complex_vectors: bool,
) -> SymmetricTrain:
    """Find the vectors by a sweep from each end, and then the weights."""
    length = tensor.ndim - 2
    known = list(ranks or [None] * length)
    reach = length if sweep_to_end else length - 1
    sweep = partial(_sweep, reach=reach, complex_vectors=complex_vectors, rng=rng)
    forward = sweep(tensor, known)
    backward = sweep(np.ascontiguousarray(tensor.T), known[::-1])[::-1]
    # Step 3: the set of higher rank wins, and a tie goes to the left-to-right sweep.
    vectors = [max(pair, key=lambda x: x.shape[1]) for pair in zip(forward, backward, strict=True)]
    for j, x in enumerate(vectors, start=1):
        if x.size == 0:
            raise DecompositionError(
                f"neither sweep reached carriage {j} (counted from 1): the ranks found break the "
                "decreasing ranks condition, as they rise on the way to it from either end. Try "
                "method='robust'"
            )
    return SymmetricTrain(_coefficients(tensor, vectors), tuple(vectors))


def _sweep(
    tensor: Array, ranks: list[int | None], *, reach: int, complex_vectors: bool, rng: Generator
) -> list[Array]:
    """Step 1: the vectors of the first `reach` carriages, empty from where a rank rises."""
    found = [_eigenvectors(_contract_all_but(tensor, 0, rng), ranks[0], complex_vectors)]
    for j in range(1, reach):
        completed = complete_kernel(_contract_all_but(tensor, j, rng), found[-1])
        vectors = _eigenvectors(completed, ranks[j], complex_vectors)
        if vectors.shape[1] > found[-1].shape[1]:
            break
        found.append(vectors)
    return found + [np.empty((len(tensor), 0))] * (len(ranks) - len(found))


def complete_kernel(matrix: Array, previous: Array) -> Array:
    """Recover X₂MX₂ᵀ, up to scale, from X₁ΛX₁ᵀX₂MX₂ᵀ and the columns X₁ = `previous`."""
    r = previous.shape[1]
    basis = np.hstack([previous, complement(previous)])
    s = basis.conj().T @ matrix @ basis
    s[:r] *= _symmetriser(s[:r, :r])[:, None]
    s[r:, :r] = s[:r, r:].conj().T
    # The paper's Gaussian elimination fills in the one block that leaves the rank at r.
    # That is S₂₁S₁₁⁺S₁₂, with S₁₁⁺ kept in factors: it is singular wherever the rank falls.
    u, values, vt = svd(s[:r, :r])
    kept = values > r * EPS * values[0]
    s[r:, r:] = (s[r:, :r] @ vt[kept].conj().T / values[kept]) @ (u[:, kept].conj().T @ s[:r, r:])
    return np.asarray(basis @ s @ basis.conj().T)


def _symmetriser(block: Array) -> Array:
    """The row scaling ℓ with ℓᵢ Tᵢⱼ = ℓⱼ Tⱼᵢ: the null vector of Proposition 1."""
    if len(block) == 1:
        return np.ones(1)
    i, j = np.triu_indices(len(block), 1)
    system, row = np.zeros((len(i), len(block)), block.dtype), np.arange(len(i))
    system[row, i], system[row, j] = block[i, j], -block[j, i]
    return np.asarray(svd(system, full=True)[2][-1].conj())


def _contract_all_but(tensor: Array, mode: int, rng: Generator) -> Array:
    """T(v, ..., v, ·, ·, v, ..., v) for a new random v, with `mode` and the next left free."""
    n = len(tensor)
    v = rng.random(n)
    for _ in range(mode):
        tensor = v @ tensor.reshape(n, -1)
    while tensor.size > n * n:
        tensor = tensor.reshape(-1, n) @ v
    return tensor.reshape(n, n)


def _eigenvectors(matrix: Array, rank: int | None, complex_vectors: bool) -> Array:
    """The `rank` dominant eigenvectors, or by default those before the first `RANK_DROP`."""
    # The paper does not symmetrise, so noise can make a pair complex: its real part is kept.
    values, vectors = np.linalg.eig(matrix)
    if complex_vectors:
        values = values.real
    else:
        vectors = unit_columns(vectors.real)[0]
    order = np.argsort(-np.abs(values))
    sizes = np.abs(values[order])
    drops = np.flatnonzero(sizes[1:] <= RANK_DROP * sizes[:-1])
    rank_found = drops[0] + 1 if drops.size else len(values)
    return vectors[:, order[: rank or rank_found]]


def _coefficients(tensor: Array, vectors: list[Array]) -> tuple[Array, ...]:
    """Step 4: form the rank-1 tensor R of equation (3), and factor it by ALS."""
    from tensorly import backend_context
    from tensorly.decomposition import parafac

    r = tensor
    for x, count in zip(vectors, free_modes(len(vectors), (2, 2)), strict=True):
        r = r.reshape(len(x) ** count, -1).T @ khatri_rao([x] * count)
    r = r.reshape([x.shape[1] for x in vectors])
    if len(vectors) == 1:
        return (r,)
    for j in range(len(vectors) - 1):
        overlaps = vectors[j].conj().T @ vectors[j + 1]
        r = divide_by_overlaps(r, overlaps.reshape(overlaps.shape + (1,) * (r.ndim - j - 2)))
    size = norm(r)
    if size == 0:
        raise DecompositionError(
            "the tensor is orthogonal to every vector found, so all the weights would be zero. Try "
            "method='robust'"
        )
    start = [
        svd(np.moveaxis(r, j, 0).reshape(rank, -1))[0][:, :1] for j, rank in enumerate(r.shape)
    ]
    with backend_context("numpy", local_threadsafe=True):  # the caller may have chosen another
        (scale,), factors = parafac(r / size, 1, init=(np.ones(1), start))
    return (size * scale * factors[0][:, 0], *(factor[:, 0] for factor in factors[1:]))
