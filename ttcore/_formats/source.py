"""Copying a pipe or a gzip file to a plain file, which readers can reopen, seek in and map."""

import gzip
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from io import BufferedIOBase
from pathlib import Path
from typing import BinaryIO

from ttcore._memory import require_memory

STANDARD_INPUT = Path("/dev/stdin")
"""The name that stands for standard input, also on Windows, which has no such file."""

GZIP_SIGNATURE = b"\x1f\x8b"

CHUNK_BYTES = 2**24
"""The bytes copied between checks of free memory: 16 MiB, so that the checks cost little."""


@contextmanager
def plain_file(path: Path) -> Iterator[Path]:
    """The file itself, or a temporary copy of what it holds."""
    if path.is_file() and not _is_gzip(path):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="ttcore-") as folder:
        if not path.is_file():
            with (
                nullcontext(sys.stdin.buffer) if path == STANDARD_INPUT else path.open("rb") as pipe
            ):
                path = _copy(pipe, Path(folder, "piped"))
        if _is_gzip(path):
            try:
                with gzip.open(path) as packed:
                    path = _copy(packed, Path(folder, "unpacked"))
            except (gzip.BadGzipFile, EOFError, zlib.error) as error:
                raise ValueError(f"this gzip file is truncated or damaged ({error})") from None
        yield path


def _is_gzip(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(len(GZIP_SIGNATURE)) == GZIP_SIGNATURE


def _copy(stream: BinaryIO | BufferedIOBase, target: Path) -> Path:
    """Copy a stream of unknown size to `target`, and raise once it is too large for memory."""
    with target.open("wb") as copy:
        while chunk := stream.read(CHUNK_BYTES):
            require_memory([copy.tell() + len(chunk)], "the file's content", itemsize=1)
            copy.write(chunk)
    return target
