"""Every robust train and network is fitted here: measure the input, search, and judge.

A train that is given as an array, with no replicates, is then searched for outliers.
"""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ttcore._inputs.arrays import DenseInput, TTInput
from ttcore._inputs.diagrams import Diagram
from ttcore._inputs.replicates import Replicates
from ttcore._linalg import Array, Generator, norm
from ttcore._networks import SymmetricNetwork
from ttcore._results import TrainFit
from ttcore._tt import Cores
from ttcore.robust.caveats import add_caveats
from ttcore.robust.messages import Cause, Finding, Verdict
from ttcore.robust.models.carriage import CarriageModel
from ttcore.robust.models.interface import Model
from ttcore.robust.models.network import NetworkModel, train_order
from ttcore.robust.models.observed import ObservedModel
from ttcore.robust.models.replicated import Replicated
from ttcore.robust.models.symmetric import Symmetric
from ttcore.robust.models.train import Kind, TrainModel
from ttcore.robust.noise.bonds import Bonds
from ttcore.robust.noise.observed import Observed
from ttcore.robust.noise.reference import Fit
from ttcore.robust.noise.spans import Spans
from ttcore.robust.noise.spectra import Evidence, Ranks
from ttcore.robust.outliers import inspect_outliers
from ttcore.robust.ranks import evidence
from ttcore.robust.search import search
from ttcore.robust.standard_errors import errors_of
from ttcore.robust.verdict import judge

T = TypeVar("T")


def fit_train(
    kind: Kind,
    data: DenseInput | TTInput,
    *,
    mask: Array | None,
    ranks: Ranks | None,
    noise: float | None,
    replicates: Replicates | None,
) -> TrainFit[Any]:
    """Fit a symmetric or odeco train. `mask` is true where an entry is observed."""
    model = _train_model(kind, data, mask, noise, replicates)
    fit, train, verdict = _solve(model, ranks, kind.rng)
    if isinstance(data, DenseInput) and not replicates:

        def refit(kept: Array) -> tuple[Cores, Verdict]:
            """A fit to the kept entries. A given noise level was that of all, so it is not used."""
            values = np.where(kept, data.dense(), 0)
            rest = DenseInput(values, norm(values), data.precision)
            refitted, _, its_verdict = _solve(_train_model(kind, rest, kept, None), ranks, kind.rng)
            return refitted.cores, its_verdict

        verdict = inspect_outliers(data, mask, fit.cores, verdict, refit)
    return verdict.conclude(train, model.measure.source.noise_dimension, kind.orthogonal)


def fit_network(
    data: DenseInput,
    diagram: Diagram,
    *,
    ranks: Ranks | None,
    orthogonal: bool,
    noise: float | None,
    rng: Generator,
) -> TrainFit[SymmetricNetwork]:
    """Fit a network on any diagram. A path is fitted as a train, with its carriages reordered."""
    order = train_order(diagram)
    if not order:
        _, network, verdict = _solve(
            NetworkModel(data, diagram, orthogonal, noise, rng), ranks, rng
        )
        return verdict.conclude(network)
    is_pair = len(order) == 2
    legs = (diagram.legs[0], diagram.legs[1]) if is_pair else (2, 2)
    kind = Symmetric.of(data.shape, legs, len(diagram.links) if is_pair else 1, orthogonal, rng)
    array = data.array.transpose([mode for j in order for mode in diagram.modes(j)])
    if ranks:
        ranks = tuple(ranks[j] for j in order)
    _, train, verdict = _solve(
        _train_model(kind, replace(data, array=array), None, noise), ranks, rng
    )

    def renumbered(values: tuple[T, ...]) -> tuple[T, ...]:
        """Values for the train's carriages, in the diagram's order."""
        return tuple(values[j] for j in np.argsort(order))

    if verdict.finding and verdict.finding.cause is Cause.RANKS_TOO_LOW:
        shown = verdict.finding.detail
        assert isinstance(shown, tuple)
        verdict = replace(verdict, finding=Finding(Cause.RANKS_TOO_LOW, renumbered(shown)))
    values, edges = verdict.evidence
    verdict = replace(verdict, evidence=Evidence(renumbered(values), renumbered(edges)))
    weights, vectors = renumbered(train.weights), renumbered(train.vectors)
    return verdict.conclude(SymmetricNetwork(weights, vectors, diagram.links, diagram.legs))


def _train_model(
    kind: Kind,
    data: DenseInput | TTInput,
    mask: Array | None,
    noise: float | None,
    replicates: Replicates | None = None,
) -> Model:
    """Measure the input's noise and spectra, and return the model that suits it."""
    layout, is_single = kind.layout, len(kind.layout.sites) == 1
    if mask is not None:
        assert isinstance(data, DenseInput)
        return ObservedModel(kind, Observed(data, mask, layout, noise, kind.rng))
    plain = Spans(data, layout, noise) if is_single else Bonds(data, layout, noise, kind.rng)
    measure = Replicated(plain, replicates) if replicates else plain
    return CarriageModel(kind, measure) if is_single else TrainModel(kind, measure)


def _solve(model: Model, ranks: Ranks | None, rng: Generator) -> tuple[Fit, Any, Verdict]:
    """Search and judge: the best fit found, the same as a train or network, and its verdict."""
    found = search(model, ranks)
    fit, train = model.finish(found.best)
    verdict = replace(judge(model, found, fit, train, rng), evidence=evidence(model, fit))
    is_masked = model.measure.source.mask is not None
    if is_masked or not verdict.finding:
        errors = errors_of(model, fit, train)
        if not verdict.finding:
            verdict = add_caveats(verdict, model, fit, train, errors, chose_ranks=ranks is None)
        if is_masked:
            verdict = replace(verdict, vector_errors=errors.of_vectors())
    return fit, train, verdict
