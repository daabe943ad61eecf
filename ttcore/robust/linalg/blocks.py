"""Solving a chain's Gauss-Newton equations, in time linear in its length.

JᵀJ comes as a list of blocks, and between two of them it has the form

    (JᵀJ)[j, k] = outgoing[j] · transfer[j+1] ··· transfer[k−1] · incoming[k]ᵀ    for j < k.

Block elimination keeps that structure, so the exact step needs one sweep each way.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ttcore._caching import cached_property
from ttcore._linalg import Array, consecutive_slices, inverse_root, triangle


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

    @cached_property
    def gradient(self) -> Array:
        return np.concatenate([block.gradient for block in self.blocks])

    @cached_property
    def diagonal(self) -> Array:
        """JᵀJ's diagonal, with no zero in it."""
        parts = (block.diagonal for block in self.blocks)
        return np.concatenate([positive(x if x.ndim == 1 else x.diagonal()) for x in parts])

    def step(self, damping: float) -> Array:
        """The x with (JᵀJ + damping · √diag JᵀJ) x = Jᵀ(residual)."""
        return self.solve(self.gradient, damping * self.diagonal**0.5)

    def solve(self, right_side: Array, shift: Array) -> Array:
        """The x with (JᵀJ + diag(shift)) x = right_side."""
        matrix = self.blocks[0].diagonal
        if matrix.ndim == 1:  # a lone orthogonal carriage
            return np.asarray(right_side / (matrix + shift))
        if len(self.blocks) == 1:
            return np.linalg.solve(_shifted(matrix, shift), right_side)
        eliminated = list(self._eliminate(right_side[:, None], shift))
        steps, state = [], np.zeros(self.blocks[-1].transfer.shape[1])
        for block, _, coupling, solved in reversed(eliminated):
            steps.append(solved[:, 0] - coupling @ state)
            state = steps[-1] @ block.incoming + block.transfer @ state
        return np.concatenate(steps[::-1])

    def invert(self, right_sides: Array, shift: Array) -> list[tuple[Array, Array]]:
        """For A = JᵀJ + diag(shift), each block's rows of A⁻¹ · right_sides, and a root of A⁻¹.

        That root is an R for which RRᵀ is the block's own square of A⁻¹. If A is diagonal, R is
        just the column of the roots of that diagonal.
        """
        matrix = self.blocks[0].diagonal
        if matrix.ndim == 1:
            inverse = 1 / (matrix + shift)[:, None]
            return [(inverse * right_sides, np.sqrt(inverse))]
        if len(self.blocks) == 1:
            root = inverse_root(_shifted(matrix, shift))
            return [(root @ (root.T @ right_sides), root)]
        width = self.blocks[-1].transfer.shape[1]
        result, state, state_root = (
            [],
            np.zeros((width, right_sides.shape[1])),
            np.zeros((width, 0)),
        )
        for block, root, coupling, solved in reversed(list(self._eliminate(right_sides, shift))):
            # This is the backward sweep of `solve`, also run on white noise that enters each pivot.
            solution, own_root = (
                solved - coupling @ state,
                np.hstack([root, -coupling @ state_root]),
            )
            result.append((solution, own_root))
            state = block.incoming.T @ solution + block.transfer @ state
            carried = block.incoming.T @ own_root
            carried[:, len(root) :] += block.transfer @ state_root
            state_root = triangle(carried.T).T
        return result[::-1]

    def _eliminate(
        self, right_sides: Array, shift: Array
    ) -> Iterator[tuple[Block, Array, Array, Array]]:
        """The forward sweep of the elimination.

        It yields each block, the `inverse_root` of its pivot, pivot⁻¹ · coupling, and pivot⁻¹ ·
        sides. The pivot is the block's Schur complement, shifted. `matrix` and `vectors` carry what
        the blocks already eliminated take from the later ones' share of JᵀJ and of the right sides.
        """
        size = len(self.blocks[0].transfer)
        matrix, vectors = np.zeros((size, size)), np.zeros((size, right_sides.shape[1]))
        parts = consecutive_slices(len(block.gradient) for block in self.blocks)
        for block, own in zip(self.blocks, parts, strict=True):
            known = block.incoming @ matrix
            root = inverse_root(_shifted(block.diagonal - known @ block.incoming.T, shift[own]))
            coupling = root.T @ (block.outgoing - known @ block.transfer)
            sides = root.T @ (right_sides[own] - block.incoming @ vectors)
            matrix = block.transfer.T @ matrix @ block.transfer + coupling.T @ coupling
            vectors = block.transfer.T @ vectors + coupling.T @ sides
            yield block, root, root @ coupling, root @ sides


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


def _shifted(matrix: Array, shift: Array) -> Array:
    result = matrix.copy()
    result.ravel()[:: len(result) + 1] += shift
    return result


def positive(diagonal: Array) -> Array:
    """JᵀJ's diagonal with no zero in it, so that a direction with no curvature is damped too."""
    return np.asarray(np.maximum(diagonal, 1e-30 * diagonal.max() + 1e-300))
