"""The diagonal-orthogonal-diagonal decomposition, at a given d or at the smallest found."""

from dataclasses import dataclass, field

import numpy as np

from ttcore._linalg import NOTHING, Array, Generator, svd
from ttcore._results import DODD, DODD_TOLERANCE, dodd_error
from ttcore.robust.dodd.certificate import none_exists
from ttcore.robust.dodd.corner import Factors, complete, improve, limiting
from ttcore.robust.dodd.scalings import Scaling, balance, equalise, generic_count, scaled
from ttcore.robust.dodd.square import solve_square

VANISHING = 1e-20
"""The relative scale that stands for zero on a zero row or column."""

NEAR = 0.01
"""Singular values that agree to this are worth a look as a fit with noise."""

REACH = 30
"""The singular values of a fit within the noise differ by less than this many times that noise."""

LONG_RANGE = 8
"""Above this many values of k between the rank and the generic count, some are skipped."""


def fit_dodd(
    matrix: Array, *, d: int | None, rng: Generator, noise: float = 0, explain: bool = True
) -> DODD:
    """Without `explain`, a failure is not looked into."""
    if d in (None, len(matrix)) and (square := solve_square(matrix)):
        return square
    problem = _Problem(matrix, noise, rng)
    m, n = matrix.shape
    k = problem.largest_count() if d is None else max(m + n - d, 1)
    d = d or m + n - k
    factors, limit = problem.factors(k, d)
    error = dodd_error(matrix, *factors)
    success = error < DODD_TOLERANCE or error <= noise
    is_open = explain and d == max(m, n) and (limit or not success)
    doubt = (
        "and a checked certificate shows that none exists"
        if is_open and none_exists(matrix)
        else ""
    )
    if limit:
        message = f"only a limit was found at d = {d}: the scalings diverge as the error falls"
        message += f", {doubt} exactly" * bool(doubt)
    elif success and error >= DODD_TOLERANCE:
        message = f"fits at d = {d} with an error of {error:.1e}, within the given noise"
    elif success:
        message = f"solved at d = {d}{'' if noise else problem.hint(k)}"
    else:
        message = (
            f"no solution was found at d = {d}, {doubt or 'though one may exist'}; this is the "
            f"best approximation found (error {error:.1e}), and d = {m + n - 1} always works"
        )
    history = problem.history
    return DODD(*factors, error, len(history), success, message, np.array(history))


@dataclass
class _Problem:
    """Zero rows and columns take no part in the scaling; the rest of the matrix is balanced."""

    matrix: Array
    noise: float
    rng: Generator
    found: dict[int, Scaling] = field(default_factory=dict)
    history: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.rows = np.asarray(self.matrix.any(axis=1))
        self.columns = np.asarray(self.matrix.any(axis=0))
        self.left, self.core, self.right = balance(self.matrix[self.rows][:, self.columns])

    def equalise(self, k: int) -> Scaling:
        if k > min(self.core.shape):
            return Scaling(np.zeros(sum(self.core.shape)), np.inf)
        if k not in self.found:
            self.found[k] = equalise(self.core, k, self.rng, self.history)
        return self.found[k]

    def largest_count(self) -> int:
        """The largest k that fits. Over a long range, skip values and come back by halves."""
        values = svd(self.core)[1]
        k = failed = int((values > NOTHING * values[0]).sum())
        generic = min(generic_count(*self.core.shape), k)
        while not self._fits(k):
            failed, k = k, k - max(1, (k - generic) // 2 * (k - generic > LONG_RANGE))
        while failed - k > 1:
            middle = (failed + k) // 2
            k, failed = (middle, failed) if self._fits(middle) else (k, middle)
        return k

    def factors(self, k: int, d: int) -> tuple[Factors, bool]:
        """The factors, and whether they only approach a limit."""
        scaling = self.equalise(k)
        return (self.exact(scaling, d), False) if scaling.solved else self.approximate(scaling, d)

    def hint(self, solved: int) -> str:
        """Of the smallest d that was tried, and nearly fits."""
        near = [
            k for k, s in self.found.items() if k > solved and s.residual < NEAR and not s.diverges
        ]
        if not near:
            return ""
        d = sum(self.matrix.shape) - max(near)
        error = dodd_error(self.matrix, *self.factors(max(near), d)[0])
        return f"; d = {d} nearly fits, with an error of {error:.1e}: if that is noise, pass noise="

    def _fits(self, k: int) -> bool:
        scaling = self.equalise(k)
        if scaling.solved or scaling.residual > REACH * self.noise * k**0.5:
            return scaling.solved
        factors, _ = self.factors(k, sum(self.matrix.shape) - k)
        return dodd_error(self.matrix, *factors) <= self.noise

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
            factors = improve(target, factors, self.noise)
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
