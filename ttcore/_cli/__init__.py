"""The `ttcore` command."""

import argparse
import sys

import ttcore
from ttcore._cli import reproduce
from ttcore._cli.streams import prepare_streams


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    prepare_streams()
    if arguments[:1] == ["reproduce"]:  # every argument is Snakemake's, so none is parsed here
        reproduce.run(arguments[1:])
    from ttcore._cli import decompose, init, status, trial  # a run needs none of their imports

    parser = argparse.ArgumentParser(
        prog="ttcore", description="Orthogonal tensor-train decomposition (arXiv:2010.04202)."
    )
    parser.add_argument("--version", action="version", version=f"ttcore {ttcore.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    commands.add_parser("reproduce", help="reproduce the paper's experiments, or run your own")
    for name, module, summary in (
        ("init", init, "create a small project that compares your method with ttcore's"),
        ("status", status, "show how many of a sweep's trials are done, failed and left"),
        ("trial", trial, "run one trial of a sweep in this process, to debug or profile it"),
        ("decompose", decompose, "decompose an array in a file"),
    ):
        module.add_arguments(command := commands.add_parser(name, help=summary))
        command.set_defaults(run=module.run)
    options = parser.parse_args(arguments)
    return int(options.run(options))
