"""The diagonal-orthogonal-diagonal decomposition, at a given d or at the smallest found."""

from dataclasses import dataclass, field

import numpy as np

from ttcore._linalg import Array, Generator, svd
from ttcore._results import DODD, DODD_TOLERANCE, dodd_error
from ttcore.robust.dodd.corner import Factors, complete, improve, limiting
from ttcore.robust.dodd.scalings import Scaling, balance, equalise, generic_count, scaled

VANISHING = 1e-20
"""The relative scale that stands for zero on a zero row or column."""


def fit_dodd(matrix: Array, *, d: int | None, rng: Generator) -> DODD:
    problem = _Problem(matrix, rng)
    m, n = matrix.shape
    if d is None:
        k, scaling = problem.largest_count()
        d = m + n - k
    else:
        scaling = problem.equalise(max(m + n - d, 1))
    if scaling.solved:
        factors, limit = problem.exact(scaling, d), False
    else:
        factors, limit = problem.approximate(scaling, d)

    error = dodd_error(matrix, *factors)
    success = error < DODD_TOLERANCE
    if limit:
        message = f"only a limit was found at d = {d}: the scalings diverge as the error falls"
    elif success:
        message = f"solved at d = {d}"
    else:
        message = (
            f"no solution was found at d = {d}, though one may exist; this is the best "
            f"approximation found (error {error:.1e}), and d = {m + n - 1} always works"
        )
    history = problem.history
    return DODD(*factors, error, len(history), success, message, np.array(history))


@dataclass
class _Problem:
    """Zero rows and columns take no part in the scaling; the rest of the matrix is balanced."""

    matrix: Array
    rng: Generator
    history: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.rows = np.asarray(self.matrix.any(axis=1))
        self.columns = np.asarray(self.matrix.any(axis=0))
        self.left, self.core, self.right = balance(self.matrix[self.rows][:, self.columns])

    def equalise(self, k: int) -> Scaling:
        if k > min(self.core.shape):
            return Scaling(np.zeros(sum(self.core.shape)), np.inf)
        return equalise(self.core, k, self.rng, self.history)

    def largest_count(self) -> tuple[int, Scaling]:
        """The largest k that is solved. Over a long range, skip values and come back by halves."""
        values = svd(self.core)[1]
        k = failed = int((values > 1e-14 * values[0]).sum())
        generic = min(generic_count(*self.core.shape), k)
        while not (scaling := self.equalise(k)).solved:
            failed, k = k, k - max(1, (k - generic) // 2 * (k - generic > 8))
        while failed - k > 1:
            middle = (failed + k) // 2
            if (trial := self.equalise(middle)).solved:
                k, scaling = middle, trial
            else:
                failed = middle
        return k, scaling

    def exact(self, scaling: Scaling, d: int) -> Factors:
        """Q keeps the scaled entries as they are, so even the tiniest is reproduced."""
        left, right = np.ones(len(self.rows)), np.ones(len(self.columns))
        left[self.rows], right[self.columns] = self._scales(scaling)
        corner = np.zeros(self.matrix.shape)
        corner[np.outer(self.rows, self.columns)] = scaled(self.core, scaling.logs).ravel()
        if corner.size == d * d:
            return left, corner, right
        q = complete(corner, d)
        q[: len(left), : len(right)] = corner
        return left, q, right

    def approximate(self, scaling: Scaling, d: int) -> tuple[Factors, bool]:
        """The best factors from a search that failed, and whether they approach a limit."""
        has_zeros = self.core.shape != self.matrix.shape
        if has_zeros:  # a vanishing scale frees that row or column of Q
            scaling = self.equalise(max(sum(self.core.shape) - d, 1))
        corner = scaled(self.core, scaling.logs)
        left, right = self._scales(scaling)
        factors = left, complete(corner, d), right
        target = self.matrix[self.rows][:, self.columns]
        if scaling.diverges:
            factors = min(limiting(factors, corner), key=lambda f: dodd_error(target, *f))
        elif not scaling.solved:
            factors = improve(target, factors)
        limit = scaling.diverges or (has_zeros and scaling.solved)
        return self._with_zeros(factors), limit

    def _scales(self, scaling: Scaling) -> tuple[Array, Array]:
        factors = np.exp(-scaling.logs)
        return self.left * factors[: len(self.core)], self.right * factors[len(self.core) :]

    def _with_zeros(self, factors: Factors) -> Factors:
        q, scales = factors[1], []
        for axis, (kept, values) in enumerate(
            [(self.rows, factors[0]), (self.columns, factors[2])]
        ):
            scales.append(np.full(len(kept), max(VANISHING * values.min(), 1e-308)))
            scales[-1][kept] = values
            order = np.argsort(~np.pad(kept, (0, len(q) - len(kept))), kind="stable")
            q = q.take(np.argsort(order), axis=axis)
        return scales[0], q, scales[1]
