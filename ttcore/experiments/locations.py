"""Where the workflow's files are, and the hashes by which files and values are compared."""

import hashlib
import json
import sys
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent

ROOT = PACKAGE / "_workflow" if (PACKAGE / "_workflow").is_dir() else PACKAGE.parent
"""The folder that holds the Snakefile: a copy inside an installed wheel, or the checkout."""

SNAPSHOTS = ("reference", "reference.sweep")
"""The snapshots' folders, under the output folder.

A sweep's snapshot goes to the second if the first holds the paper's full run.
"""

TABLE_FILES = ("table.csv", "table.md", "table.tex", "tabular.tex")
"""The names of one table's files. The last holds the bare LaTeX tabular."""


def published_table(experiment: str) -> Path:
    """The file that holds an experiment's published numbers."""
    return ROOT / "config" / "published" / f"{experiment}.csv"


def stage_command(*arguments: str, python: str = sys.executable) -> list[str]:
    """The command that runs a stage in a fresh interpreter: see `running/launch.py`."""
    return [python, "-P", str(PACKAGE / "experiments" / "running" / "launch.py"), *arguments]


def stable_hash(value: object) -> str:
    """A hash of a value's JSON, which is the same in every process and on every machine."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]


def content_digest(path: str | Path) -> str:
    """A hash of a file's bytes, or "" if there is no such file."""
    try:
        with Path(path).open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()[:16]
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        return ""


@cache
def source_digest(*patterns: str, root: Path = PACKAGE) -> str:
    """A hash of the files that match the patterns, since Snakemake does not watch imports."""
    digest = hashlib.sha256()
    for path in sorted({path for pattern in patterns for path in root.glob(pattern)}):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
