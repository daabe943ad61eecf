"""The FCIDUMP format of Knowles and Handy: a Fortran namelist, then lines of `value p q r s`.

A two-electron integral (pq|rs) has four indices from 1. It stands for the eight that swapping
p with q, r with s, and pq with rs make equal. The other lines have a 0 among their indices.
"""

import re

import numpy as np

from ttcore._formats.entries import read_entries, require_none
from ttcore._formats.found import Found
from ttcore._inputs.integrals import SYMMETRIC, pair_index, unpack
from ttcore._linalg import Array
from ttcore._memory import require_memory

_START = re.compile(r"(?i)\s*([!#].*\n\s*)*[&$]\s*FCI")
_QUOTED = re.compile(r"'[^'\n]*'|\"[^\"\n]*\"")
_END = re.compile(r"(?i)/?\s*[&$][ \t]*END|[&$/]")
"""A namelist ends in &END or $END, or in a lone /, & or $."""

_FIRST_INTEGRAL = re.compile(r"(?m)^(?=\s*[-+(]?\d*\.\d)")
"""A line that starts with a decimal number. It ends a namelist that has no terminator."""

_UNRESTRICTED = (
    "this FCIDUMP is unrestricted (it has three sets of integrals), which is not supported"
)
_COMPLEX = "this FCIDUMP is complex; only real integrals are supported"


def is_fcidump(text: str) -> bool:
    return bool(_START.match(text))


def read_fcidump(text: str) -> Found:
    """The two-electron integrals (pq|rs), as an n × n × n × n array for n = NORB orbitals."""
    keys, lines = _split_header(text)
    if _is_set(keys, "UHF", "IUHF"):
        raise ValueError(_UNRESTRICTED)
    first = next((line for _, line in lines if line.strip()), "")
    # A complex entry is `(re, im) p q r s`, or the same six numbers without brackets.
    has_two_parts = "(" in first or len(first.split()) == 6
    if _is_set(keys, "TREL", "COMPLEX") or has_two_parts:
        raise ValueError(_COMPLEX)
    if not keys.get("NORB", "").isdecimal():
        raise ValueError("this FCIDUMP's header must give the number of orbitals, as NORB")
    n = int(keys["NORB"])
    require_memory([2, n, n, n, n], f"the integrals of {n} orbitals")

    entries, line_numbers = read_entries(lines, 5)
    values, indices = entries[:, 0], entries[:, 1:]
    require_none(~np.isfinite(values), line_numbers, "the integral is not finite")
    _check_indices(indices, n, line_numbers)
    is_two_electron = indices.min(axis=1) > 0
    if not is_two_electron.any():
        raise ValueError("this FCIDUMP has no two-electron integrals")
    is_separator = ~indices.any(axis=1)  # the core energy, or the end of one spin's block
    if is_separator.sum() > 1 and is_two_electron[is_separator.argmax() :].any():
        raise ValueError(_UNRESTRICTED)

    places = indices[is_two_electron].astype(int) - 1
    eri = _full_integrals(
        values[is_two_electron], places, n, np.array(line_numbers)[is_two_electron].tolist()
    )
    if _is_set(keys, "IGENERAL"):  # it lists every integral, so the others are zero
        unlisted = np.abs(eri)
        unlisted[tuple(places.T)] = 0
        if unlisted.max() > SYMMETRIC * np.abs(eri).max():
            raise ValueError(
                "this FCIDUMP sets IGENERAL, so it lists every non-zero integral, but the "
                "integrals lack the 8-fold symmetry of real orbitals"
            )
    skipped = [] if is_two_electron.all() else ["the one-electron integrals and the core energy"]
    return Found(eri, skipped)


def _split_header(text: str) -> tuple[dict[str, str], list[tuple[int, str]]]:
    """The namelist's values by key, and the numbered lines after it."""
    text = re.sub(r"[!#].*", "", _QUOTED.sub("''", text))
    start = _START.match(text)
    assert start
    end = _END.search(text, start.end()) or _FIRST_INTEGRAL.search(text, start.end())
    if not end:
        raise ValueError("this FCIDUMP is truncated: its header does not end")
    _, *parts = re.split(r"([A-Z]\w*(?:\([^)]*\))?)\s*=", text[start.end() : end.start()].upper())
    keys: dict[str, str] = {}
    for key, written in zip(parts[::2], parts[1::2], strict=True):
        value = " ".join(written.replace(",", " ").split())
        if keys.setdefault(key, value) != value:
            raise ValueError(f"this FCIDUMP gives {key} twice, as {keys[key]} and as {value}")
    body = re.sub(r"(?m)^[ \t]*/[ \t]*$", "", text[end.end() :])  # some write &END, and then /
    first = text.count("\n", 0, end.end()) + 1
    return keys, list(enumerate(body.replace(",", " ").split("\n"), first))


def _is_set(keys: dict[str, str], *names: str) -> bool:
    """Whether any of these is a true logical, such as .TRUE. or T, or a positive integer."""
    return any(re.match(r"\.?T|0*[1-9]", keys.get(name, "")) for name in names)


def _check_indices(indices: Array, n: int, lines: list[int]) -> None:
    if indices.size and indices.max() == 2 * n:
        raise ValueError(
            f"the indices reach twice NORB = {n}, so either NORB is wrong, or {_UNRESTRICTED}"
        )
    is_valid = (indices == indices.round()) & (indices >= 0) & (indices <= n)
    require_none(~is_valid.all(axis=1), lines, f"an index is not an orbital from 1 to NORB = {n}")
    cause = "three indices are orbitals and one is 0, but orbitals count from 1"
    require_none(np.count_nonzero(indices, axis=1) == 3, lines, cause)


def _full_integrals(values: Array, places: Array, n: int, lines: list[int]) -> Array:
    """The n × n × n × n array with `values` at the indices `places`, and their symmetric copies.

    Where a file lists several of an integral's eight forms, they must agree.
    """
    p, q, r, s = places.T
    packed_index = pair_index(pair_index(p, q), pair_index(r, s))
    pairs = n * (n + 1) // 2
    packed = np.zeros(pairs * (pairs + 1) // 2)
    packed[packed_index] = values
    differs = np.abs(packed[packed_index] - values) > SYMMETRIC * np.abs(values).max()
    if differs.any():
        one = int(differs.argmax())
        other = int(np.flatnonzero(packed_index == packed_index[one])[-1])
        raise ValueError(
            f"lines {lines[one]} and {lines[other]} conflict, with {values[one]:g} and "
            f"{values[other]:g} for one integral: the entries lack the 8-fold symmetry of real "
            "orbitals"
        )
    return unpack(packed, n)
