"""How many of an experiment's trials gave no result, and each distinct cause.

This does without pandas, since Snakemake itself calls it.
"""

import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ttcore._files import write_text
from ttcore.experiments.cells import Series
from ttcore.experiments.running.store import FAILURES
from ttcore.experiments.spelling import flat, guarded, unguarded

RETRY = "To run the failed trials again, add `--config retry_failed=true`."
MORE_MEMORY = (
    "To ask the cluster for more memory, add `resources: {mem_mb: N}` to the method's definition "
    "in the config."
)

LONGEST_CAUSE = 300
"""The characters kept of a message. trials.csv has it whole, and the job's log its traceback."""

MOST_VARIANTS = 3
"""If more messages than this differ only in their numbers, such as a residual, they are merged."""

MOST_SHOWN = 30
"""The most causes listed for one experiment at the end of a run. failures.csv has them all."""


class Cause(NamedTuple):
    """A row of failures.csv."""

    method: str
    status: str
    trials: int
    first_cell: str
    message: str


class Causes:
    """Collects an experiment's failures, by method and message."""

    def __init__(self) -> None:
        self.kinds: dict[tuple[str, str, str], dict[str, Cause]] = {}

    def add(self, series: Series, status: str, message: str) -> None:
        """Count a failed trial. Messages that differ only in their numbers are grouped together."""
        name, message = series.method.name, shortened(message)
        without_numbers = re.sub(r"[-+.\de]*\d", "", message)
        variants = self.kinds.setdefault((name, status, without_numbers), {})
        stated = (series.cell.parameters | series.method.setting).items()
        cell = ", ".join(f"{key} = {flat(value)}" for key, value in stated if value is not None)
        cause = variants.get(message, Cause(name, status, 0, cell, message))
        variants[message] = cause._replace(trials=cause.trials + 1)

    def write(self, path: Path) -> None:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(Cause._fields)
        for variants in self.kinds.values():
            causes = list(variants.values())
            if len(causes) > MOST_VARIANTS:
                message = f"{causes[0].message} (and the same with other numbers)"
                causes = [causes[0]._replace(trials=sum(c.trials for c in causes), message=message)]
            writer.writerows([guarded(str(value)) for value in cause] for cause in causes)
        write_text(path, text.getvalue())


def shortened(message: str) -> str:
    """The message on one line, cut to `LONGEST_CAUSE` characters."""
    return " ".join(message.split())[:LONGEST_CAUSE]


def count_failures(counts: Mapping[str, int]) -> str:
    """The count of each failure status in words, such as "2 raised, 0 timed out and 1 crashed"."""
    *first, last = (
        f"{counts.get(status, 0):,} {column.replace('_', ' ')}"
        for status, column in FAILURES.items()
    )
    return f"{', '.join(first)} and {last}"


def describe_failures(folder: Path) -> list[str]:
    """Lines that describe an experiment's failures: the totals, then each cause. Empty if none."""
    causes = _read(folder / "failures.csv") if (folder / "failures.csv").exists() else []
    if not causes:
        return []
    summary = _read(folder / "summary.csv")
    counts = {status: sum(int(row[name]) for row in summary) for status, name in FAILURES.items()}
    total = sum(int(row["trials"]) for row in summary)
    lines = [f"of {total:,} trials, {count_failures(counts)}."]
    for cause in causes[:MOST_SHOWN]:
        line = "{trials} failed with the method {method}, first at {first_cell}: {message}"
        lines.append(line.format(**cause))
    if len(causes) > MOST_SHOWN:
        lines.append(f"and {len(causes) - MOST_SHOWN} more causes, in failures.csv")
    return lines


def _read(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as stream:
        return [{key: unguarded(row[key]) for key in row} for row in csv.DictReader(stream)]
