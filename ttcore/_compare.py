"""How far apart two decompositions are, apart from what no tensor can determine."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ttcore._factored import Legs
from ttcore._linalg import Array, norm, quietly, relative_error, signs, unit_columns
from ttcore._networks import SymmetricNetwork
from ttcore._results import TrainFit
from ttcore._trains import OdecoTrain, SymmetricTrain, free_modes
from ttcore._tt import normalise, pair_terms, real_part, relative_distance

Model: TypeAlias = SymmetricTrain | OdecoTrain | SymmetricNetwork
Symmetric: TypeAlias = SymmetricTrain | SymmetricNetwork


class Comparison(NamedTuple):
    """The three errors that `compare` returns."""

    vector_error: float
    weight_error: float
    tensor_error: float


@quietly
def compare(a: Model | TrainFit[Any], b: Model | TrainFit[Any]) -> Comparison:
    """Measure how far one train is from another, such as a fitted train from the true one.

    A train is a chain of small tensors, called *carriages*, and each is a weighted sum of outer
    products, called *components*. The errors ignore three things that the whole tensor does not
    determine: the order of a carriage's components, the signs of their vectors, and how the overall
    scale is divided between the carriages' weights. No dense tensor is formed, except for a
    network.

    Parameters
    ----------
    a : SymmetricTrain, OdecoTrain, SymmetricNetwork or TrainFit
        The reference, such as the true train. The errors are relative to it.
    b : SymmetricTrain, OdecoTrain, SymmetricNetwork or TrainFit
        The train to measure. It must have the same shape as ``a``, and the same number of free (not
        contracted) modes on each carriage. Its ranks may differ.

    Returns
    -------
    Comparison
        A named tuple of three floats:

        - ``vector_error``: the largest distance from a unit vector of ``a`` to that of the nearest
          component of ``b``, over all free modes. It is between 0 and √2.
        - ``weight_error``: the relative error of a carriage's vector of weights, for the carriage
          where it is largest. Components are paired by their vectors, and one that is left over is
          compared with a weight of 0. An odeco train's weights need not be unique, so the matrix
          λᵢ μₖ ⟨cᵢ, fₖ⟩ that joins two carriages is compared instead (see `OdecoTrain`). For two
          carriages, this is the relative error of that matrix in the Frobenius norm. In a longer
          train, entry (i, k) is first replaced by the norm of the sum of all the tensor's terms
          that contain both components, with the entry's own sign.
        - ``tensor_error``: ‖b − a‖ / ‖a‖, in the Frobenius norm.

    Raises
    ------
    ValueError
        If the two cannot be compared, or ``a`` is the zero tensor.

    See Also
    --------
    random_train : Draw a train with known factors, to compare a fit with.

    Examples
    --------
    >>> import ttcore
    >>> planted = ttcore.random_train(5, (2, 3, 2), rng=0)
    >>> fit = ttcore.decompose_symmetric(planted.to_tensor(), rng=0)
    >>> errors = ttcore.compare(planted, fit)
    >>> errors.vector_error < 1e-10, errors.weight_error < 1e-10, errors.tensor_error < 1e-10
    (True, True, True)
    """
    a, b = (each.train if isinstance(each, TrainFit) else each for each in (a, b))
    if reason := why_incomparable(a, b):
        raise ValueError(reason)
    assert not isinstance(a, TrainFit) and not isinstance(b, TrainFit)
    tensor_error = _tensor_error(a, b)
    legs = list(zip(unit_vectors(a), unit_vectors(b), strict=True))
    vector_error = max(float(vector_gaps(*pair).max()) for pair in legs)
    matches = [_Match.of(*pair) for pair in legs]
    if isinstance(a, OdecoTrain) or isinstance(b, OdecoTrain):
        assert not isinstance(a, SymmetricNetwork) and not isinstance(b, SymmetricNetwork)
        return Comparison(vector_error, _bond_error(a, b, matches), tensor_error)
    return Comparison(vector_error, _weight_error(a, b, matches), tensor_error)


def vector_gaps(first: list[Array], second: list[Array]) -> Array:
    """For one carriage, each unit vector's distance to that of the nearest component in `second`.

    Both hold the `unit_vectors` on each leg, and the result has a row for each leg.
    """
    nearest, gaps = _likeness(first, second).argmax(axis=1), []
    for x, y in zip(first, second, strict=True):
        y = y[:, nearest]
        gaps.append(np.linalg.norm(y * signs((x * y).sum(axis=0)) - x, axis=0))
    return np.array(gaps)


class _Match(NamedTuple):
    """How the components of one carriage in two trains pair up, with a place for each pair.

    `first` and `second` are matrices of 0 and 1 that move each train's components to their places.
    A component with no partner has a place of its own. `flips[m]` holds, for each place, the sign
    that turns the second train's vector on leg m towards the first's.
    """

    first: Array
    second: Array
    flips: Array

    @classmethod
    def of(cls, first: list[Array], second: list[Array]) -> "_Match":
        """Pair the most alike components first, and then the most alike of the rest."""
        likeness = np.nan_to_num(_likeness(first, second))
        r, s = likeness.shape
        places = np.full(s, -1)
        for _ in range(min(r, s)):
            i, k = divmod(int(likeness.argmax()), s)
            places[k], likeness[i], likeness[:, k] = i, -1, -1
        places[places < 0] = range(r, s)
        own, other = np.eye(max(r, s), r), np.eye(max(r, s))[:, places]
        inner = [(own @ x.T @ y @ other.T).diagonal() for x, y in zip(first, second, strict=True)]
        return cls(own, other, signs(np.array(inner)))


def _likeness(first: list[Array], second: list[Array]) -> Array:
    """[i, k] is the |cosine| between components i and k, on all their legs together."""
    return np.abs(math.prod(x.T @ y for x, y in zip(first, second, strict=True)))


def unit_vectors(model: Model) -> Legs:
    """The real unit vectors on each leg. A network's carriage may have no leg, and lists one."""
    legs = [[x] for x in model.vectors] if isinstance(model, SymmetricNetwork) else model._legs()
    return [[unit_columns(x.real)[0] for x in own] for own in legs]


