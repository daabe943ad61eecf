"""Finding and ending the processes that a method has started."""

import ctypes
import sys
from collections.abc import Iterable
from contextlib import suppress

import psutil

SET_CHILD_SUBREAPER = 36
"""The number of that request to Linux's `prctl`."""

TERMINATION_SECONDS = 1.0
"""The time to end by itself that a process gets, as to free shared memory, before it is killed."""


def adopt_orphans() -> None:
    """On Linux, become the parent of any descendant whose own parent dies, so that none is lost."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def descendants() -> list[psutil.Process]:
    return psutil.Process().children(recursive=True)


def end_descendants(seen_earlier: Iterable[psutil.Process] = ()) -> None:
    """End this process's descendants, and those `seen_earlier`, which may since be orphans."""
    processes = list({*seen_earlier, *descendants()})
    for process in processes:
        with suppress(psutil.Error):
            process.terminate()
    _, survivors = psutil.wait_procs(processes, timeout=TERMINATION_SECONDS)
    for process in {*survivors, *descendants()}:
        with suppress(psutil.Error):
            process.kill()
