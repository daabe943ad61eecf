"""Odeco trains: fit with a free matrix on each bond, then factor each matrix by a DODD.

The DODDs do not depend on each other, since a scaling that moves from one bond's matrix to the next
changes only the weights of the carriage between them. A single carriage has no bond.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ttcore._linalg import Array, Generator, complement, norm, polar, qr, signs
from ttcore._results import DODD
from ttcore._trains import OdecoTrain, free_modes, odeco_train, train_length
from ttcore._tt import pair_terms
from ttcore.robust.canonical import column_order, column_signs, share_scale
from ttcore.robust.dodd.scalings import surplus
from ttcore.robust.dodd.solver import fit_dodd
from ttcore.robust.geometry.chain import LEFT, RIGHT, Carriage, Chain, odeco_chain
from ttcore.robust.linalg.cores import Bases
from ttcore.robust.models.train import Refit
from ttcore.robust.noise.layout import Layout
from ttcore.robust.noise.reference import Fit, Reference
from ttcore.robust.noise.spectra import Ranks, Spectra
from ttcore.robust.starts.odeco import odeco_start

DODD_RATIO = 5.0
"""A bond is ruled out without a refit if its DODD's error is this many times the noise. The margin
is wide, since the DODD is not a least-squares fit."""


@dataclass(frozen=True)
class Odeco:
    """The `Kind` of an odeco train. Without `bonds`, the smallest that fit are taken."""

    layout: Layout
    bonds: tuple[int, ...] | None
    rng: Generator
    orthogonal: bool = True

    @classmethod
    def of(
        cls,
        shape: tuple[int, ...],
        legs: tuple[int, ...],
        bonds: tuple[int, ...] | None,
        rng: Generator,
    ) -> "Odeco":
        modes = free_modes(train_length(len(shape), legs), legs)
        return cls(Layout.of(shape, modes, symmetric=False), bonds, rng)

    @property
    def largest_ranks(self) -> Ranks:
        """A carriage has no more components than its smallest mode or given bond has dimensions."""
        bonds, largest = self.bonds or (), enumerate(self.layout.largest_ranks)
        return tuple(min([rank, *bonds[max(j - 1, 0) : j + 1]]) for j, rank in largest)

    def parameters(self, ranks: Ranks) -> int:
        """The dimension of the model with a free matrix on each bond.

        An r × s matrix adds rs − r − s parameters, since the weights beside it already scale its
        rows and columns.
        """
        sites = zip(ranks, self.layout.sites, strict=True)
        vectors = sum(n * r - r * (r + 1) // 2 for r, site in sites for n in site)
        return vectors + sum(ranks) + sum(r * s - r - s for r, s in pairwise(ranks))

    def oblique(self) -> None:
        return None

    def start(self, spectra: Spectra, ranks: Ranks, restart: bool) -> tuple[Chain, Bases | None]:
        return odeco_start(spectra, ranks, self.rng), spectra.subspaces(ranks)

    def finish(self, best: Fit, reference: Reference, refit: Refit) -> tuple[Fit, OdecoTrain]:
        fit = self._with_orthonormal_bonds(best, reference, refit) if best.ranks[1:] else best
        return fit, _train(fit.point.chain, reference.source.data.log_norm)

    def _with_orthonormal_bonds(self, best: Fit, reference: Reference, refit: Refit) -> Fit:
        """Factor the free matrices by DODDs, and refit at the given bonds or the smallest that fit.

        The bonds fit if their constraints cost no more than noise would. Until they do, the bond
        whose matrix they changed most is widened.
        """
        source, free = reference.source, best.point.chain
        noise = reference.level_of(best).bound(source.distinct) + source.floor**2
        terms, log_norm = _pair_terms(free)
        if self.bonds:
            sizes = [range(bond, bond + 1) for bond in self.bonds]
        else:  # every r × s matrix has a DODD of size r + s − 1
            sizes = [range(max(pair), sum(pair)) for pair in pairwise(best.ranks)]
        candidates = [self._dodds(terms[j + 1], own, noise) for j, own in enumerate(sizes)]
        dodds = [next(each) for each in candidates]
        while True:
            chain = _factored(free, terms, log_norm, dodds)
            fit = refit(chain, [carriage.on_legs for carriage in chain])
            fit = replace(fit, parameters=fit.parameters - sum(map(_constraints, dodds)))
            narrow = [j for j, own in enumerate(sizes) if dodds[j].d < own[-1]]
            if not narrow or not reference.shows_gain(best, fit):
                return fit
            moved, _ = _pair_terms(fit.point.chain)
            j = max(narrow, key=lambda j: norm(np.abs(moved[j + 1]) - np.abs(terms[j + 1])))
            dodds[j] = next(candidates[j])

    def _dodds(self, matrix: Array, sizes: range, noise: float) -> Iterator[DODD]:
        """Yield the DODD of each size that may fit within this squared noise, and of the last."""
        for size in sizes:
            dodd = fit_dodd(matrix, d=size, rng=self.rng, explain=False)
            if size == sizes[-1] or dodd.error**2 < DODD_RATIO**2 * noise:
                yield dodd


def _pair_terms(chain: Chain) -> tuple[list[Array], float]:
    """The chain's `pair_terms`: a row, then a matrix for each bond, then a column."""
    inner = [a.overlaps(b) * b.weights for a, b in pairwise(chain)]
    return pair_terms([chain[0].weights[None], *inner, np.ones((chain[-1].rank, 1))])


