"""The one search: fit, restart and change the ranks, until noise explains what is left.

1. Fit the first ranks, and then the alternative ranks, which are tried even if that fit passes.
2. While the best fit is above the noise, restart, at its own ranks and at larger ones in turn.
3. If an orthogonal fit still fails, start it once more from a non-orthogonal one.
4. Last, drop each component that the fit can do without.

This file sets the order of the attempts and ends them. `ranks.py` proposes the ranks of each, and
says which of two fits is the better.
"""

import logging
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ttcore.robust.linalg.levenberg_marquardt import PROGRESS, refine
from ttcore.robust.models.interface import Model, Point, as_fit
from ttcore.robust.noise.reference import MATERIAL, Fit
from ttcore.robust.noise.spectra import Ranks, exceeds
from ttcore.robust.ranks import (
    alternative_ranks,
    first_ranks,
    larger_ranks,
    may_drop,
    oblique_ranks,
    preferred,
)
from ttcore.robust.uncertainty import LOOSE, any_above, white_errors

LOG = logging.getLogger("ttcore")

GOOD_ENOUGH = 0.03
"""The search goes on until white noise would leave such a residual at least this often."""

MOST_EFFORT = 3
"""Even if attempts keep gaining, restarts end once the attempts of all kinds together number this
many times `Effort.failing`."""

SETTLING_ERROR = 0.03
"""If the noise level is unknown, restarts are cut short only at an error below this. A larger
error is more often a missing component than noise."""


class Found(NamedTuple):
    """The best fit, and the fits at ranks that the answer may not have, which may refute it."""

    best: Fit
    disallowed: list[Fit]


def search(model: Model, ranks: Ranks | None) -> Found:
    """The best fit found, at the given ranks or at the smallest that the noise allows."""
    return _Search(model, ranks).run()


