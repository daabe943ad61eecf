"""The worker: a fresh interpreter that runs a job's trials, and stores each row as it finishes."""

import faulthandler
import logging
import math
import os
import platform
import signal
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import ttcore
from ttcore.experiments.problem import get_problem
from ttcore.experiments.running.descendants import adopt_orphans, end_descendants
from ttcore.experiments.running.disk import full_disk_error, has_room, is_full_disk
from ttcore.experiments.running.fingerprint import extended_code, library_is_as_planned
from ttcore.experiments.running.fits import fit_path, keep_fit
from ttcore.experiments.running.instances import read_instances
from ttcore.experiments.running.jobs import Job, Piece
from ttcore.experiments.running.limits import was_raised
from ttcore.experiments.running.position import Position
from ttcore.experiments.running.setup import SOLVING, loaded_packages, setup
from ttcore.experiments.running.store import Origin, Record, Store, Writer
from ttcore.experiments.running.trials import Outcome, run_trial
from ttcore.experiments.running.watch import Watch
from ttcore.experiments.user_code import load_function

LOG = logging.getLogger("ttcore.pipeline")

PREPARING_SECONDS = 600
"""The extra time for importing and warming up a method: generous, but a hang must end."""

RETIME_BELOW_SECONDS = 20
"""A call shorter than this is timed again if it imported a module, which would distort it."""

SYNC_SECONDS = 2.0
"""How often the rows are synced to disk: about the most that a dead node loses."""

SHUTDOWN_SECONDS = 3.0
"""The time for a method's pools to shut down after the last trial, before they are killed."""

MOST_TRACEBACKS = 3
"""The tracebacks logged per type of exception in a piece. Later ones are nearly always alike."""


class _EditedError(Exception):
    """The code is no longer that which the trials were planned for."""


def work(job: Job, instances: str, shared: Path, memory_mb: int) -> None:
    """Run a job's trials, from the `Position` in the folder `shared` onwards.

    `memory_mb` is what a cluster granted the job, or 0 in a local run.
    """
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    faulthandler.enable()
    adopt_orphans()
    threading.Thread(target=_exit_with_parent, args=(os.getppid(),), daemon=True).start()
    for name in ttcore.__all__:  # each is imported on first use, which must not be a timed one
        getattr(ttcore, name)
    worker = _Worker(job, instances, shared, memory_mb)
    position = worker.position
    try:
        for index in range(position.piece, len(job.pieces)):
            worker.run(job.pieces[index])
            position.piece, position.trial = index + 1, 0
    except _EditedError as error:
        LOG.warning(
            "%s changed during the run, so the trials that use it were stopped. Run the same "
            "command again to run them with the new version.",
            error,
        )
    position.piece, position.deadline = len(job.pieces), time.monotonic() + SHUTDOWN_SECONDS


