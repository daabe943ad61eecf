"""The software and hardware behind a run."""

import os
import platform
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import numpy as np

from ttcore.experiments.locations import source_digest

PACKAGES = ("odeco-trains", "numpy", "scipy", "tensorly", "pandas", "matplotlib", "snakemake")


def provenance() -> dict[str, str]:
    blas = np.show_config(mode="dicts")["Build Dependencies"]["blas"]
    facts = {"Python": platform.python_version()}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            facts[package] = metadata.version(package)
    kernel = os.environ.get("OPENBLAS_CORETYPE")
    return facts | {
        "solver sources": source_digest("_*.py", "_inputs/*.py", "paper/*.py", "robust/**/*.py"),
        "BLAS": f"{blas['name']} {blas['version']}" + (f", {kernel} kernels" if kernel else ""),
        "CPU": f"{_processor()}, {os.cpu_count()} cores",
        "system": f"{platform.system()} {platform.machine()}",
    }


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or "unknown"
