"""A job: the trials that one worker runs, as a list of pieces, each a range of one series."""

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path

from ttcore.experiments.cells import Series
from ttcore.experiments.running.fingerprint import Fingerprint
from ttcore.experiments.running.limits import was_raised
from ttcore.experiments.running.store import FAILURES, Record

START_UP_MINUTES = 2
"""The time to start Snakemake and Python from a cluster's shared file system on a busy day."""

TIME_MARGIN = 3
"""A job asks for this many times its estimated time, since its node may be slow."""


@dataclass(frozen=True)
class Demand:
    """What the config asks of a series' trials, which decides whether a stored one will do.

    Attributes
    ----------
    limit : float
        The seconds that a trial may take.
    memory_mb : int
        The memory that its job asks for.
    keep : bool
        Whether trials made by other code count.
    retry : bool
        Whether trials that raised, timed out or crashed run again.
    fits : bool
        Whether each answer must have been saved.
    rerun : int
        The number of the series' last rerun, begun or asked for. Earlier trials do not count.
    """

    limit: float
    memory_mb: int
    keep: bool
    retry: bool
    fits: bool
    rerun: int

    def is_met(self, record: Record) -> bool:
        """Whether a stored trial stands, and so need not run again."""
        if record.origin.rerun < self.rerun:
            return False
        if record.status not in FAILURES:
            needs_fit = self.fits and record.status == "ok"
            return not needs_fit or "_fit" in record.row()
        message = record.exceeded_limit()
        has_more_time = was_raised(message, "trial_seconds", self.limit)
        return not (self.retry or has_more_time or was_raised(message, "mem_mb", self.memory_mb))


@dataclass(frozen=True)
class Piece:
    """A series' trials in range(start, stop), of which a job runs those that the store lacks.

    When it was planned there were `count` of them, estimated at `seconds` in all.
    """

    series: Series
    demand: Demand
    start: int
    stop: int
    fingerprint: Fingerprint
    count: int
    seconds: float

    @property
    def trials(self) -> range:
        return range(self.start, self.stop)


@dataclass(frozen=True)
class Job:
    """The pieces that one worker runs, and the memory that it asks for.

    A job is written to a file when it is planned, so it needs no config when it runs. It asks for
    `memory_mb`, and on a retry for `retry_memory_mb`.
    """

    name: str
    output: str
    pieces: list[Piece]
    memory_mb: int
    retry_memory_mb: int

    @property
    def trials(self) -> int:
        return sum(piece.count for piece in self.pieces)

    @property
    def seconds(self) -> float:
        """The estimated time of all its trials."""
        return sum(piece.seconds for piece in self.pieces)

    @property
    def resources(self) -> dict[str, float]:
        """The `resources` of the job's method. A method that states any has its jobs to itself."""
        return self.pieces[0].series.method.resources

    def request_mb(self, attempt: int) -> int:
        """The memory to ask for. The first attempt is number 1."""
        return self.retry_memory_mb if attempt > 1 else self.memory_mb

    def request_minutes(self, attempt: int) -> int:
        """The time to ask for. A retry also has room for a trial that hangs until its limit."""
        hang = max(piece.demand.limit for piece in self.pieces) if attempt > 1 else 0
        return math.ceil(attempt * (START_UP_MINUTES + TIME_MARGIN * self.seconds / 60) + hang / 60)

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def read(cls, path: str | Path) -> "Job":
        fields = json.loads(Path(path).read_text())
        for piece in fields["pieces"]:
            piece["series"] = Series.from_dict(piece["series"])
            piece["demand"] = Demand(**piece["demand"])
            piece["fingerprint"] = Fingerprint(**piece["fingerprint"])
        return cls(**fields | {"pieces": [Piece(**piece) for piece in fields["pieces"]]})


def write_work_done(path: Path, job: Job, index: int, trial: int) -> None:
    """Write a job's progress: the number of finished trials, and their estimated seconds.

    The worker has reached `trial` in piece `index`. The file also shows that the job is alive.
    """
    count = sum(piece.count for piece in job.pieces[:index])
    seconds = sum(piece.seconds for piece in job.pieces[:index])
    if index < len(job.pieces):
        piece = job.pieces[index]
        share = max(trial - piece.start, 0) / len(piece.trials)
        count += int(share * piece.count)
        seconds += share * piece.seconds
    path.write_text(f"{count} {seconds}\n")


def read_work_done(path: Path) -> tuple[int, float]:
    """The trials and seconds that `write_work_done` wrote, or zeros if it cannot be read."""
    try:
        count, seconds = path.read_text().split()
        return int(count), float(seconds)
    except (OSError, ValueError):  # the job has just ended, or is just writing
        return 0, 0.0


def jobs_folder(output: str) -> str:
    """The folder where jobs find their instances and write their progress."""
    return f"{output}/_work/jobs"
