"""A network of symmetric carriages: searched inside their spans, then polished beyond them."""

import math
from collections.abc import Mapping

import numpy as np

from ttcore._inputs.arrays import DenseInput
from ttcore._inputs.diagrams import Diagram
from ttcore._linalg import Generator, norm
from ttcore._memory import TooLargeError, require_memory
from ttcore._networks import SymmetricNetwork
from ttcore._trains import free_modes
from ttcore.robust.canonical import symmetric_form
from ttcore.robust.geometry.network_point import Frame, NetworkPoint
from ttcore.robust.linalg.blocks import as_matrix
from ttcore.robust.linalg.levenberg_marquardt import refine
from ttcore.robust.models.causes import Cause, Finding
from ttcore.robust.models.interface import DOUBTFUL_ERROR, FEW_ATTEMPTS, Answer, Effort, as_fit
from ttcore.robust.models.symmetric import count_parameters, symmetric_hints
from ttcore.robust.models.uncertainty import LOOSE
from ttcore.robust.noise.layout import Layout
from ttcore.robust.noise.reference import MATERIAL, Fit, Reference
from ttcore.robust.noise.spans import Spans
from ttcore.robust.noise.spectra import Ranks, leaps_up, steps_up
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

LEAP_ATTEMPTS = 20
"""Starts for each leap to much higher ranks. Under large noise, few random ones succeed."""

PROMISING_RATIO = 5.0
"""A start is polished in the whole space only if its error in the spans is within this many times
the noise. Polishing is costly, and cannot remove a larger error."""

LARGEST_JACOBIAN = 5 * 10**8
"""The most entries that the Jacobian may have. One step then takes about ten seconds."""

DENSE_COPIES = 16
"""Arrays of the tensor's size held at once: the input, references, points and residuals."""

FLAT = 1e-13
"""An eigenvalue of JᵀJ below this is rounding, for a tensor of unit norm."""