def _factored(free: Chain, terms: list[Array], log_norm: float, dodds: list[DODD]) -> Chain:
    """The chain with these DODDs in place of the pair terms on its bonds.

    The terms on either side of a carriage both hold the sizes of its components. So its weights are
    the scalings from the left, times those from the right, over those sizes.
    """
    from_left = [math.exp(log_norm) * terms[0][0], *(dodd.right for dodd in dodds)]
    from_right = [*(dodd.left for dodd in dodds), terms[-1][:, 0]]
    sizes = [np.linalg.norm(term, axis=0) for term in terms[:-1]]
    parts = zip(from_left, from_right, sizes, strict=True)
    weights = [left * right / np.where(size, size, 1) for left, right, size in parts]
    bonds = [(polar(d.q[: len(d.left)].T), np.eye(d.d, len(d.right))) for d in dodds]
    return odeco_chain(weights, [carriage.on_legs for carriage in free], bonds)


def _constraints(dodd: DODD) -> int:
    """How many parameters a matrix loses by having a DODD of this size."""
    rows, columns = len(dodd.left), len(dodd.right)
    return max(surplus(rows, columns, max(rows + columns - dodd.d, 0)), 0)


def _train(chain: Chain, log_scale: float) -> OdecoTrain:
    """The chain as an `OdecoTrain` in canonical form."""
    chain = [_in_order(carriage) for carriage in chain]
    bonds = [_rotated(a.on_edge(RIGHT), b.on_edge(LEFT)) for a, b in pairwise(chain)]
    weights = share_scale([carriage.weights for carriage in chain], log_scale)
    return odeco_train(weights, [carriage.on_legs for carriage in chain], bonds)


def _in_order(carriage: Carriage) -> Carriage:
    """The carriage with positive, decreasing weights, and all its signs in its last factor."""
    *first, last = carriage.factors
    flips = [column_signs(x) for x in first]
    factors = [x * flip for x, flip in zip(first, flips, strict=True)]
    factors.append(last * np.prod(flips, axis=0) * signs(carriage.weights))
    order = column_order(carriage.weights, factors[0])
    weights = np.abs(carriage.weights)[order]
    return replace(carriage, weights=weights, factors=tuple(x[:, order] for x in factors))


def _rotated(c: Array, f: Array) -> tuple[Array, Array]:
    """The two factors on a bond, rotated so that F is the identity and C below it triangular."""
    q, r = qr(complement(f).T @ c)
    below = [r * signs(np.diag(r))[:, None], np.zeros((len(q) - len(r), c.shape[1]))]
    return np.vstack([f.T @ c, *below]), np.eye(*f.shape)
