"""The store of finished trials, which is no job's output, so that no failed job can take it away.

A cell has a folder. In it, each process appends to files of its own, named

    <method>.<code>.<first trial>-<stop>.<job>.<writer>

A file's first line is the origin of its rows, and each further one is a trial:

    <checksum> <the origin, as JSON>
    <checksum> <trial> <status> <seconds in all> <the row, as JSON>

Nothing is locked or rewritten, so this is safe on a network file system, and jobs may overlap.
A line that is torn or damaged fails its checksum, and its trial counts as not yet run.

Nothing is deleted either. A rerun of a series has a number, and leaves an empty file named

    <method>.rerun-<number>-<hash of the problem>

From then on the series' rows count only if their origin has that number, or a higher one.
"""

import fnmatch
import json
import os
import time
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from ttcore.experiments.cells import Series
from ttcore.experiments.locations import stable_hash
from ttcore.experiments.problem import Scores
from ttcore.experiments.running.fingerprint import current_extended_code

FAILURES = {"error": "raised", "timeout": "timed_out", "crashed": "crashed"}
"""The statuses that are no result of the method, and the columns that count them in a summary."""

WINDOW = 10_000
"""No file's trials cross a multiple of this, so a long series can be read a window at a time."""


@dataclass(frozen=True)
class Origin:
    """What made a file's rows.

    Attributes
    ----------
    code : str
        The fingerprint, extended by the files in `loaded`.
    problem : str
        The problem as the config names it. It tells apart two problem files of one name, which
        share their cells' folders.
    loaded : list of str
        The local modules that the method loaded, beyond those in the fingerprint.
    setups : list of dict
        The software and hardware, as `setup` gives them.
    rerun : int
        The number of the series' last rerun when the rows were made, or 0 if it had none.
    """

    code: str
    problem: str
    loaded: list[str] = field(default_factory=list)
    setups: list[dict[str, str]] = field(default_factory=list)
    rerun: int = 0


class Record(NamedTuple):
    """A stored trial.

    Attributes
    ----------
    status : str
        "ok", "no_answer", or a key of `FAILURES`.
    elapsed : float
        The trial's seconds in all, with building and scoring.
    body : bytes
        The row as JSON, which `row` parses.
    job : str
        The name of the job that ran it. A later job's name sorts later.
    origin : Origin
        What made it.
    is_old : bool
        Whether it was made by code other than the current one.
    """

    status: str
    elapsed: float
    body: bytes
    job: str
    origin: Origin
    is_old: bool

    def row(self) -> Scores:
        row: Scores = json.loads(self.body)
        return row

    def exceeded_limit(self) -> str:
        """The message of a trial that timed out or crashed, which may state a limit, or else ""."""
        return str(self.row().get("message", "")) if self.status in ("timeout", "crashed") else ""

    def checksum(self) -> int:
        """A number that tells two runs of a trial apart, and survives a trip through trials.csv."""
        row = self.row()
        marks = self.origin.code, self.is_old, self.status, row.get("seconds"), row.get("message")
        rerun = [self.origin.rerun] if self.origin.rerun else []
        return zlib.crc32(repr([mark or None for mark in marks] + rerun).encode())


class Store:
    """The trials under an output folder.

    A store that is a `preview` reads those too, but writes to a temporary folder. So a command that
    runs no job can see what a run would, and leave nothing behind.
    """

    def __init__(self, output: str | Path, *, preview: bool = False) -> None:
        self.output, self.is_preview = Path(output), preview
        self.root = Path(output, "_work", "trials")
        self._scratch = TemporaryDirectory(prefix="ttcore-") if preview else None
        self._written_to = Path(self._scratch.name) if self._scratch else self.root

    def writer(self, series: Series, trials: range, job: str, origin: Origin) -> "Writer":
        """Open a new file for rows in the range `trials`."""
        self.supersede(series, origin.rerun)
        writer = f"{time.time_ns():x}{os.urandom(2).hex()}"
        name = f"{series.method.key}.{origin.code}.{trials.start}-{trials.stop}.{job}.{writer}"
        return Writer(self._written_to / series.cell.key / name, origin)

    def read(self, series: Series, trials: range, code: str, *, keep: bool) -> dict[int, Record]:
        """The newest record of each trial that `code` made, or with `keep` any other code."""
        paths = self._paths(series)
        files, last_rerun = [], _last_rerun(series, paths)
        for path in filter(_holds_trials, paths):
            _, their_code, span, job, _ = path.name.split(".")
            start, stop = map(int, span.split("-"))
            if start < trials.stop and trials.start < stop:
                origin = _read_origin(path) or Origin(their_code, series.cell.problem)
                is_old = their_code != current_extended_code(code, origin.loaded)
                is_wanted = not is_old or (keep and origin.problem == series.cell.problem)
                if is_wanted and origin.rerun >= last_rerun:
                    files.append((not is_old, job, path.suffix, path, origin))

        # Later files override earlier ones: old code comes first, and then the order is by age.
        records: dict[int, Record] = {}
        for is_current, job, _, path, origin in sorted(files, key=lambda file: file[:4]):
            for trial, status, elapsed, body in _read_trials(path):
                record = Record(status, elapsed, body, job, origin, not is_current)
                if trial in trials and not _outranks(records.get(trial), record):
                    records[trial] = record
        return records

    def supersede(self, series: Series, rerun: int) -> None:
        """Stop counting the trials of a series that were made before the rerun of this number."""
        if rerun:
            path = self._written_to / series.cell.key / _rerun_mark(series, str(rerun))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()

    def last_rerun(self, series: Series) -> int:
        """The highest number of a rerun of the series, or 0 if it had none."""
        return _last_rerun(series, self._paths(series))

    def note_table(self, digest: str) -> None:
        """Record that the store holds all the rows of the trials.csv with this digest."""
        (self._written_to / "tables").mkdir(parents=True, exist_ok=True)
        (self._written_to / "tables" / digest).touch()

    def has_table(self, digest: str) -> bool:
        return any(self._glob("tables", digest))

    def _paths(self, series: Series) -> list[Path]:
        """The files of a series' method in its cell's folder: trials, and marks of reruns."""
        return list(self._glob(series.cell.key, f"{series.method.key}.*"))

    def _glob(self, folder: str, pattern: str) -> Iterator[Path]:
        for root in {self.root, self._written_to}:
            yield from (root / folder).glob(pattern)


