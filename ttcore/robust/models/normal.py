"""The Gauss-Newton equations of a chain, formed in time linear in its length.

The Jacobian J is never formed. Every block of JᵀJ is an inner product of two copies of the
chain, each differentiated at one carriage, and so a product of small Gram matrices. Between
those two carriages the copies meet only through a transfer matrix.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ttcore._linalg import Array, khatri_rao, pairs_below
from ttcore._tt import Cores, absorb_left
from ttcore.robust.engine.blocks import Block
from ttcore.robust.models import explicit
from ttcore.robust.models.chain import Carriage, Chain


class Link(NamedTuple):
    """A carriage's overlaps with one neighbour: `value[i, l]`, and `slope[i, parameter, l]`."""

    value: Array
    slope: Array


def normal_equations(chain: Chain, residual: Cores) -> list[Block]:
    """`residual` is target − chain, left-orthonormal so that its smallness costs no accuracy."""
    if len(chain) == 1 and chain[0].rigid == (True,):
        return [_lone_block(chain[0], residual[0])]
    if explicit.is_small(chain):
        return [explicit.whole_block(chain, residual)]
    lefts = [link(c, other) for c, other in zip(chain, [None, *chain[:-1]], strict=True)]
    rights = [link(c, other) for c, other in zip(chain, [*chain[1:], None], strict=True)]

    # What lies to the right of each carriage, against a copy of itself and against the residual.
    grams, crosses = [np.ones((1, 1))], [np.ones((1, 1))]
    for carriage, right, core in zip(chain[::-1], rights[::-1], residual[::-1], strict=True):
        grams.append(carriage.free_gram * (right.value @ grams[-1] @ right.value.T))
        weighted = core @ (right.value @ crosses[-1]).T
        crosses.append((weighted * carriage.features).sum(axis=1).T)

    blocks, left_gram, left_cross = [], np.ones((1, 1)), np.ones((1, 1))
    for carriage, left, right, core in zip(chain, lefts, rights, residual, strict=True):
        grams.pop()
        from_right = crosses.pop()
        reaching = absorb_left(left.value @ left_cross, core)
        from_left = (carriage.features.T[:, None] @ reaching)[:, 0]
        gradient = _free_gradient(carriage, reaching @ (right.value @ crosses[-1])[:, :, None])
        gradient += left.slope @ (from_right @ left_cross.T)[:, :, None]
        gradient += right.slope @ (from_left @ crosses[-1].T)[:, :, None]
        blocks.append(_block(carriage, (left, right), (left_gram, grams[-1]), gradient))
        left_gram = carriage.free_gram * (left.value @ left_gram @ left.value.T)
        left_cross = from_left
    return blocks


def link(carriage: Carriage, other: Carriage | None) -> Link:
    if other is None:
        return Link(np.ones((carriage.rank, 1)), np.zeros((carriage.rank, carriage.height, 1)))
    theirs, p = other.factors[other.link], carriage.edges
    inner = carriage.factors[carriage.link].T @ theirs
    slope = np.zeros((carriage.rank, carriage.height, other.rank))
    slope[:, carriage.rows[carriage.link]] = p * inner[:, None] ** (p - 1) * theirs
    return Link(inner**p, slope)


def _free_gradient(carriage: Carriage, pulled: Array) -> Array:
    """`pulled[i]` is the residual, contracted with all of component i but its free legs."""
    r = carriage.rank
    values = [value for _, value in carriage.free]
    tensor = pulled.reshape(r, *map(len, values))
    gradient = np.zeros((r, carriage.height, 1))
    for k, (rows, value) in enumerate(carriage.free):
        others = khatri_rao(values[:k] + values[k + 1 :]).T[:, :, None]
        gradient[:, rows] += np.moveaxis(tensor, k + 1, 1).reshape(r, len(value), -1) @ others
    return gradient


def _block(
    carriage: Carriage, links: tuple[Link, Link], grams: tuple[Array, Array], gradient: Array
) -> Block:
    """A component is a product of slots: two links, then the free legs. Use the product rule."""
    r, height = carriage.rank, carriage.height
    count = 2 + len(carriage.free)
    values = np.empty((r, r, count))  # ⟨slot of component i, slot of component k⟩
    slopes = np.zeros((r, r, height, count))  # the same, with the first one differentiated
    for s, (side, gram) in enumerate(zip(links, grams, strict=True)):
        reach = gram @ side.value.T
        values[..., s], slopes[..., s] = side.value @ reach, (side.slope @ reach).mT
    for s, (rows, value) in enumerate(carriage.free, start=2):
        values[..., s], slopes[:, :, rows, s] = value.T @ value, value.T
    rest = np.where(_others(count), values[:, :, None, None], 1).prod(axis=-1)  # all but s and t
    alone = rest.diagonal(axis1=2, axis2=3)
    apart = slopes @ (rest * (1 - np.eye(count)))

    # Two derivatives fall on different slots, or on the same link, or on the same leg.
    first, second = [apart], [slopes.swapaxes(0, 1)]
    for s, (side, gram) in enumerate(zip(links, grams, strict=True)):
        first.append(alone[:, :, s, None, None] * (side.slope @ gram)[:, None])
        second.append(np.broadcast_to(side.slope, first[-1].shape))
    hessian = np.concatenate(first, axis=3) @ np.concatenate(second, axis=3).mT
    on_diagonal = hessian.reshape(r, r, -1)[:, :, :: height + 1]
    for s, (rows, _) in enumerate(carriage.free, start=2):
        on_diagonal[:, :, rows] += alone[:, :, s, None]
    half = carriage.tangent(hessian.swapaxes(1, 2).reshape(r, height, -1))

    incoming, outgoing = (
        apart[..., s].mT[..., None] * side.value[:, None, None]
        + alone[:, None, :, s, None] * side.slope[:, :, None]
        for s, side in enumerate(links)
    )
    left, right = links[0].value, links[1].value
    transfer = left.T[:, None] * carriage.free_gram[:, None, None] * right[:, None, :, None]
    stack = [incoming.reshape(r, height, -1), outgoing.mT.reshape(r, height, -1), gradient]
    reduced, split = carriage.tangent(np.concatenate(stack, axis=2)), left.size
    return Block(
        diagonal=carriage.tangent(half.T.reshape(r, height, -1)),
        incoming=reduced[:, :split],
        outgoing=reduced[:, split:-1],
        transfer=transfer.reshape(split, -1),
        gradient=reduced[:, -1],
    )


def _lone_block(carriage: Carriage, residual: Array) -> Block:
    """One symmetric orthogonal carriage has orthogonal tangents, so its JᵀJ is diagonal."""
    r, n = carriage.rank, len(carriage.factors[0])
    squares = len(carriage.legs) * carriage.weights**2
    turns = np.add.outer(squares, squares)[pairs_below(r)]
    diagonal = np.concatenate([turns, np.repeat(squares, n - r), np.ones(r)])
    x, legs = carriage.factors[0], len(carriage.legs)
    cube = residual.reshape((n,) * legs)
    unfolded = sum((cube.swapaxes(0, k) for k in range(1, legs)), cube).reshape(n, -1)
    pulled = unfolded @ khatri_rao([x] * (legs - 1))
    free = np.vstack([pulled * carriage.weights, (x * pulled).sum(axis=0) / legs])
    gradient = carriage.tangent(free.T[:, :, None])[:, 0]
    return Block.whole(diagonal, gradient)


@cache
def _others(count: int) -> Array:
    """mask[s, t, u] is true where u is neither s nor t."""
    differs = ~np.eye(count, dtype=bool)
    return np.asarray(differs[:, None] & differs)
