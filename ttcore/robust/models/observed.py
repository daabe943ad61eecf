"""A train fitted to the observed entries of a tensor with gaps.

Refinement is Gauss-Newton on those entries alone. A start comes from the usual linear algebra, on
the filled tensor of `noise/observed.py`.
"""

from dataclasses import replace

import numpy as np

from ttcore._linalg import unit_columns
from ttcore._trains import OdecoTrain, SymmetricTrain
from ttcore.robust.geometry.chain import Carriage, Chain, scale_to
from ttcore.robust.geometry.chain_points import OnEntries, has_plenty
from ttcore.robust.linalg.cores import Bases
from ttcore.robust.linalg.levenberg_marquardt import BRIEF_PATIENCE, PATIENCE, STALLED, refine
from ttcore.robust.models.interface import Effort, as_fit
from ttcore.robust.models.train import Kind, effort_for
from ttcore.robust.noise.observed import Observed
from ttcore.robust.noise.reference import Fit
from ttcore.robust.noise.spectra import Ranks, Spectra

FRESH_WEIGHT = 0.01
"""The weight of a component that is drawn at random, small so that it spoils nothing."""


class ObservedModel:
    """A `Model` of a train of any length, on the observed entries."""

    def __init__(self, kind: Kind, measure: Observed) -> None:
        self.kind, self.measure, self.orthogonal = kind, measure, kind.orthogonal
        self.parameters, self.largest_ranks = kind.parameters, kind.largest_ranks

    def effort(self, ranks: Ranks) -> Effort:
        is_costly = len(ranks) > 1 and has_plenty(self.measure, self.parameters(ranks))
        return effort_for(self.kind.layout, ranks)._replace(is_costly=is_costly)

    def attempt(self, ranks: Ranks, best: Fit | None, earlier: int, is_brief: bool) -> Fit:
        """Start from the filled tensor, whose gaps come from the best fit or from nothing in turn.

        A single oblique carriage has many local minima, in which a component grows in the gaps and
        a weak one is missing. So two of its restarts in three redraw one component of the best fit.
        """
        if best and len(ranks) == 1 and not self.orthogonal and earlier % 3 != 0:
            start = self._partly_redrawn(best.point.chain[0], ranks[0])
        else:
            start = self._from_filled(ranks, best if earlier % 2 == 0 else None, earlier > 0)
        return self.refit(start, None, BRIEF_PATIENCE if is_brief else PATIENCE)

    def refit(self, chain: Chain, bases: Bases | None, patience: int = PATIENCE) -> Fit:
        """Refine on the observed entries. `bases` is ignored, as gaps allow no projection."""
        point = OnEntries(chain, self.measure)
        variance = self.measure.reference(point.ranks).resolution
        # The misfit here holds all the noise, so a gain of one entry's share of it still counts.
        stalled = min(STALLED, 1 / self.measure.source.distinct)
        refined = refine(point, variance=variance, patience=patience, stalled=stalled)
        return as_fit(refined, self.parameters)

    def finish(self, best: Fit) -> tuple[Fit, SymmetricTrain | OdecoTrain]:
        return self.kind.finish(best, self.measure.reference(best.ranks), self.refit)

    def oblique(self) -> "ObservedModel | None":
        kind = self.kind.oblique()
        return ObservedModel(kind, self.measure) if kind else None

    def _from_filled(self, ranks: Ranks, filler: Fit | None, restart: bool) -> Chain:
        if len(ranks) == 1:
            filled = self.measure.filled(filler)
            cores = [filled.array.reshape(1, -1, 1) / filled.norm]
        else:
            cores = self.measure.filled_bonds(filler).spectra.cores
        chain, _ = self.kind.start(Spectra.of(self.kind.layout, cores), ranks, restart)
        return OnEntries(scale_to(chain, None), self.measure).nearest_multiple().chain

    def _partly_redrawn(self, fitted: Carriage, rank: int) -> Chain:
        """A carriage of this rank: some random components of a fit, and at least one fresh one."""
        rng, (x, lengths) = self.kind.rng, unit_columns(fitted.factors[0])
        kept = rng.permutation(fitted.rank)[: rank - 1]
        fresh = unit_columns(rng.standard_normal((len(x), rank - len(kept))))[0]
        weights = (fitted.weights * lengths ** len(fitted.legs))[kept]
        weights = np.append(weights, np.full(rank - len(kept), FRESH_WEIGHT))
        return [replace(fitted, weights=weights, factors=(np.hstack([x[:, kept], fresh]),))]
