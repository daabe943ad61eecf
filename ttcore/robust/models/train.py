"""A train fitted to a whole input, whose spectra suggest the ranks and the starts."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Protocol, TypeAlias

from ttcore._linalg import Generator
from ttcore._trains import OdecoTrain, SymmetricTrain
from ttcore._tt import squared_distance
from ttcore.robust.geometry.chain import Chain, scale_to
from ttcore.robust.geometry.chain_points import OnCores
from ttcore.robust.linalg.cores import Bases, project
from ttcore.robust.linalg.levenberg_marquardt import BRIEF_PATIENCE, PATIENCE, Refined, refine
from ttcore.robust.models.interface import Effort, as_fit
from ttcore.robust.models.replicated import Replicated
from ttcore.robust.noise.bonds import Bonds
from ttcore.robust.noise.layout import Layout
from ttcore.robust.noise.reference import Fit, Reference
from ttcore.robust.noise.spans import Spans
from ttcore.robust.noise.spectra import Ranks, Spectra

ATTEMPTS = 20
"""The most attempts in a row that may gain nothing, before the search gives up."""

SEARCH_WORK = 3e5
"""The budget for attempts × Σⱼ (n · rⱼ)², so that a large train gets fewer attempts."""

CLEAR = 10
"""The subspaces need no refining where every direction is this many times the noise's largest."""

Refit: TypeAlias = Callable[[Chain, Bases | None], Fit]
"""Refines a chain on the model's data, perhaps inside the given subspaces."""


class Kind(Protocol):
    """A kind of train, symmetric or odeco, with the caller's options for it."""

    @property
    def layout(self) -> Layout: ...

    @property
    def largest_ranks(self) -> Ranks: ...

    @property
    def orthogonal(self) -> bool: ...

    @property
    def rng(self) -> Generator: ...

    def parameters(self, ranks: Ranks) -> int: ...

    def oblique(self) -> "Kind | None":
        """The same kind with no orthogonality, if there is one."""

    def start(self, spectra: Spectra, ranks: Ranks, restart: bool) -> tuple[Chain, Bases | None]:
        """A first chain, and subspaces that hold its vectors if refining there is quicker."""

    def finish(
        self, best: Fit, reference: Reference, refit: Refit
    ) -> tuple[Fit, SymmetricTrain | OdecoTrain]:
        """As `Model.finish`."""


class TrainModel:
    """A `Model` of a whole train. `CarriageModel` adds the starts of a single carriage."""

    def __init__(self, kind: Kind, measure: Bonds | Spans | Replicated) -> None:
        self.kind, self.measure, self.orthogonal = kind, measure, kind.orthogonal
        self.parameters, self.largest_ranks = kind.parameters, kind.largest_ranks

    def effort(self, ranks: Ranks) -> Effort:
        """A sketched input is large and measures its noise well, so a fit that passes is final."""
        effort = effort_for(self.kind.layout, ranks)
        return effort._replace(passing=0, is_costly=True) if self.measure.source.sketch else effort

    def attempt(self, ranks: Ranks, best: Fit | None, earlier: int, is_brief: bool) -> Fit:
        chain, bases = self.kind.start(self.measure.spectra, ranks, earlier > 0)
        return self.refit(chain, None, BRIEF_PATIENCE) if is_brief else self.refit(chain, bases)

    def refit(self, chain: Chain, bases: Bases | None, patience: int = PATIENCE) -> Fit:
        reference = self.measure.reference(tuple(carriage.rank for carriage in chain))
        refined = refine_within(self.measure.spectra, reference, chain, bases, patience)
        return as_fit(refined, self.parameters)

    def finish(self, best: Fit) -> tuple[Fit, SymmetricTrain | OdecoTrain]:
        return self.kind.finish(best, self.measure.reference(best.ranks), self.refit)

    def oblique(self) -> "TrainModel | None":
        kind = self.kind.oblique()
        return TrainModel(kind, self.measure) if kind else None


def effort_for(layout: Layout, ranks: Ranks) -> Effort:
    """As many attempts as `SEARCH_WORK` affords at these ranks."""
    size = sum((rank * site[0]) ** 2 for rank, site in zip(ranks, layout.sites, strict=True))
    return Effort.within(SEARCH_WORK / size, ATTEMPTS)


def refine_within(
    spectra: Spectra,
    reference: Reference,
    chain: Chain,
    bases: Bases | None,
    patience: int = PATIENCE,
) -> Refined[OnCores]:
    """Refine in the subspaces `bases`, which is enough unless a direction is near the noise.

    To first order in the noise, the subspaces already are the best estimate.
    """
    descend = partial(refine, variance=reference.resolution, patience=patience)
    chain = scale_to(chain, spectra.cores)
    if bases is not None:
        cores = project(spectra.cores, bases)
        reference_cost = squared_distance(cores, project(reference.cores, bases))
        start = OnCores(_rebase(chain, bases, into=True), cores)
        inside = descend(start, reference_cost=reference_cost)
        chain = _rebase(inside.point.chain, bases, into=False)
        if all(spectra.height(j, rank, reference) > CLEAR for j, rank in enumerate(start.ranks)):
            return inside._replace(point=OnCores(chain, spectra.cores))
    return descend(OnCores(chain, spectra.cores), reference_cost=reference.cost)


def _rebase(chain: Chain, bases: Bases, *, into: bool) -> Chain:
    """The chain with its legs' factors X changed `into` the bases (BᵀX), or back out (BX)."""
    result = []
    for carriage, site in zip(chain, bases, strict=True):
        factors = list(carriage.factors)
        for k, basis in zip(carriage.legs, site, strict=True):
            factors[k] = (basis.T if into else basis) @ carriage.factors[k]
        result.append(replace(carriage, factors=tuple(factors)))
    return result
