"""The software and hardware that a process runs on."""

import os
import platform
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

SOLVING = ("odeco-trains", "numpy", "scipy", "tensorly")
"""The packages that the built-in methods use."""


def setup(packages: Iterable[str]) -> dict[str, str]:
    """The versions of Python and of the installed `packages`, and the machine's details."""
    versions = {package: _version(package) for package in packages}
    installed = {package: version for package, version in versions.items() if version}
    return {"Python": platform.python_version(), **installed, **_machine()}


def loaded_packages() -> list[str]:
    """The installed distributions from which this process has imported a module."""
    modules = {name.partition(".")[0] for name in list(sys.modules) if not name.startswith("_")}
    return sorted({package for name in modules for package in _distributions().get(name, [])})


@cache
def _distributions() -> Mapping[str, list[str]]:
    """The installed distributions that provide each top-level module."""
    return metadata.packages_distributions()


@cache
def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


@cache
def _machine() -> dict[str, str]:
    kernel = os.environ.get("OPENBLAS_CORETYPE")
    return {
        "BLAS": _blas() + (f", {kernel} kernels" if kernel else ""),
        "CPU": f"{_processor()}, {os.cpu_count()} cores",
        "system": f"{platform.system()} {platform.machine()}",
    }


def _blas() -> str:
    """The BLAS that NumPy has loaded. Under conda, its build knows only a generic one."""
    loaded = [library for library in threadpool_info() if library["user_api"] == "blas"]
    if loaded:  # SciPy's wheel brings a second copy, which some trials load and others do not
        library = max(loaded, key=lambda each: "numpy" in Path(each["filepath"]).parent.name)
        return f"{library['internal_api']} {library['version']}"
    built_with = np.show_config(mode="dicts")["Build Dependencies"]["blas"]  # such as Accelerate
    return f"{built_with['name']} {built_with['version']}"


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or "unknown"
