"""Fitting one symmetric carriage to linear measurements of it, from several random starts."""

from dataclasses import dataclass

import numpy as np

from ttcore._caching import cached_property
from ttcore._linalg import Array, Generator, haar, khatri_rao, norm, pinv, unit_columns
from ttcore.robust.geometry.chain import symmetric_carriage
from ttcore.robust.geometry.chain_points import ChainPoint
from ttcore.robust.geometry.explicit import derivatives
from ttcore.robust.linalg.blocks import BlockEquations
from ttcore.robust.linalg.levenberg_marquardt import Stop, refine

STARTS = 8
"""Random starts, against local minima. The hardest cases at n = 5 need several calls even so."""


@dataclass(frozen=True, eq=False)
class _OnProbes(ChainPoint):
    """A carriage whose inner products with the rows of `probes` are fitted to `readings`."""

    probes: Array
    readings: Array

    @cached_property
    def cost(self) -> float:
        return norm(self._residual) ** 2

    @cached_property
    def equations(self) -> BlockEquations:
        jacobian = derivatives(self.chain[0], (0, 0, 0)) @ self.probes.T
        return BlockEquations.whole(jacobian @ jacobian.T, jacobian @ self._residual)

    @cached_property
    def _residual(self) -> Array:
        return np.asarray(self.readings - self.probes @ self.cores[0].ravel())


def fit_carriage(probes: Array, readings: Array, orthogonal: bool, rng: Generator) -> Array:
    """The vectors X of the carriage A = Σᵢ wᵢ xᵢ⊗xᵢ⊗xᵢ that best fits probes · A ∝ readings.

    Each row of `probes` is a flattened symmetric tensor of order 3.
    """
    rank = round(probes.shape[1] ** (1 / 3))
    readings = readings / (norm(readings) or 1)
    fits = []

    for _ in range(STARTS):
        x = haar(rank, rank, rng)
        weights = pinv(probes @ khatri_rao([x] * 3)) @ readings
        start = _OnProbes([symmetric_carriage(weights, x, 3, orthogonal)], probes, readings)
        point, stop, _ = refine(start, variance=0)
        fits.append(point)
        if stop is Stop.EXACT:
            break
    return unit_columns(min(fits, key=lambda point: point.cost).chain[0].factors[0])[0]
