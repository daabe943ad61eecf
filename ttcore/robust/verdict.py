"""The one judge: whether noise or rounding explains a fit's error, and if not, why.

A fit is held against its `Reference`, against any larger fit that the search found,
against a fit with no orthogonality, and last against copies of its own residual. Replicates
measure the noise directly, so with them fewer tests are needed.
"""

import math
from dataclasses import replace
from typing import Generic

from ttcore._inputs.arrays import DenseInput
from ttcore._linalg import Generator
from ttcore.robust.linalg.levenberg_marquardt import refine
from ttcore.robust.messages import Verdict
from ttcore.robust.models.causes import Cause, Finding
from ttcore.robust.models.interface import CHEAP, DOUBTFUL_ERROR, Answer, Model, PointT, as_fit
from ttcore.robust.noise.entries import halves
from ttcore.robust.noise.level import FALSE_ALARM, MOST_UNCONFIRMED_NOISE, is_noise
from ttcore.robust.noise.reference import MATERIAL, Fit, Reference
from ttcore.robust.noise.scatter import ScatterReference
from ttcore.robust.noise.spectra import Ranks, exceeds
from ttcore.robust.noise.structure import has_structure
from ttcore.robust.search import GOOD_ENOUGH, Found, is_overcomplete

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

SYMMETRIC_RATIO = 5.0
"""Noise that is this many times what the input's asymmetry shows is taken to be symmetric noise."""

UNTESTED_ERROR = 0.03
"""Below this error, at a confirmed noise level, the residual is not tested for structure. That test
reads every entry several times."""

UNCONFIRMED = "that level is inferred from the residual alone"
BY_REPLICATES = "the replicates measure that level, and a rank is only as high as the data can show"


def judge(model: Model[PointT], found: Found[PointT], answer: Answer, rng: Generator) -> Verdict:
    """The verdict on the search's best fit: its noise, any cause of failure, and any warnings."""
    reference, fit, error = model.reference(found.best.ranks), answer.candidate, answer.error
    tests: _Tests[PointT] | _ScatterTests[PointT]
    if isinstance(reference, ScatterReference):
        tests = _ScatterTests(model, found, answer, reference)
    else:
        tests = _Tests(model, found, answer, rng)
    verdict = Verdict(error, tests.measured, reference.source.given_noise)
    if error <= reference.source.rounding:
        verdict = replace(verdict, is_exact=True, is_white=True)
    else:
        finding = tests.finding()
        if finding:
            return replace(verdict, finding=finding)
        is_white = reference.level == reference.white and not reference.exceeds_white_noise(
            fit, FALSE_ALARM
        )
        verdict = replace(verdict, is_white=is_white)
        if verdict.given is None and not reference.confirms_level(fit):
            verdict = verdict.adding(UNCONFIRMED)
        if isinstance(reference, ScatterReference):
            verdict = verdict.adding(BY_REPLICATES)
    return verdict.adding(model.uniqueness(answer.train, reference.level_of(fit).variance))


