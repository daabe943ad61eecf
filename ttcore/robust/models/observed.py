"""Fitting with missing entries.

At fixed ranks, filling the gaps from the fit and fitting again converges to least squares on the
observed entries. Ranks are compared on those entries too, since a spare component can always fit
what was filled in. The verdict is then the usual one, on  fit + (observed − fit) / p  for a share
p of observed entries: its noise is the observed noise, spread unevenly, which the test allows for.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from ttcore._inputs.arrays import DenseInput, TTInput
from ttcore._linalg import Array, Generator, norm
from ttcore._tt import merge
from ttcore.robust.engine.refine import refine
from ttcore.robust.engine.verdict import Verdict
from ttcore.robust.measure.compress import compress
from ttcore.robust.measure.entries import Entries
from ttcore.robust.measure.layout import Layout
from ttcore.robust.measure.noise import Level, is_noise
from ttcore.robust.measure.spectra import Ranks, changed
from ttcore.robust.measure.target import FLOOR
from ttcore.robust.models.chain import Chain, chain_sites, scale_to

FILLINGS = 60
"""Each gains about half a digit where a fifth is missing."""

STEPS = 4
"""Of refinement, for each filling: enough to come back from one that goes uphill."""

SETTLED = 1e-4
"""A filling that gains only this share of the squared error is far inside the noise."""

MEMORY = 6
"""How many fillings Anderson's extrapolation mixes. An entry that the rest hardly determine would
otherwise take hundreds."""

PATIENCE = (2, 6)
"""Ranks climb this far past the last that was needed, since signal not yet fitted can hide the
next step. The second is for another try, after a misfit."""

LONGEST_STEP = 2.0
"""In place of 1 / p where over half is missing, which would magnify the noise out of all use."""


class Solver(Protocol):
    """A kind of train, with all that the caller fixed of it."""

    @property
    def layout(self) -> Layout: ...

    @property
    def rng(self) -> Generator: ...

    def parameters(self, ranks: Ranks) -> int: ...

    def rough(self, data: DenseInput, ranks: Ranks | None) -> Chain:
        """One fit, with no search."""

    def solve(
        self, data: DenseInput | TTInput, ranks: Ranks | None, noise: float | None
    ) -> tuple[Any, Verdict]: ...


def fit_observed(
    solver: Solver, data: DenseInput, observed: Array, ranks: Ranks | None, noise: float | None
) -> tuple[Any, Verdict]:
    """The verdict's error and noise are relative to the observed part."""
    gaps = _Gaps(solver, np.where(observed, data.dense(), 0.0), observed, data.precision)
    scale = gaps.step * math.sqrt(observed.mean())
    for patience in PATIENCE:
        best = gaps.search(ranks, patience)
        filled = gaps.as_input(gaps.unbiased(best.tensor) * gaps.size)
        train, verdict = solver.solve(filled, best.ranks, noise and noise * scale)
        if not verdict.cause:
            break
    error = math.sqrt(gaps.cost(train.to_tensor() / gaps.size))
    measured = verdict.measured * error / (verdict.error or 1)
    return train, replace(verdict, error=error, measured=measured, given=noise)


class _Filled(NamedTuple):
    chain: Chain
    tensor: Array
    cost: float

    @property
    def ranks(self) -> Ranks:
        return tuple(carriage.rank for carriage in self.chain)


