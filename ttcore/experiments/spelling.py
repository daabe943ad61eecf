"""How a value is written in a result file, and when two values are the same there."""

import json
import math
import re
from collections.abc import Sequence
from typing import Any

TYPED_DIGITS = 6
"""Nobody types a grid's value with more significant digits than this."""

ROUNDING_SHARE = 0.02
"""Rounding may move a printed value by this share of the distance to the nearest other one."""

_FORMULA = re.compile(r"'*\s*[-+=@]")
"""Text that a spreadsheet runs as a formula.

It also matches such text behind apostrophes. That gets one more, so that `guarded` has an inverse.
"""

_NEGATIVE_NUMBER = re.compile(r"-((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf)")


def flat(value: Any) -> Any:
    """A value as it stands in a table: the list [2, 3] is 2-3."""
    if isinstance(value, list | tuple):
        return "-".join(map(str, value))
    return json.dumps(value) if isinstance(value, dict) else value


def is_text(value: object) -> bool:
    """Whether a table holds a value as text. That is so for all but a number, a bool and null."""
    return isinstance(flat(value), str)


def as_written(value: object) -> str:
    """The text of a value in a CSV file. Null is blank, and pandas reads a blank as NaN."""
    is_blank = value is None or (isinstance(value, float) and math.isnan(value))
    return "" if is_blank else str(flat(value))


def is_same(first: object, second: object) -> bool:
    """Whether two values are the same in a table: numbers by their value, and text as written."""
    are_numbers = not is_text(first) and not is_text(second)
    return as_written(first) == as_written(second) or (are_numbers and first == second)


def shortened(values: Sequence[Any]) -> list[Any]:
    """One parameter's values, with those that a grid computed rounded for print.

    A value of up to `TYPED_DIGITS` digits was presumably typed, and stays as it is. Any other gets
    the fewest digits, from 3, that keep it well apart from the other values, and from 1.
    """
    numbers = {float(v) for v in values if isinstance(v, int | float) and abs(v) < 1e308}
    ordered = [-math.inf, *sorted(numbers | {1.0}), math.inf]
    short = {}
    for below, value, above in zip(ordered, ordered[1:], ordered[2:], strict=False):
        is_typed = math.isclose(float(f"{value:.{TYPED_DIGITS}g}"), value, rel_tol=1e-12)
        fewest = 17 if value.is_integer() else TYPED_DIGITS if is_typed else 3
        roundings = (float(f"{value:.{digits}g}") for digits in range(fewest, 18))
        room = ROUNDING_SHARE * min(value - below, above - value)
        short[value] = next(each for each in roundings if abs(each - value) <= room)
    return [short.get(value, value) if isinstance(value, float) else value for value in values]


def guarded(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would run it as a formula."""
    is_formula = _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text.lstrip("'"))
    return f"'{text}" if is_formula else text


def unguarded(text: str) -> str:
    """The inverse of `guarded`."""
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text
