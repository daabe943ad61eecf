"""Time whole sweeps of cheap trials: many cells against few, and a million trials against fewer."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SWEEPS = [(2, 500), (200, 5), (10_000, 10), (10, 10_000), (10, 100_000)]
"""Cells, and trials in each."""


def measure(cells: int, trials: int, folder: Path) -> tuple[float, float]:
    """The wall time in seconds, and the peak memory of the largest process in MB."""
    grid = {"n": 2, "ranks": [1, 1], "sigma": [1e-6 * (1 + i) for i in range(cells)]}
    sweep = {"problem": "symmetric", "methods": "paper", "grid": grid}
    (folder / "s.yaml").write_text(json.dumps({"trials": trials, "experiments": {"s": sweep}}))
    command = [sys.executable, "-m", "ttcore", "reproduce", "--configfile", "s.yaml"]
    start = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    with (folder / "results/s/trials.csv").open() as rows:
        if status or sum(1 for _ in rows) != 1 + cells * trials:
            sys.exit(f"the sweep of {cells} cells failed")
    return seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


if __name__ == "__main__":
    for cells, trials in SWEEPS:
        with tempfile.TemporaryDirectory() as scratch:
            seconds, peak = measure(cells, trials, Path(scratch))
        print(f"{cells:,} cells of {trials:,} trials: {seconds:.1f} s, {peak:.0f} MB", flush=True)
