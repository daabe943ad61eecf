"""A train whose ranks and verdict rest on replicates of its input."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from ttcore._inputs.replicates import Replicates
from ttcore._linalg import norm
from ttcore._results import TrainFit
from ttcore._trains import OdecoTrain, SymmetricTrain
from ttcore._tt import merge
from ttcore.robust.geometry.chain_points import OnCores
from ttcore.robust.geometry.tangent import Tangent
from ttcore.robust.models.interface import CHEAP
from ttcore.robust.models.train import Kind, TrainModel
from ttcore.robust.models.uncertainty import vector_errors
from ttcore.robust.noise.bonds import Bonds
from ttcore.robust.noise.reference import Fit
from ttcore.robust.noise.scatter import ScatterReference, Split
from ttcore.robust.noise.spans import Spans
from ttcore.robust.noise.spectra import Ranks, leaps_up, steps_up


class ReplicatedModel(TrainModel):
    """A train's starts and descent, with a `ScatterReference` for every test.

    `first_ranks` are those at which the search would begin without replicates.
    """

    def __init__(
        self, kind: Kind, measure: Bonds | Spans, first_ranks: Ranks, replicates: Replicates
    ) -> None:
        super().__init__(kind, measure)
        self._first_ranks, self.replicates, self.data = first_ranks, replicates, measure.source.data
        self._whole = Split(residual=1.0, outside=replicates.gram(self._norm))  # of the zero tensor
        self._splits = WeakKeyDictionary[OnCores, Split]()

    @property
    def least_ranks(self) -> Ranks:
        """All 1, since what stands out of white noise may still be correlated noise."""
        return (1,) * len(self.largest_ranks)

    @property
    def first_ranks(self) -> Ranks:
        return self._first_ranks

    def larger(self, ranks: Ranks) -> list[Ranks]:
        """A train's larger ranks, then cheap leaps: large noise can hide a single component."""
        leaps = [
            each for each in leaps_up(ranks, self.largest_ranks) if self.parameters(each) <= CHEAP
        ]
        return list(dict.fromkeys([*super().larger(ranks), *leaps]))

    def alternative_ranks(self, best: Fit, ranks: Ranks) -> list[Ranks]:
        """The ranks that the spectra suggest, or for a single carriage always one more."""
        if len(ranks) == 1:
            return steps_up(ranks, self.largest_ranks)
        return super().alternative_ranks(best, ranks)

    def uniqueness(self, train: SymmetricTrain | OdecoTrain, variance: float) -> str:
        """A warning if a vector's standard error is infinite, or else the kind's own warning."""
        fit = TrainFit(train, 0, 0, True, "", orthogonal=self.kind.orthogonal)
        if any(np.isinf(errors).any() for errors in vector_errors(fit, self.replicates)):
            return "some vectors are not unique within that noise: see standard_errors"
        return self.kind.uniqueness(train, variance)

    @property
    def _norm(self) -> float:
        return math.exp(self.data.log_norm)

    def reference(self, ranks: Ranks) -> ScatterReference:
        return ScatterReference(**vars(self.measure.reference(ranks)), split=self._split)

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

            residual = norm(merge(fit.cores).ravel() - self.data.dense().ravel() / self._norm) ** 2
            self._splits[fit.point] = Split(residual, self._whole.outside - inside @ inside.T)
        return self._splits[fit.point]
