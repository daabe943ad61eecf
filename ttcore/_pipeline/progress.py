"""A run's progress in trials, shown in place of Snakemake's records of its jobs.

Those stay in Snakemake's log file. Warnings and errors reach the terminal as ever.
"""

import logging
import sys
import threading
import time
from collections.abc import Mapping
from pathlib import Path

from ttcore._pipeline.time_left import duration, seconds_left
from ttcore.experiments.running.jobs import Job, read_work_done

REFRESH_SECONDS = 1.0
"""The time between looks at the jobs' files, and so between updates of the terminal's line."""

LOG_SECONDS = 20
"""The least time between progress lines in a file or pipe. It grows to a tenth of the run's age."""

SETTLING_SECONDS = 5
"""The wait before the time left is estimated. Until then a run has mostly been starting jobs."""

_ROUTINE_EVENTS = ("workflow_started", "resources_info", "run_info")
_ROUTINE_REMARKS = ("host:", "Assuming unrestricted", "Building DAG", "Using shell", "Conda env")
"""What Snakemake says before any run. Anything else, such as that nothing is to be done, stays."""

_CLEAR_LINE = "\r\x1b[K"


class Progress(logging.Filter):
    """A filter for Snakemake's terminal, and a thread that reports while the jobs run."""

    def __init__(self) -> None:
        self.is_terminal = sys.stderr.isatty()
        self.has_started, self.stopping = False, threading.Event()
        self.steps = "0"
        for handler in logging.getLogger("snakemake.logging").handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        """Whether to show a record: always a warning, and other news only before the jobs start."""
        event = getattr(record, "event", None)
        if event == "progress":
            self.steps = "{done} of {total}".format_map(vars(record))
        if record.levelno > logging.INFO:
            self._clear()
            return True
        is_routine = event in _ROUTINE_EVENTS or record.getMessage().startswith(_ROUTINE_REMARKS)
        return not (self.has_started or is_routine)

    def start(self, jobs: Mapping[tuple[Path, Path], Job]) -> None:
        """Start reporting on this run's `jobs`, each keyed by its `.alive` and `.done` files."""
        self.has_started = True
        self.thread = threading.Thread(target=self._follow, args=(jobs,), daemon=True)
        self.thread.start()

    def stop(self) -> None:
        self.stopping.set()
        if self.has_started:
            self.thread.join()
        self._clear()

    def _follow(self, jobs: Mapping[tuple[Path, Path], Job]) -> None:
        """Print the progress of the trials, then of the other jobs, until `stop` is called."""
        start, tally = time.monotonic(), _Tally(jobs)
        next_line, trials_ended = start, not tally.trials
        while True:
            is_last = self.stopping.is_set()
            now, (done, share) = time.monotonic(), tally.done()
            line = f"Trials: {done:,} of {tally.trials:,}"
            if done == tally.trials:
                if not trials_ended:
                    self._clear()
                    print(f"{line}, in {duration(now - start)}.", file=sys.stderr)
                line, trials_ended = f"Tables and figures: {self.steps} jobs", True
            elif share and now - start >= SETTLING_SECONDS:
                line += f", about {duration(seconds_left(1 - share, share, now - start))} left"
            if is_last:
                return
            if self.is_terminal:
                print(f"{_CLEAR_LINE}{line}\r", end="", file=sys.stderr, flush=True)
            elif now >= next_line and not trials_ended:
                print(line, file=sys.stderr, flush=True)
                next_line = now + max(LOG_SECONDS, (now - start) / 10)
            self.stopping.wait(REFRESH_SECONDS)

    def _clear(self) -> None:
        if self.is_terminal:
            print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)


class _Tally:
    """Counts the trials that the jobs have done, without reading the store."""

    def __init__(self, jobs: Mapping[tuple[Path, Path], Job]) -> None:
        self.jobs, self.so_far = jobs, dict.fromkeys(jobs, (0, 0.0))
        self.trials = sum(job.trials for job in jobs.values())
        self.seconds = sum(job.seconds for job in jobs.values())

    def done(self) -> tuple[int, float]:
        """The number of finished trials, and their share of the estimated time of all trials."""
        folders = {path.parent for paths in self.jobs for path in paths}
        present = {path for folder in folders for path in folder.glob("*")}
        for (alive, mark), job in self.jobs.items():
            if mark in present:
                self.so_far[alive, mark] = job.trials, job.seconds
            elif alive in present:  # a retry counts from 0 again
                self.so_far[alive, mark] = max(self.so_far[alive, mark], read_work_done(alive))
        counts = self.so_far.values()
        return sum(n for n, _ in counts), sum(s for _, s in counts) / (self.seconds or 1)
