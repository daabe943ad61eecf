"""How far a sweep has come, read from the store while it runs or after it has stopped."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from tabulate import tabulate

from ttcore._pipeline.time_left import duration, seconds_left
from ttcore.experiments.analysis.failures import RETRY, count_failures
from ttcore.experiments.config import Config
from ttcore.experiments.running.jobs import jobs_folder
from ttcore.experiments.running.plan import Need, experiment_needs, guessed_seconds
from ttcore.experiments.running.reruns import rerun_numbers
from ttcore.experiments.running.store import FAILURES, Store

SILENT_SECONDS = 60
"""A job with no sign of life for this long is gone. A network file system can lag half of it."""


def describe(config: Config, store: Store) -> Iterator[str]:
    """Yield a table of each experiment's trials done, failed and left, and then the time left."""
    rows, failures, seconds = [], Counter[str](), dict[tuple[str, ...], float]()
    measured = False
    reruns = rerun_numbers(store, config.experiments, config.rerun)
    for name in config.experiments:
        needs = list(experiment_needs(config, name, store, reruns))
        statuses = sum((need.progress.statuses for need in needs), Counter[str]())
        failed = sum(statuses[status] for status in FAILURES)
        left = sum(len(need.progress.left) for need in needs)
        work = _seconds_by_series(needs)
        rows.append([name, statuses.total() - failed, failed, left, duration(sum(work.values()))])
        failures, seconds = failures + statuses, seconds | work
        measured |= any(need.progress.timed for need in needs)
    headings = ["experiment", "done", "failed", "left", "core time left"]
    yield tabulate(
        rows, headings, intfmt=",", disable_numparse=[0], colalign=["left", *["right"] * 4]
    )
    if any(failures[status] for status in FAILURES):
        yield f"Of the failed trials, {count_failures(failures)}. {RETRY}"
    total, running = sum(seconds.values()), _running_jobs(config.output)
    guess = "" if measured else " That is a generous guess, since no trial has finished."
    if not any(row[3] for row in rows):
        yield "No trial is left."
    elif running:
        yield f"Time left: about {duration(total / running)}, with {running} running job(s).{guess}"
    else:
        yield f"No job is running. Time left: about {duration(total)} on one core.{guess}"


def _seconds_by_series(needs: list[Need]) -> dict[tuple[str, ...], float]:
    """The time for each series' remaining trials, by the series' key.

    A series goes by its own finished trials, or by the whole experiment's if it has none.
    """
    so_far = [(guessed_seconds(n.series) * n.progress.timed, n.progress.elapsed) for n in needs]
    in_all = sum(guessed for guessed, _ in so_far), sum(taken for _, taken in so_far)
    result: dict[tuple[str, ...], float] = {}
    for need, own in zip(needs, so_far, strict=True):
        expected = guessed_seconds(need.series) * len(need.progress.left)
        result[need.series.key] = seconds_left(expected, *(own if need.progress.timed else in_all))
    return result


def _running_jobs(output: str) -> int:
    """The number of jobs that have touched their `.alive` file in the last SILENT_SECONDS."""
    count = 0
    for path in Path(jobs_folder(output)).glob("*/*.alive"):
        with suppress(FileNotFoundError):
            if time.time() - path.stat().st_mtime < SILENT_SECONDS:
                count += 1
    return count
