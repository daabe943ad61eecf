"""The Gauss-Newton equations of a small chain, from the derivatives of its carriages in full.

Written out, a carriage is a core whose bonds are its contracted edges, and it depends on its own
parameters alone. A column of the Jacobian is the train with one core replaced by a derivative.
One sweep carries all the columns met so far along the train, in orthonormal coordinates. That is
more arithmetic than `normal` does, in a quarter of the calls to NumPy.
"""

import math

import numpy as np

from ttcore._linalg import Array, qr
from ttcore._tt import Cores, absorb_left
from ttcore.robust.geometry.chain import Carriage, Chain, slots_of
from ttcore.robust.linalg.blocks import Block

MOST_COLUMNS = 200
"""With more columns in the Jacobian than this, `normal` is quicker."""

MOST_NUMBERS = 25_000
"""`normal` is also quicker once the columns times the entries of the largest core exceed this."""


def is_small(chain: Chain) -> bool:
    """Whether `whole_block` is the quicker way to this chain's equations."""
    columns = sum(carriage.dimension for carriage in chain)
    sizes = (math.prod(len(c.factors[k]) for k in slots_of(chain, j)) for j, c in enumerate(chain))
    return columns <= MOST_COLUMNS and columns * max(sizes) <= MOST_NUMBERS


def whole_block(chain: Chain, residual: Cores) -> Block:
    """All of JᵀJ, and Jᵀ(residual)."""
    slopes, cores, bond = [], [], 1
    for j, (carriage, data) in enumerate(zip(chain, residual, strict=True)):
        slope = derivatives(carriage, slots_of(chain, j))
        cores.append((carriage.weights @ slope[-carriage.rank :]).reshape(bond, data.shape[1], -1))
        slopes.append(slope.reshape(len(slope), bond, -1))
        bond = cores[-1].shape[2]

    # What lies right of each core, in the chain and in the residual, on one orthonormal basis.
    one = np.ones((1, 1))
    rights = [(one, one)]
    for core, data in zip(cores[:0:-1], residual[:0:-1], strict=True):
        own, other = rights[-1]
        q, r = qr((core @ own).reshape(len(core), -1).T)
        rights.append((r.T, (data @ other).reshape(len(data), -1) @ q))

    size = sum(map(len, slopes))
    matrix, gradient = np.empty((size, size)), np.empty(size)
    left, left_data, carried = one, one, np.empty((0, 1, 1))
    for core, slope, data in zip(cores, slopes, residual, strict=True):
        (right, right_data), bond = rights.pop(), core.shape[2]
        columns = np.concatenate([carried @ core.reshape(len(core), -1), left @ slope])
        start, stop = len(carried), len(columns)
        closed = (columns.reshape(-1, bond) @ right).reshape(stop, -1)
        matrix[:stop, start:stop] = products = closed @ closed[start:].T
        matrix[start:stop, :stop] = products.T
        reaching = absorb_left(left_data, data).reshape(-1, data.shape[2])
        gradient[start:stop] = closed[start:] @ (reaching @ right_data).ravel()
        if rights:
            q, left = qr(absorb_left(left, core).reshape(-1, bond))
            left_data, carried = q.T @ reaching, q.T @ columns.reshape(stop, -1, bond)
    return Block.whole(matrix, gradient)


def derivatives(carriage: Carriage, slots: tuple[int, ...]) -> Array:
    """Row p is the flattened core's derivative in tangent coordinate p, by the product rule.

    `slots` holds the index of the factor on each of the core's modes.
    """
    r, height = carriage.rank, carriage.height
    stack = np.zeros((r, height, 1))
    stack[:, -1] = 1  # the weight's row is the component itself, on the slots taken so far
    for k in reversed(slots):
        factor, rows = carriage.factors[k], carriage.rows[k]
        n, component = len(factor), stack[:, -1:]
        stack = (factor.T[:, None, :, None] * stack[:, :, None]).reshape(r, height * n, -1)
        stack[:, rows.start * n : rows.stop * n : n + 1] += component
        stack = stack.reshape(r, height, -1)
    stack[:, :-1] *= carriage.weights[:, None, None]
    return carriage.tangent(stack)
