"""The least-squares DODD of a noisy matrix, by Levenberg-Marquardt from a fit that is near.

A step multiplies each scale by the exponential of one coordinate, and turns Q into about (I + Ω) Q
for a skew Ω. The model is X = Λ Q[:m, :n] M, so that step changes it by

    diag(a) X + X diag(b) + Λ (ΩQ)[:m, :n] M.

The equations are solved by conjugate gradients, since Ω has far too many entries to form JᵀJ.
"""

from dataclasses import dataclass

import numpy as np

from ttcore._caching import cached_property
from ttcore._linalg import Array, norm, pairs_below, polar
from ttcore._results import scaled_corner
from ttcore.robust.dodd.corner import Factors
from ttcore.robust.linalg.conjugate_gradients import IterativeEquations, Kronecker
from ttcore.robust.linalg.levenberg_marquardt import refine

LONGEST_MOVE = 2.0
"""One step changes the logarithm of a scale by at most this, so that none overflows."""


def least_squares(matrix: Array, factors: Factors, noise: float) -> Factors:
    """The factors at the nearest minimum of ‖ΛQM − X‖, under noise of this relative size."""
    size, (left, q, right) = norm(matrix), factors
    start = _Point(matrix / size, left / size * right.max(), q, right / right.max())
    point = refine(start, variance=noise**2 / matrix.size).point
    return point.left * size, point.q, point.right


@dataclass(frozen=True, eq=False)
class _Point:
    """A `ManifoldPoint`, whose coordinates are a, b, and the entries of Ω below its diagonal."""

    matrix: Array
    left: Array
    q: Array
    right: Array

    @property
    def ranks(self) -> tuple[int, ...]:
        return self.matrix.shape

    @cached_property
    def cost(self) -> float:
        return norm(self.matrix - self._model) ** 2

    @cached_property
    def equations(self) -> IterativeEquations:
        (m, n), squares = self.matrix.shape, self._model**2
        # turns[i, k] is the squared change of the model if row k of Q is added to its row i.
        turns = np.zeros(self.q.shape)
        turns[:m] = np.outer(self.left**2, self.q[:, :n] ** 2 @ self.right**2)
        diagonal = [
            squares.sum(axis=1),
            squares.sum(axis=0),
            (turns + turns.T)[pairs_below(len(self.q))],
        ]
        return IterativeEquations(
            lambda step: self._pulled_back(self._change(step)),
            [Kronecker(np.concatenate(diagonal), 1)],
            self._pulled_back(self.matrix - self._model),
        )

    def moved(self, step: Array) -> "_Point":
        a, b, skew = self._parts(step)
        left, right = (np.exp(logs.clip(-LONGEST_MOVE, LONGEST_MOVE)) for logs in (a, b))
        return _Point(
            self.matrix, self.left * left, polar(self.q + skew @ self.q), self.right * right
        )

    @cached_property
    def _model(self) -> Array:
        return scaled_corner(self.left, self.q, self.right)

    def _parts(self, step: Array) -> tuple[Array, Array, Array]:
        """The step's a, b and Ω."""
        (m, n), lower = self.matrix.shape, np.zeros(self.q.shape)
        lower[pairs_below(len(lower))] = step[m + n :]
        return step[:m], step[m : m + n], lower - lower.T

    def _change(self, step: Array) -> Array:
        """J · step."""
        a, b, skew = self._parts(step)
        turned = scaled_corner(self.left, skew @ self.q, self.right)
        return np.asarray((a[:, None] + b) * self._model + turned)

    def _pulled_back(self, change: Array) -> Array:
        """Jᵀ · change."""
        (m, n), products, pull = self.matrix.shape, change * self._model, np.zeros(self.q.shape)
        pull[:m] = scaled_corner(self.left, change, self.right) @ self.q[:, :n].T
        turns = (pull - pull.T)[pairs_below(len(pull))]
        return np.concatenate([products.sum(axis=1), products.sum(axis=0), turns])
