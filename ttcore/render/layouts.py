"""Laying out a summary as a table, and choosing the layout that fits."""

import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ttcore._files import write_text
from ttcore.experiments.analysis.summary import parameter_columns, read_csv
from ttcore.experiments.spelling import shortened
from ttcore.render import caveats, characters, labels, latex, text, tuning
from ttcore.render.columns import ResultColumns, parameter
from ttcore.render.options import TableOptions
from ttcore.render.selection import selected
from ttcore.render.table import (
    PREFERRED_GAP,
    SMALLEST_SIZE,
    TEXT_WIDTH,
    TIGHTEST,
    USUAL_SIZE,
    Column,
    Table,
    Typesetting,
)

LOG = logging.getLogger("ttcore.pipeline")

POINTS_PER_INCH = 72.27
"""TeX's points, which are slightly smaller than PostScript's."""

USUAL_WIDTH = 5.5
"""The style's default width, in inches. It suits figures, but exceeds LaTeX's `article` text."""

LONGEST_PLAIN_LINE, CHARACTERS_BETWEEN_COLUMNS = 75, 6 / 4.6
"""A line of print holds about 75 characters of 4.6 points, with 6 points between its columns."""


def render_table(options: TableOptions, summary: Path, outputs: list[Path]) -> None:
    """Write an experiment's table, in the form that each of `outputs` names."""
    write_table(
        by_method(read_csv(summary, options.get("text_columns", [])), options), options, outputs
    )


def write_table(
    layouts: list[Table], options: TableOptions, outputs: list[Path], key: str = ""
) -> None:
    """Write a table as CSV, Markdown or LaTeX, as each of `outputs` names.

    Each form takes the first of `layouts` that fits, or else the last. Only the LaTeX depends on
    the style's width and font size, and it is cut into blocks of columns if no layout fits.
    The Markdown has `key`, if there is one, between its title and its rows.
    """
    title, math = options["title"], options.get("math", False)
    width = options.get("width", USUAL_WIDTH) * POINTS_PER_INCH
    size = options.get("font_size") or USUAL_SIZE
    readable = Typesetting(max(size - 1, SMALLEST_SIZE), PREFERRED_GAP)
    room = width if width > USUAL_WIDTH * POINTS_PER_INCH else min(width, TEXT_WIDTH)
    printable = [table.without_constant_columns() for table in layouts]
    typeset = next((t for t in printable if t.width(readable) <= room), printable[-1])
    blocks = [replace(typeset, math=math)]
    if typeset.width(TIGHTEST) > room:  # all blocks then get one size of type
        blocks, size = blocks[0].in_blocks(room, readable), readable.size
    plain = replace(plain_layout(layouts), math=math)
    heading = f"**{text.markdown(title, math)}**"
    if plain.constants:
        heading += f" ({text.markdown(plain.shared, math)})"
    if key:
        heading += f"\n\n{key}"
    forms: dict[str, Callable[[], str]] = {
        "table.csv": plain.to_csv,  # it has no caption, and so keeps every parameter
        "table.md": lambda: f"{heading}\n\n{plain.without_constant_columns().to_markdown()}",
        "table.tex": lambda: latex.floats(blocks, title, options["label"], width, size),
        "tabular.tex": lambda: latex.tabular(blocks, width, size),
    }
    written = {path: forms[path.name.rpartition("_")[2]]() for path in outputs}
    for path, content in written.items():
        write_text(path, content)
    if sources := [content for path, content in written.items() if path.suffix == ".tex"]:
        _warn_if_unprintable(options.get("experiment", title), blocks, width, "".join(sources))


def _warn_if_unprintable(name: str, blocks: list[Table], width: float, source: str) -> None:
    """Warn if a block is still too wide, or if the LaTeX `source` has characters that it lacks."""
    if any(block.width(TIGHTEST) > width for block in blocks):
        LOG.warning(
            "Table %s may be too wide for %.3g inches even at %d points, and LaTeX would then "
            "shrink it. Select one value of a parameter with `only`, shorten the `headings` "
            "or the methods' labels, or raise the style's `width`.",
            name,
            width / POINTS_PER_INCH,
            SMALLEST_SIZE,
        )
    if lacking := characters.unsettable(source):
        LOG.warning(
            "Table %s: pdflatex cannot typeset the characters %s, and will print their Unicode "
            "numbers, unless your paper loads a package that defines them. Replace the characters, "
            "or use XeLaTeX or LuaLaTeX.",
            name,
            ", ".join(f"{each} (U+{ord(each):04X})" for each in lacking),
        )


def plain_layout(layouts: list[Table]) -> Table:
    """The layout for CSV and Markdown: the first whose lines are short enough, or else the last.

    This rule is part of table.csv's format, since programs read that file by its columns. So it
    counts characters, and must not follow the style or our estimates of what LaTeX will do.
    """
    for table in layouts:
        headings = [min(c.name, c.tex or c.name, key=len) for c in table.columns]
        lengths = [
            max(map(len, cells)) for cells in zip(headings, *table.rows_in_full, strict=True)
        ]
        if sum(length + CHARACTERS_BETWEEN_COLUMNS for length in lengths) <= LONGEST_PLAIN_LINE:
            return table
    return layouts[-1]


def by_method(summary: pd.DataFrame, options: TableOptions) -> list[Table]:
    """The possible layouts of a summary, the preferred one first.

    The methods stand side by side if they all have the same cells. They can always be stacked.
    """
    names = {m: m for m in summary["method"]} | labels.METHODS | options.get("labels", {})
    only, headings = options.get("only", {}), options.get("headings", {})
    summary = tuning.only_best(caveats.with_means(summary), tuple(only))
    results = ResultColumns(selected(summary, only), options, names)
    summary = results.summary
    constants = _constants(summary, options.get("columns", []))
    keys = [key for key in parameter_columns(summary) if summary[key].notna().any()]
    runs = {str(method): rows for method, rows in summary.groupby("method", sort=False)}
    tables = []
    columns, *others = [[parameter(rows, key, headings) for key in keys] for rows in runs.values()]
    if all(other == columns for other in others):
        for method, rows in runs.items():
            columns += results.for_rows(rows, names[method])
        tables.append(Table(columns, max(len(keys) - 1, 0), constants, headings=headings))
    methods = [names[name] for name in summary["method"]]
    columns = [parameter(summary, key, headings) for key in keys]
    columns.append(Column("method", methods, is_label=True, title=headings.get("method")))
    columns += results.for_rows(summary, "")
    return [*tables, Table(columns, len(keys), constants, headings=headings)]


def _constants(summary: pd.DataFrame, wanted: list[str]) -> dict[str, Any]:
    """The parameters that never vary, but for those that are `wanted` as columns."""
    keys = [key for key in parameter_columns(summary) if key not in wanted]
    fixed = [key for key in keys if summary[key].notna().all() and summary[key].nunique() == 1]
    return {key: shortened(summary[key].tolist())[0] for key in fixed}
