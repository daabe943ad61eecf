"""How the ranks are chosen: which to try, and which of two fits to keep.

The rule is that the answer has the fewest parameters, unless more are better by more than noise.
`preferred` applies it to every fit that `search.py` makes. The other functions propose the ranks
of those fits:

    first_ranks         where the search begins
    alternative_ranks   ranks to try even if the best fit passes
    larger_ranks        ranks to try while the best fit fails
    may_drop            whether to try one component fewer, at the end

Proposals come from the input's spectra, which show *sure* ranks that stand out of any noise, and
*possible* ranks that stand out of white noise. Where no spectra can be trusted, the ranks are
raised by trial.
"""

from collections import Counter

import numpy as np

from ttcore.robust.geometry.chain_points import has_plenty
from ttcore.robust.models.interface import Model
from ttcore.robust.models.network import NetworkModel
from ttcore.robust.models.replicated import Replicated
from ttcore.robust.noise.bonds import Bonds
from ttcore.robust.noise.observed import Observed
from ttcore.robust.noise.reference import MATERIAL, Fit
from ttcore.robust.noise.spans import NetworkSpans, Spans
from ttcore.robust.noise.spectra import NO_EVIDENCE, Evidence, Ranks, changed, exceeds

CHEAP = 256
"""Up to this many parameters, a fit is cheap enough to make just to check another."""

DOUBTFUL_ERROR = 0.03
"""Above this error, a noise level that nothing confirms may well be missing components. Further
fits are then made to test that, although they are costly."""

OVERCOMPLETE_ATTEMPTS = 8
"""Random starts for a fit with more components than dimensions, as about half of them stall."""

LEAP_ATTEMPTS = 20
"""Starts for each leap of a network to much higher ranks. Under large noise, few succeed."""


def preferred(model: Model, first: Fit, second: Fit) -> Fit:
    """The fit with fewer parameters, unless the other is better by more than noise.

    The larger is better if its gain is significant, or if only the smaller shows a lack of fit,
    against its own reference too. The second rule is for factors that are not unique. The first
    test then counts parameters that do not change the tensor, and so asks for too large a gain.
    Cores measure their noise too roughly for either test, so for them it is also enough that the
    larger fit halves the cost.
    """
    smaller, larger = sorted((first, second), key=lambda fit: (fit.parameters, fit.cost))
    if smaller.cost <= larger.cost:
        return smaller
    reference = model.measure.reference(tuple(map(max, smaller.ranks, larger.ranks)))
    if reference.shows_gain(larger, smaller):
        return larger
    source = reference.source
    if not source.entries and source.given_noise is None:
        return larger if smaller.cost > MATERIAL * larger.cost + source.rounding**2 else smaller
    fails = (
        each.shows_lack_of_fit(smaller)
        for each in (reference, model.measure.reference(smaller.ranks))
    )
    return larger if all(fails) and not reference.shows_lack_of_fit(larger) else smaller


def first_ranks(model: Model) -> Ranks:
    """The sure ranks, or full rank for a single carriage that is likely to need it."""
    shown = _trusted_spectra(model, None)
    if shown is None:
        return model.measure.sure_ranks
    if isinstance(shown, Spans) and _has_doubtful_tail(shown) and _suits_full_rank(model, shown):
        return model.largest_ranks
    ranks = tuple(map(min, shown.sure_ranks, model.largest_ranks))
    return ranks if _is_testable(model, ranks) else model.measure.sure_ranks


def alternative_ranks(model: Model, best: Fit) -> Counter[Ranks]:
    """Ranks to try even if the best fit passes, each with its number of attempts.

    They are those that the spectra leave open. If nothing but the fit's own residual measures the
    noise, that residual may be missing components, and so much higher ranks are tried as well.
    """
    shown, ranks = _trusted_spectra(model, best), best.ranks
    reference = model.measure.reference(ranks)
    if shown is None:
        trials = _by_trial(model, ranks)
        if reference.confirms_level(best):
            return Counter(each for each in trials if sum(each) == sum(ranks) + 1)
        return Counter(trials)
    wanted = Counter(_left_open(model, shown, ranks))
    if isinstance(shown, Bonds) or reference.confirms_level(best):  # a bond's tail measures noise
        return wanted
    if isinstance(shown, Spans):
        return wanted | _checks_of_a_carriage(model, shown, best)
    return wanted | _checks_of_a_network(model, best)


