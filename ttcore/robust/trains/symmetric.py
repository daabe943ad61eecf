"""Symmetric trains: compress, start from linear algebra, refine, and judge."""

from dataclasses import dataclass, replace

import numpy as np

from ttcore._inputs.arrays import DenseInput, TTInput
from ttcore._linalg import Generator, norm, unit_columns
from ttcore._results import TrainFit
from ttcore._trains import SymmetricTrain, free_modes
from ttcore._tt import normalise
from ttcore.robust.canonical import column_order, column_signs, share_scale
from ttcore.robust.measure.compress import distance
from ttcore.robust.measure.layout import Layout
from ttcore.robust.measure.noise import Level
from ttcore.robust.measure.target import Bases, Target
from ttcore.robust.measure.verdict import general_advice, is_close, judge
from ttcore.robust.trains.chain import Carriage, Chain, chain_sites, scale_to
from ttcore.robust.trains.normal import count_flat_directions, normal_equations
from ttcore.robust.trains.refine import Fitted
from ttcore.robust.trains.search import Ranks, refine_within, search
from ttcore.robust.trains.single import level_by_fitting
from ttcore.robust.trains.start import symmetric_start


@dataclass(frozen=True)
class _Model:
    target: Target
    orthogonal: bool
    edges: int
    rng: Generator

    @property
    def n(self) -> int:
        return self.target.layout.sites[0][0]

    def fit(self, ranks: Ranks, restart: bool) -> Fitted:
        start = symmetric_start(
            self.target,
            ranks,
            orthogonal=self.orthogonal,
            edges=self.edges,
            restart=restart,
            rng=self.rng,
        )
        return refine_within(self.target, start, self.joint_span(ranks))

    def parameters(self, ranks: Ranks) -> int:
        tied = sum(r * (r - 1) // 2 for r in ranks) if self.orthogonal else 0
        return self.n * sum(ranks) - tied - (len(ranks) - 1)

    def joint_span(self, ranks: Ranks) -> Bases | None:
        """All carriages share one basis, since the overlaps tie each to its neighbours' span."""
        if sum(ranks) > 0.75 * self.n:
            return None
        spans = self.target.subspaces(ranks)
        basis = np.linalg.qr(np.hstack([site[0] for site in spans]))[0]
        return [[basis] * len(site) for site in spans]


def fit_symmetric(
    data: DenseInput | TTInput,
    *,
    orthogonal: bool,
    ranks: Ranks | None,
    noise: float | None,
    legs: tuple[int, int],
    edges: int,
    rng: Generator,
) -> TrainFit[SymmetricTrain]:
    modes = free_modes(len(data.shape) + 2 - sum(legs), legs)
    target = Target(data, Layout.of(data.shape, modes, symmetric=True), noise, rng)
    model = _Model(target, orthogonal, edges, rng)
    if target.compressed.bound is not None:
        target.set_level(level_by_fitting(target, target.compressed.bound, rng))
    best = search(target, model.fit, model.parameters, ranks)
    if target.compressed.bound is not None:  # the level was an upper bound, and so is this
        left = Level.of(best.cost, target.layout.dimensions[0] - model.parameters(best.ranks))
        if left.freedom and left < target.level:
            target.set_level(left)

    train = _train(best.chain, data.log_norm, legs)
    error = distance(data, train._cores())
    verdict = judge(
        target, best, model.parameters(best.ranks), error, lambda: _advice(model, ranks)
    )
    remark = _uniqueness(train, orthogonal, target.variance) if verdict.success else ""
    return TrainFit(train, error, verdict.noise, verdict.success, verdict.message + remark)


def _train(chain: Chain, log_scale: float, legs: tuple[int, int]) -> SymmetricTrain:
    weights, vectors = [], []
    for j, carriage in enumerate(chain):
        x, lengths = unit_columns(carriage.factors[0])
        flips = column_signs(x)
        degree = len(carriage.legs) + carriage.edges * ((j > 0) + (j < len(chain) - 1))
        w = carriage.weights * (lengths * flips) ** degree
        order = column_order(w, x * flips)
        weights.append(w[order])
        vectors.append((x * flips)[:, order])
    return SymmetricTrain(share_scale(weights, log_scale), tuple(vectors), legs, chain[0].edges)


def _uniqueness(train: SymmetricTrain, orthogonal: bool, variance: float) -> str:
    """Warn of directions in which the factors can move, by a fifth or more, within the noise."""
    if len(train.ranks) == 1:
        return ""
    vectors = train.vectors
    if sum(train.ranks) < len(vectors[0]):
        basis = np.linalg.qr(np.hstack(vectors))[0]
        vectors = tuple(basis.T @ x for x in vectors)
    sites = zip(train.weights, vectors, free_modes(len(vectors), train.legs), strict=True)
    chain = [
        Carriage(w / norm(w), (x,), (0,) * k, 0, (orthogonal,), train.edges) for w, x, k in sites
    ]
    chain = scale_to(chain, normalise(chain_sites(chain)).cores)
    blocks = normal_equations(chain, [np.zeros((1, len(c.features), 1)) for c in chain])
    ridges = [np.full(len(block.gradient), 25.0 * variance) for block in blocks]
    for ridge, carriage in zip(ridges, chain, strict=True):
        ridge[-carriage.rank :] /= (carriage.weights**2).clip(min=1e-200)
    scales = len(chain) - 1 + (0 if orthogonal else sum(train.ranks))
    try:
        if count_flat_directions(blocks, ridges) <= scales:
            return ""
    except np.linalg.LinAlgError:  # a pivot that is exactly singular is a flat direction too
        pass
    return (
        "; the factors are not unique, as other ones fit equally well (the usual causes are "
        "a rank-1 bond, orthogonal neighbours and a component near the noise)"
    )


def _advice(model: _Model, ranks: Ranks | None) -> str:
    if model.orthogonal:
        oblique = replace(model, orthogonal=False)
        fitted = oblique.fit(ranks or model.target.detected_ranks(), False)
        if is_close(model.target, fitted, oblique.parameters(fitted.ranks)):
            return "a train with non-orthogonal vectors fits, so pass orthogonal=False"
        return f"{general_advice(model.target, ranks)}; or try orthogonal=False"
    return general_advice(model.target, ranks)
