"""What a chain is fitted to, and the reference that its fit is held against."""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import NamedTuple

from ttcore._inputs.arrays import DenseInput, TTInput
from ttcore._linalg import Array, Generator, norm, svd
from ttcore._tt import Cores, squared_distance
from ttcore.robust.measure.compress import compress
from ttcore.robust.measure.cores import truncate
from ttcore.robust.measure.entries import Entries, Halves, halves
from ttcore.robust.measure.layout import Layout
from ttcore.robust.measure.noise import GROSS, Level, edge, is_noise

FLOOR = 1e-12
CORES_FLOOR = 1e-11
"""A direction this small may be rounding in the compression, which for cores has more steps."""

ROUNDING = 1e-10
"""An error this small needs no noise to explain it."""


class Candidate(NamedTuple):
    """A model of the input: its cores, its squared distance from the target, and its dimension."""

    cores: Cores
    cost: float
    parameters: float


class Target:
    """The compressed input, its noise, and a reference: a general model that contains ours.

    `generous` is the general tensor train of the bonds that stand out of white noise. Uneven noise
    stands out of that too, and leaves too quiet a tail. So unless the asymmetry vouches for that
    tail, the `reference` keeps only the directions that pass the test. `level` is that of its tail.
    """

    def __init__(
        self, data: DenseInput | TTInput, layout: Layout, noise: float | None, rng: Generator
    ) -> None:
        self.layout, self.given_noise = layout, noise
        self.compressed = compressed = compress(data, layout, rng)
        self.cores = compressed.cores
        self.entries = Entries(compressed.dense, layout) if compressed.dense else None
        self.floor = max(CORES_FLOOR if isinstance(data, TTInput) else FLOOR, data.precision)
        self.rounding = max(ROUNDING, 2 * data.precision * math.sqrt(len(layout.sites)))
        self.level = self.white = self._at_least_given(compressed.level)
        self.reference = self._general_train(math.inf)
        self.generous = self.reference.cores
        if self.entries and self.cores[1:] and not self.is_vouched(self.level):
            self._shed_noise()

    @property
    def variance(self) -> float:
        return self.level.variance

    @property
    def slack(self) -> float:
        """The part of a fit's cost that no chain is expected to remove."""
        return self.reference.cost

    @cached_property
    def distinct(self) -> float:
        """How many numbers the symmetric part of the noise is spread over."""
        return math.prod(self.layout.dimensions) if self.entries else self.compressed.entries

    @property
    def is_hopeless(self) -> bool:
        """Whether the input is grossly asymmetric, or has a bond that no train's ranks allow."""
        noise = self.level.bound(self.compressed.entries)
        if 1 - norm(self.cores[0]) ** 2 > GROSS**2 * noise + self.floor:
            return True
        bonds, largest = (core.shape[2] for core in self.reference.cores), self.layout.largest_ranks
        return any(bond > min(largest[j : j + 2]) for j, bond in enumerate(bonds))

    def set_reference(self, reference: Candidate, level: Level) -> None:
        self.reference = reference
        self.level = self.white = self._at_least_given(level)

    def is_vouched(self, level: Level) -> bool:
        """Whether the caller, or the asymmetry, confirms that this is all the noise."""
        return level.freedom == math.inf or level.agrees(self.compressed.asymmetry)

    def threshold(self, count: float) -> float:
        """The squared size above which so many directions stand out of white noise."""
        return max(self.white.bound(count), self.floor**2)

    def level_of(self, model: Candidate) -> Level:
        """The noise, if this model is right. Cores have no entries to measure that on."""
        freedom, spare = self.level.freedom, self.reference.parameters - model.parameters
        if not self.entries or freedom == math.inf:
            return self.level
        # A model beats the reference by a weak direction, which the white level never counted.
        energy = max(
            self.variance * freedom + model.cost - self.slack, self.white.variance * freedom
        )
        return Level.of(energy, max(freedom + spare, 1))

    def concentration(self, first: Halves, second: Halves) -> float:
        return uneven.concentration(first, second) if (uneven := self._uneven) else 1.0

    @property
    def _uneven(self) -> Entries | None:
        """The entries, unless their asymmetry shows white noise that is all the noise there is.

        A signal that a model lacks is concentrated too, so the allowance costs some power.
        """
        is_white = (
            self.entries and self.level.agrees(self.compressed.asymmetry) and self.entries.is_even
        )
        return None if is_white else self.entries

    def is_close(self, model: Candidate) -> bool:
        """Does it fit as well as the reference, but for noise?

        The reference can absorb the loudest noise whole, so the model's residual shows where it is.
        """
        reference = self.reference

        def concentration() -> float:
            return self.concentration(halves(model.cores), halves(reference.cores))

        count = max(reference.parameters - model.parameters, 1)
        return self._is_noise(model.cost - reference.cost, count, self.level, concentration)

    def improves(self, larger: Candidate, smaller: Candidate, level: Level | None = None) -> bool:
        """Is it better by more than noise, of `level` or by default of its own residual's?

        A new component is the best of many optima, and so gains up to twice its parameters' due.
        """

        def concentration() -> float:
            pair = halves(larger.cores), halves(smaller.cores)
            return uneven.leveraged_concentration(*pair) if (uneven := self._uneven) else 1

        gain, count = (
            smaller.cost - larger.cost,
            max(2 * (larger.parameters - smaller.parameters), 1),
        )
        return not self._is_noise(gain, count, level or self.level_of(larger), concentration)

    def _is_noise(
        self, gain: float, count: float, level: Level, concentration: Callable[[], float]
    ) -> bool:
        rounding = self.floor**2 * len(self.cores)
        return is_noise(gain - rounding, count, level, self.distinct, concentration)

    def _at_least_given(self, measured: Level) -> Level:
        given = (self.given_noise or 0) ** 2 / self.compressed.entries
        return Level(given, math.inf) if given > measured.variance else measured

    def _shed_noise(self) -> None:
        """Drop the first bond's weakest directions until one passes the test."""
        rows, columns = self.layout.dimensions[0], self.compressed.columns[0]
        u, values, vt = svd(self.cores[0][0])
        rank = self.generous[0].shape[2]
        rest = cache(lambda: vt @ halves(self.cores)[1])

        def concentration() -> float:
            smaller, larger = ((u[:, :r] * values[:r], rest()[:r]) for r in (rank - 1, rank))
            return self.concentration(smaller, larger)

        while rank > 1:
            gain, count = values[rank - 1] ** 2, edge(rows - rank + 1, columns - rank + 1)
            if not is_noise(gain, count, self.level, self.distinct, concentration):
                break
            energy = self.variance * (rows - rank) * (columns - rank) + gain
            rank -= 1
            self.level = Level.of(energy, (rows - rank) * (columns - rank))
        if self.level is not self.white:
            self.reference = self._general_train(rank)

    def _general_train(self, first_bond: float) -> Candidate:
        def stands_out(j: int, values: Array, rows: int) -> int:
            rows = rows * self.layout.dimensions[j] // self.layout.sizes[j]
            least = max(self.level.bound(edge(rows, self.compressed.columns[j])), self.floor**2)
            return int(min((values**2 > least).sum(), math.inf if j else first_bond))

        cores = truncate(self.cores, stands_out)
        bonds = [1, *(core.shape[2] for core in cores)]
        sites = (bonds[j] * size * bonds[j + 1] for j, size in enumerate(self.layout.dimensions))
        parameters = sum(sites) - sum(bond**2 for bond in bonds[1:-1])
        return Candidate(cores, squared_distance(self.cores, cores), parameters)