class _Tests(Generic[PointT]):
    """The tests of one fit that is not exact.

    Attributes
    ----------
    is_close : bool
        Whether the fit is as good as the reference but for noise, or no level is measured.
    level : Level
        The noise in one entry: what the fit leaves if it is close, and else the reference.
    measured : float
        The norm of all the noise, over the input's.
    """

    def __init__(
        self, model: Model[PointT], found: Found[PointT], answer: Answer, rng: Generator
    ) -> None:
        self.model, self.found, self.answer, self.rng = model, found, answer, rng
        self.reference = reference = model.reference(found.best.ranks)
        fit = answer.candidate
        self.is_close = not reference.is_measured or not reference.shows_lack_of_fit(fit)
        if self.is_close:  # what it leaves is noise, and so is what its parameters took in
            self.level = reference.level_of(fit)
            self.measured = math.sqrt(answer.error**2 + self.level.variance * fit.parameters)
        else:
            self.level = reference.level
            source = reference.source
            variance = min(source.asymmetry.variance, reference.variance)
            asymmetric = variance * (source.size - source.distinct)
            self.measured = math.sqrt(reference.variance * source.distinct + asymmetric)

    def finding(self) -> Finding | None:
        """The first cause that applies, from the plainest to the subtlest."""
        model, reference, error = self.model, self.reference, self.answer.error
        given = reference.source.given_noise
        if not self._has_signal():
            return _finding_with_hint(model, Cause.NO_SIGNAL)
        if error <= GIVEN_ROUNDING * (given or 0):
            return None
        if reference.rules_out_model:
            return _outside_the_model(model, reference)
        if self.answer.flaw:
            return self.answer.flaw
        if finding := self._too_few_components():
            return finding
        if self._is_oblique():
            return _finding_with_hint(model, Cause.OBLIQUE)
        if not self.is_close:
            return _finding_with_hint(model, Cause.MISSED)
        if not self._rest_is_noise():
            return _outside_the_model(model, reference)
        if self._has_structure(self.answer.candidate):
            return Finding(Cause.STRUCTURE)
        if given is None and self._is_too_large_for_noise():
            return Finding(Cause.TOO_LARGE_FOR_NOISE)
        if given is not None and error > GIVEN_ROUGHLY * given:
            return Finding(Cause.ABOVE_GIVEN_NOISE, f"{self.measured:.1e}")
        return None

    def _too_few_components(self) -> Finding | None:
        """A finding if a larger fit or the spectra show higher ranks than the answer may have."""
        model, ranks = self.model, self.found.refuted_at
        if not self.is_close and exceeds(model.least_ranks, self.found.best.ranks):
            ranks = model.least_ranks
        return _higher_ranks(model, self.reference, ranks) if ranks else None

    def _has_signal(self) -> bool:
        """Whether the fit explains more of the input than it would of pure noise."""
        error, variance = self.answer.error, self.level.variance
        if self.is_close:
            variance = max(variance, error**2 / self.reference.source.size)
        return 1 - error**2 >= SIGNAL * self.answer.candidate.parameters * variance

    def _is_too_large_for_noise(self) -> bool:
        """Whether the residual is more symmetric noise than can be taken on trust."""
        source = self.reference.source
        is_tiny = source.distinct - self.answer.candidate.parameters < FEWEST_SPARE
        most = MOST_UNCONFIRMED_NOISE if is_tiny else MOST_SYMMETRIC_NOISE
        variance, freedom = source.asymmetry
        dwarfs_asymmetry = freedom > 0 and self.level.variance > SYMMETRIC_RATIO**2 * variance
        return self.answer.error > most and (source.has_symmetric_noise or dwarfs_asymmetry)

    def _is_oblique(self) -> bool:
        """Whether a fit without orthogonality is better by more than noise.

        It has only a few more parameters, so this test sees a misfit that the reference's many
        parameters would hide.
        """
        best, reference = self.found.best, self.reference
        orthogonal_fit = as_fit(self.model, best)
        if not best.constraints or not reference.exceeds_white_noise(orthogonal_fit, GOOD_ENOUGH):
            return False
        is_untested = not reference.is_measured and orthogonal_fit.parameters > CHEAP
        # At that size, looking for structure in the residual is the sharper test.
        if is_untested and not self._has_structure(orthogonal_fit):
            return False
        loose = refine(
            best.loosened(), variance=reference.resolution, reference_cost=reference.cost
        ).point
        is_doubtful = not self.is_close or (
            orthogonal_fit.cost > DOUBTFUL_ERROR**2 and not reference.confirms_level(orthogonal_fit)
        )
        fresh = self.model.oblique_fit(best) if is_doubtful else None
        if fresh:
            loose = min(loose, fresh, key=lambda point: point.cost)
        # No optimum is picked from many here, so undo the doubling that `shows_gain` applies.
        parameters = self.model.parameters(loose.ranks) + best.constraints / 2
        oblique_fit = Fit(loose.cores, loose.cost, parameters)
        # The noise of sample moments tilts the vectors too, but seldom doubles the error by that.
        if (
            self.is_close
            and reference.source.has_symmetric_noise
            and orthogonal_fit.cost < MATERIAL**2 * oblique_fit.cost
        ):
            return False
        is_better = reference.shows_gain(
            oblique_fit, orthogonal_fit
        ) and not reference.shows_lack_of_fit(oblique_fit)
        return is_better and not self._has_structure(oblique_fit)

    def _rest_is_noise(self) -> bool:
        """Whether what both the fit and the reference lack is noise too.

        That includes the input's asymmetry, which noise makes no larger than the rest.
        """
        reference, fit = self.reference, self.answer.candidate
        source, entries = reference.source, reference.source.entries

        def concentration() -> float:
            return entries.asymmetric_concentration(halves(fit.cores)) if entries else 1.0

        lacking = self.answer.error**2 - max(fit.cost - reference.cost, 0) - source.rounding**2
        better = min(fit, reference, key=lambda each: each.cost)
        count = max(source.size - better.parameters if entries else source.size, 1)
        level = max(self.level, reference.white)
        return is_noise(lacking, count, level, source.distinct, concentration)

    def _has_structure(self, fit: Fit) -> bool:
        """Whether this fit's residual is unlike noise.

        The test is skipped for an input given as cores, and for a complete input whose residual is
        below `UNTESTED_ERROR` at a level that the asymmetry or the caller confirms.
        """
        source = self.reference.source
        if fit.cost < source.rounding**2 and self.reference.unfitted < source.rounding:
            return False
        if not source.entries or not isinstance(source.data, DenseInput):
            return False
        is_whole = source.entries.observed is None
        is_small = fit.cost + self.reference.unfitted < UNTESTED_ERROR**2
        if is_whole and is_small and self.reference.confirms_level(fit):
            return False
        return has_structure(source.entries, fit.cores, source.floor, self.rng)


