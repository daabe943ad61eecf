"""An input with missing entries, which has no spectrum to show its noise or its ranks."""

from functools import cached_property, reduce

import numpy as np

from ttcore._inputs.arrays import DenseInput
from ttcore._linalg import Array, norm
from ttcore.robust.noise.entries import Entries
from ttcore.robust.noise.layout import Layout
from ttcore.robust.noise.level import Level
from ttcore.robust.noise.reference import Reference
from ttcore.robust.noise.source import Source


class Observed:
    """The observed entries, over their norm. Entries that the symmetry ties form an orbit.

    Attributes
    ----------
    mask : ndarray of bool
        True where an entry is observed.
    values : ndarray
        The entries, with 0 in the gaps.
    share : float
        The share of all the entries that is observed.
    shares : ndarray
        For each entry, the share of its orbit that is observed.
    means : ndarray
        For each entry, the mean of its orbit's observed entries, or 0 if there are none.
    source : Source
        The input and its asymmetry.
    reference : Reference
        It is `means`, and its level is the asymmetry's, if there is any.
    """

    def __init__(self, data: DenseInput, mask: Array, layout: Layout, noise: float | None) -> None:
        self.mask, self.values = mask, np.where(mask, data.dense() / data.norm, 0)
        self.shares, self.means = layout.observed_means(self.values, mask)
        self._orbits = [layout.orbits(j) for j in range(len(layout.sites))]
        is_first = reduce(np.logical_and.outer, [x == np.arange(len(x)) for x in self._orbits])
        self._is_representative = is_first.reshape(mask.shape) & (self.shares > 0)
        size, distinct = int(mask.sum()), int(self._is_representative.sum())
        self.share = size / mask.size
        asymmetry = Level.of(norm(mask * (self.values - self.means)) ** 2, size - distinct)
        entries = Entries(data, layout, mask)
        self.source = source = Source(data, layout, entries, size, distinct, asymmetry, noise)
        measured = source.independent_noise
        level = source.at_least_given(measured)
        cores = [self.means.reshape(1, -1, 1)]
        white = level if measured.is_known else measured
        self.reference = Reference(
            cores, 0, distinct, source=source, level=level, white=white, unfitted=asymmetry.energy
        )

    @cached_property
    def orbits(self) -> tuple[tuple[Array, ...], Array]:
        """The indices of one entry in each observed orbit, and how many of its entries are seen."""
        sizes = reduce(np.multiply.outer, [np.bincount(x)[x] for x in self._orbits])
        places = np.nonzero(self._is_representative)
        return places, self.shares[places] * sizes.reshape(self.mask.shape)[places]
