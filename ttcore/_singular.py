"""The best rank-one approximation and the singular vector tuples of an orthogonal train.

Write unit vectors x and y on an end carriage's two legs in the bases of its own vectors. The tensor
then sees them only through their entrywise product p = x ∘ y, and is linear in p. Since p ranges
over the unit ball of the ℓ₁ norm, both problems become finite. docs/explanation/open_problems.md
has the proofs.

A train is given here by its `legs` and `bonds`, as for `chain_cores`.
"""

import math
from collections.abc import Iterator
from itertools import combinations, product
from typing import TypeAlias

import numpy as np

from ttcore._factored import Legs
from ttcore._linalg import Array, pinv, svd

RankOne: TypeAlias = tuple[float, tuple[Array, ...]]
"""A value, and a unit vector for each mode."""

LONGEST = 4
"""The most carriages for which the best rank-one approximation is a problem about matrices."""

ORTHONORMAL = 1e-6
"""Vectors count as orthonormal if |XᵀX − I| is below this, which allows for float32."""

COINCIDENCE = 1e-12
"""A relative size below this is taken for an exact zero that rounding has disturbed."""


def best_rank_one(legs: Legs, bonds: list[Array]) -> RankOne:
    """The largest value of the tensor on unit vectors, and those vectors.

    The maximum over the ℓ₁ ball is at a vertex, so it takes a single component i of the first
    carriage and k of the last. What remains is a matrix over the inner carriages' components, or a
    vector or a number if there are fewer, whose largest singular value is wanted.
    """
    _require_orthonormal(legs, "best_rank_one")
    if len(legs) > LONGEST:
        raise ValueError(
            f"best_rank_one takes up to {LONGEST} carriages, not {len(legs)}: for longer trains "
            "the problem is NP-hard"
        )

    def between(i: int, k: int) -> Array:
        """The coefficients of the inner carriages' components, if the ends take i and k."""
        weight = bonds[0][:, i : i + 1]
        if len(legs) < 3:
            return weight if len(legs) == 1 else np.asarray(weight * bonds[1][i, k])
        first, last = weight * bonds[1][i, :, None], bonds[-2][:, k]
        return np.asarray(first * last[:, None] if len(legs) == 3 else first * bonds[2] * last)

    firsts, lasts = range(bonds[0].size), range(bonds[-1].size)
    ends = product(firsts, lasts) if len(legs) > 1 else zip(firsts, lasts, strict=True)
    i, k = max(ends, key=lambda pair: svd(between(*pair))[1][0])
    u, values, vt = svd(between(i, k))
    mixtures, signs = [u[:, 0], vt[0]][: max(len(legs) - 2, 0)], [u[0, 0], vt[0, 0]]
    vectors = [x[:, i].copy() for x in legs[0]]
    vectors += [own[0] @ mixture for own, mixture in zip(legs[1:-1], mixtures, strict=True)]
    vectors += [x[:, k].copy() for x in legs[-1]] if len(legs) > 1 else []
    # A singular vector that no inner carriage takes has one entry, which is a sign.
    vectors[0] = vectors[0] * math.prod(signs[len(mixtures) :])
    return float(values[0]), tuple(vectors)


def singular_tuples(legs: Legs, bonds: list[Array]) -> Iterator[RankOne]:
    """Check the train at once, and return the iterator over its tuples."""
    _require_orthonormal(legs, "singular_tuples")
    modes = tuple(map(len, legs))
    if modes != (2, 2):
        raise ValueError(
            "singular_tuples takes two carriages with two free modes each, but this train has "
            f"{len(legs)} carriage(s), with {modes} free modes. No list of the tuples is known for "
            "most other trains"
        )
    return _tuples(bonds[0].T * bonds[1], *legs[0], *legs[1])


def _tuples(matrix: Array, a: Array, b: Array, d: Array, e: Array) -> Iterator[RankOne]:
    """Yield the tuples of Σᵢₖ matrix[i, k] aᵢ ⊗ bᵢ ⊗ dₖ ⊗ eₖ, by the components that they mix."""
    for rows, columns in _supports(*matrix.shape):
        for value, p, q in _solutions(matrix[np.ix_(rows, columns)], rows, columns):
            for x, z in product(_signed_roots(p), _signed_roots(q)):
                y, t = np.sign(p) * x, np.sign(q) * z
                yield value, (a[:, rows] @ x, b[:, rows] @ y, d[:, columns] @ z, e[:, columns] @ t)


def _supports(r: int, s: int) -> Iterator[tuple[list[int], list[int]]]:
    """Yield each non-empty choice of rows and of columns, in order of the larger number."""
    for height, width in sorted(product(range(1, r + 1), range(1, s + 1)), key=max):
        for rows in combinations(range(r), height):
            for columns in combinations(range(s), width):
                yield list(rows), list(columns)


def _solutions(
    block: Array, rows: list[int], columns: list[int]
) -> Iterator[tuple[float, Array, Array]]:
    """Yield each σ > 0, p and q with block · q = σ sign(p) and blockᵀ · p = σ sign(q).

    p and q have unit ℓ₁ norm and no zero. If the block is invertible, the signs of p fix all else.
    Otherwise there is generically no solution, and any that there is belongs to a family.
    """
    if not (block.any(axis=0).all() and block.any(axis=1).all()):
        return
    inverse = pinv(block, cutoff=COINCIDENCE)
    rank = round(float((block @ inverse).trace()))
    if rank < max(block.shape):
        if _holds_signs(block @ inverse) and _holds_signs(inverse @ block):
            raise ValueError(
                f"this train is not generic: the singular tuples on components {rows} and "
                f"{columns} of its carriages may form continuous families, which cannot be listed"
            )
        return
    for signs in _sign_vectors(len(block)):
        q = inverse @ signs
        p, size = np.sign(q) @ inverse, np.abs(q).sum()
        if min(np.abs(q).min(), (p * signs).min()) > COINCIDENCE * size:
            yield float(1 / size), p / size, q / size


def _holds_signs(projector: Array) -> bool:
    """Whether some vector of signs lies in the range of this orthogonal projector."""
    gaps = (np.abs(projector @ signs - signs).max() for signs in _sign_vectors(len(projector)))
    return any(gap < COINCIDENCE for gap in gaps)


def _signed_roots(p: Array) -> Iterator[Array]:
    """Yield each x with x² = |p|, up to one common sign."""
    return (signs * np.sqrt(np.abs(p)) for signs in _sign_vectors(len(p)))


def _sign_vectors(size: int) -> Iterator[Array]:
    """Yield each vector of ±1 that starts with +1."""
    return (np.array([1.0, *rest]) for rest in product((1.0, -1.0), repeat=size - 1))


def _require_orthonormal(legs: Legs, name: str) -> None:
    for j, own in enumerate(legs):
        for x in own:
            if np.iscomplexobj(x) and x.imag.any():
                raise ValueError(f"{name} needs real vectors, but carriage {j} has complex ones")
            gap = np.abs(x.T @ x - np.eye(x.shape[1])).max()
            if not gap < ORTHONORMAL:
                raise ValueError(
                    f"{name} needs an orthogonal train, but the vectors of carriage {j} are not "
                    f"orthonormal: their inner products are off by up to {gap:.2g}"
                )
