"""How `success` is decided: whether noise or rounding explains a fit's error, and if not, why.

An error at rounding level is a success. Any other fit goes through the checks in `_Judge.finding`,
in that order, and is a success if none of them finds a cause of failure. Replicates measure the
noise directly, so with them the shorter list in `_ReplicateJudge.finding` is enough.

The checks use the hypothesis tests of `noise/reference.py`. `outliers.py` runs afterwards, and can
still fail a fit whose error lies in a few entries. `caveats.py` qualifies a success.
"""

import math
from dataclasses import replace
from functools import partial, reduce

from ttcore._inputs.arrays import DenseInput
from ttcore._linalg import Generator
from ttcore._networks import SymmetricNetwork
from ttcore._trains import OdecoTrain
from ttcore.robust.linalg.levenberg_marquardt import refine
from ttcore.robust.messages import Cause, Finding, Verdict, advice
from ttcore.robust.models.interface import Model, Train, as_fit, unrefined_fit
from ttcore.robust.noise.level import FALSE_ALARM, MOST_UNCONFIRMED_NOISE, is_noise
from ttcore.robust.noise.reference import MATERIAL, Fit
from ttcore.robust.noise.scatter import ScatterReference
from ttcore.robust.noise.spectra import Ranks, exceeds
from ttcore.robust.noise.structure import has_structure
from ttcore.robust.ranks import CHEAP, DOUBTFUL_ERROR, oblique_ranks, preferred
from ttcore.robust.search import GOOD_ENOUGH, Found

SIGNAL = 12.0
"""A fit must explain this many noise variances per parameter. Pure noise gives about 3."""

GIVEN_ROUNDING = 1.02
"""An error up to this many times the caller's `noise` passes. That level may be relative to the
clean tensor or to the noisy one, which differ a little."""

GIVEN_ROUGHLY = 1.3
"""An error up to this many times the caller's `noise` passes if the residual is like noise."""

MOST_SYMMETRIC_NOISE = 1 / 3
"""The largest share of the input that is taken for symmetric noise. Any small symmetric tensor is a
few components and a rest that no test tells from such noise."""

FEWEST_SPARE = 10
"""With fewer distinct entries than this beyond the parameters, that share falls to
`MOST_UNCONFIRMED_NOISE`."""

FEWEST_SPARE_IN_ODECO = 250
"""The same for a single odeco carriage. It has no asymmetry to confirm the noise, and in a smaller
tensor the weaker terms of a general CP tensor can pass every test for structure."""

SYMMETRIC_RATIO = 5.0
"""Noise that is this many times what the input's asymmetry shows is taken to be symmetric noise."""

FEWEST_A_PARAMETER = 3
"""Observed entries needed for each parameter. With fewer, a fit can pass and be far off in gaps."""

FAR_LESS = 1000
"""A fit with more components than dimensions can absorb 99% of mere noise. So it refutes another
only if its cost is this many times lower."""

UNTESTED_ERROR = 0.03
"""Below this error, at a confirmed noise level, a large array's residual is not tested for
structure. The test would take much of the fit's time, and the sketch shows such structure."""

BY_REPLICATES = (
    "that level was measured from the replicates, and the true ranks may be higher if some "
    "components are too weak to detect"
)


def judge(model: Model, found: Found, fit: Fit, train: Train, rng: Generator) -> Verdict:
    """The verdict on the final `fit`, which came from `found` and is returned as `train`."""
    reference, source = model.measure.reference(fit.ranks), model.measure.source
    has_replicates = isinstance(reference, ScatterReference)
    checks = (_ReplicateJudge if has_replicates else _Judge)(model, found, fit, train, rng)
    verdict = partial(Verdict, checks.error, checks.noise(), source.given_noise)
    if checks.error <= source.rounding:
        return verdict(is_exact=True, is_white=True)
    if finding := checks.finding():
        return verdict(finding=finding)
    is_even = reference.level == reference.white
    is_white = is_even and not reference.exceeds_white_noise(fit, FALSE_ALARM)
    return verdict(is_white=is_white, remarks=(BY_REPLICATES,) if has_replicates else ())


