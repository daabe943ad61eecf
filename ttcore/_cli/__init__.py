"""The `ttcore` command."""

import argparse
import os
import sys
from pathlib import Path

from ttcore._cli import decompose


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    if arguments[:1] == ["reproduce"]:  # every argument is Snakemake's, so none is parsed here
        reproduce(arguments[1:])
    parser = argparse.ArgumentParser(
        prog="ttcore", description="Orthogonal tensor-train decomposition (arXiv:2010.04202)."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    decompose.add_arguments(commands.add_parser("decompose", help="decompose an array in a file"))
    commands.add_parser("reproduce", help="run the pipeline here, with Snakemake's arguments")
    return decompose.run(parser.parse_args(arguments))


def reproduce(arguments: list[str]) -> None:
    """Become Snakemake. The shipped configs and profiles keep the names they have in a checkout."""
    from ttcore.experiments.locations import ROOT

    def resolve(argument: str) -> str:
        flag, equals, name = argument.rpartition("=")
        shipped = name.startswith(("config/", "profiles/")) and (ROOT / name).exists()
        return f"{flag}{equals}{ROOT / name}" if shipped and not Path(name).exists() else argument

    snakemake = [sys.executable, "-P", "-m", "snakemake"]
    os.execv(
        sys.executable,
        [*snakemake, "--snakefile", str(ROOT / "Snakefile"), *map(resolve, arguments)],
    )
