"""A network of symmetric carriages: searched inside their spans, then polished beyond them."""

import math

import numpy as np

from ttcore._inputs.arrays import DenseInput
from ttcore._inputs.diagrams import Diagram
from ttcore._linalg import Generator
from ttcore._memory import TooLargeError, require_memory
from ttcore._networks import SymmetricNetwork
from ttcore._trains import free_modes
from ttcore.robust.canonical import symmetric_form
from ttcore.robust.geometry.network_point import Frame, NetworkPoint
from ttcore.robust.linalg.levenberg_marquardt import refine
from ttcore.robust.models.interface import FEW_ATTEMPTS, Effort, as_fit, unrefined_fit
from ttcore.robust.models.symmetric import count_parameters
from ttcore.robust.noise.reference import MATERIAL, Fit
from ttcore.robust.noise.spans import NetworkSpans
from ttcore.robust.noise.spectra import Ranks
from ttcore.robust.starts.network import draw_start

ATTEMPTS = 200
"""The most attempts in a row that may gain nothing. It is high, as starts are partly random."""

SEARCH_WORK = 5e7
"""The budget for attempts × entries of the Jacobian. A failing search then takes tens of
seconds."""

RANDOM_EVERY = 8
"""Every eighth start uses no pencil, since a noisy pencil can mislead every time."""

PASSING_DIVISOR = 10
"""A fit that passes still gets a tenth of the attempts: rings have minima just above the noise."""

PROMISING_RATIO = 5.0
"""A start is polished in the whole space only if its error in the spans is within this many times
the noise. Polishing is costly, and cannot remove a larger error."""

LARGEST_JACOBIAN = 5 * 10**8
"""The most entries that the Jacobian may have. One step then takes about ten seconds."""

DENSE_COPIES = 16
"""Arrays of the tensor's size held at once: the input, references, points and residuals."""


