"""A job: pieces of series that one process works through, on one core."""

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path

from ttcore.experiments.cells import Series
from ttcore.experiments.running.store import FAILURES, Record

START_UP_MINUTES = 2
"""Starting Snakemake and Python, from a cluster's shared file system on a busy day."""

TIME_MARGIN = 3
"""A node may be this much slower than the estimate of a trial's time."""


@dataclass(frozen=True)
class Demand:
    """What is asked of a series' trials, and so which stored ones will do.

    Attributes
    ----------
    limit : the seconds that a trial may take
    keep : whether trials made by other code count
    retry : whether trials that raised, timed out or crashed run again
    fits : whether each answer must have been kept
    """

    limit: float
    keep: bool
    retry: bool
    fits: bool

    def is_met(self, record: Record | None) -> bool:
        if record is None:
            return False
        if record.status == "timeout" and record.row()["_limit"] < self.limit:
            return False
        if self.fits and record.status == "ok":
            return "_fit" in record.row()
        return not (self.retry and record.status in FAILURES)


@dataclass(frozen=True)
class Piece:
    """Those trials from `start` to before `stop` that the store still lacks.

    `code` is the fingerprint when it was planned.
    """

    series: Series
    demand: Demand
    start: int
    stop: int
    code: str

    @property
    def trials(self) -> range:
        return range(self.start, self.stop)


@dataclass(frozen=True)
class Job:
    """It is written to a file when it is planned, so it needs no config when it runs.

    `seconds` and `memory_mb` are estimates, and `memory_limit_mb` bounds what a retry asks for.
    """

    name: str
    output: str
    pieces: list[Piece]
    seconds: float
    memory_mb: int
    memory_limit_mb: int

    def request_mb(self, attempt: int) -> int:
        return min(attempt * self.memory_mb, self.memory_limit_mb)

    def request_minutes(self, attempt: int) -> int:
        """A retry also has room for a trial that hangs until its limit."""
        hang = max(piece.demand.limit for piece in self.pieces) if attempt > 1 else 0
        return math.ceil(attempt * (START_UP_MINUTES + TIME_MARGIN * self.seconds / 60) + hang / 60)

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def read(cls, path: str | Path) -> "Job":
        fields = json.loads(Path(path).read_text())
        pieces = [
            Piece(**p | {"series": Series.from_dict(p["series"]), "demand": Demand(**p["demand"])})
            for p in fields["pieces"]
        ]
        return cls(**fields | {"pieces": pieces})


def jobs_folder(output: str) -> str:
    """Where jobs leave their instances, their sign of life and the mark that they have ended."""
    return f"{output}/_work/jobs"
