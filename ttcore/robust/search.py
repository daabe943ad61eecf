"""The one search: restart, and change the ranks, until noise explains what is left.

1. Try the alternative ranks that the model proposes. A noise level that the spectra suggested is
   only a hypothesis, and a larger model that leaves far less refutes it.
2. While the best fit is above the noise, restart, at its own ranks and at larger ones in turn.
3. Last, drop each component that the fit can do without.

Of two fits, the one with fewer parameters is kept unless the other is better by more than noise.
"""

import logging
from collections import Counter
from functools import reduce
from typing import Generic, NamedTuple

from ttcore.robust.linalg.levenberg_marquardt import PROGRESS, refine
from ttcore.robust.models.interface import Model, PointT, as_fit
from ttcore.robust.noise.reference import Reference
from ttcore.robust.noise.spectra import Ranks, exceeds

LOG = logging.getLogger("ttcore")

GOOD_ENOUGH = 0.03
"""The search goes on until white noise would leave such a residual at least this often."""

MOST_EFFORT = 3
"""Even if attempts keep gaining, restarts end after this many times `Effort.failing` of them."""

FAR_LESS = 1000
"""A fit with more components than dimensions can absorb 99% of mere noise. So it refutes another
only if its cost is this many times lower."""


class Found(NamedTuple, Generic[PointT]):
    """The best fit, and the ranks of one that refutes it but that the answer may not have."""

    best: PointT
    refuted_at: Ranks | None


def search(model: Model[PointT], ranks: Ranks | None) -> Found[PointT]:
    """The best fit found, at the given ranks or at the smallest that the noise allows."""
    return _Search(model, ranks).run()


def is_overcomplete(ranks: Ranks, reference: Reference) -> bool:
    """Whether a carriage has more components than the input has dimensions."""
    return max(ranks) > max(reference.source.data.shape)


class _Search(Generic[PointT]):
    """The state of one search.

    Attributes
    ----------
    given : Ranks or None
        The caller's ranks.
    tried : Counter
        How many attempts were made at each choice of ranks.
    idle : int
        How many restarts in a row have gained nothing.
    """

    def __init__(self, model: Model[PointT], given: Ranks | None) -> None:
        self.model, self.given = model, given
        self.tried, self.idle = Counter[Ranks](), 0

    def run(self) -> Found[PointT]:
        best, disallowed = self._attempt(self.given or self.model.first_ranks, None), []
        while True:
            alternative = self._untried_alternative(best)
            ranks = alternative or self._restart_ranks(best)
            if ranks is None:
                break
            found = self._attempt(ranks, best)
            if not self._is_allowed(ranks):
                disallowed.append(found)
                continue
            before, best = best, self._better(best, found)
            if self._has_gained(before, best):
                self.idle = 0
            elif not alternative:
                self.idle += 1
        best = best if self.given else self._shrink(best)
        refuting = [found for found in disallowed if self._refutes(found, best)]
        return Found(best, reduce(self._better, refuting).ranks if refuting else None)

    def _restart_ranks(self, best: PointT) -> Ranks | None:
        """The ranks to try next, or None if noise explains the fit or the effort is used up."""
        model, attempts = self.model, self.tried.total()
        reference, fit = model.reference(best.ranks), as_fit(model, best)
        if reference.rules_out_model or not reference.exceeds_white_noise(fit, GOOD_ENOUGH):
            return None
        effort = model.effort(best.ranks)
        if self.idle >= effort.failing or attempts >= MOST_EFFORT * effort.failing:
            return None
        if self.idle >= effort.passing and reference.is_settled(fit):
            return None
        if self.given:
            return self.given
        if attempts % 2 == 1:  # every other attempt keeps the best fit's ranks
            return best.ranks
        return min(model.larger(best.ranks), key=lambda r: self.tried[r], default=best.ranks)

    def _untried_alternative(self, best: PointT) -> Ranks | None:
        """The next of the model's alternative ranks that is still to be tried, if any."""
        model, reference = self.model, self.model.reference(best.ranks)
        if reference.rules_out_model or best.cost <= reference.source.floor**2:
            return None
        untried = Counter(model.alternative_ranks(as_fit(model, best), best.ranks)) - self.tried
        return next(iter(untried), None)

    def _has_gained(self, before: PointT, after: PointT) -> bool:
        """Whether the best fit has new ranks, or a misfit below `PROGRESS` of what it was."""
        if after.ranks != before.ranks:
            return True
        reference_cost = self.model.reference(after.ranks).cost
        return after is not before and after.cost - reference_cost < PROGRESS * (
            before.cost - reference_cost
        )

    def _attempt(self, ranks: Ranks, best: PointT | None) -> PointT:
        LOG.debug("search: attempt %d, at ranks %s", self.tried.total() + 1, ranks)
        self.tried[ranks] += 1
        return self.model.fit(ranks, best, self.tried[ranks] - 1)

    def _is_allowed(self, ranks: Ranks) -> bool:
        if self.given:
            return ranks == self.given
        return not exceeds(ranks, self.model.largest_ranks)

    def _better(self, first: PointT, second: PointT) -> PointT:
        """The fit with fewer parameters, unless the other is better by more than noise."""
        model = self.model
        small, large = sorted((first, second), key=lambda x: (model.parameters(x.ranks), x.cost))
        if small.cost <= large.cost:
            return small
        reference = model.reference(tuple(map(max, small.ranks, large.ranks)))
        smaller, larger = as_fit(model, small), as_fit(model, large)
        # Where the factors are not unique, `shows_gain` counts parameters that add nothing.
        is_needed = reference.shows_gain(larger, smaller) or (
            reference.shows_lack_of_fit(smaller) and not reference.shows_lack_of_fit(larger)
        )
        return large if is_needed else small

    def _refutes(self, larger: PointT, best: PointT) -> bool:
        """Whether a fit at ranks that the answer may not have shows that `best` lacks signal."""
        model = self.model
        reference = model.reference(larger.ranks)
        if is_overcomplete(larger.ranks, reference):
            return best.cost > FAR_LESS * larger.cost
        return reference.refutes(as_fit(model, larger), as_fit(model, best))

    def _shrink(self, best: PointT) -> PointT:
        """Drop each component that the fit can do without.

        One that was added at a local minimum may only have led out of it. Small losses add up, so
        each smaller fit is held against the first fit as well as the latest.
        """
        first = best

        def suffices(found: PointT) -> bool:
            return all(self._better(larger, found) is found for larger in (best, first))

        for j in range(len(best.ranks)):
            while best.ranks[j] > 1 and self.model.may_drop(best, j):
                found = self._pruned(best, j)
                if not suffices(found):
                    found = self._attempt(found.ranks, best)
                    if not suffices(found):
                        break
                best = found
        return best

    def _pruned(self, best: PointT, j: int) -> PointT:
        """The fit without carriage j's least needed component, refined again."""
        point = min((best.without(j, i) for i in range(best.ranks[j])), key=lambda x: x.cost)
        reference = self.model.reference(best.ranks)
        return refine(point, variance=reference.resolution, reference_cost=reference.cost).point
