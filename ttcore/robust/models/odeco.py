"""Odeco trains: fit with a free matrix on the bond, then factor that matrix by a DODD."""

from dataclasses import dataclass, replace

import numpy as np

from ttcore._linalg import Array, Generator, complement, khatri_rao, polar, qr, signs, svd
from ttcore._results import DODD
from ttcore._trains import OdecoTrain
from ttcore.robust.canonical import column_order, column_signs, share_scale
from ttcore.robust.dodd.scalings import surplus
from ttcore.robust.dodd.solver import fit_dodd
from ttcore.robust.geometry.chain import Chain
from ttcore.robust.geometry.pair import free_pair, middle_matrix
from ttcore.robust.linalg.cores import Bases, centres, project
from ttcore.robust.models.train import Refit
from ttcore.robust.noise.layout import Layout
from ttcore.robust.noise.reference import Fit, Reference
from ttcore.robust.noise.spectra import Ranks, Spectra
from ttcore.robust.starts.vectors import shared_singular_vectors

DODD_RATIO = 5.0
"""A bond is ruled out without a refit if its DODD's error is this many times the noise. The margin
is wide, since the DODD is not a least-squares fit."""


@dataclass(frozen=True)
class Odeco:
    """The `Kind` of an odeco train. Without a `bond`, the smallest that fits is taken."""

    layout: Layout
    bond: int | None
    rng: Generator
    orthogonal: bool = True

    @classmethod
    def of(
        cls, shape: tuple[int, ...], legs: tuple[int, int], bond: int | None, rng: Generator
    ) -> "Odeco":
        return cls(Layout.of(shape, legs, symmetric=False), bond, rng)

    @property
    def largest_ranks(self) -> Ranks:
        return tuple(min(rank, self.bond or rank) for rank in self.layout.largest_ranks)

    def parameters(self, ranks: Ranks) -> int:
        """The dimension of the model with a free r₁ × r₂ matrix between the carriages."""
        sites = zip(ranks, self.layout.sites, strict=True)
        return ranks[0] * ranks[1] + sum(
            n * r - r * (r + 1) // 2 for r, site in sites for n in site
        )

    def oblique(self) -> None:
        return None

    def start(self, spectra: Spectra, ranks: Ranks, restart: bool) -> tuple[Chain, Bases | None]:
        """Orthonormal factors from each core, joined by the least-squares matrix."""
        bases = spectra.subspaces(ranks)
        inside = project(centres(spectra.cores), bases)
        factors = [self._frames(centre, site) for centre, site in zip(inside, bases, strict=True)]
        legs = [tuple(range(len(site))) for site in bases]
        return free_pair(spectra.cores, factors, legs, is_orthonormal=True), bases

    def finish(self, best: Fit, reference: Reference, refit: Refit) -> tuple[Fit, OdecoTrain]:
        """Factor the free matrix by a DODD, and refit at the given bond or the smallest that fits.

        A bond fits if its constraints cost no more than noise would.
        """
        source, free = reference.source, best.point.chain
        bonds = [self.bond] if self.bond else range(max(best.ranks), sum(best.ranks))
        noise = reference.level_of(best).bound(source.distinct) + source.floor**2
        for bond in bonds:
            dodd = fit_dodd(middle_matrix(free), d=bond, rng=self.rng, explain=False)
            if bond == bonds[-1] or dodd.error**2 < DODD_RATIO**2 * noise:
                chain = _factored(free, dodd)
                fit = refit(chain, [list(carriage.factors[:-1]) for carriage in chain])
                constraints = max(bond_constraints(best.ranks, bond), 0)
                fit = replace(fit, parameters=fit.parameters - constraints)
                if not reference.shows_gain(best, fit):
                    break
        return fit, _train(fit.point.chain, source.data.log_norm)

    def _frames(self, centre: Array, bases: list[Array]) -> tuple[Array, ...]:
        """One orthonormal factor for each leg of a carriage, from its core in these bases.

        The first two come from a joint SVD of the slices. Contracting them leaves a rank-1 tensor
        for each component, whose vectors give the other legs.
        """
        rank = bases[0].shape[1]
        slices = centre.swapaxes(0, 1).reshape(rank, rank, -1)
        frames = list(shared_singular_vectors(slices, self.rng))
        rest = khatri_rao(frames).T @ slices.reshape(rank * rank, -1)
        for k in range(len(bases) - 2):
            unfolded = rest.reshape(rank, rank**k, rank, -1).swapaxes(1, 2).reshape(rank, rank, -1)
            frames.append(polar(svd(unfolded)[0][:, :, 0].T))
        return tuple(basis @ frame for basis, frame in zip(bases, frames, strict=True))


def _factored(free: Chain, dodd: DODD) -> Chain:
    """The chain with this DODD in place of its free matrix."""
    links = polar(dodd.q[: free[0].rank].T), np.eye(dodd.d, free[1].rank)
    return [
        replace(
            c, weights=w, factors=(*c.factors[:-1], link), is_orthonormal=(True,) * len(c.factors)
        )
        for c, w, link in zip(free, (dodd.left, dodd.right), links, strict=True)
    ]


def bond_constraints(ranks: Ranks, bond: int) -> int:
    """Equations less unknowns in the DODD. Where positive, this bond constrains the fit."""
    return surplus(ranks[0], ranks[1], max(sum(ranks) - bond, 0))


def _train(chain: Chain, log_scale: float) -> OdecoTrain:
    """The chain as an `OdecoTrain` in canonical form.

    Weights are positive and decreasing, with their signs moved into the bond factors C and F. The
    bond is then rotated so that F is the identity.
    """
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
