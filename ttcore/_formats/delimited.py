"""Delimited text as spreadsheets save it: its encoding, its cells and their numbers."""

import codecs
import csv
import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ttcore._formats.found import Reading
from ttcore._linalg import Array

_NUMBER = re.compile(r"[+-]?([\d.,']*\d[\d.,]*([ed][+-]?\d+)?|nan|inf|infinity)", re.IGNORECASE)
_GROUPED = r"[+-]?[1-9]\d{0,2}(\%s\d{3})+"
_BLANK = re.compile(r'[\s,;|"]*')
_COMMENT = re.compile(r"\s*(#(?![A-Z]+[/!?]|[,;\t])|%|sep=).*")  # but not #N/A, or a column named #
_SPACED = re.compile(r"[-+\deE]+(,[-+\deE]+)?( +[-+\deE]+(,[-+\deE]+)?)+")  # as in 1,5 2,5
_SPELLINGS = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\ufeff": "", "\x1a": ""})


_QUOTED = "\x02"
"""Marks a quoted cell on its way through the CSV reader. No text holds it."""


class Cell(NamedTuple):
    """`line` and `column` are the file's own, from 1."""

    text: str
    line: int
    column: int
    is_quoted: bool
    is_number: bool

    @property
    def place(self) -> str:
        return f"line {self.line}, column {self.column}"


@dataclass
class Grid:
    """The cells that are still taken for data, and a note of each part that is not."""

    rows: list[list[Cell]]
    delimiter: str
    skipped: list[str] = field(default_factory=list)

    def column(self, k: int) -> list[Cell]:
        return [row[k] for row in self.rows]

    def drop_row(self, i: int, reason: str) -> None:
        self.skipped.append(f"line {self.rows.pop(i)[0].line} ({reason})")

    def drop_column(self, k: int, reason: str | None) -> None:
        dropped = [row.pop(k) for row in self.rows]
        self.skipped += [f"column {dropped[0].column} ({reason})"] if reason else []

    def require_even(self) -> None:
        for row in (row for row in self.rows if len(row) != len(self.rows[0])):
            first = f"line {self.rows[0][0].line} has {len(self.rows[0])}"
            raise ValueError(
                f"line {row[0].line} has {len(row)} values, and {first}; "
                "--header or --lines leaves out what is no data"
            )


def read_grid(text: str, reading: Reading, *, words: bool = False) -> Grid:
    """Without blank lines and comments. `words` says that the data may be words."""
    lines = dict(enumerate(text.translate(_SPELLINGS).split("\n"), start=1))
    notes = [f"line {i} (comment)" for i, line in lines.items() if _COMMENT.fullmatch(line)]
    kept = _numbers_in(reading.lines, "--lines", len(lines))
    lines = {
        i: lines[i]
        for i in kept
        if not _BLANK.fullmatch(lines[i]) and not _COMMENT.fullmatch(lines[i])
    }
    data = list(lines.values())
    delimiter = _delimiter(data[-1:] if words else data, None if words else reading.decimal)
    delimiter = "," if words and delimiter == " " and "," in "".join(data[-1:]) else delimiter
    rows = [_cells(number, line, delimiter) for number, line in lines.items()]
    if reading.columns:
        chosen = _numbers_in(reading.columns, "--columns", max(map(len, rows), default=0))
        rows = [[row[k - 1] for k in chosen if k <= len(row)] for row in rows]
    notes += [
        f"all but {n} {v}" for n, v in (("lines", reading.lines), ("columns", reading.columns)) if v
    ]
    return Grid([row for row in rows if row], delimiter, notes)


def values_of(grid: Grid, decimal: str | None) -> Array:
    for cell in (cell for row in grid.rows for cell in row if not cell.is_number):
        found = f"{cell.text[:30]!r} is not a number" if cell.text else "the cell is empty"
        raise ValueError(f"{cell.place}: {found} (labels go with --header, --index or --columns)")
    mark = {"point": ".", "comma": ","}[decimal] if decimal else _decimal_mark(grid)
    return np.array([[_value(cell.text, mark, cell.line) for cell in row] for row in grid.rows])


def decode(data: bytes) -> str:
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
    if "\ufffd" in text:  # for the names of categories
        text = data.decode("cp1252", errors="replace")
    return re.sub(r"\r\n?", "\n", text).lstrip("\ufeff")


def _numbers_in(ranges: str | None, flag: str, last: int) -> list[int]:
    """From text such as 2-5,7 or 3-."""
    if ranges is None:
        return list(range(1, last + 1))
    if not re.fullmatch(r"[1-9]\d*(-\d*)?(,[1-9]\d*(-\d*)?)*", ranges):
        raise ValueError(f"{flag} takes numbers from 1, such as 2-5,7 or 3-, not {ranges!r}")
    spans = [
        (int(a), int(b or last) if dash else int(a))
        for a, dash, b in (p.partition("-") for p in ranges.split(","))
    ]
    if max(map(max, spans)) > last:
        raise ValueError(f"{flag} {ranges} goes past the last one, {last}")
    return [number for first, stop in spans for number in range(first, stop + 1)]


def _cells(number: int, line: str, delimiter: str) -> list[Cell]:
    """Quotes that only protect a decimal comma say nothing about a cell."""
    marked = re.sub(
        r'"((?:[^"]|"")*)"', lambda m: m[0] if "," in m[1] else f'"{_QUOTED}{m[1]}"', line
    )
    try:
        (texts,) = csv.reader([marked.strip(" ")], delimiter=delimiter, skipinitialspace=True)
    except csv.Error as error:
        raise ValueError(f"line {number}: {error}") from None
    bare = [text.replace(_QUOTED, "").strip() for text in texts]
    return [
        Cell(text, number, k + 1, _QUOTED in texts[k], bool(_NUMBER.fullmatch(text)))
        for k, text in enumerate(bare)
    ]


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


def _decimal_mark(grid: Grid) -> str:
    """The mark that some cell proves to be decimal, or else the one usual for the delimiter."""
    cells = [(cell.line, cell.text) for row in grid.rows for cell in row]
    for mark, other in (".,", ",."):
        for _, cell in cells:
            if cell.rfind(mark) > cell.rfind(other) and not re.fullmatch(_GROUPED % mark, cell):
                return mark
    usual = "," if grid.delimiter == ";" else "."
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
