"""A network's diagram: which carriages are linked, and how many free modes each has."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ttcore._inputs.arguments import read_count


@dataclass(frozen=True)
class Diagram:
    links: tuple[tuple[int, int], ...]
    legs: tuple[int, ...]

    def neighbours(self, j: int) -> list[int]:
        """One for each link, so a double link gives its carriage twice."""
        return [a + b - j for a, b in self.links if j in (a, b)]

    def modes(self, j: int) -> range:
        return range(sum(self.legs[:j]), sum(self.legs[: j + 1]))

    def reached(self, start: int, without: int | None = None) -> list[int]:
        """The carriages joined to `start`, nearest first, by paths that avoid one carriage."""
        found = [start]
        for j in found:
            found += sorted(set(self.neighbours(j)) - {*found, without})
        return found


def read_diagram(links: Any, legs: Any) -> Diagram:
    pairs = _read_links(links)
    named = {j for pair in pairs for j in pair} or {0}
    joined = Diagram(pairs, ()).reached(0)
    if len(joined) <= max(named):
        apart = min(set(range(len(joined) + 1)) - set(joined))
        raise ValueError(
            f"the diagram is disconnected: no links join carriage {apart} to carriage 0 "
            "(carriages are numbered from 0)"
        )
    if legs is None:
        legs = [3 - sum(j in pair for pair in pairs) for j in range(len(joined))]
        if min(legs) < 0:
            raise ValueError(f"carriage {np.argmin(legs)} has more than 3 links, so give legs")
    legs = list(legs) if np.iterable(legs) else [legs] * len(joined)
    if len(legs) != len(joined):
        raise ValueError(
            f"legs has {len(legs)} entries, but the links connect {len(joined)} carriages"
        )
    return Diagram(pairs, tuple(read_count(count, "each of legs", least=0) for count in legs))


def _read_links(links: Any) -> tuple[tuple[int, int], ...]:
    if isinstance(links, str) and re.fullmatch(r"\s*\d+-\d+([,;\s]+\d+-\d+)*\s*", links):
        links = [(int(j), int(k)) for j, k in re.findall(r"(\d+)-(\d+)", links)]
    try:
        pairs = [(j, k) for j, k in links]
    except (TypeError, ValueError):
        raise ValueError(
            f"links must be pairs of carriages, as in [(0, 1), (1, 2)] or 0-1,1-2, not {links!r}"
        ) from None
    name = "each carriage in links"
    pairs = [(read_count(j, name, least=0), read_count(k, name, least=0)) for j, k in pairs]
    for j, k in pairs:
        if j == k:
            raise ValueError(f"the link ({j}, {k}) is a self-loop: a link joins two carriages")
    return tuple(pairs)
