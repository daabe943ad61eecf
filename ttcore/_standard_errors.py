"""The public function for the standard errors of a fit."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from ttcore._inputs.replicates import read_replicates, require_estimates_of
from ttcore._linalg import EPS, Array
from ttcore._networks import SymmetricNetwork
from ttcore._results import TrainFit
from ttcore._trains import OdecoTrain
from ttcore.paper import _fits as paper
from ttcore.robust.standard_errors import vector_errors


def standard_errors(fit: TrainFit[Any], replicates: ArrayLike | None = None) -> tuple[Array, ...]:
    """Estimate each fitted vector's distance from the true one.

    The standard error of a fitted unit vector x̂ is √(E ‖x̂ − x‖²), where x is the true vector, of
    matching sign. It is computed to first order in the noise, and assumes that the model and its
    ranks are right. If they are wrong, the true error can be much larger.

    Parameters
    ----------
    fit : TrainFit
        What the robust method of `decompose_symmetric` or `decompose_odeco` returned.
    replicates : array_like, shape (B, ...), optional
        B ≥ 4 independent estimates of the tensor, stacked along the first axis. Without them, the
        noise is assumed to be white (independent between entries, with equal variance), at the
        level ``fit.noise``. Pass replicates for sample moments, whose noise is not white.

    Returns
    -------
    tuple of ndarray
        An array for each carriage (each small tensor in the train), with an entry for each of its
        vectors. Its shape is (rank,) for a symmetric train. For an odeco train it is (free modes,
        rank): the vectors on contracted modes are never unique, so they are left out. The error is
        infinite for a vector that the data do not determine, and wherever it would exceed 0.2.
        Every error is also infinite if the input was given as tensor-train cores and the fit is not
        exact, because cores do not show how the noise is distributed over the entries.

    Raises
    ------
    ValueError
        If ``fit`` is not the robust fit of a train, or if ``replicates`` are not estimates of its
        tensor.

    See Also
    --------
    decompose_symmetric : Fit a train of symmetric carriages.
    decompose_odeco : Fit a train of orthogonally decomposable carriages.

    Examples
    --------
    >>> import numpy as np
    >>> from ttcore import SymmetricTrain, decompose_symmetric
    >>> planted = SymmetricTrain((np.array([4.0, 1.0]),), (np.eye(9, 2),), legs=(4,))
    >>> noise = 1e-3 * np.random.default_rng(0).normal(size=(9,) * 4)
    >>> fit = decompose_symmetric(planted.to_tensor() + noise, legs=(4,), rng=0)
    >>> standard_errors(fit)[0].round(4)
    array([0.0004, 0.0013])
    """
    if not isinstance(fit, TrainFit) or isinstance(fit.train, SymmetricNetwork):
        raise ValueError("standard_errors takes the fit of a symmetric or an odeco train")
    if fit.noise is None or paper.is_from_paper(fit):
        raise ValueError(
            "standard_errors is for least-squares fits, which the paper's method does not make: "
            "fit again with method='robust'"
        )
    estimates = None
    if replicates is not None:
        tensor = fit.train.to_tensor()
        estimates = read_replicates(replicates, tensor.shape)
        require_estimates_of(estimates, tensor, slack=fit.error / max(1 - fit.error, EPS))
    errors = vector_errors(fit, estimates)
    return errors if isinstance(fit.train, OdecoTrain) else tuple(rows[0] for rows in errors)
