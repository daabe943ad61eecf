"""Random symmetric trains, drawn as for the paper's experiments."""

from collections.abc import Sequence

import numpy as np

from ttcore._inputs import arguments as check
from ttcore._inputs.arguments import Seed
from ttcore._linalg import Array, Generator, haar, unit_columns
from ttcore._trains import SymmetricTrain

LARGEST_WEIGHT, LARGEST_WEIGHT_OF_TWO = 20, 19
"""The largest planted weight: as for the paper's Table 2, and for two carriages as for Table 1."""


def random_train(
    n: int,
    ranks: int | Sequence[int],
    *,
    orthogonal: bool = True,
    spread: float | None = None,
    coherence: float | None = None,
    rng: Seed = None,
) -> SymmetricTrain:
    """Draw a random symmetric train, as the pipeline does for the paper's Tables 1 and 2.

    A symmetric train is a chain of *carriages* Σᵢ wᵢ xᵢ ⊗ xᵢ ⊗ xᵢ, each contracted with its
    neighbours. The terms of that sum are the carriage's *components*. Use a random train to test a
    decomposition on a tensor whose true weights and vectors are known.

    Parameters
    ----------
    n : int
        The size of every mode (axis), which is the length of each vector.
    ranks : int or sequence of int
        The number of components of each carriage, at most n. One number gives a single carriage.
    orthogonal : bool, default True
        If true, each carriage's vectors are orthonormal and uniformly distributed. If false, their
        entries are uniform between −1 and 5 before they are normalised, so they are far from
        orthogonal.
    spread : float, optional
        If given, each carriage's weights fall geometrically from ``spread`` to 1. By default they
        are random whole numbers from 1 to 20, or to 19 in a train of two carriages.
    coherence : float, optional
        With ``orthogonal=False``, the inner product of every two vectors of a carriage, from 0 up
        to but not including 1. Each carriage's set of vectors then has a uniformly random
        orientation. By default the vectors are drawn as described under ``orthogonal``.
    rng : int, numpy.random.Generator or None, default None
        The source of random numbers: anything that `numpy.random.default_rng` takes. Give a seed
        for a repeatable result.

    Returns
    -------
    SymmetricTrain
        The train, whose tensor has order ``len(ranks) + 2``. If its vectors are orthonormal,
        `decompose_odeco` can fit that tensor too.

    Raises
    ------
    ValueError
        If an argument is invalid.

    See Also
    --------
    compare : Measure how far a fit is from this train.

    Examples
    --------
    >>> train = random_train(6, (3, 2), orthogonal=False, spread=100, coherence=0.9, rng=0)
    >>> train.weights[0]
    array([100.,  10.,   1.])
    >>> (train.vectors[1].T @ train.vectors[1]).round(6)
    array([[1. , 0.9],
           [0.9, 1. ]])
    """
    n, orthogonal = check.read_count(n, "n"), check.read_flag(orthogonal, "orthogonal")
    listed = list(ranks) if isinstance(ranks, Sequence | np.ndarray) else [ranks]
    checked = check.read_ranks(listed, [n] * len(listed))
    if not checked:
        raise ValueError("ranks must hold the rank of at least one carriage")
    check_controls(orthogonal, spread, coherence)
    largest = LARGEST_WEIGHT_OF_TWO if len(checked) == 2 else LARGEST_WEIGHT
    drawn = draw_carriages(n, checked, largest, check.read_rng(rng), orthogonal, spread, coherence)
    return SymmetricTrain(*drawn)


def check_controls(orthogonal: bool, spread: object, coherence: object) -> None:
    """Raise ValueError unless `spread` and `coherence` are None or can be planted."""
    if spread is not None and not 1 <= _as_float(spread) < np.inf:
        raise ValueError(f"spread must be a finite number of at least 1, not {spread!r}")
    if coherence is not None and not 0 <= _as_float(coherence) < 1:
        raise ValueError(f"coherence must be a number with 0 <= coherence < 1, not {coherence!r}")
    if coherence is not None and orthogonal:
        raise ValueError("coherence is for non-orthogonal vectors, so set orthogonal to false")


def draw_carriages(
    n: int,
    ranks: Sequence[int],
    largest: int,
    rng: Generator,
    orthogonal: bool,
    spread: float | None = None,
    coherence: float | None = None,
) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
    """The weights and the vectors of a symmetric carriage for each rank."""
    weights, vectors = [], []
    for rank in ranks:
        weights.append(draw_weights(rank, largest, rng, spread))
        vectors.append(draw_vectors(n, rank, orthogonal, rng, coherence))
    return tuple(weights), tuple(vectors)


def draw_weights(count: int, largest: int, rng: Generator, spread: float | None = None) -> Array:
    """Whole numbers drawn uniformly from 1 to `largest`, or with `spread` a geometric sequence.

    The numbers are drawn in either case, so that `spread` does not change what is drawn next.
    """
    drawn = rng.integers(1, largest + 1, count).astype(float)
    return drawn if spread is None else np.geomspace(spread, 1, count)


def draw_vectors(
    n: int, rank: int, orthogonal: bool, rng: Generator, coherence: float | None = None
) -> Array:
    """Haar columns; the paper's non-orthogonal ones; or columns with these inner products."""
    if coherence is not None:
        # The Gram matrix has one eigenvalue for the mean of the columns, and one for all else.
        mean, frame = np.full((rank, rank), 1 / rank), haar(n, rank, rng)
        along, across = 1 + (rank - 1) * coherence, 1 - coherence
        return np.asarray(frame @ (along**0.5 * mean + across**0.5 * (np.eye(rank) - mean)))
    return haar(n, rank, rng) if orthogonal else unit_columns(rng.uniform(-1, 5, (n, rank)))[0]


def _as_float(value: object) -> float:
    """A real number as a float, and anything else as NaN, which is in no range."""
    return float(value) if check.is_real(value) else np.nan
