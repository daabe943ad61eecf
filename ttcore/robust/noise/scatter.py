"""Tests of a fit against the scatter of replicates, which need no model of the noise's covariance.

Under Gaussian noise of covariance Σ, the squared size of its part in some subspace is Σᵢ λᵢ χ²₁,
over the eigenvalues λᵢ of Σ there. Satterthwaite takes that for a multiple of χ² with
ν = (Σ λᵢ)² / Σ λᵢ² degrees of freedom. The B replicates' deviations in the subspace estimate both
sums, from their B × B Gram matrix, and the ratio to that estimate roughly follows F(ν, (B − 1) ν).

For the verdict, the subspace is all that the fit's tangent space leaves. For one more component,
it is what the larger fit's tangent space adds to the smaller's.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ttcore._linalg import Array
from ttcore.robust.noise.level import Level
from ttcore.robust.noise.reference import Fit, Reference

FALSE_ALARM = 1e-3
"""How often one test takes noise for structure. Thirty replicates do not show the tails of their
distribution well enough for a lower rate."""

SELECTION = 3.0
"""A new component is the best of many directions, so it gains up to this many times what a fixed
one would."""

MOST_DIRECTIONS = 1e9
"""A cap on ν. For white noise in very many entries, the estimate of Σ λᵢ² can be zero."""


class Split(NamedTuple):
    """What a fit leaves of the input and of the replicates' deviations.

    `residual` is the fit's squared distance from the input. `outside` is the B × B Gram matrix of
    the deviations' parts outside the fit's tangent space.
    """

    residual: float
    outside: Array


def bound(gram: Array, alarm: float) -> float:
    """The squared norm that the noise in a subspace exceeds with chance `alarm`.

    `gram` is the Gram matrix of the deviations' parts in that subspace.
    """
    freedom, total = len(gram) - 1, float(gram.trace())
    if total <= 0:
        return 0.0
    # Unbiased estimates of Σ λᵢ² and of (Σ λᵢ)², as for a Wishart matrix.
    spread = float((gram**2).sum()) - total**2 / freedom
    sum_of_squares = spread * freedom**2 / ((freedom + 2) * (freedom - 1))
    square_of_sum = total**2 - 2 * sum_of_squares / freedom
    directions = max(square_of_sum / max(sum_of_squares, square_of_sum / MOST_DIRECTIONS), 1)
    return Level(total / directions, freedom * directions).bound(directions, alarm)


@dataclass(frozen=True, eq=False, kw_only=True)
class ScatterReference(Reference):
    """A `Reference` whose tests go by the replicates. Its levels still guide the descent.

    `split` gives the `Split` of a fit, or of the zero tensor for None.
    """

    split: Callable[[Fit | None], Split]

    @property
    def rules_out_model(self) -> bool:
        """Never: what looks like asymmetry or a wide bond may be correlated noise."""
        return False

    def shows_lack_of_fit(self, fit: Fit | None) -> bool:
        return self.exceeds_white_noise(fit, FALSE_ALARM)

    def exceeds_white_noise(self, fit: Fit | None, alarm: float) -> bool:
        """Whether the squared residual exceeds the `bound` outside the fit's tangent space."""
        residual, outside = self.split(fit)
        return residual > bound(outside, alarm) + self.source.rounding**2

    def shows_gain(self, larger: Fit, smaller: Fit | None, *, is_selected: bool = True) -> bool:
        """Whether the larger fit gains more than noise could give its new directions.

        The two tangent spaces are only nearly nested, so the difference of the Gram matrices is
        cut to its positive eigenvalues. `bound` depends on those alone.
        """
        before, after = self.split(smaller), self.split(larger)
        values = np.linalg.eigvalsh(before.outside - after.outside).clip(min=0)
        usual = bound(np.diag(values), FALSE_ALARM) + self.source.rounding**2
        return before.residual - after.residual > usual * (SELECTION if is_selected else 1)

    def confirms_level(self, fit: Fit) -> bool:
        """Always, since the level does not come from the residual."""
        return True

    @property
    def noise(self) -> float:
        """The expected norm of all the noise."""
        return float(np.sqrt(self.split(None).outside.trace()))

    def level_of(self, fit: Fit) -> Level:
        """The mean variance of one entry."""
        return Level(self.noise**2 / self.source.size, self.source.size)
