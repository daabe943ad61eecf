"""Lines of numbers as C and Fortran print them, in formats that list one entry on each line."""

import re
from collections.abc import Iterable

import numpy as np

from ttcore._linalg import Array

_FORTRAN_REAL = re.compile(r"(?i)([+-]?(?:\d+\.?\d*|\.\d+))(?:[dq]([+-]?\d+)|([+-]\d{3}))")
"""Fortran's own exponents: 1.2D+01, and 1.2-100, where a third digit takes the letter's place."""


def read_entries(lines: Iterable[tuple[int, str]], width: int) -> tuple[Array, list[int]]:
    """Parse (line number, text) pairs, each of which is blank or holds `width` numbers.

    Return an array with a row for each line that is not blank, and those rows' line numbers.
    """
    rows, numbers = [], []
    for number, line in lines:
        tokens = line.split()
        if not tokens:
            continue
        if len(tokens) != width:
            raise ValueError(
                f"line {number} has {len(tokens)} values, but each entry of this file needs {width}"
            )
        rows.append([_parse_real(token, number) for token in tokens])
        numbers.append(number)
    return np.array(rows, dtype=float).reshape(-1, width), numbers


def _parse_real(token: str, line: int) -> float:
    try:
        return float(token.replace("_", " "))  # float() would accept 1_000, which C does not
    except ValueError:
        if found := _FORTRAN_REAL.fullmatch(token):
            return float(f"{found[1]}e{found[2] or found[3]}")
        raise ValueError(f"line {line}: {token[:30]!r} is not a number") from None


def require_none(is_wrong: Array, lines: list[int], cause: str) -> None:
    """Raise ValueError if any entry `is_wrong`, with the line of the first one and the `cause`."""
    if is_wrong.any():
        raise ValueError(f"line {lines[int(is_wrong.argmax())]}: {cause}")
