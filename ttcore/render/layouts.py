"""Laying out a summary as a table: by method, or as the paper does."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ttcore._files import write_text
from ttcore._replication import verdicts
from ttcore.experiments.analysis.summary import parameter_columns, read_csv
from ttcore.render import caveats, labels, text, tuning
from ttcore.render.columns import ResultColumns, measured, parameter
from ttcore.render.table import (
    PREFERRED_GAP,
    SMALLEST_SIZE,
    TEXT_WIDTH,
    USUAL_SIZE,
    Column,
    Table,
    Typesetting,
)

POINTS_PER_INCH = 72.27
"""TeX's points, which are slightly smaller than PostScript's."""

USUAL_WIDTH = 5.5
"""The style's default width, in inches. It suits figures, but exceeds LaTeX's `article` text."""


def render_table(options: dict[str, Any], source: Path, outputs: list[Path]) -> None:
    """Write a table in the form that each of `outputs` names: CSV, Markdown or LaTeX.

    `options` comes from `Outputs.table`. Each form takes the first layout that fits, or else the
    last. Only the LaTeX depends on the style's width and font size.
    """
    rows = caveats.with_means(read_csv(source))
    title, math = options["title"], options.get("math", False)
    width = options.get("width", USUAL_WIDTH) * POINTS_PER_INCH
    size = options.get("font_size") or USUAL_SIZE
    if options["layout"] == "methods":
        layouts = by_method(rows, options)
    elif options["layout"] == "published":
        layouts = [verdicts.side_by_side(rows, options["experiment"])]
    else:
        table = LAYOUTS[options["layout"]](rows)
        if options["layout"] != "benchmark":
            old = caveats.old_code_columns(rows[rows["method"] == "paper"], "")
            table = replace(table, columns=[*table.columns, *old])
        layouts = [table]
    whole = printed = next((t for t in layouts if t.is_narrow()), layouts[-1])
    if options["layout"] == "methods":  # a CSV has no caption, and keeps every parameter
        constants = _constants(tuning.only_best(rows), options.get("columns", []))
        printed, *layouts = (_move_to_caption(table, constants) for table in (whole, *layouts))
    readable = Typesetting(max(size - 1, SMALLEST_SIZE), PREFERRED_GAP)
    room = width if width > USUAL_WIDTH * POINTS_PER_INCH else min(width, TEXT_WIDTH)
    typeset = next((t for t in layouts if t.width(readable) <= room), layouts[-1])
    printed, typeset = replace(printed, math=math), replace(typeset, math=math)
    heading = f"**{text.markdown(title, math)}**"
    if printed.constants:
        heading += f" ({text.markdown(printed.constants)})"
    forms: dict[str, Callable[[], str]] = {
        "table.csv": whole.to_csv,
        "table.md": lambda: f"{heading}\n\n{printed.to_markdown()}",
        "table.tex": lambda: typeset.to_latex(title, options["label"], width, size),
        "tabular.tex": lambda: typeset.to_tabular(width, size),
    }
    for path in outputs:
        write_text(path, forms[path.name.rpartition("_")[2]]())


def by_method(summary: pd.DataFrame, options: dict[str, Any]) -> list[Table]:
    """The possible layouts of a summary, the preferred one first.

    The methods stand side by side if they all have the same cells. They can always be stacked.
    """
    names = {m: m for m in summary["method"]} | labels.METHODS | options.get("labels", {})
    results = ResultColumns(tuning.only_best(summary), options, names)
    summary = results.summary
    keys = [key for key in parameter_columns(summary) if summary[key].notna().any()]
    runs = {str(method): rows for method, rows in summary.groupby("method", sort=False)}
    tables = []
    columns, *others = [[parameter(rows, key) for key in keys] for rows in runs.values()]
    if all(other == columns for other in others):
        for method, rows in runs.items():
            columns += results.for_rows(rows, names[method])
        tables.append(Table(columns, max(len(keys) - 1, 0)))
    methods = Column("method", [names[name] for name in summary["method"]], is_label=True)
    columns = [*(parameter(summary, key) for key in keys), methods, *results.for_rows(summary, "")]
    return [*tables, Table(columns, len(keys))]


def _constants(summary: pd.DataFrame, wanted: list[str]) -> dict[str, Any]:
    """The parameters that never vary, but for those that are `wanted` as columns."""
    keys = [key for key in parameter_columns(summary) if key not in wanted]
    fixed = [key for key in keys if summary[key].notna().all() and summary[key].nunique() == 1]
    return {key: summary[key].tolist()[0] for key in fixed}


def _move_to_caption(table: Table, constants: dict[str, Any]) -> Table:
    """Move the columns of the constant parameters into the table's caption.

    The parameters are among the first `lead` + 1 columns.
    """
    keys, rest = table.columns[: table.lead + 1], table.columns[table.lead + 1 :]
    kept = [column for column in keys if column.name not in constants]
    stated = ", ".join(labels.setting(*pair) for pair in constants.items())
    return replace(table, columns=kept + rest, lead=max(len(kept) - 1, 0), constants=stated)


def table1(summary: pd.DataFrame) -> Table:
    """The paper's Table 1: symmetric trains of two carriages."""
    rows = summary[summary["method"] == "paper"]
    ranks = [value.split("-") for value in rows["ranks"]]
    found = zip(rows["answered"], rows["orthogonal"], strict=True)
    columns = [
        parameter(rows, "n"),
        Column("rA", [r[0] for r in ranks], tex=r"$r_\mathcal{A}$"),
        Column("rB", [r[-1] for r in ranks], tex=r"$r_\mathcal{B}$"),
        parameter(rows, "orthogonal"),
        parameter(rows, "sigma"),
        Column("PSD pairs", ["–" if plain else text.parameter(count) for count, plain in found]),
        measured(rows, "error_gmean", "relative error", digits=4),
    ]
    return Table(columns, 4)


