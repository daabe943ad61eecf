"""Symmetric trains: compress, start from linear algebra, refine, and judge."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ttcore._inputs.arrays import DenseInput, TTInput
from ttcore._linalg import Array, Generator, norm, qr
from ttcore._results import TrainFit
from ttcore._trains import SymmetricTrain, free_modes
from ttcore.robust.canonical import symmetric_form
from ttcore.robust.engine.blocks import count_flat_directions
from ttcore.robust.engine.outliers import fit_and_inspect
from ttcore.robust.engine.refine import Fitted
from ttcore.robust.engine.search import FEW_ATTEMPTS, Search, refine_within
from ttcore.robust.engine.verdict import Verdict, general_advice, judge
from ttcore.robust.measure.compress import distance
from ttcore.robust.measure.cores import Bases
from ttcore.robust.measure.layout import Layout
from ttcore.robust.measure.spectra import Ranks, Spectra
from ttcore.robust.measure.target import Target
from ttcore.robust.models.carriage import settle_reference
from ttcore.robust.models.chain import Carriage, Chain, scale_to
from ttcore.robust.models.normal import normal_equations
from ttcore.robust.starts.train import symmetric_start

OBLIQUE = "a train with non-orthogonal vectors fits, so pass orthogonal=False"

WORTH_PROJECTING = 0.75
"""A joint span saves time only if it is at most this share of the whole space."""

LOOSE = 0.2
"""Factors that can move by this much within the noise are not unique."""


@dataclass(frozen=True)
class _Model:
    spectra: Spectra
    orthogonal: bool
    edges: int
    rng: Generator
    known: Chain | None = None

    @property
    def n(self) -> int:
        return self.spectra.target.layout.sites[0][0]

    def search(self) -> Search:
        return Search(self.spectra, self.fit, self.parameters)

    def fit(self, ranks: Ranks, restart: bool) -> Fitted:
        if self.known and ranks == (self.n,) and not restart:
            return refine_within(self.spectra, self.known, None)
        start = symmetric_start(
            self.spectra,
            ranks,
            orthogonal=self.orthogonal,
            edges=self.edges,
            restart=restart,
            rng=self.rng,
        )
        return refine_within(self.spectra, start, self.joint_span(ranks))

    def parameters(self, ranks: Ranks) -> int:
        return _parameters(self.spectra.target.layout, ranks, self.orthogonal)

    def joint_span(self, ranks: Ranks) -> Bases | None:
        """All carriages share one basis, since the overlaps tie each to its neighbours' span."""
        if sum(ranks) > WORTH_PROJECTING * self.n:
            return None
        spans = self.spectra.subspaces(ranks)
        basis = qr(np.hstack([site[0] for site in spans]))[0]
        return [[basis] * len(site) for site in spans]


@dataclass(frozen=True)
class _Solver:
    layout: Layout
    orthogonal: bool
    legs: tuple[int, int]
    edges: int
    rng: Generator

    def parameters(self, ranks: Ranks) -> int:
        return _parameters(self.layout, ranks, self.orthogonal)

    def rough(self, data: DenseInput, ranks: Ranks | None) -> Chain:
        return self._model(data, None, settle=not ranks).search().run(ranks, attempts=0).chain

    def solve(
        self, data: DenseInput | TTInput, ranks: Ranks | None, noise: float | None
    ) -> tuple[SymmetricTrain, Verdict]:
        model = self._model(data, noise)
        search, target = model.search(), model.spectra.target
        best = search.run(ranks)
        train = _train(best.chain, data.log_norm, self.legs)
        error = distance(data, train._cores(), target.compressed.sketch)
        flaw = OBLIQUE if search.is_oblique(best) else None
        verdict = judge(target, search.candidate(best), error, lambda: _advice(model, ranks), flaw)
        remark = "" if verdict.cause else _uniqueness(train, self.orthogonal, target.variance)
        return train, verdict.adding(remark)

    def _model(
        self, data: DenseInput | TTInput, noise: float | None, settle: bool = True
    ) -> _Model:
        spectra = Spectra(Target(data, self.layout, noise, self.rng))
        is_lone = len(self.layout.sites) == 1
        known = settle_reference(spectra, self.orthogonal, self.rng) if is_lone and settle else None
        return _Model(spectra, self.orthogonal, self.edges, self.rng, known)


