"""Delimited text as spreadsheets save it: its encoding, its cells and their numbers."""

import codecs
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ttcore._formats.found import Reading
from ttcore._linalg import Array

_NUMBER = re.compile(r"[+-]?([\d.,']*\d[\d.,]*([ed][+-]?\d+)?|nan|inf|infinity)", re.IGNORECASE)
_THOUSANDS = r"[+-]?[1-9]\d{0,2}(\%s\d{3})+"
"""A whole number with its thousands grouped, as in 1,234,567. Put the separator in for %s."""

_COMMENT_START = re.compile(r"\s*(#|%|sep=)")
_SPACED_DECIMAL_COMMAS = re.compile(r"[-+\deE]+(,[-+\deE]+)?( +[-+\deE]+(,[-+\deE]+)?)+")
"""A line such as `1,5 2,5`, in which spaces are the delimiter and commas the decimal mark."""

_PLAIN_CHARACTERS = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\ufeff": "", "\x1a": ""})
"""Replaces the Unicode minus and no-break spaces, and drops byte-order and end-of-file marks."""

SHEET_ERROR = r"#[A-Z][A-Z/0_]*[!?]|#N/?[AVD]|#{3,}|Err:\d+"
"""What a spreadsheet prints in place of a value, such as #DIV/0! or #N/A."""

NOT_AVAILABLE = r"na|n/a|n\.a\.|<na>|null"
"""The words for a missing value, in lower case."""

MAX_LINES_LISTED = 8
"""The most lines that one note names."""


class Cell(NamedTuple):
    """One cell of the text. `line` and `column` give its place in the file, counted from 1."""

    text: str
    line: int
    column: int
    is_quoted: bool = False
    is_number: bool = False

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

    def drop_column(self, k: int, reason: str) -> None:
        dropped = [row.pop(k) for row in self.rows]
        self.skipped.append(f"column {dropped[0].column} ({reason})")

    def keep_columns(self, chosen: Sequence[int]) -> None:
        """Keep only the `chosen` columns, in that order. They are numbered as in the file."""
        rows = []
        for row in self.rows:
            by_number = {cell.column: cell for cell in row}
            kept = [by_number[k] for k in chosen if k in by_number]
            if kept:
                rows.append(kept)
        self.rows = rows

    def require_rectangular(self) -> None:
        for row in self.rows:
            if len(row) != len(self.rows[0]):
                first = f"line {self.rows[0][0].line} has {len(self.rows[0])}"
                raise ValueError(
                    f"line {row[0].line} has {len(row)} values, and {first}. If one of them is not "
                    "data, leave it out with --header or --lines"
                )


def read_grid(text: str, reading: Reading, *, words: bool = False) -> Grid:
    """Split the lines that `--lines` chooses into cells, leaving out comments and empty rows.

    `words` says that the data may be words, as a survey's answers are, and not only numbers.
    """
    lines = text.translate(_PLAIN_CHARACTERS).split("\n")
    chosen = _expand_ranges(reading.lines or "1-", "--lines", len(lines))
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"--lines {reading.lines} lists a line twice")
    kept = [lines[i - 1] for i in chosen if re.search(r'[^\s,;|"]', lines[i - 1])]
    data = [line for line in kept if not _COMMENT_START.match(line)] or kept
    delimiter = _delimiter_of_words(data) if words else _delimiter_of_numbers(data, reading.decimal)
    by_line = {row[0].line: row for row in _split_rows("\n".join(lines), delimiter)}
    rows = [by_line[i] for i in chosen if i in by_line and any(cell.text for cell in by_line[i])]

    plain = [row for row in rows if not _starts_like_comment(row)]
    comments = {row[0].line for row in rows if _is_comment(row, plain, delimiter, words)}
    filled = {row[0].line for row in rows}
    rows = [row for row in rows if row[0].line not in comments]
    inside = range(rows[0][0].line, rows[-1][0].line) if rows else range(0)
    empty = [i for i in chosen if i in inside and i in by_line and i not in filled]
    notes = note_lines(sorted(comments), "comment") + note_lines(empty, "empty")
    if reading.lines:
        notes.append(f"all but lines {reading.lines}")
    _drop_trailing_separators(rows)
    _add_missing_corner(rows, reading)
    return Grid(rows, delimiter, notes)


def note_lines(lines: Sequence[int], reason: str) -> list[str]:
    """A list of one note which says why `lines` were skipped, or an empty list if none were."""
    if len(lines) <= 1:
        return [f"line {line} ({reason})" for line in lines]
    more = f" and {len(lines) - MAX_LINES_LISTED} more" if len(lines) > MAX_LINES_LISTED else ""
    return [f"lines {', '.join(map(str, lines[:MAX_LINES_LISTED]))}{more} ({reason})"]


