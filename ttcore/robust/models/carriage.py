"""A single symmetric carriage, Σᵢ wᵢ xᵢ ⊗ ··· ⊗ xᵢ, which has two more ways to start than a train.

*Oblique* vectors are not held orthogonal.
"""

from dataclasses import replace

import numpy as np

from ttcore._linalg import Array, inverse, unit_columns
from ttcore.robust.geometry.chain import Carriage, chain_sites, symmetric_carriage
from ttcore.robust.geometry.implicit import prefers_iteration
from ttcore.robust.models.train import TrainModel
from ttcore.robust.noise.reference import Fit
from ttcore.robust.noise.spectra import Ranks, Spectra
from ttcore.robust.starts.train import lone_weights

SUSPECTS = 6
"""A partial restart redraws this many of a fit's most dependent components, and of its weakest."""


class CarriageModel(TrainModel):
    """A `Model` of one carriage."""

    def attempt(self, ranks: Ranks, best: Fit | None, earlier: int, is_brief: bool) -> Fit:
        """Start and refine: at random above rank n, and otherwise from the spectra.

        A large oblique carriage can afford few fresh starts. It restarts only a part of the best
        fit instead, at nearby ranks and on every other attempt at that fit's own rank.
        """
        (rank,), (n,) = ranks, self.largest_ranks
        if rank > n:
            return self._refined(self.kind.rng.standard_normal((n, rank)))
        if best and prefers_iteration(best.point.chain):
            is_near = abs(rank - best.ranks[0]) < SUSPECTS and best.ranks[0] > 2 * SUSPECTS
            if is_near and (rank != best.ranks[0] or earlier % 2 == 1):
                return self._refined(self._partly_redrawn(best.point.chain[0], rank))
        return super().attempt(ranks, best, earlier, is_brief)

    def _partly_redrawn(self, fitted: Carriage, rank: int) -> Array:
        """`rank` starting vectors: a fit's sound ones, and fresh ones for what those leave.

        In a local minimum, a few nearly dependent vectors do the work of fewer, and a weak
        component is missing. The components' Gram matrix is G = (XᵀX)^legs, entry by entry. So
        (G⁻¹)ᵢᵢ is large if component i is nearly in the span of the others, and dropping it raises
        the cost by wᵢ² / (G⁻¹)ᵢᵢ. The worst by either measure are suspects, and the others are
        sound. The input less the sound components has a low rank, so Jennrich's method is accurate
        on it.
        """
        carriage = self._carriage(fitted.factors[0])
        x, layout = carriage.factors[0], self.kind.layout
        dependence = inverse((x.T @ x) ** len(carriage.legs)).diagonal()
        cost_of_dropping = carriage.weights**2 / dependence
        most_dependent = np.argsort(-dependence)[:SUSPECTS]
        weakest = np.argsort(cost_of_dropping)[:SUSPECTS]
        suspects = np.union1d(most_dependent, weakest)
        sound = replace(
            carriage,
            weights=np.delete(carriage.weights, suspects),
            factors=(np.delete(x, suspects, axis=1),),
        )
        rest = [self.measure.spectra.cores[0] - chain_sites([sound])[0]]
        spectra = Spectra.of(layout, rest)
        (fresh,), _ = self.kind.start(spectra, (rank - sound.rank,), restart=False)
        return np.hstack([sound.factors[0], fresh.factors[0]])

    def _carriage(self, vectors: Array) -> Carriage:
        """The oblique carriage with these directions, and the weights that fit best."""
        x, legs = unit_columns(vectors)[0], len(self.kind.layout.sites[0])
        weights = lone_weights(self.measure.spectra.cores[0], x, legs)
        return symmetric_carriage(weights, x, legs, is_orthonormal=False)

    def _refined(self, vectors: Array) -> Fit:
        return self.refit([self._carriage(vectors)], None)
