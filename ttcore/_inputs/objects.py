"""Other libraries' objects as NumPy arrays, or a message that says how to convert them."""

import numbers
from typing import Any

import numpy as np

from ttcore._linalg import Array
from ttcore._memory import require_memory

_CONVERTERS = (
    "to_tensor",
    "to_matrix",
    "full",
    "toarray",
    "todense",
    "to_dense",
    "to_array",
    "double",
)


def cores_of(value: Any) -> list[Any] | None:
    """The cores of a tensor train, of ttcore's or any library's; None for anything else."""
    value = getattr(value, "train", value)
    if hasattr(value, "_cores") and type(value).__module__.startswith("ttcore"):
        return list(value._cores()) if hasattr(value, "to_tt") else None
    for name in ("factors", "cores", "tt_cores"):
        parts = getattr(value, name, None)
        if isinstance(parts, list | tuple) and parts:
            is_train = (
                all(len(np.shape(part)) == 3 for part in parts) and np.shape(parts[0])[0] == 1
            )
            return (
                list(parts)
                if is_train and not any(u is not None for u in getattr(value, "Us", ()))
                else None
            )
    if isinstance(value, np.ndarray) and value.dtype == object:  # a cell array, from loadmat
        value = list(value.ravel())
    if isinstance(value, list | tuple) and value and all(getattr(v, "shape", None) for v in value):
        shapes = [tuple(item.shape) for item in value]
        if len(set(shapes)) > 1 or (len(value) > 1 and len(shapes[0]) == 3 and shapes[0][0] == 1):
            return list(value)
    return None


def to_numpy(value: Any, name: str) -> Array:
    if hasattr(value, "toarray") and hasattr(value, "nnz"):  # sparse
        require_memory(value.shape, f"the sparse {name}, of shape {value.shape},")
        return np.asarray(value.toarray())
    if hasattr(value, "columns") and hasattr(value, "dtypes") and hasattr(value, "iloc"):
        return _from_frame(value, name)
    if hasattr(value, "detach"):  # PyTorch, perhaps with gradients or on another device
        value = value.detach().cpu()
    if not hasattr(value, "__array__") and not isinstance(
        value, list | tuple | numbers.Number | memoryview
    ):
        raise ValueError(_foreign(value, name))
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"the {name} has a ragged shape") from None
    except TypeError:
        raise ValueError(_foreign(value, name)) from None
    if array.dtype == object and array.size:
        for odd in (item for item in array.flat if not isinstance(item, numbers.Real)):
            raise ValueError(f"the {name} must hold real numbers, but has a {type(odd).__name__}")
        return array.astype(float)
    return array


def _from_frame(frame: Any, name: str) -> Array:
    """Nullable columns too, whose gaps become NaN."""
    for column, dtype in frame.dtypes.items():
        if dtype.kind == "c":
            return np.asarray(frame.to_numpy())
        is_real = dtype.kind in "biuf" or all(isinstance(x, numbers.Real) for x in frame[column])
        if not is_real:
            raise ValueError(
                f"the {name} has the column {column!r} of {dtype}, not of numbers: "
                f"if it holds labels, pass frame.set_index({column!r})"
            )
    return np.asarray(frame.to_numpy(dtype=float, na_value=np.nan))


def _foreign(value: Any, name: str) -> str:
    kind = f"{type(value).__module__.partition('.')[0]} {type(value).__name__}".removeprefix(
        "builtins "
    )
    method = next((each for each in _CONVERTERS if hasattr(value, each)), None)
    call = f"{name.split()[0]}.{method}()" if method else "a NumPy array"
    call = f"{name.split()[0]}.train.to_tensor()" if hasattr(value, "train") else call
    return f"the {name} is a {kind}, not an array of real numbers: pass {call}"
