"""Measure the CPU time that a sweep costs before any trial.

Pass the `ttcore` commands of several installations to compare them side by side.
"""

import json
import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

REPEATS, FURTHER = 5, 8
"""The runs whose median is printed, and the experiments beyond the first in the larger sweep."""


def cpu_seconds(ttcore: str, experiments: int, folder: str) -> float:
    """The CPU time of a run of this many experiments, each of two small trials and a figure."""
    grids = ({"n": 4, "ranks": [2, 2], "sigma": 1e-6 * k} for k in range(experiments))
    sweeps = {f"e{k}": {"problem": "symmetric", "grid": grid} for k, grid in enumerate(grids)}
    Path(folder, "s.yaml").write_text(json.dumps({"trials": 2, "experiments": sweeps}))
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [ttcore, "reproduce", "--configfile", "s.yaml"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def costs(ttcore: str) -> tuple[float, float, float]:
    """The times of the smallest sweep, of each further experiment, and of having nothing to do."""
    with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
        smallest, idle = cpu_seconds(ttcore, 1, small), cpu_seconds(ttcore, 1, small)
        return smallest, (cpu_seconds(ttcore, 1 + FURTHER, large) - smallest) / FURTHER, idle


if __name__ == "__main__":
    commands = sys.argv[1:] or ["ttcore"]
    rounds = [list(map(costs, commands)) for _ in range(REPEATS)]
    for command, runs in zip(commands, zip(*rounds, strict=True), strict=True):
        smallest, further, idle = map(statistics.median, zip(*runs, strict=True))
        print(
            f"{command}: the smallest sweep takes {smallest:.2f} s, each further experiment "
            f"{further:.2f} s, and a run with nothing to do {idle:.2f} s"
        )
