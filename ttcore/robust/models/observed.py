"""A train fitted to the observed entries of a tensor with gaps.

Refinement is Gauss-Newton on those entries alone. A start comes from the usual linear algebra, on
the tensor  fit + (observed − fit) / p  for the best fit so far and a share p of observed entries.
That is the whole tensor on average, and its noise falls as the fit improves. Where p is small, a
few large entries would each draw a component of their own, so they are clipped.
"""

import math
from functools import cached_property

import numpy as np

from ttcore._inputs.arrays import DenseInput
from ttcore._linalg import norm
from ttcore._tt import right_orthogonalise
from ttcore.robust.geometry.chain import Chain, scale_to
from ttcore.robust.geometry.chain_points import OnEntries, has_plenty
from ttcore.robust.linalg.cores import Bases
from ttcore.robust.linalg.levenberg_marquardt import PATIENCE, STALLED, refine
from ttcore.robust.models.causes import Cause, Finding
from ttcore.robust.models.interface import CHEAP, Answer, Effort, as_fit
from ttcore.robust.models.train import ALTERNATIVE_PATIENCE, Kind, TrainModel, effort_for
from ttcore.robust.noise.bonds import Bonds
from ttcore.robust.noise.observed import Observed
from ttcore.robust.noise.reference import Fit, Reference
from ttcore.robust.noise.spectra import Ranks, Spectra, exceeds, leaps_up, steps_up

FEWEST_A_PARAMETER = 3
"""Observed entries needed for each parameter. With fewer, a fit can pass and be far off in gaps."""


