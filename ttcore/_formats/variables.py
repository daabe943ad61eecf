"""Choosing among the variables of a file that holds several, whatever its format."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ttcore._formats.found import Found
from ttcore._formats.npy import list_npz, read_npz
from ttcore._inputs.objects import to_numpy
from ttcore._linalg import Array
from ttcore._memory import require_memory

MAX_VARIABLES_LISTED = 20
"""The most variables that a message names."""

MAX_MODES = 64
"""The most axes that a NumPy array can have."""

_CONVERSIONS = {"ktensor": "full(X)", "ttensor": "full(X)", "tt_tensor": "core2cell(X)"}
"""MATLAB objects whose parts are not the tensor, each with the MATLAB call that converts it."""


@dataclass(frozen=True)
class Variable:
    """A variable in a file, described without loading its numbers.

    Attributes
    ----------
    key : str
        Its name as the user would give it to `--key`, such as `s.A` or `c{2}`.
    kind : str
        Its type in the file's own terms, or "cores" for the cores of a tensor train.
    shape : tuple of int
        Its shape. For cores, the shape of the tensor that they stand for.
    load : callable or None
        Returns its array, or its list of cores. None if it holds no numbers of its own.
    parts : list of Variable
        A container's fields or elements.
    """

    key: str
    kind: str
    shape: tuple[int, ...] = ()
    load: Callable[[], Any] | None = None
    parts: list["Variable"] = field(default_factory=list)

    def __str__(self) -> str:
        return f"{self.key} ({' '.join([self.kind, '×'.join(map(str, self.shape))]).strip()})"

    def walk(self, into_arrays: bool = True) -> Iterator["Variable"]:
        """Yield this variable and those nested in it.

        Without `into_arrays`, skip the parts of a container that stands for one tensor.
        """
        yield self
        if into_arrays or not (self.load or self.kind in _CONVERSIONS):
            for part in self.parts:
                yield from part.walk(into_arrays)

    def read(self) -> Any:
        """Load the numbers, after checking that a dense array fits in memory."""
        assert self.load
        if self.kind != "cores":
            require_memory(self.shape, f"{self.key!r}, of shape {self.shape},")
        return self.load()


def choose(variables: list[Variable], key: str | None) -> Found:
    """Read the variable `key`, or without a key the file's only array, ignoring scalars.

    If `key` names a container, read the only array in that.
    """
    seen = [each for variable in variables for each in variable.walk(into_arrays=False)]
    arrays = [v for v in seen if (v.load and math.prod(v.shape) > 1) or v.kind in _CONVERSIONS]
    listing = ", ".join(
        map(str, (arrays + [v for v in seen if v not in arrays])[:MAX_VARIABLES_LISTED])
    )
    if key is not None:
        named = [each for variable in variables for each in variable.walk() if each.key == key]
        within = [each for variable in named for each in variable.walk(into_arrays=False)]
        names_an_array = named and named[0].load
        arrays = [named[0]] if names_an_array else [v for v in within if v in arrays]
        if not arrays:
            raise ValueError(
                f"the file has no numeric array {key!r}; it holds {listing or 'nothing'}"
            )
    if not arrays:
        advice = f": it has {listing}" if listing else " (save a spreadsheet as CSV first)"
        raise ValueError(f"the file holds no numeric array{advice}")
    if len(arrays) > 1:
        names = ", ".join(each.key for each in arrays[:MAX_VARIABLES_LISTED])
        raise ValueError(
            f"the file holds several arrays ({names}): choose one with --key. Its variables are "
            f"{listing}"
        )
    (chosen,) = arrays
    if not chosen.load:
        raise ValueError(
            f"{chosen} is not a plain array: save {_CONVERSIONS[chosen.kind]} in its place"
        )
    others = [str(v) for v in seen if v is not chosen and (v.load or not v.parts)]
    return Found(chosen.read(), others[:MAX_VARIABLES_LISTED], chosen.key)


def container(key: str, kind: str, shape: tuple[int, ...], parts: list[Variable]) -> Variable:
    """Describe a cell array, struct or object.

    It loads as one tensor if it is a cell array of tensor-train cores, or has the fields of the
    Tensor Toolbox's `tensor` or `sptensor`.
    """
    if kind == "cell" and (cores := as_cores(key, parts)):
        return cores
    fields = {part.key.removeprefix(f"{key}."): part for part in parts if part.load}
    is_dense = fields.keys() == {"data", "size"} and len(parts) == 2
    is_sparse = kind == "sptensor" and fields.keys() >= {"subs", "vals", "size"}
    if not (is_dense or is_sparse) or math.prod(fields["size"].shape) > MAX_MODES:
        return Variable(key, kind, shape, None, parts)
    size = tuple(int(n) for n in np.nan_to_num(np.ravel(fields["size"].read()).real))
    if is_dense and (
        min(size, default=0) < 1 or math.prod(size) != math.prod(fields["data"].shape)
    ):
        return Variable(key, kind, shape, None, parts)

    def load() -> Any:
        if is_dense:
            return fields["data"].read().reshape(size, order="F")
        dense, places = np.zeros(size), fields["subs"].read().astype(int) - 1
        places = places.reshape(-1, len(size))
        if (places < 0).any() or (places >= size).any():
            raise ValueError(f"{key!r}, an sptensor of size {size}, has a subscript outside it")
        np.add.at(dense, tuple(places.T), fields["vals"].read().ravel())
        return dense

    return Variable(key, kind, size, load, parts)


def as_cores(key: str, parts: list[Variable]) -> Variable | None:
    """The `parts` as one variable of tensor-train cores, or None if their shapes do not chain.

    Core k has shape (rₖ₋₁, nₖ, rₖ), and the ranks at both ends are 1. Those two axes may be absent:
    MATLAB drops the last core's final 1, and some libraries drop the first core's leading 1.
    """
    if len(parts) < 3 or not all(part.load for part in parts):
        return None
    shapes = [part.shape for part in parts]
    if not any(len(shape) == 3 for shape in shapes):
        return None
    if len(shapes[0]) == 2 and shapes[0][0] > 1:
        shapes[0] = (1, *shapes[0])
    shapes = [(*shape, 1) if len(shape) == 2 else shape for shape in shapes]
    if {len(shape) for shape in shapes} != {3} or (shapes[0][0], shapes[-1][2]) != (1, 1):
        return None
    if any(left[2] != right[0] for left, right in pairwise(shapes)):
        return None

    def load() -> list[Array]:
        return [part.read().reshape(shape) for part, shape in zip(parts, shapes, strict=True)]

    return Variable(key, "cores", tuple(shape[1] for shape in shapes), load, parts)


def npz_variables(path: Path) -> list[Variable]:
    """The variables of an .npz file. A SciPy sparse matrix, or a train's cores, count as one."""

    def load(name: str) -> Array:
        return read_npz(path, lambda names: [name])[name]

    headers = list_npz(path)
    if {"format", "shape", "data"} <= headers.keys():  # as scipy.sparse.save_npz writes it
        from scipy.sparse import load_npz

        shape = tuple(read_npz(path)["shape"].tolist())
        return [Variable("matrix", "sparse", shape, lambda: to_numpy(load_npz(path), "matrix"))]
    variables = [
        Variable(name, str(dtype), shape, partial(load, name) if dtype.kind in "biufcO" else None)
        for name, (shape, dtype) in headers.items()
    ]
    arrays = [each for each in variables if len(each.shape) > 1]
    numbers = [re.findall(r"\d+", each.key) for each in arrays]
    if all(numbers):  # core10 comes after core9, in whatever order they were saved
        arrays.sort(key=lambda each: int(re.findall(r"\d+", each.key)[-1]))
    cores = as_cores("cores", arrays)
    return [cores, *(each for each in variables if each not in arrays)] if cores else variables
