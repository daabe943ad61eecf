"""The Matrix Market format.

It is parsed here because SciPy's reader silently cuts a number at its first odd character.
"""

import re

import numpy as np

from ttcore._formats.entries import read_entries, require_none
from ttcore._formats.found import Found
from ttcore._linalg import Array
from ttcore._memory import require_memory

_BANNER = re.compile(
    r"%%matrixmarket matrix (array|coordinate) "
    r"(real|double|integer|unsigned-integer|pattern|complex) "
    r"(general|symmetric|skew-symmetric|hermitian)"
)


def is_matrix_market(text: str) -> bool:
    return bool(re.match(r"(?i)\s*%%matrixmarket", text))


def read_matrix_market(text: str) -> Found:
    (_, banner), *rest = [each for each in enumerate(text.split("\n"), 1) if each[1].strip()]
    found = _BANNER.match(" ".join(banner.lower().split()))
    if not found:
        raise ValueError(f"{banner[:80]!r} is not the banner of a Matrix Market matrix")
    layout, field, symmetry = found.groups()
    if field == "complex":
        raise ValueError("this Matrix Market matrix is complex; only real input is supported")
    uncommented = [(number, line.partition("%")[0].strip()) for number, line in rest]
    lines = [(number, line) for number, line in uncommented if line]
    is_sparse = layout == "coordinate"
    rows, columns, *stated = _sizes(lines[:1], 3 if is_sparse else 2)
    if symmetry != "general" and rows != columns:
        raise ValueError(f"a {symmetry} matrix must be square, not {rows} × {columns}")
    require_memory([3, rows, columns], f"a {rows} × {columns} matrix")

    has_values = field != "pattern" or not is_sparse
    width = (2 if is_sparse else 0) + (1 if has_values else 0)
    entries, line_numbers = read_entries(lines[1:], width)
    values = entries[:, -1] if has_values else np.ones(len(entries))
    if "integer" in field:
        require_none(
            values != values.round(),
            line_numbers,
            "the banner says integer, but this value is not an integer",
        )
    if is_sparse:
        i, j = _sparse_indices(entries[:, :2], (rows, columns), line_numbers)
    else:
        i, j = _dense_indices(rows, columns, symmetry)
    count = stated[0] if is_sparse else len(i)
    if len(values) != count:
        raise ValueError(
            f"the file has {len(values)} entries, but its line of sizes calls for {count}"
        )
    matrix = np.zeros((rows, columns))
    np.add.at(matrix, (i, j), values)  # by the format's convention, repeated entries add up
    if symmetry != "general":
        _mirror(matrix, i, j, symmetry, line_numbers)
    return Found(matrix)


def _sizes(lines: list[tuple[int, str]], count: int) -> list[int]:
    """The `count` integers on the line of sizes: rows, columns and, if sparse, entries."""
    tokens = lines[0][1].split() if lines else []
    if len(tokens) != count or not all(token.isdecimal() for token in tokens):
        raise ValueError(f"a line of {count} sizes must follow the Matrix Market banner")
    return [int(token) for token in tokens]


def _sparse_indices(
    indices: Array, shape: tuple[int, int], lines: list[int]
) -> tuple[Array, Array]:
    """Check a coordinate file's row and column indices, and return them counted from 0."""
    is_valid = (indices == indices.round()) & (indices >= 1) & (indices <= shape)
    cause = (
        f"the indices are not a position in a {shape[0]} × {shape[1]} matrix, whose rows and "
        "columns are counted from 1"
    )
    require_none(~is_valid.all(axis=1), lines, cause)
    i, j = indices.astype(int).T - 1
    return i, j


def _dense_indices(rows: int, columns: int, symmetry: str) -> tuple[Array, Array]:
    """The indices of a dense file's entries: by columns, in the lower triangle if symmetric."""
    if symmetry == "general":
        j, i = np.indices((columns, rows)).reshape(2, -1)
    else:
        j, i = np.triu_indices(rows, 1 if symmetry == "skew-symmetric" else 0)
    return i, j


def _mirror(matrix: Array, i: Array, j: Array, symmetry: str, lines: list[int]) -> None:
    """Fill in, in place, the triangle that the file leaves out."""
    sign = -1 if symmetry == "skew-symmetric" else 1
    is_twice = (matrix[i, j] != 0) & (matrix[j, i] != 0) & ((i != j) | (sign < 0))
    require_none(
        is_twice,
        lines,
        f"a {symmetry} file must list only one triangle of the matrix, but this entry is in both",
    )
    off = i != j
    given = matrix[i[off], j[off]] + sign * matrix[j[off], i[off]]
    matrix[i[off], j[off]], matrix[j[off], i[off]] = given, sign * given
