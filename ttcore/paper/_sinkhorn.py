"""Algorithm 4: the square DODD, by Sinkhorn scaling of the squared entries."""

import numpy as np

from ttcore._linalg import Array
from ttcore._results import DODD
from ttcore.paper._stopping import CONVERGED, MAX_ITERATIONS, conclude


@np.errstate(all="ignore")  # `conclude` reports an overflow
def sinkhorn_dodd(
    matrix: Array, max_iterations: int = MAX_ITERATIONS, late_stop: bool = False
) -> DODD:
    """Scale the squared entries until every row and column sums to 1, as those of Q must.

    The history holds the summed squared distances of the row and column sums from 1. With
    `late_stop` these are the sums that an iteration divides by, as in the authors' code, and not
    those of its result. So it stops one iteration later.
    """
    if not matrix.all():
        raise ValueError(
            "Sinkhorn's method needs a matrix with no zero entries: use method='robust'"
        )
    squares = matrix**2
    left, right = np.ones(len(matrix)), np.ones(len(matrix))
    history: list[float] = []
    for _ in range(max_iterations):
        columns = squares.sum(axis=0)
        squares, right = squares / columns, right * columns
        rows = squares.sum(axis=1)
        squares, left = squares / rows[:, None], left * rows
        if not late_stop:
            rows, columns = squares.sum(axis=1), squares.sum(axis=0)
        rows, columns = rows - 1, columns - 1
        history.append(float(rows @ rows + columns @ columns))
        if history[-1] < CONVERGED:
            break
    q = np.sign(matrix) * np.sqrt(squares)
    return conclude(matrix, (np.sqrt(left), q, np.sqrt(right)), len(history), history)
