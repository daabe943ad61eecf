"""The standard errors of a fit: as it is made, and later from the result that the caller has."""

import math
from typing import Any

import numpy as np

from ttcore._inputs.replicates import Replicates
from ttcore._linalg import EPS, Array, norm
from ttcore._networks import SymmetricNetwork
from ttcore._results import TrainFit
from ttcore._trains import OdecoTrain, SymmetricTrain, free_modes
from ttcore.robust.geometry.chain import Chain, odeco_chain, scale_to, symmetric_carriage
from ttcore.robust.geometry.chain_points import OnCores, OnEntries
from ttcore.robust.geometry.tangent import normal_matrix
from ttcore.robust.models.interface import Model, Train
from ttcore.robust.models.replicated import Replicated
from ttcore.robust.noise.observed import Observed
from ttcore.robust.noise.reference import Fit
from ttcore.robust.noise.source import ROUNDING
from ttcore.robust.uncertainty import Errors, exact_errors, replicate_errors, white_errors

ORTHONORMAL = 1e-12
"""If a fit does not record `orthogonal`, it is taken as true where |XᵀX − I| is below this."""


@np.errstate(all="ignore")  # a weight of zero gives an infinite error
def vector_errors(fit: TrainFit[Any], replicates: Replicates | None) -> tuple[Array, ...]:
    """For each carriage, the error of each vector on a free leg, with a row for each factor."""
    if fit._vector_errors is not None and replicates is None:
        return tuple(errors.copy() for errors in fit._vector_errors)
    chain = _chain_of(fit.train, fit.orthogonal)
    point = OnCores(chain, data=[])  # the errors need no data
    if replicates is not None:
        return replicate_errors(
            point, replicates.deviations(norm(fit.train.to_tensor()))
        ).of_vectors()
    # The train's norm over the input's. A misfit counts as noise too.
    share_fitted = math.sqrt(max(1 - fit.error**2, EPS))
    level = max(fit.noise or 0, fit.error) / share_fitted
    is_from_cores = fit.noise_dimension is None and fit.orthogonal is not None
    if is_from_cores:  # nothing shows how their noise is spread, so only rounding is allowed for
        variance = level**2 / sum(point.dimensions) if fit.error <= ROUNDING else math.inf
    else:
        entries = fit.noise_dimension or math.prod(len(carriage.features) for carriage in chain)
        variance = level**2 * math.exp(-math.log(entries))  # `entries` may overflow a float
    return exact_errors(point, normal_matrix(chain), variance).of_vectors()


def errors_of(model: Model, fit: Fit, train: Train) -> Errors:
    """The errors of a fit that was just made, at the noise level that it leaves.

    They are in the order of the descent's components, but with a mask in that of `train`. The
    result keeps those, since it does not keep the mask that they need.
    """
    measure = model.measure
    if isinstance(measure, Replicated):
        deviations = measure.replicates.deviations(math.exp(measure.source.data.log_norm))
        return replicate_errors(fit.point, deviations)
    point = fit.linearised
    if isinstance(measure, Observed):
        assert not isinstance(train, SymmetricNetwork)
        point = OnEntries(_chain_of(train, model.orthogonal), measure).nearest_multiple()
    return white_errors(point, measure.reference(fit.ranks).level_of(fit).variance)


def _chain_of(train: SymmetricTrain | OdecoTrain, orthogonal: bool | None) -> Chain:
    """A public train as the solvers' chain, scaled to a tensor of unit norm."""
    weights = [w / (norm(w) or 1) for w in train.weights]
    if isinstance(train, OdecoTrain):
        return scale_to(odeco_chain(weights, train._legs(), train._on_bonds()), None)
    if orthogonal is None:
        gaps = (np.abs(x.T @ x - np.eye(x.shape[1])).max() for x in train.vectors)
        orthogonal = bool(max(gaps) < ORTHONORMAL)
    parts = zip(weights, train.vectors, free_modes(len(weights), train.legs), strict=True)
    chain = [symmetric_carriage(w, x, legs, orthogonal, train.edges) for w, x, legs in parts]
    return scale_to(chain, None)
