"""The caller's tensor, checked and kept as it is stored: dense, or as cores."""

import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ttcore._inputs.objects import cores_of, to_numpy
from ttcore._linalg import EPS, Array, norm
from ttcore._tt import Cores, normalise, to_dense

BLOCK_ENTRIES = 2**18
"""A large array is read in blocks of this size, which stay in the processor's cache."""

MASK_ADVICE = "mask=numpy.isfinite(tensor)"
"""What the message about NaN entries tells the caller to pass."""

SAMPLE = 100
"""The precision of an array is judged on about this many of its entries."""

ARITHMETIC = 4
"""Data in float32 were mostly computed in it too, which leaves up to this many times one rounding's
error. Data in float16 were mostly just stored in it."""

COARSE = 1e-4
"""Rounding above this is large enough to hide real components, and is treated as noise."""

FLOAT32_BITS = 24
"""The number of bits in the significand of a float32."""


@dataclass(frozen=True)
class DenseInput:
    """A finite, non-zero array, left as the caller stores it: it may be a memory map.

    `precision` is the relative rounding error of its entries.
    """

    array: Array
    norm: float
    precision: float

    @property
    def shape(self) -> tuple[int, ...]:
        return self.array.shape

    @property
    def log_norm(self) -> float:
        return math.log(self.norm)

    def dense(self) -> Array:
        return np.ascontiguousarray(self.array, dtype=float)


@dataclass(frozen=True)
class TTInput:
    """A tensor train as left-orthonormal cores of unit norm, and its log-norm.

    `precision` is the relative rounding error of the tensor, with any cancellation between cores.
    """

    cores: Cores
    log_norm: float
    precision: float

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(core.shape[1] for core in self.cores)

    def dense(self) -> Array:
        if abs(self.log_norm) > math.log(sys.float_info.max):
            raise ValueError(
                f"these cores make a tensor of norm about 1e{self.log_norm / math.log(10):.0f}, "
                "which a dense array cannot hold: rescale them"
            )
        return to_dense(self.cores) * math.exp(self.log_norm)


def storage_order(array: Array) -> list[int]:
    """The modes, from the one with the longest stride in memory to the one with the shortest."""
    return sorted(range(array.ndim), key=lambda k: (array.shape[k] > 1, -abs(array.strides[k])))


def _slabs(array: Array) -> Iterator[Array]:
    """All the entries in their stored order, as contiguous float64 pieces of a cache's size."""
    array = array.transpose(storage_order(array))
    step = max(1, BLOCK_ENTRIES * len(array) // array.size)
    for start in range(0, len(array), step):
        yield np.ascontiguousarray(array[start : start + step], dtype=float)


def read_array(value: Any, name: str, *, order: int | None = None) -> DenseInput:
    """Check that `value` is a real, finite, non-zero array. Messages call it `name`."""
    array = real_array(value, name)
    if order is not None and array.ndim != order:
        raise ValueError(
            f"the {name} must have order {order} ({order} dimensions), not shape {array.shape}"
        )
    if array.ndim == 0:
        raise ValueError(f"the {name} must be an array, not a scalar of order 0")
    size = math.hypot(*map(norm, _slabs(array)))
    if not math.isfinite(size):
        _require_finite(array, name)
        raise ValueError(f"the norm of the {name} overflows float64: rescale it")
    if size == 0:
        raise ValueError(f"the {name} is all zero")
    return DenseInput(array, size, _precision(array))


def read_tensor(value: Any) -> DenseInput | TTInput:
    """Accept an array, or a tensor train: ours, another library's, or a list of cores."""
    cores = cores_of(value)
    return _read_cores(cores) if cores else read_array(value, "tensor")


def _read_cores(values: Sequence[Any]) -> TTInput:
    """Check that the cores are finite and that their bonds match, and normalise them."""
    cores = [real_array(value, f"core {j}") for j, value in enumerate(values)]
    bond = 1
    for j, core in enumerate(cores):
        if core.ndim != 3 or len(core) != bond:
            raise ValueError(f"core {j} must have shape ({bond}, mode, bond), not {core.shape}")
        _require_finite(core, f"core {j}")
        bond = core.shape[2]
    if bond != 1:
        raise ValueError(f"the last core must have shape (bond, mode, 1), not {cores[-1].shape}")
    unit, log_norm, cancellation = normalise([core.astype(float) for core in cores])
    if log_norm == -math.inf:
        raise ValueError("the tensor is all zero")
    precision = 10 * cancellation * max(map(_precision, cores))
    return TTInput(unit, log_norm, min(precision, COARSE))


def real_array(value: Any, name: str) -> Array:
    """Convert `value` to a non-empty real array, without a copy if it is one already."""
    if np.ma.is_masked(value):
        raise ValueError(f"the {name} has masked entries; this model takes no missing values")
    array = to_numpy(value, name)
    if array.dtype.kind == "c":
        raise ValueError(f"the {name} is complex; only real input is supported")
    if array.dtype.kind not in "biuf":
        raise ValueError(f"the {name} must hold real numbers, not {array.dtype}")
    if array.size == 0:
        raise ValueError(f"the {name} is empty: its shape is {array.shape}")
    return array


def _require_finite(array: Array, name: str) -> None:
    if not all(np.isfinite(slab).all() for slab in _slabs(array)):
        advice = f"; if they are missing, pass {MASK_ADVICE}" if name == "tensor" else ""
        raise ValueError(f"the {name} must be finite, but has NaN or infinite entries{advice}")


def _precision(array: Array) -> float:
    """The relative error that rounding has left in the data. They may once have been float32.

    Rounding to a grid leaves an error of spacing / √12 in each entry, in root mean square. That is
    about a fifth of the type's epsilon, and more where float16 underflows.
    """
    if array.dtype.kind != "f":
        return EPS
    sample = array.flat[:: array.size // SAMPLE + 1]
    if array.itemsize > 4:
        if not _was_float32(sample):
            return EPS
        sample = sample.astype(np.float32)
    if not sample.any():  # a sparse array, whose largest entries must stand in for the sample
        sample = np.array([array.min(), array.max()])
    spacing = np.abs(sample).astype(float) - np.nextafter(np.abs(sample), sample.dtype.type(0))
    rounding = norm(spacing) / math.sqrt(12) / (norm(sample.astype(float)) or 1)
    return rounding if array.itemsize == 2 else ARITHMETIC * rounding


def _was_float32(sample: Array) -> bool:
    """Whether these float64 numbers use all the bits of a float32, and no more."""
    digits = np.frexp(sample)[0] * 2.0**FLOAT32_BITS
    # Short fractions such as 0.5 fit a float32 too, so some value must use its last four bits.
    if (digits != digits.round()).any() or not (digits % 16).any():
        return False
    sizes = np.abs(sample)
    are_small_integers = not (sample % 1).any() and sizes.max() < 2**FLOAT32_BITS
    return bool(not are_small_integers and sizes.max() <= np.finfo(np.float32).max)
