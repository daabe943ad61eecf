"""A table of finished strings, and its written forms."""

import csv
import io
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from tabulate import tabulate

from ttcore.render import labels, text

ROWS_PER_PAGE = 44
TEXT_WIDTH = 345
"""In points: the narrowest text block in common use, that of LaTeX's `article`."""

NOTE_SHARE = 0.85
"""Notes take this much of a table's estimated width, so that they stay within its true one."""


class Setting(NamedTuple):
    """A font size, and the space on each side of a column, in points."""

    size: int
    gap: int


USUAL, TIGHT = Setting(8, 3), Setting(7, 2)


@dataclass(frozen=True)
class Column:
    """`group` is a heading shared with neighbours; `tex` replaces the name in LaTeX.

    `is_label` marks values that are names the user gave, and so may hold maths. `notes` explain
    the marks on its values, and stand under the table.
    """

    name: str
    values: list[str]
    group: str = ""
    tex: str = ""
    is_label: bool = False
    notes: tuple[str, ...] = ()

    @property
    def full_name(self) -> str:
        return f"{self.group} {self.name}".strip()

    @property
    def heading(self) -> str:
        """For a reader, where `name` is for a program."""
        return labels.SYMBOLS.get(self.name, self.name.replace("_", " "))

    @cached_property
    def ems(self) -> float:
        """The width of its widest cell, or of the shorter form of its heading."""
        heading = min(self.heading, self.tex or self.heading, key=len)
        return max(map(text.latex_width, {heading, *self.values}))


@dataclass(frozen=True)
class Table:
    """Rows that share their first `lead` columns form a block, which states those once.

    With `math`, what stands between dollar signs in the title and in labels is maths.
    """

    columns: list[Column]
    lead: int = 0
    math: bool = False

    @cached_property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.values for column in self.columns), strict=True))

    @cached_property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for column in self.columns for note in column.notes))

    def is_narrow(self) -> bool:
        """Whether its characters fit a page. No style enters, so a CSV keeps its columns."""
        heads = [min(column.name, column.tex or column.name, key=len) for column in self.columns]
        lengths = (max(map(len, cells)) for cells in zip(heads, *self.rows, strict=True))
        return sum(4.6 * length + 6 for length in lengths) <= TEXT_WIDTH

    def width(self, setting: Setting = USUAL) -> float:
        """An upper estimate of the width in points, when set by LaTeX."""
        total = -2.0 * setting.gap
        for group, members in groupby(self.columns, key=lambda column: column.group):
            ems = [column.ems for column in members]
            spans = setting.size * sum(ems) + 2 * setting.gap * len(ems)
            total += max(spans, setting.size * text.latex_width(group) + 3 * setting.gap)
        return total

    def to_csv(self) -> str:
        rows = [[column.full_name for column in self.columns], *self.rows]
        writer = csv.writer(buffer := io.StringIO(), lineterminator="\n")
        writer.writerows(["" if v == "–" else text.spreadsheet(v) for v in row] for row in rows)
        return buffer.getvalue()

    def to_markdown(self) -> str:
        cells = [
            [text.markdown(v, self.math and c.is_label) for v in c.values] for c in self.columns
        ]
        names = [
            f"{text.markdown(column.group, self.math)} {text.markdown(column.heading)}".strip()
            for column in self.columns
        ]
        rows = list(zip(*cells, strict=True))
        grid = tabulate(rows, names, tablefmt="pipe", disable_numparse=True)
        return "\n\n".join([grid, *map(text.markdown, self.notes)]) + "\n"

    def to_latex(self, title: str, label: str, width: float) -> str:
        """Floats that need only booktabs. A long table continues in further floats."""
        lines = []
        for start in range(0, len(self.rows), ROWS_PER_PAGE):
            caption = text.latex(title, self.math) + (" (continued)" if start else "")
            lines += [
                r"\begin{table}[htbp]",
                *text.latex_characters(title),
                r"\centering",
                rf"\caption{{{caption}}}"
                + ("" if start else rf"\label{{{label}}}")
                + r"\smallskip",
                self.to_tabular(width, slice(start, start + ROWS_PER_PAGE)).rstrip(),
                r"\end{table}",
            ]
        return "\n".join(lines) + "\n"

    def to_tabular(self, width: float, part: slice = slice(None)) -> str:
        """No wider than `width` points. If small type is not enough, graphicx scales it."""
        size, gap = setting = USUAL if self.width(USUAL) <= width else TIGHT
        lines = [
            rf"\begin{{tabular}}{{@{{}}{'r' * len(self.columns)}@{{}}}}",
            r"\toprule",
            *self._latex_head(),
            r"\midrule",
            *self._latex_body(self.rows[part]),
            r"\bottomrule",
            *self._latex_notes(min(self.width(setting), width)),
            r"\end{tabular}%",
        ]
        if self.width(setting) > width:
            scaled = rf"\resizebox{{{width:.0f}pt}}{{!}}{{\usebox0}}"
            fits = rf"\ifdim\wd0>{width:.0f}pt \ifdefined\resizebox\sbox0{{{scaled}}}\fi\fi"
            lines = [r"\sbox0{%", *lines, rf"}}{fits}\usebox0%"]
        font = (
            rf"\fontsize{{{size}}}{{{size + 1.5}}}\selectfont\setlength{{\tabcolsep}}{{{gap}pt}}%"
        )
        return "\n".join(["{%", *self._declarations, font, *lines, "}%"]) + "\n"

    @cached_property
    def _declarations(self) -> list[str]:
        return [f"{line}%" for line in text.latex_characters(self.to_markdown())]

    def _latex_head(self) -> list[str]:
        names = _latex_row([column.tex or text.latex(column.heading) for column in self.columns])
        spans, rules, first = [], [], 1
        for group, members in groupby(column.group for column in self.columns):
            count = len(list(members))
            spans.append(rf"\multicolumn{{{count}}}{{c}}{{{text.latex(group, self.math)}}}")
            rules += [rf"\cmidrule(l){{{first}-{first + count - 1}}}"] if group else []
            first += count
        return [_latex_row(spans), "".join(rules), names] if rules else [names]

    def _latex_notes(self, width: float) -> list[str]:
        """Last rows that add no width. `width` is an upper estimate of the table's, in points."""
        rows, span = [], rf"\multicolumn{{{len(self.columns)}}}{{@{{}}l@{{}}}}"
        for note in map(text.latex, self.notes):
            paragraph = rf"\parbox[t]{{{NOTE_SHARE * width:.0f}pt}}{{\raggedright {note}\strut}}"
            rows.append(rf"{span}{{\makebox[0pt][l]{{{paragraph}}}}} \\")
        return rows

    def _latex_body(self, rows: list[tuple[str, ...]]) -> list[str]:
        lines: list[str] = []
        maths = [self.math and column.is_label for column in self.columns]
        blocks = [list(block) for _, block in groupby(rows, key=lambda row: row[: self.lead])]
        for block in blocks:
            lines += [r"\addlinespace[2pt]"] if lines and len(blocks) < len(rows) else []
            for index, row in enumerate(block):
                blank = self.lead if index else 0
                cells = list(map(text.latex_number, row, maths))
                lines.append(_latex_row([*[""] * blank, *cells[blank:]]))
        return lines


def _latex_row(cells: list[str]) -> str:
    """A row must not begin with what the previous one's \\\\ would take as its argument."""
    line = " & ".join(cells)
    return "{}" * line.startswith(("[", "*")) + line + r" \\"
