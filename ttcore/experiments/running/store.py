"""The store of finished trials, which is no job's output, so that no failed job can take it away.

A cell has a folder. In it, each process appends to files of its own, a line for each trial:

    <method>.<code>.<first trial>-<stop>.<job>.<writer>
    <checksum> <trial> <status> <seconds in all> <the row, as JSON>

Nothing is locked or rewritten, so this is safe on a network file system, and jobs may overlap.
A line that is torn or damaged fails its checksum, and its trial counts as not yet run.
"""

import json
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ttcore.experiments.cells import Series
from ttcore.experiments.problem import Scores

FAILURES = {"error": "raised", "timeout": "timed_out", "crashed": "crashed"}
"""The statuses that are no result of the method, and the columns that count them in a summary."""

WINDOW = 10_000
"""No file spans a multiple of this, so a long series can be read a window at a time."""


class Record(NamedTuple):
    """A stored trial. `elapsed` includes building and scoring, and `job` sorts by age."""

    status: str
    elapsed: float
    code: str
    job: str
    body: bytes

    def row(self) -> Scores:
        row: Scores = json.loads(self.body)
        return row


class Store:
    """The trials under an output folder."""

    def __init__(self, output: str | Path) -> None:
        self.root = Path(output, "_work", "trials")

    def path(self, series: Series, code: str, trials: range, job: str, writer: str) -> Path:
        name = f"{series.method.key}.{code}.{trials.start}-{trials.stop}.{job}.{writer}"
        return self.root / series.cell.key / name

    def read(self, series: Series, trials: range, code: str, *, keep: bool) -> dict[int, Record]:
        """The newest record of each trial that `code` made, or with `keep` any other code."""
        records: dict[int, Record] = {}
        files = [file for file in self._files(series, trials) if keep or file[0] == code]
        for made_by, job, path in sorted(files, key=lambda file: (file[0] == code, *file[1:])):
            for trial, status, elapsed, body in _lines(path):
                old = records.get(trial)
                has_result = old and old.code == made_by and old.status not in FAILURES
                if trial in trials and not (has_result and status in FAILURES):
                    records[trial] = Record(status, elapsed, made_by, job, body)
        return records

    def _files(self, series: Series, trials: range) -> Iterator[tuple[str, str, Path]]:
        for path in (self.root / series.cell.key).glob(f"{series.method.key}.*.*-*.*.*"):
            _, code, span, job, *_ = path.name.split(".")
            start, stop = map(int, span.split("-"))
            if start < trials.stop and trials.start < stop:
                yield code, job, path


def windows(trials: int) -> Iterator[range]:
    return (range(start, min(start + WINDOW, trials)) for start in range(0, trials, WINDOW))


class Writer:
    """Appends rows to one file. Each is with the operating system before `add` returns."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self.salt, self.stream = _salt(path), path.open("ab")

    def add(self, trial: int, row: Scores, elapsed: float) -> None:
        line = f"{trial} {row['status']} {elapsed:.3g} {json.dumps(row)}".encode()
        # The newline comes first, to close any line that a killed worker left torn.
        self.stream.write(b"\n%08x %b" % (zlib.crc32(line, self.salt), line))
        self.stream.flush()

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, *error: object) -> None:
        self.stream.close()


def sync(path: Path) -> None:
    """Have the file's lines reach the disk, where they outlive the node."""
    with path.open("ab") as stream:
        os.fsync(stream.fileno())


def _lines(path: Path) -> Iterator[tuple[int, str, float, bytes]]:
    salt = _salt(path)
    for line in path.read_bytes().split(b"\n"):
        if line[:9] == b"%08x " % zlib.crc32(line[9:], salt):
            _, trial, status, elapsed, body = line.split(b" ", 4)
            yield int(trial), status.decode(), float(elapsed), body


def _salt(path: Path) -> int:
    """The checksum covers the cell, the method and the code, so a misplaced line fails it too."""
    return zlib.crc32(" ".join([path.parent.name, *path.name.split(".")[:2]]).encode())
