"""Noise and ranks of a train of two carriages or more, from the spectra of its bonds.

A bond's rank is at most n, and its unfolding is far larger. So the tail of its spectrum measures
the noise, and the general tensor train of the directions that stand out is the reference.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from ttcore._caching import cached_property
from ttcore._inputs.arrays import DenseInput, TTInput
from ttcore._linalg import Array, Generator, norm, svd
from ttcore._tt import Cores, merge
from ttcore.robust.linalg.cores import project, truncate
from ttcore.robust.noise.compress import compress
from ttcore.robust.noise.layout import Layout
from ttcore.robust.noise.level import Level, edge, is_noise
from ttcore.robust.noise.reference import MATERIAL, Reference
from ttcore.robust.noise.spectra import Ranks, Spectra, changed


class Bonds:
    """The compressed input, its spectra, and a reference for a fit of any ranks.

    Uneven noise stands out of white noise too, and leaves too quiet a tail. So the first bond's
    weakest directions count as noise where the test allows it, unless a fit needs them.
    """

    def __init__(
        self, data: DenseInput | TTInput, layout: Layout, noise: float | None, rng: Generator
    ) -> None:
        self.source, self._cores, level = compress(data, layout, noise, rng)
        self._white = self.source.at_least_given(level)
        self._widest, centres = self._general_train(self._white, math.inf)
        self.spectra = self._denoised = Spectra.of(layout, self._cores, centres)
        if not self.source.entries and self._widest.cost > 0:  # a start may need what was cut
            self.spectra = Spectra.of(layout, self._cores)
        self._white_ranks = self._ranks_above_noise(self._denoised, self._widest)
        self._references = {self._widest.cores[0].shape[2]: self._widest}

    def reference(self, ranks: Ranks) -> Reference:
        """The reference for a fit of these ranks.

        The reference's first bond is min(r₁, r₂), kept between the directions that are surely
        signal and those that stand out of white noise. A sketch may lack the fit's weaker bond
        directions, so their parameters are added to the reference's count.
        """
        wanted = min(ranks[:2])
        levels = self._levels_by_bond
        bond = wanted if wanted in levels else min(levels, key=lambda each: abs(each - wanted))
        if bond not in self._references:
            self._references[bond] = self._general_train(levels[bond], bond)[0]
        reference = self._references[bond]
        if not self.source.sketch or wanted <= bond:
            return reference
        lacking = (wanted - bond) * (self.source.layout.dimensions[0] + self._columns(0))
        return replace(reference, parameters=reference.parameters + lacking)

    @cached_property
    def possible_ranks(self) -> Ranks:
        """The ranks that stand out of white noise, or for cores also those that their bonds have.

        Noise in cores adds no direction to a bond, so even the weakest may be a component.
        """
        ranks = self._white_ranks
        if self.source.entries:
            return ranks
        exact, _ = self._general_train(Level(0, 1), math.inf)
        bonds = [1, *(core.shape[2] for core in exact.cores)]
        sites = enumerate(zip(ranks, self.source.layout.largest_ranks, strict=True))
        return tuple(min(max(rank, *bonds[j : j + 2]), most) for j, (rank, most) in sites)

    @cached_property
    def sure_ranks(self) -> Ranks:
        """The ranks that stand out even where the noise is largest."""
        reference, spectra, ranks = self.reference((1,)), self._denoised, self._white_ranks
        if reference is not self._widest:
            spectra = Spectra.of(self.source.layout, reference.cores)
            ranks = self._ranks_above_noise(spectra, reference)
        if self.source.entries:
            for j in range(len(ranks)):
                while ranks[j] > 1 and _last_is_noise(spectra, reference, ranks, j):
                    ranks = changed(ranks, j, -1)
        return ranks

    def _columns(self, j: int) -> float:
        """How many distinct columns the unfolding at bond j has."""
        if self.source.entries:
            return float(math.prod(self.source.layout.dimensions[j + 1 :]))
        return float(self._cores[j].shape[2])

    def _ranks_above_noise(self, spectra: Spectra, reference: Reference) -> Ranks:
        """Each carriage's rank: the largest among those of its modes and its two bonds."""
        bonds, ranks = [1, *(core.shape[2] for core in reference.cores)], []
        for j, largest in enumerate(self.source.layout.largest_ranks):
            mode_ranks = [
                int(np.count_nonzero(mode.squares > reference.threshold(mode.edge())))
                for mode in spectra.distinct_modes(j)
            ]
            ranks.append(min(max(*mode_ranks, bonds[j], bonds[j + 1]), largest))
        return tuple(ranks)

    @cached_property
    def _levels_by_bond(self) -> dict[int, Level]:
        """The noise level for each rank that the first bond may have.

        From the widest down, each direction that the test takes for noise is added to the tail.
        """
        source, cores, widest = self.source, self._cores, self._widest
        rank, level = widest.cores[0].shape[2], self._white
        levels = {rank: level}
        if not source.entries or level.is_given or level.agrees(source.asymmetry):
            return levels
        rows, columns = source.layout.dimensions[0], self._columns(0)
        u, values, vt = svd(cores[0][0])
        rest = cache(lambda: vt @ merge(cores[1:])[:, :, 0])

        def concentration() -> float:
            smaller, larger = ((u[:, :r] * values[:r], rest()[:r]) for r in (rank - 1, rank))
            return widest.concentration(smaller, larger)

        # A test reads every entry. So in a large input, once a direction is shown to be noise,
        # those with up to `MATERIAL` times its gain are taken for noise untested.
        known_noise = 0.0
        while rank > 1:
            gain, count = values[rank - 1] ** 2, edge(rows - rank + 1, columns - rank + 1)
            if gain > known_noise:
                if not is_noise(gain, count, level, source.distinct, concentration):
                    break
                known_noise = MATERIAL * gain if self.source.sketch else 0
            energy = level.variance * (rows - rank) * (columns - rank) + gain
            rank -= 1
            levels[rank] = level = Level.of(energy, (rows - rank) * (columns - rank))
        return levels

    def _general_train(self, level: Level, first_bond: float) -> tuple[Reference, Cores]:
        """The TT-SVD of the input, cut at this noise level, and its centres.

        Its first bond is at most `first_bond`. With bonds bⱼ and sites of dimension dⱼ it has Σ bⱼ
        dⱼ bⱼ₊₁ − Σ bⱼ² parameters, the second sum over the inner bonds.
        """
        source, layout, whole = self.source, self.source.layout, self._cores

        def stands_out(j: int, values: Array, rows: int) -> int:
            rows = rows * layout.dimensions[j] // layout.sizes[j]
            columns = self._columns(j)
            least = max(level.bound(edge(rows, columns)), source.floor**2)
            rank = int(np.count_nonzero(values**2 > least))
            return rank if j else int(min(rank, first_bond))

        cores, centres, cost = truncate(whole, stands_out)
        bonds = [1, *(core.shape[2] for core in cores)]
        sites = (bonds[j] * size * bonds[j + 1] for j, size in enumerate(layout.dimensions))
        parameters = sum(sites) - sum(bond**2 for bond in bonds[1:-1])
        is_wide = any(b > min(layout.largest_ranks[j : j + 2]) for j, b in enumerate(bonds[1:]))
        reference = Reference(
            cores,
            cost,
            parameters,
            source=source,
            level=level,
            white=self._white,
            unfitted=1 - norm(whole[0]) ** 2,
            has_wide_bond=is_wide,
        )
        return reference, centres


def _last_is_noise(spectra: Spectra, reference: Reference, ranks: Ranks, j: int) -> bool:
    """Whether carriage j's weakest direction is noise, in the mode where it stands out most."""
    last, mode = ranks[j] - 1, spectra.clearest_mode(j, ranks[j])

    def within(ranks: Ranks) -> Cores:
        projectors = [[u @ u.T for u in site] for site in spectra.subspaces(ranks)]
        return project(reference.cores, projectors)

    def concentration() -> float:
        return reference.concentration(within(changed(ranks, j, -1)), within(ranks))

    distinct = reference.source.distinct
    return is_noise(mode.squares[last], mode.edge(), reference.level, distinct, concentration)
