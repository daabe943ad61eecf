"""Saying in a line how many of an experiment's trials gave no result, and why."""

import csv
from pathlib import Path

from ttcore.experiments.running.store import FAILURES

RETRY = "To run those again, add `--config retry_failed=true`."

LONGEST_CAUSE = 300
"""In characters. The whole message is in trials.csv, and its traceback in the job's log."""


def count_failures(counts: dict[str, int]) -> str:
    """Such as "2 raised, 0 timed out and 1 crashed", from the counts of each status."""
    *first, last = (f"{counts.get(s, 0):,} {w.replace('_', ' ')}" for s, w in FAILURES.items())
    return f"{', '.join(first)} and {last}"


def describe_failures(summary: Path) -> str | None:
    """None if there were none. This does without pandas, since Snakemake itself calls it."""
    with summary.open(encoding="utf-8", newline="") as stream:
        rows = list(csv.DictReader(stream))
    first = next((row for row in rows if row.get("first_failure")), None)
    if first is None:
        return None
    counts = {status: sum(int(row[name]) for row in rows) for status, name in FAILURES.items()}
    keys = list(first)[: list(first).index("method")]
    cell = ", ".join(f"{key} = {first[key]}" for key in keys if first[key])
    return (
        f"of {sum(int(row['trials']) for row in rows):,} trials, {count_failures(counts)}. "
        f"The first was {first['method']} at {cell}: {first['first_failure']}"
    )