class NetworkModel:
    """A `Model` of a network on any diagram.

    A carriage is *seen* if it has a free leg, and otherwise *hidden*. No spectrum shows the rank of
    a hidden carriage, so that is found by trial, from 1 upwards.
    """

    def __init__(
        self,
        data: DenseInput,
        diagram: Diagram,
        orthogonal: bool,
        noise: float | None,
        rng: Generator,
    ) -> None:
        self.data, self.diagram, self.orthogonal, self.rng = data, diagram, orthogonal, rng
        self.n, self.seen = data.shape[0], [j for j, legs in enumerate(diagram.legs) if legs]
        layout = Layout.of(data.shape, self._of_seen(diagram.legs), symmetric=True)
        self.measure = Spans(data, layout, noise)
        self.largest_ranks = (self.n,) * len(diagram.legs)
        self.first_ranks = self.least_ranks = self._with_hidden(self.measure.sure_ranks)
        bases = [np.eye(self.n)] * len(diagram.legs)
        self.whole = Frame(diagram, orthogonal, bases, self.measure.tensor.ravel())

    @property
    def hints(self) -> Mapping[Cause, str]:
        legs = "the legs of one carriage, so check links and legs"
        return symmetric_hints(legs, "the diagram or the ranks may be wrong", self.orthogonal)

    def parameters(self, ranks: Ranks) -> int:
        return count_parameters(self.n, ranks, self.orthogonal)

    def reference(self, ranks: Ranks) -> Reference:
        return self.measure.reference(self._of_seen(ranks))

    def effort(self, ranks: Ranks) -> Effort:
        size = math.prod(r**k for r, k in zip(ranks, self.diagram.legs, strict=True))
        effort = Effort.within(SEARCH_WORK / size / sum(r * (r + 1) for r in ranks), ATTEMPTS)
        passing = (
            effort.failing // PASSING_DIVISOR
            if self.reference(ranks).is_measured
            else effort.failing
        )
        return effort._replace(passing=passing)

    def fit(self, ranks: Ranks, best: NetworkPoint | None, attempt: int) -> NetworkPoint:
        """Start and refine inside the spans, and polish a promising fit in the whole space.

        The first attempt at new ranks keeps all carriages of the best fit so far. Each odd attempt
        keeps a random half of them, and the others keep none.
        """
        require_room(self.n, self.diagram, ranks)
        reference, frame, kept = self.reference(ranks), self._frame(ranks), {}
        if best and (attempt == 0 or attempt % 2 == 1):
            count = len(ranks) if attempt == 0 else len(ranks) // 2
            some = self.rng.permutation(len(ranks))[:count]
            kept = {j: frame.bases[j].T @ best.vectors[j] for j in some}
        is_algebraic = (attempt + 1) % RANDOM_EVERY != 0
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
        return self._polished(point) if is_promising else point

    def larger(self, ranks: Ranks) -> list[Ranks]:
        """Ranks to try while the fit fails: one more in each hidden carriage that has room.

        If none has, they are the ranks that the spectra allow, and under large noise leaps up to
        full rank.
        """
        hidden = [j for j, legs in enumerate(self.diagram.legs) if not legs and ranks[j] < self.n]
        if hidden:
            return [tuple(r + 1 if j in hidden else r for j, r in enumerate(ranks))]
        reference = self.reference(ranks)
        is_large = reference.cost > DOUBTFUL_ERROR**2 and self._is_doubtful(reference, ranks)
        return self._possible(ranks) + (leaps_up(ranks, self.largest_ranks) if is_large else [])

    def alternative_ranks(self, best: Fit, ranks: Ranks) -> list[Ranks]:
        """Ranks to try even if the fit passes: first, those that the spectra allow.

        If it passes at a doubtful noise level, they include one more component in each carriage,
        and if that level is large, leaps up to full rank.
        """
        alternatives = self._possible(ranks)
        if not self.reference(ranks).shows_lack_of_fit(best) and self._is_doubtful(best, ranks):
            alternatives += steps_up(ranks, self.largest_ranks)
            if best.cost > DOUBTFUL_ERROR**2:
                alternatives += leaps_up(ranks, self.largest_ranks) * LEAP_ATTEMPTS
        return alternatives

    def may_drop(self, best: NetworkPoint, j: int) -> bool:
        return best.ranks[j] > self.least_ranks[j]

    def oblique_fit(self, best: NetworkPoint) -> None:
        return None

    def answer(self, best: NetworkPoint) -> Answer:
        diagram, reference = self.diagram, self.reference(best.ranks)
        if reference.shows_lack_of_fit(
            as_fit(self, best)
        ):  # the search may have left it unpolished
            best = self._polished(best)
        degrees = [legs + len(diagram.neighbours(j)) for j, legs in enumerate(diagram.legs)]
        weights, vectors = symmetric_form(best.weights, best.vectors, degrees, self.data.log_norm)
        network = SymmetricNetwork(weights, vectors, diagram.links, diagram.legs)
        error = norm(self.data.dense().ravel() / self.data.norm - best.tensor)
        flaw = None if reference.level.is_known else Finding(Cause.UNMEASURED)
        return Answer(network, as_fit(self, best), error, flaw)

    def uniqueness(self, train: SymmetricNetwork, variance: float) -> str:
        """A warning if fewer eigenvalues of JᵀJ stand above the noise than there are parameters.

        J is taken by relative changes of the weights, so that all its coordinates are comparable.
        """
        size = math.exp(self.data.log_norm / len(train.weights))
        point = NetworkPoint(self.whole, [w / size for w in train.weights], list(train.vectors))
        scales = np.concatenate([[*w, *np.ones(w.size * self.n)] for w in point.weights])
        values = np.linalg.eigvalsh(as_matrix(point.equations.blocks) * np.outer(scales, scales))
        if (values > variance / LOOSE**2 + FLAT).sum() >= self.parameters(train.ranks):
            return ""
        return "the factors are not unique, as other ones fit equally well"

    def _possible(self, ranks: Ranks) -> list[Ranks]:
        """A list of the ranks that stand out of white noise, or [] if they add nothing."""
        possible = tuple(map(max, ranks, self._with_hidden(self.measure.possible_ranks)))
        return [] if possible == ranks else [possible]

    def _is_doubtful(self, fit: Fit, ranks: Ranks) -> bool:
        """Whether the fit's noise level is unconfirmed, and larger ranks are affordable."""
        size = _jacobian_size(self.n, self.diagram.legs, self.largest_ranks)
        return size * FEW_ATTEMPTS < SEARCH_WORK and not self.reference(ranks).confirms_level(fit)

    def _polished(self, point: NetworkPoint) -> NetworkPoint:
        """Refine a point in the whole space, where its vectors may leave the spans."""
        reference = self.reference(point.ranks)
        return refine(point, variance=reference.resolution, reference_cost=reference.cost).point

    def _frame(self, ranks: Ranks) -> Frame:
        """The input projected on each seen carriage's leading singular vectors."""
        spans = self.measure.spans(self._of_seen(ranks))
        bases = dict(zip(self.seen, spans.values(), strict=True))
        bases_of_all = [bases.get(j, np.eye(self.n)) for j in range(len(ranks))]
        return Frame(
            self.diagram, self.orthogonal, bases_of_all, self.measure.project(spans).ravel()
        )

    def _of_seen(self, values: tuple[int, ...]) -> tuple[int, ...]:
        """Keep the values that belong to carriages with a free leg."""
        return tuple(values[j] for j in self.seen)

    def _with_hidden(self, ranks: Ranks) -> Ranks:
        """These ranks for the carriages that are seen, and 1 for the hidden ones."""
        known = dict(zip(self.seen, ranks, strict=True))
        return tuple(known.get(j, 1) for j in range(len(self.diagram.legs)))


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
            f"1e{math.log10(size):.0f} entries, and the limit is {LARGEST_JACOBIAN:.0e}"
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
