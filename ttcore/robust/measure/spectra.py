"""The spectrum of each mode, and the ranks that it suggests before anything is fitted."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ttcore._linalg import Array, svd, triangle
from ttcore._tt import Cores
from ttcore.robust.measure.cores import Bases, centres, project
from ttcore.robust.measure.entries import halves
from ttcore.robust.measure.noise import edge, is_noise
from ttcore.robust.measure.target import Target

Ranks: TypeAlias = tuple[int, ...]


class _Mode(NamedTuple):
    """Singular vectors, squared singular values padded with zeros, and their `edge`."""

    vectors: Array
    squares: Array
    edge: float


class Spectra:
    """Those of the generous train, which has shed most of the noise and none of the signal."""

    def __init__(self, target: Target, cores: Cores | None = None) -> None:
        self.target, layout = target, target.layout
        self.cores = cores or target.generous
        self.modes: list[list[_Mode]] = []
        for site, size, centre in zip(
            layout.sites, layout.dimensions, centres(self.cores), strict=True
        ):
            tensor, own = centre.reshape(len(centre), *site, -1), []
            for k, n in enumerate(site[:1] if layout.symmetric else site):
                u, values, _ = svd(triangle(tensor.swapaxes(k + 1, -1).reshape(-1, n)).T, full=True)
                squares = np.zeros(n + 1)
                squares[: len(values)] = values**2
                own.append(_Mode(u, squares, edge(n, len(centre) * size * centre.shape[2] / n)))
            self.modes.append(own * (len(site) // len(own)))

    def subspaces(self, ranks: Sequence[int]) -> Bases:
        return [[m.vectors[:, :r] for m in site] for site, r in zip(self.modes, ranks, strict=True)]

    def height(self, j: int, rank: int) -> float:
        """How many times carriage j's `rank`-th direction is the largest that white noise gives."""
        return max(
            math.sqrt(mode.squares[rank - 1] / self.target.threshold(mode.edge))
            for mode in self.modes[j]
        )

    def possible_ranks(self) -> Ranks:
        """What stands out of white noise: a rank is at least that of its modes and its bonds."""
        bonds, threshold = [1, *(core.shape[2] for core in self.cores)], self.target.threshold
        seen = [
            max(int((m.squares > threshold(m.edge)).sum()) for m in site) for site in self.modes
        ]
        largest = self.target.layout.largest_ranks
        return tuple(min(max(r, *bonds[j : j + 2]), largest[j]) for j, r in enumerate(seen))

    def sure_ranks(self) -> Ranks:
        """What stands out even where the noise is loudest. The search tries the rest one by one."""
        target = self.target
        if target.level is not target.white and self.cores is not target.reference.cores:
            return Spectra(target, target.reference.cores).sure_ranks()
        ranks = self.possible_ranks()
        if target.entries is None:
            return ranks
        for j in range(len(ranks)):
            while ranks[j] > 1 and self._is_noise(j, ranks):
                ranks = changed(ranks, j, -1)
        return ranks

    def _is_noise(self, j: int, ranks: Ranks) -> bool:
        """Test carriage j's last direction, in the mode where it is highest."""
        target, last = self.target, ranks[j] - 1
        mode = max(self.modes[j], key=lambda each: each.squares[last] / each.edge)

        def concentration() -> float:
            smaller, larger = self._within(changed(ranks, j, -1)), self._within(ranks)
            return target.concentration(halves(smaller), halves(larger))

        return is_noise(mode.squares[last], mode.edge, target.level, target.distinct, concentration)

    def _within(self, ranks: Ranks) -> Cores:
        return project(self.cores, [[u @ u.T for u in site] for site in self.subspaces(ranks)])


def changed(ranks: Ranks, j: int, step: int) -> Ranks:
    return (*ranks[:j], ranks[j] + step, *ranks[j + 1 :])
