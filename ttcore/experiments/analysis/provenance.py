"""provenance.json: the software and hardware that ran an experiment's trials.

Each worker records its own setup, so the file stays true when the tables are made on another
machine. It also holds a digest of the rows of trials.csv (`rows`), and the time at which a table
with exactly those rows was first written (`tabled`).
"""

import hashlib
import json
import time
from array import array
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ttcore._files import write_text
from ttcore.experiments.locations import source_digest
from ttcore.experiments.running.setup import SOLVING, setup
from ttcore.experiments.running.store import Record
from ttcore.experiments.running.tabled import read_provenance

RENDERING = ("pandas", "matplotlib", "snakemake")
"""The packages that make the tables and figures."""


class Provenance:
    """Collects the file's content, from the rows of trials.csv in their order."""

    def __init__(self) -> None:
        self.checksums = array("I")
        self.setups = defaultdict[tuple[str, str], list[dict[str, str]]](list)

    def add(self, method: str, record: Record) -> None:
        self.checksums.append(record.checksum())
        known = self.setups[method, record.origin.code]
        known += [each for each in record.origin.setups if each not in known]

    def write(self, path: Path) -> None:
        methods = [
            {"method": method, "code": code, "setups": setups}
            for (method, code), setups in self.setups.items()
        ]
        rows = rows_digest([self.checksums])
        tabled = read_provenance(path)["tabled"] if rows == tabled_rows(path) else time.time()
        content = {"rows": rows, "tabled": tabled, "methods": methods}
        write_text(path, json.dumps(content, indent=1) + "\n")


def rows_digest(checksums: Iterable[ArrayLike]) -> str:
    """A hash that identifies a table's rows, from arrays of their records' checksums."""
    digest = hashlib.sha256()
    for part in checksums:
        digest.update(np.asarray(part, dtype="<u4").tobytes())
    return digest.hexdigest()[:16]


def tabled_rows(path: Path) -> str:
    """The `rows_digest` recorded in the provenance.json at `path`."""
    return str(read_provenance(path)["rows"])


def facts(paths: Iterable[Path]) -> dict[str, str]:
    """A report's provenance table, merged from the provenance.json files at `paths`.

    It lists every version and machine that some trial ran with, the packages that the user's
    methods loaded, and the rendering packages installed here.
    """
    common = {key: set[str]() for key in ("Python", *SOLVING, "BLAS", "CPU", "system")}
    own = defaultdict[str, set[str]](set)
    for path in paths:
        for entry in json.loads(path.read_bytes())["methods"]:
            for trial_setup in entry["setups"]:
                for key, value in trial_setup.items():
                    if key in common:
                        common[key].add(value)
                    else:
                        own[f"loaded by {entry['method']}"].add(f"{key} {value}")
    here = setup(RENDERING)
    return {
        **{key: "; ".join(sorted(values)) or "not recorded" for key, values in common.items()},
        **{key: ", ".join(sorted(values, key=str.lower)) for key, values in own.items()},
        **{package: here[package] for package in RENDERING if package in here},
        "solver sources": source_digest("_*.py", "_inputs/*.py", "paper/*.py", "robust/**/*.py"),
    }
