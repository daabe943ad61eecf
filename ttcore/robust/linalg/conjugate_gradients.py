"""Gauss-Newton equations that are too large to form, solved by preconditioned conjugate gradients.

Only products of JᵀJ with a vector are needed. For carriages of rank r in n dimensions each costs
about nr², where forming and factoring JᵀJ costs (nr)³.

The preconditioner is block diagonal. Each block has the form G ⊗ I for a small Gram matrix G, so
inverting it takes only the inverse of G. `geometry/implicit.py` supplies both.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ttcore._caching import cached_property
from ttcore._linalg import NOTHING, Array, consecutive_slices, inverse
from ttcore.robust.linalg.blocks import positive

STEP_TOLERANCE = 0.03
"""The relative residual at which a step is good enough. The next step makes up for the rest."""

MOST_PRODUCTS = 200
"""The limit on products with JᵀJ in one solve. A step cut short by it is as if damped more."""


class Kronecker(NamedTuple):
    """The matrix `gram` ⊗ I, for an identity of this `size`. A 1-D `gram` is its diagonal."""

    gram: Array
    size: int

    @property
    def diagonal(self) -> Array:
        return np.repeat(self.gram if self.gram.ndim == 1 else self.gram.diagonal(), self.size)

    def solver(self, shift: Array) -> Callable[[Array], Array]:
        """The map b ↦ (gram ⊗ I + diag(shift))⁻¹ b, for a shift of the form s ⊗ (1, ..., 1)."""
        if self.gram.ndim == 1:
            total = self.diagonal + shift
            return lambda right_side: right_side / total
        matrix = inverse(self.gram + np.diag(shift[:: self.size]))
        return lambda right_side: (matrix @ right_side.reshape(-1, self.size)).ravel()


@dataclass(frozen=True)
class IterativeEquations:
    """The equations JᵀJ x = Jᵀ(residual), with JᵀJ as an operator.

    `times` multiplies a vector by JᵀJ, and `gradient` is Jᵀ(residual). `blocks` estimates the
    blocks on JᵀJ's diagonal, and serves as the preconditioner.
    """

    times: Callable[[Array], Array]
    blocks: list[Kronecker]
    gradient: Array
    is_direct = False

    @cached_property
    def diagonal(self) -> Array:
        """The blocks' estimate of JᵀJ's diagonal."""
        return positive(np.concatenate([block.diagonal for block in self.blocks]))

    def step(self, damping: float) -> Array:
        """Roughly, the x with (JᵀJ + damping · √diag JᵀJ) x = Jᵀ(residual)."""
        return self.solve(self.gradient, damping * np.sqrt(self.diagonal), STEP_TOLERANCE)

    def solve(self, right_side: Array, shift: Array, tolerance: float) -> Array:
        """The x with (JᵀJ + diag(shift)) x = right_side, to a relative residual of `tolerance`.

        A residual r has the squared size rᵀM⁻¹r for the preconditioner M, so that a weak component
        counts as much as a strong one.
        """
        precondition = self._preconditioner(shift + NOTHING * self.diagonal)
        solution, residual = np.zeros(len(right_side)), right_side
        direction = precondition(residual)
        size = first_size = residual @ direction
        for _ in range(MOST_PRODUCTS):
            product = self.times(direction) + shift * direction
            curvature = direction @ product
            if not curvature > 0:
                break
            solution = solution + size / curvature * direction
            residual = residual - size / curvature * product
            preconditioned = precondition(residual)
            last_size, size = size, residual @ preconditioned
            if size <= tolerance**2 * first_size:
                break
            direction = preconditioned + size / last_size * direction
        return solution

    def _preconditioner(self, shift: Array) -> Callable[[Array], Array]:
        """The map r ↦ M⁻¹r, where M is the block diagonal of `blocks` plus diag(shift)."""
        parts = consecutive_slices([len(block.gram) * block.size for block in self.blocks])
        solvers = [
            (part, block.solver(shift[part]))
            for part, block in zip(parts, self.blocks, strict=True)
        ]
        return lambda vector: np.concatenate([solver(vector[part]) for part, solver in solvers])
