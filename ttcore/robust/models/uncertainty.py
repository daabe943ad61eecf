"""How far a fitted vector is from the true one, to first order in the noise.

Noise moves the factors by a step that is linear in it: see `geometry/tangent.py`. Each replicate's
deviation gives one such step, and white noise one for each direction of the tangent space. A
vector's standard error is the root of the sum of its squared turns under those steps.
"""

import math
from typing import Any

import numpy as np

from ttcore._inputs.replicates import Replicates
from ttcore._linalg import EPS, Array, consecutive_slices, norm
from ttcore._results import TrainFit
from ttcore._trains import OdecoTrain, SymmetricTrain, free_modes
from ttcore.robust.geometry.chain import Carriage, Chain, scale_to
from ttcore.robust.geometry.tangent import Tangent

LOOSE = 0.2
"""Factors are not unique if noise can move a unit vector, or a weight relatively, by this much."""

ORTHONORMAL = 1e-12
"""If a fit does not record `orthogonal`, it is taken as true where |XᵀX − I| is below this."""

FREE_TURN = 1e-4
"""A vector is not unique if a unit step that leaves the tensor as it is turns it by this much."""


def vector_errors(fit: TrainFit[Any], replicates: Replicates | None) -> tuple[Array, ...]:
    """The standard error of each vector on a free leg, as an angle.

    There is an array for each carriage, with a row for each factor and a column for each vector.
    The error is infinite for a vector that is not unique. Noise can hide that by opening a gap of
    its own size, and the error, which is noise over gap, then comes out near 1. So an error above
    `LOOSE` is made infinite too.
    """
    chain = scale_to(_chain_of(fit.train, fit.orthogonal), None)  # to a tensor of unit norm
    tangent = Tangent(chain)
    if replicates is None:
        steps = tangent.steps * _white_deviation(fit, chain)
    else:
        deviations = replicates.deviations(norm(fit.train.to_tensor()))
        steps = tangent.steps @ np.array(list(map(tangent.coordinates, deviations))).T
    errors, parts = [], consecutive_slices(carriage.dimension for carriage in chain)
    for carriage, own in zip(chain, parts, strict=True):
        sizes, free = _turns(carriage, steps[own]), _turns(carriage, tangent.flat[own])
        errors.append(np.where((free > FREE_TURN) | (sizes > LOOSE), np.inf, sizes))
    return tuple(errors)


def _chain_of(train: SymmetricTrain | OdecoTrain, orthogonal: bool | None) -> Chain:
    """A public train as the solvers' chain, with each carriage's weights of unit norm."""
    weights = [w / norm(w) for w in train.weights]
    if isinstance(train, OdecoTrain):
        chain = []
        for w, factors in zip(weights, (train.left, train.right), strict=True):
            last = len(factors) - 1  # the factor on the bond; the others are on free legs
            chain.append(Carriage(w, factors, tuple(range(last)), last, (True,) * len(factors)))
        return chain
    if orthogonal is None:
        gaps = (np.abs(x.T @ x - np.eye(x.shape[1])).max() for x in train.vectors)
        orthogonal = bool(max(gaps) < ORTHONORMAL)
    sites = zip(weights, train.vectors, free_modes(len(weights), train.legs), strict=True)
    return [Carriage(w, (x,), (0,) * legs, 0, (orthogonal,), train.edges) for w, x, legs in sites]


def _white_deviation(fit: TrainFit[Any], chain: Chain) -> float:
    """The noise in one direction, over the train's norm. A misfit counts as noise too."""
    entries = math.prod(len(carriage.features) for carriage in chain)
    share_fitted = math.sqrt(max(1 - fit.error**2, EPS))  # the train's norm over the input's
    level = max(fit.noise or 0, fit.error) / share_fitted
    # That is level / √dimension, for a dimension that may be too large for a float.
    return level * math.exp(-math.log(fit.noise_dimension or entries) / 2)


def _turns(carriage: Carriage, steps: Array) -> Array:
    """For each vector on a free leg, the norm of its perpendicular changes under these steps."""
    size = carriage.rank * carriage.height
    # `tangent` is the transpose of the map from a step to the change of each parameter.
    to_changes = carriage.tangent(np.eye(size).reshape(carriage.rank, carriage.height, size)).T
    changes = (to_changes @ steps).reshape(carriage.rank, carriage.height, -1)
    turns = []
    for k in dict.fromkeys(carriage.legs):
        x, moves = carriage.factors[k].T[:, :, None], changes[:, carriage.rows[k]]
        across = moves - x * (x.mT @ moves)
        turns.append(np.sqrt((across**2).sum(axis=(1, 2))))
    return np.array(turns)