def _weight_error(a: Symmetric, b: Symmetric, matches: list[_Match]) -> float:
    """The largest relative error of a carriage's weights, once b's carriages have traded scales.

    Carriages can trade scales whose product is 1. So any mismatch in the overall size is shared
    equally between them, and a wrong overall sign is given to the carriage where it costs least.
    """
    units, log_ratio = [], 0.0
    for j, match in enumerate(matches):
        own, other = match.first @ _unit_weights(a, j), match.second @ _unit_weights(b, j)
        other = other * match.flips[0] ** _degree(b, j)
        units.append((own / norm(own), other / (norm(other) or 1)))
        log_ratio += np.log(norm(other) / norm(own))
    cosines = np.array([own @ other for own, other in units])
    scales = signs(cosines)
    scales[np.abs(cosines).argmin()] *= scales.prod()
    scales *= np.exp(log_ratio / len(units))
    return max(norm(scale * other - own) for scale, (own, other) in zip(scales, units, strict=True))


def _unit_weights(model: Symmetric, j: int) -> Array:
    """Carriage j's weights, if its vectors are scaled to unit length."""
    lengths = np.linalg.norm(model.vectors[j], axis=0)
    return np.asarray(model.weights[j].real * lengths ** _degree(model, j))


def _degree(model: Symmetric, j: int) -> int:
    """How many legs and edges carriage j has, and so the power of its vectors in the tensor."""
    if isinstance(model, SymmetricNetwork):
        return model.legs[j] + sum(j in link for link in model.links)
    length = len(model.weights)
    return free_modes(length, model.legs)[j] + model.edges * ((j > 0) + (j < length - 1))


def _bond_error(
    a: SymmetricTrain | OdecoTrain, b: SymmetricTrain | OdecoTrain, matches: list[_Match]
) -> float:
    """The largest relative error of a pair term: a bond's matrix, as it counts in the tensor.

    A component's sign can move from the term on its left to the term on its right. So each term's
    columns take the signs that fit best, and pass them on. The last term is left with any misfit.
    """
    (own_terms, own_log), (other_terms, other_log) = _pair_terms(a), _pair_terms(b)
    end = _Match(np.eye(1), np.eye(1), np.ones((1, 1)))
    ratio, row_signs, errors = np.exp(other_log - own_log), np.ones(1), []
    for own, other, rows, columns in zip(
        own_terms, other_terms, [end, *matches], [*matches, end], strict=True
    ):
        own = rows.first @ own @ columns.first.T
        other = ratio * row_signs[:, None] * (rows.second @ other @ columns.second.T)
        column_signs = np.ones(1) if columns is end else signs((own * other).sum(axis=0))
        errors.append(norm(other * column_signs - own))
        row_signs = column_signs * columns.flips.prod(axis=0)
    return max(errors)


def _pair_terms(train: SymmetricTrain | OdecoTrain) -> tuple[list[Array], float]:
    """The train's `pair_terms`, if its vectors are scaled to unit length."""
    lengths = [math.prod(np.linalg.norm(x, axis=0) for x in own) for own in train._legs()]
    bonds = zip(train._bond_matrices(), [*lengths, 1], strict=True)
    return pair_terms([bond.real * length for bond, length in bonds])


def _tensor_error(a: Model, b: Model) -> float:
    if isinstance(a, SymmetricNetwork) or isinstance(b, SymmetricNetwork):
        if a.norm():
            return relative_error(b.to_tensor(), a.to_tensor())
    else:
        unit, log_norm, _ = normalise(real_part(a._cores()))
        if log_norm != -math.inf:
            return relative_distance(real_part(b._cores()), unit, log_norm)
    raise ValueError("the first train is the zero tensor, so errors relative to it are undefined")


def why_incomparable(a: object, b: object) -> str:
    """The reason that `compare` cannot take these two trains or networks, or "" if it can."""
    if not isinstance(a, Model) or not isinstance(b, Model):
        kinds = f"{type(a).__name__} and {type(b).__name__}"
        return f"compare takes two trains, networks or fits of them, not {kinds}"
    if isinstance(a, SymmetricNetwork) != isinstance(b, SymmetricNetwork):
        return "a network can be compared only with another network"
    if a.shape != b.shape:
        return f"the two tensors have different shapes, {a.shape} and {b.shape}"
    own, other = (tuple(map(len, each._legs())) for each in (a, b))
    if own != other:
        return f"the carriages have different numbers of free modes, {own} and {other}"
    return ""