class _Judge:
    """The checks of one fit.

    `level` is the noise in one entry: what the fit leaves if it is as good as the reference, and
    otherwise what the reference leaves.
    """

    def __init__(self, model: Model, found: Found, fit: Fit, train: Train, rng: Generator) -> None:
        self.model, self.found, self.fit, self.train, self.rng = model, found, fit, train, rng
        self.source, self.reference = model.measure.source, model.measure.reference(fit.ranks)
        self.error = self.source.error_of(train)
        self.lacks_fit = self.reference.is_measured and self.reference.shows_lack_of_fit(fit)
        self.level = self.reference.level if self.lacks_fit else self.reference.level_of(fit)

    def noise(self) -> float:
        """The estimated norm of all the noise, over the input's."""
        source, variance = self.source, self.level.variance
        if not self.lacks_fit:  # what it leaves is noise, and so is what its parameters took in
            return math.sqrt(self.error**2 + variance * self.fit.parameters)
        asymmetric = min(source.asymmetry.variance, variance) * (source.size - source.distinct)
        return math.sqrt(variance * source.distinct + asymmetric)

    def finding(self) -> Finding | None:
        """The first cause of failure that applies, from the plainest to the subtlest, or None."""
        given = self.source.given_noise
        if not self._has_signal():
            return self._advice(Cause.NO_SIGNAL)
        if self.error <= GIVEN_ROUNDING * (given or 0):
            return None  # the caller allows for this much
        if self.reference.rules_out_model:
            return self._outside_the_model()
        if finding := self._too_few_entries() or self._too_small_a_bond() or self._too_low_ranks():
            return finding
        if self._is_oblique():
            return self._advice(Cause.OBLIQUE)
        if self.lacks_fit:
            return self._advice(Cause.MISSED)
        if not self._rest_is_noise():
            return self._outside_the_model()
        if self._has_structure(self.fit):
            return Finding(Cause.STRUCTURE)
        is_cores = not isinstance(self.source.data, DenseInput)
        if given is None and is_cores and self.error > MOST_UNCONFIRMED_NOISE:
            return Finding(Cause.UNTESTED_CORES)
        if given is None and self._is_too_large_for_noise():
            return Finding(Cause.TOO_LARGE_FOR_NOISE)
        if given is not None and self.error > GIVEN_ROUGHLY * given:
            return Finding(Cause.ABOVE_GIVEN_NOISE, f"{self.noise():.1e}")
        return None

    def _has_signal(self) -> bool:
        """Whether the fit explains more of the input than it would of pure noise."""
        variance = self.level.variance
        if not self.lacks_fit:
            variance = max(variance, self.error**2 / self.source.size)
        return 1 - self.error**2 >= SIGNAL * self.fit.parameters * variance

    def _outside_the_model(self) -> Finding:
        """Why no ranks fit: the input's asymmetry, or else its bonds."""
        source, reference = self.source, self.reference
        variance, count = source.asymmetry
        asymmetry = variance * count if source.entries else reference.unfitted
        usual = reference.level.bound(count or source.size) + source.floor
        if source.layout.symmetric and asymmetry > usual:
            return self._advice(Cause.ASYMMETRIC)
        return self._advice(Cause.WIDE_BOND)

    def _too_few_entries(self) -> Finding | None:
        """A finding if too few entries are left over to test the fit.

        Where nothing else measures the noise, a single carriage needs n spare entries. A network's
        residual is never trusted to measure it, since its search so often misses the best fit.
        """
        source, parameters = self.source, int(self.fit.parameters)
        if source.mask is not None:
            is_short = source.size < FEWEST_A_PARAMETER * parameters
            return Finding(Cause.TOO_FEW_OBSERVED, parameters) if is_short else None
        is_short = source.distinct - parameters < source.data.shape[0]
        if not self.reference.level.is_known and (
            is_short or isinstance(self.train, SymmetricNetwork)
        ):
            return Finding(Cause.UNMEASURED)
        return None

    def _too_small_a_bond(self) -> Finding | None:
        """A finding if an odeco train fitted with a free matrix, but not once that was factored."""
        free, reference = self.found.best, self.reference
        if not isinstance(self.train, OdecoTrain) or reference.shows_lack_of_fit(free):
            return None
        if reference.shows_lack_of_fit(self.fit) or self._refutes(free, self.fit):
            return Finding(Cause.NO_FACTORS, ", ".join(map(str, self.train.bonds)))
        return None

    def _too_low_ranks(self) -> Finding | None:
        """A finding if the spectra or a larger fit show higher ranks than the answer may have."""
        model, sure = self.model, self.model.measure.sure_ranks
        if self.lacks_fit and exceeds(sure, self.fit.ranks):
            ranks = sure
        elif refuting := [
            fit for fit in self.found.disallowed if self._refutes(fit, self.found.best)
        ]:
            ranks = reduce(partial(preferred, model), refuting).ranks
        else:
            return None
        if self._is_overcomplete(ranks):
            return Finding(Cause.RANK_ABOVE_N, max(ranks))
        is_capped = exceeds(ranks, model.largest_ranks)
        return Finding(Cause.BOND_TOO_LOW if is_capped else Cause.RANKS_TOO_LOW, ranks)

    def _refutes(self, larger: Fit, smaller: Fit) -> bool:
        """Whether the larger fit is better by more than noise, and materially.

        Correlated noise, as in sample moments, can make a gain, but seldom halves the cost.
        """
        if self._is_overcomplete(larger.ranks):
            return smaller.cost > FAR_LESS * larger.cost
        reference = self.model.measure.reference(larger.ranks)
        return smaller.cost > MATERIAL * larger.cost and reference.shows_gain(larger, smaller)

    def _is_overcomplete(self, ranks: Ranks) -> bool:
        """Whether a carriage has more components than the input has dimensions."""
        return max(ranks) > max(self.source.data.shape)

    def _is_oblique(self) -> bool:
        """Whether a fit without orthogonality is better by more than noise.

        It has only a few more parameters, so this test sees a misfit that the reference's many
        parameters would hide.
        """
        best, reference = self.found.best, self.reference
        if not best.point.constraints or not reference.exceeds_white_noise(best, GOOD_ENOUGH):
            return False
        is_untested = not reference.is_measured and best.parameters > CHEAP
        # At that size, looking for structure in the residual is the sharper test.
        if is_untested and not self._has_structure(best):
            return False
        oblique = self._oblique_fit()
        if not reference.level.is_known and oblique.parameters >= self.source.distinct:
            return False  # it would fit any input
        # The noise of sample moments tilts the vectors too, but seldom doubles the error by that.
        is_tilted = self.source.has_symmetric_noise and best.cost < MATERIAL**2 * oblique.cost
        if is_tilted and not self.lacks_fit:
            return False
        return (
            reference.shows_gain(oblique, best, is_selected=False)
            and not reference.shows_lack_of_fit(oblique)
            and not self._has_structure(oblique)
        )

    def _oblique_fit(self) -> Fit:
        """The best fit, refined without orthogonality. If in doubt, a fresh start competes."""
        best, reference, oblique_model = self.found.best, self.reference, self.model.oblique()
        start = best.point.loosened()
        refined = refine(start, variance=reference.resolution, reference_cost=reference.cost)
        fits = [as_fit(refined, self.model.parameters)]
        is_doubtful = self.lacks_fit or (
            best.cost > DOUBTFUL_ERROR**2 and not reference.confirms_level(best)
        )
        if oblique_model and is_doubtful:
            fits.append(oblique_model.attempt(oblique_ranks(self.model, best), best, 0, False))
        fit = min(fits, key=lambda each: each.cost)
        return replace(fit, parameters=fit.parameters + best.point.constraints)

    def _rest_is_noise(self) -> bool:
        """Whether what both the fit and the reference lack is noise too.

        That is the tail that they share, and the input's asymmetry. Under noise, the asymmetry is
        no larger in one entry than the rest.
        """
        source, reference, fit, entries = self.source, self.reference, self.fit, self.source.entries

        def concentration() -> float:
            return entries.asymmetric_concentration(fit.cores) if entries else 1.0

        lacking = self.error**2 - max(fit.cost - reference.cost, 0) - source.rounding**2
        better = min(fit, reference, key=lambda each: each.cost)
        count = max(source.size - better.parameters if entries else source.size, 1)
        level = max(self.level, reference.white, key=lambda each: each.variance)
        return is_noise(lacking, count, level, source.distinct, concentration)

    def _has_structure(self, fit: Fit) -> bool:
        """Whether this fit's residual is unlike noise.

        The test is skipped for an input given as cores, and for a sketched array whose residual is
        below `UNTESTED_ERROR` at a level that the asymmetry or the caller confirms.
        """
        source, reference = self.source, self.reference
        if fit.cost < source.rounding**2 and reference.unfitted < source.rounding:
            return False
        if not source.entries or not isinstance(source.data, DenseInput):
            return False
        is_small = fit.cost + reference.unfitted < UNTESTED_ERROR**2
        if source.sketch and is_small and reference.confirms_level(fit):
            return False
        return has_structure(source.entries, fit.cores, source.floor, self.rng)

    def _is_too_large_for_noise(self) -> bool:
        """Whether the residual is more noise than can be taken on trust.

        That concerns symmetric noise, and inputs with too few entries to test a residual on.
        """
        source = self.source
        spare = source.distinct - self.fit.parameters
        if not source.layout.symmetric:
            if self.fit.cost <= MOST_UNCONFIRMED_NOISE**2:
                return False
            if len(self.fit.ranks) == 1 and spare < FEWEST_SPARE_IN_ODECO:
                return True
            if self.reference.confirms_level(self.fit) or not source.entries:
                return False
            # Independent noise would fill the directions that a symmetric input leaves empty.
            return source.entries.is_symmetric_in(0, 1, source.floor**2 / source.size)
        most = MOST_UNCONFIRMED_NOISE if spare < FEWEST_SPARE else MOST_SYMMETRIC_NOISE
        variance, freedom = source.asymmetry
        dwarfs_asymmetry = freedom > 0 and self.level.variance > SYMMETRIC_RATIO**2 * variance
        return self.error > most and (source.has_symmetric_noise or dwarfs_asymmetry)

    def _advice(self, cause: Cause) -> Finding:
        return advice(cause, self.model, self.train)


