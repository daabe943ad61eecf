"""Restarting, and changing the ranks, until the noise explains what is left."""

import logging
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

from ttcore._tt import squared_distance
from ttcore.robust.measure.target import Bases, Target, project
from ttcore.robust.trains.chain import Chain, chain_sites, scale_to
from ttcore.robust.trains.refine import Fitted, refine

LOG = logging.getLogger("ttcore")

Ranks: TypeAlias = tuple[int, ...]


def search(
    target: Target,
    fit: Callable[[Ranks, bool], Fitted],
    parameters: Callable[[Ranks], int],
    ranks: Ranks | None,
) -> Fitted:
    """The best of several calls of `fit`, which starts afresh each time. `ranks` may be fixed."""

    def penalised(fitted: Fitted) -> float:
        """A component must save more than the best one that noise alone would offer."""
        price = 2 * parameters(fitted.ranks) + 8 * sum(fitted.ranks)
        return fitted.cost + price * (target.variance + target.floor**2)

    best = fit(ranks or target.detected_ranks(), False)
    tried, stale, budget = Counter([best.ranks]), 0, _budget(target, best.ranks)
    for attempt in range(budget):
        excess = (best.cost - target.slack) / target.allowance(parameters(best.ranks), 2)
        if excess <= 1 or (excess < 3 and stale >= 3):
            break
        # A gross misfit is more often a local minimum, and a slight one a weak component.
        larger = [] if ranks else _larger(target, best.ranks)
        restart = not larger or (attempt % 2 == 0 if excess < 100 else attempt < budget * 3 // 4)
        choice = best.ranks if restart else min(larger, key=tried.__getitem__)
        LOG.debug("search: attempt %d of at most %d", attempt + 1, budget)
        candidate = fit(choice, choice in tried)
        tried[choice] += 1
        stale = 0 if penalised(candidate) < penalised(best) - target.variance else stale + 1
        best = min(best, candidate, key=penalised)
    return best


def _budget(target: Target, ranks: Ranks) -> int:
    """Fewer attempts where each is slow, and none where no train can reach the input."""
    if 1 - target.energy > 4 * target.variance * target.compressed.entries + 1e-6:
        return 0
    work = sum((r * site[0]) ** 2 for r, site in zip(ranks, target.layout.sites, strict=True))
    return 20 if len(ranks) <= 12 and work < 10**5 else 3


def refine_within(target: Target, chain: Chain, bases: Bases | None) -> Fitted:
    """Refine in the subspaces `bases`, which is enough unless a direction is near the noise.

    To first order in the noise, the subspaces already are the best estimate.
    """
    chain = scale_to(chain, target.cores)
    if bases is not None:
        cores = project(target.cores, bases)
        slack = squared_distance(cores, project(target.denoised, bases))
        inside = _rebase(chain, bases, into=True)
        inside = refine(inside, cores, variance=target.variance, slack=slack).chain
        chain = _rebase(inside, bases, into=False)
        if all(target.height(j, carriage.rank) > 10 for j, carriage in enumerate(chain)):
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


def _larger(target: Target, ranks: Sequence[int]) -> list[Ranks]:
    """Each way to add one component, the most promising first."""
    room = [j for j, most in enumerate(target.layout.largest_ranks) if ranks[j] < most]
    room.sort(key=lambda j: -target.height(j, ranks[j] + 1))
    return [(*ranks[:j], ranks[j] + 1, *ranks[j + 1 :]) for j in room[:4]]