class ObservedModel:
    """A `Model` of a train of any length, on the observed entries."""

    def __init__(self, kind: Kind, observed: Observed) -> None:
        self.kind, self.observed, self.layout = kind, observed, kind.layout
        self.parameters, self.uniqueness = kind.parameters, kind.uniqueness
        self.hints = {**kind.hints, Cause.NO_SIGNAL: ", or too few entries are observed"}
        self.largest_ranks = kind.largest_ranks
        self.least_ranks = (1,) * len(self.largest_ranks)
        self._last: tuple[OnEntries | None, Bonds] | None = None

    @cached_property
    def first_ranks(self) -> Ranks:
        """The ranks that the zero-filled tensor shows, if enough entries are observed for them."""
        if len(self.layout.sites) == 1:  # a single carriage could spend a component on each gap
            return self.least_ranks
        ranks = self._measured(None).sure_ranks
        ranks = tuple(map(min, ranks, self.largest_ranks))
        return ranks if self._is_determined(ranks) else self.least_ranks

    def reference(self, ranks: Ranks) -> Reference:
        return self.observed.reference

    def effort(self, ranks: Ranks) -> Effort:
        return effort_for(self.layout, ranks)

    def fit(self, ranks: Ranks, best: OnEntries | None, attempt: int) -> OnEntries:
        """Attempts alternate between filling the gaps from the best fit and from nothing."""
        filler = best if attempt % 2 == 0 else None
        if len(ranks) == 1:
            filled = self._filled(filler)
            core = filled.array.reshape(1, -1, 1) / filled.norm
            spectra = Spectra.of(self.layout, [core], [core])
        else:
            cores = self._measured(filler).spectra.cores
            spectra = Spectra.of(self.layout, cores, cores)
        chain = self.kind.start(spectra, ranks, attempt > 0)[0]
        is_alternative = (
            best is not None
            and self._is_plenty(ranks)
            and self.observed.reference.is_settled(as_fit(self, best))
        )
        return self.refit(
            self._scaled(chain), None, ALTERNATIVE_PATIENCE if is_alternative else PATIENCE
        )

    def refit(self, chain: Chain, bases: Bases | None, patience: int = PATIENCE) -> OnEntries:
        """Refine on the observed entries. `bases` is ignored, as gaps allow no projection."""
        point, variance = OnEntries(chain, self.observed), self.observed.reference.resolution
        # The misfit here holds all the noise, so a gain of one entry's share of it still counts.
        stalled = min(STALLED, 1 / self.observed.source.distinct)
        return refine(point, variance=variance, patience=patience, stalled=stalled).point

    def larger(self, ranks: Ranks) -> list[Ranks]:
        """Ranks to try while the fit fails: one more component in all carriages, or in one.

        Then come larger leaps, since signal that is not yet fitted can hide the gain of a single
        step.
        """
        largest = tuple(self.layout.largest_ranks)  # not capped by a given bond, which may be wrong
        leaps = leaps_up(ranks, largest)
        cheap = [leap for leap in leaps if self.parameters(leap) <= CHEAP]
        options = dict.fromkeys([*leaps[:1], *steps_up(ranks, largest), *cheap])
        return [each for each in options if self._is_determined(each)]

    def alternative_ranks(self, best: Fit, ranks: Ranks) -> list[Ranks]:
        """One more component, or all larger ranks if nothing confirms the level.

        Where the entries are plenty, the filled tensor's spectra show which ranks are worth trying.
        """
        if self._is_plenty(ranks):
            whole = TrainModel(self.kind, self._measured(best.point))
            shown = [whole.least_ranks] if exceeds(whole.least_ranks, ranks) else []
            return shown + whole.alternative_ranks(best, ranks)
        larger = self.larger(ranks)
        if self.observed.reference.confirms_level(best):
            return [each for each in larger if sum(each) == sum(ranks) + 1]
        return larger

    def may_drop(self, best: OnEntries, j: int) -> bool:
        """Whether carriage j may need fewer components.

        It always may, unless entries are plenty and its weakest direction dwarfs the residual.
        """
        if not self._is_plenty(best.ranks):
            return True
        cores = right_orthogonalise(best.cores)
        residual = best.cost / self.observed.share + self.observed.source.floor**2
        return not Spectra.of(self.layout, cores, cores).is_essential(j, best.ranks[j], residual)

    def oblique_fit(self, best: OnEntries) -> OnEntries | None:
        """A non-orthogonal fit, at larger ranks if possible: a wrong model can hide a component."""
        kind, larger = self.kind.oblique(), self.larger(best.ranks)
        ranks = larger[0] if larger else best.ranks
        return ObservedModel(kind, self.observed).fit(ranks, best, 0) if kind else None

    def answer(self, best: OnEntries) -> Answer:
        observed = self.observed
        finished = self.kind.finish(best, observed.reference, self.refit)
        fit = finished.train.to_tensor() / math.exp(observed.source.data.log_norm)
        answer = finished.answer(norm(observed.mask * fit - observed.values))
        if observed.source.size < FEWEST_A_PARAMETER * finished.parameters:
            return answer._replace(flaw=Finding(Cause.TOO_FEW_OBSERVED, finished.parameters))
        return answer

    def _is_plenty(self, ranks: Ranks) -> bool:
        return len(ranks) > 1 and has_plenty(self.observed, self.parameters(ranks))

    def _measured(self, best: OnEntries | None) -> Bonds:
        """The spectra of the tensor whose gaps are filled from this fit. The latest is cached."""
        if self._last is None or self._last[0] is not best:
            self._last = best, Bonds(self._filled(best), self.layout, None, self.kind.rng)
        return self._last[1]

    def _filled(self, best: OnEntries | None) -> DenseInput:
        """The tensor fit + (observed − fit) / p, clipped. Without `best`, the fit is zero."""
        observed = self.observed
        seen, largest = observed.shares > 0, np.abs(observed.values).max()
        fit = best.tensor.clip(-largest, largest) if best else np.zeros(seen.shape)
        residual, share = seen * (observed.means - fit), float(seen.mean())
        if share < 1:  # the limit is the root mean square at p = 0, and 4 times that at p = 1/2
            limit = norm(residual) / math.sqrt(seen.sum()) / (1 - share) ** 2
            residual = residual.clip(-limit, limit)
        tensor = fit + residual / share
        return DenseInput(tensor, norm(tensor) or 1, observed.source.data.precision)

    def _scaled(self, chain: Chain) -> Chain:
        """The multiple of the chain that fits the observed entries best."""
        chain = scale_to(chain, None)
        tensor = OnEntries(chain, self.observed).tensor * self.observed.mask
        factor = np.vdot(tensor, self.observed.values) / (np.vdot(tensor, tensor) or 1)
        return [*chain[:-1], chain[-1].scaled(float(factor) or 1)]

    def _is_determined(self, ranks: Ranks) -> bool:
        """Whether there are more distinct observed entries than parameters."""
        return self.parameters(ranks) < self.observed.source.distinct
