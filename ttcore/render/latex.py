"""A table as LaTeX, which needs only booktabs.

A table that is too wide comes as several blocks of columns, which are set one above another.
"""

from functools import cached_property, partial
from itertools import groupby

from ttcore.render import characters, labels, text
from ttcore.render.table import PREFERRED_GAP, SMALLEST_SIZE, TIGHTEST_GAP, WIDEST_GAP, Table

ROWS_HEIGHT = 418
"""The height in points that a page leaves for a float's rows, after caption, heading and notes."""

LEADING = 1.5
"""The line spacing minus the font size, in points."""

MOST_WAITING = 16
"""After this many floats the page is cleared, since LaTeX can hold back only a few dozen."""

HEAD_ROWS = 3
"""The height of a further block's heading and rules, in rows."""


def floats(blocks: list[Table], title: str, label: str, width: float, largest: float) -> str:
    """The table as a float. A long one continues in further floats."""
    tabulars = [_Tabular(block, width, largest) for block in blocks]
    lines, caption = [], text.latex(title, blocks[0].math)
    if blocks[0].constants:
        caption += f" ({_constants(blocks[0])})"
    room = int(ROWS_HEIGHT / (largest + LEADING)) - HEAD_ROWS * (len(blocks) - 1)
    per_page = max(room // len(blocks), 1)
    for start in range(0, len(blocks[0].rows), per_page):
        page = slice(start, start + per_page)
        ending = " (continued)}" if start else rf"}}\label{{{label}}}"
        if start and start % (MOST_WAITING * per_page) == 0:
            lines.append(r"\clearpage")
        lines += [
            r"\begin{table}[htbp]",
            *characters.declarations(caption),
            r"\centering",
            rf"\caption{{{caption}{ending}\smallskip",
            _stacked([each.latex(page, []) for each in tabulars]).rstrip(),
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"


def tabular(blocks: list[Table], width: float, largest: float) -> str:
    """A bare tabular for the user's own float, with the constants as its first note."""
    notes = [f"In every row: {_constants(blocks[0])}."] if blocks[0].constants else []
    *first, last = (_Tabular(block, width, largest) for block in blocks)
    whole = slice(None)
    return _stacked([*(each.latex(whole, []) for each in first), last.latex(whole, notes)])


def _stacked(boxes: list[str]) -> str:
    """The boxes, centred one above another."""
    if len(boxes) == 1:
        return boxes[0]
    rows = "\\\\ \\addlinespace[8pt]\n".join(boxes)
    return f"\\begin{{tabular}}{{@{{}}c@{{}}}}\n{rows}\\end{{tabular}}%\n"


def _constants(table: Table) -> str:
    """The constants, with their values and any name of one letter as maths."""
    parts = []
    for key, value in table.constants.items():
        heading = table.headings.get(key)
        math = table.math and heading is not None
        if isinstance(value, bool):
            parts.append(text.latex(labels.setting(key, value, heading), math))
            continue
        is_letter = heading is None and len(key) == 1 and key.isascii() and key.isalpha()
        name = f"${key}$" if is_letter else text.latex(heading or labels.symbol(key), math)
        parts.append(f"{name}~$=$~{text.latex(text.parameter(value))}")
    return ", ".join(parts)


class _Tabular:
    """One block, no wider than `width` points or the current line, in type up to `largest`."""

    def __init__(self, table: Table, width: float, largest: float) -> None:
        self.table, self.width, self.largest = table, width, largest

    def latex(self, part: slice, notes: list[str]) -> str:
        """LaTeX for the rows in `part`, with these `notes` before the table's own.

        Only TeX knows the font, so the code written here measures the table itself. It takes the
        largest font that fits, and puts the spare room between the columns. If the smallest is
        too wide, graphicx scales it, with a warning in LaTeX's log.
        """
        table, sizes = self.table, [self.largest]
        while sizes[-1] > SMALLEST_SIZE:
            sizes.append(max(sizes[-1] - 1, SMALLEST_SIZE))
        first, *smaller = (
            rf"\fontsize{{{size:g}}}{{{size + LEADING:g}}}\selectfont\sbox0{{\ttcoretabular}}"
            for size in sizes
        )
        stated, sides = f"{int(self.width)}pt", max(2 * (len(table.columns) - 1), 1)
        alignment = "".join("l" if column.is_prose else "r" for column in table.columns)
        content = [
            rf"\begin{{tabular}}{{@{{}}{alignment}@{{}}}}",
            r"\toprule",
            *self._head(),
            r"\midrule",
            *self._body(self._rows[part]),
            r"\bottomrule",
            *self._notes([*notes, *(text.latex(note, table.math) for note in table.notes)]),
            r"\end{tabular}}%",
        ]
        lines = [
            "{%",
            *(f"{line}%" for line in characters.declarations("".join(content))),
            r"\def\ttcoretabular{%",
            *content,
            "% The largest type that fits, with the spare room between the columns:",
            rf"\edef\ttcoreroom{{\ifdim\linewidth<{stated} \the\linewidth\else{stated}\fi}}%",
            rf"\let\ttcorewidth\ttcoreroom\setlength{{\tabcolsep}}{{{PREFERRED_GAP}pt}}%",
            f"{first}%",
            *(rf"\ifdim\wd0>\ttcoreroom\relax{each}\fi" for each in smaller),
            rf"\addtolength{{\tabcolsep}}{{\dimexpr(\ttcoreroom-\wd0-0.1pt)/{sides}\relax}}%",
            rf"\ifdim\tabcolsep>{WIDEST_GAP}pt \tabcolsep={WIDEST_GAP}pt \fi",
            rf"\ifdim\tabcolsep<{TIGHTEST_GAP}pt \tabcolsep={TIGHTEST_GAP}pt \fi",
            r"\sbox0{\ttcoretabular}\edef\ttcorewidth{\the\wd0}\sbox0{\ttcoretabular}%",
            r"\ifdim\wd0>\ttcoreroom\relax",
            rf"\PackageWarning{{ttcore}}{{A table is too wide at {SMALLEST_SIZE} points.",
            r"Set style.width in the ttcore config to the line width of this document}%",
            r"\ifdefined\resizebox\sbox0{\resizebox{\ttcoreroom}{!}{\usebox0}}\fi\fi",
            r"\usebox0}%",
        ]
        return "\n".join(lines) + "\n"

    @cached_property
    def _rows(self) -> list[tuple[str, ...]]:
        cells = []
        for column in self.table.columns:
            plain = partial(text.latex, math=self.table.math and column.is_label)
            cells.append(column.written(plain, text.latex_bold))
        return list(zip(*cells, strict=True))

    def _head(self) -> list[str]:
        """The row of column headings, under a row of group headings if there are any."""
        columns, math = self.table.columns, self.table.math
        names = [c.tex or text.latex(c.heading, math and c.title is not None) for c in columns]
        spans, rules, first = [], [], 1
        for group, members in groupby(column.group for column in columns):
            count = len(list(members))
            # As in the body, the outer columns have no space outside them.
            align = "@{}" * (first == 1) + "c" + "@{}" * (first + count > len(columns))
            spans.append(rf"\multicolumn{{{count}}}{{{align}}}{{{text.latex(group, math)}}}")
            if group:
                rules.append(rf"\cmidrule(l){{{first}-{first + count - 1}}}")
            first += count
        return [_row(spans), "".join(rules), _row(names)] if rules else [_row(names)]

    def _notes(self, notes: list[str]) -> list[str]:
        """The notes as final rows, which wrap at the table's width and do not widen it."""
        rows = [r"\addlinespace[2pt]"] if notes else []
        span = rf"\multicolumn{{{len(self.table.columns)}}}{{@{{}}l@{{}}}}"
        for note in notes:
            paragraph = rf"\parbox[t]{{\ttcorewidth}}{{\raggedright {note}\strut}}"
            rows.append(rf"{span}{{\makebox[0pt][l]{{{paragraph}}}}} \\")
        return rows

    def _body(self, rows: list[tuple[str, ...]]) -> list[str]:
        """The rows, with a gap between groups, and each group's leading values shown once."""
        lines, lead = list[str](), self.table.lead
        groups = [list(group) for _, group in groupby(rows, key=lambda row: row[:lead])]
        for group in groups:
            if lines and len(groups) < len(rows):
                lines.append(r"\addlinespace[2pt]")
            for index, row in enumerate(group):
                blank = lead if index else 0
                lines.append(_row([*[""] * blank, *row[blank:]]))
        return lines


def _row(cells: list[str]) -> str:
    """Join cells into a row. A leading [ or * is guarded, or the preceding \\\\ would take it."""
    line = " & ".join(cells)
    if line.startswith(("[", "*")):
        line = "{}" + line
    return line + r" \\"
