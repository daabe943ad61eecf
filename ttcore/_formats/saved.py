"""Saving and loading results, in the .npz format of docs/reference/formats.md."""

from __future__ import annotations

import dataclasses
import json
import os
from typing import Any, TypeAlias, cast

import numpy as np

from ttcore._files import atomic
from ttcore._formats.npy import read_npz
from ttcore._linalg import Array
from ttcore._networks import SymmetricNetwork
from ttcore._results import DODD, THC, LatentModel, TrainFit
from ttcore._trains import OdecoTrain, SymmetricTrain

FORMAT = "ttcore"
VERSION = 4
"""Each version only added types, and fields with defaults, so the same code reads them all."""

Result: TypeAlias = (
    TrainFit[Any] | SymmetricTrain | OdecoTrain | SymmetricNetwork | DODD | LatentModel | THC
)

_TYPES = {
    t.__name__: t
    for t in (TrainFit, SymmetricTrain, OdecoTrain, SymmetricNetwork, DODD, LatentModel, THC)
}


def save(path: str | os.PathLike[str], result: Result) -> None:
    """Save a result or a train to a file.

    The file is a NumPy ``.npz`` archive with a JSON header and no pickles. It is written
    atomically, so an interruption leaves no partial file. The two arguments may come in either
    order.

    Parameters
    ----------
    path : str or os.PathLike
        The file to write or replace. No suffix is added.
    result : TrainFit, SymmetricTrain, OdecoTrain, SymmetricNetwork, DODD, LatentModel or THC
        The object to save.

    Raises
    ------
    ValueError
        If ``result`` is of any other type.
    OSError
        If the file cannot be written.

    See Also
    --------
    load : Read the file back.

    Examples
    --------
    >>> import tempfile
    >>> import ttcore
    >>> dodd = ttcore.decompose_dodd([[3, 8], [-8, 12]])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ttcore.save(f"{folder}/dodd.npz", dodd)
    ...     loaded = ttcore.load(f"{folder}/dodd.npz")
    >>> loaded.d, loaded.success
    (2, True)
    """
    if isinstance(result, str | os.PathLike):
        path, result = result, cast(Result, path)
    if not is_result(result):
        raise ValueError(
            f"cannot save a {type(result).__name__}: the result must be one of {', '.join(_TYPES)}"
        )
    write(path, result)


def is_result(value: object) -> bool:
    return type(value) in _TYPES.values()


def write(path: str | os.PathLike[str], result: object) -> None:
    """Write a result or a bare array, which is how the pipeline keeps other libraries' answers."""
    arrays: dict[str, Any] = {}
    root = "array" if isinstance(result, np.ndarray) else ""
    header = {"format": FORMAT, "version": VERSION, "result": _encode(result, root, arrays)}
    with atomic(path) as stream:
        np.savez(stream, header=np.array(json.dumps(header)), **arrays)


def load(path: str | os.PathLike[str]) -> Result:
    """Load a result or a train that `save` wrote.

    Nothing is ever unpickled. Files of earlier format versions open too, and the fields that they
    lack take their defaults.

    Parameters
    ----------
    path : str or os.PathLike
        The file to read.

    Returns
    -------
    TrainFit, SymmetricTrain, OdecoTrain, SymmetricNetwork, DODD, LatentModel or THC
        The saved object.

    Raises
    ------
    ValueError
        If the file was not written by `save`, is damaged, or has a newer format version.
    OSError
        If the file cannot be opened.

    See Also
    --------
    save : Write such a file.

    Examples
    --------
    >>> import tempfile
    >>> import ttcore
    >>> dodd = ttcore.decompose_dodd([[3, 8], [-8, 12]])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ttcore.save(f"{folder}/dodd.npz", dodd)
    ...     loaded = ttcore.load(f"{folder}/dodd.npz")
    >>> loaded.d, loaded.success
    (2, True)
    """
    arrays = read_npz(path)
    try:
        header = json.loads(str(arrays["header"]))
        if header["format"] != FORMAT:
            raise KeyError("format")
        version = header["version"]
        if version in range(1, VERSION + 1):
            result: Result = _decode(header["result"], arrays)
            return result
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(
            f"{path} is not a result saved by ttcore, or is damaged ({error})"
        ) from None
    raise ValueError(
        f"{path} has format version {version}, but this ttcore reads only versions 1 to {VERSION}: "
        "upgrade ttcore"
    )


def _encode(value: Any, name: str, arrays: dict[str, Array]) -> Any:
    """JSON for a value. Its arrays go into `arrays`, named by the path to them."""
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        fields = {n: _encode(getattr(value, n), f"{name}.{n}".lstrip("."), arrays) for n in names}
        return {"type": type(value).__name__, "fields": fields}
    if isinstance(value, tuple | list):
        return [_encode(item, f"{name}.{index}", arrays) for index, item in enumerate(value)]
    if isinstance(value, np.ndarray):
        arrays[name] = value.astype(complex if np.iscomplexobj(value) else float, casting="safe")
        return {"array": name}
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any, arrays: dict[str, Array]) -> Any:
    """The value that `_encode` turned into this JSON. Lists come back as tuples."""
    if isinstance(value, list):
        return tuple(_decode(item, arrays) for item in value)
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[value["array"]]
    return _TYPES[value["type"]](
        **{k: _decode(v, arrays) for k, v in dict(value["fields"]).items()}
    )
