"""A tensor with missing entries: `mask=`, or a NumPy masked array."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ttcore._inputs.arrays import DenseInput, TTInput, read_array, read_tensor, real_array
from ttcore._inputs.objects import cores_of
from ttcore._linalg import Array, consecutive_slices
from ttcore._memory import require_memory

COPIES = 16
"""How many arrays of the tensor's size a fit with a mask holds at once."""


def read_masked(value: Any, mask: object, method: str) -> tuple[DenseInput | TTInput, Array | None]:
    """The tensor with zeros at its missing entries, and its mask, or None if none is missing."""
    if mask is None and not np.ma.is_masked(value):
        return read_tensor(value), None
    if cores_of(value):
        raise ValueError("mask= is for a dense tensor, not for tensor-train cores")
    array = real_array(np.ma.getdata(value) if np.ma.isMaskedArray(value) else value, "tensor")
    flags = np.broadcast_to(True, array.shape) if mask is None else _read_mask(mask, array.shape)
    if not np.ma.is_masked(value) and all((slab == 1).all() for slab in np.atleast_1d(flags)):
        return read_tensor(array), None
    if method != "robust":
        raise ValueError("the paper's methods take no masked entries: use method='robust'")
    require_memory((COPIES, *array.shape), "a fit with a mask")
    if flags.dtype.kind != "b" and not np.isin(flags, (0, 1)).all():
        raise ValueError("the mask must hold only true and false, or 1 and 0")
    observed = flags.astype(bool) & ~np.ma.getmask(value)
    if not observed.any():
        raise ValueError("every entry is masked; mask= is true where an entry is observed")
    if not np.isfinite(array[observed]).all():
        raise ValueError("the tensor has NaN or infinite entries where mask= says it is observed")
    return read_array(np.where(observed, array, 0), "observed part of the tensor"), observed


def require_every_index(observed: Array | None, tied_modes: Sequence[int]) -> None:
    """Raise ValueError if some index has no observed entry.

    `tied_modes` counts the consecutive modes that a symmetry ties together. Those share their
    vectors, so it is enough that the index is observed in one of them.
    """
    if observed is None:
        return
    axes = range(observed.ndim)
    seen = [observed.any(axis=tuple(k for k in axes if k != axis)) for axis in axes]
    for modes in consecutive_slices(tied_modes):
        is_seen = np.any(seen[modes], axis=0)
        if not is_seen.all():
            named = " and ".join(f"mode {axis}" for axis in axes[modes])
            raise ValueError(
                f"every entry at index {is_seen.argmin()} of {named} is masked, so nothing "
                "determines the vectors at that index; mask= is true where an entry is observed"
            )


def _read_mask(mask: object, shape: tuple[int, ...]) -> Array:
    flags = real_array(mask, "mask")
    if flags.shape != shape:
        raise ValueError(f"the mask must have the tensor's shape {shape}, not {flags.shape}")
    return flags
