"""What any network must match: the input, with each carriage's modes projected on their span."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ttcore._inputs.arrays import DenseInput
from ttcore._inputs.diagrams import Diagram
from ttcore._linalg import Array, norm, svd, triangle
from ttcore._networks import multiply_modes
from ttcore.robust.measure.entries import Entries
from ttcore.robust.measure.layout import Layout
from ttcore.robust.measure.noise import Level, edge, is_noise, spectral_level
from ttcore.robust.measure.spectra import Ranks
from ttcore.robust.measure.target import FLOOR


class Observed:
    """The input over its norm, split into its symmetric part and its asymmetry."""

    def __init__(self, data: DenseInput, diagram: Diagram) -> None:
        self.diagram, self.n, self.size = diagram, data.shape[0], data.array.size
        layout = Layout.of(data.shape, tuple(k for k in diagram.legs if k), symmetric=True)
        self.entries, self.distinct = Entries(data, layout), math.prod(layout.dimensions)
        self.whole = data.dense() / data.norm
        self.tensor = layout.symmetrise_all(self.whole)
        self.asymmetry = Level.of(norm(self.whole - self.tensor) ** 2, self.size - self.distinct)
        self.rounding = max(FLOOR, data.precision)

    def seen_ranks(self) -> dict[int, int]:
        """Of the carriages with a leg. Projecting the other modes first leaves less noise."""
        modes = {j: self.diagram.modes(j)[0] for j, legs in enumerate(self.diagram.legs) if legs}
        spectra = {j: _spectrum(self.tensor, mode) for j, mode in modes.items()}
        columns = self.distinct // self.n  # symmetry repeats the others
        levels = [
            spectral_level(values, self.n, columns, self.n, self.asymmetry)[0]
            for _, values in spectra.values()
        ]
        level = min(levels, key=lambda each: each.bound(columns))
        ranks = {j: self._rank(values, columns, level) for j, (_, values) in spectra.items()}
        spans = {j: spectra[j][0][:, : ranks[j]] for j in modes}
        for j, mode in modes.items():
            part = self.project(spans, but=j)
            sizes = [self.n if k == j else ranks.get(k, 1) for k in range(len(self.diagram.legs))]
            columns = _distinct(sizes, self.diagram.legs) // self.n
            seen = self._rank(_spectrum(part, mode)[1], columns, level)
            ranks[j] = max(ranks[j], seen)
        return ranks

    def spans(self, ranks: Ranks) -> dict[int, Array]:
        """Two sweeps of orthogonal iteration."""
        spans: dict[int, Array] = {}
        for j in 2 * [j for j, legs in enumerate(self.diagram.legs) if legs]:
            part = self.project(spans, but=j)
            spans[j] = _spectrum(part, self.diagram.modes(j)[0])[0][:, : ranks[j]]
        return spans

    def project(self, spans: dict[int, Array], but: int | None = None) -> Array:
        owners = [j for j, legs in enumerate(self.diagram.legs) for _ in range(legs)]
        matrices = [spans[j].T if j in spans and j != but else None for j in owners]
        return multiply_modes(self.tensor, matrices)

    def _rank(self, values: Array, columns: int, level: Level) -> int:
        stands_out = [
            value > self.rounding / 10 and value**2 > level.bound(edge(self.n - k, columns - k))
            for k, value in enumerate(values[:columns])
        ]
        return max([*stands_out, False].index(False), 1)


class Reference:
    """A Tucker model, which holds every network of these ranks. What it leaves is the noise."""

    def __init__(self, observed: Observed, ranks: Ranks) -> None:
        self.observed, self.spans = observed, observed.spans(ranks)
        self.core = observed.project(self.spans)
        legs, n = observed.diagram.legs, observed.n
        self.parameters = _distinct(ranks, legs)
        self.parameters += sum(ranks[j] * (n - ranks[j]) for j in self.spans)
        self.cost = norm(observed.tensor - self.tensor) ** 2
        tail = Level.of(self.cost, observed.distinct - self.parameters)
        self.level = tail.pooled(observed.asymmetry)

    @cached_property
    def tensor(self) -> Array:
        legs = self.observed.diagram.legs
        return multiply_modes(self.core, [x for j, x in self.spans.items() for _ in range(legs[j])])

    def is_close(self, tensor: Array, parameters: int) -> bool:
        """Does this network fit as well as the reference, but for noise?"""
        observed = self.observed
        gain = norm(observed.tensor.ravel() - tensor) ** 2 - self.cost - observed.rounding**2
        return is_noise(
            gain,
            max(self.parameters - parameters, 1),
            self.level,
            observed.distinct,
            lambda: observed.entries.leveraged_concentration(self.tensor, tensor),
        )

    def is_symmetric(self) -> bool:
        """Is the input's asymmetry no more than noise?"""
        observed, (variance, count) = self.observed, self.observed.asymmetry
        return not count or is_noise(
            variance * count - observed.rounding**2,
            count,
            self.level,
            observed.distinct,
            lambda: observed.entries.asymmetric_concentration(self.tensor),
        )


def _distinct(sizes: Sequence[int], legs: Sequence[int]) -> int:
    """The dimension of the tensors that are symmetric in each carriage's legs."""
    return math.prod(math.comb(size + k - 1, k) for size, k in zip(sizes, legs, strict=True))


def _spectrum(tensor: Array, mode: int) -> tuple[Array, Array]:
    """A mode's left singular vectors, all of them, and its singular values."""
    rows = np.moveaxis(tensor, mode, 0).reshape(tensor.shape[mode], -1)
    return svd(triangle(rows.T).T, full=True)[:2]
