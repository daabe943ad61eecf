"""A four-way table from text with a row for each respondent, or for each pattern and its count."""

import re
import unicodedata
from collections import Counter
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from ttcore._formats.counts import QUESTIONS, column_of_counts, describe_column
from ttcore._formats.delimited import (
    NOT_AVAILABLE,
    SHEET_ERROR,
    Cell,
    Grid,
    chosen_columns,
    note_lines,
    read_grid,
    values_of,
)
from ttcore._formats.found import Found, Reading
from ttcore._formats.labels import INDEX_NAME, TOTAL_NAME
from ttcore._linalg import Array
from ttcore._memory import require_memory

Names: TypeAlias = dict[int, str]
"""The header's name for each column, by the column's number in the file."""

_MISSING = re.compile(rf"(?i)({NOT_AVAILABLE}|nan|\.|\?|[-‐–—]+|{SHEET_ERROR})?")
_TOTAL = re.compile(r"(?i)total|sum")


def read_survey(text: str, reading: Reading) -> Found:
    """The contingency table of four questions: T[a, b, c, d] counts those who answered so."""
    grid = read_grid(text, reading, words=True)
    if not grid.rows:
        raise ValueError("the file has no rows")
    names = _take_header(grid, reading)
    widths = [len(row) for row in grid.rows]
    width = max(widths)
    chosen = chosen_columns(reading.columns or "1-", names, width)
    if max(chosen) <= min(widths) < width:  # rows may be ragged beyond the columns that are read
        grid.keep_columns(range(1, min(widths) + 1))
    grid.require_rectangular()
    unchosen = set(range(1, width + 1)) - set(chosen)
    chosen = _take_index(grid, names, chosen, reading.index)
    _take_totals(grid, chosen, reading.totals)
    count_column = column_of_counts(grid, names, reading.count)
    questions = _questions(grid, names, [n for n in chosen if n != count_column], count_column)
    if unchosen - {count_column}:
        grid.skipped.append(f"all but columns {reading.columns}")

    grid.keep_columns([*questions, count_column] if count_column else questions)
    _take_incomplete_rows(grid)
    if not reading.lines:
        _refuse_rows_of_text(grid)
    counts = _counts(grid, reading.decimal) if count_column else np.ones(len(grid.rows))
    answers = [grid.column(k) for k in range(QUESTIONS)]
    categories = _categories(answers, tied=reading.tied is not False)
    shape = tuple(map(len, categories))
    require_memory(shape, f"a table of shape {shape}")
    table, index, merged = np.zeros(shape), [], set()
    for column, spellings in zip(answers, categories, strict=True):
        place = {_category_key(spelling): i for i, spelling in enumerate(spellings)}
        index.append([place[_category_key(cell.text)] for cell in column])
        pairs = {(cell.text, spellings[i]) for cell, i in zip(column, index[-1], strict=True)}
        merged |= {
            f"{text!r} as {taken!r}"
            for text, taken in pairs
            if _without_zero_decimals(text) != taken
        }
    np.add.at(table, tuple(map(np.array, index)), counts)
    titles = [names.get(n) or f"column {n}" for n in questions]
    return Found(
        table,
        grid.skipped,
        categories=list(zip(titles, categories, strict=True)),
        counts=describe_column(count_column, names)
        if count_column
        else "none: each row is one respondent",
        merged=sorted(merged),
    )


