"""What a chain is fitted to, and what the noise lets one conclude from it."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ttcore._inputs.arrays import DenseInput, TTInput
from ttcore._linalg import Array, Generator, norm, svd, triangle
from ttcore._tt import (
    Cores,
    absorb_left,
    right_orthogonalise,
    squared_distance,
)
from ttcore.robust.measure.compress import compress
from ttcore.robust.measure.layout import Layout
from ttcore.robust.measure.noise import Level, edge

Bases: TypeAlias = list[list[Array]]
"""For each site and each of its modes, a matrix with orthonormal columns."""

MODE_MARGIN = 1.3


class Target:
    """The compressed input, and a denoised copy that serves as the yardstick for a fit.

    The copy is the best general tensor train at the ranks that stand out of the noise. Our model
    is a special case of it, so their gap has a known size when the model is right.
    """

    def __init__(
        self, data: DenseInput | TTInput, layout: Layout, noise: float | None, rng: Generator
    ) -> None:
        self.layout, self.given_noise = layout, noise
        self.compressed = compress(data, layout, rng)
        self.cores = self.compressed.cores
        self.floor = max(1e-11 if isinstance(data, TTInput) else 1e-12, data.precision)
        self.rounding = max(1e-10, 2 * data.precision * math.sqrt(len(layout.sites)))
        self.set_level(self.compressed.level)

    def set_level(self, measured: Level) -> None:
        given = (self.given_noise or 0) / math.sqrt(self.compressed.entries)
        self.level = Level(given, math.inf) if given > measured.deviation else measured
        self.variance = self.level.deviation**2

        def stands_out(j: int, values: Array, rows: int) -> int:
            rows = rows * self.layout.dimensions[j] // self.layout.sizes[j]
            return int((values > self._threshold(rows, self.compressed.columns[j])).sum())

        self.denoised = truncate(self.cores, stands_out)
        self.slack = squared_distance(self.cores, self.denoised)
        self.__dict__.pop("modes", None)

    @cached_property
    def modes(self) -> list[list[tuple[Array, Array]]]:
        """Each mode's singular vectors, and its singular values over the noise threshold."""
        result = []
        for site, centre in zip(self.layout.sites, centres(self.denoised), strict=True):
            tensor, spectra = centre.reshape(len(centre), *site, -1), []
            for k, n in enumerate(site[:1] if self.layout.symmetric else site):
                unfolding = np.moveaxis(tensor, k + 1, 0).reshape(n, -1)
                u, values, _ = svd(triangle(unfolding.T).T, full=True)
                columns = unfolding.shape[1] / (len(site) if self.layout.symmetric else 1)
                heights = values / (MODE_MARGIN * self._threshold(n, columns))
                spectra.append((u, np.pad(heights, (0, n + 1 - len(heights)))))
            result.append(spectra * (len(site) // len(spectra)))
        return result

    @property
    def bonds(self) -> list[int]:
        return [1, *(core.shape[2] for core in self.denoised)]

    def detected_ranks(self) -> tuple[int, ...]:
        """A carriage's rank is at least that of its modes, and that of its bonds."""
        seen = [max(int((heights > 1).sum()) for _, heights in site) for site in self.modes]
        bonds, largest = self.bonds, self.layout.largest_ranks
        return tuple(min(max(r, *bonds[j : j + 2]), largest[j]) for j, r in enumerate(seen))

    def height(self, j: int, rank: int) -> float:
        """How far carriage j's `rank`-th direction stands above the noise threshold."""
        return max(float(heights[rank - 1]) for _, heights in self.modes[j])

    def subspaces(self, ranks: Sequence[int]) -> Bases:
        return [[u[:, :r] for u, _ in site] for site, r in zip(self.modes, ranks, strict=True)]

    @cached_property
    def energy(self) -> float:
        return norm(self.cores[0]) ** 2

    def freedom(self) -> int:
        """The dimension of the manifold of general trains with the denoised copy's bonds."""
        bonds = self.bonds
        sites = (bonds[j] * size * bonds[j + 1] for j, size in enumerate(self.layout.dimensions))
        return sum(sites) - sum(bond**2 for bond in bonds[1:-1])

    def allowance(self, parameters: int, deviations: float) -> float:
        """The cost above `slack` that noise explains, at so many standard deviations."""
        excess = max(self.freedom() - parameters, 0)
        spread = math.sqrt(2 * excess + 2 * excess**2 / max(self.level.freedom, 1))
        floor = self.floor**2 * len(self.cores)
        return self.variance * (excess + deviations * (spread + 2)) + floor

    def _threshold(self, rows: float, columns: float) -> float:
        uncertain = 1 + 1 / math.sqrt(max(self.level.freedom, 1))
        return max(uncertain * self.level.deviation * edge(rows, columns), self.floor)


def truncate(cores: Cores, keep: Callable[[int, Array, int], int]) -> Cores:
    """Cut each bond of right-orthonormal cores to `keep(bond, singular values, rows)`."""
    result, centre = [], cores[0]
    for j, following in enumerate(cores[1:]):
        u, values, vt = svd(centre.reshape(-1, centre.shape[2]))
        rank = max(keep(j, values, len(u)), 1)
        result.append(u[:, :rank].reshape(*centre.shape[:2], -1))
        centre = absorb_left(values[:rank, None] * vt[:rank], following)
    return right_orthogonalise([*result, centre])


def centres(cores: Cores) -> Cores:
    """Each of the right-orthonormal cores, in the gauge where all the others are orthonormal."""
    result = [cores[0]]
    for following in cores[1:]:
        carry = triangle(result[-1].reshape(-1, len(following)))
        result.append(absorb_left(carry, following))
    return result


def project(cores: Cores, bases: Bases) -> Cores:
    """The train in the coordinates of each mode's basis."""
    result = []
    for core, site in zip(cores, bases, strict=True):
        tensor = core.reshape(len(core), *map(len, site), -1)
        for basis in site:  # each product moves its mode to the end
            tensor = np.tensordot(tensor, basis, axes=(1, 0))
        result.append(tensor.reshape(len(core), core.shape[2], -1).mT)
    return result
