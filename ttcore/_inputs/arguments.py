"""Reading the caller's arguments: each check returns a clean value or names what is wrong."""

import numbers
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import NDArray

Seed: TypeAlias = (
    int
    | np.integer[Any]
    | Sequence[int]
    | NDArray[np.integer[Any]]
    | np.random.SeedSequence
    | np.random.BitGenerator
    | np.random.Generator
    | None
)
"""What `numpy.random.default_rng` takes."""


def is_real(value: object) -> TypeGuard[float]:
    """Whether the value is a real number of any type. True and False do not count."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def read_count(value: object, name: str, *, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} must be an integer of at least {least}, not {value!r}")
    return int(value)


def read_ranks(value: Any, limits: Sequence[int], name: str = "ranks") -> tuple[int, ...] | None:
    """One rank per carriage, each at most its limit. A single integer stands for all of them."""
    if value is None:
        return None
    values = list(value) if np.iterable(value) else [value] * len(limits)
    if len(values) != len(limits):
        each = "hidden variable" if name == "states" else "carriage"
        raise ValueError(f"{name} must have {len(limits)} entries, one per {each}: got {value!r}")
    ranks = tuple(read_count(rank, f"each of {name}") for rank in values)
    for rank, limit in zip(ranks, limits, strict=True):
        if rank > limit:
            raise ValueError(
                f"the value {rank} in {name} exceeds the mode size {limit}, which is the largest "
                "possible"
            )
    return ranks


def read_bonds(value: Any, length: int, ranks: Sequence[int] | None) -> tuple[int, ...] | None:
    """The size of each bond of a train of this length. A single integer stands for all of them."""
    if value is None:
        return None
    if length == 1:
        raise ValueError("a single carriage has no neighbour, and so takes no bond: omit bond=")
    values = list(value) if np.iterable(value) and not isinstance(value, str) else None
    if values is not None and len(values) != length - 1:
        raise ValueError(
            f"bond must be one number, or a list with one per bond (this train has {length - 1}): "
            f"got {value!r}"
        )
    bonds = tuple(read_count(bond, "bond") for bond in values or [value] * (length - 1))
    for bond, pair in zip(bonds, pairwise(ranks or ()), strict=False):
        if bond < max(pair):
            raise ValueError(
                f"bond = {bond} is below the larger of the ranks {pair} on its two sides: it must "
                f"be at least {max(pair)}"
            )
    return bonds


def read_noise(value: object) -> float | None:
    if value is None:
        return None
    if not is_real(value) or not 0 <= float(value) < 1:
        raise ValueError(f"noise must be a relative level with 0 <= noise < 1, not {value!r}")
    return float(value)


def read_flag(value: object, name: str) -> bool:
    if not isinstance(value, int | np.bool_) or value not in (0, 1):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def read_method(value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"unknown method {value!r}: choose from {', '.join(choices)}")
    return value


def read_rng(value: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(value)
    except (TypeError, ValueError) as error:
        raise ValueError(f"rng must be a seed or a NumPy generator: {error}") from None