def _take_header(grid: Grid, reading: Reading) -> Names:
    """Drop titles and every copy of the header, and return the columns' names.

    The first row is recognised as a header by its cells being new: an answer comes up again in its
    column, and a name does not.
    """
    while len(grid.rows) > 1 and sum(bool(cell.text) for cell in grid.rows[0]) < 2:
        grid.drop_row(0, "title")
    first, header = grid.rows[0], reading.header
    texts = [cell.text for cell in first]
    rest = [row for row in grid.rows if [cell.text for cell in row] != texts]
    if header is None:
        new = []
        for k, cell in enumerate(first):
            if not _MISSING.fullmatch(cell.text):
                below = {row[k].text for row in rest if len(row) > k}
                new.append(_category_key(cell.text) not in map(_category_key, below))
        is_words = not any(cell.is_number for cell in first)
        is_once = len(rest) == len(grid.rows) - 1
        header = len(new) > 2 and all(new) and is_once and (is_words or not first[0].text)
        is_numbering = any(texts == [str(k + i) for i in range(len(texts))] for k in (0, 1))
        if not header and (is_numbering or (sum(new) > 2 and len(set(texts)) > 2)):
            raise ValueError(
                f"line {first[0].line} may be a header: pass --header if it names the columns, or "
                "--no-header if it holds answers"
            )
    if not header:
        return {}
    if not rest:
        raise ValueError("the file has nothing below its header")
    lines = [row[0].line for row in grid.rows if [cell.text for cell in row] == texts]
    grid.skipped += note_lines(lines, "header")
    grid.rows = rest
    return {cell.column: " ".join(cell.text.split()) for cell in first}


def _take_index(grid: Grid, names: Names, chosen: list[int], index: bool | None) -> list[int]:
    """Drop the first chosen column if it only tells the rows apart. Return the other ones."""
    k = chosen[0] - 1
    is_spare = len(chosen) > QUESTIONS or len(grid.rows) > QUESTIONS
    if index or (index is None and is_spare and _is_index(names.get(k + 1), grid.column(k))):
        grid.drop_column(k, "index")
        return chosen[1:]
    return chosen


def _is_index(name: str | None, cells: list[Cell]) -> bool:
    """Whether a column is named as an index, and tells every row from the others."""
    is_named = name is not None and bool(INDEX_NAME.fullmatch(name))
    return is_named and len({cell.text for cell in cells}) == len(cells)


def _take_totals(grid: Grid, chosen: list[int], totals: bool | None) -> None:
    """Drop rows of totals. One with every cell filled may be a respondent, so needs `--totals`."""
    if totals is False:
        return
    # A word such as "All" may be an answer, unless it opens the last row and no other.
    *openings, last = (row[0].text for row in grid.rows)
    ends_in_total = TOTAL_NAME.fullmatch(last) and last not in openings
    for i in reversed(range(len(grid.rows))):
        cells = [cell for cell in grid.rows[i] if cell.column in chosen]
        is_last = i == len(openings)
        if (is_last and ends_in_total) or any(_TOTAL.fullmatch(cell.text) for cell in cells):
            if not totals and all(cell.text for cell in cells):
                raise ValueError(
                    f"line {cells[0].line} may be totals: pass --totals to skip it, or --no-totals "
                    "to read it as data"
                )
            grid.drop_row(i, "totals")
    if not grid.rows:
        raise ValueError("the file has only totals, and no rows of answers")


def _questions(grid: Grid, names: Names, chosen: list[int], count_column: int | None) -> list[int]:
    """Return the `chosen` columns, after checking that there are four and that none is empty."""
    for k, cell in enumerate(grid.rows[0]):
        is_used = cell.column in chosen or cell.column == count_column
        if is_used and not any(each.text for each in grid.column(k)):
            column = f"the column {names[cell.column]!r}" if names else f"column {cell.column}"
            raise ValueError(f"{column} is empty: leave it out with --columns")
    if len(chosen) != QUESTIONS:
        listed = ", ".join(names.get(n) or str(n) for n in chosen)[:300]
        counts = (
            f"beside the counts in {describe_column(count_column, names)} " if count_column else ""
        )
        raise ValueError(
            f"the model needs four variables, and {counts}there are {len(chosen)} columns "
            f"({listed}): choose them with --columns, and name a column of counts with --count"
        )
    return chosen


def _take_incomplete_rows(grid: Grid) -> None:
    """Drop the rows with a missing answer. In a file that has "+", "-" is an answer too."""
    complete, lines = [], []
    signs = {"+", "-"} if any(c.text == "+" for row in grid.rows for c in row) else set()
    for row in grid.rows:
        if any(_MISSING.fullmatch(c.text) and c.text not in signs for c in row[:QUESTIONS]):
            lines.append(row[0].line)
        else:
            complete.append(row)
    if not complete:
        raise ValueError("every row has a missing answer")
    reason = f"{len(lines)} of {len(grid.rows)} rows, with a missing answer"
    grid.skipped += note_lines(lines, reason)
    grid.rows = complete


