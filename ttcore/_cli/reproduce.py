"""`ttcore reproduce`: Snakemake, on the workflow that came with the package."""

import os
import sys
from pathlib import Path
from typing import NoReturn

from ttcore.experiments.locations import ROOT

HELP = """\
usage: ttcore reproduce [TARGET] [--configfile FILE] [--config KEY=VALUE ...] [SNAKEMAKE FLAG ...]

Run the pipeline in this folder: the reproduction of arXiv:2010.04202, or your own sweep.
It writes results/REPORT.md, and runs only what is not finished.

  --configfile FILE          your sweep; `ttcore init FOLDER` writes one. Its Python files are run.
  --config trials=5          override a key; retry_failed=true reruns the trials that failed,
                             and rerun=METHOD all those of one method
  --cores N                  all by default
  --profile profiles/slurm   run the trials on a cluster
  --dry-run                  check the config, and list the jobs
  --printshellcmds, -p       show each job's record, in place of the progress
  --snakemake-help           Snakemake's own flags; one that cannot work here says what to use

Targets: paper (Section 7 alone), article, instances, archive, snapshot, redraw and benchmark.
Write a target before the flags."""


def run(arguments: list[str]) -> NoReturn:
    from ttcore.experiments.stated.flags import prepare_arguments

    if {"--help", "-h"} & set(arguments):
        print(HELP)
        sys.exit(0)
    arguments = [
        "--help" if word == "--snakemake-help" else resolve_shipped(word) for word in arguments
    ]
    arguments = prepare_arguments(arguments)
    snakemake = [sys.executable, "-P", "-m", "snakemake"]
    os.execv(sys.executable, [*snakemake, "--snakefile", str(ROOT / "Snakefile"), *arguments])


def resolve_shipped(argument: str) -> str:
    """Point an argument such as `profiles/slurm` to the package's copy, if there is none here.

    So the shipped configs and profiles have the same names as in a checkout.
    """
    flag, equals, name = argument.rpartition("=")
    is_shipped = name.startswith(("config/", "profiles/")) and (ROOT / name).exists()
    return f"{flag}{equals}{ROOT / name}" if is_shipped and not Path(name).exists() else argument
