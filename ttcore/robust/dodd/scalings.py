"""Scaling a matrix's rows and columns until its k largest singular values are all 1.

The scaled matrix is then a corner of an orthogonal matrix of size m + n − k
(docs/explanation/dodd.md).
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress, islice

import numpy as np

from ttcore._linalg import Array, Generator, svd

LOG = logging.getLogger("ttcore")

SOLVED = 1e-12
"""The residual at which the singular values are equal but for rounding."""

LARGEST_LOG = 300.0
"""The bound on a scaling's logarithm. The product of two, e⁶⁰⁰, is then still finite."""

LIMIT_RESIDUAL, LIMIT_LOG_RANGE = 1e-5, 8
"""Scalings are taken to diverge if the residual is under 1e-5 and their logarithms span over 8."""

SINGLE_STARTS = 2
"""The first starts mostly succeed, so this many run one at a time."""

STARTS_BEFORE_LIMIT = 8
"""Diverging scalings end the search only after this many starts, as another may solve exactly."""

MOST_STEPS = 150
"""The most steps from one start."""

PATIENCE, PROGRESS = 5, 0.6
"""A start is given up once its last 5 steps have not brought its cost down to 0.6 times."""

BALANCING_STEPS = 3
"""Sinkhorn steps before the descent, which needs the scales only roughly right."""

TINY = 1e-300
"""The least divisor, which keeps a column that has underflowed from giving infinity."""

STACK_GROWTH = 3
"""Each stack has this many times the starts tried so far, so that few stacks are needed."""

LARGEST_SMALL_SIZE = 40
"""Up to this m + n a step's cost is mostly overhead, and above it the cost grows with the size."""

SMALL_BUDGET, FEWEST_SMALL_RESTARTS = 900, 12
"""A small matrix gets `SMALL_BUDGET` / (m + n) random starts, and at least the fewest."""

LARGE_BUDGET, FEWEST_LARGE_RESTARTS = 8000, 2
"""A large matrix gets `LARGE_BUDGET` / (m + n)² random starts, and at least the fewest."""

MOST_UNDERDETERMINED_RESTARTS = 30
"""With fewer equations than unknowns, solutions come in families, which few starts will find."""

CONVEX_SPREADS, UNDERDETERMINED_SPREADS, DETERMINED_SPREADS = (0.2, 1.0), (0.2, 1.2), (0.1, 1.2)
"""The ranges from which the standard deviation of a random start's logarithms is drawn."""

LARGEST_START_LOG = 30
"""A start from the inverse is dropped if a logarithm exceeds this. Such a scaling, over 1e13, shows
that the inverse is mostly rounding error."""

SMALLEST_VALUE = 1e-30
"""This is added to each singular value, so that a zero has a logarithm."""

ROUNDING_COST = 1e-29
"""The cost for each singular value at which it equals 1 but for rounding: about (15 EPS)²."""

LONGEST_STEP = 5
"""The most that one step changes a logarithm. The linear model means nothing further out."""

FIRST_DAMPING, LEAST_DAMPING = 0.1, 1e-3
"""The damping at the start and its floor. It multiplies the cost, so convergence is quadratic."""

EASING, TIGHTENING = 3, 10
"""The damping is divided by the first after a good step, and multiplied by the second otherwise."""

LEAST_RIDGE, RIDGE_PER_UNKNOWN = 1e-15, 1e-16
"""A ridge at the normal matrix's rounding error, since trading scales leaves that singular."""

RIDGE_AFTER_FAILURE = 1e-6
"""After a failed step the ridge is at least this times the residual, however small the cost is."""


@dataclass(frozen=True)
class Scaling:
    """Row and column scalings, and how far they leave the k largest singular values from 1.

    Attributes
    ----------
    logs : ndarray, shape (m + n,)
        The logarithms of the row scalings, then of the column scalings.
    residual : float
        The norm of the logarithms of those singular values.
    """

    logs: Array
    residual: float

    @property
    def solved(self) -> bool:
        return self.residual < SOLVED

    @property
    def diverges(self) -> bool:
        """Whether the residual seems to vanish only in a limit, as the scalings move apart."""
        return (
            SOLVED <= self.residual < LIMIT_RESIDUAL and float(np.ptp(self.logs)) > LIMIT_LOG_RANGE
        )


