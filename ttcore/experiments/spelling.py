"""How a value is written in a result file, and when two values are the same there."""

import json
import math
import re
from typing import Any

_FORMULA = re.compile(r"'*\s*[-+=@]")
"""What a spreadsheet runs as a formula, and also that behind apostrophes, to be told from it."""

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


def guarded(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would run it as a formula."""
    is_formula = _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text.lstrip("'"))
    return f"'{text}" if is_formula else text


def unguarded(text: str) -> str:
    """The inverse of `guarded`."""
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text
