"""Cutting, centring and projecting a train that has one core for each site."""

from collections.abc import Callable
from typing import TypeAlias

from ttcore._linalg import Array, qr, svd, triangle
from ttcore._tt import Cores, absorb_left

Bases: TypeAlias = list[list[Array]]
"""For each site and each of its modes, a matrix with orthonormal columns."""


def truncate(cores: Cores, keep: Callable[[int, Array, int], int]) -> tuple[Cores, Cores, float]:
    """Cut each bond of right-orthonormal cores to `keep(bond, singular values, rows)`.

    Returns the new right-orthonormal cores, their `centres`, and the squared norm of what was cut.
    """
    bases, centre, cut = [], cores[0], 0.0
    for j, following in enumerate(cores[1:]):
        u, values, vt = svd(centre.reshape(-1, centre.shape[2]))
        rank = max(keep(j, values, len(u)), 1)
        cut += float(values[rank:] @ values[rank:])
        bases.append(u[:, :rank].reshape(*centre.shape[:2], -1))
        centre = absorb_left(values[:rank, None] * vt[:rank], following)
    result, all_centres = [], [centre]
    for basis in reversed(bases):
        q, r = qr(centre.reshape(len(centre), -1).T)
        result.append(q.T.reshape(-1, *centre.shape[1:]))
        centre = basis @ r.T
        all_centres.append(centre)
    return [centre, *result[::-1]], all_centres[::-1], cut


def centres(cores: Cores) -> Cores:
    """For each of these right-orthonormal cores, its value once all the others are orthonormal."""
    result = [cores[0]]
    for following in cores[1:]:
        carry = triangle(result[-1].reshape(-1, len(following)))
        result.append(absorb_left(carry, following))
    return result


def project(cores: Cores, bases: Bases) -> Cores:
    """The train in the coordinates of each mode's basis."""
    result = []
    for core, site in zip(cores, bases, strict=True):
        tensor = core.swapaxes(0, 1)
        for basis in site:  # each product moves its mode to the end
            tensor = tensor.reshape(len(basis), -1).T @ basis
        result.append(tensor.reshape(len(core), core.shape[2], -1).mT)
    return result
