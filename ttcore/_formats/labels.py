"""A matrix from delimited text: telling its labels and totals from its entries.

What the file itself marks as a label is skipped, and reported. What only looks like one is
refused, with the flag that settles it. So the result is the user's matrix, or no matrix.
"""

import re

import numpy as np

from ttcore._formats.delimited import (
    NOT_AVAILABLE,
    Cell,
    Grid,
    chosen_columns,
    read_grid,
    values_of,
)
from ttcore._formats.found import Found, Reading
from ttcore._linalg import Array

INDEX_NAME = re.compile(
    r"(?i)|unnamed: \d+|level_\d+|\.\.\.1|rows?|case|sample|respondent|key"
    r"|(row|case|sample|respondent)?[ _.]?(id|idx|index|names?|labels?|no\.|nr\.?|#)"
)
"""The names, the empty one among them, that people and programs give a column of row labels."""

TOTAL_NAME = re.compile(
    r"(?i)((grand|row|col|column)[ _.]?)?"
    r"(totals?|totale|sums?|summe|gesamt|all|margins?|means?|average|avg|Σ):?"
)
"""The labels of a row or column of sums or means."""

_SIMPLE_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?(e[-+]?\d+)?")
_DECIMALS = re.compile(r"[.,](\d+)$")

YEAR_THRESHOLD = 1000
"""Whole numbers above this may be years or identifiers, and so labels rather than entries."""


def read_matrix(text: str, reading: Reading) -> Found:
    grid = read_grid(text, reading)
    if reading.columns and grid.rows:
        _choose_columns(grid, reading.columns)
    names = _take_header(grid, reading.header)
    grid.require_rectangular()
    row_names = _take_text_columns(grid)
    if not grid.rows or not grid.rows[0]:
        raise ValueError(
            "the file has no numbers to read. If only a part of it is data, choose that part with "
            "--lines and --columns"
        )
    _refuse_numeric_header(grid, names, row_names, reading)
    _take_index(grid, names, row_names, reading)
    matrix = values_of(grid, reading.decimal)
    for axis, labels in enumerate([row_names, names]):
        matrix = _without_totals(matrix, grid, axis, labels, reading.totals)
    return Found(matrix, grid.skipped)


def _choose_columns(grid: Grid, columns: str) -> None:
    """Apply `--columns`. Its names are looked up in the first row with several filled cells."""
    header = next((row for row in grid.rows if sum(bool(c.text) for c in row) > 1), [])
    names = {cell.column: cell.text for cell in header}
    grid.keep_columns(chosen_columns(columns, names, max(map(len, grid.rows))))
    grid.skipped.append(f"all but columns {columns}")


def _take_header(grid: Grid, header: bool | None) -> dict[int, str]:
    """Drop titles and rows of words. Return the columns' names, by the file's own numbers."""
    names: dict[int, str] = {}
    while grid.rows and header is not False:
        row, width = grid.rows[0], len(grid.rows[-1])
        filled = [cell for cell in row if cell.text]
        is_title = len(filled) == 1 and width > 2 and not filled[0].is_number
        is_missing = all(re.fullmatch(NOT_AVAILABLE, cell.text.lower()) for cell in row[-2:])
        is_words = not any(cell.is_number for cell in row) and not is_missing
        is_quoted = all(cell.is_quoted for cell in filled) and not grid.rows[-1][-1].is_quoted
        if not (is_words or is_quoted or header or (not names and _has_empty_corner(grid))):
            break
        if len(filled) > 1:
            reason = "header"
        elif names:
            reason = "no numbers"
        else:
            reason = "title"
        if not is_title and (len(filled) > 1 or not names):
            names = {cell.column: cell.text for cell in row}
            if len(filled) > 1 or width == 1:
                header = None  # --header is satisfied, so further rows are judged by their looks
        grid.drop_row(0, reason)
    return names


