"""The text that Octave's `save` writes by default, which no Python library reads."""

import math
import re
from collections.abc import Iterator

import numpy as np

from ttcore._formats.variables import Variable, container
from ttcore._linalg import Array

_NUMERIC = re.compile(
    r"(global )?(float |bool |u?int\d+ |sparse |sparse bool |diagonal )?(matrix|scalar)|bool"
)


def variables(text: str) -> list[Variable]:
    blocks = iter(re.split(r"(?m)^[#%] name: ", text)[1:])
    try:
        return [_variable(None, block, blocks) for block in blocks]
    except (StopIteration, KeyError, ValueError):
        raise ValueError("this Octave text file is truncated or damaged") from None


def _variable(key: str | None, block: str, following: Iterator[str]) -> Variable:
    """A struct's fields and a cell array's elements are the blocks that follow it."""
    name, *lines = block.splitlines()
    key = (key or "").replace("*", name) or name
    facts = dict(re.findall(r"(?m)^[#%] (\w+): (.*)$", block))
    body, kind = " ".join(line for line in lines if line[:1] not in "#%").split(), facts["type"]
    if "ndims" in facts:
        count = int(facts["ndims"])
        shape, body = tuple(map(int, body[:count])), body[count:]
    else:
        shape = tuple(int(facts[each]) for each in ("rows", "columns") if each in facts)
    if kind == "cell":
        keys = [f"{key}{{{i}}}" for i in range(1, min(math.prod(shape), 10**6) + 1)]
    elif kind in ("scalar struct", "struct", "class"):
        keys = [f"{key}.*"] * int(facts["length"])
    elif _NUMERIC.fullmatch(kind):
        return Variable(key, kind, shape, lambda: _array(body, kind, shape, "ndims" in facts))
    else:
        return Variable(key, kind, shape)
    parts = [_variable(each, next(following), following) for each in keys]
    return container(key, facts.get("classname", kind), shape, parts)


def _array(words: list[str], kind: str, shape: tuple[int, ...], by_columns: bool) -> Array:
    try:
        values = np.array([word.replace("NA", "nan") for word in words], dtype=float)
        if "sparse" in kind:
            dense, (i, j, entries) = np.zeros(shape), values.reshape(-1, 3).T
            dense[i.astype(int) - 1, j.astype(int) - 1] = entries
            return dense
        if "diagonal" in kind:
            dense = np.zeros(shape)
            dense[np.diag_indices(min(shape))] = values
            return dense
        return values.reshape(shape, order="F" if by_columns else "C")
    except (ValueError, IndexError):
        raise ValueError(f"an Octave {kind} of shape {shape} is truncated or damaged") from None