class _Search:
    """The state of one search.

    `tried` counts the attempts at each choice of ranks, and `idle` the restarts in a row that have
    gained nothing.
    """

    def __init__(self, model: Model, given: Ranks | None) -> None:
        self.model, self.given, self.reference = model, given, model.measure.reference
        self.tried, self.idle = Counter[Ranks](), 0

    def run(self) -> Found:
        best, disallowed = self._attempt(self.given or first_ranks(self.model), None), []
        while not self.reference(best.ranks).rules_out_model:
            alternative = self._untried_alternative(best)
            ranks = alternative or self._restart_ranks(best)
            if ranks is None:
                break
            fit = self._attempt(ranks, best)
            if not self._is_allowed(ranks):
                disallowed.append(fit)
                continue
            before, best = best, preferred(self.model, best, fit)
            if self._has_gained(before, best):
                self.idle = 0
            elif not alternative:
                self.idle += 1
        best = self._through_oblique_fit(best)
        return Found(best if self.given else self._shrink(best), disallowed)

    def _through_oblique_fit(self, best: Fit) -> Fit:
        """A last attempt for an orthogonal fit that fails: fit oblique vectors, and straighten.

        Oblique vectors have fewer local minima. If they fit, the verdict would blame orthogonality.
        """
        model, reference = self.model, self.reference(best.ranks)
        if reference.rules_out_model or not reference.shows_lack_of_fit(best):
            return best
        oblique = model.oblique()
        if not oblique or not best.point.constraints:
            return best
        ranks = self.given or oblique_ranks(model, best)
        start = oblique.attempt(ranks, best, 0, False).point.tightened()
        return preferred(model, best, self._refined(start, best))

    def _untried_alternative(self, best: Fit) -> Ranks | None:
        """The next of the alternative ranks that is still to be tried. An exact fit needs none."""
        if best.cost <= self.model.measure.source.floor**2:
            return None
        return next(iter(alternative_ranks(self.model, best) - self.tried), None)

    def _restart_ranks(self, best: Fit) -> Ranks | None:
        """The ranks to try next, or None if noise explains the fit or the effort is used up."""
        if not self.reference(best.ranks).exceeds_white_noise(best, GOOD_ENOUGH):
            return None
        effort, attempts = self.model.effort(best.ranks), self.tried.total()
        if self.idle >= effort.failing or attempts >= MOST_EFFORT * effort.failing:
            return None
        if self.idle >= effort.passing and self._passes(best) and not self._may_have_split(best):
            return None
        if self.given:
            return self.given
        if attempts % 2 == 1:  # every other attempt keeps the best fit's ranks
            return best.ranks
        larger = larger_ranks(self.model, best.ranks)
        return min(larger, key=lambda ranks: self.tried[ranks], default=best.ranks)

    def _passes(self, fit: Fit) -> bool:
        """Whether the fit shows no lack of fit, and leaves about as much noise as the reference."""
        reference = self.reference(fit.ranks)
        if not reference.level.is_known:
            return fit.cost < SETTLING_ERROR**2
        is_near = (
            reference.level_of(fit).variance <= MATERIAL * reference.level_of(reference).variance
        )
        return is_near and not reference.shows_lack_of_fit(fit)

    def _has_gained(self, before: Fit, after: Fit) -> bool:
        """Whether the best fit has new ranks, or a misfit below `PROGRESS` of what it was."""
        if after.ranks != before.ranks:
            return True
        least = self.reference(after.ranks).cost
        return after is not before and after.cost - least < PROGRESS * (before.cost - least)

    def _attempt(self, ranks: Ranks, best: Fit | None) -> Fit:
        LOG.debug("search: attempt %d, at ranks %s", self.tried.total() + 1, ranks)
        is_brief = best is not None and self.model.effort(ranks).is_costly and self._passes(best)
        fit = self.model.attempt(ranks, best, self.tried[ranks], is_brief)
        self.tried[ranks] += 1
        return fit

    def _is_allowed(self, ranks: Ranks) -> bool:
        if self.given:
            return ranks == self.given
        return not exceeds(ranks, self.model.largest_ranks)

    def _shrink(self, best: Fit) -> Fit:
        """Drop each component that the fit can do without.

        One that was added at a local minimum may only have led out of it. Small losses add up, so
        each smaller fit is held against the first fit as well as the latest.
        """
        first = best

        def suffices(fit: Fit) -> bool:
            return all(preferred(self.model, larger, fit) is fit for larger in (best, first))

        for j in range(len(best.ranks)):
            while may_drop(self.model, best, j):
                smaller = next(filter(suffices, self._smaller_fits(best, j)), None)
                if smaller is None:
                    break
                best = smaller
        return best

    def _smaller_fits(self, best: Fit, j: int) -> Iterator[Fit]:
        """Yield fits with one component fewer in carriage j, the most promising first.

        They drop the least needed component, or start afresh. If a component may have split, either
        half seems to be needed. Each is then dropped in turn, and the best result is restarted.
        """
        # The points are made one at a time, since each keeps a residual of the data's size.
        order = sorted(range(best.ranks[j]), key=lambda i: best.point.without(j, i).cost)
        others = (best.point.without(j, i) for i in order)
        least_needed = next(others)
        ranks, fits = least_needed.ranks, [self._refined(least_needed, best)]
        yield fits[0]
        yield self._attempt(ranks, best)
        if self._may_have_split(best):
            for point in others:
                fits.append(self._refined(point, best))
                yield fits[-1]
            for _ in range(MOST_EFFORT * self.model.effort(ranks).failing):
                fits.append(self._attempt(ranks, min(fits, key=lambda fit: fit.cost)))
                yield fits[-1]

    def _may_have_split(self, fit: Fit) -> bool:
        """Whether a mask leaves some vector open, as when two differ only in the gaps.

        Such a fit can come near the data at the wrong ranks, so it is searched around for longer.
        """
        if self.model.measure.source.mask is None:
            return False
        variance = self.reference(fit.ranks).level_of(fit).variance
        return any_above(white_errors(fit.linearised, variance).vectors, LOOSE)

    def _refined(self, start: Point, best: Fit) -> Fit:
        reference = self.reference(best.ranks)
        refined = refine(start, variance=reference.resolution, reference_cost=reference.cost)
        return as_fit(refined, self.model.parameters)
