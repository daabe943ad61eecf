"""A four-way table from text with a row for each respondent, or for each pattern and its count."""

import re

import numpy as np

from ttcore._formats.delimited import Cell, Grid, read_grid, values_of
from ttcore._formats.found import Found, Reading
from ttcore._formats.labels import INDEX_NAME
from ttcore._memory import require_memory

_COUNT_NAME = re.compile(r"(?i)n|counts?|freq|frequency|weights?|wt|cases|size")
_MISSING = re.compile(r"(?i)|na|nan|n/a|#n/a|null|\.|\?|total|sum")


def read_counts(text: str, reading: Reading) -> Found:
    grid = read_grid(text, reading, words=True)
    if not grid.rows:
        raise ValueError("there are no rows in it")
    names = _take_header(grid, reading.header)
    grid.require_even()
    while not any(row[-1].text for row in grid.rows):
        if name := names.get(grid.rows[0][-1].column):
            raise ValueError(f"the column {name!r} is empty: leave it out with --columns")
        grid.drop_column(-1, None)
    weights = _take_counts(grid, names, reading)
    if len(grid.rows[0]) != 4:
        raise ValueError(
            f"the model needs four variables, and there are {len(grid.rows[0])} columns: choose "
            "them with --columns, and name a column of counts with --count"
        )
    columns = [grid.column(k) for k in range(4)]
    for cell in (cell for row in grid.rows for cell in row if _MISSING.fullmatch(cell.text)):
        raise ValueError(
            f"{cell.place}: {cell.text!r} is no answer; drop the row, or name a category"
        )
    levels = [{_level(cell) for cell in column} for column in columns]
    for k in (0, 2) if reading.tied is not False else ():
        if not (levels[k] <= levels[k + 1] or levels[k + 1] <= levels[k]):
            pair = f"columns {columns[k][0].column} and {columns[k + 1][0].column}"
            raise ValueError(
                f"{pair} have different categories, so they cannot be tied: pass --no-tied"
            )
        levels[k] = levels[k + 1] = levels[k] | levels[k + 1]
    ordered = [sorted(each, key=lambda name: (_as_number(name), name)) for each in levels]
    require_memory(shape := tuple(map(len, ordered)), f"a table of shape {shape}")
    table, places = np.zeros(shape), [{name: i for i, name in enumerate(each)} for each in ordered]
    index = [
        [place[_level(c)] for c in column] for place, column in zip(places, columns, strict=True)
    ]
    np.add.at(table, tuple(map(np.array, index)), weights)
    titles = [names.get(column[0].column, f"column {column[0].column}") for column in columns]
    return Found(table, grid.skipped, categories=list(zip(titles, ordered, strict=True)))


def _take_header(grid: Grid, header: bool | None) -> dict[int, str]:
    """A header's words come up nowhere below it, where an answer does."""
    while len(grid.rows) > 1 and sum(bool(cell.text) for cell in grid.rows[0]) < 2:
        grid.drop_row(0, "title")
    first, *rest = grid.rows
    shift = bool(rest) and len(first) == len(rest[0]) - 1  # R's row names have no name
    if header is None:
        new = [
            all(cell.text != row[k].text for row in rest if row[k:])
            for k, cell in enumerate(first, shift)
            if cell.text
        ]
        is_words = not any(cell.is_number for cell in first)
        header = all(new) and (is_words or not first[0].text)
        if not header and sum(new) > 2:
            raise ValueError(f"line {first[0].line} may be a header: pass --header or --no-header")
    if not header:
        return {}
    if not rest:
        raise ValueError("there is nothing below its header")
    grid.drop_row(0, "header")
    return {1: ""} | {cell.column + shift: cell.text for cell in first}


def _take_counts(grid: Grid, names: dict[int, str], reading: Reading) -> float | np.ndarray:
    """Drop an index, and take out the counts: 1 for each row if there are none."""
    numbers = [cell.column for cell in grid.rows[0]]
    name = names.get(numbers[0])
    is_index = len(numbers) > 4 and name is not None and INDEX_NAME.fullmatch(name)
    if reading.index or (is_index and reading.index is None):
        grid.drop_column(0, "index")
        numbers = numbers[1:]
    if reading.count is not None:
        found = [k for k, n in enumerate(numbers) if reading.count in (str(n), names.get(n))]
        if not found:
            raise ValueError(f"--count {reading.count} is none of the columns that are read")
    else:
        found = [k for k, n in enumerate(numbers) if _COUNT_NAME.fullmatch(names.get(n, ""))]
        patterns = {tuple(cell.text for cell in row[:4]) for row in grid.rows}
        firsts = {row[0].text for row in grid.rows}
        if not names and len(numbers) == 5 and len(firsts) < len(patterns) == len(grid.rows):
            raise ValueError(f"column {numbers[4]} may be counts: if so, pass --count {numbers[4]}")
    if len(found) != 1:
        return 1.0
    counts = values_of(
        Grid([[cell] for cell in grid.column(found[0])], grid.delimiter), reading.decimal
    )
    for cell, count in zip(grid.column(found[0]), counts[:, 0], strict=True):
        if not 0 <= count < np.inf:
            raise ValueError(f"{cell.place}: {cell.text!r} is no count")
    grid.drop_column(found[0], None)
    return counts[:, 0]


def _level(cell: Cell) -> str:
    """1.0 is the category 1."""
    return re.sub(r"^(-?\d+)\.0+$", r"\1", cell.text)


def _as_number(name: str) -> float:
    return float(name) if re.fullmatch(r"-?\d+(\.\d+)?", name) else np.inf
