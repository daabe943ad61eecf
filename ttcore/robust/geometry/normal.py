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
from ttcore.robust.geometry import explicit
from ttcore.robust.geometry.chain import LEFT, RIGHT, Carriage, Chain
from ttcore.robust.linalg.blocks import Block


class Link(NamedTuple):
    """A carriage's overlaps with one neighbour, and their derivatives.

    `value[i, l]` is the overlap of component i with the neighbour's component l, and
    `slope[i, :, l]` is its derivative by each parameter of component i.
    """

    value: Array
    slope: Array


def normal_equations(chain: Chain, residual: Cores) -> list[Block]:
    """JᵀJ and Jᵀ(residual), as one block for each carriage or one for a small chain.

    `residual` is target − chain. It is left-orthonormal, so that its smallness costs no accuracy.
    """
    if len(chain) == 1 and all(chain[0].is_orthonormal):
        return [Block.whole(_lone_diagonal(chain[0]), gradients(chain, residual)[0])]
    if explicit.is_small(chain):
        return [explicit.whole_block(chain, residual)]
    lefts, rights = links(chain)

    # The Gram matrix of the part of the chain to the right of each carriage, last carriage first.
    grams = [np.ones((1, 1))]
    for carriage, right in zip(chain[:0:-1], rights[:0:-1], strict=True):
        grams.append(carriage.free_gram * (right.value @ grams[-1] @ right.value.T))

    blocks, left_gram = [], np.ones((1, 1))
    for j, gradient in enumerate(gradients(chain, residual)):
        carriage, left, right = chain[j], lefts[j], rights[j]
        blocks.append(_block(carriage, (left, right), (left_gram, grams.pop()), gradient))
        left_gram = carriage.free_gram * (left.value @ left_gram @ left.value.T)
    return blocks


def gradients(chain: Chain, residual: Cores) -> list[Array]:
    """Each carriage's share of Jᵀ(residual)."""
    if len(chain) == 1:
        return [_lone_gradient(chain[0], residual[0])]
    lefts, rights = links(chain)
    # [i, a, b] is the residual's core at bond indices a and b, against component i's free legs.
    seen = [(c.features.T @ core).swapaxes(0, 1) for c, core in zip(chain, residual, strict=True)]

    # The inner products of the chain's and the residual's parts to the right of each carriage.
    crosses = [np.ones((1, 1))]
    for right, core in zip(rights[::-1], seen[::-1], strict=True):
        crosses.append((core @ (right.value @ crosses[-1])[:, :, None])[:, :, 0])

    result, left_cross = [], np.ones((1, 1))
    for j, (carriage, left, right) in enumerate(zip(chain, lefts, rights, strict=True)):
        from_right, right_cross = crosses.pop(), crosses[-1]
        before, after = left.value @ left_cross, right.value @ right_cross
        from_left = (before[:, None] @ seen[j])[:, 0]
        gradient = _free_gradient(carriage, _contract_bonds(before, residual[j], after))
        gradient += left.slope @ (from_right @ left_cross.T)[:, :, None]
        gradient += right.slope @ (from_left @ right_cross.T)[:, :, None]
        result.append(carriage.tangent(gradient)[:, 0])
        left_cross = from_left
    return result


def _contract_bonds(before: Array, core: Array, after: Array) -> Array:
    """Row i is Σₐᵦ before[i, a] · core[a, :, b] · after[i, b], with the wider bond summed first."""
    if len(core) < core.shape[2]:
        return _contract_bonds(after, core.T, before)
    return np.asarray(absorb_left(before, core) @ after[:, :, None])


def links(chain: Chain) -> tuple[list[Link], list[Link]]:
    """Each carriage's link to the left, and to the right."""
    lefts = [_link(c, LEFT, other) for c, other in zip(chain, [None, *chain[:-1]], strict=True)]
    rights = [_link(c, RIGHT, other) for c, other in zip(chain, [*chain[1:], None], strict=True)]
    return lefts, rights


