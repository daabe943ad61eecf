"""MATLAB's files: up to v7 through SciPy, and v7.3, which is HDF5, through h5py."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ttcore._formats.found import Found
from ttcore._formats.variables import Variable, choose, container
from ttcore._inputs.objects import to_numpy
from ttcore._linalg import Array
from ttcore._memory import TooLargeError, require_memory

_INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
NUMERIC = {"double": "float64", "single": "float32", "logical": "bool", "sparse": "float64"}
NUMERIC |= {name: name for name in _INTEGERS}
"""MATLAB's numeric classes, with NumPy's names for them."""

MAX_DEPTH = 20
"""How deeply nested containers are followed. An HDF5 file's references can form a loop."""

HEADER_BYTES = 128
"""The length of a file's header in the v5 format, which MATLAB uses up to v7."""

COMPRESSED = 15
"""The v5 format's tag for a compressed variable."""

OPAQUE = 17
"""The v5 format's class for an object that only MATLAB can read: a string, table or date, say."""

START_BYTES = 4096
"""Enough of a variable to hold its class and its name."""


class _UnreadableError(ValueError):
    """A variable that is whole, but in a form that SciPy does not know."""


def is_matlab(start: bytes) -> bool:
    """Whether a file's first 128 bytes are a MATLAB header, by its text or its version mark."""
    return (start.startswith(b"MATLAB") and b"\0" in start) or start[124:] in (b"\0\1IM", b"\1\0MI")


def read(path: Path, start: bytes, key: str | None) -> Found:
    """Read the variable `key`, or else the only array. `start` is the file's first 128 bytes."""
    if not (start.startswith(b"MATLAB 7.3") or start[124:] in (b"\0\2IM", b"\2\0MI")):
        with _reporting_damage(path, "a MATLAB file"):
            variables = list(_scipy_variables(path, is_v4=not is_matlab(start), key=key))
        return choose(variables, key)
    try:
        import h5py
    except ImportError:
        raise ValueError(
            "reading a MATLAB v7.3 file needs h5py: install it, or install ttcore with the extra "
            "`matlab`"
        ) from None
    with _reporting_damage(path, "a MATLAB v7.3 file"):
        file = h5py.File(path, "r")
    with file:
        with _reporting_damage(path, "a MATLAB v7.3 file"):
            variables = _hdf5_members(file, "", 0)
        return choose(variables, key)


def _scipy_variables(path: Path, *, is_v4: bool, key: str | None) -> Iterator[Variable]:
    """The variables of a file up to v7.

    SciPy is given them one at a time, since it cannot list a file that has an opaque variable.
    """
    from scipy.io import whosmat

    require_memory([path.stat().st_size], str(path), itemsize=2)
    data = path.read_bytes()
    pieces = [(data, b"", 0)] if is_v4 else _split_variables(data)
    for source, start, size in pieces:
        opaque = _opaque_variable(start, _byte_order(data)) if start else None
        if opaque:
            yield opaque
            continue
        for name, shape, kind in whosmat(io.BytesIO(source)):
            if name.startswith("__"):
                continue
            if kind in NUMERIC:
                yield Variable(name, kind, shape, partial(_load_numeric, path, source, name, kind))
            elif kind in ("cell", "struct", "object") and (key is None or key.startswith(name)):
                require_memory([size], f"{name!r} in {path}", itemsize=10)
                try:
                    yield _scipy_variable(
                        name, _load(source, name), _load(source, name, as_declared=True)
                    )
                except _UnreadableError:
                    yield Variable(name, f"{kind} that SciPy cannot read", shape)
            else:
                yield Variable(name, kind, shape)


def _byte_order(data: bytes) -> str:
    return "<" if data[HEADER_BYTES - 2 : HEADER_BYTES] == b"IM" else ">"


def _split_variables(data: bytes) -> Iterator[tuple[bytes, bytes, int]]:
    """Yield, for each variable of a v5 file: a file of it alone, its first bytes and its size.

    The first bytes and the size are those after decompression.
    """
    tag_format, position = f"{_byte_order(data)}II", HEADER_BYTES
    if len(data) < HEADER_BYTES:
        raise EOFError("its header is cut short")
    while position < len(data):
        tag, size = struct.unpack_from(tag_format, data, position)
        element = data[position : position + 8 + size]
        if len(element) < 8 + size:
            raise EOFError(f"{8 + size - len(element)} bytes are missing")
        start = element[:START_BYTES]
        if tag == COMPRESSED:
            start = zlib.decompressobj().decompress(element[8:START_BYTES], START_BYTES)
        yield data[:HEADER_BYTES] + element, start, struct.unpack_from(tag_format, start)[1]
        position += len(element)


def _opaque_variable(start: bytes, order: str) -> Variable | None:
    """The name and class of an opaque variable, from its first bytes, or None if it is not one.

    After its flags, an opaque variable has three strings: its name, `MCOS` and its class.
    """
    if struct.unpack_from(f"{order}I", start, 16)[0] & 0xFF != OPAQUE:
        return None
    texts, position = [], 24
    for _ in range(3):
        tag, size = struct.unpack_from(f"{order}II", start, position)
        short_size = tag >> 16
        if short_size:  # up to four bytes are kept inside the tag
            texts.append(start[position + 4 :][:short_size])
            position += 8
        else:
            texts.append(start[position + 8 :][:size])
            position += 8 + 8 * math.ceil(size / 8)
    return Variable(texts[0].decode(errors="replace"), texts[2].decode(errors="replace"))


