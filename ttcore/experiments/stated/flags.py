"""The flags that state a config, made ready for Snakemake.

Snakemake keeps only the last of several --config flags, and likewise of --configfile. Here they
add up, in the order given.
"""

import argparse
from pathlib import Path

from ttcore.experiments.stated.files import check_or_exit


def add_config_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--configfile",
        "--configfiles",
        nargs="*",
        action="extend",
        default=[],
        metavar="FILE",
        help="the sweep's YAML config files (default: the reproduction of the paper)",
    )
    add(
        "--config",
        "-C",
        nargs="*",
        action="extend",
        default=[],
        metavar="KEY=VALUE",
        help="override keys of the config, as in trials=5",
    )


def prepare_arguments(arguments: list[str]) -> list[str]:
    """Snakemake's arguments, with each of the two flags given once. Exit if a config is wrong.

    The files' paths become absolute, so that they hold after --directory.
    """
    files, words, others = split_arguments(arguments)
    check_or_exit(files, words)
    flags = [word for word in arguments if word.startswith(("--config", "-C"))]
    if len(flags) <= bool(files) + bool(words):
        return arguments
    joined = ["--configfile", *(str(Path(file).absolute()) for file in files)] if files else []
    joined += ["--config", *words] if words else []
    end = others.index("--") if "--" in others else len(others)
    return [*others[:end], *joined, *others[end:]]


def split_arguments(arguments: list[str]) -> tuple[list[str], list[str], list[str]]:
    """All the files after --configfile, all the words after --config, and the other arguments."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    add_config_flags(parser)
    end = arguments.index("--") if "--" in arguments else len(arguments)  # targets follow that
    flags, others = parser.parse_known_args(arguments[:end])
    return flags.configfile, flags.config, [*others, *arguments[end:]]