def larger_ranks(model: Model, ranks: Ranks) -> list[Ranks]:
    """Ranks to try while a fit of these fails, the most promising first.

    With spectra, they have one more component in one carriage. Carriages whose neighbours may hide
    a component lead, and the others follow by the size of their next singular value.
    """
    measure = model.measure
    if isinstance(measure, NetworkSpans):
        return _larger_in_a_network(model, measure, ranks)
    if isinstance(measure, Observed | Replicated):
        return _by_trial(model, ranks)
    reference = measure.reference(ranks)

    def promise(j: int) -> tuple[bool, float]:
        return _may_hide(ranks, j), measure.spectra.height(j, ranks[j] + 1, reference)

    room = [j for j, most in enumerate(model.largest_ranks) if ranks[j] < most]
    return [changed(ranks, j, 1) for j in sorted(room, key=promise, reverse=True)]


def may_drop(model: Model, best: Fit, j: int) -> bool:
    """Whether carriage j is above its sure rank, and its weakest direction near the residual."""
    if best.ranks[j] <= model.measure.sure_ranks[j]:
        return False
    shown = _trusted_spectra(model, best)
    if not isinstance(shown, Bonds | Spans):
        return True
    reference = model.measure.reference(best.ranks)
    if not reference.source.entries and best.ranks[j] <= shown.possible_ranks[j]:
        return False  # cores are not searched below the ranks of their bonds
    residual = best.cost + reference.unfitted + reference.source.floor**2
    return not shown.spectra.is_essential(j, best.ranks[j], residual)


def oblique_ranks(model: Model, best: Fit) -> Ranks:
    """The ranks of a non-orthogonal fit that is to check an orthogonal one.

    They are the sure ranks. A mask leaves none, and a wrong model can hide a component, so they are
    then a step above the orthogonal fit's.
    """
    if isinstance(model.measure, Observed):
        return next(iter(_by_trial(model, best.ranks)), best.ranks)
    return model.measure.sure_ranks


def evidence(model: Model, fit: Fit) -> Evidence:
    """The spectra behind a fit's ranks, each from the mode in which its last component is clearest.

    With a mask there are none, since the ranks are then found by trial.
    """
    measure, reference = model.measure, model.measure.reference(fit.ranks)
    if isinstance(measure, Observed):
        return NO_EVIDENCE
    level = reference.white if reference.is_measured else reference.level_of(fit)
    seen = measure.seen if isinstance(measure, NetworkSpans) else range(len(fit.ranks))
    values, edges = [np.empty(0)] * len(fit.ranks), [0.0] * len(fit.ranks)
    for site, j in enumerate(seen):
        mode = measure.spectra.clearest_mode(site, fit.ranks[j])
        values[j] = np.sqrt(mode.squares[:-1])
        edges[j] = max(level.bound(mode.edge()) ** 0.5, measure.source.floor)
    return Evidence(tuple(values), tuple(edges))


def _trusted_spectra(model: Model, best: Fit | None) -> Bonds | Spans | NetworkSpans | None:
    """The spectra that may suggest ranks, if any. `best` is None before the first fit.

    With a mask they are those of the filled tensor. It suggests the first ranks, and later ones
    only if entries are plenty, but none for a single carriage, which could spend a component on
    each gap. With replicates, a single carriage's spectra suggest only the first rank.
    """
    measure, is_single = model.measure, len(model.largest_ranks) == 1
    if isinstance(measure, Observed):
        if is_single or (best and not has_plenty(measure, best.parameters)):
            return None
        return measure.filled_bonds(best)
    if isinstance(measure, Replicated):
        return None if best and is_single else measure.plain
    return measure


def _left_open(model: Model, shown: Bonds | Spans | NetworkSpans, ranks: Ranks) -> list[Ranks]:
    """One more component in each carriage whose spectra allow it, and then all of them at once.

    The latter is needed since a bond widens only if both its carriages grow. With a mask, the sure
    ranks rise as the gaps are filled better, so they come first. Cores may have hundreds of
    carriages, so they take only the one leap.
    """
    possible = tuple(map(max, ranks, shown.possible_ranks))
    wanted = _steps(ranks, possible)
    if wanted and not model.measure.source.entries:
        return [possible]
    if wanted and possible not in wanted and model.parameters(possible) <= CHEAP:
        wanted.append(possible)
    if isinstance(model.measure, Observed) and exceeds(shown.sure_ranks, ranks):
        wanted.insert(0, shown.sure_ranks)
    return wanted


