"""A chain as a point that the descent moves: fitted to cores, or to observed entries."""

import math
from dataclasses import dataclass, replace
from itertools import accumulate
from operator import mul
from typing import Self

import numpy as np

from ttcore._caching import cached_property
from ttcore._linalg import Array, gram_schmidt, unit_columns
from ttcore._tt import Cores, difference, merge
from ttcore.robust.geometry.chain import Chain, chain_sites, slots_of, split_step
from ttcore.robust.geometry.entrywise import jacobian_at
from ttcore.robust.geometry.implicit import iterative_equations, prefers_iteration
from ttcore.robust.geometry.normal import gradients, normal_equations
from ttcore.robust.linalg.blocks import BlockEquations
from ttcore.robust.linalg.levenberg_marquardt import Equations
from ttcore.robust.noise.observed import Observed
from ttcore.robust.noise.spectra import Ranks

PLENTY = 100
"""Observed entries are plenty if they exceed this many times (1 − p) · parameters. On a random
share p of the entries, JᵀJ is p times that of the whole tensor, with a relative error of about
√((1 − p) · parameters / entries), which is then a tenth."""

QUICK_PRODUCT = 10**8
"""Up to this many multiplications, forming the exact JᵀJ is as quick as that estimate."""

ROWS_AT_ONCE = 4096
"""The Jacobian is formed for this many observed entries at a time, which bounds its memory."""


@dataclass(frozen=True, eq=False)
class ChainPoint:
    """The methods of a `Point` that need only the chain. A subclass adds the data and the cost."""

    chain: Chain

    @cached_property
    def ranks(self) -> Ranks:
        return tuple(carriage.rank for carriage in self.chain)

    @cached_property
    def cores(self) -> Cores:
        return chain_sites(self.chain)

    @property
    def constraints(self) -> int:
        return sum(sum(c.is_orthonormal) * math.comb(c.rank, 2) for c in self.chain)

    @property
    def weights(self) -> list[Array]:
        return [carriage.weights for carriage in self.chain]

    @cached_property
    def dimensions(self) -> list[int]:
        return [carriage.dimension for carriage in self.chain]

    def deviations(self, j: int, steps: Array) -> tuple[Array, Array]:
        return self.chain[j].deviations(steps, slots_of(self.chain, j))

    def moved(self, step: Array) -> Self:
        return replace(self, chain=[c.moved(part) for c, part in split_step(self.chain, step)])

    def without(self, j: int, i: int) -> Self:
        chain = [c.without(i) if k == j else c for k, c in enumerate(self.chain)]
        return replace(self, chain=chain)

    def tightened(self) -> Self:
        """This point of symmetric carriages, with its vectors made orthonormal and held so."""
        chain = []
        for j, carriage in enumerate(self.chain):
            x, lengths = unit_columns(carriage.factors[0])
            weights = carriage.weights * lengths ** len(slots_of(self.chain, j))
            factors = (gram_schmidt(x, np.abs(weights)),)
            chain.append(
                replace(carriage, weights=weights, factors=factors, is_orthonormal=(True,))
            )
        return replace(self, chain=chain)

    def loosened(self) -> Self:
        return replace(
            self,
            chain=[replace(c, is_orthonormal=(False,) * len(c.is_orthonormal)) for c in self.chain],
        )


@dataclass(frozen=True, eq=False)
class OnCores(ChainPoint):
    """A chain that is fitted to a tensor train with one core for each carriage."""

    data: Cores

    @cached_property
    def cost(self) -> float:
        return float(np.vdot(self._residual[-1], self._residual[-1]))

    @cached_property
    def equations(self) -> Equations:
        if prefers_iteration(self.chain):
            gradient = np.concatenate(gradients(self.chain, self._residual))
            return iterative_equations(self.chain, gradient)
        return BlockEquations(normal_equations(self.chain, self._residual))

    @cached_property
    def _residual(self) -> Cores:
        """Data − chain as a left-orthonormal train, so that its last core holds its norm."""
        return difference(self.data, self.cores)


@dataclass(frozen=True, eq=False)
class OnEntries(ChainPoint):
    """A chain that is fitted to the observed entries alone."""

    data: Observed

    @property
    def tensor(self) -> Array:
        """The chain as a dense tensor. It is not cached, since the search holds many points."""
        return merge(self.cores).reshape(self.data.mask.shape)

    @cached_property
    def cost(self) -> float:
        residual = self._residual
        return float(np.vdot(self.data.shares * residual, residual))

    def nearest_multiple(self) -> "OnEntries":
        """The multiple of this point that fits the observed entries best."""
        tensor = self.tensor * self.data.mask
        factor = float(np.vdot(tensor, self.data.values) / (np.vdot(tensor, tensor) or 1))
        return OnEntries([*self.chain[:-1], self.chain[-1].scaled(factor or 1)], self.data)

    @property
    def estimates_equations(self) -> bool:
        return has_plenty(self.data, sum(self.dimensions))

    @cached_property
    def equations(self) -> BlockEquations:
        """The equations, with JᵀJ estimated if `has_plenty`. The gradient is always exact."""
        data = self.data
        if self.estimates_equations:
            share = data.share
            residual = as_cores(data.shares * self._residual / share, data.source.layout.sizes)
            return BlockEquations([b.scaled(share) for b in normal_equations(self.chain, residual)])
        return self.exact_equations

    @cached_property
    def exact_equations(self) -> BlockEquations:
        """The equations from the rows of J at the observed entries.

        Entries that a symmetry ties share one row, weighted by the root of how many are observed.
        """
        (places, counts), columns = self.data.orbits, sum(self.dimensions)
        residuals = self._residual[places]
        matrix, gradient = np.zeros((columns, columns)), np.zeros(columns)
        for start in range(0, len(counts), ROWS_AT_ONCE):
            part = slice(start, start + ROWS_AT_ONCE)
            some, roots = tuple(index[part] for index in places), np.sqrt(counts[part])
            jacobian = jacobian_at(self.chain, some) * roots
            matrix += jacobian @ jacobian.T
            gradient += jacobian @ (roots * residuals[part])
        return BlockEquations.whole(matrix, gradient)

    @property
    def _residual(self) -> Array:
        return np.asarray(self.data.means - self.tensor)


def has_plenty(data: Observed, parameters: float) -> bool:
    """Whether JᵀJ is both costly to form and close to a multiple of the whole tensor's."""
    rows = data.source.distinct
    return rows > PLENTY * (1 - data.share) * parameters and rows * parameters**2 > QUICK_PRODUCT


def as_cores(tensor: Array, sizes: list[int]) -> Cores:
    """A dense tensor as a train: itself at the middle site, and identity matrices elsewhere."""
    bonds = [min(left, tensor.size // left) for left in accumulate(sizes, mul, initial=1)]
    middle = next(j for j, left in enumerate(accumulate(sizes, mul)) if left**2 >= tensor.size)
    cores = []
    for j, size in enumerate(sizes):
        shape = bonds[j], size, bonds[j + 1]
        cores.append((tensor if j == middle else np.eye(max(bonds[j : j + 2]))).reshape(shape))
    return cores