def _has_empty_corner(grid: Grid) -> bool:
    """Whether the top left cell is empty because a row and a column of labels meet there.

    If neither looks like labels, the cell may be a missing entry, and this raises.
    """
    (corner, *top), *rows = grid.rows
    if corner.text or not rows or not rows[0][0].text:
        return False
    side, body = [row[0] for row in rows], [cell for row in rows for cell in row[1:]]
    has_words = not all(cell.is_number for cell in top + side)
    if has_words or _look_like_labels(top, body) or _look_like_labels(side, body):
        return True
    raise ValueError(
        f"{corner.place}: the cell is empty. If its row and its column hold labels, pass --header"
    )


def _take_text_columns(grid: Grid) -> dict[int, str]:
    """Drop empty columns, and words at the left. Return the rows' names, by line."""
    row_names: dict[int, str] = {}
    for k in reversed(range(len(grid.rows[0]) if grid.rows else 0)):
        if not any(cell.text for cell in grid.column(k)):
            grid.drop_column(k, "empty")
    while grid.rows and len(grid.rows[0]) > 1:
        first = grid.column(0)
        last = grid.column(-1)
        is_quoted = all(c.is_quoted for c in first) and not all(c.is_quoted for c in last)
        # Numbered rows may end in one called Total.
        is_totalled = TOTAL_NAME.fullmatch(first[-1].text)
        if any(cell.is_number for cell in first) and not (is_quoted or is_totalled):
            break
        row_names |= {cell.line: cell.text for cell in first if cell.text}
        grid.drop_column(0, "labels")
    return row_names


def _refuse_numeric_header(
    grid: Grid, names: dict[int, str], row_names: dict[int, str], reading: Reading
) -> None:
    """Raise if the first row of numbers may be column labels, and no flag says whether it is."""
    row = grid.rows[0]
    if reading.header is not None or reading.lines or len(grid.rows) < 2:
        return
    corner = row_names.get(row[0].line)
    others = [cell for other in grid.rows[1:] for cell in other]
    if not all(cell.is_number for cell in others):
        return  # `values_of` will report the cell that is no number, which matters more
    is_mixed = not row[0].is_number and all(cell.is_number for cell in grid.column(0)[1:])
    # A first line of two cells may give the shape of the matrix below it.
    is_size = [cell.text for cell in row] == [str(len(grid.rows) - 1), "2"]
    is_named = len(names) > 2
    if is_named and not _is_progression(_rough_values(row)):
        return
    if (
        is_mixed
        or is_size
        or (corner and INDEX_NAME.fullmatch(corner))
        or _look_like_labels(row, others)
    ):
        raise ValueError(
            f"line {row[0].line} may be column labels: pass --header to skip it, or --no-header to "
            "read it as data"
        )


def _take_index(
    grid: Grid, names: dict[int, str], row_names: dict[int, str], reading: Reading
) -> None:
    """Drop leading columns of numbers that label the rows, and add their text to `row_names`.

    A column is dropped under `--index`, or if its name marks it as an index. One that only looks
    like labels raises, unless a flag settles the matter.
    """
    index, is_labelled = reading.index, bool(row_names)
    while len(grid.rows[0]) > 1 and index is not False:
        first, others = grid.column(0), [cell for row in grid.rows for cell in row[1:]]
        name = names.get(first[0].column)
        is_named = name is not None and bool(INDEX_NAME.fullmatch(name))
        is_whole = not (_rough_values(first) % 1).any()
        if not (index or name == "" or (is_whole and is_named)):
            if is_named:
                is_doubtful = True
            elif is_labelled:
                is_doubtful = _is_progression(_rough_values(first))
            else:
                is_doubtful = _look_like_labels(first, others)
            if is_doubtful and reading.index is None and not reading.columns:
                raise ValueError(
                    f"column {first[0].column} may be row labels: pass --index to skip it, or "
                    "--no-index to read it as data"
                )
            break
        row_names |= {cell.line: cell.text for cell in first}
        grid.drop_column(0, "index")
        index, is_labelled = None, True