class _ScatterTests(Generic[PointT]):
    """The tests of one fit that is not exact, where replicates measure the noise."""

    def __init__(
        self,
        model: Model[PointT],
        found: Found[PointT],
        answer: Answer,
        reference: ScatterReference,
    ) -> None:
        self.model, self.found, self.answer, self.reference = model, found, answer, reference
        self.measured = reference.noise

    def finding(self) -> Finding | None:
        """The first cause of failure that applies, if any."""
        model, reference, best, fit = (
            self.model,
            self.reference,
            self.found.best,
            self.answer.candidate,
        )
        if not self._has_signal():
            return _finding_with_hint(model, Cause.NO_SIGNAL)
        if self.answer.flaw:
            return self.answer.flaw
        if self.found.refuted_at:
            return _higher_ranks(model, reference, self.found.refuted_at)
        if best.constraints and reference.exceeds_white_noise(fit, GOOD_ENOUGH):
            loose = as_fit(model, refine(best.loosened(), variance=0).point)
            if not reference.shows_lack_of_fit(loose) and reference.shows_gain(
                loose, as_fit(model, best), is_selected=False
            ):
                return _finding_with_hint(model, Cause.OBLIQUE)
        return None if not reference.shows_lack_of_fit(fit) else Finding(Cause.BEYOND_SCATTER)

    def _has_signal(self) -> bool:
        """Whether the input, the fit or one of its components stands out of the scatter.

        The last matters where one very uncertain weight is most of the noise.
        """
        model, reference, best = self.model, self.reference, self.found.best
        whole, zero = as_fit(model, best), None
        if reference.shows_lack_of_fit(zero) or reference.shows_gain(whole, zero):
            return True
        for j, rank in enumerate(best.ranks):
            if rank == 1:
                continue
            for i in range(rank):
                if reference.shows_gain(whole, as_fit(model, best.without(j, i))):
                    return True
        return False


def _higher_ranks(model: Model[PointT], reference: Reference, ranks: Ranks) -> Finding:
    """Why the answer may not have these ranks, which the input shows."""
    if is_overcomplete(ranks, reference):
        return Finding(Cause.RANK_ABOVE_N, max(ranks))
    is_capped = exceeds(ranks, model.largest_ranks)
    return Finding(Cause.BOND_TOO_LOW if is_capped else Cause.RANKS_TOO_LOW, ranks)


def _finding_with_hint(model: Model[PointT], cause: Cause) -> Finding:
    return Finding(cause, model.hints.get(cause, ""))


def _outside_the_model(model: Model[PointT], reference: Reference) -> Finding:
    """Why no ranks fit: the input's asymmetry, or else its bonds."""
    source = reference.source
    variance, count = source.asymmetry
    asymmetry = variance * count if source.entries else reference.unfitted
    usual = reference.level.bound(count or source.size) + source.floor
    if source.layout.symmetric and asymmetry > usual:
        return _finding_with_hint(model, Cause.ASYMMETRIC)
    return Finding(Cause.WIDE_BOND)