def balance(matrix: Array) -> tuple[Array, Array, Array]:
    """Write a matrix with no zero row or column as diag(left) · B · diag(right).

    B is *balanced* by a few Sinkhorn steps: its rows have unit norm, and its columns nearly equal
    norms. Returns left, B and right.
    """
    left = np.abs(matrix).max(axis=1)
    matrix = matrix / left[:, None]
    right = np.abs(matrix).max(axis=0).clip(min=TINY)
    matrix = matrix / right
    squares = matrix * matrix
    rows = 1 / squares.sum(axis=1)
    for _ in range(BALANCING_STEPS):
        columns = 1 / (rows @ squares + TINY)
        rows = 1 / (squares @ columns)
    rows, columns = np.sqrt(rows), np.sqrt(columns)
    return left / rows, rows[:, None] * matrix * columns, right / columns


def scaled(matrix: Array, logs: Array) -> Array:
    """diag(exp(logs[:m])) · matrix · diag(exp(logs[m:])), for one vector of logs or a stack."""
    factors = np.exp(logs)
    return np.asarray(
        factors[..., : len(matrix), None] * matrix * factors[..., None, len(matrix) :]
    )


def surplus(m: int, n: int, k: int) -> int:
    """Equations less unknowns, for k singular values equal to 1."""
    return k * (k + 1) // 2 - (m + n - 1)


def generic_count(m: int, n: int) -> int:
    """The largest k with no more equations, k(k + 1)/2, than the m + n − 1 unknowns."""
    return min(m, n, int((np.sqrt(8 * (m + n) - 7) - 1) / 2))


def equalise(matrix: Array, k: int, rng: Generator, history: list[float]) -> Scaling:
    """Scale a balanced matrix so that its k largest singular values are 1, or as near as found.

    The best of several starts is returned. The residual of every step is appended to `history`.
    """
    best = Scaling(np.zeros(sum(matrix.shape)), np.inf)
    starts, tried = _starts(matrix, k, rng), 0
    while not (best.solved or (best.diverges and tried > STARTS_BEFORE_LIMIT)):
        # Later starts mostly fail, and are cheaper in a stack.
        stack = list(islice(starts, 1 if tried < SINGLE_STARTS else STACK_GROWTH * tried))
        if not stack:
            break
        tried += len(stack)
        LOG.debug("d = %d: trying starting point %d", sum(matrix.shape) - k, tried)
        best = min(best, _descend(matrix, k, np.array(stack), history), key=lambda s: s.residual)
    return best


