"""A network's diagram: which carriages are linked, and how many free modes each has."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ttcore._inputs.arguments import read_count


@dataclass(frozen=True)
class Diagram:
    """The pairs of carriages that share an edge, and each carriage's number of free modes."""

    links: tuple[tuple[int, int], ...]
    legs: tuple[int, ...]

    def neighbours(self, j: int) -> list[int]:
        """The carriages linked to carriage j. A double link lists its carriage twice."""
        return [b if a == j else a for a, b in self.links if j in (a, b)]

    def modes(self, j: int) -> range:
        """The tensor's modes that are the legs of carriage j."""
        return range(sum(self.legs[:j]), sum(self.legs[: j + 1]))

    def reached(self, start: int, without: int | None = None) -> list[int]:
        """The carriages connected to `start`, nearest first, by paths that avoid `without`."""
        found = [start]
        for j in found:  # breadth first: the list grows as it is read
            found += sorted(set(self.neighbours(j)) - {*found, without})
        return found


def read_diagram(links: Any, legs: Any) -> Diagram:
    """Check that the links are connected. By default each carriage's legs bring its order to 3."""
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
            raise ValueError(
                f"carriage {np.argmin(legs)} has more than 3 links, so its number of legs (free "
                "modes) has no default: give legs= with a number for each carriage"
            )
    legs = list(legs) if np.iterable(legs) else [legs] * len(joined)
    if len(legs) != len(joined):
        raise ValueError(
            f"legs has {len(legs)} entries, but the links connect {len(joined)} carriages"
        )
    return Diagram(pairs, tuple(read_count(count, "each of legs", least=0) for count in legs))


def _read_links(links: Any) -> tuple[tuple[int, int], ...]:
    """Pairs of different carriages, from a sequence of pairs or from text such as "0-1,1-2"."""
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
            raise ValueError(
                f"the link ({j}, {k}) is a self-loop, but a link must join two different carriages"
            )
    return tuple(pairs)
