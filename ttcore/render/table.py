"""A table of finished strings, and its three written forms."""

import csv
import io
from dataclasses import dataclass
from itertools import groupby

from tabulate import tabulate

from ttcore.render import text

ROWS_PER_PAGE = 44
TEXT_WIDTH = 345
"""In points: the narrowest text block in common use, that of LaTeX's `article`."""


@dataclass(frozen=True)
class Column:
    """`group` is a heading shared with neighbours; `tex` replaces the name in LaTeX."""

    name: str
    values: list[str]
    group: str = ""
    tex: str = ""

    @property
    def full_name(self) -> str:
        return f"{self.group} {self.name}".strip()


@dataclass(frozen=True)
class Table:
    """Rows that share their first `lead` columns form a block, which states those once."""

    columns: list[Column]
    lead: int = 0

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.values for column in self.columns), strict=True))

    def width(self) -> float:
        """An upper estimate of the width in points, when set by `to_latex`."""
        heads = [min(column.name, column.tex or column.name, key=len) for column in self.columns]
        lengths = (max(map(len, cells)) for cells in zip(heads, *self.rows, strict=True))
        return sum(4.6 * length + 6 for length in lengths)

    def to_csv(self) -> str:
        rows = [[column.full_name for column in self.columns], *self.rows]
        writer = csv.writer(buffer := io.StringIO(), lineterminator="\n")
        writer.writerows(["" if v == "–" else text.spreadsheet(v) for v in row] for row in rows)
        return buffer.getvalue()

    def to_markdown(self) -> str:
        rows = [[text.markdown(value) for value in row] for row in self.rows]
        names = [text.markdown(column.full_name) for column in self.columns]
        return tabulate(rows, names, tablefmt="pipe", disable_numparse=True) + "\n"

    def to_latex(self, title: str) -> str:
        """Floats that need only booktabs. A long table continues in further floats."""
        lines = []
        rows = self.rows
        for start in range(0, len(rows), ROWS_PER_PAGE):
            caption = text.latex(title) + (" (continued)" if start else "")
            lines += [
                r"\begin{table}[htbp]",
                *text.latex_characters(title + self.to_csv() + "–"),
                r"\centering\footnotesize\setlength{\tabcolsep}{3pt}",
                rf"\caption{{{caption}}}\smallskip",
                rf"\begin{{tabular}}{{@{{}}{'r' * len(self.columns)}@{{}}}}",
                r"\toprule",
                *self._latex_head(),
                r"\midrule",
                *self._latex_body(rows[start : start + ROWS_PER_PAGE]),
                r"\bottomrule",
                r"\end{tabular}",
                r"\end{table}",
            ]
        return "\n".join(lines) + "\n"

    def _latex_head(self) -> list[str]:
        names = _latex_row([column.tex or text.latex(column.name) for column in self.columns])
        spans, rules, first = [], [], 1
        for group, members in groupby(column.group for column in self.columns):
            count = len(list(members))
            spans.append(rf"\multicolumn{{{count}}}{{c}}{{{text.latex(group)}}}")
            rules += [rf"\cmidrule(l){{{first}-{first + count - 1}}}"] if group else []
            first += count
        return [_latex_row(spans), "".join(rules), names] if rules else [names]

    def _latex_body(self, rows: list[tuple[str, ...]]) -> list[str]:
        lines: list[str] = []
        blocks = [list(block) for _, block in groupby(rows, key=lambda row: row[: self.lead])]
        for block in blocks:
            lines += [r"\addlinespace[2pt]"] if lines and len(blocks) < len(rows) else []
            for index, row in enumerate(block):
                blank = self.lead if index else 0
                lines.append(_latex_row([*[""] * blank, *map(text.latex_number, row[blank:])]))
        return lines


def _latex_row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
