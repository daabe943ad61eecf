"""Tensor trains as plain lists of cores, each of shape (left bond, mode, right bond)."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ttcore._linalg import Array, norm, qr, triangle
from ttcore._memory import require_memory

Cores: TypeAlias = list[Array]


def chain_cores(legs: Sequence[Sequence[Array]], bonds: Sequence[Array]) -> Cores:
    """Tensor-train cores, one for each mode, of a chain of CP tensors joined by matrices.

    Carriage j has the factor matrices `legs[j]` and the component index iⱼ. The tensor is

        Σ over i₀, i₁, … of  Πⱼ bonds[j][iⱼ₋₁, iⱼ] · ⊗ⱼ ⊗ₖ legs[j][k][:, iⱼ].

    `bonds` has one more entry than `legs`: the first is a row, and the last a column.
    """
    cores = []
    for factors, bond in zip(legs, bonds, strict=False):
        for factor in factors:
            cores.append(bond[:, None, :] * factor)
            bond = np.eye(factor.shape[1])
    cores[-1] = cores[-1] @ bonds[-1]
    return cores


def pair_terms(bonds: Sequence[Array]) -> tuple[list[Array], float]:
    """The `bonds` of `chain_cores`, scaled as they count in the tensor, and the tensor's log-norm.

    If the legs are orthonormal, entry [i, k] of a pair term is, up to its sign, the norm of the
    part of the unit tensor that passes through components i and k. So the terms do not depend on
    how neighbouring bonds share the scale of a component.
    """
    from_left, logs = [np.ones(1)], []
    for bond in bonds:
        peak = float(np.abs(bond).max()) or 1.0
        sizes = np.linalg.norm(from_left[-1][:, None] * bond / peak, axis=0)
        size = norm(sizes) or 1.0
        from_left.append(sizes / size)
        logs += [math.log(peak), math.log(size)]
    terms, from_right = [], np.ones(1)
    for bond, before in zip(bonds[::-1], from_left[-2::-1], strict=True):
        scaled = bond * from_right / (norm(bond * from_right) or 1)
        term = before[:, None] * scaled
        terms.append(term / (norm(term) or 1))
        from_right = np.linalg.norm(scaled, axis=1)
    return terms[::-1], math.fsum(logs)


def absorb_left(matrix: Array, core: Array) -> Array:
    """Multiply a matrix into a core's left bond."""
    left, size, right = core.shape
    product: Array = matrix @ core.reshape(left, size * right)
    return product.reshape(len(matrix), size, right)


def merge(cores: Sequence[Array]) -> Array:
    """Contract neighbouring cores into one, whose mode is the product of theirs."""
    if len(cores) == 1:
        return cores[0]
    left, right = merge(cores[: len(cores) // 2]), merge(cores[len(cores) // 2 :])
    return absorb_left(left.reshape(-1, len(right)), right).reshape(len(left), -1, right.shape[2])


def to_dense(cores: Cores) -> Array:
    """Contract the cores into a dense tensor. Raises ValueError if that cannot fit in memory."""
    shape = [core.shape[1] for core in cores]
    require_memory(shape, f"the dense tensor of order {len(shape)}")
    return merge(cores).reshape(shape)


def real_part(cores: Cores) -> Cores:
    """Real cores of the tensor's real part. Each complex number acts as a real 2 × 2 matrix."""
    if not any(map(np.iscomplexobj, cores)):
        return cores
    doubled = [
        np.concatenate([np.dstack([core.real, core.imag]), np.dstack([-core.imag, core.real])])
        for core in cores
    ]
    return [doubled[0][:1], *doubled[1:-1], doubled[-1][:, :, :1]]


def mirror(cores: Cores) -> Cores:
    """The cores of the tensor with its modes in reverse order."""
    return [core.transpose(2, 1, 0) for core in reversed(cores)]


def orthogonalise(cores: Cores) -> Cores:
    """Equivalent cores that are left-orthonormal, but for the last, by a sweep of QRs."""
    result, centre = [], cores[0]
    for following in cores[1:]:
        q, r = qr(centre.reshape(-1, centre.shape[2]))
        result.append(q.reshape(len(centre), -1, len(r)))
        centre = absorb_left(r, following)
    return [*result, centre]


def right_orthogonalise(cores: Cores) -> Cores:
    """Equivalent cores that are right-orthonormal, but for the first."""
    return mirror(orthogonalise(mirror(cores)))


class Normalised(NamedTuple):
    """A tensor T as T / ‖T‖ and log ‖T‖, since the norm itself overflows in a long train.

    Attributes
    ----------
    cores : list of ndarray
        Left-orthonormal cores of T / ‖T‖.
    log_norm : float
        The natural logarithm of ‖T‖.
    cancellation : float
        The largest factor by which cancellation across a bond magnified rounding errors.
    """

    cores: Cores
    log_norm: float
    cancellation: float


def normalise(cores: Cores) -> Normalised:
    """Split a train into cores of unit norm and its log-norm, which is -inf for a zero tensor."""
    result, carry, logs, cancellation = [], np.ones((1, 1)), [], 1.0
    for core in cores:
        peak = float(np.abs(core).max()) or 1.0
        without_signs = norm(absorb_left(np.abs(carry), np.abs(core) / peak))
        q, carry = qr(absorb_left(carry, core / peak).reshape(-1, core.shape[2]))
        size = norm(carry)
        if size == 0:
            return Normalised(cores, -math.inf, 1.0)
        carry, cancellation = carry / size, max(cancellation, without_signs / size)
        logs += [math.log(peak), math.log(size)]
        result.append(q.reshape(-1, core.shape[1], q.shape[1]))
    result[-1] = result[-1] * carry
    return Normalised(result, math.fsum(logs), cancellation)


def difference(first: Cores, second: Cores) -> Cores:
    """Left-orthonormal cores of first − second; the norm of the last is the distance.

    This keeps its accuracy near zero, where ‖A‖² − 2⟨A, B⟩ + ‖B‖² stops at 1e-8.
    """
    return orthogonalise(_subtract(first, second))


def squared_distance(first: Cores, second: Cores) -> float:
    """‖first − second‖², as accurate as by `difference` but without forming the Q factors."""
    *cores, last = _subtract(first, second)
    carry = np.ones((1, 1))
    for core in cores:
        carry = triangle(absorb_left(carry, core).reshape(-1, core.shape[2]))
    return norm(absorb_left(carry, last)) ** 2


def _subtract(first: Cores, second: Cores) -> Cores:
    """Block-diagonal cores of first − second, whose bond sizes are the sums of theirs."""
    if len(first) == 1:
        return [first[0] - second[0]]
    stacked = [np.concatenate([first[0], -second[0]], axis=2)]
    for a, b in zip(first[1:-1], second[1:-1], strict=True):
        core = np.zeros((len(a) + len(b), a.shape[1], a.shape[2] + b.shape[2]))
        core[: len(a), :, : a.shape[2]] = a
        core[len(a) :, :, a.shape[2] :] = b
        stacked.append(core)
    return [*stacked, np.concatenate([first[-1], second[-1]])]


def relative_distance(cores: Cores, unit: Cores, log_norm: float) -> float:
    """‖cores − T‖ / ‖T‖, where `unit` and `log_norm` are T as `normalise` returns it."""
    cores, log_size, _ = normalise(cores)
    cores[-1] = cores[-1] * math.exp(min(log_size - log_norm, 700))  # exp(710) overflows
    return norm(difference(cores, unit)[-1])
