"""Whether a survey's rows are respondents, or patterns of answers with a column that counts them.

A name alone does not say, since `N` or `weight` may be a question. The rows do: a table lists each
pattern once, where respondents repeat one another. So a column is taken for counts only if its
name and the rows agree. Where the evidence is mixed, the user is asked.
"""

import math
import re
from collections import Counter
from enum import Enum
from typing import NamedTuple

from ttcore._formats.delimited import Cell, Grid, column_named
from ttcore._formats.labels import INDEX_NAME

QUESTIONS = 4
"""The number of questions that the latent model takes: one for each mode of its table."""

NO_COUNTS = "none"
"""The value of `--count` which says that each row is one respondent."""

EXPECTED_REPEATS = 5
"""If respondents would give this many pairs of equal rows on average, a file with none is a table.

The number of pairs is roughly Poisson, so the chance of none is e⁻⁵, or 0.7%.
"""

OWN_SCALE = 2
"""Counts are on a scale of their own if they reach this many times the largest answer's code."""

_COUNT_NAMES = ("count", "counts", "freq")

_QUESTION_OR_COUNT_NAMES = ("n", "frequency", "cases")

_MEASURE_OR_COUNT_NAMES = ("weight", "weights", "wt", "size")
"""Beside other columns of fractions, these are one more measurement of a respondent."""


class _HoldsCounts(Enum):
    """Whether a column holds the counts."""

    YES, PERHAPS, NO = "yes", "perhaps", "no"


def column_of_counts(grid: Grid, names: dict[int, str], given: str | None) -> int | None:
    """The number, from 1, of the column that holds counts, or None if each row is a respondent.

    `given` is the value of `--count`. Without it every column is considered, whether or not it is
    chosen as a question.
    """
    if given is None:
        return _detect_counts(grid, names)
    if given == NO_COUNTS and given not in names.values():
        return None
    number = int(given) if given.isdecimal() else column_named(given, names, "--count")
    if number not in [cell.column for cell in grid.rows[0]]:
        raise ValueError(f"--count {given} is not among the columns that are read")
    return number


def _detect_counts(grid: Grid, names: dict[int, str]) -> int | None:
    """Judge every column. Return the one that surely holds counts, and raise if there is doubt."""
    columns = {cell.column: grid.column(k) for k, cell in enumerate(grid.rows[0])}
    for n in list(columns):
        # pandas and R leave the first column unnamed if it is the index.
        may_be_index = names.get(n) or (n == 1 and names)
        if may_be_index and INDEX_NAME.fullmatch(names[n]):
            del columns[n]
    # A column that tells every row apart would make any file look like a table.
    repeating = [n for n in columns if len({cell.text for cell in columns[n]}) < len(grid.rows)]
    questions = repeating if len(repeating) >= QUESTIONS else list(columns)
    profiles = {n: _Profile.of(cells) for n, cells in columns.items()}
    fractional = {n for n in columns if profiles[n].has_fractions}
    verdicts = {}
    for n in columns:
        name = names.get(n, "").lower()
        if name in _MEASURE_OR_COUNT_NAMES and fractional - {n}:
            name = ""
        verdicts[n] = _judge(name, profiles[n], [profiles[m] for m in questions if m != n])
    sure = [n for n in columns if verdicts[n] is _HoldsCounts.YES]
    if len(sure) == 1:
        return sure[0]
    if candidates := [n for n in columns if verdicts[n] is not _HoldsCounts.NO]:
        n = candidates[-1]  # counts usually come after the answers
        raise ValueError(
            f"{describe_column(n, names)} may be counts: pass --count {n} if it holds the number "
            f"of respondents in each row, or --count {NO_COUNTS} if each row is one respondent"
        )
    return None


class _Profile(NamedTuple):
    """The statistics of one column, by which it is judged to hold answers or counts.

    Attributes
    ----------
    texts : list of str
        The text of each cell.
    is_numeric : bool
        Whether at least half of the filled cells are numbers. Not all need be, since a table may
        withhold small counts, as in "<5".
    has_fractions : bool
        Whether any number has a nonzero digit after a point or a comma.
    largest : int
        The largest whole number, or the number of distinct answers if that is more.
    chance_of_a_match : float
        The probability Σ pᵢ² that two random respondents agree, where pᵢ is the share of answer i.
    """

    texts: list[str]
    is_numeric: bool
    has_fractions: bool
    largest: int
    chance_of_a_match: float

    @classmethod
    def of(cls, cells: list[Cell]) -> "_Profile":
        texts = [cell.text for cell in cells]
        tally = Counter(texts)
        numbers = [c.text for c in cells if c.is_number or c.text.replace(" ", "").isdecimal()]
        matches = [re.search(r"\d{1,18}", text) for text in tally]
        wholes = [int(match[0]) for match in matches if match]
        filled = len(texts) - tally[""]
        return cls(
            texts,
            is_numeric=filled > 0 and 2 * len(numbers) >= filled,
            has_fractions=any(re.search(r"[.,]\d*[1-9]", text) for text in set(numbers)),
            largest=max([len(tally), *wholes]),
            chance_of_a_match=sum((count / len(texts)) ** 2 for count in tally.values()),
        )


def _judge(name: str, column: _Profile, others: list[_Profile]) -> _HoldsCounts:
    """Whether `column` holds counts, judged by its name and by whether the `others` repeat a row.

    If the rows were respondents with independent answers, the expected number of pairs that agree
    in all the other columns would be C(rows, 2) · Π chance_of_a_match. A table has no such pair.
    """
    rows = len(column.texts)
    has_own_scale = all(column.largest >= OWN_SCALE * other.largest for other in others)
    looks_like_counts = name in _COUNT_NAMES or (name in _QUESTION_OR_COUNT_NAMES and has_own_scale)
    is_named = name in (*_COUNT_NAMES, *_QUESTION_OR_COUNT_NAMES, *_MEASURE_OR_COUNT_NAMES)
    expected = math.comb(rows, 2) * math.prod(other.chance_of_a_match for other in others)
    respondents_would_repeat = expected >= EXPECTED_REPEATS
    if not column.is_numeric or not (is_named or respondents_would_repeat):
        return _HoldsCounts.NO
    patterns = set(zip(*(other.texts for other in others), strict=True))
    if len(patterns) < rows:
        return _HoldsCounts.PERHAPS if looks_like_counts else _HoldsCounts.NO
    is_only_spare_column = len(others) <= QUESTIONS
    if (is_named and respondents_would_repeat) or (looks_like_counts and is_only_spare_column):
        return _HoldsCounts.YES
    return _HoldsCounts.PERHAPS


def describe_column(number: int, names: dict[int, str]) -> str:
    return f"column {number} ({names[number]})" if names.get(number) else f"column {number}"
