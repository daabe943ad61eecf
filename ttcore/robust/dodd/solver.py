"""The diagonal-orthogonal-diagonal decomposition, at a given d or at the smallest found.

An m × n matrix is X = Λ Q[:m, :n] M, with Q orthogonal of size d, exactly when its rows and columns
can be scaled so that its k = m + n − d largest singular values are 1 (docs/explanation/dodd.md).
`scalings` seeks that scaling, and `corner` completes the scaled matrix to Q.
"""

from dataclasses import dataclass, field

import numpy as np

from ttcore._linalg import NOTHING, Array, Generator, svd
from ttcore._results import DODD, DODD_TOLERANCE, dodd_error
from ttcore.robust.dodd.certificate import none_exists
from ttcore.robust.dodd.corner import Factors, complete, improve, limiting
from ttcore.robust.dodd.least_squares import least_squares
from ttcore.robust.dodd.scalings import Scaling, balance, equalise, generic_count, scaled
from ttcore.robust.dodd.square import solve_square

VANISHING = 1e-20
"""The relative scale that stands for zero on a zero row or column."""

NEAR = 0.01
"""A smaller d whose residual is below this may fit but for noise, so the message mentions it."""

REACH = 30
"""A residual above this many times noise · √k rules out a fit within the noise."""

LONG_RANGE = 8
"""Above this many values of k between the rank and the generic count, some are skipped."""


def fit_dodd(
    matrix: Array,
    *,
    d: int | None,
    rng: Generator,
    noise: float = 0,
    rounding: float = 0,
    explain: bool = True,
) -> DODD:
    """The DODD of a matrix with Q of size `d`, or of the smallest size found if that is None.

    A relative error of up to `noise`, or the matrix's own `rounding`, is a success. With `explain`,
    a failure or a limit at d = max(m, n) is followed by a search for a certificate that no DODD
    exists. That is about exact solutions, so it is not sought for a noisy or rounded matrix.
    """
    rounding = rounding if rounding > DODD_TOLERANCE else 0
    source = (
        "the given noise"
        if noise >= rounding
        else "the rounding error of the matrix's floating-point type"
    )
    noise = max(noise, rounding)
    if d in (None, len(matrix)):
        square = solve_square(matrix)
        if square:
            return square
    problem = _Problem(matrix, noise, rng)
    m, n = matrix.shape
    k = problem.largest_count() if d is None else max(m + n - d, 1)
    d = d or m + n - k
    factors, limit = problem.factors(k, d)
    error = dodd_error(matrix, *factors)
    success = error < DODD_TOLERANCE or error <= noise
    wants_proof = explain and not noise and d == max(m, n) and (limit or not success)
    proof = ""
    if wants_proof and none_exists(matrix):
        proof = "and a verified certificate of infeasibility shows that none exists"
    if limit:
        message = (
            f"only a limit was found at d = {d}: the error falls only as the row and column "
            "scalings diverge. No exact solution was found"
        )
        if proof:
            message += f", {proof}"
    elif success and error >= DODD_TOLERANCE:
        message = (
            f"the decomposition fits at d = {d} with an error of {error:.1e}, which is within "
            f"{source}"
        )
    elif success:
        message = f"solved at d = {d}{'' if noise else problem.hint(k)}"
    else:
        message = (
            f"no solution was found at d = {d}, {proof or 'though one may exist'}. The result is "
            f"the best approximation found, with an error of {error:.1e}. Try a larger d: d = "
            f"{m + n - 1} always works"
        )
    history = problem.history
    return DODD(*factors, error, len(history), success, message, np.array(history))


@dataclass
class _Problem:
    """One matrix, with the best scaling `found` so far for each k.

    Zero rows and columns take no part in the scaling. `rows` and `columns` mark the others, on
    which the matrix is diag(left) · core · diag(right), with `core` balanced.
    """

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
        """The best scaling for k singular values equal to 1, which is sought only once."""
        if k > min(self.core.shape):
            return Scaling(np.zeros(sum(self.core.shape)), np.inf)
        if k not in self.found:
            self.found[k] = equalise(self.core, k, self.rng, self.history)
        return self.found[k]

    def largest_count(self) -> int:
        """The largest k that fits, from the rank down. A long range is skipped, then bisected."""
        values = svd(self.core)[1]
        k = failed = int((values > NOTHING * values[0]).sum())
        generic = min(generic_count(*self.core.shape), k)
        while not self._fits(k):
            failed = k
            k -= (k - generic) // 2 if k - generic > LONG_RANGE else 1
        while failed - k > 1:
            middle = (failed + k) // 2
            if self._fits(middle):
                k = middle
            else:
                failed = middle
        return k

    def factors(self, k: int, d: int) -> tuple[Factors, bool]:
        """The factors, and whether they only approach a limit."""
        scaling = self.equalise(k)
        return (self.exact(scaling, d), False) if scaling.solved else self.approximate(scaling, d)

    def hint(self, solved: int) -> str:
        """A remark on the smallest d tried that nearly fits, if its k is above `solved`, or ""."""
        near = [
            k for k, s in self.found.items() if k > solved and s.residual < NEAR and not s.diverges
        ]
        if not near:
            return ""
        d = sum(self.matrix.shape) - max(near)
        error = dodd_error(self.matrix, *self.factors(max(near), d)[0])
        return (
            f"; the smaller size d = {d} nearly fits, with an error of {error:.1e}. If the matrix "
            "has that much noise, pass noise= with its level"
        )

    def _fits(self, k: int) -> bool:
        """Whether this k is solved exactly, or within the given noise."""
        scaling = self.equalise(k)
        if scaling.solved or scaling.residual > REACH * self.noise * k**0.5:
            return scaling.solved
        factors, _ = self.factors(k, sum(self.matrix.shape) - k)
        return dodd_error(self.matrix, *factors) <= self.noise

    def exact(self, scaling: Scaling, d: int) -> Factors:
        """The factors of a solved scaling.

        Q's corner keeps the scaled entries as they are, so that even the tiniest is reproduced.
        """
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
        if self.noise and dodd_error(target, *factors) > self.noise:
            factors, limit = self._least_squares(target, factors, d), False
        return self._with_zeros(factors), limit

    def _least_squares(self, target: Array, factors: Factors, d: int) -> Factors:
        """The least-squares fit from these factors, or if need be from the balanced matrix.

        Scalings magnify the noise in small rows and columns, so their factors may be far off.
        """
        first = least_squares(target, factors, self.noise)
        if dodd_error(target, *first) <= self.noise:
            return first
        second = least_squares(target, (self.left, complete(self.core, d), self.right), self.noise)
        return min(first, second, key=lambda f: dodd_error(target, *f))

    def _scales(self, scaling: Scaling) -> tuple[Array, Array]:
        """The diagonals of Λ and M on the non-zero rows and columns, which undo the scaling."""
        factors = np.exp(-scaling.logs)
        return self.left * factors[: len(self.core)], self.right * factors[len(self.core) :]

    def _with_zeros(self, factors: Factors) -> Factors:
        """Put back the zero rows and columns, with vanishing scales, and permute Q to match."""
        q, scales = factors[1], []
        sides = (self.rows, factors[0]), (self.columns, factors[2])
        for axis, (kept, values) in enumerate(sides):
            scales.append(np.full(len(kept), max(VANISHING * values.min(), 1e-308)))
            scales[-1][kept] = values
            order = np.argsort(~np.pad(kept, (0, len(q) - len(kept))), kind="stable")
            q = q.take(np.argsort(order), axis=axis)
        return scales[0], q, scales[1]
