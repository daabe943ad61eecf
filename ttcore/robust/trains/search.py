"""Restarting, and changing the ranks, until the noise explains what is left."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

from ttcore._tt import squared_distance
from ttcore.robust.measure.cores import Bases, project
from ttcore.robust.measure.ranks import Ranks, Spectra, changed
from ttcore.robust.measure.target import Candidate
from ttcore.robust.trains.chain import Chain, chain_sites, scale_to
from ttcore.robust.trains.refine import Fitted, refine

LOG = logging.getLogger("ttcore")

GOOD_ENOUGH = 0.03
"""The search goes on until white noise would leave such a residual at least this often."""

PATIENCE = 3
"""It also ends once the fit passes, and so many attempts in a row have not bettered it."""

ATTEMPTS, FEW_ATTEMPTS = 20, 3
LONG, LARGE = 12, 10**5
"""Beyond this many carriages, or this sum of squared factor sizes, attempts are slow and so few."""

GROSS_MISFIT = 100
"""A misfit of so many times the noise's due is a local minimum more often than a weak component."""

CLEAR = 10
"""The subspaces need no refining where every direction is this many times the noise's largest."""

Fit: TypeAlias = Callable[[Ranks, bool], Fitted]


class Search:
    """`fit` starts afresh each time, and differently if its second argument says "again"."""

    def __init__(self, spectra: Spectra, fit: Fit, parameters: Callable[[Ranks], int]) -> None:
        self.spectra, self.target = spectra, spectra.target
        self.fit, self.parameters = fit, parameters
        self.tried = Counter[Ranks]()

    def candidate(self, fitted: Fitted) -> Candidate:
        return Candidate(chain_sites(fitted.chain), fitted.cost, self.parameters(fitted.ranks))

    def run(self, ranks: Ranks | None, attempts: int = ATTEMPTS) -> Fitted:
        """The best fit found, at the given ranks or at the smallest that the noise allows."""
        first = ranks or self.spectra.sure_ranks()
        best = self._attempt(first)
        if self.target.is_hopeless or not attempts:
            return best
        best = best if ranks else self._grow(best)
        idle, budget = 0, min(attempts, self._budget(best.ranks))
        for attempt in range(budget):
            excess = self._excess(best)
            if excess <= 1 or (idle >= PATIENCE and self.target.is_close(self.candidate(best))):
                break
            larger = [] if ranks else list(self._larger(best.ranks))
            again = attempt % 2 == 0 if excess < GROSS_MISFIT else attempt < budget * 3 // 4
            choice = best.ranks if again or not larger else min(larger, key=self.tried.__getitem__)
            LOG.debug("search: attempt %d of at most %d", attempt + 1, budget)
            found = self._better(best, self._attempt(choice))
            idle = 0 if found.cost < best.cost - self.target.variance else idle + 1
            best = found
        return best if ranks else self._shrink(best, first)

    def is_oblique(self, best: Fitted) -> bool:
        """Whether letting go of orthogonality is an improvement.

        That takes few parameters, so this sees a misfit that the reference's many would hide.
        """
        if self._excess(best) <= 1 or self.target.is_hopeless or not any(best.chain[0].rigid):
            return False
        chain = [replace(c, rigid=(False,) * len(c.rigid)) for c in best.chain]
        loose = refine(
            chain, self.target.cores, variance=self.target.variance, slack=self.target.slack
        )
        tied = sum(sum(c.rigid) * c.rank * (c.rank - 1) // 2 for c in best.chain)
        tight = self.candidate(best)
        # No optimum is picked from many here, so undo the doubling that `improves` applies.
        freed = Candidate(chain_sites(loose.chain), loose.cost, tight.parameters + tied / 2)
        return bool(tied) and self.target.improves(freed, tight) and self.target.is_close(freed)

    def _attempt(self, ranks: Ranks) -> Fitted:
        self.tried[ranks] += 1
        return self.fit(ranks, self.tried[ranks] > 1)

    def _better(self, best: Fitted, found: Fitted) -> Fitted:
        if found.cost >= best.cost:
            return best
        if found.ranks == best.ranks:
            return found
        return found if self.target.improves(self.candidate(found), self.candidate(best)) else best

    def _grow(self, best: Fitted) -> Fitted:
        """Add the components that may be there, each while the last one added was needed."""
        possible = list(self.spectra.possible_ranks())
        while room := [j for j, rank in enumerate(best.ranks) if rank < possible[j]]:
            j = max(room, key=lambda j: self.spectra.height(j, best.ranks[j] + 1))
            found = self._better(best, self._attempt(changed(best.ranks, j, 1)))
            possible[j], best = (0 if found is best else possible[j]), found
        return best

    def _shrink(self, best: Fitted, least: Ranks) -> Fitted:
        """A component added to a local minimum may only have led out of it."""
        for j in range(len(least)):
            while best.ranks[j] > least[j] and self.spectra.height(j, best.ranks[j]) < 1:
                found = self._attempt(changed(best.ranks, j, -1))
                if self._better(found, best) is best:
                    break
                best = found
        return best

    def _excess(self, fitted: Fitted) -> float:
        """The cost beyond the reference's, over what white noise usually leaves."""
        target = self.target
        count = target.reference.parameters - self.parameters(fitted.ranks)
        usual = target.level.bound(count, GOOD_ENOUGH) + target.floor**2 * len(fitted.ranks)
        return (fitted.cost - target.slack) / usual

    def _larger(self, ranks: Ranks) -> Iterator[Ranks]:
        """Each way to add one component, the most promising first."""
        room = [j for j, most in enumerate(self.target.layout.largest_ranks) if ranks[j] < most]
        room.sort(key=lambda j: -self.spectra.height(j, ranks[j] + 1))
        return (changed(ranks, j, 1) for j in room[: ATTEMPTS // 4])

    def _budget(self, ranks: Ranks) -> int:
        sites = self.target.layout.sites
        work = sum((rank * site[0]) ** 2 for rank, site in zip(ranks, sites, strict=True))
        return ATTEMPTS if len(ranks) <= LONG and work < LARGE else FEW_ATTEMPTS


def refine_within(spectra: Spectra, chain: Chain, bases: Bases | None) -> Fitted:
    """Refine in the subspaces `bases`, which is enough unless a direction is near the noise.

    To first order in the noise, the subspaces already are the best estimate.
    """
    target = spectra.target
    chain = scale_to(chain, target.cores)
    if bases is not None:
        cores = project(target.cores, bases)
        slack = squared_distance(cores, project(target.reference.cores, bases))
        inside = _rebase(chain, bases, into=True)
        inside = refine(inside, cores, variance=target.variance, slack=slack).chain
        chain = _rebase(inside, bases, into=False)
        if all(spectra.height(j, carriage.rank) > CLEAR for j, carriage in enumerate(chain)):
            return Fitted(chain, squared_distance(target.cores, chain_sites(chain)))
    return refine(chain, target.cores, variance=target.variance, slack=target.slack)


def _rebase(chain: Chain, bases: Bases, *, into: bool) -> Chain:
    result = []
    for carriage, site in zip(chain, bases, strict=True):
        factors = list(carriage.factors)
        for k, basis in zip(carriage.legs, site, strict=True):
            factors[k] = (basis.T if into else basis) @ carriage.factors[k]
        result.append(replace(carriage, factors=tuple(factors)))
    return result
