"""A single symmetric carriage, Σᵢ wᵢ xᵢ ⊗ ··· ⊗ xᵢ, which has no bond to show its noise.

The *tail* is the part of the input beyond the leading singular vectors of a mode. It is noise if
the input's asymmetry has the same level. Otherwise it is either symmetric noise or more components,
and only a fit with those components can tell. *Oblique* vectors are not held orthogonal.
"""

from dataclasses import replace

import numpy as np

from ttcore._linalg import Array, inverse, unit_columns
from ttcore.robust.geometry.chain import Carriage, chain_sites
from ttcore.robust.geometry.chain_points import OnCores
from ttcore.robust.geometry.implicit import prefers_iteration
from ttcore.robust.models.causes import Cause, Finding
from ttcore.robust.models.interface import CHEAP, DOUBTFUL_ERROR, Answer
from ttcore.robust.models.train import TrainModel
from ttcore.robust.noise.reference import Fit
from ttcore.robust.noise.spectra import Ranks, Spectra
from ttcore.robust.starts.train import lone_weights

OVERCOMPLETE_STARTS = 8
"""Random starts for a fit with more components than dimensions, as about half of them stall."""

SUSPECTS = 6
"""A partial restart redraws this many of a fit's most dependent components, and of its weakest."""


class CarriageModel(TrainModel):
    """A `Model` of one carriage."""

    @property
    def n(self) -> int:
        """The size of each mode."""
        return self.largest_ranks[0]

    @property
    def first_ranks(self) -> Ranks:
        """Where the search begins: at the rank that the spectra show, or at full rank.

        Full rank is taken if the tail is not known to be noise, so that it would be tried anyway,
        and if it is also cheap (orthogonal) or likely to be the answer (a short tail).
        """
        tail = self.reference(self.measure.possible_ranks)
        is_empty = tail.cost < tail.source.floor**2
        if tail.is_measured and (is_empty or tail.confirms_level(tail)):
            return self.least_ranks
        if self.kind.orthogonal or not self._has_long_tail:
            return self.largest_ranks
        return self.least_ranks

    def fit(self, ranks: Ranks, best: OnCores | None, attempt: int) -> OnCores:
        """Start and refine: at random above rank n, and otherwise from the spectra.

        A large oblique carriage can afford few fresh starts. It restarts only a part of the best
        fit instead, at nearby ranks and on every other attempt at that fit's own rank.
        """
        (rank,) = ranks
        if rank > self.n:
            return self._refined(self.kind.rng.standard_normal((self.n, rank)))
        if best and prefers_iteration(best.chain):
            is_near = abs(rank - best.ranks[0]) < SUSPECTS and best.ranks[0] > 2 * SUSPECTS
            if is_near and (rank != best.ranks[0] or attempt % 2 == 1):
                return self._refined(self._partly_redrawn(best.chain[0], rank))
        return super().fit(ranks, best, attempt)

    def alternative_ranks(self, best: Fit, ranks: Ranks) -> list[Ranks]:
        """Ranks to try even if the fit passes.

        If nothing confirms the noise level, they include full rank and one rank above n.
        """
        alternatives, reference, n = (
            super().alternative_ranks(best, ranks),
            self.reference(ranks),
            self.n,
        )
        if reference.confirms_level(best):
            return alternatives
        alternatives.append(self.least_ranks)
        if self.kind.orthogonal or n * n <= CHEAP or not self._has_long_tail:
            alternatives.append((n,))
        alternatives = list(dict.fromkeys(alternatives))
        # The highest cheap rank that leaves 2n distinct entries spare, to measure its residual on.
        most = min(CHEAP, int(reference.source.distinct) - 2 * n) // n
        if (
            most > n
            and not self.kind.orthogonal
            and not reference.source.independent_noise.is_known
        ):
            alternatives += [(most,)] * (
                OVERCOMPLETE_STARTS if best.cost > DOUBTFUL_ERROR**2 else 1
            )
        return alternatives

    def answer(self, best: OnCores) -> Answer:
        """The answer, flawed if the noise is unknown and under n spare entries can measure it."""
        answer, reference = super().answer(best), self.reference(best.ranks)
        if (
            reference.level.is_known
            or reference.source.distinct - answer.candidate.parameters >= self.n
        ):
            return answer
        return answer._replace(flaw=Finding(Cause.UNMEASURED))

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
        spectra = Spectra.of(layout, rest, rest)
        (fresh,), _ = self.kind.start(spectra, (rank - sound.rank,), restart=False)
        return np.hstack([sound.factors[0], fresh.factors[0]])

    def _carriage(self, vectors: Array) -> Carriage:
        """The oblique carriage with these directions, and the weights that fit best."""
        x, legs = unit_columns(vectors)[0], len(self.kind.layout.sites[0])
        weights = lone_weights(self.measure.spectra.cores[0], x, legs)
        return Carriage(weights, (x,), legs=(0,) * legs, link=0, is_orthonormal=(False,))

    def _refined(self, vectors: Array) -> OnCores:
        return self.refit([self._carriage(vectors)], None)

    @property
    def _has_long_tail(self) -> bool:
        """Whether at most half of the n directions stand out of the noise."""
        return 2 * self.measure.possible_ranks[0] <= self.n