def _holds_trials(path: Path) -> bool:
    return path.name.count(".") == 4 and fnmatch.fnmatch(path.name, "*.*.*-*.*.*")


def _last_rerun(series: Series, paths: list[Path]) -> int:
    marks = fnmatch.filter((path.name for path in paths), _rerun_mark(series, "*"))
    return max((int(mark.split("-")[1]) for mark in marks), default=0)


def _rerun_mark(series: Series, number: str) -> str:
    return f"{series.method.key}.rerun-{number}-{stable_hash(series.cell.problem)[:8]}"


def time_stamp(seconds: float) -> str:
    """A time as the start of a job's name, so that a later job's name sorts later."""
    return time.strftime("%Y%m%d-%H%M%S", time.gmtime(seconds))


def windows(trials: int) -> Iterator[range]:
    """Split range(trials) at the multiples of `WINDOW`."""
    return (range(start, min(start + WINDOW, trials)) for start in range(0, trials, WINDOW))


class Writer:
    """Appends rows to a new file. Each is flushed to the operating system before `add` returns."""

    def __init__(self, path: Path, origin: Origin) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self.path, self.origin, self.salt = path, origin, _salt(path)
        self.stream = path.open("xb")
        self._write(json.dumps(asdict(origin)))

    def add(self, trial: int, row: Scores, elapsed: float) -> None:
        self._write(f"{trial} {row['status']} {elapsed:.3g} {json.dumps(row)}")

    def sync(self) -> None:
        """Have the lines reach the disk, where they outlive the node."""
        os.fsync(self.stream.fileno())

    def close(self) -> None:
        self.stream.close()

    def _write(self, text: str) -> None:
        line = text.encode()
        self.stream.write(b"%08x %b\n" % (zlib.crc32(line, self.salt), line))
        self.stream.flush()


def _outranks(earlier: Record | None, later: Record) -> bool:
    """Whether the earlier record stands against the later one.

    It does if it is a result, and the later is a failure of the same code, as when jobs overlap.
    """
    if earlier is None or earlier.status in FAILURES or later.status not in FAILURES:
        return False
    both_current = not earlier.is_old and not later.is_old
    return both_current or earlier.origin.code == later.origin.code


def _read_origin(path: Path) -> Origin | None:
    """A file's origin, or None if its first line is damaged or is not an origin."""
    first = next(_valid_lines(path), b"")
    return Origin(**json.loads(first)) if first.startswith(b"{") else None


def _read_trials(path: Path) -> Iterator[tuple[int, str, float, bytes]]:
    """The number, status, seconds and JSON of each trial in a file."""
    for line in _valid_lines(path):
        if not line.startswith(b"{"):
            trial, status, elapsed, body = line.split(b" ", 3)
            yield int(trial), status.decode(), float(elapsed), body


def _valid_lines(path: Path) -> Iterator[bytes]:
    """The lines of a file that pass their checksum, with the checksum removed."""
    salt = _salt(path)
    with path.open("rb") as stream:
        for line in stream:
            checksum, content = line[:9], line[9:].rstrip(b"\n")
            if checksum == b"%08x " % zlib.crc32(content, salt):
                yield content


def _salt(path: Path) -> int:
    """A file's initial checksum, from its cell, method and code, so that a misplaced line fails."""
    return zlib.crc32(" ".join([path.parent.name, *path.name.split(".")[:2]]).encode())
