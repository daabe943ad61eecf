"""`ttcore reproduce`: Snakemake, on the workflow that came with the package."""

import os
import sys
from pathlib import Path
from typing import NoReturn

from ttcore.experiments.locations import ROOT


def run(arguments: list[str]) -> NoReturn:
    from ttcore.experiments.config.files import check_command_line

    arguments = list(map(shipped, arguments))
    check_command_line(arguments)
    snakemake = [sys.executable, "-P", "-m", "snakemake"]
    os.execv(sys.executable, [*snakemake, "--snakefile", str(ROOT / "Snakefile"), *arguments])


def shipped(argument: str) -> str:
    """The shipped configs and profiles keep the names that they have in a checkout."""
    flag, equals, name = argument.rpartition("=")
    is_shipped = name.startswith(("config/", "profiles/")) and (ROOT / name).exists()
    return f"{flag}{equals}{ROOT / name}" if is_shipped and not Path(name).exists() else argument