def _by_trial(model: Model, ranks: Ranks) -> list[Ranks]:
    """One more component in all carriages, or in one, and then cheap leaps.

    The leaps are needed since signal that is not yet fitted can hide the gain of a single step.
    Ranks above a given bond are included. The answer may not have them, but the verdict needs such
    a fit to show that the bond is too small.
    """
    largest = tuple(model.measure.source.layout.largest_ranks)
    leaps = _leaps(ranks, largest)
    cheap = [leap for leap in leaps if model.parameters(leap) <= CHEAP]
    options = dict.fromkeys([*leaps[:1], *_steps(ranks, largest), *cheap])
    return [each for each in options if _is_testable(model, each)]


def _is_testable(model: Model, ranks: Ranks) -> bool:
    """Whether a mask, if there is one, leaves more distinct entries than parameters."""
    source = model.measure.source
    return source.mask is None or model.parameters(ranks) < source.distinct


def _may_hide(ranks: Ranks, j: int) -> bool:
    """Whether carriage j may have more components than its spectra show.

    An inner carriage shows no more directions than the product of its neighbours' ranks.
    """
    if j in (0, len(ranks) - 1):
        return False
    left, right = ranks[j - 1], ranks[j + 1]
    return min(left, right) > 1 and ranks[j] >= left * right


def _has_doubtful_tail(spans: Spans) -> bool:
    """Whether what lies beyond a single carriage's possible rank may be more components."""
    tail = spans.reference(spans.possible_ranks)
    is_empty = tail.cost < tail.source.floor**2
    return not tail.is_measured or not (is_empty or tail.confirms_level(tail))


def _suits_full_rank(model: Model, spans: Spans) -> bool:
    """Whether a carriage of full rank is quick to fit, being orthogonal, or likely to be needed."""
    return model.orthogonal or 2 * spans.possible_ranks[0] > spans.n


def _checks_of_a_carriage(model: Model, spans: Spans, best: Fit) -> Counter[Ranks]:
    """The sure rank, full rank, and for an oblique carriage with symmetric noise a rank above n."""
    n, source = spans.n, spans.source
    wanted = Counter([spans.sure_ranks])
    if n * n <= CHEAP or _suits_full_rank(model, spans):
        wanted[(n,)] = 1
    # The highest cheap rank that leaves 2n distinct entries spare, to measure its residual on.
    most = min(CHEAP, int(source.distinct) - 2 * n) // n
    if most > n and not model.orthogonal and not source.independent_noise.is_known:
        wanted[(most,)] = OVERCOMPLETE_ATTEMPTS if best.cost > DOUBTFUL_ERROR**2 else 1
    return wanted


def _checks_of_a_network(model: Model, best: Fit) -> Counter[Ranks]:
    """If the fit passes: one more component in each carriage, and under large noise the leaps."""
    assert isinstance(model, NetworkModel)
    ranks, wanted = best.ranks, Counter[Ranks]()
    if model.affords_full_ranks and not model.measure.reference(ranks).shows_lack_of_fit(best):
        wanted.update(_steps(ranks, model.largest_ranks))
        if best.cost > DOUBTFUL_ERROR**2:
            wanted.update(dict.fromkeys(_leaps(ranks, model.largest_ranks), LEAP_ATTEMPTS))
    return wanted


def _larger_in_a_network(model: Model, spans: NetworkSpans, ranks: Ranks) -> list[Ranks]:
    """One more component in each hidden carriage that has room, since no spectrum shows its rank.

    If none has, they are the possible ranks, and the leaps if large noise is unconfirmed.
    """
    assert isinstance(model, NetworkModel)
    hidden = [j for j, rank in enumerate(ranks) if j not in spans.seen and rank < model.n]
    if hidden:
        return [tuple(rank + 1 if j in hidden else rank for j, rank in enumerate(ranks))]
    possible, tail = tuple(map(max, ranks, spans.possible_ranks)), spans.reference(ranks)
    wanted = [] if possible == ranks else [possible]
    if tail.cost > DOUBTFUL_ERROR**2 and model.affords_full_ranks and not tail.confirms_level(tail):
        wanted += _leaps(ranks, model.largest_ranks)
    return wanted


def _steps(ranks: Ranks, largest: Ranks) -> list[Ranks]:
    """One more component in each carriage that has room."""
    return [changed(ranks, j, 1) for j, most in enumerate(largest) if ranks[j] < most]


def _leaps(ranks: Ranks, largest: Ranks) -> list[Ranks]:
    """1, 2, 4, ... more components in every carriage, as far as there is room."""
    steps = (2**k for k in range(max(largest).bit_length() + 1))
    leaps = (tuple(map(min, (rank + step for rank in ranks), largest)) for step in steps)
    return [leap for leap in dict.fromkeys(leaps) if leap != ranks]
