"""Record over a thousand seeded robust fits, or compare two such records.

    python scripts/record_fits.py before.json    # and again as after.json, after the change
    python scripts/record_fits.py before.json after.json

A change that only moves or renames code must leave every fit identical.
"""

import hashlib
import json
import os
import sys
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

os.environ["OMP_NUM_THREADS"] = "1"  # threads change the last digits

import numpy as np
import yaml

from ttcore.experiments.cells import Series
from ttcore.experiments.config import load_config
from ttcore.experiments.locations import ROOT
from ttcore.experiments.running.trials import run_trial

TRIALS = {
    "config.yaml": 5,
    "examples/verdicts.yaml": 1,
    "examples/rank_patterns.yaml": 1,
    "examples/networks.yaml": 2,
}
"""The configs whose cells are fitted, which cover every model, and the trials of each cell."""

VERDICT = ("status", "success", "ranks_found", "bond_found", "d_found", "states_found")


def robust_series(config: str) -> Iterator[Series]:
    stated = yaml.safe_load((ROOT / "config" / config).read_bytes())
    for experiment in load_config(stated).experiments.values():
        yield from (series for series in experiment.series() if series.method.base == "robust")


def content(answer: Any) -> bytes:
    """Every bit of an answer's numbers and text."""
    if is_dataclass(answer):
        return content([getattr(answer, field.name) for field in fields(answer)])
    if isinstance(answer, list | tuple):
        return b" ".join(map(content, answer))
    return answer.tobytes() if isinstance(answer, np.ndarray) else repr(answer).encode()


def record() -> dict[str, Any]:
    """Each fit's verdict, its error, and a hash of its whole answer."""
    fits = {}
    for config, trials in TRIALS.items():
        for series in robust_series(config):
            for trial in range(trials):
                row, answer, _, _ = run_trial(series, trial)
                fits[f"{series}, trial {trial}"] = {
                    "verdict": {key: row[key] for key in VERDICT if key in row},
                    "error": row.get("error"),
                    "hash": hashlib.sha256(content(answer)).hexdigest()[:16],
                }
    return fits


def compare(before: dict[str, Any], after: dict[str, Any]) -> bool:
    """Print the fits that differ, and return whether all are identical."""
    names = sorted(before.keys() | after.keys())
    differing = [name for name in names if before.get(name) != after.get(name)]
    for name in differing:
        print(name, f"  before: {before.get(name)}", f"  after:  {after.get(name)}", sep="\n")
    print(f"{len(names) - len(differing):,} of {len(names):,} fits are identical.")
    return not differing


if __name__ == "__main__":
    match list(map(Path, sys.argv[1:])):
        case [output]:
            output.write_text(json.dumps(record(), indent=1))
        case [first, second]:
            sys.exit(not compare(json.loads(first.read_text()), json.loads(second.read_text())))
        case _:
            sys.exit(__doc__)
