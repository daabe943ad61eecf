"""Refusing, before it starts, work that cannot fit in memory."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

_ALWAYS_FITS = 2**26


def require_memory(shape: Sequence[int], what: str, *, itemsize: int = 8) -> None:
    """Raise ValueError if an array of this shape is larger than the free memory."""
    needed = itemsize * math.prod(int(size) for size in shape)
    if needed > _ALWAYS_FITS and needed > (free := _free_bytes()):
        raise ValueError(
            f"{what} is too large for memory: it needs {describe_bytes(needed)}, "
            f"and {describe_bytes(free)} is free"
        )


def describe_bytes(count: int) -> str:
    if count > 10**18:
        return f"about 1e{math.log10(count) - 9:.0f} GB"
    return f"{count / 1e9:,.1f} GB" if count > 10**9 else f"{count / 1e6:.0f} MB"


def _free_bytes() -> int:
    import psutil

    free = psutil.virtual_memory().available
    with suppress(OSError, ValueError):  # a container's limit, where there is one
        free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return free
