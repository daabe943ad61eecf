"""`ttcore reproduce`: Snakemake, on the workflow that came with the package."""

import os
import sys
from pathlib import Path
from typing import NoReturn

from ttcore.experiments.locations import ROOT

HELP = """\
usage: ttcore reproduce [TARGET] [--configfile FILE] [--config KEY=VALUE ...] [SNAKEMAKE FLAG ...]

Reproduce the experiments of arXiv:2010.04202, or run your own sweep, in the current folder.
The report is written to results/REPORT.md. Trials that have already finished are not run again.

  --configfile FILE            run the sweep in this YAML file (`ttcore init FOLDER` writes one);
                               any Python files that it names are executed
  --config trials=5            override a key of the config
  --config retry_failed=true   run the trials that failed again
  --config rerun=METHOD        run all the trials of one method again
  --cores N                    use N cores (default: all)
  --profile profiles/slurm     run the trials on a SLURM cluster
  --dry-run                    check the config and list the jobs, without running them
  --printshellcmds, -p         show Snakemake's output for each job, in place of the progress line
  --snakemake-help             list Snakemake's own flags, most of which work here too

To build something other than the report, name a TARGET before the flags:
  paper       only the paper's own tables and figures, with the comparison, in results/PAPER.md
  article     the replication article, results/article.pdf (needs LaTeX)
  instances   the methods' inputs as .npz files, for use in other programs
  archive     a zip file of the config, your code and the results, to publish as a supplement
  snapshot    a small copy of the results, to keep in version control
  redraw      the figures, drawn again from the snapshot without running any trial
  benchmark   timings of ttcore's solvers beside other methods"""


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
