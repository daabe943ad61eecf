"""A train fitted to the observed entries of a tensor with gaps.

Refinement is Gauss-Newton on those entries alone. A start comes from the usual linear algebra, on
the filled tensor of `noise/observed.py`.
"""

from ttcore._trains import OdecoTrain, SymmetricTrain
from ttcore.robust.geometry.chain import Chain, scale_to
from ttcore.robust.geometry.chain_points import OnEntries, has_plenty
from ttcore.robust.linalg.cores import Bases
from ttcore.robust.linalg.levenberg_marquardt import BRIEF_PATIENCE, PATIENCE, STALLED, refine
from ttcore.robust.models.interface import Effort, as_fit
from ttcore.robust.models.train import Kind, effort_for
from ttcore.robust.noise.observed import Observed
from ttcore.robust.noise.reference import Fit
from ttcore.robust.noise.spectra import Ranks, Spectra


class ObservedModel:
    """A `Model` of a train of any length, on the observed entries."""

    def __init__(self, kind: Kind, measure: Observed) -> None:
        self.kind, self.measure, self.orthogonal = kind, measure, kind.orthogonal
        self.parameters, self.largest_ranks = kind.parameters, kind.largest_ranks

    def effort(self, ranks: Ranks) -> Effort:
        is_costly = len(ranks) > 1 and has_plenty(self.measure, self.parameters(ranks))
        return effort_for(self.kind.layout, ranks)._replace(is_costly=is_costly)

    def attempt(self, ranks: Ranks, best: Fit | None, earlier: int, is_brief: bool) -> Fit:
        """Attempts alternate between filling the gaps from the best fit and from nothing."""
        filler = best if earlier % 2 == 0 else None
        if len(ranks) == 1:
            filled = self.measure.filled(filler)
            cores = [filled.array.reshape(1, -1, 1) / filled.norm]
        else:
            cores = self.measure.filled_bonds(filler).spectra.cores
        chain, _ = self.kind.start(Spectra.of(self.kind.layout, cores), ranks, earlier > 0)
        start = OnEntries(scale_to(chain, None), self.measure).nearest_multiple()
        return self.refit(start.chain, None, BRIEF_PATIENCE if is_brief else PATIENCE)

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
