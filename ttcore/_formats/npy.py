"""Reading NumPy's files from their headers first: no pickles, and nothing too large for memory."""

import math
import os
import tokenize
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ttcore._linalg import Array
from ttcore._memory import require_memory


def read_npy(path: Path, *, mapped: bool = True) -> Array:
    """The array of an .npy file, as a read-only memory map if `mapped`."""
    with path.open("rb") as stream:
        _check_header(stream, path.stat().st_size, str(path))
    return np.asarray(np.load(path, mmap_mode="r" if mapped else None, allow_pickle=False))


def read_npz(
    path: str | os.PathLike[str], choose: Callable[[list[str]], list[str]] = list
) -> dict[str, Array]:
    """The arrays that `choose` picks from the archive's names."""
    arrays = {}
    with Path(path).open("rb") as file, _reporting_damage(path), zipfile.ZipFile(file) as archive:
        names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
        for name in choose(names):
            member = archive.getinfo(f"{name}.npy")
            with archive.open(member) as stream:
                _check_header(stream, member.file_size, f"{name!r} in {path}")
                stream.seek(0)
                arrays[name] = npy.read_array(stream, allow_pickle=False)
    return arrays


def list_npz(path: Path) -> dict[str, tuple[tuple[int, ...], np.dtype[Any]]]:
    """Each array's shape and type, without reading it."""
    with path.open("rb") as file, _reporting_damage(path), zipfile.ZipFile(file) as archive:
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        return {name[:-4]: _header(archive.open(name), f"{name!r} in {path}") for name in names}


def _header(stream: IO[bytes], what: str) -> tuple[tuple[int, ...], np.dtype[Any]]:
    try:
        major, _ = npy.read_magic(stream)
        read = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        shape, _, dtype = read(stream)
    except (ValueError, SyntaxError, TypeError, tokenize.TokenError):
        raise ValueError(f"{what} has a truncated or damaged .npy header") from None
    return shape, dtype


def _check_header(stream: IO[bytes], size: int, what: str) -> None:
    """Refuse an array that is pickled, too large for memory, or longer than its `size` bytes."""
    shape, dtype = _header(stream, what)
    if dtype.hasobject:
        raise ValueError(f"{what} holds pickled Python objects, which are never loaded")
    require_memory(shape, f"{what}, of shape {shape},", itemsize=dtype.itemsize)
    missing = math.prod(shape) * dtype.itemsize - (size - stream.tell())
    if missing > 0:
        raise ValueError(f"{what} is truncated: {missing} bytes of shape {shape} are missing")


@contextmanager
def _reporting_damage(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn a failure to unzip into a ValueError which says that the file is damaged."""
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise ValueError(f"{path} is truncated, damaged or not an .npz file ({error})") from None