class _ReplicateJudge(_Judge):
    """The checks of one fit, where replicates measure the noise."""

    reference: ScatterReference

    def noise(self) -> float:
        return self.reference.noise

    def finding(self) -> Finding | None:
        if not self._has_signal():
            return self._advice(Cause.NO_SIGNAL)
        if finding := self._too_small_a_bond() or self._too_low_ranks():
            return finding
        if self._is_oblique():
            return self._advice(Cause.OBLIQUE)
        is_beyond = self.reference.shows_lack_of_fit(self.fit)
        return Finding(Cause.BEYOND_SCATTER) if is_beyond else None

    def _has_signal(self) -> bool:
        """Whether the input, the fit or one of its components stands out of the scatter.

        The last matters where one very uncertain weight is most of the noise.
        """
        best, reference, zero = self.found.best, self.reference, None
        if reference.shows_lack_of_fit(zero) or reference.shows_gain(best, zero):
            return True
        components = [(j, i) for j, rank in enumerate(best.ranks) if rank > 1 for i in range(rank)]
        smaller = (
            unrefined_fit(best.point.without(j, i), self.model.parameters) for j, i in components
        )
        return any(reference.shows_gain(best, fit) for fit in smaller)

    def _is_oblique(self) -> bool:
        best, reference = self.found.best, self.reference
        if not best.point.constraints or not reference.exceeds_white_noise(self.fit, GOOD_ENOUGH):
            return False
        oblique = as_fit(refine(best.point.loosened(), variance=0), self.model.parameters)
        is_better = reference.shows_gain(oblique, best, is_selected=False)
        return is_better and not reference.shows_lack_of_fit(oblique)
