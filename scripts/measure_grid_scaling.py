"""Time Snakemake's planning, and the aggregation, for a small grid and a large one."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ttcore.experiments.analysis.summary import aggregate
from ttcore.experiments.config import load_config
from ttcore.experiments.locations import ROOT
from ttcore.experiments.running import trials


def measure(cells: int, folder: Path) -> tuple[float, float]:
    grid = {"n": 2, "ranks": [1, 1], "sigma": [1e-6 * (1 + i) for i in range(cells)]}
    config = {
        "experiments": {
            "wide": {"problem": "symmetric", "methods": "paper", "trials": 10, "grid": grid}
        }
    }
    (folder / "wide.yaml").write_text(json.dumps(config))
    snakemake = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
    start = time.perf_counter()
    subprocess.run(
        [*snakemake, "--dry-run", "--configfile", "wide.yaml"],
        cwd=folder,
        check=True,
        capture_output=True,
    )
    planning = time.perf_counter() - start

    experiment, instances = load_config(config).experiments["wide"], str(folder / "instances")
    for path, cell, method, batch in experiment.files(str(folder)):
        Path(path).parent.mkdir()
        trials.generate(cell, batch, instances)
        trials.solve(cell, batch, method, instances, path)
    start = time.perf_counter()
    aggregate(experiment, str(folder), folder)
    return planning, time.perf_counter() - start


if __name__ == "__main__":
    import scipy.special  # noqa: F401  so that the first aggregation does not pay for the import

    for count in (1_000, 10_000):
        with tempfile.TemporaryDirectory() as scratch:
            planning, aggregating = measure(count, Path(scratch))
        print(f"{count} cells: planning {planning:.1f} s, aggregating {aggregating:.2f} s")