def _link(carriage: Carriage, side: int, other: Carriage | None) -> Link:
    """The overlaps with the neighbour on one side, which are all 1 if the chain ends there."""
    if other is None:
        return Link(np.ones((carriage.rank, 1)), np.zeros((carriage.rank, carriage.height, 1)))
    theirs, p = other.on_edge(RIGHT if side == LEFT else LEFT), carriage.edges
    inner = carriage.on_edge(side).T @ theirs
    slope = np.zeros((carriage.rank, carriage.height, other.rank))
    slope[:, carriage.rows[carriage.links[side]]] = p * inner[:, None] ** (p - 1) * theirs
    return Link(inner**p, slope)


def _free_gradient(carriage: Carriage, pulled: Array) -> Array:
    """The part of Jᵀ(residual) that comes through the free legs and the weights.

    `pulled[i]` is the residual, contracted with all of component i but its free legs.
    """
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
    """One carriage's `Block`: its diagonal block of JᵀJ, and its couplings to other carriages.

    Each component is a tensor product of *slots*: the chain to its left, the chain to its right,
    each free leg, and its weight. The inner product of components i and k is the product of their
    slots' inner products. JᵀJ differentiates that once by i's parameters and once by k's. `grams`
    holds the Gram matrices of the chain to the left and to the right.
    """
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
    alone = rest.diagonal(axis1=2, axis2=3)  # the product over all slots but s
    apart = slopes @ (rest * (1 - np.eye(count)))  # its derivative by i's parameters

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

    # If the other derivative is in another carriage, the link on that side is left open.
    incoming, outgoing = (
        apart[..., s].mT[..., None] * side.value[:, None, None]
        + alone[:, None, :, s, None] * side.slope[:, :, None]
        for s, side in enumerate(links)
    )
    left, right = links[0].value, links[1].value
    transfer = left.T[:, None] * carriage.free_gram[:, None, None] * right[:, None, :, None]
    stack = [incoming.reshape(r, height, -1), outgoing.mT.reshape(r, height, -1)]
    reduced, split = carriage.tangent(np.concatenate(stack, axis=2)), left.size
    return Block(
        diagonal=carriage.tangent(half.T.reshape(r, height, -1)),
        incoming=reduced[:, :split],
        outgoing=reduced[:, split:],
        transfer=transfer.reshape(split, -1),
        gradient=gradient,
    )


def _lone_diagonal(carriage: Carriage) -> Array:
    """The diagonal of JᵀJ for one orthogonal carriage, whose other entries are zero.

    For a factor that is on m legs, it is m (wᵢ² + wₖ²) for a turn of vectors i and k, and m wᵢ² for
    a move of vector i out of the span. For a weight it is 1.
    """
    r, parts = carriage.rank, []
    for k, factor in enumerate(carriage.factors):
        squares = carriage.legs.count(k) * carriage.weights**2
        parts += [np.add.outer(squares, squares)[pairs_below(r)], squares.repeat(len(factor) - r)]
    return np.concatenate([*parts, np.ones(r)])


def _lone_gradient(carriage: Carriage, residual: Array) -> Array:
    """Jᵀ(residual) for one carriage, with no array larger than the residual.

    The unfoldings along all the legs that share a factor are added first, to save products.
    """
    on_legs = carriage.on_legs
    tensor, by_factors = residual.reshape([len(x) for x in on_legs]), []
    for k, x in enumerate(carriage.factors):
        first, *others = (mode for mode, each in enumerate(carriage.legs) if each == k)
        summed = sum((tensor.swapaxes(first, mode) for mode in others), tensor)
        unfolded = np.moveaxis(summed, first, 0) if first else summed
        pulled = unfolded.reshape(len(x), -1) @ khatri_rao(on_legs[:first] + on_legs[first + 1 :])
        by_factors.append(pulled * carriage.weights)
    by_weights = (x * pulled).sum(axis=0) / (1 + len(others))  # any factor gives the same
    return carriage.tangent(np.vstack([*by_factors, by_weights]).T[:, :, None])[:, 0]


@cache
def _others(count: int) -> Array:
    """mask[s, t, u] is true where u is neither s nor t."""
    differs = ~np.eye(count, dtype=bool)
    return np.asarray(differs[:, None] & differs)