def _refuse_rows_of_text(grid: Grid) -> None:
    """Raise at a row whose words no other row has, in a file whose answers otherwise repeat.

    Survey tools put such a row, with each question's wording, under the header.
    """
    tallies = [Counter(cell.text for cell in grid.column(k)) for k in range(QUESTIONS)]
    is_repetitive = all(2 * len(tally) < len(grid.rows) for tally in tallies)

    def is_text(row: list[Cell]) -> bool:
        answers = row[:QUESTIONS]
        is_new = [tally[cell.text] == 1 for tally, cell in zip(tallies, answers, strict=True)]
        if row[0].text.startswith("#"):  # a comment that has as many commas as the data
            return is_new[0]
        are_words = not any(cell.is_number for cell in answers)
        return all(is_new) and are_words and len({cell.text for cell in answers}) > 1

    if not is_repetitive:
        return
    odd = [row[0].line for row in grid.rows if is_text(row)]
    if odd:
        # Write the value of --lines that leaves out just these lines.
        spans = [(a + 1, b - 1) for a, b in pairwise([0, *odd]) if b - a > 1]
        between = [f"{first}-{last}" if first < last else str(first) for first, last in spans]
        after = [f"{odd[-1] + 1}-"] if odd[-1] < grid.rows[-1][0].line else []
        others = ",".join(between + after)
        raise ValueError(
            f"line {odd[0]} has answers that no other row gives, so it may be a note and not a "
            f"respondent: leave it out with --lines {others}, or keep it with --lines 1-"
        )


def _counts(grid: Grid, decimal: str | None) -> Array:
    """The values in the column of counts, which by now follows the four questions."""
    cells = grid.column(QUESTIONS)
    counts = values_of(Grid([[cell] for cell in cells], grid.delimiter), decimal)[:, 0]
    for cell, count in zip(cells, counts, strict=True):
        if not 0 <= count < np.inf:
            raise ValueError(
                f"{cell.place}: {cell.text!r} is not a count, which must be finite and not negative"
            )
    return counts


def _categories(answers: list[list[Cell]], *, tied: bool) -> list[list[str]]:
    """Each question's sorted categories, each in its commonest spelling.

    If `tied`, questions 1 and 2 share one list of categories, and so do questions 3 and 4.
    """
    tallies = [Counter(cell.text for cell in column) for column in answers]
    tied_pair_starts = (0, 2) if tied else ()
    for k in tied_pair_starts:
        first, second = ({_category_key(text) for text in tally} for tally in tallies[k : k + 2])
        if not (first <= second or second <= first):
            pair = f"columns {answers[k][0].column} and {answers[k + 1][0].column}"
            raise ValueError(
                f"{pair} have different categories, so they cannot be tied (share their emission "
                "probabilities): pass --no-tied"
            )
        tallies[k] = tallies[k + 1] = tallies[k] + tallies[k + 1]
    categories = []
    for tally in tallies:
        # The commonest spelling comes last, and so overwrites the others.
        spellings = {
            _category_key(text): _without_zero_decimals(text)
            for text, _ in reversed(tally.most_common())
        }
        categories.append(sorted(spellings.values(), key=lambda name: (_as_number(name), name)))
    return categories


def _without_zero_decimals(text: str) -> str:
    """Write 1.0 as 1, so that the two are one category."""
    return re.sub(r"^(-?\d+)\.0+$", r"\1", text)


def _category_key(text: str) -> str:
    """A form of an answer that ignores case and spacing. Answers with one key are one category."""
    return "".join(unicodedata.normalize("NFC", _without_zero_decimals(text)).casefold().split())


def _as_number(name: str) -> float:
    """A category's value for sorting. Words get infinity, and so follow the numbers."""
    return float(name) if re.fullmatch(r"-?\d+(\.\d+)?", name) else np.inf