class _Gaps:
    """Tensors here are in units of the observed part's norm."""

    def __init__(self, solver: Solver, values: Array, observed: Array, precision: float) -> None:
        self.solver, self.layout, self.observed = solver, solver.layout, observed
        self.size, self.precision = norm(values), precision
        self.values, self.step = values / self.size, min(1 / observed.mean(), LONGEST_STEP)
        self.floor = max(FLOOR, precision) ** 2

    def search(self, ranks: Ranks | None, patience: int) -> _Filled:
        """Start from the symmetric copies, climb past the ranks needed, and come back down."""
        copies = self.layout.symmetrise_all(self.observed.astype(float))
        guess = self.layout.symmetrise_all(self.values) / np.where(copies, copies, 1)
        # A single carriage can spend a component on each gap, so it climbs from the bottom.
        first = ranks or ((1,) if len(self.layout.sites) == 1 else None)
        last = best = self._restarted(self._fit(guess, first), first)
        if ranks:
            return best
        idle = 0
        while idle < patience and last.cost > self.floor:
            higher = tuple(map(min, (rank + 1 for rank in last.ranks), self.layout.largest_ranks))
            if higher == last.ranks:
                break
            last = self._fit(last.tensor, higher)
            best = self._better(best, last)
            idle = 0 if best is last else idle + 1
        for j in range(len(best.ranks)):
            if best.ranks[j] < self.layout.largest_ranks[j] and best.cost > self.floor:
                best = self._better(best, self._fit(best.tensor, changed(best.ranks, j, 1)))
        best = self._restarted(best, best.ranks)
        for j in range(len(best.ranks)):
            while (
                best.ranks[j] > 1
                and self._better(best, fewer := self._without_one(best, j)) is fewer
            ):
                best = fewer
        return best

    def unbiased(self, fit: Array) -> Array:
        return np.asarray(fit + self.step * self.observed * (self.values - fit))

    def cost(self, fit: Array) -> float:
        return norm(self.observed * (self.values - fit)) ** 2

    def as_input(self, tensor: Array) -> DenseInput:
        return DenseInput(tensor, norm(tensor), self.precision)

    def _restarted(self, best: _Filled, ranks: Ranks | None) -> _Filled:
        """Start again from the fit's own filling, while that halves the cost."""
        before = math.inf
        while self.floor < best.cost < before / 2:
            best, before = self._better(best, self._fit(best.tensor, ranks)), best.cost
        return best

    def _without_one(self, fit: _Filled, j: int) -> _Filled:
        """Drop the component that the observed entries need least, as one that fits the gaps."""
        own, options = fit.chain[j], []
        for i in range(own.rank):
            chain = [*fit.chain[:j], own.without(i), *fit.chain[j + 1 :]]
            tensor = merge(chain_sites(chain)).reshape(self.values.shape)
            options.append(_Filled(chain, tensor, self.cost(tensor)))
        return self._polish(*min(options, key=lambda option: option.cost)[:2])

    def _fit(self, guess: Array, ranks: Ranks | None) -> _Filled:
        return self._polish(self.solver.rough(self.as_input(self.unbiased(guess)), ranks), guess)

    def _polish(self, chain: Chain, guess: Array) -> _Filled:
        missing = ~self.observed
        best, filled = _Filled(chain, guess, math.inf), np.where(missing, guess, self.values)
        outputs, moves = list[Array](), list[Array]()
        for _ in range(FILLINGS):
            data = self.as_input(filled)
            cores = compress(data, self.layout, self.solver.rng).cores
            moved = refine(scale_to(best.chain, cores), cores, variance=0, iterations=STEPS).chain
            moved[0] = moved[0].scaled(data.norm)
            fit = merge(chain_sites(moved)).reshape(filled.shape)
            cost = self.cost(fit)
            has_gained = best.cost - cost > SETTLED * (cost + self.floor)
            if cost < best.cost:
                best = _Filled(moved, fit, cost)
            if not has_gained:
                if len(moves) < 2:  # that was a plain filling, which never does harm
                    break
                outputs, moves, filled[missing] = [], [], best.tensor[missing]
                continue
            outputs = [*outputs, fit[missing]][-MEMORY:]
            moves = [*moves, fit[missing] - filled[missing]][-MEMORY:]
            mixture = np.linalg.lstsq(np.diff(moves, axis=0).T, moves[-1])[0]
            filled[missing] = outputs[-1] - mixture @ np.diff(outputs, axis=0)
        return best

    def _better(self, first: _Filled, second: _Filled) -> _Filled:
        """The one with fewer parameters, unless the other improves on it by more than noise."""
        count = self.solver.parameters
        smaller, larger = sorted((first, second), key=lambda fit: (count(fit.ranks), fit.cost))
        distinct = math.prod(self.layout.dimensions) * self.observed.mean()
        residual = self.layout.symmetrise_all(self.observed * (self.values - larger.tensor))
        asymmetry = Level.of(larger.cost - norm(residual) ** 2, self.observed.sum() - distinct)
        level = Level.of(norm(residual) ** 2, max(distinct - count(larger.ranks), 1)).pooled(
            asymmetry
        )

        def concentration() -> float:
            data = self.as_input(np.where(self.observed, self.values, larger.tensor))
            other = np.where(self.observed, smaller.tensor, larger.tensor)
            entries = Entries(data, self.layout)
            return entries.leveraged_concentration(larger.tensor / data.norm, other / data.norm)

        gain, extra = smaller.cost - larger.cost, 2 * (count(larger.ranks) - count(smaller.ranks))
        is_spare = is_noise(gain - self.floor, max(extra, 1), level, distinct, concentration)
        return smaller if is_spare else larger
