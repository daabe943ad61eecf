"""Each method's *slot*: its index into the colours, the markers and the dashes.

A slot depends on the method's name, and not on which other methods a figure has. So a method that
is added to a sweep leaves the others looking as they did.
"""

import zlib
from collections.abc import Collection, Iterable, Mapping
from itertools import count

COLOURS = 10
"""The number of colours in our own style sheet."""

BUILT_IN = {
    "robust": 0,
    "paper": 1,
    "tt_svd": 6,
    **dict.fromkeys(("sinkhorn", "no_replicates", "frequencies", "untied", "single_slice"), 2),
    **dict.fromkeys(("procrustes", "power", "lowdin"), 3),
}
"""The slots of the shipped methods. Those that share one belong to different problems."""

FIRST_FREE = 2
"""The slots before this are those of `robust` and `paper`, which no other method may look like."""


def by_name(names: Iterable[str], taken: Collection[int], colours: int) -> dict[str, int]:
    """Give each of the user's methods the slot that a hash of its name picks.

    If that is `taken`, or an earlier name has it, the method gets the next free one. Once the
    `colours` are used up, they come again with other markers.
    """
    used, slots = set(taken), {}
    own = range(FIRST_FREE, max(colours, FIRST_FREE + 1))
    for name in dict.fromkeys(names):
        start = zlib.crc32(name.encode()) % len(own)
        rounds = (k * colours + slot for k in count() for slot in (*own[start:], *own[:start]))
        slots[name] = next(slot for slot in rounds if slot not in used)
        used.add(slots[name])
    return slots


def in_order(names: Iterable[str], fixed: Mapping[str, int]) -> dict[str, int]:
    """The slots of one figure's curves: those in `fixed`, and for any other the first free one."""
    names = list(dict.fromkeys(names))
    own = {name: fixed[name] for name in names if name in fixed}
    free = (slot for slot in count(FIRST_FREE) if slot not in own.values())
    return {name: own[name] if name in own else next(free) for name in names}
