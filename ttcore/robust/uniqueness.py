"""The warning that other factors would fit as well as those found."""

import math

import numpy as np

from ttcore._networks import SymmetricNetwork
from ttcore._results import TrainFit
from ttcore._trains import OdecoTrain
from ttcore.robust.geometry.chain_points import OnCores, OnEntries
from ttcore.robust.geometry.network_point import NetworkPoint
from ttcore.robust.geometry.normal import normal_equations
from ttcore.robust.geometry.tangent import FLAT
from ttcore.robust.linalg.blocks import BlockEquations, as_matrix, count_flat_directions
from ttcore.robust.linalg.conjugate_gradients import IterativeEquations, rules_out_flat_directions
from ttcore.robust.models.interface import Model, Train
from ttcore.robust.models.network import NetworkModel
from ttcore.robust.models.odeco import bond_constraints
from ttcore.robust.models.replicated import Replicated
from ttcore.robust.models.uncertainty import LOOSE, vector_errors
from ttcore.robust.noise.reference import Fit


def uniqueness_warning(model: Model, fit: Fit, train: Train, variance: float) -> str:
    """A warning if other factors fit as well under noise of this variance, or else ""."""
    if isinstance(train, SymmetricNetwork):
        assert isinstance(model, NetworkModel)
        if _is_unique_network(model, train, variance):
            return ""
        return "the factors are not unique, as other ones fit equally well"
    if isinstance(model.measure, Replicated):
        result = TrainFit(train, 0, 0, True, "", orthogonal=model.orthogonal)
        if any(
            np.isinf(errors).any() for errors in vector_errors(result, model.measure.replicates)
        ):
            return "some vectors are not unique within that noise: see standard_errors"
    if isinstance(train, OdecoTrain):
        if bond_constraints(train.ranks, train.bond) > 0 or train.ranks == (1, 1):
            return ""
        return "C, F and the weights are not unique at this bond, but their product is"
    if len(train.ranks) == 1 or not _has_flat_directions(fit.linearised, variance):
        return ""
    return (
        "the factors are not unique, as other ones fit equally well (the usual causes are "
        "a rank-1 bond, orthogonal neighbours and a component near the noise)"
    )


def _is_unique_network(model: NetworkModel, network: SymmetricNetwork, variance: float) -> bool:
    """Whether as many eigenvalues of JᵀJ stand above the noise as there are parameters.

    J is taken by relative changes of the weights, so that all its coordinates are comparable.
    """
    size = math.exp(model.data.log_norm / len(network.weights))
    point = NetworkPoint(model.whole, [w / size for w in network.weights], list(network.vectors))
    scales = np.concatenate([[*w, *np.ones(w.size * model.n)] for w in point.weights])
    values = np.linalg.eigvalsh(as_matrix(point.equations.blocks) * np.outer(scales, scales))
    return bool((values > variance / LOOSE**2 + FLAT).sum() >= model.parameters(network.ranks))


def _has_flat_directions(point: OnCores | OnEntries, variance: float) -> bool:
    """Whether the factors can move within the noise, in more ways than by trading scales.

    A direction is flat if its eigenvalue of JᵀJ is under variance / LOOSE², with each weight
    measured relative to its size. Some always are: one for each bond, and one for the length of
    each oblique vector.
    """
    chain, equations = point.chain, point.equations
    sizes = [np.append(np.ones(c.dimension - c.rank), c.weights**2) for c in chain]
    ridge = variance / LOOSE**2 / np.concatenate(sizes).clip(min=1e-200)
    if isinstance(equations, IterativeEquations):
        first, second = (np.append(np.zeros(c.dimension - c.rank), c.weights) for c in chain)
        if rules_out_flat_directions(equations, ridge, np.concatenate([first, -second])):
            return False
        blocks = normal_equations(chain, [np.zeros((1, len(c.features), 1)) for c in chain])
    else:
        assert isinstance(equations, BlockEquations)
        blocks = equations.blocks
    scales = len(chain) - 1 + (0 if chain[0].is_orthonormal[0] else sum(point.ranks))
    try:
        return count_flat_directions(blocks, ridge) > scales
    except np.linalg.LinAlgError:  # a pivot that is exactly singular is a flat direction too
        return True