def table2(summary: pd.DataFrame) -> Table:
    """The paper's Table 2: longer symmetric trains."""
    rows = summary[summary["method"] == "paper"]
    columns = [
        parameter(rows, "n"),
        Column("L", [str(value.count("-") + 1) for value in rows["ranks"]], tex="$L$"),
        parameter(rows, "ranks"),
        parameter(rows, "sigma"),
        measured(rows, "error_gmean", "relative error", digits=4),
        measured(rows, "seconds_mean", "runtime (s)"),
    ]
    return Table(columns, 3)


def table3(summary: pd.DataFrame) -> Table:
    """The paper's Table 3: the DODD of m × n matrices."""
    rows = summary[summary["method"] == "paper"]
    columns = [
        *(parameter(rows, key) for key in ("m", "n", "d", "exact")),
        Column("error < 1e-10", list(map(str, rows["successes"])), tex="error $<10^{-10}$"),
        measured(rows, "error_gmean", "relative error", digits=3),
        measured(rows, "seconds_mean", "runtime (s)"),
    ]
    return Table(columns, 3)


def benchmark(rows: pd.DataFrame) -> Table:
    """The benchmark's table.

    `× robust` is the time divided by the robust method's, and `passes` is the time divided by that
    of one matrix-vector pass over the input.
    """
    names = labels.METHODS | labels.BENCHMARKED
    columns = [
        parameter(rows, "work"),
        parameter(rows, "case"),
        Column("method", [names.get(name, name) for name in rows["method"]]),
        Column("ms", [text.number(1000 * value) for value in rows["seconds"]]),
        measured(rows, "relative", "× robust"),
        measured(rows, "passes", "passes"),
        measured(rows, "memory", "memory"),
        measured(rows, "error", "error"),
    ]
    return Table(columns, 2)


LAYOUTS: dict[str, Callable[[pd.DataFrame], Table]] = {
    "table1": table1,
    "table2": table2,
    "table3": table3,
    "benchmark": benchmark,
}
