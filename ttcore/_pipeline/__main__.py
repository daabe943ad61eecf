"""Running one job of a rule, as `launch.py` calls it: `STAGE RECIPE INPUT... --to OUTPUT...`."""

import json
import os
import sys
import time
from pathlib import Path

from ttcore._heap import collect_rarely
from ttcore._pipeline import stages
from ttcore.experiments.locations import PACKAGE
from ttcore.experiments.records import JobRecord, Records, code_digest


def main(arguments: list[str]) -> None:
    """Call the function of `stages.py` that the first argument names, and record what it did."""
    collect_rarely()
    stage, recipe_file, *files = arguments
    recipe, split = json.loads(Path(recipe_file).read_text()), files.index("--to")
    inputs, outputs = list(map(Path, files[:split])), list(map(Path, files[split + 1 :]))
    results = Path(recipe["results"])
    _undo_future_times(inputs)
    read = Records(results).digests(inputs)
    further_outputs = getattr(stages, stage)(
        stages.Job(recipe["options"], inputs, outputs, results)
    )
    if outputs:
        records = Records(results)
        written = records.digests([*outputs, *(further_outputs or [])])
        # Options that name their own `code` hold a digest that ignores comments and unused code.
        modules = [] if "code" in recipe["options"] else _imported_modules()
        record = JobRecord(recipe["hash"], modules, code_digest(modules), read, written)
        records.write(recipe["name"], record)


def _imported_modules() -> list[str]:
    """The source files of ttcore that this process has imported."""
    own = (module for name, module in sys.modules.items() if name.partition(".")[0] == "ttcore")
    return sorted(Path(str(module.__file__)).relative_to(PACKAGE).as_posix() for module in own)


def _undo_future_times(paths: list[Path]) -> None:
    """Backdate inputs from the future, since Snakemake fails a job whose output is older.

    Unpacking an archive from another time zone can give such times.
    """
    now = time.time()
    for path in paths:
        if path.stat().st_mtime > now:
            os.utime(path, (now - 1, now - 1))
