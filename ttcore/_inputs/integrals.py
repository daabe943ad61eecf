"""Two-electron integrals in any of their usual layouts.

PySCF stores the lower triangle of each symmetric pair of indices, row by row.
"""

import math

import numpy as np

from ttcore._linalg import Array
from ttcore._memory import require_memory

SYMMETRIC = 1e-6
"""The relative tolerance of symmetry, which integrals printed or held as float32 still meet."""

MOST_CHANCE_MATCHES = 3
"""Rows (p, q) and (q, p) may agree by chance if they hold no more distinct values than this."""


def unpack(eri: Array, orbitals: int | None) -> Array:
    """The integrals as an n × n × n × n array, from any layout.

    A single row or column counts as a vector, since MATLAB stores vectors as matrices.
    """
    eri = eri.ravel() if eri.ndim == 2 and min(eri.shape) == 1 else eri
    layouts = _layouts(eri)
    if orbitals is not None and layouts and orbitals not in layouts:
        raise ValueError(
            f"integrals of shape {eri.shape} are not those of {orbitals} orbitals: correct "
            "orbitals= or omit it"
        )
    if not layouts:
        raise ValueError(
            f"the integrals must have shape (n, n, n, n) or a packed layout, not {eri.shape}; "
            "pyscf.ao2mo.restore(1, eri, n) unpacks them"
        )
    n = orbitals or (_choose_layout(eri, *layouts) if len(layouts) > 1 else layouts[0])
    if eri.size == n**4:
        return eri.reshape(n, n, n, n)
    require_memory([n] * 4, "the unpacked array of integrals")
    four_fold = eri if eri.ndim == 2 else eri[_packed_positions(n * (n + 1) // 2)]
    index = _packed_positions(n)
    return np.asarray(four_fold[index][:, :, index])


def _layouts(eri: Array) -> list[int]:
    """The numbers of orbitals that the shape allows: unpacked first, then packed."""
    if len(set(eri.shape)) > 1 or eri.ndim not in (1, 2, 4):
        return []
    if eri.ndim == 4:
        return [len(eri)]
    pairs = len(eri) if eri.ndim == 2 else _triangle_side(len(eri))
    square = [math.isqrt(pairs)] if eri.ndim == 2 and math.isqrt(pairs) ** 2 == pairs else []
    return [n for n in (*square, _triangle_side(pairs)) if n]


def _choose_layout(matrix: Array, unpacked: int, packed: int) -> int:
    """The number of orbitals of a matrix whose shape fits both layouts.

    Only the unpacked layout repeats row (p, q) as row (q, p), but rows of zeros prove nothing.
    """
    rows, (p, q) = matrix.reshape(unpacked, unpacked, -1), np.triu_indices(unpacked, 1)
    unit = SYMMETRIC * np.abs(matrix).max()
    if np.abs(rows[p, q] - rows[q, p]).max() > unit:
        return packed
    if len(np.unique((rows[p, q] / unit).round())) > MOST_CHANCE_MATCHES:
        return unpacked
    raise ValueError(
        f"two layouts fit these integrals: {unpacked} orbitals unpacked, and {packed} orbitals in "
        "PySCF's 4-fold layout. Give the number of orbitals with orbitals="
    )


def _triangle_side(count: int) -> int:
    """The n with n(n + 1)/2 = `count`, or 0 if there is none."""
    n = math.isqrt(2 * count)
    return n if n * (n + 1) == 2 * count else 0


def _packed_positions(n: int) -> Array:
    """Each entry's position in a packed symmetric n × n matrix."""
    return pair_index(np.arange(n)[:, None], np.arange(n))


def pair_index(p: Array, q: Array) -> Array:
    """The position of entry (p, q) in a packed symmetric matrix."""
    high, low = np.maximum(p, q), np.minimum(p, q)
    return np.asarray(high * (high + 1) // 2 + low)
