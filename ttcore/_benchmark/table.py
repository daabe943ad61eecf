"""The benchmark's table."""

from pathlib import Path

from ttcore._benchmark.key import key
from ttcore.experiments.analysis.summary import read_csv
from ttcore.render import labels, text
from ttcore.render.columns import measured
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
    """Write a row for each timing. The Markdown opens with a key to the columns and the rows."""
    rows, names = read_csv(timings), labels.METHODS | LABELS
    work = _in_words("work", list(rows["work"]))
    method = _in_words("method", [names.get(name, name) for name in rows["method"]])
    columns = [
        work,
        _in_words("case", list(rows["case"])),
        method,
        Column("ms", [text.number(1000 * value) for value in rows["seconds"]]),
        measured(rows, "relative", "× robust"),
        measured(rows, "passes", "passes"),
        measured(rows, "memory", "memory"),
        measured(rows, "error", "error"),
    ]
    write_table([Table(columns, 2)], options, outputs, key(rows, work.values, method.values))


def _in_words(name: str, values: list[str]) -> Column:
    """A column that says "non-orthogonal", as the manual does, where the CSV says "oblique"."""
    shown = [value.replace("oblique", "non-orthogonal") for value in values]
    return Column(name, shown, in_full=values)
