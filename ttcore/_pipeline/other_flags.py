"""The flags of Snakemake that cannot do here what their user expects, and what to use instead.

Most of them act on a job's outputs, and a finished trial is no job's output.
"""

import argparse
import sys

RUN_AGAIN = (
    "To run a method's trials again, add `--config rerun=METHOD`. To start afresh, add "
    "`--config output=FOLDER`, with a new folder."
)

REFUSED = {
    "touch": (
        "ttcore decides what is up to date from the content of files, and not from their "
        "modification times. To keep finished trials although their code has changed, add "
        "`--config keep_trials=true`."
    ),
    "delete-all-output": (
        "Deleting the outputs would not discard the finished trials, since the next run restores "
        f"trials.csv from _work/. {RUN_AGAIN}"
    ),
    "archive": "Use the target `archive`, which zips the config, your code and the results.",
    "generate-unit-tests": (
        "The jobs are planned afresh for each run, so none can be replayed. To run one trial by "
        "itself, use `ttcore trial`."
    ),
}
"""Each flag that stops the run, with the advice for its user."""

TRIAL_RULES = ("generate_instances", "solve_trials")


def check_other_flags(arguments: list[str], *, is_module: bool) -> list[str]:
    """Exit if Snakemake's arguments hold a refused flag, and warn if they try to force trials.

    A workflow that imports ours may need such a flag for its own rules. It gets a warning instead,
    and the flags that were warned of are returned.
    """
    # Like Snakemake's parser, this one takes an abbreviation, such as --tou, for the whole flag.
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--force", action="store_true")  # this is no abbreviation
    for flag in REFUSED:
        short = ["-t"] if flag == "touch" else []
        parser.add_argument(f"--{flag}", *short, dest=flag, nargs="?", const=True)
    parser.add_argument("--forcerun", "-R", nargs="*", default=[])
    parser.add_argument("--forceall", "-F", action="store_true")
    given = vars(parser.parse_known_args(_with_letters_apart(arguments))[0])
    refused = [flag for flag in REFUSED if given[flag]]
    for flag in refused:
        if not is_module:
            sys.exit(f"--{flag} does not work with ttcore. {REFUSED[flag]}")
        print(f"--{flag} does not work for ttcore's rules. {REFUSED[flag]}", file=sys.stderr)
    if given["forceall"] or set(given["forcerun"]) & set(TRIAL_RULES):
        print(
            f"Forcing a rule does not repeat the trials that have finished. {RUN_AGAIN}",
            file=sys.stderr,
        )
    return refused


def _with_letters_apart(arguments: list[str]) -> list[str]:
    """The arguments, with one-letter switches such as -nF written as -n -F."""
    apart = []
    for word in arguments:
        is_switches = len(word) > 2 and word[0] == "-" and set(word[1:]) <= set("nptfFkq")
        apart += [f"-{letter}" for letter in word[1:]] if is_switches else [word]
    return apart