def _starts(matrix: Array, k: int, rng: Generator) -> Iterator[Array]:
    """Starting logarithms: from the inverse if Q is the whole matrix, then zero, then random.

    The random ones have a log-uniform spread. It reaches lower where equations are no fewer than
    unknowns, since a solution then tends to lie near the balanced matrix.
    """
    size = sum(matrix.shape)
    if matrix.shape == (k, k):
        logs = _from_inverse(matrix)
        if logs is not None:
            yield logs
    yield np.zeros(size)
    if size <= LARGEST_SMALL_SIZE:
        restarts = max(FEWEST_SMALL_RESTARTS, SMALL_BUDGET // size)
    else:
        restarts = max(FEWEST_LARGE_RESTARTS, LARGE_BUDGET // size**2)
    if k == min(matrix.shape):  # all singular values are to be 1: a convex problem
        restarts, spreads = 1, CONVEX_SPREADS
    elif surplus(len(matrix), matrix.shape[1], k) < 0:
        restarts, spreads = min(restarts, MOST_UNDERDETERMINED_RESTARTS), UNDERDETERMINED_SPREADS
    else:
        spreads = DETERMINED_SPREADS
    for _ in range(restarts):
        yield rng.normal(0, np.exp(rng.uniform(*np.log(spreads))), size)


@np.errstate(all="ignore")
def _from_inverse(matrix: Array) -> Array | None:
    """The logarithms that solve a square X = ΛQM, or None if X is singular or they are extreme.

    The entries of X / X⁻ᵀ are λᵢ²μⱼ², and those of X ∘ X⁻ᵀ are Qᵢⱼ². So μ is read off the row in
    which Q's smallest entry is largest, and λ then gives the rows unit norm.
    """
    try:
        dual = np.linalg.inv(matrix).T
    except np.linalg.LinAlgError:
        return None
    row = (matrix * dual).min(axis=1).argmax()
    columns = np.abs(dual[row] / matrix[row])
    logs = 0.5 * np.log(np.concatenate([1 / (matrix**2 @ columns), columns]))
    return logs if np.abs(logs).max() < LARGEST_START_LOG else None


def _descend(matrix: Array, k: int, logs: Array, history: list[float]) -> Scaling:
    """Levenberg-Marquardt on the logarithms ℓ of the k largest singular values.

    Each row of `logs` is a start. All move at once, and the best end is returned. With W = [Uₖ;
    Vₖ], a step δ changes diag(ℓ) by Wᵀ diag(δ) W. Asking for that whole k × k matrix to vanish
    gives the normal matrix (WWᵀ) ∘ (WWᵀ) and the gradient (W ∘ W)ℓ.
    """
    m, eye = len(matrix), np.eye(logs.shape[1])

    def evaluate(logs: Array) -> list[Array]:
        """Each start's cost ‖ℓ‖², logs, ℓ and W. The logs are shifted in place to centre ℓ."""
        u, values, vt = svd(scaled(matrix, logs))
        errors = np.log(values[:, :k, None] + SMALLEST_VALUE)
        mean = errors.sum(axis=1) / k  # the overall scale needs no iteration
        errors -= mean[:, None]
        logs[:, :m] -= mean
        w = np.concatenate([u[:, :, :k], vt[:, :k].mT], axis=1)
        return [(errors.mT @ errors).ravel(), logs, errors, w]

    state, damping = evaluate(logs), np.full(len(logs), FIRST_DAMPING)
    traces = [[cost] for cost in state[0].tolist()]  # the costs so far of each live start
    ended: list[tuple[list[float], Array]] = []  # the trace and last logs of each other one
    while traces and state[0].min() > k * ROUNDING_COST:
        cost, logs, errors, w = state
        ridge = damping * cost + (LEAST_RIDGE + RIDGE_PER_UNKNOWN * len(eye))
        step = np.linalg.solve((w @ w.mT) ** 2 + ridge[:, None, None] * eye, (w * w) @ errors)
        step = step[:, :, 0].clip(-LONGEST_STEP, LONGEST_STEP)
        state = evaluate((logs - step).clip(-LARGEST_LOG, LARGEST_LOG))
        worse, eased = state[0] >= cost, np.maximum(damping / EASING, LEAST_DAMPING)
        if worse.any():  # undo those steps, and damp them more
            for new, old in zip(state, (cost, logs, errors, w), strict=True):
                new[worse] = old[worse]
            if cost[worse].min() < SOLVED**2:
                break
            eased[worse] = np.maximum(TIGHTENING * damping, RIDGE_AFTER_FAILURE / cost**0.5)[worse]
        for trace, latest in zip(traces, state[0].tolist(), strict=True):
            trace.append(latest)
        damping, live = eased, list(map(_is_falling, traces))
        if not all(live):
            ended += compress(zip(traces, state[1], strict=True), np.logical_not(live))
            state, damping = [each[live] for each in state], damping[live]
            traces = list(compress(traces, live))
    # The best start goes last, so that `history` ends at its residual.
    ended = sorted([*ended, *zip(traces, state[1], strict=True)], key=lambda end: -end[0][-1])
    history += [cost**0.5 for trace, _ in ended for cost in trace]
    return Scaling(ended[-1][1], history[-1])


def _is_falling(costs: list[float]) -> bool:
    """Whether a start with these costs so far is worth another step."""
    if len(costs) <= PATIENCE:
        return True
    return len(costs) < MOST_STEPS and costs[-1] <= PROGRESS * costs[-1 - PATIENCE]
