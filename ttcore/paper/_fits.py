"""Choosing the published algorithm for an input, and reporting how well its answer fits."""

from dataclasses import replace
from typing import Any

from ttcore._linalg import Array, Generator, relative_error
from ttcore._results import DODD, TrainFit, TrainT
from ttcore._trains import OdecoTrain, SymmetricTrain
from ttcore.paper._any_length import decompose_any_length
from ttcore.paper._length_two import decompose_length_two
from ttcore.paper._odeco import decompose_odeco
from ttcore.paper._procrustes import general_dodd, procrustes_dodd
from ttcore.paper._sinkhorn import sinkhorn_dodd

EXACT = 1e-8
"""A relative error up to this, about √EPS, counts as rounding."""

NOISE_MARGIN = 1.5
"""A fit succeeds at up to this many times the given noise, as it is not a least-squares fit."""


def fit_symmetric(
    tensor: Array,
    *,
    orthogonal: bool,
    ranks: tuple[int, ...] | None,
    noise: float | None,
    rng: Generator,
    sweep_to_end: bool = False,
    complex_vectors: bool = False,
    **options: Any,
) -> TrainFit[SymmetricTrain]:
    """Run Algorithm 1 on a tensor of order 4, and otherwise Algorithm 2.

    Each ignores the other's options, so one set of options serves trains of any length.
    """
    if tensor.ndim == 4:
        train = decompose_length_two(tensor, whiten=not orthogonal, ranks=ranks, rng=rng, **options)
    elif orthogonal:
        train = decompose_any_length(
            tensor, ranks=ranks, rng=rng, sweep_to_end=sweep_to_end, complex_vectors=complex_vectors
        )
    else:
        raise ValueError(
            "the paper's method takes non-orthogonal trains of order 4 only, not order "
            f"{tensor.ndim}: use method='robust'"
        )
    return _judge(train, tensor, noise)


def fit_odeco(
    tensor: Array,
    *,
    ranks: tuple[int, ...] | None,
    bond: int | None,
    noise: float | None,
    rng: Generator,
    **options: Any,
) -> TrainFit[OdecoTrain]:
    """Run Algorithm 3. It fails if its DODD does, or if the ranks exceed the given bond."""
    train, dodd = decompose_odeco(tensor, ranks=ranks, bond=bond, rng=rng, **options)
    fit = _judge(train, tensor, noise)
    if not dodd.success:
        return replace(
            fit,
            success=False,
            message=(
                "the factor matrix C is not orthonormal: the diagonal-orthogonal-diagonal "
                f"decomposition (DODD) that computes it {dodd.message}"
            ),
        )
    if bond is not None and train.bond > bond:
        message = (
            f"the ranks found, {train.ranks}, exceed the given bond of {bond}. Raise bond= or omit "
            "it"
        )
        return replace(fit, success=False, message=message)
    return fit


def fit_dodd(
    matrix: Array,
    *,
    d: int | None,
    noise: float,
    method: str,
    rng: Generator,
    rows_first: bool = False,
    **options: Any,
) -> DODD:
    """Run Algorithm 4, 6 or 7, and count an error within `noise` as a success.

    Each scales the columns first, as the authors' code does. With `rows_first`, as printed, it
    runs on the transposed matrix.
    """
    if rows_first:
        dodd = _dodd(matrix.T, d, method, rng, **options)
        dodd = replace(dodd, left=dodd.right, q=dodd.q.T, right=dodd.left)
    else:
        dodd = _dodd(matrix, d, method, rng, **options)
    if dodd.success or dodd.error > noise:
        return dodd
    return replace(
        dodd, success=True, message=f"{dodd.message}, but that error is within the given noise"
    )


def is_from_paper(fit: TrainFit[Any]) -> bool:
    """Whether one of these algorithms made a fit that was given its noise level.

    A robust fit records `orthogonal`, but one saved by ttcore 0.2 or earlier does not. So only the
    wording of the message, which is this module's own, tells the two apart.
    """
    wordings = ("the given noise of", "C is not orthonormal", "exceed the given bond of")
    return fit.orthogonal is None and any(words in fit.message for words in wordings)


def _dodd(matrix: Array, d: int | None, method: str, rng: Generator, **options: Any) -> DODD:
    d = d or max(matrix.shape)
    if method == "paper":
        return general_dodd(matrix, d, rng, **options)
    if matrix.shape != (d, d):
        raise ValueError(
            f"method {method!r} needs a square matrix and d equal to its size, "
            f"not shape {matrix.shape} and d = {d}"
        )
    if method == "sinkhorn":
        return sinkhorn_dodd(matrix, **options)
    return procrustes_dodd(matrix, **options)


def _judge(train: TrainT, tensor: Array, noise: float | None) -> TrainFit[TrainT]:
    """Compare the train's error with the given noise, since the paper has no test of fit."""
    error = relative_error(train.to_tensor(), tensor)
    success = error <= max(EXACT, NOISE_MARGIN * (noise or 0))
    cause = f"the given noise of {noise:.1e}" if noise else "rounding"
    verdict = f"is explained by {cause}" if success else f"is more than {cause} explains"
    return TrainFit(train, error, noise, success, f"the error of {error:.1e} {verdict}")
