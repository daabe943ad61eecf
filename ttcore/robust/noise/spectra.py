"""The singular values and vectors of each mode's unfolding."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from ttcore._linalg import Array, svd, triangle
from ttcore._tt import Cores
from ttcore.robust.linalg.cores import Bases, centres
from ttcore.robust.noise.layout import Layout
from ttcore.robust.noise.level import edge
from ttcore.robust.noise.reference import Reference

Ranks: TypeAlias = tuple[int, ...]

ESSENTIAL_RATIO = 5.0
"""A direction this many times larger than a fit's whole residual is surely needed, so no fit is
tried without it."""


class Mode(NamedTuple):
    """The spectrum of one mode's unfolding.

    `vectors` holds all n left singular vectors, and `squares` the squared singular values, padded
    with zeros to n + 1. `columns` counts the unfolding's columns that its symmetry does not repeat.
    """

    vectors: Array
    squares: Array
    columns: float

    @classmethod
    def of(cls, tensor: Array, axis: int, distinct: float) -> "Mode":
        """The spectrum along `axis`, for a tensor with `distinct` entries up to its symmetry."""
        n = tensor.shape[axis]
        vectors, values, _ = svd(triangle(tensor.swapaxes(axis, -1).reshape(-1, n)).T, full=True)
        squares = np.zeros(n + 1)
        squares[: len(values)] = values**2
        return cls(vectors, squares, distinct / n)

    def edge(self, rank: int = 1) -> float:
        """The `edge` of the unfolding, without the directions before the `rank`-th."""
        return edge(len(self.vectors) - rank + 1, self.columns)


@dataclass(frozen=True)
class Spectra:
    """The `cores` that a start is taken from, and for each of their sites its `modes`."""

    layout: Layout
    cores: Cores
    modes: list[list[Mode]]

    @classmethod
    def of(cls, layout: Layout, cores: Cores, denoised: Cores | None = None) -> "Spectra":
        """The spectra of right-orthonormal `cores`, or of the centres of a `denoised` version."""
        modes = []
        sites = zip(layout.sites, layout.dimensions, denoised or centres(cores), strict=True)
        for site, dimension, centre in sites:
            tensor = centre.reshape(len(centre), *site, -1)
            distinct = len(centre) * dimension * centre.shape[2]
            if layout.symmetric:
                modes.append([Mode.of(tensor, 1, distinct)] * len(site))
            else:
                modes.append([Mode.of(tensor, k + 1, distinct) for k in range(len(site))])
        return cls(layout, cores, modes)

    def distinct_modes(self, j: int) -> list[Mode]:
        """Site j's modes, or just the first if symmetry makes them all alike."""
        return self.modes[j][:1] if self.layout.symmetric else self.modes[j]

    def clearest_mode(self, j: int, rank: int) -> Mode:
        """The mode of site j in which the `rank`-th direction stands out of white noise most."""
        return max(self.distinct_modes(j), key=lambda mode: mode.squares[rank - 1] / mode.edge())

    def subspaces(self, ranks: Sequence[int]) -> Bases:
        """The leading `ranks[j]` singular vectors of each mode of each site j."""
        return [[m.vectors[:, :r] for m in site] for site, r in zip(self.modes, ranks, strict=True)]

    def height(self, j: int, rank: int, reference: Reference) -> float:
        """Carriage j's `rank`-th singular value, over the largest that white noise gives."""
        return math.sqrt(
            max(m.squares[rank - 1] / reference.threshold(m.edge()) for m in self.distinct_modes(j))
        )

    def is_essential(self, j: int, rank: int, cost: float) -> bool:
        """Whether a fit without carriage j's `rank`-th direction leaves far more than `cost`."""
        return any(mode.squares[rank - 1] > ESSENTIAL_RATIO**2 * cost for mode in self.modes[j])


class Evidence(NamedTuple):
    """What a result keeps of the spectra, for its plot. Both tuples are empty if it has none.

    For each carriage there are the singular values of one mode, or none if it has no free mode, and
    the largest singular value that white noise gives there.
    """

    values: tuple[Array, ...]
    noise_edges: tuple[float, ...]


NO_EVIDENCE = Evidence((), ())


def changed(ranks: Ranks, j: int, step: int) -> Ranks:
    """The ranks with `step` added to carriage j's."""
    return (*ranks[:j], ranks[j] + step, *ranks[j + 1 :])


def exceeds(ranks: Ranks, limits: Ranks) -> bool:
    """Whether any rank is above its limit."""
    return any(rank > limit for rank, limit in zip(ranks, limits, strict=True))
