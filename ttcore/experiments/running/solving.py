"""The solve stage: a parent that starts a worker, and watches its clock and its memory.

Only another process can end a trial that hangs inside LAPACK, or outlive one that segfaults.
The parent then writes that trial's row, and starts a new worker at the next. It runs none of the
user's code, and it ends whatever processes a worker leaves behind.

A cluster may kill the whole job for its memory, parent and all. So the parent writes the `crashed`
row as soon as a trial exceeds the job's memory; if the trial survives, its own row outranks that
one. A retry that finds such a row knows that the limit is enforced, and enforces it first.
"""

import logging
import math
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

import psutil

from ttcore.experiments.locations import stage_command
from ttcore.experiments.problem import Scores
from ttcore.experiments.running.descendants import adopt_orphans, descendants, end_descendants
from ttcore.experiments.running.disk import FULL_DISK_EXIT_CODE, full_disk_error, has_room
from ttcore.experiments.running.fingerprint import extended_code
from ttcore.experiments.running.jobs import Job, write_work_done
from ttcore.experiments.running.limits import limit_hit, limit_message
from ttcore.experiments.running.position import Position
from ttcore.experiments.running.store import Origin, Store
from ttcore.experiments.running.watch import read_notes

LOG = logging.getLogger("ttcore.pipeline")

GLANCE_SECONDS = 0.05
"""How often the parent checks the worker's deadline and memory."""

HEARTBEAT_SECONDS = 1.0
"""How often the parent writes the job's progress, and looks for the method's subprocesses."""

GRACE_SECONDS = 1.0
"""How long the parent waits before it counts a killed worker as a crash.

When a whole job is killed its worker may die first, and that is no fault of the trial.
"""

OTHER_PROCESSES_MB = 350
"""The memory of a cluster job's two Snakemake processes and this parent: 305 MB, measured."""


def solve(job_file: str, instances: str, done: Path, memory_mb: int) -> None:
    """Run a job's trials in a worker, and then create the file `done`.

    `memory_mb` is what a cluster granted the job, or 0 in a local run.
    """
    signal.signal(signal.SIGTERM, _exit_on_signal)
    adopt_orphans()
    alive = Path(instances).with_suffix(".alive")
    try:
        with tempfile.TemporaryDirectory(prefix="ttcore-") as shared:
            arguments = "work", job_file, instances, shared, str(memory_mb)
            command = stage_command("-", "ttcore.experiments", *arguments)
            _Parent(Job.read(job_file), Path(shared), alive, memory_mb).run(command)
    finally:
        alive.unlink(missing_ok=True)
    done.touch()


def _exit_on_signal(*_: object) -> NoReturn:
    sys.exit(
        "The job was told to stop: it reached the cluster's time limit, or was cancelled. Its "
        "finished trials are kept, and the next attempt runs only the remaining ones."
    )


