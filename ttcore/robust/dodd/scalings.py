"""Scaling a matrix's rows and columns until its k largest singular values are all 1.

The scaled matrix is then a corner of an orthogonal matrix of size m + n − k (docs/dodd.md).
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ttcore._linalg import Array, Generator, svd

LOG = logging.getLogger("ttcore")

SOLVED = 1e-12
LARGEST_LOG = 300.0


@dataclass(frozen=True)
class Scaling:
    """`logs` holds the logarithms of the row scalings, then of the column scalings."""

    logs: Array
    residual: float

    @property
    def solved(self) -> bool:
        return self.residual < SOLVED

    @property
    def diverges(self) -> bool:
        """The residual falls only as the scalings part, until rounding stops them."""
        return SOLVED <= self.residual < 1e-5 and float(np.ptp(self.logs)) > 8


def balance(matrix: Array) -> tuple[Array, Array, Array]:
    """Write a matrix with no zero row or column as diag(left) · B · diag(right), B balanced."""
    left = np.abs(matrix).max(axis=1)
    matrix = matrix / left[:, None]
    right = np.abs(matrix).max(axis=0).clip(min=1e-300)
    matrix = matrix / right
    squares = matrix * matrix
    rows = 1 / squares.sum(axis=1)
    for _ in range(3):
        columns = 1 / (rows @ squares + 1e-300)
        rows = 1 / (squares @ columns)
    rows, columns = np.sqrt(rows), np.sqrt(columns)
    return left / rows, rows[:, None] * matrix * columns, right / columns


def scaled(matrix: Array, logs: Array) -> Array:
    factors = np.exp(logs)
    return np.asarray(factors[: len(matrix), None] * matrix * factors[len(matrix) :])


def surplus(m: int, n: int, k: int) -> int:
    """Equations less unknowns, for k singular values equal to 1."""
    return k * (k + 1) // 2 - (m + n - 1)


def generic_count(m: int, n: int) -> int:
    """The largest k with no more equations, k(k + 1)/2, than the m + n − 1 unknowns."""
    return min(m, n, int((np.sqrt(8 * (m + n) - 7) - 1) / 2))


def equalise(matrix: Array, k: int, rng: Generator, history: list[float]) -> Scaling:
    """The best of several starts, for a balanced matrix. Each residual joins `history`."""
    best = Scaling(np.zeros(sum(matrix.shape)), np.inf)
    for attempt, start in enumerate(_starts(matrix, k, rng)):
        LOG.debug("d = %d: start %d", sum(matrix.shape) - k, attempt + 1)
        found = _descend(matrix, k, start, history)
        best = found if found.residual < best.residual else best
        if best.solved or (best.diverges and attempt >= 8):
            break
    return best


def _starts(matrix: Array, k: int, rng: Generator) -> Iterator[Array]:
    """A solution that the count does not predict tends to lie near the balanced matrix."""
    size = sum(matrix.shape)
    if matrix.shape == (k, k) and (logs := _from_inverse(matrix)) is not None:
        yield logs
    yield np.zeros(size)
    restarts = max(12, 900 // size) if size <= 40 else max(2, 8000 // size**2)
    if k == min(matrix.shape):  # all singular values are to be 1: a convex problem
        restarts, spreads = 1, (0.2, 1.0)
    elif surplus(len(matrix), matrix.shape[1], k) < 0:
        restarts, spreads = min(restarts, 30), (0.2, 1.2)
    else:
        spreads = (0.1, 1.2)
    for _ in range(restarts):
        yield rng.normal(0, np.exp(rng.uniform(*np.log(spreads))), size)


@np.errstate(all="ignore")
def _from_inverse(matrix: Array) -> Array | None:
    """For X = ΛQM, the entries of X / X⁻ᵀ are λᵢ²μⱼ²: read μ off the row of Q furthest from 0."""
    try:
        dual = np.linalg.inv(matrix).T
    except np.linalg.LinAlgError:
        return None
    row = (matrix * dual).min(axis=1).argmax()
    columns = np.abs(dual[row] / matrix[row])
    logs = 0.5 * np.log(np.concatenate([1 / (matrix**2 @ columns), columns]))
    return logs if np.abs(logs).max() < 30 else None


def _descend(matrix: Array, k: int, logs: Array, history: list[float]) -> Scaling:
    """Levenberg-Marquardt on the logarithms ℓ of the k largest singular values.

    With W = [Uₖ; Vₖ], a step δ changes diag(ℓ) by Wᵀ diag(δ) W. Asking for the whole k × k
    matrix to vanish gives the normal matrix (WWᵀ)∘² and the gradient (W∘W)ℓ.
    """
    m, eye = len(matrix), np.eye(len(logs))

    def evaluate(logs: Array) -> tuple[float, Array, Array, Array]:
        u, values, vt = svd(scaled(matrix, logs))
        errors = np.log(values[:k] + 1e-30)
        mean = errors.sum() / k  # the overall scale needs no iteration
        errors -= mean
        logs[:m] -= mean
        return float(errors @ errors), logs, errors, np.concatenate([u[:, :k], vt[:k].T])

    cost, logs, errors, w = evaluate(logs)
    history.append(cost**0.5)
    damping, costs = 0.1, [cost]
    while cost > k * 1e-29 and len(costs) < 150:
        if len(costs) > 5 and cost > 0.6 * costs[-6]:
            break
        normal = (w @ w.T) ** 2 + (damping * cost + 1e-15) * eye
        step = np.linalg.solve(normal + eye * 1e-16 * len(eye), (w * w) @ errors)
        trial = evaluate((logs - step.clip(-5, 5)).clip(-LARGEST_LOG, LARGEST_LOG))
        if trial[0] < cost:
            (cost, logs, errors, w), damping = trial, max(damping / 3, 1e-3)
        elif cost < SOLVED**2:
            break
        else:
            damping = max(10 * damping, 1e-6 / cost**0.5)
        costs.append(cost)
        history.append(cost**0.5)
    return Scaling(logs, cost**0.5)
