"""A table of finished strings, and its forms as CSV and Markdown. `latex.py` typesets it."""

import csv
import io
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import groupby
from typing import Any, NamedTuple

from tabulate import tabulate

from ttcore.experiments.spelling import guarded
from ttcore.render import labels, text

TEXT_WIDTH = 345
"""The narrowest text width in common use, in points: that of LaTeX's `article`."""

SMALLEST_SIZE, USUAL_SIZE = 7, 9
"""Font sizes in points. The usual one is LaTeX's \\small."""

TIGHTEST_GAP, PREFERRED_GAP, WIDEST_GAP = 2, 3, 9
"""The space on each side of a column, in points.

The font shrinks to keep `PREFERRED_GAP`. Only at the smallest font does the gap fall below it.
"""

BOLD_WIDTH = 1.15
"""The width of bold digits relative to plain ones, in Computer Modern."""


class Typesetting(NamedTuple):
    """A font size, and the space on each side of a column, in points."""

    size: float
    gap: float

    @property
    def em(self) -> float:
        """The em used for widths, in points.

        Relative to its size, Computer Modern narrows by about 4% for each point from 7 to 10.
        """
        return self.size * (1 - 0.04 * (min(self.size, 10) - SMALLEST_SIZE))


TIGHTEST = Typesetting(SMALLEST_SIZE, TIGHTEST_GAP)


@dataclass(frozen=True)
class Column:
    """A column of formatted values.

    Attributes
    ----------
    name : str
        Its name in a CSV, from which its heading is made.
    values : list of str
        The text of each row.
    group : str
        A heading shared with neighbouring columns.
    tex : str
        The heading in LaTeX, if it differs.
    is_label : bool
        Whether the values are names that the user gave, which may hold maths.
    notes : tuple of str
        Notes under the table, which explain the marks on the values.
    bold : frozenset of int
        The indices of the rows to set in bold.
    title : str or None
        The heading that the user chose, which may hold maths. A CSV keeps `name`.
    in_full : list of str or None
        The values for a CSV, if `values` rounds a parameter.
    is_prose : bool
        Whether the values are phrases, which LaTeX aligns on the left.
    """

    name: str
    values: list[str]
    group: str = ""
    tex: str = ""
    is_label: bool = False
    notes: tuple[str, ...] = ()
    bold: frozenset[int] = frozenset()
    title: str | None = None
    in_full: list[str] | None = None
    is_prose: bool = False

    @property
    def full_name(self) -> str:
        return f"{self.group} {self.name}".strip()

    @property
    def heading(self) -> str:
        """The name as a reader sees it: a symbol, or words with spaces."""
        return labels.symbol(self.name) if self.title is None else self.title

    @cached_property
    def ems(self) -> float:
        """The width in ems of the widest value, or of the heading's shorter form if wider."""
        heading = min(self.heading, self.tex or self.heading, key=len)
        widest = max(map(text.latex_width, set(self.values)), default=0)
        return max(text.latex_width(heading), widest * (BOLD_WIDTH if self.bold else 1))

    def written(self, plain: Callable[[str], str], bold: Callable[[str], str]) -> list[str]:
        """The values, each passed through the formatter `plain` or `bold`."""
        return [bold(v) if i in self.bold else plain(v) for i, v in enumerate(self.values)]


@dataclass(frozen=True)
class Table:
    """A table that can be written as CSV or Markdown, or typeset.

    Attributes
    ----------
    columns : list of Column
        From left to right.
    lead : int
        Consecutive rows that agree in this many leading columns form a group. LaTeX shows those
        values only in the group's first row.
    constants : dict
        The parameters that all rows share, with their values. A caption states them.
    math : bool
        Whether text between dollar signs in the title, labels and notes is maths.
    headings : dict of str to str
        The user's names for the constants.
    """

    columns: list[Column]
    lead: int = 0
    constants: dict[str, Any] = field(default_factory=dict)
    math: bool = False
    headings: dict[str, str] = field(default_factory=dict)

    @cached_property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.values for column in self.columns), strict=True))

    @cached_property
    def rows_in_full(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.in_full or column.values for column in self.columns), strict=True))

    @cached_property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for column in self.columns for note in column.notes))

    def without_constant_columns(self) -> "Table":
        """The table for a form that has a caption. Its parameters are the first columns."""
        keys, rest = self.columns[: self.lead + 1], self.columns[self.lead + 1 :]
        kept = [column for column in keys if column.name not in self.constants]
        return replace(self, columns=kept + rest, lead=max(len(kept) - 1, 0))

    @property
    def shared(self) -> str:
        """The constants in words, such as "n = 5, σ = 1e-3". A user's heading may hold maths."""
        parts = []
        for key, value in self.constants.items():
            words = labels.setting(key, value, self.headings.get(key))
            is_plain = self.math and key not in self.headings
            parts.append(words.replace("$", r"\$") if is_plain else words)
        return ", ".join(parts)

    def in_blocks(self, room: float, setting: Typesetting) -> list["Table"]:
        """The table, cut between its columns into blocks that fit `room` at this `setting`.

        Each block repeats the columns that name a row, and the last one has all the notes.
        """
        keys, results = self.columns[: self.lead + 1], self.columns[self.lead + 1 :]
        blocks: list[list[Column]] = [[]]
        for column in results:
            wider = replace(self, columns=[*keys, *blocks[-1], column])
            if blocks[-1] and wider.width(setting) > room:
                blocks.append([])
            blocks[-1].append(replace(column, notes=()))
        if len(blocks) == 1:
            return [self]
        blocks[-1][-1] = replace(blocks[-1][-1], notes=tuple(self.notes))
        return [replace(self, columns=[*keys, *block]) for block in blocks]

    def width(self, setting: Typesetting) -> float:
        """An upper estimate of the width in points, for choosing a layout before TeX has run."""
        total = -2.0 * setting.gap
        for group, members in groupby(self.columns, key=lambda column: column.group):
            ems = [column.ems for column in members]
            spans = setting.em * sum(ems) + 2 * setting.gap * len(ems)
            total += max(spans, setting.em * text.latex_width(group) + 3 * setting.gap)
        return total

    def to_csv(self) -> str:
        rows = [[column.full_name for column in self.columns], *self.rows_in_full]
        buffer = io.StringIO()
        writer = csv.writer(buffer, lineterminator="\n")
        writer.writerows(["" if v == "–" else guarded(v) for v in row] for row in rows)
        return buffer.getvalue()

    def to_markdown(self) -> str:
        cells = []
        for column in self.columns:
            plain = partial(text.markdown, math=self.math and column.is_label)
            cells.append(column.written(plain, text.markdown_bold))
        names = []
        for column in self.columns:
            heading = text.markdown(column.heading, self.math and column.title is not None)
            names.append(f"{text.markdown(column.group, self.math)} {heading}".strip())
        rows = list(zip(*cells, strict=True))
        grid = tabulate(rows, names, tablefmt="pipe", disable_numparse=True)
        return "\n\n".join([grid, *(text.markdown(note, self.math) for note in self.notes)]) + "\n"
