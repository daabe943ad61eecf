"""Reading one array from a user's file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ttcore._formats.delimited import read_matrix
from ttcore._formats.npy import read_npy, read_npz
from ttcore._linalg import Array
from ttcore._memory import require_memory

_SIGNATURES = {b"\x93NUMPY": ".npy", b"PK": ".npz", b"MATLAB": ".mat", b"\x89HDF": ".mat"}
_NOT_NUMERIC = ("cell", "struct", "object", "char", "function", "opaque")


def read_file(path: Path, key: str | None, decimal: str | None, header: bool | None) -> Array:
    """The first bytes decide the format, and failing that the name."""
    with path.open("rb") as stream:
        start = stream.read(128)
    if not start:
        raise ValueError(f"{path} is empty")
    marked = [kind for mark, kind in _SIGNATURES.items() if start.startswith(mark)]
    kind = marked[0] if marked and b"\0" in start else path.suffix.lower()
    if kind == ".npz":
        (array,) = read_npz(path, lambda names: [_choose(names, key, path)]).values()
        return array
    if kind == ".mat":
        return _read_mat(path, start, key)
    if key is not None:
        raise ValueError(f"--key is for .npz and .mat files, and {path} holds a single array")
    if kind == ".npy":
        return read_npy(path)
    require_memory([path.stat().st_size], f"the text of {path}", itemsize=20)
    try:
        return read_matrix(path.read_bytes(), decimal, header)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _choose(names: list[str], key: str | None, path: Path) -> str:
    listed = ", ".join(names)
    if not names:
        raise ValueError(f"{path} holds no numeric array (save a spreadsheet as CSV first)")
    if key is None and len(names) > 1:
        raise ValueError(f"{path} holds several arrays ({listed}): choose one with --key")
    if key is not None and key not in names:
        raise ValueError(f"{path} has no numeric array {key!r}; it holds {listed}")
    return key or names[0]


def _read_mat(path: Path, start: bytes, key: str | None) -> Array:
    from scipy import io, sparse

    if start.startswith((b"MATLAB 7.3", b"\x89HDF")) or start[124:] in (b"\0\2IM", b"\2\0MI"):
        raise ValueError(
            f"{path} is a MATLAB v7.3 (HDF5) file, which is not supported: "
            "save it again with save(filename, '-v7')"
        )
    with _matlab_damage(path):
        listing = io.whosmat(path, appendmat=False)
    shapes = {name: shape for name, shape, kind in listing if kind not in _NOT_NUMERIC}
    name = _choose(list(shapes), key, path)
    require_memory(shapes[name], f"{name!r} in {path}, of shape {shapes[name]},")
    with _matlab_damage(path):
        array = io.loadmat(path, appendmat=False, variable_names=[name])[name]
    return np.asarray(array.toarray() if sparse.issparse(array) else array)


@contextmanager
def _matlab_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # SciPy's reader raises many kinds on a damaged file
        raise ValueError(f"{path} is truncated, damaged or not a MATLAB file ({error})") from None
