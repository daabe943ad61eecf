"""Where a worker is in its job, as its parent sees it."""

import ctypes
import mmap
from pathlib import Path


class Position(ctypes.Structure):
    """The worker's place in its job, in memory that it shares with its parent.

    Attributes
    ----------
    piece, trial : int
        The index of the current piece, and the number of the current trial.
    deadline : float
        The `time.monotonic` by which the trial must end. Between trials it is infinite.
    called : float
        The `time.monotonic` at which the timed call began, or 0 outside that call.
    """

    _fields_ = (
        ("piece", ctypes.c_int64),
        ("trial", ctypes.c_int64),
        ("deadline", ctypes.c_double),
        ("called", ctypes.c_double),
    )

    @classmethod
    def shared_in(cls, folder: Path) -> "Position":
        """Map the position to a file in the folder, which starts as zeros."""
        with (folder / "position").open("a+b") as stream:
            stream.truncate(ctypes.sizeof(cls))
            return cls.from_buffer(mmap.mmap(stream.fileno(), 0))
