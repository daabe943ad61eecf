"""MATLAB's files: up to v7 through SciPy, and v7.3, which is HDF5, through h5py."""

import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from ttcore._formats.found import Found
from ttcore._formats.variables import Variable, choose, container
from ttcore._inputs.objects import to_numpy
from ttcore._memory import TooLargeError, require_memory

NUMERIC = {"double", "single", "logical", "sparse"}
NUMERIC |= {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}

DEEPEST = 20
"""Containers inside containers. An HDF5 file's references can form a loop."""

HEADER_BYTES, COMPRESSED = 128, 15
"""Of the v5 format: the length of a file's header, and the tag of a compressed variable."""


def is_matlab(start: bytes) -> bool:
    return start.startswith(b"MATLAB") and b"\0" in start


def read(path: Path, start: bytes, key: str | None) -> Found:
    if not (start.startswith(b"MATLAB 7.3") or start[124:] in (b"\0\2IM", b"\2\0MI")):
        with _named_damage(path, "a MATLAB file"):
            variables = list(_older(path, is_v4=not is_matlab(start), key=key))
        return choose(variables, key)
    try:
        import h5py
    except ImportError:
        raise ValueError("a MATLAB v7.3 file is read by h5py: install the extra `matlab`") from None
    with _named_damage(path, "a MATLAB v7.3 file"):
        file = h5py.File(path, "r")
    with file:
        with _named_damage(path, "a MATLAB v7.3 file"):
            variables = _members(file, "", 0)
        return choose(variables, key)


def _older(path: Path, *, is_v4: bool, key: str | None) -> Iterator[Variable]:
    """Each variable is handled alone, since SciPy cannot even list a string, table or date."""
    from scipy.io import loadmat, matlab, whosmat

    def load(source: Any, name: str) -> Any:
        with _named_damage(path, "a MATLAB file"), warnings.catch_warnings(action="ignore"):
            return loadmat(source, appendmat=False, variable_names=[name])[name]

    require_memory([path.stat().st_size], str(path), itemsize=2)
    with path.open("rb") as file:
        sources: list[Any] = (
            [path] if is_v4 else [stream for _, stream in matlab.varmats_from_mat(file)]
        )
    for source in sources:
        try:
            listed = whosmat(source, appendmat=False)
        except TypeError:
            yield _opaque(load(source, "None"))
            continue
        for name, shape, kind in (each for each in listed if not each[0].startswith("__")):
            is_wanted = key is None or key.startswith(name)
            if kind in NUMERIC:
                yield Variable(name, kind, shape, lambda s=source, n=name: to_numpy(load(s, n), n))  # type: ignore[misc]
            elif kind in ("cell", "struct", "object") and is_wanted:
                require_memory([_unpacked_bytes(source)], f"{name!r} in {path}", itemsize=2)
                yield _loaded(name, load(source, name))
            else:
                yield Variable(name, kind, shape)


def _opaque(value: Any) -> Variable:
    name, _, kind, *_ = value.ravel()[0].tolist()
    return Variable(name.decode(errors="replace"), kind.decode(errors="replace"))


def _unpacked_bytes(stream: IO[bytes]) -> int:
    stream.seek(HEADER_BYTES - 2)
    order = "<" if stream.read(2) == b"IM" else ">"
    tag, size = struct.unpack(f"{order}II", stream.read(8))
    if tag == COMPRESSED:
        _, size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(stream.read(4096), 8))
    return int(size)


def _loaded(key: str, value: Any) -> Variable:
    """Elements count from 1 and down the columns, as in MATLAB."""
    if type(value).__name__ in ("MatlabOpaque", "MatlabFunction") or not hasattr(value, "dtype"):
        return Variable(key, "object")
    if value.dtype.kind in "biufc":
        return Variable(key, str(value.dtype), value.shape, lambda: to_numpy(value, key))
    items = list(enumerate(value.ravel(order="F"), start=1))
    if value.dtype.names:
        parts = [
            _loaded(f"{key}({i}).{name}" if value.size > 1 else f"{key}.{name}", item[name])
            for i, item in items
            for name in value.dtype.names
        ]
        return container(key, getattr(value, "classname", "struct"), value.shape, parts)
    if value.dtype.kind == "O":
        return container(key, "cell", value.shape, [_loaded(f"{key}{{{i}}}", x) for i, x in items])
    return Variable(key, "char", value.shape)


def _members(group: Any, prefix: str, depth: int) -> list[Variable]:
    """Names with # are MATLAB's own, and a link may lead to another file."""
    names = [
        n for n in group if n[0] != "#" and type(group.get(n, getlink=True)).__name__ == "HardLink"
    ]
    return [_stored(f"{prefix}{name}", group[name], depth + 1) for name in names]


def _stored(key: str, node: Any, depth: int) -> Variable:
    """HDF5 holds each array with its axes reversed."""
    kind = node.attrs.get("MATLAB_class", "cell" if hasattr(node, "dtype") else "struct")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if depth > DEEPEST or node.attrs.get("MATLAB_empty"):
        return Variable(key, f"empty {kind}")
    if "MATLAB_sparse" in node.attrs:
        shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
        return Variable(key, "sparse", shape, lambda: _sparse(node, shape))
    if not hasattr(node, "dtype"):
        return container(key, kind, (), _members(node, f"{key}.", depth))
    shape = node.shape[::-1]
    if node.dtype.kind == "O":  # references: a cell array, or one field of an array of structs
        root, dot, name = key.rpartition(".")
        is_cell = "MATLAB_class" in node.attrs
        keys = (
            f"{key}{{{i}}}" if is_cell else f"{root}({i}){dot}{name}"
            for i in range(1, node.size + 1)
        )
        parts = [
            _stored(k, node.file[r], depth + 1) for k, r in zip(keys, node[()].ravel(), strict=True)
        ]
        return container(key, "cell" if is_cell else "field", shape, parts)
    if kind not in NUMERIC:
        return Variable(key, kind, shape)
    return Variable(key, kind, shape, lambda: _real_or_complex(node[()]).T)


def _sparse(node: Any, shape: tuple[int, int]) -> Any:
    dense = np.zeros(shape, complex if "data" in node and node["data"].dtype.names else float)
    if "data" in node:
        columns = np.repeat(np.arange(shape[1]), np.diff(node["jc"][()].astype(int)))
        dense[node["ir"][()], columns] = _real_or_complex(node["data"][()])
    return dense


def _real_or_complex(array: Any) -> Any:
    return array["real"] + 1j * array["imag"] if array.dtype.names else array


@contextmanager
def _named_damage(path: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except TooLargeError:
        raise
    except Exception as error:  # these readers raise many kinds on a damaged file
        cause = str(error) if str(path) in str(error) else None
        raise ValueError(cause or f"{path} is truncated, damaged or not {kind} ({error})") from None
