"""The solve stage: a worker runs a job's trials, and its parent watches the clock.

Only another process can end a trial that hangs inside LAPACK, or outlive one that segfaults.
The parent then writes that trial's row, and starts a new worker at the next.
"""

import ctypes
import logging
import math
import multiprocessing
import os
import platform
import signal
import sys
import threading
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from ttcore.experiments.problem import Scores
from ttcore.experiments.running.fingerprint import fingerprint
from ttcore.experiments.running.fits import fit_path, keep_fit
from ttcore.experiments.running.instances import read_instances
from ttcore.experiments.running.jobs import Job, Piece
from ttcore.experiments.running.stopwatch import Stopwatch
from ttcore.experiments.running.store import Store, Writer, sync
from ttcore.experiments.running.trials import run_trial
from ttcore.experiments.user_code import load_function

LOG = logging.getLogger("ttcore.pipeline")

GLANCE_SECONDS = 0.05
"""How often the parent looks at the deadline."""

BEAT_SECONDS = 2.0
"""How often it syncs the rows to disk and shows a sign of life: the most that a dead node loses."""

GRACE_SECONDS = 1.0
"""When a whole job is killed its worker may go first. That is no crash, so the parent waits."""

TRACEBACKS = 3
"""So many are logged for each piece of a job. Later ones are nearly always the same."""


class _Position(ctypes.Structure):
    """Shared memory: the trial that the worker is in, and when that must end."""

    _fields_ = (("piece", ctypes.c_int64), ("trial", ctypes.c_int64), ("deadline", ctypes.c_double))


def solve(job: Job, instances: str, done: Path) -> None:
    signal.signal(signal.SIGTERM, _stopped)
    alive = done.with_suffix(".alive")
    try:
        _Supervisor(job, instances, alive).run()
    finally:
        alive.unlink(missing_ok=True)
    done.touch()


def _stopped(*_: Any) -> NoReturn:
    sys.exit(
        "The job was told to stop: it reached the cluster's time limit, or was cancelled. "
        "Its finished trials are kept, and the next attempt resumes."
    )


