"""The reference for a single carriage or a network: a Tucker model, from the spectra of the modes.

That model is the input, with each mode projected on its leading directions. What lies beyond them,
the *tail*, is noise, or else the weaker components of a carriage of full rank. At full rank there
is no tail, and only the asymmetry can measure the noise.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from ttcore._caching import cached_property
from ttcore._inputs.arrays import DenseInput, TTInput
from ttcore._linalg import Array, norm
from ttcore._networks import multiply_modes
from ttcore.robust.noise.compress import multiplied_out
from ttcore.robust.noise.entries import Entries
from ttcore.robust.noise.layout import Layout
from ttcore.robust.noise.level import Level, is_noise
from ttcore.robust.noise.reference import Reference
from ttcore.robust.noise.source import Source
from ttcore.robust.noise.spectra import Mode, Ranks, Spectra, changed, exceeds

COARSE_RANK = 16
"""A sure rank is lowered by 1/16 of itself at a time, and at least by 1. Each step reads the whole
tensor, and real data can have a hundred directions that are uneven noise."""


class Tucker:
    """The symmetrised input, its spectra, and a reference for a fit of any ranks.

    Ranks here have one entry for each *group* of modes that share their vectors: all the legs of a
    symmetric carriage, or one leg of an odeco carriage. `sizes` holds the size of each group's
    modes, and `legs` their number.
    """

    def __init__(self, data: DenseInput | TTInput, layout: Layout, noise: float | None) -> None:
        dense = multiplied_out(data)
        whole, distinct = dense.dense() / dense.norm, math.prod(layout.dimensions)
        self.tensor, groups = layout.symmetrise_all(whole), layout.groups
        self.legs, self.sizes = [len(group) for group in groups.sites], tuple(groups.largest_ranks)
        asymmetry = Level.of(norm(whole - self.tensor) ** 2, whole.size - distinct)
        entries = Entries(dense, layout)
        self.source = Source(data, layout, entries, whole.size, distinct, asymmetry, noise)
        modes = [[self._mode({}, j)] * legs for j, legs in enumerate(self.legs)]
        self.spectra = Spectra(groups, [self.tensor.reshape(1, -1, 1)], modes)
        self.bases, self._reference = cache(self._spans), cache(self._new_reference)

    def reference(self, ranks: Ranks) -> Reference:
        """The reference for these ranks: a Tucker model that holds them and the sure ranks."""
        if exceeds(self.possible_ranks, ranks):
            ranks = tuple(map(max, ranks, self.sure_ranks))
        return self._reference(tuple(map(min, ranks, self.sizes)))

    @cached_property
    def possible_ranks(self) -> Ranks:
        """The ranks that stand out of white noise. Projecting the other groups lessens it."""
        ranks = tuple(self._rank_above_noise(site[0]) for site in self.spectra.modes)
        if len(ranks) == 1:
            return ranks
        spans = self._leading_vectors(ranks)
        projected = [self._rank_above_noise(self._mode(spans, j)) for j in range(len(ranks))]
        return tuple(map(max, ranks, projected))

    @cached_property
    def sure_ranks(self) -> Ranks:
        """The ranks that stand out even where the noise is largest."""
        ranks = self.possible_ranks
        for j in range(len(ranks)):
            while ranks[j] > 1 and self._last_is_noise(ranks, j):
                ranks = changed(ranks, j, -max(ranks[j] // COARSE_RANK, 1))
        return ranks

    def project(self, spans: dict[int, Array]) -> Array:
        """The tensor in the coordinates of these groups' spans."""
        groups = np.repeat(range(len(self.legs)), self.legs)
        return multiply_modes(self.tensor, [spans[j].T if j in spans else None for j in groups])

    def _leading_vectors(self, ranks: Ranks) -> dict[int, Array]:
        """Each group's leading singular vectors, as in the truncated higher-order SVD."""
        return {j: site[0] for j, site in enumerate(self.spectra.subspaces(ranks))}

    def _spans(self, ranks: Ranks) -> dict[int, Array]:
        """Each group's leading directions, after a sweep of orthogonal iteration."""
        spans = self._leading_vectors(ranks)
        if len(ranks) > 1:
            for j, rank in enumerate(ranks):
                spans[j] = self._mode(spans, j).vectors[:, :rank]
        return spans

    def _mode(self, spans: dict[int, Array], j: int) -> Mode:
        """Group j's spectrum, with the other groups projected on their spans."""
        others = {k: span for k, span in spans.items() if k != j}
        sizes = [others[k].shape[1] if k in others else n for k, n in enumerate(self.sizes)]
        tensor = self.project(others) if others else self.tensor
        return Mode.of(tensor, sum(self.legs[:j]), _symmetric_dimension(sizes, self.legs))

    def _new_reference(self, ranks: Ranks) -> Reference:
        """The reference that is the Tucker model of these ranks."""
        source, tensor = self.source, self.tensor
        if ranks != self.sizes:
            spans = self.bases(ranks)
            bases = [spans[j] for j, legs in enumerate(self.legs) for _ in range(legs)]
            tensor = multiply_modes(self.project(spans), bases)
        cost, parameters = norm(self.tensor - tensor) ** 2, self._parameters(ranks)
        level = self._trusted_level(Level.of(cost, source.distinct - parameters), ranks)
        cores = [tensor.reshape(1, -1, 1)]
        if level == source.asymmetry:  # then all that lies beyond the spans is to be explained
            cores, cost, parameters = self.spectra.cores, 0, source.distinct
        given = source.at_least_given(level)
        white = given if level.is_known else level
        return Reference(
            cores,
            cost,
            parameters,
            source=source,
            level=given,
            white=white,
            unfitted=source.asymmetry.energy,
            witness=None if source.layout.symmetric else self._mixed_level,
        )

    @cached_property
    def _mixed_level(self) -> Level:
        """The noise of an odeco carriage, measured where none of its components can lie.

        A component lies inside the spans in all modes, or outside them in all. So the *mixed* part
        of the tail holds only noise, provided that the spans stand out of the rest.
        """
        ranks, modes = self.possible_ranks, [group[0] for group in self.spectra.modes]
        if not all(self._stands_out(mode, 1, self._white) for mode in modes):
            return Level(0, 0)
        squares = self.project({j: mode.vectors for j, mode in enumerate(modes)}) ** 2
        outside = squares[tuple(slice(rank, None) for rank in ranks)]
        squares[tuple(map(slice, ranks))] = outside[...] = 0
        return Level.of(squares.sum(), squares.size - outside.size - self._parameters(ranks))

    def _trusted_level(self, tail: Level, ranks: Ranks) -> Level:
        """The noise level to use, given that of the `tail` beyond these ranks.

        Beyond a rank of n / 2, a tail that is larger than the asymmetry may be weak components. The
        asymmetry's level is then used instead, if it can be all the noise.
        """
        source = self.source
        if not tail.freedom:
            return source.independent_noise
        is_doubtful = 2 * min(ranks) > min(self.sizes) and not source.asymmetry.admits(tail)
        if is_doubtful and source.independent_noise.is_known:
            return source.independent_noise
        return tail.pooled(source.asymmetry)

    @cached_property
    def _white(self) -> Level:
        """The level of white noise: that of the quietest of the groups' tails."""
        levels = [self._tail_level(j) for j in range(len(self.legs))]
        return self.source.at_least_given(min(levels, key=lambda x: x.bound(self.source.distinct)))

    def _tail_level(self, j: int) -> Level:
        """The level of group j's tail, behind the last direction that stands out of it."""
        source, mode = self.source, self.spectra.modes[j][0]
        rotated_squares = self.project({j: mode.vectors}) ** 2
        groups = source.layout.groups
        sizes = groups.sizes
        squares = rotated_squares.reshape(math.prod(sizes[:j]), sizes[j], -1).sum(axis=(0, 2))
        last_direction = np.indices(groups.sites[j]).max(axis=0).ravel()
        # tails[r] is the squared norm of what lies outside the group's first r directions.
        tails = np.append(np.bincount(last_direction, squares)[::-1].cumsum()[::-1], 0)
        most = min(self.sizes[j], self.tensor.size // self.sizes[j])  # the rank of its unfolding
        for rank in range(max(most - 1, 1), 0, -1):
            ranks = changed(self.sizes, j, rank - self.sizes[j])
            tail = Level.of(tails[rank], source.distinct - self._parameters(ranks))
            if self._stands_out(mode, rank, tail.pooled(source.asymmetry)):
                break
        return self._trusted_level(tail, ranks)

    def _rank_above_noise(self, mode: Mode) -> int:
        ranks = range(2, len(mode.vectors) + 1)
        return max((r for r in ranks if self._stands_out(mode, r, self._white)), default=1)

    def _stands_out(self, mode: Mode, rank: int, level: Level) -> bool:
        """Whether the mode's `rank`-th singular value is more than noise or rounding could give."""
        least = max(level.bound(mode.edge(rank)), self.source.floor**2)
        return bool(mode.squares[rank - 1] > least)

    def _last_is_noise(self, ranks: Ranks, j: int) -> bool:
        """Whether group j's weakest direction at these ranks could be uneven noise."""
        reference = self._reference(ranks)
        mode = self._mode(self.bases(ranks), j) if len(ranks) > 1 else self.spectra.modes[j][0]

        def within(rank: int) -> Array:
            projector = mode.vectors[:, :rank] @ mode.vectors[:, :rank].T
            spans = {k: span @ span.T for k, span in self.bases(ranks).items()}
            return self.project(spans | {j: projector})

        def concentration() -> float:
            return reference.added_concentration(within(ranks[j]), within(ranks[j] - 1))

        gain, count = mode.squares[ranks[j] - 1], mode.edge(ranks[j])
        level = reference.level if reference.is_measured else self._white
        return is_noise(gain, count, level, self.source.distinct, concentration)

    def _parameters(self, ranks: Ranks) -> float:
        """The Tucker model's dimension: its symmetric core, and r (n − r) for each span."""
        spans = sum(rank * (n - rank) for rank, n in zip(ranks, self.sizes, strict=True))
        return _symmetric_dimension(ranks, self.legs) + spans


def _symmetric_dimension(sizes: Sequence[int], legs: Sequence[int]) -> int:
    """The dimension of the tensors that are symmetric in each group's modes."""
    return math.prod(math.comb(size + k - 1, k) for size, k in zip(sizes, legs, strict=True))