class _Parent:
    """Supervises a job's workers. It reads how far they are from the folder `shared`."""

    def __init__(self, job: Job, shared: Path, alive: Path, memory_mb: int) -> None:
        self.job, self.shared, self.alive, self.memory_mb = job, shared, alive, memory_mb
        self.position, self.store = Position.shared_in(shared), Store(job.output)
        self.processes: list[psutil.Process] = []  # the worker and its own, at the last heartbeat
        self.enforces_memory = bool(memory_mb) and self._was_killed_for_memory()

    def run(self, command: list[str]) -> None:
        """Start a worker, and another after each failure, until the job is done."""
        while self.position.piece < len(self.job.pieces):
            self.position.deadline, self.position.called = math.inf, 0
            worker = subprocess.Popen(command, stdin=subprocess.DEVNULL)
            try:
                failure = self._watch(worker)
            finally:
                worker.kill()
                worker.wait()
                end_descendants(self.processes)
            if failure:
                index, trial, row = failure
                self._record(index, trial, row)
                self.position.piece, self.position.trial = index, trial + 1

    def _watch(self, worker: subprocess.Popen[bytes]) -> tuple[int, int, Scores] | None:
        """Wait for the worker. Return None if it finishes, or a failure's piece, trial and row."""
        position, next_beat = self.position, 0.0
        recorded = None  # the last trial whose `crashed` row was written in advance
        while worker.poll() is None:
            now, index, trial = time.monotonic(), position.piece, position.trial
            if now >= next_beat:
                write_work_done(self.alive, self.job, index, trial)
                self.processes, next_beat = descendants(), now + HEARTBEAT_SECONDS
            is_done = index == len(self.job.pieces)
            # The deadline is read after the trial's number, so it is never an earlier trial's.
            if now > position.deadline:
                return None if is_done else (index, trial, self._timeout_row(index, now))
            is_in_trial = not is_done and position.deadline < math.inf
            if is_in_trial and self._exceeds_memory():
                row = _failure_row("crashed", limit_message("mem_mb", self.memory_mb))
                if self.enforces_memory:
                    return index, trial, row
                if recorded != (index, trial):
                    self._record(index, trial, row)
                    recorded = index, trial
            time.sleep(GLANCE_SECONDS)
        if position.piece == len(self.job.pieces):
            return None
        return position.piece, position.trial, self._crash_row(worker.returncode)

    def _timeout_row(self, index: int, now: float) -> Scores:
        """The row of a trial that timed out, with the seconds that its call had taken by then."""
        row = _failure_row(
            "timeout", limit_message("trial_seconds", self.job.pieces[index].demand.limit)
        )
        if self.position.called:
            row["seconds"] = now - self.position.called
        return row

    def _crash_row(self, exit_code: int) -> Scores:
        """The row of a trial whose worker died. If it died between trials, the job fails.

        A negative exit code is minus the number of the signal that killed it.
        """
        if exit_code == FULL_DISK_EXIT_CODE and not has_room(Path(self.job.output)):
            raise full_disk_error()
        if -exit_code in (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            time.sleep(GRACE_SECONDS)
        if exit_code >= 0:
            cause = f"the worker exited with code {exit_code}"
        elif exit_code == -signal.SIGKILL and self.memory_mb:
            cause = limit_message("mem_mb", self.memory_mb)
        else:
            hint = ", possibly for lack of memory" if exit_code == -signal.SIGKILL else ""
            cause = f"the worker died of signal {-exit_code} ({signal.strsignal(-exit_code)}){hint}"
        if self.position.deadline == math.inf:
            sys.exit(f"Between trials, {cause}. The finished trials are kept.")
        return _failure_row("crashed", cause)

    def _exceeds_memory(self) -> bool:
        """Whether the job uses more memory than a cluster granted it."""
        if not self.memory_mb:
            return False
        used = 0
        for process in self.processes:
            with suppress(psutil.Error):
                used += process.memory_info().rss
        return used > 0 and used / 2**20 + OTHER_PROCESSES_MB > self.memory_mb

    def _was_killed_for_memory(self) -> bool:
        """Whether an earlier attempt at this job left a row that says "out of memory"."""
        for piece in self.job.pieces:
            records = self.store.read(
                piece.series, piece.trials, piece.fingerprint.code, keep=False
            )
            for record in records.values():
                if record.job == self.job.name and limit_hit(record.exceeded_limit(), "mem_mb"):
                    return True
        return False

    def _record(self, index: int, trial: int, row: Scores) -> None:
        """Store a failure's row on the worker's behalf, and sync it to disk."""
        piece, loaded = self.job.pieces[index], read_notes(self.shared / "loaded")
        LOG.info("%s, trial %d: %s", piece.series, trial, row["message"])
        code = extended_code(piece.fingerprint.code, loaded)
        origin = Origin(code, piece.series.cell.problem, sorted(loaded), rerun=piece.demand.rerun)
        writer = self.store.writer(piece.series, range(trial, trial + 1), self.job.name, origin)
        writer.add(trial, row, row.get("seconds", 0))
        writer.sync()
        writer.close()


def _failure_row(status: str, message: str) -> Scores:
    return {"status": status, "success": False, "message": message}
