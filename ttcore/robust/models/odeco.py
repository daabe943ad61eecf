"""Odeco trains: fit with a free matrix on the bond, then factor that matrix by a DODD."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ttcore._inputs.arrays import DenseInput, TTInput
from ttcore._linalg import Array, Generator, complement, khatri_rao, polar, qr, signs, svd
from ttcore._results import DODD, TrainFit
from ttcore._trains import OdecoTrain
from ttcore.robust.canonical import column_order, column_signs, share_scale
from ttcore.robust.dodd.scalings import surplus
from ttcore.robust.dodd.solver import fit_dodd
from ttcore.robust.engine.outliers import fit_and_inspect
from ttcore.robust.engine.refine import Fitted
from ttcore.robust.engine.search import Search, refine_within
from ttcore.robust.engine.verdict import Verdict, general_advice, judge
from ttcore.robust.measure.compress import distance
from ttcore.robust.measure.cores import centres, project
from ttcore.robust.measure.layout import Layout
from ttcore.robust.measure.noise import GROSS
from ttcore.robust.measure.spectra import Ranks, Spectra
from ttcore.robust.measure.target import Candidate, Target
from ttcore.robust.models.chain import Chain, chain_sites
from ttcore.robust.models.pair import free_pair, middle_matrix
from ttcore.robust.starts.vectors import shared_singular_vectors


def fit_odeco(
    data: DenseInput | TTInput,
    *,
    ranks: Ranks | None,
    bond: int | None,
    noise: float | None,
    legs: tuple[int, int],
    observed: Array | None,
    rng: Generator,
) -> TrainFit[OdecoTrain]:
    solver = _Solver(Layout.of(data.shape, legs, symmetric=False), bond, rng)
    return fit_and_inspect(solver, data, observed, ranks, noise)


@dataclass(frozen=True)
class _Solver:
    layout: Layout
    bond: int | None
    rng: Generator

    def parameters(self, ranks: Ranks) -> int:
        return _parameters(self.layout, ranks)

    def rough(self, data: DenseInput, ranks: Ranks | None) -> Chain:
        return self._model(data, None).search().run(ranks, attempts=0).chain

    def solve(
        self, data: DenseInput | TTInput, ranks: Ranks | None, noise: float | None
    ) -> tuple[OdecoTrain, Verdict]:
        model = self._model(data, noise)
        search = model.search()
        free = search.run(ranks)
        best = model.constrain(free, self.bond) if self.bond else model.smallest_bond(free)
        train = _train(best.chain, data.log_norm)
        error = distance(data, train._cores(), model.target.compressed.sketch)
        found = model.candidate(best, train.bond)
        flaw = "a train with non-orthogonal vectors fits" if search.is_oblique(free) else None
        advise = partial(model.advice, free, train.bond, ranks)
        verdict = judge(model.target, found, error, advise, flaw)
        if verdict.cause or _constraints(train.ranks, train.bond) > 0 or train.ranks == (1, 1):
            return train, verdict
        remark = "C, F and the weights are not unique at this bond, but their product is"
        return train, verdict.adding(remark)

    def _model(self, data: DenseInput | TTInput, noise: float | None) -> "_Model":
        return _Model(Spectra(Target(data, self.layout, noise, self.rng)), self.bond, self.rng)


@dataclass(frozen=True)
class _Model:
    spectra: Spectra
    bond: int | None
    rng: Generator

    @property
    def target(self) -> Target:
        return self.spectra.target

    def candidate(self, fitted: Fitted, bond: int | None = None) -> Candidate:
        constraints = max(_constraints(fitted.ranks, bond), 0) if bond else 0
        parameters = _parameters(self.target.layout, fitted.ranks) - constraints
        return Candidate(chain_sites(fitted.chain), fitted.cost, parameters)

    def advice(self, free: Fitted, bond: int, ranks: Ranks | None) -> str:
        if self.bond and max(seen := self.spectra.sure_ranks()) > self.bond:
            return f"the input shows ranks {seen}, above the given bond"
        if self.target.is_close(self.candidate(free)):
            return f"no factors were found for a bond of {bond}, but a larger bond fits"
        return f"{general_advice(self.spectra, ranks)}; or its vectors are not orthogonal"

    def search(self) -> Search:
        return Search(self.spectra, self.fit, partial(_parameters, self.target.layout))

    def fit(self, ranks: Ranks, restart: bool) -> Fitted:
        bases = self.spectra.subspaces([min(r, self.bond or r) for r in ranks])
        inside = project(centres(self.target.cores), bases)
        factors = [self._frames(centre, site) for centre, site in zip(inside, bases, strict=True)]
        legs = [tuple(range(len(site))) for site in bases]
        chain = free_pair(self.target.cores, factors, legs, rigid=True)
        return refine_within(self.spectra, chain, bases)

    def constrain(self, free: Fitted, bond: int) -> Fitted:
        return self._refine(
            free, fit_dodd(middle_matrix(free.chain), d=bond, rng=self.rng, explain=False)
        )

    def smallest_bond(self, free: Fitted) -> Fitted:
        """Take the first bond whose constraints cost no more than noise would."""
        middle, loose = middle_matrix(free.chain), self.candidate(free)
        level = self.target.level_of(loose)
        for bond in range(max(free.ranks), sum(free.ranks) - 1):
            dodd = fit_dodd(middle, d=bond, rng=self.rng, explain=False)
            # The DODD is not a least-squares fit, so only a gross error rules a bond out.
            if dodd.error**2 < GROSS**2 * (
                level.bound(self.target.distinct) + self.target.floor**2
            ):
                fitted = self._refine(free, dodd)
                if not self.target.improves(loose, self.candidate(fitted, bond)):
                    return fitted
        return self.constrain(free, sum(free.ranks) - 1)

    def _refine(self, free: Fitted, dodd: DODD) -> Fitted:
        links = polar(dodd.q[: free.ranks[0]].T), np.eye(dodd.d, free.ranks[1])
        chain = [
            replace(c, weights=w, factors=(*c.factors[:-1], link), rigid=(True,) * len(c.factors))
            for c, w, link in zip(free.chain, (dodd.left, dodd.right), links, strict=True)
        ]
        spans = [list(carriage.factors[:-1]) for carriage in chain]
        return refine_within(self.spectra, chain, spans)

    def _frames(self, centre: Array, bases: list[Array]) -> tuple[Array, ...]:
        """Two legs come from a joint SVD; contracting them leaves a rank-1 tensor for the rest."""
        rank = bases[0].shape[1]
        slices = centre.swapaxes(0, 1).reshape(rank, rank, -1)
        frames = list(shared_singular_vectors(slices, self.rng))
        rest = khatri_rao(frames).T @ slices.reshape(rank * rank, -1)
        for k in range(len(bases) - 2):
            unfolded = rest.reshape(rank, rank**k, rank, -1).swapaxes(1, 2).reshape(rank, rank, -1)
            frames.append(polar(svd(unfolded)[0][:, :, 0].T))
        return tuple(basis @ frame for basis, frame in zip(bases, frames, strict=True))


def _parameters(layout: Layout, ranks: Ranks) -> int:
    """With a free matrix between the carriages."""
    sites = zip(ranks, layout.sites, strict=True)
    return ranks[0] * ranks[1] + sum(n * r - r * (r + 1) // 2 for r, site in sites for n in site)


def _constraints(ranks: Ranks, bond: int) -> int:
    """Where this is positive, the bond constrains the fit."""
    return surplus(ranks[0], ranks[1], max(sum(ranks) - bond, 0))


def _train(chain: Chain, log_scale: float) -> OdecoTrain:
    """Positive, decreasing weights; signs moved into C and F; then F turned to the identity."""
    weights, sides = [], []
    for carriage in chain:
        *free, link = carriage.factors
        flips = [column_signs(x) for x in free]
        link = link * np.prod(flips, axis=0) * signs(carriage.weights)
        free = [x * flip for x, flip in zip(free, flips, strict=True)]
        order = column_order(carriage.weights, free[0])
        weights.append(np.abs(carriage.weights)[order])
        sides.append([x[:, order] for x in (*free, link)])
    (*left, c), (*right, f) = sides
    q, r = qr(complement(f).T @ c)
    c = np.vstack(
        [f.T @ c, r * signs(np.diag(r))[:, None], np.zeros((len(q) - len(r), c.shape[1]))]
    )
    return OdecoTrain(share_scale(weights, log_scale), (*left, c), (*right, np.eye(*f.shape)))
