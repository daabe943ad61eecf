"""The paper's Tables 1 to 3: in its own layout, and with our numbers beside its own."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from ttcore._replication import verdicts
from ttcore.experiments.analysis.summary import read_csv
from ttcore.render import caveats, text
from ttcore.render.columns import measured, parameter
from ttcore.render.layouts import write_table
from ttcore.render.options import TableOptions
from ttcore.render.table import Column, Table


def render_paper_table(options: TableOptions, summary: Path, outputs: list[Path]) -> None:
    rows = caveats.with_means(read_csv(summary))
    rows = rows[rows["method"] == "paper"]
    table = LAYOUTS[options["experiment"]](rows)
    columns = [*table.columns, *caveats.old_code_columns(rows, "")]
    write_table([replace(table, columns=columns)], options, outputs)


def render_published_table(options: TableOptions, comparison: Path, outputs: list[Path]) -> None:
    table = verdicts.side_by_side(read_csv(comparison), options["experiment"])
    write_table([table], options, outputs)


def table1(rows: pd.DataFrame) -> Table:
    """The paper's Table 1: symmetric trains of two carriages."""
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


def table2(rows: pd.DataFrame) -> Table:
    """The paper's Table 2: longer symmetric trains."""
    columns = [
        parameter(rows, "n"),
        Column("L", [str(value.count("-") + 1) for value in rows["ranks"]], tex="$L$"),
        parameter(rows, "ranks"),
        parameter(rows, "sigma"),
        measured(rows, "error_gmean", "relative error", digits=4),
        measured(rows, "seconds_mean", "runtime (s)"),
    ]
    return Table(columns, 3)


def table3(rows: pd.DataFrame) -> Table:
    """The paper's Table 3: the DODD of m × n matrices."""
    columns = [
        *(parameter(rows, key) for key in ("m", "n", "d", "exact")),
        Column("error < 1e-10", list(map(str, rows["successes"])), tex="error $<10^{-10}$"),
        measured(rows, "error_gmean", "relative error", digits=3),
        measured(rows, "seconds_mean", "runtime (s)"),
    ]
    return Table(columns, 3)


LAYOUTS = {"table1": table1, "table2": table2, "table3": table3}
