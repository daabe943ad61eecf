"""A matrix from delimited text, as spreadsheets save it. What is ambiguous is refused."""

import codecs
import csv
import re
from typing import TypeAlias

import numpy as np

from ttcore._linalg import Array

Rows: TypeAlias = dict[int, list[str]]
"""The cells of each line that has any, by line number."""

_NUMBER = re.compile(r"[+-]?([\d.,']*\d[\d.,]*([ed][+-]?\d+)?|nan|inf|infinity)", re.IGNORECASE)
_GROUPED = r"[+-]?[1-9]\d{0,2}(\%s\d{3})+"
_NO_DATA = re.compile(r'[\s,;|"]*|\s*(#(?![A-Z]+[/!?])|%|sep=).*')  # a comment, but not #N/A
_SPACED = re.compile(r"[-+\deE]+(,[-+\deE]+)?( +[-+\deE]+(,[-+\deE]+)?)+")  # as in 1,5 2,5
_SPELLINGS = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\ufeff": "", "\x1a": ""})


def read_matrix(data: bytes, decimal: str | None, header: bool | None) -> Array:
    rows, delimiter = _split(_decode(data).translate(_SPELLINGS), decimal)
    rows = _without_labels(rows, header)
    if not rows:
        raise ValueError("there are no numbers in it")
    width = len(next(iter(rows.values())))
    for line, cells in rows.items():
        if len(cells) != width:
            raise ValueError(f"line {line} has {len(cells)} values, and the first row has {width}")
        for column, cell in enumerate(cells, start=1):
            if not _NUMBER.fullmatch(cell):
                found = f"{cell[:30]!r} is not a number" if cell else "the cell is empty"
                raise ValueError(f"line {line}, column {column}: {found}")
    mark = {"point": ".", "comma": ","}[decimal] if decimal else _decimal_mark(rows, delimiter)
    return np.array([[_value(cell, mark, line) for cell in cells] for line, cells in rows.items()])


def _decode(data: bytes) -> str:
    """Only labels can be outside ASCII, so a wrong guess of code page cannot change a number."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8"
    text = data.decode(encoding, errors="replace")
    if re.search(r"[\x00-\x08]", text) or (encoding != "utf-8" and "\ufffd" in text):
        raise ValueError("it is neither text nor an .npy, .npz or .mat file, or it is truncated")
    return text


def _split(text: str, decimal: str | None) -> tuple[Rows, str]:
    numbered = enumerate(re.split(r"\r\n|\r|\n", text), start=1)
    lines = {i: line for i, line in numbered if not _NO_DATA.fullmatch(line)}
    delimiter = _delimiter(list(lines.values()), decimal)
    rows = {}
    for number, line in lines.items():
        try:
            (cells,) = csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True)
        except csv.Error as error:
            raise ValueError(f"line {number}: {error}") from None
        rows[number] = [cell.strip() for cell in cells]
    return rows, delimiter


def _delimiter(lines: list[str], decimal: str | None) -> str:
    """Judge by the last line and those without words, since a title may hold any mark."""
    data = [line for line in lines[:-1] if not re.search("[a-cf-z]", line, re.I)] + lines[-1:]
    bare = [re.sub(r'"[^"]*"', '""', line).strip() for line in data]
    for mark in ";\t|":
        if any(mark in line for line in bare):
            return mark
    with_commas = [line for line in bare if "," in line]
    if all(map(_SPACED.fullmatch, with_commas)) or (
        decimal == "comma" and '"' not in "".join(bare)
    ):
        return " "
    return ","


def _without_labels(rows: Rows, header: bool | None) -> Rows:
    """Drop title and header rows, empty columns at the edges, and a column of row labels."""
    rows, indexed = dict(rows), False
    for line, cells in list(rows.items()):
        numeric = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
        below = next((row for number, row in rows.items() if number > line), [""])
        corner = not cells[0] and bool(below[0])  # an empty corner marks an index column
        counting = len(cells) > 1 and cells[corner:] == list(map(str, range(len(cells) - corner)))
        if header is False or (any(numeric) and not header and not (corner and counting)):
            fractions = any(re.search("[.,]", cell) for cell in below)
            if counting and fractions and header is None:
                raise ValueError(f"line {line} may be column numbers: pass --header or --no-header")
            break
        del rows[line]
        indexed, header = corner, None
    while rows and not any("".join(cells[-1:]) for cells in rows.values()):
        rows = {line: cells[:-1] for line, cells in rows.items()}
    while rows and all(len(cells) > 1 for cells in rows.values()):
        if not indexed and any(_NUMBER.fullmatch(cells[0]) for cells in rows.values()):
            break
        rows, indexed = {line: cells[1:] for line, cells in rows.items()}, False
    return rows


def _decimal_mark(rows: Rows, delimiter: str) -> str:
    """The mark that some cell proves to be decimal, or else the one usual for the delimiter."""
    cells = [(line, cell) for line, row in rows.items() for cell in row]
    for mark, other in (".,", ",."):
        for _, cell in cells:
            if cell.rfind(mark) > cell.rfind(other) and not re.fullmatch(_GROUPED % mark, cell):
                return mark
    usual = "," if delimiter == ";" else "."
    for line, cell in cells:
        if re.search("[.,]", cell) and usual not in cell:
            raise ValueError(
                f"line {line}: {cell!r} is ambiguous, as the mark may group thousands: "
                "pass --decimal point or --decimal comma"
            )
    return usual


def _value(cell: str, mark: str, line: int) -> float:
    whole, _, fraction = cell.lower().replace("d", "e").partition(mark)
    for separator in {".", ",", "'"} - {mark}:
        if re.fullmatch(_GROUPED % separator, whole):
            whole = whole.replace(separator, "")
    try:
        return float(f"{whole}.{fraction}" if fraction else whole)
    except ValueError:
        raise ValueError(
            f"line {line}: {cell!r} is not a number with {mark!r} for decimals"
        ) from None
