"""Noise and ranks of a single carriage or a network, from the spans of its modes.

`Tucker` has a rank for each group of modes that share their vectors. The two measures here
translate between those ranks and the carriages'.
"""

from ttcore._inputs.arrays import DenseInput, TTInput
from ttcore.robust.noise.layout import Layout
from ttcore.robust.noise.reference import Reference
from ttcore.robust.noise.spectra import Ranks, Spectra
from ttcore.robust.noise.tucker import Tucker


class Spans:
    """The measure of a single carriage, whose rank is the largest that any of its modes shows.

    `n` is the size of its smallest mode, and so its full rank.
    """

    def __init__(self, data: DenseInput | TTInput, layout: Layout, noise: float | None) -> None:
        self._tucker = tucker = Tucker(data, layout, noise)
        self.source, self.n = tucker.source, min(tucker.sizes)
        modes = [mode for group in tucker.spectra.modes for mode in group]
        self.spectra = Spectra(layout, tucker.spectra.cores, [modes])

    @property
    def sure_ranks(self) -> Ranks:
        return (min(max(self._tucker.sure_ranks), self.n),)

    @property
    def possible_ranks(self) -> Ranks:
        return (min(max(self._tucker.possible_ranks), self.n),)

    def reference(self, ranks: Ranks) -> Reference:
        return self._tucker.reference(ranks * len(self._tucker.sizes))


class NetworkSpans:
    """The measure of a network, with a rank for every carriage.

    A carriage is *seen* if it has a free leg, and otherwise *hidden*. No spectrum shows the rank of
    a hidden carriage, which counts as 1 here.
    """

    def __init__(self, data: DenseInput, legs: tuple[int, ...], noise: float | None) -> None:
        self.legs, self.seen = legs, [j for j, count in enumerate(legs) if count]
        self.tucker = Tucker(data, Layout.of(data.shape, self.of_seen(legs), symmetric=True), noise)
        self.source, self.spectra = self.tucker.source, self.tucker.spectra
        self.sure_ranks = self._with_hidden(self.tucker.sure_ranks)
        self.possible_ranks = self._with_hidden(self.tucker.possible_ranks)

    def reference(self, ranks: Ranks) -> Reference:
        return self.tucker.reference(self.of_seen(ranks))

    def of_seen(self, values: tuple[int, ...]) -> tuple[int, ...]:
        """Keep the values that belong to carriages with a free leg."""
        return tuple(values[j] for j in self.seen)

    def _with_hidden(self, ranks: Ranks) -> Ranks:
        known = dict(zip(self.seen, ranks, strict=True))
        return tuple(known.get(j, 1) for j in range(len(self.legs)))
