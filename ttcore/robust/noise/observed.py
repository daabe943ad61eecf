"""An input with missing entries, which has no spectrum to show its noise or its ranks.

Spectra can be had from the *filled* tensor  fit + (observed − fit) / p,  for some fit and a share p
of observed entries. That is the whole tensor on average, and its noise falls as the fit improves.
Where p is small, a few large entries would each draw a component of their own, so they are clipped.
"""

import math
from functools import reduce

import numpy as np

from ttcore._caching import cached_property
from ttcore._inputs.arrays import DenseInput
from ttcore._linalg import Array, Generator, norm
from ttcore._tt import merge
from ttcore.robust.noise.bonds import Bonds
from ttcore.robust.noise.entries import Entries
from ttcore.robust.noise.layout import Layout
from ttcore.robust.noise.level import Level
from ttcore.robust.noise.reference import Fit, Reference
from ttcore.robust.noise.source import Source
from ttcore.robust.noise.spectra import Ranks


class Observed:
    """The observed entries, over their norm. Entries that the symmetry ties form an orbit.

    `values` is 0 in the gaps, and `share` is the share of all the entries that is observed. For
    each entry, `shares` is that share within its orbit, and `means` the mean of the orbit's
    observed entries, or 0 if there are none.
    """

    def __init__(
        self, data: DenseInput, mask: Array, layout: Layout, noise: float | None, rng: Generator
    ) -> None:
        self.mask, self.values = mask, np.where(mask, data.dense() / data.norm, 0)
        self.sure_ranks, self._rng = (1,) * len(layout.sites), rng
        self._latest: tuple[Fit | None, Bonds] | None = None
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
        self._reference = Reference(
            cores, 0, distinct, source=source, level=level, white=white, unfitted=asymmetry.energy
        )

    def reference(self, ranks: Ranks) -> Reference:
        """For any ranks, the orbits' means, with the asymmetry's noise level if there is any."""
        return self._reference

    def filled(self, fit: Fit | None) -> DenseInput:
        """The filled tensor. Without a `fit`, the gaps are filled from zero."""
        seen, largest = self.shares > 0, np.abs(self.values).max()
        guess = np.zeros(seen.shape)
        if fit:
            guess = merge(fit.cores).reshape(seen.shape).clip(-largest, largest)
        residual, share = seen * (self.means - guess), float(seen.mean())
        if share < 1:  # the limit is the root mean square at p = 0, and 4 times that at p = 1/2
            limit = norm(residual) / math.sqrt(seen.sum()) / (1 - share) ** 2
            residual = residual.clip(-limit, limit)
        tensor = guess + residual / share
        return DenseInput(tensor, norm(tensor) or 1, self.source.data.precision)

    def filled_bonds(self, fit: Fit | None) -> Bonds:
        """The spectra of the filled tensor, for two carriages or more. The latest are cached."""
        if self._latest is None or self._latest[0] is not fit:
            self._latest = fit, Bonds(self.filled(fit), self.source.layout, None, self._rng)
        return self._latest[1]

    @cached_property
    def orbits(self) -> tuple[tuple[Array, ...], Array]:
        """The indices of one entry in each observed orbit, and how many of its entries are seen."""
        sizes = reduce(np.multiply.outer, [np.bincount(x)[x] for x in self._orbits])
        places = np.nonzero(self._is_representative)
        return places, self.shares[places] * sizes.reshape(self.mask.shape)[places]
