"""A table of finished strings, and its written forms."""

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

ROWS_HEIGHT = 418
"""The height in points that a page leaves for a float's rows, after caption, heading and notes."""

LEADING = 1.5
"""The line spacing minus the font size, in points."""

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
    """

    name: str
    values: list[str]
    group: str = ""
    tex: str = ""
    is_label: bool = False
    notes: tuple[str, ...] = ()
    bold: frozenset[int] = frozenset()

    @property
    def full_name(self) -> str:
        return f"{self.group} {self.name}".strip()

    @property
    def heading(self) -> str:
        """The name as a reader sees it: a symbol, or words with spaces."""
        return labels.symbol(self.name)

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
    """A table that can be written as CSV, Markdown or LaTeX.

    Attributes
    ----------
    columns : list of Column
        From left to right.
    lead : int
        Consecutive rows that agree in this many leading columns form a block. LaTeX shows those
        values only in the block's first row.
    constants : dict
        The parameters that all rows share, with their values. A caption states them.
    math : bool
        Whether text between dollar signs in the title, labels and notes is maths.
    """

    columns: list[Column]
    lead: int = 0
    constants: dict[str, Any] = field(default_factory=dict)
    math: bool = False

    @cached_property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.values for column in self.columns), strict=True))

    @cached_property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for column in self.columns for note in column.notes))

    def without_constant_columns(self) -> "Table":
        """The table for a form that has a caption. Its parameters are the first columns."""
        keys, rest = self.columns[: self.lead + 1], self.columns[self.lead + 1 :]
        kept = [column for column in keys if column.name not in self.constants]
        return replace(self, columns=kept + rest, lead=max(len(kept) - 1, 0))

    def width(self, setting: Typesetting) -> float:
        """An upper estimate of the width in points, for choosing a layout before TeX has run."""
        total = -2.0 * setting.gap
        for group, members in groupby(self.columns, key=lambda column: column.group):
            ems = [column.ems for column in members]
            spans = setting.em * sum(ems) + 2 * setting.gap * len(ems)
            total += max(spans, setting.em * text.latex_width(group) + 3 * setting.gap)
        return total

    def to_csv(self) -> str:
        rows = [[column.full_name for column in self.columns], *self.rows]
        buffer = io.StringIO()
        writer = csv.writer(buffer, lineterminator="\n")
        writer.writerows(["" if v == "–" else guarded(v) for v in row] for row in rows)
        return buffer.getvalue()

    def to_markdown(self) -> str:
        cells = []
        for column in self.columns:
            plain = partial(text.markdown, math=self.math and column.is_label)
            cells.append(column.written(plain, text.markdown_bold))
        names = [
            f"{text.markdown(column.group, self.math)} {text.markdown(column.heading)}".strip()
            for column in self.columns
        ]
        rows = list(zip(*cells, strict=True))
        grid = tabulate(rows, names, tablefmt="pipe", disable_numparse=True)
        return "\n\n".join([grid, *(text.markdown(note, self.math) for note in self.notes)]) + "\n"

    def to_latex(self, title: str, label: str, width: float, largest: float) -> str:
        """Floats that need only booktabs. A long table continues in further floats."""
        lines, caption = [], text.latex(title, self.math)
        if self.constants:
            caption += f" ({self._latex_constants})"
        per_page = int(ROWS_HEIGHT / (largest + LEADING))
        for start in range(0, len(self.rows), per_page):
            page = slice(start, start + per_page)
            ending = " (continued)}" if start else rf"}}\label{{{label}}}"
            lines += [
                r"\begin{table}[htbp]",
                *text.latex_characters(title + self._shared),
                r"\centering",
                rf"\caption{{{caption}{ending}\smallskip",
                self._tabular(width, largest, page, []).rstrip(),
                r"\end{table}",
            ]
        return "\n".join(lines) + "\n"

    def to_tabular(self, width: float, largest: float) -> str:
        """A bare tabular for the user's own float, with the constants as its first note."""
        notes = [f"In every row: {self._latex_constants}."] if self.constants else []
        return self._tabular(width, largest, slice(None), notes)

    def _tabular(self, width: float, largest: float, part: slice, notes: list[str]) -> str:
        """LaTeX for the rows in `part`, no wider than `width` points or the current line.

        Only TeX knows the font, so the code written here measures the table itself. It takes the
        largest font that fits, and puts the spare room between the columns. If the smallest is
        too wide, graphicx scales it.
        """
        notes = [*notes, *(text.latex(note, self.math) for note in self.notes)]
        sizes = [largest]
        while sizes[-1] > SMALLEST_SIZE:
            sizes.append(max(sizes[-1] - 1, SMALLEST_SIZE))
        first, *smaller = (
            rf"\fontsize{{{size:g}}}{{{size + LEADING:g}}}\selectfont\sbox0{{\ttcoretabular}}"
            for size in sizes
        )
        stated, sides = f"{int(width)}pt", max(2 * (len(self.columns) - 1), 1)
        lines = [
            "{%",
            *self._declarations,
            r"\def\ttcoretabular{%",
            rf"\begin{{tabular}}{{@{{}}{'r' * len(self.columns)}@{{}}}}",
            r"\toprule",
            *self._latex_head(),
            r"\midrule",
            *self._latex_body(self._latex_rows[part]),
            r"\bottomrule",
            *self._latex_notes(notes),
            r"\end{tabular}}%",
            "% The largest type that fits, with the spare room between the columns:",
            rf"\edef\ttcoreroom{{\ifdim\linewidth<{stated} \the\linewidth\else{stated}\fi}}%",
            rf"\let\ttcorewidth\ttcoreroom\setlength{{\tabcolsep}}{{{PREFERRED_GAP}pt}}%",
            f"{first}%",
            *(rf"\ifdim\wd0>\ttcoreroom\relax{each}\fi" for each in smaller),
            rf"\addtolength{{\tabcolsep}}{{\dimexpr(\ttcoreroom-\wd0-0.1pt)/{sides}\relax}}%",
            rf"\ifdim\tabcolsep>{WIDEST_GAP}pt \tabcolsep={WIDEST_GAP}pt \fi",
            rf"\ifdim\tabcolsep<{TIGHTEST_GAP}pt \tabcolsep={TIGHTEST_GAP}pt \fi",
            r"\sbox0{\ttcoretabular}\edef\ttcorewidth{\the\wd0}\sbox0{\ttcoretabular}%",
            r"\ifdim\wd0>\ttcoreroom\relax\ifdefined\resizebox",
            r"\sbox0{\resizebox{\ttcoreroom}{!}{\usebox0}}\fi\fi",
            r"\usebox0}%",
        ]
        return "\n".join(lines) + "\n"

    @property
    def _shared(self) -> str:
        return labels.settings(self.constants)

    @property
    def _latex_constants(self) -> str:
        """The constants, with their values and any name of one letter as maths."""
        parts = []
        for key, value in self.constants.items():
            if isinstance(value, bool):
                parts.append(text.latex(labels.setting(key, value)))
            else:
                is_letter = len(key) == 1 and key.isascii() and key.isalpha()
                name = f"${key}$" if is_letter else text.latex(labels.symbol(key))
                parts.append(f"{name}~$=$~{text.latex(text.parameter(value))}")
        return ", ".join(parts)

    @cached_property
    def _declarations(self) -> list[str]:
        """The lines that declare the table's non-ASCII characters to pdflatex."""
        return [f"{line}%" for line in text.latex_characters(self.to_markdown() + self._shared)]

    @cached_property
    def _latex_rows(self) -> list[tuple[str, ...]]:
        cells = []
        for column in self.columns:
            plain = partial(text.latex, math=self.math and column.is_label)
            cells.append(column.written(plain, text.latex_bold))
        return list(zip(*cells, strict=True))

    def _latex_head(self) -> list[str]:
        """The row of column headings, under a row of group headings if there are any."""
        names = _latex_row([column.tex or text.latex(column.heading) for column in self.columns])
        spans, rules, first = [], [], 1
        for group, members in groupby(column.group for column in self.columns):
            count = len(list(members))
            spans.append(rf"\multicolumn{{{count}}}{{c}}{{{text.latex(group, self.math)}}}")
            if group:
                rules.append(rf"\cmidrule(l){{{first}-{first + count - 1}}}")
            first += count
        return [_latex_row(spans), "".join(rules), names] if rules else [names]

    def _latex_notes(self, notes: list[str]) -> list[str]:
        """The notes as final rows, which wrap at the table's width and do not widen it."""
        rows = [r"\addlinespace[2pt]"] if notes else []
        span = rf"\multicolumn{{{len(self.columns)}}}{{@{{}}l@{{}}}}"
        for note in notes:
            paragraph = rf"\parbox[t]{{\ttcorewidth}}{{\raggedright {note}\strut}}"
            rows.append(rf"{span}{{\makebox[0pt][l]{{{paragraph}}}}} \\")
        return rows

    def _latex_body(self, rows: list[tuple[str, ...]]) -> list[str]:
        """The rows, with a gap between blocks, and each block's leading values shown once."""
        lines: list[str] = []
        blocks = [list(block) for _, block in groupby(rows, key=lambda row: row[: self.lead])]
        for block in blocks:
            if lines and len(blocks) < len(rows):
                lines.append(r"\addlinespace[2pt]")
            for index, row in enumerate(block):
                blank = self.lead if index else 0
                lines.append(_latex_row([*[""] * blank, *row[blank:]]))
        return lines


def _latex_row(cells: list[str]) -> str:
    """Join cells into a row. A leading [ or * is guarded, or the preceding \\\\ would take it."""
    line = " & ".join(cells)
    if line.startswith(("[", "*")):
        line = "{}" + line
    return line + r" \\"