def _load(source: bytes, name: str, *, as_declared: bool = False) -> Any:
    """Load one variable with SciPy.

    MATLAB stores whole doubles as small integers. With `as_declared`, SciPy restores the declared
    class, but drops imaginary parts.
    """
    from scipy.io import loadmat

    try:
        with warnings.catch_warnings(action="ignore"):
            return loadmat(io.BytesIO(source), variable_names=[name], mat_dtype=as_declared)[name]
    except (ValueError, TypeError) as error:
        if "Not enough bytes" in str(error) or "corrupted" in str(error):
            raise
        raise _UnreadableError(f"SciPy cannot read {name!r} ({error})") from None


def _load_numeric(path: Path, source: bytes, name: str, kind: str) -> Array:
    with _reporting_damage(path, "a MATLAB file"):
        return _as_class(to_numpy(_load(source, name), name), NUMERIC[kind])


def _as_class(array: Array, dtype: DTypeLike) -> Array:
    """Cast to the type that the file declares, unless that would drop an imaginary part."""
    return array if array.dtype.kind == "c" else array.astype(dtype, copy=False)


def _scipy_variable(key: str, value: Any, declared: Any) -> Variable:
    """Describe a `value` that SciPy has loaded, and everything inside it.

    `declared` is the same value loaded `as_declared`, and gives the types. Keys number the elements
    as MATLAB does: from 1, in column-major order.
    """
    if type(value).__name__ in ("MatlabOpaque", "MatlabFunction") or not hasattr(value, "dtype"):
        return Variable(key, "object")
    if value.dtype.kind in "biufc":
        dtype = declared.dtype
        return Variable(
            key, dtype.name, value.shape, lambda: _as_class(to_numpy(value, key), dtype)
        )
    if not value.dtype.names and value.dtype.kind != "O":
        return Variable(key, "char", value.shape)
    pairs = zip(value.ravel(order="F"), declared.ravel(order="F"), strict=True)
    parts = []
    for i, (item, twin) in enumerate(pairs, start=1):
        if value.dtype.names:
            owner = f"{key}({i})" if value.size > 1 else key
            parts += [_scipy_variable(f"{owner}.{n}", item[n], twin[n]) for n in value.dtype.names]
        else:
            parts.append(_scipy_variable(f"{key}{{{i}}}", item, twin))
    kind = getattr(value, "classname", "struct") if value.dtype.names else "cell"
    return container(key, kind, value.shape, parts)


def _hdf5_members(group: Any, prefix: str, depth: int) -> list[Variable]:
    """The variables in an HDF5 group.

    Names that start with # are MATLAB's own, and are skipped. So are soft and external links, which
    may lead to another file.
    """
    names = [
        n for n in group if n[0] != "#" and type(group.get(n, getlink=True)).__name__ == "HardLink"
    ]
    return [_hdf5_variable(f"{prefix}{name}", group[name], depth + 1) for name in names]


def _hdf5_variable(key: str, node: Any, depth: int) -> Variable:
    """Describe an HDF5 dataset or group. MATLAB stores each array with its axes reversed."""
    kind = node.attrs.get("MATLAB_class", "cell" if hasattr(node, "dtype") else "struct")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if depth > MAX_DEPTH or node.attrs.get("MATLAB_empty"):
        return Variable(key, f"empty {kind}")
    if "MATLAB_sparse" in node.attrs:
        shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
        return Variable(key, "sparse", shape, lambda: _hdf5_sparse(node, shape))
    if not hasattr(node, "dtype"):
        return container(key, kind, (), _hdf5_members(node, f"{key}.", depth))
    shape = node.shape[::-1]
    if node.dtype.kind == "O":  # references: a cell array, or one field of an array of structs
        root, dot, name = key.rpartition(".")
        is_cell = "MATLAB_class" in node.attrs
        parts = []
        for i, reference in enumerate(node[()].ravel(), start=1):
            part_key = f"{key}{{{i}}}" if is_cell else f"{root}({i}){dot}{name}"
            parts.append(_hdf5_variable(part_key, node.file[reference], depth + 1))
        return container(key, "cell" if is_cell else "field", shape, parts)
    if kind not in NUMERIC:
        return Variable(key, kind, shape)
    return Variable(
        key, kind, shape, lambda: _as_class(_real_or_complex(node[()]).T, NUMERIC[kind])
    )


def _hdf5_sparse(node: Any, shape: tuple[int, int]) -> Array:
    """A dense copy of a CSC matrix, whose row indices are `ir` and column pointers `jc`."""
    dense = np.zeros(shape, complex if "data" in node and node["data"].dtype.names else float)
    if "data" in node:
        columns = np.repeat(np.arange(shape[1]), np.diff(node["jc"][()].astype(int)))
        dense[node["ir"][()], columns] = _real_or_complex(node["data"][()])
    return dense


def _real_or_complex(array: Array) -> Array:
    return array["real"] + 1j * array["imag"] if array.dtype.names else array


@contextmanager
def _reporting_damage(path: Path, kind: str) -> Iterator[None]:
    """Turn a reader's exception into a ValueError which says that the file is damaged."""
    try:
        yield
    except (TooLargeError, MemoryError, _UnreadableError):
        raise
    except Exception as error:  # these readers raise many kinds on a damaged file
        cause = str(error) if str(path) in str(error) else None
        raise ValueError(cause or f"{path} is truncated, damaged or not {kind} ({error})") from None
