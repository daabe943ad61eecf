"""The reference that a fit is held against, and the hypothesis tests that use it.

The reference is the best fit of a general model that contains ours, so what it leaves is noise.
Every choice of ranks and every verdict rests on the five tests of `Reference`:

    rules_out_model       Is the part of the input that no ranks can fit more than noise?
    shows_lack_of_fit     Is a fit worse than the reference by more than noise, even uneven noise?
    exceeds_white_noise   The same question, asked more sharply by taking the noise to be white.
    shows_gain            Is a larger fit better than a smaller one by more than noise?
    confirms_level        Does anything but a fit's own residual show that much noise?

The first four are forms of the F test in `level.py`, and return True if they reject their null
hypothesis. `scatter.py` has the same tests for an input that comes with replicates.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ttcore._inputs.arrays import TTInput
from ttcore._tt import Cores
from ttcore.robust.noise.entries import Entries, Tensor
from ttcore.robust.noise.level import Level, is_noise
from ttcore.robust.noise.source import Source

MATERIAL = 2.0
"""Two variances differ materially at this ratio, which is about 1.4 between the errors."""

FEWEST_TO_CONFIRM = 20
"""A witness with fewer degrees of freedom does not give its variance to within `MATERIAL`."""

OUTSIDE_RATIO = 5.0
"""If the part of the input that no ranks can fit is this many times the noise, the input is outside
the model. The margin allows for uneven noise, without a pass over the entries."""

RELATIVE_MARGIN = 4.0
"""A relative gain must be this many times what white noise gives, since the variances by which it
weighs the entries are a guess. With no margin, a fifth of topic models get too high a rank."""

CORRELATED = 0.2
"""The noise of sample moments is symmetric, and larger along the signal. So under symmetric noise
a fit may cost this share more than the reference, which is 10% in its error."""


@dataclass(frozen=True, eq=False)
class Fit:
    """A tensor that was fitted to the input, with `parameters` free parameters.

    `cores` holds a core for each site, or else a single one with the dense tensor. `cost` is its
    squared distance from the data that were fitted. `point` holds the weights and vectors, in a
    type that depends on the model, and `linearised` is one with the same Jacobian: see `Refined`.
    """

    cores: Cores
    cost: float
    parameters: float
    point: Any = None
    linearised: Any = None

    @property
    def ranks(self) -> tuple[int, ...]:
        return tuple(self.point.ranks)


@dataclass(frozen=True, eq=False, kw_only=True)
class Reference(Fit):
    """The fit of a general tensor train or a Tucker model, or else the symmetrised input itself.

    Attributes
    ----------
    level : Level
        The noise in one entry. It has no degrees of freedom if only a fit can measure it.
    white : Level
        The noise in the input's quietest directions: `level` if it is white, and otherwise lower.
    unfitted : float
        The squared norm of what was dropped before any fit, such as the asymmetry.
    has_wide_bond : bool
        Whether the reference has a bond that no train's ranks allow.
    witness : Level or None
        The noise in a part of the input that no component can reach, if not the asymmetry.
    """

    source: Source
    level: Level
    white: Level
    unfitted: float
    has_wide_bond: bool = False
    witness: Level | None = None

    @property
    def rules_out_model(self) -> bool:
        """Test whether the input is outside the model, whatever the ranks.

        Null hypothesis: what was dropped before the fit is noise, and the bonds fit some train.
        Statistic: the norm of the dropped part, over the norm of all the noise.
        Significance: `FALSE_ALARM`, with a further margin of `OUTSIDE_RATIO`.
        """
        # `unfitted` is a difference of squared norms near 1, so its rounding is `floor` unsquared.
        noise = OUTSIDE_RATIO**2 * self.level.bound(self.source.size) + self.source.floor
        return self.has_wide_bond or (self.is_measured and self.unfitted > noise)

    def shows_lack_of_fit(self, fit: Fit) -> bool:
        """Test whether a fit misses signal that the reference has.

        Null hypothesis: the fit's model is right. It stands if the noise level is unknown.
        Statistic: the fit's cost beyond the reference's, for each parameter that it has fewer.
        Significance: `FALSE_ALARM`, allowing for uneven noise and, if it is symmetric, for
        `CORRELATED`.
        """

        def concentration() -> float:
            # The reference can absorb the largest noise whole, so the fit's residual is measured.
            return self.concentration(fit.cores, self.cores)

        gain, count = fit.cost - self.cost, max(self.parameters - fit.parameters, 1)
        if not self.level.is_known or self._is_noise(gain, count, self.level, concentration):
            return False
        return not (gain < CORRELATED * self.cost and self.source.has_symmetric_noise)

    def exceeds_white_noise(self, fit: Fit, alarm: float) -> bool:
        """Test whether a fit leaves more than white noise would.

        Null hypothesis: the fit's model is right and the noise is white, or zero if it is unknown.
        Statistic: as in `shows_lack_of_fit`, but with no allowance for uneven or correlated noise.
        Significance: `alarm`.
        """
        usual = self.level.bound(self.parameters - fit.parameters, alarm)
        return fit.cost - self.cost > usual + self._rounding

    def shows_gain(self, larger: Fit, smaller: Fit, *, is_selected: bool = True) -> bool:
        """Test whether the larger of two fits is better by more than noise.

        Null hypothesis: the smaller model is right.
        Statistic: the fall in cost for each added parameter, over the noise that the larger leaves.
        Significance: `FALSE_ALARM`, allowing for uneven noise.

        A new component `is_selected` as the best of many optima, so its parameters count twice.
        """
        added = (larger.parameters - smaller.parameters) * (2 if is_selected else 1)

        def concentration() -> float:
            if self._gains_relatively(larger, smaller, added):
                return 1.0
            return self.added_concentration(larger.cores, smaller.cores)

        gain = smaller.cost - larger.cost
        return not self._is_noise(gain, max(added, 1), self.level_of(larger), concentration)

    def confirms_level(self, fit: Fit) -> bool:
        """Test whether the caller, or a witness, shows the noise that a fit leaves.

        The witness is the input's asymmetry, unless the reference names another.

        Null hypothesis: the fit's residual holds more than independent noise.
        Statistic: the variance of the residual, over that of the witness.
        Significance: a ratio up to `MATERIAL` rejects it, given `FEWEST_TO_CONFIRM` degrees of
        freedom.

        Cores never confirm it, since their noise need not be alike in all entries.
        """
        source, level = self.source, self.level_of(fit)
        if level.is_given or isinstance(source.data, TTInput):
            return level.is_given
        variance, freedom = self.witness or source.asymmetry
        return freedom >= FEWEST_TO_CONFIRM and level.variance <= MATERIAL * variance

    @property
    def variance(self) -> float:
        return self.level.variance

    @property
    def resolution(self) -> float:
        """The variance below which a descent may stop. A given level may be a generous guess."""
        return 0 if self.level.is_given else self.variance

    @property
    def is_measured(self) -> bool:
        """Whether the input shows its noise apart from a fit's residual."""
        return self.white.is_known

    def threshold(self, count: float) -> float:
        """The squared norm above which `count` directions stand out of white noise and rounding."""
        return max(self.white.bound(count), self.source.floor**2)

    def level_of(self, fit: Fit) -> Level:
        """The noise level if this fit's model is right, so that all of its residual is noise.

        An input given as cores has no entries to measure that on, and keeps the reference's level.
        """
        freedom, spare = self.level.freedom, self.parameters - fit.parameters
        if not self.is_measured:
            return self.source.at_least_given(Level.of(fit.cost, max(spare, 1)))
        if not self.source.entries or self.level.is_given:
            return self.level
        # A fit can beat the reference by taking in a weak direction. The white level never counted
        # that direction as noise, so it is a lower limit.
        energy = max(self.variance * freedom + fit.cost - self.cost, self.white.variance * freedom)
        return Level.of(energy, max(freedom + spare, 1))

    def concentration(self, first: Tensor, second: Tensor) -> float:
        """How large `first`'s residual is where the two models differ: 1 under white noise."""
        entries = self._uneven_entries
        return 1.0 if entries is None else entries.concentration(first, second)

    def added_concentration(self, larger: Tensor, smaller: Tensor) -> float:
        """How large the noise is where the larger model adds to the smaller.

        The larger's residual lacks the noise that it took in, so its concentration is too low. The
        smaller's holds any signal that it misses, so its concentration is too high. Their geometric
        mean is taken. Symmetric noise, from sampling, can lie in so few entries that the larger
        takes in all of it, so there the smaller's alone counts. And if the larger leaves an even
        residual, then the smaller's unevenness is missing signal.
        """
        entries = self._uneven_entries
        if entries is None:
            return 1.0
        if not self.source.independent_noise.is_known and entries.leaves_even(larger):
            return max(entries.concentration(larger, smaller), 1)
        high = entries.concentration(smaller, larger)
        if self.source.has_symmetric_noise:
            return high
        return math.sqrt(high * max(entries.concentration(larger, smaller), 1))

    def _gains_relatively(self, larger: Fit, smaller: Fit, count: float) -> bool:
        """Whether a gain under symmetric noise stays large once entries are weighed as counts.

        The smaller fit's residual holds any component that it misses. A sparse component would so
        be put down to uneven noise, but sampling noise is large only where the entries are.
        """
        entries = self._uneven_entries
        if not entries or not self.source.has_symmetric_noise:
            return False
        before, after = entries.relative_costs(smaller.cores, larger.cores)
        usual = Level.of(after, self.level_of(larger).freedom).bound(count)
        return before - after > RELATIVE_MARGIN * usual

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