class NetworkModel:
    """A `Model` of a network on any diagram."""

    def __init__(
        self,
        data: DenseInput,
        diagram: Diagram,
        orthogonal: bool,
        noise: float | None,
        rng: Generator,
    ) -> None:
        self.data, self.diagram, self.orthogonal, self.rng = data, diagram, orthogonal, rng
        self.n, self.measure = data.shape[0], NetworkSpans(data, diagram.legs, noise)
        self.largest_ranks = (self.n,) * len(diagram.legs)
        bases = [np.eye(self.n)] * len(diagram.legs)
        self.whole = Frame(diagram, orthogonal, bases, self.measure.tucker.tensor.ravel())

    @property
    def affords_full_ranks(self) -> bool:
        """Whether a few attempts at the largest ranks are within `SEARCH_WORK`."""
        size = _jacobian_size(self.n, self.diagram.legs, self.largest_ranks)
        return size * FEW_ATTEMPTS < SEARCH_WORK

    def parameters(self, ranks: Ranks) -> int:
        return count_parameters(self.n, ranks, self.orthogonal)

    def effort(self, ranks: Ranks) -> Effort:
        size = math.prod(r**k for r, k in zip(ranks, self.diagram.legs, strict=True))
        effort = Effort.within(SEARCH_WORK / size / sum(r * (r + 1) for r in ranks), ATTEMPTS)
        passing = (
            effort.failing // PASSING_DIVISOR
            if self.measure.reference(ranks).is_measured
            else effort.failing
        )
        return effort._replace(passing=passing)

    def attempt(self, ranks: Ranks, best: Fit | None, earlier: int, is_brief: bool) -> Fit:
        """Start and refine inside the spans, and polish a promising fit in the whole space.

        The first attempt at new ranks keeps all carriages of the best fit so far. Each odd attempt
        keeps a random half of them, and the others keep none.
        """
        require_room(self.n, self.diagram, ranks)
        reference, frame, kept = self.measure.reference(ranks), self._frame(ranks), {}
        if best and (earlier == 0 or earlier % 2 == 1):
            count = len(ranks) if earlier == 0 else len(ranks) // 2
            some = self.rng.permutation(len(ranks))[:count]
            kept = {j: frame.bases[j].T @ best.point.vectors[j] for j in some}
        is_algebraic = (earlier + 1) % RANDOM_EVERY != 0
        start = draw_start(frame, ranks, kept, is_algebraic, self.rng)
        inside = refine(start, variance=reference.resolution).point
        point = NetworkPoint(self.whole, inside.weights, inside.vectors).balanced()
        promising_cost = (
            PROMISING_RATIO**2 * reference.variance * reference.source.distinct
            + reference.source.floor**2
        )
        is_promising = inside.cost < promising_cost and (
            not best or point.cost < MATERIAL * best.cost
        )
        return self._polished(point) if is_promising else unrefined_fit(point, self.parameters)

    def finish(self, best: Fit) -> tuple[Fit, SymmetricNetwork]:
        if self.measure.reference(best.ranks).shows_lack_of_fit(best):  # it may be unpolished
            best = self._polished(best.point)
        diagram, point = self.diagram, best.point
        degrees = [legs + len(diagram.neighbours(j)) for j, legs in enumerate(diagram.legs)]
        weights, vectors = symmetric_form(point.weights, point.vectors, degrees, self.data.log_norm)
        return best, SymmetricNetwork(weights, vectors, diagram.links, diagram.legs)

    def oblique(self) -> None:
        """None, since a network's starts are partly random, and so none is quick."""

    def _polished(self, point: NetworkPoint) -> Fit:
        """Refine a point in the whole space, where its vectors may leave the spans."""
        reference = self.measure.reference(point.ranks)
        refined = refine(point, variance=reference.resolution, reference_cost=reference.cost)
        return as_fit(refined, self.parameters)

    def _frame(self, ranks: Ranks) -> Frame:
        """The input projected on each seen carriage's leading singular vectors."""
        measure = self.measure
        spans = measure.tucker.bases(measure.of_seen(ranks))
        bases = dict(zip(measure.seen, spans.values(), strict=True))
        bases_of_all = [bases.get(j, np.eye(self.n)) for j in range(len(ranks))]
        projected = measure.tucker.project(spans).ravel()
        return Frame(self.diagram, self.orthogonal, bases_of_all, projected)


def _jacobian_size(n: int, legs: tuple[int, ...], ranks: Ranks) -> int:
    """About how many entries the Jacobian has inside the carriages' spans."""
    entries: int = math.prod(rank ** max(k, 1) for k, rank in zip(legs, ranks, strict=True))
    return entries * (n + 1) * sum(ranks)


def require_room(n: int, diagram: Diagram, ranks: Ranks | None) -> None:
    """Raise if a fit at these ranks would be too large. Unknown ranks are taken as all 1."""
    if train_order(diagram):  # a train's solver forms no Jacobian
        return
    ranks = ranks or (1,) * len(diagram.legs)
    size = _jacobian_size(n, diagram.legs, ranks)
    if size > LARGEST_JACOBIAN:
        raise TooLargeError(
            f"this network is too large: at ranks {ranks} its Jacobian has about "
            f"1e{math.log10(size):.0f} entries, and the limit is {LARGEST_JACOBIAN:.0e}. Use lower "
            "ranks or a smaller tensor"
        )
    require_memory((3, size), "the Jacobian of this network")
    require_memory((DENSE_COPIES, *[n] * sum(diagram.legs)), "a fit of this network")


def train_order(diagram: Diagram) -> list[int]:
    """The carriages from one end to the other if the diagram is a train, and otherwise []."""
    count = len(diagram.legs)
    degrees = [len(diagram.neighbours(j)) for j in range(count)]
    order = diagram.reached(int(np.argmin(degrees)))
    legs = tuple(diagram.legs[j] for j in order)
    if count == 2:
        return order if min(legs) >= 2 else []
    is_path = len(diagram.links) == count - 1 and max(degrees) <= 2
    return order if is_path and legs == free_modes(count, (2, 2)) else []
