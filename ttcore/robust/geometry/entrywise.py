"""The derivatives of some of a chain's entries, one by one.

An entry is a product along the chain: each carriage contributes its components' values on its own
indices, and each bond the matrix of overlaps. So the derivative at one carriage needs only what
reaches it from the left and from the right.
"""

import math

import numpy as np

from ttcore._linalg import Array
from ttcore.robust.geometry.chain import Carriage, Chain
from ttcore.robust.geometry.normal import Link, links


def jacobian_at(chain: Chain, places: tuple[Array, ...]) -> Array:
    """Jᵀ at the entries whose indices are `places`: (tangent coordinates, entries)."""
    modes, count = iter(places), len(places[0])
    indices = [[next(modes) for _ in c.legs] + [np.zeros(count, int)] for c in chain]
    values = [np.prod(_on_legs(c, own), axis=0) for c, own in zip(chain, indices, strict=True)]
    lefts, rights = links(chain)
    from_left, from_right = _messages(lefts, values), _messages(rights[::-1], values[::-1])[::-1]
    rows = []
    for j, (carriage, left, right) in enumerate(zip(chain, lefts, rights, strict=True)):
        before, after = left.value @ from_left[j], right.value @ from_right[j]
        stack = left.slope @ from_left[j] * (values[j] * after)[:, None]
        stack += right.slope @ from_right[j] * (values[j] * before)[:, None]
        legs = _on_legs(carriage, indices[j])
        for k, (parameters, _) in enumerate(carriage.free):
            others = math.prod(legs[:k] + legs[k + 1 :], start=before * after)
            stack[:, parameters.start + indices[j][k], np.arange(count)] += others
        rows.append(carriage.tangent(stack))
    return np.concatenate(rows)


def _on_legs(carriage: Carriage, indices: list[Array]) -> list[Array]:
    """For each free leg and the weights, each component's value at each entry."""
    return [factor[index].T for (_, factor), index in zip(carriage.free, indices, strict=True)]


def _messages(backwards: list[Link], values: list[Array]) -> list[Array]:
    """For each carriage, the contraction of all carriages before it, at each entry.

    Each has shape (the previous carriage's rank, entries), and stops short of the bond between
    them. `backwards` holds each carriage's link to the previous one.
    """
    messages = [np.ones((1, values[0].shape[1]))]
    for link, own in zip(backwards[:-1], values[:-1], strict=True):
        messages.append(link.value @ messages[-1] * own)
    return messages
