"""Laying out a summary: every method side by side, or the paper's method as the paper does."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ttcore._files import write_text
from ttcore.experiments.analysis.summary import parameter_columns, read_csv
from ttcore.render import labels, text
from ttcore.render.table import TEXT_WIDTH, Column, Table

_HEADINGS = {"sigma": r"$\sigma$", "n": "$n$", "m": "$m$", "d": "$d$", "orthogonal": "orth."}


def render_table(options: dict[str, Any], source: Path, outputs: list[Path]) -> None:
    """`options` holds the `layout` and `title`, and perhaps methods' `labels` and the `columns`."""
    rows, layout, title = read_csv(source), options["layout"], options["title"]
    table = by_method(rows, options) if layout == "methods" else LAYOUTS[layout](rows)
    forms = {
        ".csv": table.to_csv(),
        ".md": f"**{text.markdown(title)}**\n\n{table.to_markdown()}",
        ".tex": table.to_latex(title),
    }
    for path in outputs:
        write_text(path, forms[path.suffix])


def by_method(summary: pd.DataFrame, options: dict[str, Any]) -> Table:
    """Methods side by side, or one under the other where that would be wider than a page."""
    keys = [key for key in parameter_columns(summary) if summary[key].notna().any()]
    names = {m: m for m in summary["method"]} | labels.METHODS | options.get("labels", {})
    runs = {str(method): rows for method, rows in summary.groupby("method", sort=False)}
    results = partial(
        _results, chosen=options.get("columns"), uneven=summary["trials"].nunique() > 1
    )
    columns, *others = ([_parameter(rows, key) for key in keys] for rows in runs.values())
    # A method may sweep an option of its own, or lag in a partial table.
    if all(other == columns for other in others):
        for method, rows in runs.items():
            columns += results(rows, names[method])
        if (table := Table(columns, max(len(keys) - 1, 0))).width() <= TEXT_WIDTH:
            return table
    methods = Column("method", [names[name] for name in summary["method"]])
    columns = [*(_parameter(summary, key) for key in keys), methods, *results(summary, "")]
    return Table(columns, len(keys))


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
        elif f"{name}_gmean" in rows:
            values = [text.number(value, 3) for value in rows[f"{name}_gmean"]]
        else:  # a count out of the cell's trials, or a median
            values = [
                text.parameter(v) for v in rows[name if name in rows else f"{name}_median"].tolist()
            ]
        columns.append(Column(heading, values, group))
    return columns


def _milliseconds(seconds: float) -> str:
    return text.number(max(1000 * seconds, 0.01) if pd.notna(seconds) else seconds)


def _parameter(rows: pd.DataFrame, key: str) -> Column:
    values = [text.parameter(value) for value in rows[key].tolist()]
    return Column(key, values, tex=_HEADINGS.get(key, ""))


def _measured(rows: pd.DataFrame, key: str, name: str, group: str = "", digits: int = 2) -> Column:
    return Column(name, [text.number(value, digits) for value in rows[key]], group)


LAYOUTS: dict[str, Callable[[pd.DataFrame], Table]] = {
    "table1": table1,
    "table2": table2,
    "table3": table3,
    "benchmark": benchmark,
}