def _look_like_labels(cells: list[Cell], others: list[Cell]) -> bool:
    """Whether `cells` count up by one, are evenly spaced, or are integers unlike the `others`."""
    numbers, rest = _rough_values(cells), _rough_values(others)
    if len(numbers) < len(cells) or len(rest) == 0:
        return False
    everything = np.sort(np.concatenate([numbers, rest]))
    if (np.diff(everything) == 1).all() and numbers[0] == 1:  # such as 1 2; 3 4
        return False
    starts_like_labels = numbers[0] in (0, 1) or numbers[0] > YEAR_THRESHOLD
    counts_up = (np.diff(numbers) == 1).all() and starts_like_labels
    is_apart = (rest % 1 != 0).all() or np.abs(numbers).min() > max(
        YEAR_THRESHOLD, np.abs(rest).max()
    )
    are_whole = not (numbers % 1).any() and len(set(numbers)) == len(numbers)
    return bool(
        (counts_up and (len(numbers) > 1 or numbers[0] == 0))
        or _is_progression(numbers)
        or (are_whole and is_apart)
    )


def _is_progression(numbers: Array) -> bool:
    """Whether there are three or more numbers, with a constant nonzero step between them."""
    steps = np.diff(numbers)
    return (
        len(steps) > 1 and steps[0] != 0 and bool(np.allclose(steps, steps[0], rtol=1e-6, atol=0))
    )


def _rough_values(cells: list[Cell]) -> Array:
    """The values of the cells that are simple numbers, taking any comma for a decimal mark.

    This serves to recognise labels, which must be done before the decimal mark is known.
    """
    texts = [cell.text.lower().replace(",", ".") for cell in cells]
    return np.array([float(t) for t in texts if _SIMPLE_NUMBER.fullmatch(t)])


def _without_totals(
    matrix: Array, grid: Grid, axis: int, names: dict[int, str], totals: bool | None
) -> Array:
    """The matrix without its row (axis 0) or column (axis 1) of totals, which leaves `grid` too.

    A row is dropped if it is both labelled as a total and equal to the sum or mean of the others.
    If only one of those holds, `totals` decides, and None raises. A row with no such label is
    suspected only if it is the first or the last, and only of being a sum.
    """
    rows = matrix.T if axis else matrix
    if totals is False or len(rows) < 2:
        return matrix
    places = [cell.column for cell in grid.rows[0]] if axis else [row[0].line for row in grid.rows]
    # Each printed number may be off by half a unit in its last decimal place.
    decimals = max(_decimal_places(cell) for row in grid.rows for cell in row)
    rounding = 0.5 * len(rows) * 10.0**-decimals if decimals else 0
    slack = rounding + 1e-12 * np.abs(rows).sum(axis=0)
    for i in reversed(range(len(rows))):
        is_called = bool(TOTAL_NAME.fullmatch(names.get(places[i], "")))
        if not is_called and i not in (0, len(rows) - 1):
            continue
        others = np.delete(rows, i, axis=0)
        adds_up = False
        if (is_called or len(others) > 1) and rows[i].any():
            expected = [others.sum(axis=0)]
            if is_called:
                expected.append(others.mean(axis=0))
            adds_up = any((np.abs(rows[i] - each) <= slack).all() for each in expected)
        if (is_called and adds_up) or (totals and (is_called or adds_up)):
            if axis:
                grid.drop_column(i, "totals")
                return others.T
            grid.drop_row(i, "totals")
            return others
        if is_called or adds_up:
            place = f"{'column' if axis else 'line'} {places[i]}"
            raise ValueError(
                f"{place} may be totals: pass --totals to skip it, or --no-totals to read it as "
                "data"
            )
    return matrix


def _decimal_places(cell: Cell) -> int:
    found = _DECIMALS.search(cell.text)
    return len(found[1]) if found else 0
