"""Networks: search inside the carriages' spans, polish in the whole space, and judge."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ttcore._inputs.arrays import DenseInput
from ttcore._inputs.diagrams import Diagram
from ttcore._linalg import Array, Generator, norm
from ttcore._memory import TooLargeError, require_memory
from ttcore._networks import SymmetricNetwork
from ttcore._results import TrainFit
from ttcore._trains import free_modes
from ttcore.robust.canonical import symmetric_form
from ttcore.robust.engine.verdict import GIVEN_ROUGHLY, GIVEN_ROUNDING, SIGNAL, Verdict
from ttcore.robust.measure.noise import GROSS
from ttcore.robust.measure.spans import Observed, Reference
from ttcore.robust.measure.spectra import Ranks
from ttcore.robust.models.network_point import Frame, Point, descend
from ttcore.robust.models.symmetric import LOOSE, count_parameters, fit_symmetric
from ttcore.robust.starts.network import draw_start

ATTEMPTS, FEW_ATTEMPTS = 400, 4
SEARCH_WORK = 5e7
"""The attempts times the entries of the search's Jacobian: a failure takes tens of seconds."""

LARGEST_JACOBIAN = 5 * 10**8
"""In entries. One step on it takes about ten seconds."""

STALL = 0.01
"""A start that gains less than this share of its cost in a step is at a local minimum."""

LOUD = 0.03
"""What looks like more noise than this may be the weakest components of carriages of full rank."""

FLAT = 1e-13
"""The rounding in an eigenvalue of the normal matrix."""


def fit_network(
    data: DenseInput,
    diagram: Diagram,
    *,
    ranks: Ranks | None,
    orthogonal: bool,
    noise: float | None,
    rng: Generator,
) -> TrainFit[SymmetricNetwork]:
    if order := _train_order(diagram):
        return _fit_path(data, diagram, order, ranks, orthogonal, noise, rng)
    solver = _Solver(Observed(data, diagram), orthogonal, noise, rng)
    if ranks:
        point, verdict = solver.fit(ranks, ATTEMPTS)
    else:
        point, verdict = solver.fit_any_ranks()
    if not verdict.cause and not _is_unique(point, verdict.measured**2 / data.array.size):
        verdict = verdict.adding("the factors are not unique, as other ones fit equally well")
    return verdict.conclude(_network(point, data.log_norm))