class _Worker:
    def __init__(self, job: Job, instances: str, shared: Path, memory_mb: int) -> None:
        self.job, self.memory_mb, self.store = job, memory_mb, Store(job.output)
        self.position, self.factors = Position.shared_in(shared), read_instances(instances)
        self.allowed, self.synced = 0.0, time.monotonic()
        self.module_count, self.setup = 0, dict[str, str]()
        self.home = Path.cwd()
        self.folder: Path | None = None  # the working directory that the method's import left
        fingerprints = (piece.fingerprint for piece in job.pieces)
        self.watch = Watch(fingerprints, shared / "loaded", self._restart_clock)

    def run(self, piece: Piece) -> None:
        """Run a piece's unfinished trials, and store each row."""
        trials = [trial for trial in self._unfinished(piece) if trial >= self.position.trial]
        LOG.info("%s: %d trials to run", piece.series, len(trials))
        writer: Writer | None = None
        statuses, exceptions = Counter[str](), Counter[type]()
        for trial in trials:
            self.position.trial = trial
            if trial == trials[0]:
                self._prepare(piece, trial)
            outcome, elapsed = self._run_trial(piece, trial)
            if is_full_disk(outcome.exception) and not has_room(Path(self.job.output)):
                raise full_disk_error()  # which is no fault of the method
            row, origin = outcome.row, self._origin(piece)
            if piece.demand.fits and row["status"] == "ok":
                path = fit_path(self.job.output, piece.series, origin, trial)
                row["_fit"] = keep_fit(path, outcome.answer)
            self.position.deadline = math.inf
            if writer is None or writer.origin != origin:
                if writer:
                    writer.sync()
                writer = self.store.writer(piece.series, piece.trials, self.job.name, origin)
            writer.add(trial, row, elapsed)
            if trial == trials[-1] or time.monotonic() > self.synced + SYNC_SECONDS:
                writer.sync()
                self.synced = time.monotonic()
            statuses[row["status"]] += 1
            exceptions[type(outcome.exception)] += 1
            if outcome.exception and exceptions[type(outcome.exception)] <= MOST_TRACEBACKS:
                LOG.info("%s, trial %d raised:", piece.series, trial, exc_info=outcome.exception)
        LOG.info("  %s", ", ".join(f"{count} {s}" for s, count in statuses.items()) or "none")

    def _unfinished(self, piece: Piece) -> Iterator[int]:
        """The trials of a piece that are still to run.

        The rows of an earlier attempt at this job stand, unless they ran out of memory and this
        attempt has more.
        """

        def stands(record: Record) -> bool:
            if record.job != self.job.name:
                return piece.demand.is_met(record)
            return not was_raised(record.exceeded_limit(), "mem_mb", self.memory_mb)

        code, keep = piece.fingerprint.code, piece.demand.keep
        records = self.store.read(piece.series, piece.trials, code, keep=keep)
        return (t for t in piece.trials if t not in records or not stands(records[t]))

    def _prepare(self, piece: Piece, trial: int) -> None:
        """Import the user's code, check that all is as planned, and warm the method up."""
        series = piece.series
        self._allow(PREPARING_SECONDS + piece.demand.limit)
        self._check_files()
        try:
            get_problem(series.cell.problem)
            for reference in series.functions:
                os.chdir(self.home)
                load_function(reference)
        except ValueError as error:
            self.position.deadline = math.inf
            LOG.info("The import failed:", exc_info=error)
            sys.exit(f"On the machine {platform.node()}, {error}")
        self.folder = self.folder or Path.cwd()
        os.chdir(self.home)
        if not library_is_as_planned(series, piece.fingerprint):
            raise _EditedError("ttcore's code")
        if series.method.warm_up:
            self._call(piece, trial)

    def _call(self, piece: Piece, trial: int) -> Outcome:
        """Run a trial in the working directory that the method's import left, and come back."""
        os.chdir(self.folder or self.home)
        factors = self.factors(piece, trial)
        outcome = run_trial(piece.series, trial, factors, self._note_call, self._note_pause)
        os.chdir(self.home)
        return outcome

    def _run_trial(self, piece: Piece, trial: int) -> tuple[Outcome, float]:
        """Run a trial under its time limit, and return the outcome and its seconds in all.

        A call that imported a module is made once more, since the import was in its time. So is
        one that first imported PyTorch, since it ran before we could seed that.
        """
        had_torch = "torch" in sys.modules
        for _ in range(2):
            start = time.monotonic()
            self._allow(piece.demand.limit)
            outcome = self._call(piece, trial)
            self._allow(PREPARING_SECONDS)  # for our own bookkeeping, which is not the trial's
            is_cold = outcome.imported and outcome.row["seconds"] < RETIME_BELOW_SECONDS
            if not is_cold and had_torch == ("torch" in sys.modules):
                break
        self._check_files()
        return outcome, time.monotonic() - start

    def _check_files(self) -> None:
        """Raise _EditedError if one of the user's files has changed since the plan."""
        if path := self.watch.edited():
            raise _EditedError(path)

    def _origin(self, piece: Piece) -> Origin:
        """The origin of the next row. The setup is read again only after new imports."""
        if self.module_count != len(sys.modules):
            packages = [*SOLVING, *loaded_packages()] if piece.fingerprint.files else SOLVING
            self.setup, self.module_count = setup(packages), len(sys.modules)
        loaded = self.watch.loaded()
        code = extended_code(piece.fingerprint.code, loaded)
        return Origin(
            code, piece.series.cell.problem, sorted(loaded), [self.setup], piece.demand.rerun
        )

    def _allow(self, seconds: float) -> None:
        """Set the deadline to this many seconds from now."""
        self.allowed, self.position.deadline = seconds, time.monotonic() + seconds

    def _restart_clock(self) -> None:
        """Renew the deadline at an import, or a slow one would time out every new worker too."""
        if self.position.deadline < math.inf:
            self._allow(self.allowed)

    def _note_call(self, is_running: bool) -> None:
        self.position.called = time.monotonic() if is_running else 0

    def _note_pause(self, seconds: float) -> None:
        """Leave the time spent scoring an iterate out of the trial's limit and its seconds."""
        self.position.deadline += seconds
        self.position.called += seconds


def _exit_with_parent(parent: int) -> None:
    """Exit once the parent has died, since nobody is then left to stop this worker."""
    while os.getppid() == parent:
        time.sleep(1)
    end_descendants()
    os._exit(1)
