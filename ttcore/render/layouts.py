"""Laying out a summary as a table: by method, or as the paper does."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ttcore._files import write_text
from ttcore.experiments.analysis.summary import parameter_columns, read_csv
from ttcore.render import caveats, labels, text, verdicts
from ttcore.render.table import TEXT_WIDTH, Column, Table

POINTS = 72.27
"""In an inch."""


def render_table(options: dict[str, Any], source: Path, outputs: list[Path]) -> None:
    """`options` is that of `Outputs.table`. The LaTeX alone follows the style's width."""
    rows = caveats.with_means(read_csv(source))
    title, math = options["title"], options.get("math", False)
    width = min(options.get("width", TEXT_WIDTH) * POINTS, TEXT_WIDTH)
    if options["layout"] == "methods":
        *wide, stacked = by_method(rows, options)
    elif options["layout"] == "published":
        wide, stacked = [], verdicts.side_by_side(rows, options["experiment"])
    else:
        wide, stacked = [], LAYOUTS[options["layout"]](rows)
        if options["layout"] != "benchmark":
            old = caveats.old_code_columns(rows[rows["method"] == "paper"], "")
            stacked = replace(stacked, columns=[*stacked.columns, *old])
    table = replace(next((t for t in wide if t.is_narrow()), stacked), math=math)
    typeset = replace(next((t for t in wide if t.width() <= width), stacked), math=math)
    forms: dict[str, Callable[[], str]] = {
        "table.csv": table.to_csv,
        "table.md": lambda: f"**{text.markdown(title, math)}**\n\n{table.to_markdown()}",
        "table.tex": lambda: typeset.to_latex(title, options["label"], width),
        "tabular.tex": lambda: typeset.to_tabular(width),
    }
    for path in outputs:
        write_text(path, forms[path.name.rpartition("_")[2]]())


def by_method(summary: pd.DataFrame, options: dict[str, Any]) -> list[Table]:
    """The methods side by side, if they all have the same cells, and then one under the other."""
    keys = [key for key in parameter_columns(summary) if summary[key].notna().any()]
    names = {m: m for m in summary["method"]} | labels.METHODS | options.get("labels", {})
    runs = {str(method): rows for method, rows in summary.groupby("method", sort=False)}
    uneven = summary["trials"].nunique() > 1
    results = partial(_results, chosen=options.get("columns"), uneven=uneven)
    tables = []
    columns, *others = ([_parameter(rows, key) for key in keys] for rows in runs.values())
    if all(other == columns for other in others):
        columns += [column for m, rows in runs.items() for column in results(rows, names[m])]
        tables.append(Table(columns, max(len(keys) - 1, 0)))
    methods = Column("method", [names[name] for name in summary["method"]], is_label=True)
    columns = [*(_parameter(summary, key) for key in keys), methods, *results(summary, "")]
    return [*tables, Table(columns, len(keys))]


def table1(summary: pd.DataFrame) -> Table:
    rows = summary[summary["method"] == "paper"]
    ranks = [value.split("-") for value in rows["ranks"]]
    found = zip(rows["answered"], rows["orthogonal"], strict=True)
    columns = [
        _parameter(rows, "n"),
        Column("rA", [r[0] for r in ranks], tex=r"$r_\mathcal{A}$"),
        Column("rB", [r[-1] for r in ranks], tex=r"$r_\mathcal{B}$"),
        _parameter(rows, "orthogonal"),
        _parameter(rows, "sigma"),
        Column("PSD pairs", ["–" if plain else text.parameter(count) for count, plain in found]),
        _measured(rows, "error_gmean", "relative error", digits=4),
    ]
    return Table(columns, 4)


def table2(summary: pd.DataFrame) -> Table:
    rows = summary[summary["method"] == "paper"]
    columns = [
        _parameter(rows, "n"),
        Column("L", [str(value.count("-") + 1) for value in rows["ranks"]], tex="$L$"),
        _parameter(rows, "ranks"),
        _parameter(rows, "sigma"),
        _measured(rows, "error_gmean", "relative error", digits=4),
        _measured(rows, "seconds_mean", "runtime (s)"),
    ]
    return Table(columns, 3)


def table3(summary: pd.DataFrame) -> Table:
    rows = summary[summary["method"] == "paper"]
    columns = [
        *(_parameter(rows, key) for key in ("m", "n", "d", "exact")),
        Column("error < 1e-10", list(map(str, rows["successes"])), tex="error $<10^{-10}$"),
        _measured(rows, "error_gmean", "relative error", digits=3),
        _measured(rows, "seconds_mean", "runtime (s)"),
    ]
    return Table(columns, 3)


def benchmark(rows: pd.DataFrame) -> Table:
    """`× robust` is a time over the robust method's, and `passes` over one matrix-vector pass."""
    columns = [
        _parameter(rows, "work"),
        _parameter(rows, "case"),
        Column("method", [labels.METHODS.get(name, name) for name in rows["method"]]),
        Column("ms", [_milliseconds(value) for value in rows["seconds"]]),
        _measured(rows, "relative", "× robust"),
        _measured(rows, "passes", "passes"),
        _measured(rows, "memory", "memory"),
        _measured(rows, "error", "error"),
    ]
    return Table(columns, 2)


def _results(
    rows: pd.DataFrame, group: str, *, chosen: list[str] | None, uneven: bool
) -> list[Column]:
    """By default `ans.` appears only where some trials gave no answer."""
    usual = ["answered"] if (rows["answered"] < rows["trials"]).any() else []
    usual += ["solved" if "solved" in rows else "successes"]
    usual += ["total_variation" if "total_variation_gmean" in rows else "error", "seconds"]
    columns = []
    for name in ["trials"] * uneven + (chosen or usual):
        heading = labels.HEADINGS.get(name, name.replace("_", " "))
        if name == "seconds":
            values = [_milliseconds(value) for value in rows["seconds_mean"]]
            columns.append(caveats.marked(Column(heading, values, group), rows, "seconds_mean"))
        elif f"{name}_gmean" in rows:
            columns.append(_measured(rows, f"{name}_gmean", heading, group, digits=3))
        else:  # a count out of the cell's trials, or a median
            counts = rows[name if name in rows else f"{name}_median"].tolist()
            columns.append(Column(heading, list(map(text.parameter, counts)), group))
    is_partial = (rows["answered"] > 0) & (rows["answered"] < rows["trials"])
    if is_partial.any() and "answered" not in (chosen or usual):
        columns[0] = replace(columns[0], notes=(*columns[0].notes, caveats.UNANSWERED))
    return columns + caveats.old_code_columns(rows, group)


def _milliseconds(seconds: float) -> str:
    return text.number(1000 * seconds)


def _parameter(rows: pd.DataFrame, key: str) -> Column:
    values = [text.parameter(value) for value in rows[key].tolist()]
    return Column(key, values, tex=labels.TEX.get(key, ""))


def _measured(rows: pd.DataFrame, key: str, name: str, group: str = "", digits: int = 2) -> Column:
    values = [text.number(value, digits) for value in rows[key]]
    return caveats.marked(Column(name, values, group), rows, key)


LAYOUTS: dict[str, Callable[[pd.DataFrame], Table]] = {
    "table1": table1,
    "table2": table2,
    "table3": table3,
    "benchmark": benchmark,
}
