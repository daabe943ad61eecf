"""The measured input: what is known of it and of its noise before any ranks are chosen."""

import math
from dataclasses import dataclass
from itertools import accumulate, combinations, pairwise

from ttcore._caching import cached_property
from ttcore._inputs.arrays import BLOCK_ENTRIES, COARSE, DenseInput, TTInput
from ttcore._linalg import Array, norm
from ttcore._networks import SymmetricNetwork
from ttcore._trains import OdecoTrain, SymmetricTrain
from ttcore._tt import merge, relative_distance
from ttcore.robust.linalg.unfolding import Unfolding
from ttcore.robust.noise.entries import Entries
from ttcore.robust.noise.layout import Layout
from ttcore.robust.noise.level import Level
from ttcore.robust.noise.sketch import Sketch

FLOOR = 1e-12
"""A singular value below this share of the input's norm may be rounding in the compression."""

CORES_FLOOR = 1e-11
"""The floor for an input given as cores, whose compression takes more steps."""

SYMMETRY_RATIO = 5.0
"""Two modes count as symmetric if swapping them changes the entries this many times less than the
asymmetry does on average. Independent noise would change them as much."""

ROUNDING = 1e-10
"""An error this small needs no noise to explain it."""


@dataclass(frozen=True)
class Source:
    """The input and its noise, with all sizes relative to its norm.

    Attributes
    ----------
    entries : Entries or None
        The input entry by entry, or None for cores that are too long to multiply out.
    size : float
        How many numbers the noise is spread over.
    distinct : float
        How many of those numbers differ in a tensor that has the layout's symmetry.
    asymmetry : Level
        The noise in one entry, as the departure from that symmetry shows it.
    """

    data: DenseInput | TTInput
    layout: Layout
    entries: Entries | None
    size: float
    distinct: float
    asymmetry: Level
    given_noise: float | None

    @cached_property
    def floor(self) -> float:
        """The singular value below which a direction may be rounding, at the input's precision.

        `COARSE` rounding sets no floor. The tests find components well below its whole norm.
        """
        precision = self.data.precision if self.data.precision <= COARSE else 0
        return max(CORES_FLOOR if isinstance(self.data, TTInput) else FLOOR, precision)

    @cached_property
    def rounding(self) -> float:
        """The error below which a fit is exact, at the input's precision."""
        return max(ROUNDING, 2 * self.data.precision * math.sqrt(len(self.layout.sites)))

    @property
    def sketch(self) -> Sketch | None:
        """The sketch of the first unfolding, if the input is a large array."""
        return self.entries.sketch if self.entries else None

    @property
    def mask(self) -> Array | None:
        """True where an entry is observed, or None if all are."""
        return self.entries.observed if self.entries else None

    def error_of(self, train: SymmetricTrain | OdecoTrain | SymmetricNetwork) -> float:
        """‖train − input‖ / ‖input‖, on the observed entries."""
        data, sketch = self.data, self.sketch
        if isinstance(data, TTInput):
            assert not isinstance(train, SymmetricNetwork)
            return relative_distance(train._cores(), data.cores, data.log_norm)
        if isinstance(train, SymmetricNetwork) or not sketch:
            gaps = train.to_tensor() - data.array
            return norm(gaps if self.mask is None else gaps[self.mask]) / data.norm
        cores = train._cores()
        split = len(self.layout.sites[0])  # where the sketch splits the modes
        left, right = merge(cores[:split])[0], merge(cores[split:])[:, :, 0]
        if data.array.size > BLOCK_ENTRIES:
            size = norm(right) or 1  # each factor is scaled apart, so that no Gram matrix overflows
            error = sketch.distance(left * (size / data.norm), right / size)
            if error:
                return error
        return Unfolding(data.array, split).distance(left, right) / data.norm

    def at_least_given(self, measured: Level) -> Level:
        """The measured level, or the caller's if that is higher."""
        given = (self.given_noise or 0) ** 2 / self.size
        return Level(given, math.inf) if given > measured.variance else measured

    @property
    def noise_dimension(self) -> int | None:
        """How many directions the noise is spread over. None for cores, where that is unknown."""
        if isinstance(self.data, TTInput):
            return None
        is_symmetric = self.asymmetry.energy <= self.floor**2
        return int(self.distinct if is_symmetric else self.size)

    @property
    def has_symmetric_noise(self) -> bool:
        """Whether any noise has some of the layout's symmetry, as in sample moments."""
        return bool(self.asymmetry.freedom) and not self.independent_noise.is_known

    @cached_property
    def independent_noise(self) -> Level:
        """The asymmetry's level if it can be all the noise, and otherwise an unknown level.

        Noise that is independent between entries breaks the symmetry of every pair of modes. So if
        the input is symmetric in any two modes of a site, the asymmetry misses some of the noise.
        """
        variance, freedom = self.asymmetry
        if not self.entries or variance * freedom <= self.floor**2:
            return Level(0, 0)
        for start, stop in pairwise(accumulate([0, *map(len, self.layout.sites)])):
            for modes in combinations(range(start, stop), 2):
                if self.entries.is_symmetric_in(*modes, variance / SYMMETRY_RATIO**2):
                    return Level(0, 0)
        return self.asymmetry
