"""Recognising a full disk, which may leave no room for the log that would name it."""

import errno
import os
import tempfile
from pathlib import Path

FULL_DISK = (
    "The disk is full, or you have used up your quota on it. Free some space, and run the same "
    "command again. The trials that had finished are kept."
)

FULL_DISK_EXIT_CODE = 74
"""How a worker tells its parent. This is EX_IOERR, the usual code for a failed write."""

PROBE_BYTES = 10**6
"""A disk with less room than this counts as full, since a failed job frees what it had written."""


def is_full_disk(error: BaseException | None) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


def full_disk_error() -> OSError:
    return OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def has_room(folder: Path) -> bool:
    """Whether `PROBE_BYTES` can still be written to the disk that holds a folder."""
    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(bytes(PROBE_BYTES))
            probe.flush()
            os.fsync(probe.fileno())
    except OSError as error:
        return not is_full_disk(error)
    return True
