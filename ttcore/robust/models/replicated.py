"""An input whose noise is measured by the scatter of its replicates."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from ttcore._inputs.replicates import Replicates
from ttcore._linalg import norm
from ttcore._tt import merge
from ttcore.robust.geometry.chain_points import OnCores
from ttcore.robust.geometry.tangent import Tangent
from ttcore.robust.noise.bonds import Bonds
from ttcore.robust.noise.reference import Fit
from ttcore.robust.noise.scatter import ScatterReference, Split
from ttcore.robust.noise.spans import Spans
from ttcore.robust.noise.spectra import Ranks


class Replicated:
    """A `Measure` with the spectra of the `plain` one, and tests that go by the replicates."""

    def __init__(self, plain: Bonds | Spans, replicates: Replicates) -> None:
        self.plain, self.replicates = plain, replicates
        self.source, self.spectra = plain.source, plain.spectra
        # What stands out of white noise may still be correlated noise.
        self.sure_ranks = (1,) * len(self.source.layout.sites)
        self._norm = math.exp(self.source.data.log_norm)
        self._whole = Split(residual=1.0, outside=replicates.gram(self._norm))  # of the zero tensor
        self._splits = WeakKeyDictionary[OnCores, Split]()

    def reference(self, ranks: Ranks) -> ScatterReference:
        return ScatterReference(**vars(self.plain.reference(ranks)), split=self._split)

    def _split(self, fit: Fit | None) -> Split:
        """The fit's residual, and the replicates' scatter outside its tangent space, cached.

        None stands for the zero tensor, which has no tangent space.
        """
        if fit is None:
            return self._whole
        if fit.point not in self._splits:
            tangent = Tangent(fit.point.chain)
            deviations = self.replicates.deviations(self._norm)
            inside = np.array(list(map(tangent.coordinates, deviations)))

            residual = (
                norm(merge(fit.cores).ravel() - self.source.data.dense().ravel() / self._norm) ** 2
            )
            self._splits[fit.point] = Split(residual, self._whole.outside - inside @ inside.T)
        return self._splits[fit.point]
