"""Refusing, before it starts, work that cannot fit in memory."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

_ALWAYS_FITS = 2**26

_CGROUP_FILES = {
    "cgroup2": ("memory.max", "memory.current", ("active_file", "inactive_file")),
    "cgroup": (
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
}
"""The limit, the usage, and the parts of the usage that are cache, which the kernel gives back."""


class TooLargeError(ValueError):
    """Work that cannot fit in memory."""


def require_memory(shape: Sequence[int], what: str, *, itemsize: int = 8) -> None:
    """Raise ValueError if an array of this shape is larger than the free memory."""
    needed = itemsize * math.prod(int(size) for size in shape)
    if needed > _ALWAYS_FITS and needed > (free := free_bytes()):
        raise TooLargeError(
            f"{what} is too large for memory: it needs {describe_bytes(needed)}, "
            f"and {describe_bytes(free)} is free"
        )


def describe_bytes(count: int) -> str:
    if count > 10**18:
        return f"about 1e{math.log10(count) - 9:.0f} GB"
    return f"{count / 1e9:,.1f} GB" if count > 10**9 else f"{count / 1e6:.0f} MB"


def free_bytes() -> int:
    """What the machine has available, or less under the limit of a container or a cluster job."""
    import psutil

    return min([psutil.virtual_memory().available, *cgroup_room()])


def cgroup_room(process: Path = Path("/proc/self")) -> Iterator[int]:
    """The bytes left under the limit of the process's cgroup, and under each of its ancestors'."""
    for version, folder in _cgroups(process):
        limit, usage, cache = _CGROUP_FILES[version]
        with suppress(OSError, ValueError):  # no limit here: the file is missing, or says "max"
            room = int((folder / limit).read_text())
            with suppress(OSError, ValueError):
                room -= int((folder / usage).read_text())
                lines = map(str.split, (folder / "memory.stat").read_text().splitlines())
                room += sum(int(size) for name, size in lines if name in cache)
            yield max(room, 0)


def _cgroups(process: Path) -> Iterator[tuple[str, Path]]:
    with suppress(OSError, ValueError):
        groups = [line.split(":", 2) for line in (process / "cgroup").read_text().splitlines()]
        for line in (process / "mountinfo").read_text().splitlines():
            _, _, _, root, mount, *_, version, _, options = line.split()
            for _, controllers, group in groups:
                in_v1 = "memory" in controllers.split(",") and "memory" in options.split(",")
                wanted = "cgroup" if in_v1 else None if controllers else "cgroup2"
                if version == wanted and Path(group).is_relative_to(root):
                    inner = Path(group).relative_to(root)
                    yield from ((version, mount / level) for level in (inner, *inner.parents))
