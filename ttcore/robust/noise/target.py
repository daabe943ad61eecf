"""The reference that a fit is held against, and the tests that compare two models by it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ttcore._tt import Cores
from ttcore.robust.noise.entries import Entries, Halves, halves
from ttcore.robust.noise.level import Level, is_noise
from ttcore.robust.noise.source import Source

MATERIAL = 2.0
"""Two variances differ materially at this ratio, which is about 1.4 between the errors."""

FEWEST_TO_CONFIRM = 20
"""An asymmetry with fewer degrees of freedom does not give its variance to within `MATERIAL`."""

OUTSIDE_RATIO = 5.0
"""If the part of the input that no ranks can fit is this many times the noise, the input is outside
the model. The margin allows for uneven noise, without a pass over the entries."""

SETTLING_ERROR = 0.03
"""If the noise level is unknown, a search may stop only at an error below this. A larger error is
more often a missing component than noise."""

CORRELATED = 0.2
"""The noise of sample moments is symmetric, and larger along the signal. So under symmetric noise
a fit may cost this share more than the reference, which is 10% in its error."""


class Candidate(NamedTuple):
    """A model of the input, as the tests see it: a fit or a reference.

    Attributes
    ----------
    cores : list of ndarray
        A core for each site, or else a single one that holds the dense tensor.
    cost : float
        Its squared distance from the data that are fitted.
    parameters : float
        How many free parameters it has.
    point : Point or None
        The point that a fit came from, whose type depends on the model. A reference has none.
    """

    cores: Cores
    cost: float
    parameters: float
    point: Any = None


@dataclass(frozen=True)
class Target:
    """A general model that contains ours, and the noise that it leaves.

    Attributes
    ----------
    source : Source
        The input.
    reference : Candidate
        A general tensor train, a Tucker model, or the symmetrised input itself.
    level : Level
        The noise in one entry. It has no degrees of freedom if only a fit can measure it.
    white : Level
        The noise in the input's quietest directions: `level` if it is white, and otherwise lower.
    unfitted : float
        The squared norm of what was dropped before any fit, such as the asymmetry.
    has_wide_bond : bool
        Whether the reference has a bond that no train's ranks allow.
    """

    source: Source
    reference: Candidate
    level: Level
    white: Level
    unfitted: float
    has_wide_bond: bool = False

    @property
    def variance(self) -> float:
        return self.level.variance

    @property
    def resolution(self) -> float:
        """The variance below which a descent may stop. A given level may be a generous guess."""
        return 0 if self.level.is_given else self.variance

    @property
    def reference_cost(self) -> float:
        """The part of a fit's cost that no model is expected to remove."""
        return self.reference.cost

    @property
    def is_measured(self) -> bool:
        """Whether the input shows its noise apart from a fit's residual."""
        return self.white.is_known

    @property
    def is_outside_model(self) -> bool:
        """Whether no ranks can fit, since the input is grossly asymmetric or has a wide bond."""
        noise = OUTSIDE_RATIO**2 * self.level.bound(self.source.size) + self.source.floor
        return self.has_wide_bond or (self.is_measured and self.unfitted > noise)

    def threshold(self, count: float) -> float:
        """The squared norm above which `count` directions stand out of white noise and rounding."""
        return max(self.white.bound(count), self.source.floor**2)

    def level_of(self, model: Candidate) -> Level:
        """The noise level if this model is right, so that all of its residual is noise.

        An input given as cores has no entries to measure that on, and keeps the reference's level.
        """
        freedom, spare = self.level.freedom, self.reference.parameters - model.parameters
        if not self.is_measured:
            return self.source.at_least_given(Level.of(model.cost, max(spare, 1)))
        if not self.source.entries or self.level.is_given:
            return self.level
        # A model can beat the reference by fitting a weak direction. The white level never counted
        # that direction as noise, so it is a lower limit.
        energy = max(
            self.variance * freedom + model.cost - self.reference_cost,
            self.white.variance * freedom,
        )
        return Level.of(energy, max(freedom + spare, 1))

    def confirms(self, model: Candidate) -> bool:
        """Whether the caller, or the input's asymmetry, shows as much noise as the model leaves."""
        source, level = self.source, self.level_of(model)
        if level.is_given or not source.entries:
            return True
        variance, freedom = source.asymmetry
        return freedom >= FEWEST_TO_CONFIRM and level.variance <= MATERIAL * variance

    def excess(self, model: Candidate, alarm: float) -> float:
        """The cost beyond the reference's, over what white noise exceeds with chance `alarm`."""
        usual = self.level.bound(self.reference.parameters - model.parameters, alarm)
        return (model.cost - self.reference_cost) / (usual + self._rounding)

    def is_close(self, model: Candidate) -> bool:
        """Whether the model fits as well as the reference, but for noise. True if that is unknown.

        The reference can absorb the largest noise whole, so the concentration is measured on the
        model's residual.
        """

        def concentration() -> float:
            return self.concentration(halves(model.cores), halves(self.reference.cores))

        gain, count = (
            model.cost - self.reference_cost,
            max(self.reference.parameters - model.parameters, 1),
        )
        if not self.level.is_known or self._is_noise(gain, count, self.level, concentration):
            return True
        return gain < CORRELATED * self.reference_cost and self.source.has_symmetric_noise

    def is_settled(self, model: Candidate) -> bool:
        """Whether the model `is_close` and leaves at most twice the variance, so a search may stop.

        If the level is unknown, its error must be below `SETTLING_ERROR` instead.
        """
        if not self.level.is_known:
            return model.cost < SETTLING_ERROR**2
        return self.level_of(model).variance <= MATERIAL * self.variance and self.is_close(model)

    def improves(self, larger: Candidate, smaller: Candidate) -> bool:
        """Whether the larger model is better by more than noise, at the level that it leaves.

        A new component is the best of many optima, so its parameters count twice.
        """
        level, gain = self.level_of(larger), smaller.cost - larger.cost
        count = max(larger.parameters - smaller.parameters, 1 / 2)

        def concentration() -> float:
            return self.added_concentration(halves(larger.cores), halves(smaller.cores))

        return not self._is_noise(gain, 2 * count, level, concentration)

    def refutes(self, larger: Candidate, smaller: Candidate) -> bool:
        """Whether the larger model improves on the smaller, and materially.

        Correlated noise, as in sample moments, can make an improvement but seldom halves the cost.
        """
        return smaller.cost > MATERIAL * larger.cost and self.improves(larger, smaller)

    def concentration(self, first: Halves, second: Halves) -> float:
        """How large `first`'s residual is where the two models differ: 1 under white noise."""
        entries = self._uneven_entries
        return 1.0 if entries is None else entries.concentration(first, second)

    def added_concentration(self, larger: Halves, smaller: Halves) -> float:
        """How large the noise is where the larger model adds to the smaller.

        If the larger leaves an even residual, then the smaller's unevenness is missing signal.
        """
        entries = self._uneven_entries
        if entries is None:
            return 1.0
        if not self.source.independent_noise.is_known and entries.leaves_even(larger):
            return max(entries.concentration(larger, smaller), 1)
        return entries.leveraged_concentration(larger, smaller)

    @property
    def _uneven_entries(self) -> Entries | None:
        """The entries, or None if their asymmetry shows that all the noise is white.

        A signal that a model lacks is concentrated too. So allowing for uneven noise can hide a
        weak component, and is left out where it is not needed.
        """
        entries = self.source.entries
        is_white = entries and self.level.agrees(self.source.asymmetry) and entries.is_even
        return None if is_white else entries

    @property
    def _rounding(self) -> float:
        """The cost that rounding in the compression may leave."""
        return self.source.floor**2 * len(self.source.layout.sites)

    def _is_noise(
        self, gain: float, count: float, level: Level, concentration: Callable[[], float]
    ) -> bool:
        return is_noise(gain - self._rounding, count, level, self.source.distinct, concentration)
