"""A train fitted to a whole input, whose spectra suggest the ranks and the starts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol, TypeAlias

from ttcore._linalg import Generator
from ttcore._trains import OdecoTrain, SymmetricTrain
from ttcore._tt import squared_distance
from ttcore.robust.geometry.chain import Chain, scale_to
from ttcore.robust.geometry.chain_points import OnCores, OnEntries
from ttcore.robust.linalg.cores import Bases, project
from ttcore.robust.linalg.levenberg_marquardt import PATIENCE, refine
from ttcore.robust.models.causes import Cause, Finding
from ttcore.robust.models.interface import CHEAP, Answer, Effort, as_fit
from ttcore.robust.noise.bonds import Bonds
from ttcore.robust.noise.layout import Layout
from ttcore.robust.noise.reference import Fit, Reference
from ttcore.robust.noise.spans import Spans
from ttcore.robust.noise.spectra import Ranks, Spectra, changed, steps_up

ATTEMPTS = 20
"""The most attempts in a row that may gain nothing, before the search gives up."""

SEARCH_WORK = 3e5
"""The budget for attempts × Σⱼ (n · rⱼ)², so that a large train gets fewer attempts."""

CLEAR = 10
"""The subspaces need no refining where every direction is this many times the noise's largest."""

ALTERNATIVE_PATIENCE = 3
"""Steps without progress at alternative ranks, once a large fit has passed. A real component
shows by then, and a spurious one would chase the noise for long."""

Refit: TypeAlias = Callable[[Chain, Bases | None], OnCores | OnEntries]
"""Refines a chain on the model's data, perhaps inside the given subspaces."""


@dataclass(frozen=True)
class Finished:
    """A fit in its final form.

    Attributes
    ----------
    train : SymmetricTrain or OdecoTrain
        What the caller gets.
    point : OnCores or OnEntries
        The same fit, as a point.
    parameters : int
        The dimension of its model.
    flaw : Finding or None
        A cause of failure that only this kind of train knows of.
    """

    train: SymmetricTrain | OdecoTrain
    point: OnCores | OnEntries
    parameters: int
    flaw: Finding | None = None

    def answer(self, error: float) -> Answer:
        fit = Fit(self.point.cores, self.point.cost, self.parameters, self.point)
        return Answer(self.train, fit, error, self.flaw)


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

    @property
    def hints(self) -> Mapping[Cause, str]: ...

    def parameters(self, ranks: Ranks) -> int: ...

    def oblique(self) -> "Kind | None":
        """The same kind with no orthogonality, if there is one."""

    def start(self, spectra: Spectra, ranks: Ranks, restart: bool) -> tuple[Chain, Bases | None]:
        """A first chain, and subspaces that hold its vectors if refining there is quicker."""

    def finish(self, best: OnCores | OnEntries, reference: Reference, refit: Refit) -> Finished:
        """The answer, from the best point that the search found."""

    def uniqueness(self, train: Any, variance: float) -> str: ...


