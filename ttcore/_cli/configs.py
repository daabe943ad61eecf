"""Reading a sweep's config from the flags that Snakemake takes for it."""

import argparse
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from ttcore.experiments.stated.files import check_or_exit, read_stated
from ttcore.experiments.stated.flags import add_config_flags

if TYPE_CHECKING:
    from ttcore.experiments.config import Config


def add_config_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_flags(parser)
    add = parser.add_argument
    add(
        "--directory",
        "-d",
        type=Path,
        help="the directory in which the sweep runs (default: this one)",
    )
    # These are accepted and ignored, so that a run's whole command line can be pasted.
    for flag in (["--profile"], ["--cores", "-c"], ["--jobs", "-j"]):
        add(*flag, help=argparse.SUPPRESS)


def read_config(options: argparse.Namespace) -> "Config":
    """Change to the run's working directory, and load its config. Exit if the config is wrong."""
    from ttcore._cli.reproduce import resolve_shipped
    from ttcore.experiments.config import load_or_exit

    files = [resolve_shipped(name) for name in options.configfile]
    check_or_exit(files, options.config)
    try:
        stated = read_stated(files, options.config)
        os.chdir(options.directory or ".")
    except (ValueError, OSError) as error:
        sys.exit(f"ttcore: {error}")
    return load_or_exit(stated)
