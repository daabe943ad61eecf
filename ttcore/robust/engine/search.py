"""Restarting, and changing the ranks, until the noise explains what is left."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

from ttcore._tt import squared_distance
from ttcore.robust.engine.refine import Fitted, refine
from ttcore.robust.measure.cores import Bases, project
from ttcore.robust.measure.spectra import Ranks, Spectra, changed
from ttcore.robust.measure.target import Candidate
from ttcore.robust.models.chain import Chain, chain_sites, scale_to

LOG = logging.getLogger("ttcore")

GOOD_ENOUGH = 0.03
"""The search goes on until white noise would leave such a residual at least this often."""

PATIENCE = 3
"""It also ends once the fit passes, and so many attempts in a row have not bettered it."""

ATTEMPTS, FEW_ATTEMPTS = 20, 3
LONG, LARGE = 12, 10**5
"""Beyond this many carriages, or this sum of squared factor sizes, attempts are slow and so few.
A large fit that passes gets none."""

STEPS, SHORT = 1500, 5
"""No attempt begins after so many steps of refinement, which bounds the time of a hard fit. Up to
this length a step counts once for each carriage; a longer train needs no fewer of them."""

START = 20
"""A start can take as long as so many steps."""

CLEAR = 10
"""The subspaces need no refining where every direction is this many times the noise's largest."""

Fit: TypeAlias = Callable[[Ranks, bool], Fitted]


class Search:
    """`fit` starts afresh each time, and differently if its second argument says "again"."""

    def __init__(self, spectra: Spectra, fit: Fit, parameters: Callable[[Ranks], int]) -> None:
        self.spectra, self.target = spectra, spectra.target
        self.fit, self.parameters = fit, parameters
        self.tried, self.steps = Counter[Ranks](), 0

    def candidate(self, fitted: Fitted) -> Candidate:
        return Candidate(chain_sites(fitted.chain), fitted.cost, self.parameters(fitted.ranks))

    def run(self, ranks: Ranks | None, attempts: int = ATTEMPTS) -> Fitted:
        """The best fit found, at the given ranks or at the smallest that the noise allows."""
        first = ranks or self.spectra.sure_ranks()
        best = self._attempt(first)
        if self.target.is_hopeless or not attempts:
            return best
        best = best if ranks else self._grow(best)
        sites = zip(best.ranks, self.target.layout.sites, strict=True)
        is_large = sum((rank * site[0]) ** 2 for rank, site in sites) > LARGE
        budget = min(attempts, FEW_ATTEMPTS) if is_large or len(first) > LONG else attempts
        idle, patience = 0, 0 if is_large else PATIENCE
        for attempt in range(budget):
            settled = idle >= patience and self.target.is_close(self.candidate(best))
            if self._excess(best) <= 1 or settled or self.steps >= STEPS:
                break
            LOG.debug("search: attempt %d of at most %d", attempt + 1, budget)
            larger = self._larger(best.ranks) if attempt % 2 and not ranks else ()
            choice = min(larger, key=self.tried.__getitem__, default=best.ranks)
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
        return self._counted(self.fit(ranks, self.tried[ranks] > 1))

    def _resume(self, chain: Chain) -> Fitted:
        return self._counted(refine_within(self.spectra, chain, None))

    def _counted(self, fitted: Fitted) -> Fitted:
        self.steps += (START + fitted.steps) * min(len(fitted.chain), SHORT)
        return fitted

    def _better(self, best: Fitted, found: Fitted) -> Fitted:
        if found.cost >= best.cost:
            return best
        if found.ranks == best.ranks:
            return found
        larger, smaller, target = self.candidate(found), self.candidate(best), self.target
        # Where the factors are not unique, `improves` counts parameters that add nothing.
        is_needed = target.improves(larger, smaller) or (
            not target.is_close(smaller) and target.is_close(larger)
        )
        return found if is_needed else best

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
                found = self._better(self._resume(self._pruned(best.chain, j)), best)
                if found is best and not self.tried[fewer := changed(best.ranks, j, -1)]:
                    found = self._better(self._attempt(fewer), best)
                if found is best:
                    break
                best = found
        return best

    def _pruned(self, chain: Chain, j: int) -> Chain:
        """Without the component of carriage j that is missed the least."""
        chains = [[*chain[:j], chain[j].without(i), *chain[j + 1 :]] for i in range(chain[j].rank)]
        return min(chains, key=lambda each: squared_distance(self.target.cores, chain_sites(each)))

    def _excess(self, fitted: Fitted) -> float:
        """The cost beyond the reference's, over what white noise usually leaves."""
        target = self.target
        count = target.reference.parameters - self.parameters(fitted.ranks)
        usual = target.level.bound(count, GOOD_ENOUGH) + target.floor**2 * len(fitted.ranks)
        return (fitted.cost - target.slack) / usual

    def _larger(self, ranks: Ranks) -> Iterator[Ranks]:
        """Each way to add one component, the most promising first."""
        room = [j for j, most in enumerate(self.target.layout.largest_ranks) if ranks[j] < most]
        room.sort(key=lambda j: (not _may_hide(ranks, j), -self.spectra.height(j, ranks[j] + 1)))
        return (changed(ranks, j, 1) for j in room[: ATTEMPTS // 4])


def _may_hide(ranks: Ranks, j: int) -> bool:
    """An inner carriage shows no more directions than the product of its neighbours' ranks."""
    sides = ranks[j - 1 : j + 2 : 2] if j else ()
    return len(sides) == 2 and min(sides) > 1 and ranks[j] >= math.prod(sides)


def refine_within(spectra: Spectra, chain: Chain, bases: Bases | None) -> Fitted:
    """Refine in the subspaces `bases`, which is enough unless a direction is near the noise.

    To first order in the noise, the subspaces already are the best estimate.
    """
    target = spectra.target
    chain, steps = scale_to(chain, target.cores), 0
    if bases is not None:
        cores = project(target.cores, bases)
        slack = squared_distance(cores, project(target.reference.cores, bases))
        inside = _rebase(chain, bases, into=True)
        inside, _, steps = refine(inside, cores, variance=target.variance, slack=slack)
        chain = _rebase(inside, bases, into=False)
        if all(spectra.height(j, carriage.rank) > CLEAR for j, carriage in enumerate(chain)):
            return Fitted(chain, squared_distance(target.cores, chain_sites(chain)), steps)
    fitted = refine(chain, target.cores, variance=target.variance, slack=target.slack)
    return fitted._replace(steps=fitted.steps + steps)


def _rebase(chain: Chain, bases: Bases, *, into: bool) -> Chain:
    result = []
    for carriage, site in zip(chain, bases, strict=True):
        factors = list(carriage.factors)
        for k, basis in zip(carriage.legs, site, strict=True):
            factors[k] = (basis.T if into else basis) @ carriage.factors[k]
        result.append(replace(carriage, factors=tuple(factors)))
    return result