def chosen_columns(text: str, names: dict[int, str], width: int) -> list[int]:
    """The numbers that `--columns` stands for. Its items are numbers, ranges or names."""
    chosen = []
    for item in (each.strip() for each in text.split(",")):
        is_numeric_name = item.isdecimal() and int(item) > width and item in names.values()
        if re.fullmatch(r"\d+(-\d*)?", item) and not is_numeric_name:
            chosen += _expand_ranges(item, "--columns", width)
        else:
            chosen.append(column_named(item, names, "--columns"))
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"--columns {text} lists a column twice")
    return chosen


def column_named(name: str, names: dict[int, str], flag: str) -> int:
    """The number of the column called `name`. Case is ignored if nothing matches exactly."""
    found = [k for k, each in names.items() if each == name]
    found = found or [k for k, each in names.items() if each.casefold() == name.casefold()]
    if len(found) > 1:
        raise ValueError(f"{flag}: columns {found[0]} and {found[1]} are both named {name!r}")
    if not found:
        known = ", ".join(filter(None, names.values()))[:300]
        advice = (
            f"the header has {known}"
            if known
            else "there is no header, so give the column's number"
        )
        raise ValueError(f"{flag}: no column is named {name!r}; {advice}")
    return found[0]


def values_of(grid: Grid, decimal: str | None) -> Array:
    """The cells as a matrix of floats. `decimal` is "point", "comma", or None to detect it."""
    for row in grid.rows:
        for cell in row:
            if not cell.is_number:
                found = f"{cell.text[:30]!r} is not a number" if cell.text else "the cell is empty"
                raise ValueError(
                    f"{cell.place}: {found}. If its row or column holds labels, leave that out "
                    "with --header, --index or --columns"
                )
    mark = {"point": ".", "comma": ","}[decimal] if decimal else _decimal_mark(grid)
    return np.array([[_parse_number(c.text, mark, c.line) for c in row] for row in grid.rows])


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, and normalise the line endings.

    Only labels can be outside ASCII, so a wrong guess of code page cannot change a number.
    """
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
        raise ValueError(
            "the file is neither text nor an .npy, .npz or .mat file, or it is truncated"
        )
    if "\ufffd" in text:  # not UTF-8, and the names of a survey's categories should be legible
        text = data.decode("cp1252", errors="replace")
    return re.sub(r"\r\n?", "\n", text).lstrip("\ufeff")


def _expand_ranges(ranges: str, flag: str, last: int) -> list[int]:
    """The numbers in ranges such as 2-5,7 or 3-, where an open range ends at `last`."""
    if not re.fullmatch(r"[1-9]\d*(-\d*)?(,[1-9]\d*(-\d*)?)*", ranges):
        raise ValueError(f"{flag} takes numbers from 1, such as 2-5,7 or 3-, not {ranges!r}")
    numbers: list[int] = []
    for span in ranges.split(","):
        start, dash, end = span.partition("-")
        first = int(start)
        stop = int(end or last) if dash else first
        if max(first, stop) > last:
            raise ValueError(
                f"{flag} {ranges} goes past the last one in the file, which is number {last}"
            )
        if stop < first:
            raise ValueError(f"{flag} {span} runs backwards: put the smaller number first")
        numbers += range(first, stop + 1)
    return numbers


def _split_rows(text: str, delimiter: str) -> Iterator[list[Cell]]:
    """Split text as the `csv` module does, but keep each cell's line and whether it was quoted.

    A cell that holds a comma does not count as quoted: its quotes may only protect a decimal comma,
    so they are no sign of a label.
    """
    mark = re.escape(delimiter)
    ending = rf"(?: *(?P<last>\n|\Z)|{mark})"
    cell = re.compile(rf' *(?:"(?P<quoted>(?:[^"]|"")*+)" *?|(?P<bare>[^{mark}\n]*)){ending}')
    row: list[Cell] = []
    line = start = 1
    for found in cell.finditer(text):
        quoted = found["quoted"]
        value = found["bare"].strip() if quoted is None else quoted.replace('""', '"').strip()
        is_quoted = quoted is not None and "," not in quoted
        row.append(Cell(value, start, len(row) + 1, is_quoted, bool(_NUMBER.fullmatch(value))))
        line += found[0].count("\n")
        if found["last"] is not None:
            yield row
            row, start = [], line
            if not found["last"]:
                return


def _starts_like_comment(row: list[Cell]) -> bool:
    return not row[0].is_quoted and bool(_COMMENT_START.match(row[0].text))


def _is_comment(row: list[Cell], plain: list[list[Cell]], delimiter: str, words: bool) -> bool:
    """Whether a row is a comment, and not a row whose label starts with # or %, such as `% fat`.

    It is a label if the row is shaped like the `plain` rows, which start with neither character.
    """
    first = row[0].text
    if not _starts_like_comment(row) or re.fullmatch(SHEET_ERROR, first):
        return False
    if first.startswith("sep=") or len(row) == 1 or (plain and len(row) != len(plain[-1])):
        return True
    if len(first) == 1:  # a column named #, unless a space is all that sets it apart
        return delimiter == " "
    is_labelled = not plain or not plain[-1][0].is_number
    return not (is_labelled and (words or any(cell.is_number for cell in row)))


def _drop_trailing_separators(rows: list[list[Cell]]) -> None:
    """Remove, in place, each last column that has neither a name nor a value."""
    while rows:
        width = max(map(len, rows))
        widest = [row for row in rows if len(row) == width]
        if any(row[-1].text for row in widest):
            return
        for row in widest:
            row.pop()


def _add_missing_corner(rows: list[list[Cell]], reading: Reading) -> None:
    """Prepend an empty cell, in place, to a header that is one cell short, as R writes it."""
    uneven = [i for i, row in enumerate(rows) if len(row) != len(rows[-1])]
    if not uneven or reading.header is False:
        return
    row = rows[uneven[-1]]
    is_header = reading.header or all(cell.is_quoted or not cell.is_number for cell in row)
    is_above_data = all(len(other) < len(row) for other in rows[: uneven[-1]])
    if is_header and is_above_data and 1 < len(row) == len(rows[-1]) - 1:
        row[:] = [Cell("", row[0].line, 1), *(c._replace(column=c.column + 1) for c in row)]


def _delimiter_of_words(lines: list[str]) -> str:
    """The delimiter that splits the most lines into one same number of cells, at least four.

    Answers in words may hold any punctuation, so a character's mere presence proves nothing.
    """
    bare = [re.sub(r'"[^"]*"', '""', line).strip(" ") for line in lines[-1000:]]

    def regular_lines(mark: str) -> int:
        counts = [line.count(mark) for line in bare]
        return max(Counter(count for count in counts if count >= 3).values(), default=0)

    best = max("\t;|,", key=regular_lines)
    return best if regular_lines(best) else _delimiter_of_numbers(lines[-1:], None)


def _delimiter_of_numbers(lines: list[str], decimal: str | None) -> str:
    """The delimiter of a table of numbers: a semicolon, tab or bar if any, else comma or space.

    A title may hold any punctuation, so only the last line and the lines without words count.
    The letters d and e make no word, since they write exponents.
    """
    data = [line for line in lines[:-1] if not re.search("[a-cf-z]", line, re.I)] + lines[-1:]
    bare = [re.sub(r'"[^"]*"', '""', line).strip() for line in data]
    for mark in ";\t|":
        if any(mark in line for line in bare):
            return mark
    with_commas = [line for line in bare if "," in line]
    look_decimal = all(_SPACED_DECIMAL_COMMAS.fullmatch(line) for line in with_commas)
    stated_decimal = decimal == "comma" and '"' not in "".join(bare)
    if look_decimal or stated_decimal:
        return " "
    return ","


def _decimal_mark(grid: Grid) -> str:
    """The mark that some cell proves to be decimal, or else the one usual for the delimiter."""
    cells = [(cell.line, cell.text) for row in grid.rows for cell in row]
    for mark, other in ((".", ","), (",", ".")):
        for _, cell in cells:
            if cell.rfind(mark) > cell.rfind(other) and not re.fullmatch(_THOUSANDS % mark, cell):
                return mark
    usual = "," if grid.delimiter == ";" else "."
    for line, cell in cells:
        if re.search("[.,]", cell) and usual not in cell:
            raise ValueError(
                f"line {line}: {cell!r} is ambiguous, because its point or comma may be a decimal "
                "mark or a thousands separator: pass --decimal point or --decimal comma"
            )
    return usual


def _parse_number(cell: str, mark: str, line: int) -> float:
    """A cell's value, given the decimal `mark`. It may have grouped thousands or a D exponent."""
    if mark == ".":
        try:
            return float(cell)
        except ValueError:
            pass  # it is grouped, or has a D exponent
    whole, _, fraction = cell.lower().replace("d", "e").partition(mark)
    for separator in {".", ",", "'"} - {mark}:
        if re.fullmatch(_THOUSANDS % separator, whole):
            whole = whole.replace(separator, "")
    try:
        return float(f"{whole}.{fraction}" if fraction else whole)
    except ValueError:
        raise ValueError(
            f"line {line}: {cell!r} is not a number if {mark!r} is the decimal mark. Choose the "
            "mark with --decimal"
        ) from None
