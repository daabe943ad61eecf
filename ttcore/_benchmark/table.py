"""The benchmark's table."""

from pathlib import Path

from ttcore.experiments.analysis.summary import read_csv
from ttcore.render import labels, text
from ttcore.render.columns import measured, parameter
from ttcore.render.layouts import write_table
from ttcore.render.options import TableOptions
from ttcore.render.table import Column, Table

LABELS = {
    "cp": "CP-ALS",
    "fortran": "Fortran",
    "masked": "20% missing",
    "decimals": "4 decimals",
    "digits": "4 digits",
    "larger": "larger n",
    "tenfold": "10× entries",
}
"""The rows' labels, kept out of `labels.METHODS` since a user may use the same names."""


def render_benchmark_table(options: TableOptions, timings: Path, outputs: list[Path]) -> None:
    """Write a row for each timing.

    `× robust` is the time divided by the robust method's, and `passes` is the time divided by that
    of one matrix-vector pass over the input.
    """
    rows, names = read_csv(timings), labels.METHODS | LABELS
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
    write_table([Table(columns, 2)], options, outputs)
