"""Odeco trains: fit with a free matrix on the bond, then factor that matrix by a DODD."""

from dataclasses import dataclass, replace

import numpy as np

from ttcore._inputs.arrays import DenseInput, TTInput
from ttcore._linalg import Array, Generator, complement, khatri_rao, polar, signs, svd
from ttcore._results import DODD, TrainFit
from ttcore._trains import OdecoTrain
from ttcore.robust.canonical import column_order, column_signs, share_scale
from ttcore.robust.dodd.scalings import surplus
from ttcore.robust.dodd.solver import fit_dodd
from ttcore.robust.measure.compress import distance
from ttcore.robust.measure.layout import Layout
from ttcore.robust.measure.target import Target, centres, project
from ttcore.robust.measure.verdict import general_advice, is_close, judge
from ttcore.robust.trains.chain import Chain
from ttcore.robust.trains.pair import free_pair, middle_matrix
from ttcore.robust.trains.refine import Fitted
from ttcore.robust.trains.search import Ranks, refine_within, search
from ttcore.robust.trains.vectors import shared_singular_vectors


def fit_odeco(
    data: DenseInput | TTInput,
    *,
    ranks: Ranks | None,
    bond: int | None,
    noise: float | None,
    legs: tuple[int, int],
    rng: Generator,
) -> TrainFit[OdecoTrain]:
    target = Target(data, Layout.of(data.shape, legs, symmetric=False), noise, rng)
    model = _Model(target, bond, rng)
    free = search(target, model.fit, model.parameters, ranks)
    best = model.constrain(free, bond) if bond else model.smallest_bond(free)

    train = _train(best.chain, data.log_norm)
    error = distance(data, train._cores())
    constraints = _constraints(train.ranks, train.bond)

    def advise() -> str:
        if bond and max(target.detected_ranks()) > bond:
            return f"the input shows ranks {target.detected_ranks()}, above the given bond"
        if is_close(target, free, model.parameters(free.ranks)):
            return f"no factors were found for a bond of {train.bond}, but a larger bond fits"
        return general_advice(target, ranks)

    verdict = judge(target, best, model.parameters(best.ranks) - max(constraints, 0), error, advise)
    message = verdict.message
    if verdict.success and constraints <= 0 and train.ranks != (1, 1):
        message += "; C, F and the weights are not unique at this bond, but their product is"
    return TrainFit(train, error, verdict.noise, verdict.success, message)


@dataclass(frozen=True)
class _Model:
    target: Target
    bond: int | None
    rng: Generator

    def parameters(self, ranks: Ranks) -> int:
        sites = zip(ranks, self.target.layout.sites, strict=True)
        return ranks[0] * ranks[1] + sum(
            n * r - r * (r + 1) // 2 for r, site in sites for n in site
        )

    def fit(self, ranks: Ranks, restart: bool) -> Fitted:
        bases = self.target.subspaces([min(r, self.bond or r) for r in ranks])
        inside = project(centres(self.target.cores), bases)
        factors = [self._frames(centre, site) for centre, site in zip(inside, bases, strict=True)]
        legs = [tuple(range(len(site))) for site in bases]
        chain = free_pair(self.target.cores, factors, legs, rigid=True)
        return refine_within(self.target, chain, bases)

    def constrain(self, free: Fitted, bond: int) -> Fitted:
        return self._refine(free, fit_dodd(middle_matrix(free.chain), d=bond, rng=self.rng))

    def smallest_bond(self, free: Fitted) -> Fitted:
        """Take the first bond whose constraints cost no more than noise would."""
        target, middle = self.target, middle_matrix(free.chain)
        for bond in range(max(free.ranks), sum(free.ranks) - 1):
            count = max(_constraints(free.ranks, bond), 1)
            allowed = target.variance * (count + 5 * (2 * count) ** 0.5 + 4) + target.floor**2
            dodd = fit_dodd(middle, d=bond, rng=self.rng)
            if dodd.error**2 < 1e3 * allowed:
                fitted = self._refine(free, dodd)
                if fitted.cost - free.cost <= allowed:
                    return fitted
        return self.constrain(free, sum(free.ranks) - 1)

    def _refine(self, free: Fitted, dodd: DODD) -> Fitted:
        links = polar(dodd.q[: free.ranks[0]].T), np.eye(dodd.d, free.ranks[1])
        chain = [
            replace(c, weights=w, factors=(*c.factors[:-1], link), rigid=(True,) * len(c.factors))
            for c, w, link in zip(free.chain, (dodd.left, dodd.right), links, strict=True)
        ]
        spans = [list(carriage.factors[:-1]) for carriage in chain]
        return refine_within(self.target, chain, spans)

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
    q, r = np.linalg.qr(complement(f).T @ c)
    c = np.vstack(
        [f.T @ c, r * signs(np.diag(r))[:, None], np.zeros((len(q) - len(r), c.shape[1]))]
    )
    return OdecoTrain(share_scale(weights, log_scale), (*left, c), (*right, np.eye(*f.shape)))