@dataclass(frozen=True)
class _Solver:
    observed: Observed
    orthogonal: bool
    given: float | None
    rng: Generator

    def fit_any_ranks(self) -> tuple[Point, Verdict]:
        """The spectra show the rank of a carriage with a leg. Hidden ones share one, by trial."""
        n, legs, seen = self.observed.n, self.observed.diagram.legs, self.observed.seen_ranks()
        guesses = [1] if all(legs) else range(1, n + 1)
        fits = []
        for hidden in guesses:
            ranks = tuple(seen.get(j, hidden) for j in range(len(legs)))
            fits.append(self.fit(ranks, ATTEMPTS // len(guesses)))
            if not fits[-1][1].cause:
                break
        point, verdict = min(fits, key=lambda fit: (bool(fit[1].cause), fit[1].error))
        full = (n,) * len(legs)
        is_doubtful = verdict.error > LOUD and verdict.measured > LOUD and ranks != full
        if is_doubtful and _jacobian_size(n, legs, full) * FEW_ATTEMPTS < SEARCH_WORK:
            other = self.fit(full, ATTEMPTS // 8)
            if GROSS * other[1].error < verdict.error or (verdict.cause and not other[1].cause):
                return other
        return point, verdict

    def fit(self, ranks: Ranks, attempts: int) -> tuple[Point, Verdict]:
        observed, diagram = self.observed, self.observed.diagram
        require_room(observed.n, diagram, ranks)
        reference, eye = Reference(observed, ranks), np.eye(observed.n)
        bases = [reference.spans.get(j, eye) for j in range(len(ranks))]
        frame = Frame(diagram, self.orthogonal, bases, reference.core.ravel())
        size = reference.core.size * sum(r * (r + 1) for r in ranks)
        near = GROSS**2 * reference.level.variance * observed.distinct + observed.rounding**2
        near = max(near, (self.given or 0) ** 2)
        best = self._attempt(frame, ranks, None, 0)
        fits, polished = [], math.inf
        for attempt in range(1, max(min(attempts, int(SEARCH_WORK / size)), FEW_ATTEMPTS)):
            if best.cost < min(near, (1 - STALL) * polished):
                polished = best.cost
                fits.append(self._finish(best, reference))
                if not fits[-1][1].cause or fits[-1][1].cause == _ASYMMETRIC:
                    return fits[-1]
            best = min(best, self._attempt(frame, ranks, best, attempt), key=lambda p: p.cost)
        return min([*fits, self._finish(best, reference)], key=lambda fit: fit[1].error)

    def _attempt(self, frame: Frame, ranks: Ranks, best: Point | None, attempt: int) -> Point:
        """Every other one keeps a random half of the best carriages so far."""
        kept = {}
        if best and attempt % 2:
            kept = {j: best.factors[j] for j in self.rng.permutation(len(ranks))[: len(ranks) // 2]}
        start = draw_start(frame, ranks, kept, attempt % 8 < 7, self.rng)
        return descend(start, STALL, damping=1e-2 * start.cost + FLAT)

    def _finish(self, point: Point, reference: Reference) -> tuple[Point, Verdict]:
        observed = self.observed
        bases = [np.eye(observed.n)] * len(point.weights)
        frame = replace(point.frame, bases=bases, target=observed.tensor.ravel())
        start = Point(frame, point.weights, point.vectors).balanced()
        stall = max(1 / observed.distinct, STALL * (point.cost > GROSS**2 * reference.cost))
        point = descend(start, stall, damping=1e-2 * point.cost + FLAT)
        return point, self._judge(point, reference)

    def _judge(self, point: Point, reference: Reference) -> Verdict:
        observed, level, parameters = self.observed, reference.level, _parameters(point)
        error = norm(observed.whole.ravel() - point.tensor)
        is_close = reference.is_close(point.tensor, parameters)
        energy = level.variance * observed.size
        measured = math.sqrt(error**2 + level.variance * parameters if is_close else energy)
        verdict = Verdict(error, measured, self.given)
        if error <= observed.rounding:
            return replace(verdict, is_exact=True)
        if 1 - error**2 < SIGNAL * parameters * level.variance:
            return replace(verdict, cause="no network stands out of the noise")
        if error <= GIVEN_ROUNDING * (self.given or 0):
            return verdict
        if not level.freedom:
            cause = "at full ranks the noise cannot be measured, so pass noise= if there is any"
        elif not is_close:
            cause = "the diagram or the ranks may be wrong, or the search missed: try another rng"
            cause += ", or orthogonal=False" * self.orthogonal
        elif not reference.is_symmetric():
            cause = _ASYMMETRIC
        elif self.given is not None and error > GIVEN_ROUGHLY * self.given:
            cause = "the input holds noise of about {measured}"
        else:
            return verdict
        return replace(verdict, cause=cause)


_ASYMMETRIC = "the input is not symmetric in the legs of one carriage, so check links and legs"


def _parameters(point: Point) -> int:
    ranks = [len(weights) for weights in point.weights]
    return count_parameters(len(point.vectors[0]), ranks, point.frame.orthogonal)


def _is_unique(point: Point, variance: float) -> bool:
    """Whether the data fix as many directions as the model has parameters."""
    scales = np.concatenate([[*w, *np.ones(w.size * len(point.vectors[0]))] for w in point.weights])
    jacobian = point.jacobian()
    values = np.linalg.eigvalsh(jacobian @ jacobian.T * np.outer(scales, scales))
    return bool((values > variance / LOOSE**2 + FLAT).sum() >= _parameters(point))


def _jacobian_size(n: int, legs: tuple[int, ...], ranks: Ranks) -> int:
    entries: int = math.prod(max(n**k, rank) for k, rank in zip(legs, ranks, strict=True))
    return entries * (n + 1) * sum(ranks)


def require_room(n: int, diagram: Diagram, ranks: Ranks | None) -> None:
    """Refuse a network that is too large at these ranks, or without them even at ranks of 1."""
    if _train_order(diagram):  # a train's solver forms no Jacobian
        return
    ranks = ranks or (1,) * len(diagram.legs)
    if (size := _jacobian_size(n, diagram.legs, ranks)) > LARGEST_JACOBIAN:
        raise TooLargeError(
            f"this network is too large: at ranks {ranks} its Jacobian has about "
            f"1e{math.log10(size):.0f} entries, and the limit is {LARGEST_JACOBIAN:.0e}"
        )
    require_memory((3, size), "the Jacobian of this network")


def _network(point: Point, log_scale: float) -> SymmetricNetwork:
    diagram = point.frame.diagram
    degrees = [legs + len(diagram.neighbours(j)) for j, legs in enumerate(diagram.legs)]
    weights, vectors = symmetric_form(point.weights, point.vectors, degrees, log_scale)
    return SymmetricNetwork(weights, vectors, diagram.links, diagram.legs)


def _train_order(diagram: Diagram) -> list[int]:
    """The carriages from one end to the other, if the diagram is a train's. Otherwise none."""
    count = len(diagram.legs)
    degrees = [len(diagram.neighbours(j)) for j in range(count)]
    order = diagram.reached(int(np.argmin(degrees)))
    legs = tuple(diagram.legs[j] for j in order)
    if count == 2:
        return order if min(legs) >= 2 else []
    is_path = len(diagram.links) == count - 1 and max(degrees) <= 2
    return order if is_path and legs == free_modes(count, (2, 2)) else []


def _fit_path(
    data: DenseInput,
    diagram: Diagram,
    order: list[int],
    ranks: Ranks | None,
    orthogonal: bool,
    noise: float | None,
    rng: Generator,
) -> TrainFit[SymmetricNetwork]:
    is_pair = len(order) == 2
    array: Array = data.array.transpose([mode for j in order for mode in diagram.modes(j)])
    fit = fit_symmetric(
        replace(data, array=array),
        orthogonal=orthogonal,
        ranks=ranks and tuple(ranks[j] for j in order),
        noise=noise,
        legs=(diagram.legs[0], diagram.legs[1]) if is_pair else (2, 2),
        edges=len(diagram.links) if is_pair else 1,
        observed=None,
        rng=rng,
    )
    places = np.argsort(order)
    weights, vectors = (
        tuple(each[j] for j in places) for each in (fit.train.weights, fit.train.vectors)
    )
    network = SymmetricNetwork(weights, vectors, diagram.links, diagram.legs)
    return TrainFit(network, fit.error, fit.noise, fit.success, fit.message)