def fit_symmetric(
    data: DenseInput | TTInput,
    *,
    orthogonal: bool,
    ranks: Ranks | None,
    noise: float | None,
    legs: tuple[int, int],
    edges: int,
    observed: Array | None,
    rng: Generator,
) -> TrainFit[SymmetricTrain]:
    modes = free_modes(len(data.shape) + 2 - sum(legs), legs)
    solver = _Solver(Layout.of(data.shape, modes, symmetric=True), orthogonal, legs, edges, rng)
    return fit_and_inspect(solver, data, observed, ranks, noise)


def count_parameters(n: int, ranks: Sequence[int], orthogonal: bool) -> int:
    """The dimension of a train or network of symmetric carriages, which share one scale."""
    tied = sum(r * (r - 1) // 2 for r in ranks) if orthogonal else 0
    return n * sum(ranks) - tied - (len(ranks) - 1)


def _parameters(layout: Layout, ranks: Ranks, orthogonal: bool) -> int:
    """A neighbour of rank 1 can leave a carriage a matrix, which orthogonal vectors fit too."""
    wide = [False, *(rank > 1 for rank in ranks), False]
    orders = (len(site) + wide[j] + wide[j + 2] for j, site in enumerate(layout.sites))
    spare = sum(r * (r - 1) // 2 for r, order in zip(ranks, orders, strict=True) if order < 3)
    return count_parameters(layout.sites[0][0], ranks, orthogonal) - (0 if orthogonal else spare)


def _train(chain: Chain, log_scale: float, legs: tuple[int, int]) -> SymmetricTrain:
    edges, last = chain[0].edges, len(chain) - 1
    degrees = [len(c.legs) + edges * ((j > 0) + (j < last)) for j, c in enumerate(chain)]
    weights, vectors = [c.weights for c in chain], [c.factors[0] for c in chain]
    return SymmetricTrain(*symmetric_form(weights, vectors, degrees, log_scale), legs, edges)


def _uniqueness(train: SymmetricTrain, orthogonal: bool, variance: float) -> str:
    """Warn of directions in which the factors can move within the noise."""
    if len(train.ranks) == 1:
        return ""
    vectors = train.vectors
    if sum(train.ranks) < len(vectors[0]):
        basis = qr(np.hstack(vectors))[0]
        vectors = tuple(basis.T @ x for x in vectors)
    sites = zip(train.weights, vectors, free_modes(len(vectors), train.legs), strict=True)
    chain = [
        Carriage(w / norm(w), (x,), (0,) * k, 0, (orthogonal,), train.edges) for w, x, k in sites
    ]
    chain = scale_to(chain, None)
    blocks = normal_equations(chain, [np.zeros((1, len(c.features), 1)) for c in chain])
    sizes = [np.append(np.ones(c.dimension - c.rank), c.weights**2) for c in chain]
    ridge = variance / LOOSE**2 / np.concatenate(sizes).clip(min=1e-200)
    scales = len(chain) - 1 + (0 if orthogonal else sum(train.ranks))
    try:
        if count_flat_directions(blocks, ridge) <= scales:
            return ""
    except np.linalg.LinAlgError:  # a pivot that is exactly singular is a flat direction too
        pass
    return (
        "the factors are not unique, as other ones fit equally well (the usual causes are "
        "a rank-1 bond, orthogonal neighbours and a component near the noise)"
    )


def _advice(model: _Model, ranks: Ranks | None) -> str:
    advice = general_advice(model.spectra, ranks)
    if not model.orthogonal:
        return advice
    search = replace(model, orthogonal=False, known=None).search()
    if model.spectra.target.is_close(search.candidate(search.run(ranks, FEW_ATTEMPTS))):
        return OBLIQUE
    return f"{advice}; or try orthogonal=False"