class _Supervisor:
    def __init__(self, job: Job, instances: str, alive: Path) -> None:
        # Only on Linux is a fork safe after NumPy has started. It spares each worker the imports.
        self.context: Any = multiprocessing.get_context(
            "fork" if sys.platform == "linux" else "spawn"
        )
        self.position = self.context.RawValue(_Position)
        self.job, self.instances, self.alive = job, instances, alive
        try:  # once, and right beside the fingerprint, so that an edit cannot come between them
            self.codes = [fingerprint(piece.series) for piece in job.pieces]
            for piece in job.pieces:
                for reference in piece.series.functions:
                    load_function(reference)
        except ValueError as error:
            sys.exit(f"On {platform.node()}, {error}")
        store, writer = Store(job.output), os.urandom(3).hex()
        self.paths = [
            store.path(piece.series, code, piece.trials, job.name, writer)
            for piece, code in zip(job.pieces, self.codes, strict=True)
        ]
        self.synced, self.next_beat = 0, 0.0

    def run(self) -> None:
        while failure := self._work():
            index, trial, row = failure
            LOG.info("%s, trial %d: %s", self.job.pieces[index].series, trial, row["message"])
            with Writer(self.paths[index]) as writer:
                writer.add(trial, row, row.get("_limit", 0))
            self.position.piece, self.position.trial = index, trial + 1

    def _work(self) -> tuple[int, int, Scores] | None:
        """Run one worker, to the job's end or to the piece, trial and row of a failure."""
        position = self.position
        position.deadline = math.inf
        arguments = self.job, self.instances, self.codes, self.paths, position, os.getpid()
        worker = self.context.Process(target=_work_through, args=arguments)
        worker.start()
        try:
            while worker.exitcode is None:
                self._beat()
                worker.join(GLANCE_SECONDS)
                now, index, trial = time.monotonic(), position.piece, position.trial
                if now > position.deadline:  # read last, so it is not that of an earlier trial
                    limit = self.job.pieces[index].demand.limit
                    message = f"no answer within trial_seconds = {limit:g}"
                    return index, trial, _failed("timeout", message) | {"_limit": limit}
        finally:
            _kill(worker)
        if position.piece == len(self.job.pieces):
            return None
        cause = _cause(worker.exitcode)
        if -worker.exitcode in (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            time.sleep(GRACE_SECONDS)
        if position.deadline == math.inf and worker.exitcode > 0:
            sys.exit(f"{cause} between trials. The finished ones are kept.")
        return position.piece, position.trial, _failed("crashed", cause)

    def _beat(self) -> None:
        if time.monotonic() >= self.next_beat:
            reached = self.position.piece
            for path in filter(Path.exists, self.paths[self.synced : reached + 1]):
                sync(path)
            self.alive.touch()
            self.synced, self.next_beat = reached, time.monotonic() + BEAT_SECONDS


def _failed(status: str, message: str) -> Scores:
    return {"status": status, "success": False, "message": message}


def _cause(exit_code: int) -> str:
    if exit_code >= 0:
        return f"the worker exited with code {exit_code}"
    hint = ", as for lack of memory" if exit_code == -signal.SIGKILL else ""
    return f"the worker died of signal {-exit_code} ({signal.strsignal(-exit_code)}){hint}"


def _kill(worker: Any) -> None:
    """End a worker, with any processes that its method started."""
    if worker.exitcode is None:
        import psutil

        with suppress(psutil.Error):
            for child in psutil.Process(worker.pid).children(recursive=True):
                with suppress(psutil.Error):
                    child.kill()
        worker.kill()
    worker.join()


def _work_through(
    job: Job, instances: str, codes: list[str], paths: list[Path], position: Any, parent: int
) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()
    watch = Stopwatch(lambda deadline: setattr(position, "deadline", deadline))
    factors = read_instances(instances)
    for index in range(position.piece, len(job.pieces)):
        piece, statuses = job.pieces[index], Counter[str]()
        trials = [t for t in _unfinished(job, piece, codes[index]) if t >= position.trial]
        LOG.info("%s: %d trials to run", piece.series, len(trials))
        with Writer(paths[index]) as writer:
            for trial in trials:
                position.trial, start = trial, watch.now()
                with watch.running(piece.demand.limit):
                    stored = factors(piece, trial) if piece.code == codes[index] else None
                    row, answer, exception = run_trial(piece.series, trial, stored, watch.now)
                    if piece.demand.fits and row["status"] == "ok":
                        path = fit_path(job.output, piece.series, codes[index], trial)
                        row["_fit"] = keep_fit(path, answer)
                writer.add(trial, row, watch.now() - start)
                statuses[row["status"]] += 1
                if exception and statuses["error"] <= TRACEBACKS:
                    LOG.info("%s, trial %d raised:", piece.series, trial, exc_info=exception)
        LOG.info("  %s", ", ".join(f"{count} {s}" for s, count in statuses.items()) or "none")
        position.piece, position.trial = index + 1, 0
    sys.stdout.flush()
    os._exit(0)  # without waiting for threads that a method left behind


def _unfinished(job: Job, piece: Piece, code: str) -> list[int]:
    """An earlier attempt's rows stand, but for a crash: this attempt may have more memory."""
    records = Store(job.output).read(piece.series, piece.trials, code, keep=piece.demand.keep)
    finished = {
        trial
        for trial, record in records.items()
        if (record.status != "crashed" if record.job == job.name else piece.demand.is_met(record))
    }
    return [trial for trial in piece.trials if trial not in finished]


def _follow(parent: int) -> None:
    """A worker whose parent was killed has nobody to stop it, so it stops itself."""
    while os.getppid() == parent:
        time.sleep(GRACE_SECONDS)
    os._exit(1)
