"""What a run prints: its progress while the jobs run, and then its closing lines."""

import sys
import time
from collections.abc import Iterable
from pathlib import Path

from ttcore._pipeline import ending
from ttcore._pipeline.progress import Progress
from ttcore._pipeline.sweep import Sweep


class Console:
    """The handlers of `onstart`, `onsuccess` and `onerror`.

    `quoted` are the experiments in numbers.tex.
    """

    def __init__(self, sweep: Sweep, quoted: list[str]) -> None:
        self.sweep, self.results, self.started = sweep, Path(sweep.folder), time.time()
        self.unchecked = [name for name in quoted if name not in sweep.config.experiments]
        self.progress = Progress() if sweep.scheduling.shows_progress else None

    def show_progress(self) -> None:
        if self.progress:
            self.progress.start(self.sweep.jobs_to_run())

    def say_success(self) -> None:
        experiments = self.sweep.experiments
        self._close(ending.after_success(self.results, experiments, self.unchecked, self.started))

    def say_error(self, logs: Iterable[str]) -> None:
        advice = ending.RESUME_AFTER_RERUN if self.sweep.has_finished_rerun() else ending.RESUME
        self._close([*ending.after_error(self.results, logs, self.started), advice])

    def _close(self, lines: Iterable[str]) -> None:
        if self.progress:
            self.progress.stop()
        notes = [
            line for file, line in self.sweep.notes if ending.modified_since(file, self.started)
        ]
        print("", *notes, *lines, "", sep="\n", file=sys.stderr)
