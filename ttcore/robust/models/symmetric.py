"""Symmetric trains: their dimension, their start, and their canonical form."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ttcore._linalg import Generator, qr
from ttcore._trains import SymmetricTrain, free_modes, train_length
from ttcore.robust.canonical import symmetric_form
from ttcore.robust.geometry.chain import Chain, slots_of
from ttcore.robust.linalg.cores import Bases
from ttcore.robust.models.train import Refit
from ttcore.robust.noise.layout import Layout
from ttcore.robust.noise.reference import Fit, Reference
from ttcore.robust.noise.spectra import Ranks, Spectra
from ttcore.robust.starts.train import symmetric_start

WORTH_PROJECTING = 0.75
"""Refining in the carriages' joint span saves time only if its dimension is at most this times
n."""


@dataclass(frozen=True)
class Symmetric:
    """The `Kind` of a symmetric train."""

    layout: Layout
    legs: tuple[int, ...]
    edges: int
    orthogonal: bool
    rng: Generator

    @classmethod
    def of(
        cls,
        shape: tuple[int, ...],
        legs: tuple[int, ...],
        edges: int,
        orthogonal: bool,
        rng: Generator,
    ) -> "Symmetric":
        modes = free_modes(train_length(len(shape), legs), legs)
        return cls(Layout.of(shape, modes, symmetric=True), legs, edges, orthogonal, rng)

    @property
    def largest_ranks(self) -> Ranks:
        return tuple(self.layout.largest_ranks)

    def parameters(self, ranks: Ranks) -> int:
        """The dimension of the model at these ranks.

        Beside a neighbour of rank 1, a carriage may act as a mere matrix. Orthogonal vectors fit
        any symmetric matrix, so oblique ones then add no parameters.
        """
        sites = self.layout.sites
        count = count_parameters(sites[0][0], ranks, self.orthogonal)
        if self.orthogonal:
            return count
        padded = (1, *ranks, 1)
        for j, (rank, site) in enumerate(zip(ranks, sites, strict=True)):
            wide_neighbours = [r for r in (padded[j], padded[j + 2]) if r > 1]
            if len(site) + len(wide_neighbours) < 3:
                count -= rank * (rank - 1) // 2
        return count

    def oblique(self) -> "Symmetric":
        return replace(self, orthogonal=False)

    def start(self, spectra: Spectra, ranks: Ranks, restart: bool) -> tuple[Chain, Bases | None]:
        """A first chain, and the joint span of all carriages if refining there saves time.

        They share one basis, since the overlaps tie each carriage to its neighbours' span.
        """
        chain = symmetric_start(
            spectra,
            ranks,
            orthogonal=self.orthogonal,
            edges=self.edges,
            restart=restart,
            rng=self.rng,
        )
        if sum(ranks) > WORTH_PROJECTING * self.layout.sites[0][0]:
            return chain, None
        spans = spectra.subspaces(ranks)
        basis = qr(np.hstack([site[0] for site in spans]))[0]
        return chain, [[basis] * len(site) for site in spans]

    def finish(self, best: Fit, reference: Reference, refit: Refit) -> tuple[Fit, SymmetricTrain]:
        return best, _train(best.point.chain, reference.source.data.log_norm, self.legs)


def count_parameters(n: int, ranks: Sequence[int], orthogonal: bool) -> int:
    """The dimension of a train or network of symmetric carriages, which share one scale."""
    tied = sum(r * (r - 1) // 2 for r in ranks) if orthogonal else 0
    return n * sum(ranks) - tied - (len(ranks) - 1)


def _train(chain: Chain, log_scale: float, legs: tuple[int, ...]) -> SymmetricTrain:
    """The chain as a `SymmetricTrain` in canonical form."""
    edges, degrees = chain[0].edges, [len(slots_of(chain, j)) for j in range(len(chain))]
    weights, vectors = [c.weights for c in chain], [c.factors[0] for c in chain]
    return SymmetricTrain(*symmetric_form(weights, vectors, degrees, log_scale), legs, edges)
