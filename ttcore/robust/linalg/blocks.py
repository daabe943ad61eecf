"""Solving a chain's Gauss-Newton equations, in time linear in its length.

JᵀJ comes as a list of blocks, and between two of them it has the form

    (JᵀJ)[j, k] = outgoing[j] · transfer[j+1] ··· transfer[k−1] · incoming[k]ᵀ    for j < k.

Block elimination keeps that structure, so the exact step needs one sweep each way.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ttcore._linalg import Array, consecutive_slices, lapack

Shift: TypeAlias = Callable[[int, Array], Array]
"""What to add to block j's diagonal, given that diagonal."""


@dataclass(frozen=True)
class Block:
    """Some carriages' share of JᵀJ and of Jᵀ(residual), in their tangent coordinates.

    `diagonal` is their block on the diagonal of JᵀJ, or just that block's diagonal if the rest is
    zero. `incoming`, `outgoing` and `transfer` are as in the module's formula.
    """

    diagonal: Array
    incoming: Array
    outgoing: Array
    transfer: Array
    gradient: Array

    @classmethod
    def whole(cls, matrix: Array, gradient: Array) -> "Block":
        """A block that is all of JᵀJ, and so is coupled to no other."""
        none = np.empty((len(gradient), 0))
        return cls(matrix, none, none, none[:0], gradient)

    def scaled(self, factor: float) -> "Block":
        """The block once both sides of the equations are multiplied by this factor."""
        return Block(
            diagonal=factor * self.diagonal,
            incoming=self.incoming,
            outgoing=factor * self.outgoing,
            transfer=self.transfer,
            gradient=factor * self.gradient,
        )


@dataclass(frozen=True)
class BlockEquations:
    """The equations JᵀJ x = Jᵀ(residual), with JᵀJ formed in blocks."""

    blocks: list[Block]
    is_direct = True

    @classmethod
    def whole(cls, matrix: Array, gradient: Array) -> "BlockEquations":
        """The equations for a JᵀJ that is given as one matrix."""
        return cls([Block.whole(matrix, gradient)])

    @property
    def gradient(self) -> Array:
        return np.concatenate([block.gradient for block in self.blocks])

    def step(self, damping: float) -> Array:
        """The x with (JᵀJ + damping · √diag JᵀJ) x = Jᵀ(residual)."""
        blocks = self.blocks

        def shift(j: int, diagonal: Array) -> Array:
            return damping * diagonal**0.5

        diagonal = blocks[0].diagonal
        if diagonal.ndim == 1:  # a lone orthogonal carriage
            return np.asarray(blocks[0].gradient / (diagonal + shift(0, positive(diagonal))))
        if len(blocks) == 1:
            return np.linalg.solve(_shifted_matrix(blocks[0], shift), blocks[0].gradient)
        eliminated = [solved for _, solved in _eliminate(blocks, shift)]
        steps, state = [], np.zeros(blocks[-1].transfer.shape[1])
        for block, solved in zip(blocks[::-1], eliminated[::-1], strict=True):
            steps.append(solved[:, -1] - solved[:, :-1] @ state)
            state = steps[-1] @ block.incoming + block.transfer @ state
        return np.concatenate(steps[::-1])


def as_matrix(blocks: list[Block]) -> Array:
    """All of JᵀJ."""
    if blocks[0].diagonal.ndim == 1:
        return np.diag(blocks[0].diagonal)
    size = sum(len(block.gradient) for block in blocks)
    matrix, carried = np.empty((size, size)), np.empty((0, len(blocks[0].transfer)))
    for block in blocks:
        start, stop = len(carried), len(carried) + len(block.gradient)
        matrix[start:stop, start:stop] = block.diagonal
        matrix[:start, start:stop] = carried @ block.incoming.T
        matrix[start:stop, :start] = matrix[:start, start:stop].T
        carried = np.vstack([carried @ block.transfer, block.outgoing])
    return matrix


def count_flat_directions(blocks: list[Block], ridge: Array) -> int:
    """How many eigenvalues of JᵀJ lie below the ridge or at rounding level.

    By Sylvester's law of inertia, that is how many negative eigenvalues the pivots of JᵀJ −
    diag(ridge) have. Scaling a pivot's rows and columns alike keeps that count.
    """
    ridges = [ridge[part] for part in consecutive_slices([len(block.gradient) for block in blocks])]

    def shift(j: int, diagonal: Array) -> Array:
        return np.asarray(-ridges[j] - 1e-13 * diagonal)

    if len(blocks) == 1:
        pivots = [_shifted_matrix(blocks[0], shift)]
    else:
        pivots = [pivot for pivot, _ in _eliminate(blocks, shift)]
    count = 0
    for block, own_ridge, pivot in zip(blocks, ridges, pivots, strict=True):
        scale = (np.abs(block.diagonal.diagonal()) + own_ridge).clip(min=1e-300) ** -0.5
        count += _count_negative_eigenvalues(scale[:, None] * pivot * scale)
    return count


def _count_negative_eigenvalues(matrix: Array) -> int:
    """How many eigenvalues of a symmetric matrix are negative or zero, from its LDLᵀ factors.

    Each 2 × 2 block of D, which LAPACK marks by two negative swaps, has one of either sign.
    """
    factors, swaps, _ = lapack().dsytrf(matrix)
    return int((factors.diagonal()[swaps > 0] <= 0).sum() + (swaps < 0).sum() // 2)


def _shifted_matrix(block: Block, shift: Shift) -> Array:
    """JᵀJ plus the shift on its diagonal, for a chain of just this block."""
    pivot = block.diagonal.copy()
    pivot.flat[:: len(pivot) + 1] += shift(0, positive(pivot.diagonal()))
    return pivot


def _eliminate(blocks: list[Block], shift: Shift) -> Iterator[tuple[Array, Array]]:
    """The forward sweep: yield each block's pivot, and pivot⁻¹ · [coupling, right-hand side].

    The pivot is the block's Schur complement, shifted. `matrix` and `vector` carry what the blocks
    already eliminated take from the later ones' share of JᵀJ and of the gradient.
    """
    size = len(blocks[0].transfer)
    matrix, vector = np.zeros((size, size)), np.zeros(size)
    for j, block in enumerate(blocks):
        scales = block.diagonal.diagonal()
        known = block.incoming @ matrix
        pivot = block.diagonal - known @ block.incoming.T
        pivot.flat[:: len(pivot) + 1] += shift(j, positive(scales))
        coupling = block.outgoing - known @ block.transfer
        side = block.gradient - block.incoming @ vector
        solved = np.linalg.solve(pivot, np.column_stack([coupling, side]))
        update = coupling.T @ solved
        matrix = block.transfer.T @ matrix @ block.transfer + update[:, :-1]
        vector = vector @ block.transfer + update[:, -1]
        yield pivot, solved


def positive(diagonal: Array) -> Array:
    """JᵀJ's diagonal with no zero in it, so that a direction with no curvature is damped too."""
    return np.asarray(np.maximum(diagonal, 1e-30 * diagonal.max() + 1e-300))
