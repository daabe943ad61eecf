"""Running Snakemake as a user does, in a copy of the project."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

from ttcore.experiments import locations, problem, signatures, user_code
from ttcore.experiments.running import fingerprint, reach

ROOT = Path(__file__).parent.parent
SNAKEMAKE = [sys.executable, "-m", "snakemake"]
REPRODUCE = [sys.executable, "-m", "ttcore", "reproduce"]

SWEEP = {
    "problem": "symmetric",
    "methods": ["paper", "robust"],
    "trials": 4,
    "cases": [{"n": 4, "ranks": [2, 3]}],
    "grid": {"sigma": [0, 1e-3]},
    "figures": {},
}


def forget_sources():
    """A run reads each source once. A test that edits one must clear what this process has read."""
    for module in (fingerprint, locations, problem, reach, signatures, user_code):
        for function in vars(module).values():
            if hasattr(function, "cache_clear"):
                function.cache_clear()
    user_code._sources.clear()


def copy_project(folder):
    for name in ("config", "profiles", "ttcore", "workflow"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("Snakefile", "environment.yml"):
        shutil.copy(ROOT / name, folder)
    return folder


def write_sweep(folder, top=None, **changes):
    config = {"run": ["mine"], "experiments": {"mine": SWEEP | changes}, **(top or {})}
    (folder / "sweep.yaml").write_text(yaml.safe_dump(config))
    return ["--configfile", "sweep.yaml"]


def run(folder, *command, check=True, **options):
    done = subprocess.run(
        command, cwd=folder, text=True, capture_output=True, timeout=600, **options
    )
    assert (done.returncode == 0) == check, done.stdout + done.stderr
    return done.stdout + done.stderr


def snakemake(folder, *arguments, **options):
    """With each job's record in the output."""
    return run(folder, *SNAKEMAKE, "--printshellcmds", *arguments, **options)


def read_trials(folder, name="mine"):
    return pd.read_csv(folder / "results" / name / "trials.csv", dtype={"code": str})


def numbers(folder, name="mine"):
    """Every number of an experiment but its timings, as text, in a fixed order."""
    trials = pd.read_csv(folder / "results" / name / "trials.csv", dtype=str).drop(
        columns="seconds"
    )
    return sorted(trials.to_csv(index=False).splitlines())


def require(condition, reason):
    """Skip where a tool is missing. In CI that is a failure."""
    if not condition:
        (pytest.fail if os.environ.get("TTCORE_REQUIRE_TOOLS") else pytest.skip)(reason)


def with_unruly_problem(folder):
    shutil.copy(ROOT / "tests/data/unruly.py", copy_project(folder) / "ttcore/experiments/problems")
    return folder


def unruly(folder, faults, **changes):
    sweep = {"problem": "unruly", "methods": "robust", "cases": None, "grid": {"fault": faults}}
    return write_sweep(folder, **sweep, **changes)


def calls(folder):
    """Each call's fault, instance and process."""
    path = folder / "calls"
    return [line.split() for line in path.read_text().splitlines()] if path.exists() else []


def pdflatex(folder, name, **options):
    flags = "-interaction=nonstopmode", "-halt-on-error"
    return run(folder, "pdflatex", *flags, name, errors="replace", **options)
