"""Symmetric trains: their start, their dimension, and whether their factors are unique."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ttcore._linalg import Generator, norm, qr
from ttcore._trains import SymmetricTrain, free_modes, train_length
from ttcore.robust.canonical import symmetric_form
from ttcore.robust.geometry.chain import Carriage, Chain, scale_to
from ttcore.robust.geometry.chain_points import OnCores, OnEntries
from ttcore.robust.geometry.implicit import iterative_equations, prefers_iteration
from ttcore.robust.geometry.normal import normal_equations
from ttcore.robust.linalg.blocks import count_flat_directions
from ttcore.robust.linalg.conjugate_gradients import rules_out_flat_directions
from ttcore.robust.linalg.cores import Bases
from ttcore.robust.models.causes import Cause
from ttcore.robust.models.train import Finished, Refit
from ttcore.robust.models.uncertainty import LOOSE
from ttcore.robust.noise.layout import Layout
from ttcore.robust.noise.reference import Reference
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

    @property
    def hints(self) -> Mapping[Cause, str]:
        ends = "its end modes, like a general tensor train"
        return symmetric_hints(ends, "it may be a general tensor train", self.orthogonal)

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

    def finish(self, best: OnCores | OnEntries, reference: Reference, refit: Refit) -> Finished:
        train = _train(best.chain, reference.source.data.log_norm, self.legs)
        return Finished(train, best, self.parameters(best.ranks))

    def uniqueness(self, train: SymmetricTrain, variance: float) -> str:
        if len(train.ranks) == 1 or not _has_flat_directions(train, self.orthogonal, variance):
            return ""
        return (
            "the factors are not unique, as other ones fit equally well (the usual causes are "
            "a rank-1 bond, orthogonal neighbours and a component near the noise)"
        )


def symmetric_hints(tied_modes: str, wrong_model: str, orthogonal: bool) -> Mapping[Cause, str]:
    """The `hints` of a train or network of symmetric carriages."""
    return {
        Cause.OBLIQUE: ", so pass orthogonal=False",
        Cause.ASYMMETRIC: tied_modes,
        Cause.MISSED: f"{wrong_model}, or need orthogonal=False" if orthogonal else wrong_model,
    }


def count_parameters(n: int, ranks: Sequence[int], orthogonal: bool) -> int:
    """The dimension of a train or network of symmetric carriages, which share one scale."""
    tied = sum(r * (r - 1) // 2 for r in ranks) if orthogonal else 0
    return n * sum(ranks) - tied - (len(ranks) - 1)


def _train(chain: Chain, log_scale: float, legs: tuple[int, ...]) -> SymmetricTrain:
    """The chain as a `SymmetricTrain` in canonical form."""
    edges = chain[0].edges
    degrees = [len(carriage.legs) for carriage in chain]
    for j in range(len(chain) - 1):
        degrees[j] += edges
        degrees[j + 1] += edges
    weights, vectors = [c.weights for c in chain], [c.factors[0] for c in chain]
    return SymmetricTrain(*symmetric_form(weights, vectors, degrees, log_scale), legs, edges)


def _has_flat_directions(train: SymmetricTrain, orthogonal: bool, variance: float) -> bool:
    """Whether the factors can move within the noise, in more ways than by trading scales.

    A direction is flat if its eigenvalue of JᵀJ is under variance / LOOSE², with each weight
    measured relative to its size. Some always are: one for each bond, and one for the length of
    each oblique vector.
    """
    vectors = train.vectors
    if sum(train.ranks) < len(vectors[0]):
        basis = qr(np.hstack(vectors))[0]
        vectors = tuple(basis.T @ x for x in vectors)
    sites = zip(train.weights, vectors, free_modes(len(vectors), train.legs), strict=True)
    chain = [
        Carriage(w / norm(w), (x,), (0,) * k, 0, (orthogonal,), train.edges) for w, x, k in sites
    ]
    chain = scale_to(chain, None)
    sizes = [np.append(np.ones(c.dimension - c.rank), c.weights**2) for c in chain]
    ridge = variance / LOOSE**2 / np.concatenate(sizes).clip(min=1e-200)
    if prefers_iteration(chain):
        equations = iterative_equations(chain, np.zeros(len(ridge)))
        first, second = (np.append(np.zeros(c.dimension - c.rank), c.weights) for c in chain)
        scale_trade = np.concatenate([first, -second])
        if rules_out_flat_directions(equations, ridge, scale_trade):
            return False
    blocks = normal_equations(chain, [np.zeros((1, len(c.features), 1)) for c in chain])
    scales = len(chain) - 1 + (0 if orthogonal else sum(train.ranks))
    try:
        return count_flat_directions(blocks, ridge) > scales
    except np.linalg.LinAlgError:  # a pivot that is exactly singular is a flat direction too
        return True