class TrainModel:
    """A `Model` of a whole train. `CarriageModel` adds what a single carriage needs."""

    def __init__(self, kind: Kind, measure: Bonds | Spans) -> None:
        self.kind, self.measure = kind, measure
        self.parameters, self.hints = kind.parameters, kind.hints
        self.largest_ranks = kind.largest_ranks

    @property
    def least_ranks(self) -> Ranks:
        return self.measure.sure_ranks

    @property
    def first_ranks(self) -> Ranks:
        return tuple(map(min, self.least_ranks, self.largest_ranks))

    def reference(self, ranks: Ranks) -> Reference:
        return self.measure.reference(ranks)

    def uniqueness(self, train: Any, variance: float) -> str:
        return self.kind.uniqueness(train, variance)

    def effort(self, ranks: Ranks) -> Effort:
        """The attempts allowed. A sketched input is large, and measures its noise well.

        So a fit of it that passes needs no restart.
        """
        effort = effort_for(self.kind.layout, ranks)
        return effort._replace(passing=0) if self.measure.source.sketch else effort

    def fit(self, ranks: Ranks, best: OnCores | None, attempt: int) -> OnCores:
        chain, bases = self.kind.start(self.measure.spectra, ranks, attempt > 0)
        if (
            best
            and self.measure.source.sketch
            and not self.reference(best.ranks).shows_lack_of_fit(as_fit(self, best))
        ):
            return self.refit(chain, None, ALTERNATIVE_PATIENCE)
        return self.refit(chain, bases)

    def refit(self, chain: Chain, bases: Bases | None, patience: int = PATIENCE) -> OnCores:
        reference = self.reference(tuple(carriage.rank for carriage in chain))
        return refine_within(self.measure.spectra, reference, chain, bases, patience)

    def larger(self, ranks: Ranks) -> list[Ranks]:
        """One more component in each carriage in turn, the most promising first.

        Carriages whose neighbours may hide a component lead. The others follow by the size of their
        next singular value.
        """
        spectra, reference = self.measure.spectra, self.reference(ranks)
        room = [j for j, most in enumerate(self.largest_ranks) if ranks[j] < most]
        room.sort(
            key=lambda j: (not _may_hide(ranks, j), -spectra.height(j, ranks[j] + 1, reference))
        )
        return [changed(ranks, j, 1) for j in room]

    def alternative_ranks(self, best: Fit, ranks: Ranks) -> list[Ranks]:
        """One more component in each carriage whose spectra allow it, and then all of them at once.

        The latter is needed since a bond widens only if both its carriages grow.
        """
        possible = tuple(map(max, ranks, self.measure.possible_ranks))
        steps = steps_up(ranks, possible)
        is_leap = len(steps) > 0 and possible not in steps and self.parameters(possible) <= CHEAP
        return [*steps, possible] if is_leap else steps

    def may_drop(self, best: OnCores, j: int) -> bool:
        """Whether carriage j is above its sure rank, with a weakest direction near the residual."""
        residual = best.cost + self.reference(best.ranks).unfitted + self.measure.source.floor**2
        rank = best.ranks[j]
        return (
            not self.measure.spectra.is_essential(j, rank, residual) and rank > self.least_ranks[j]
        )

    def oblique_fit(self, best: OnCores) -> OnCores | None:
        kind = self.kind.oblique()
        if kind is None:
            return None
        return self.refit(*kind.start(self.measure.spectra, self.least_ranks, False))

    def answer(self, best: OnCores) -> Answer:
        finished = self.kind.finish(best, self.reference(best.ranks), self.refit)
        return finished.answer(self.measure.source.error_of(finished.train))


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
) -> OnCores:
    """Refine in the subspaces `bases`, which is enough unless a direction is near the noise.

    To first order in the noise, the subspaces already are the best estimate.
    """
    descend = partial(refine, variance=reference.resolution, patience=patience)
    chain = scale_to(chain, spectra.cores)
    if bases is not None:
        cores = project(spectra.cores, bases)
        reference_cost = squared_distance(cores, project(reference.cores, bases))
        inside = descend(
            OnCores(_rebase(chain, bases, into=True), cores), reference_cost=reference_cost
        ).point
        chain = _rebase(inside.chain, bases, into=False)
        if all(spectra.height(j, rank, reference) > CLEAR for j, rank in enumerate(inside.ranks)):
            return OnCores(chain, spectra.cores)
    return descend(OnCores(chain, spectra.cores), reference_cost=reference.cost).point


def _may_hide(ranks: Ranks, j: int) -> bool:
    """Whether carriage j may have more components than its spectra show.

    An inner carriage shows no more directions than the product of its neighbours' ranks.
    """
    if j in (0, len(ranks) - 1):
        return False
    left, right = ranks[j - 1], ranks[j + 1]
    return min(left, right) > 1 and ranks[j] >= left * right


def _rebase(chain: Chain, bases: Bases, *, into: bool) -> Chain:
    """The chain with its legs' factors X changed `into` the bases (BᵀX), or back out (BX)."""
    result = []
    for carriage, site in zip(chain, bases, strict=True):
        factors = list(carriage.factors)
        for k, basis in zip(carriage.legs, site, strict=True):
            factors[k] = (basis.T if into else basis) @ carriage.factors[k]
        result.append(replace(carriage, factors=tuple(factors)))
    return result
