"""`ttcore trial`: one trial in this process, where a debugger or a profiler can reach it."""

import argparse
import json
import re
import sys
from contextlib import suppress
from itertools import compress
from typing import TYPE_CHECKING, Any

from ttcore._cli.configs import add_config_arguments, read_config
from ttcore._cli.streams import say
from ttcore.experiments.spelling import as_written, is_same
from ttcore.experiments.stated.values import ConfigError, load_word, option

if TYPE_CHECKING:
    from ttcore.experiments.cells import Series
    from ttcore.experiments.config import Config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Run one trial of a sweep in this process, where a debugger or a profiler can reach it, "
        "and print its scores. The trial gets the same input and random numbers as in the sweep, "
        "and nothing is stored. If the flags match several methods or cells (points of the grid), "
        "the first is run, and methods that you defined with `call` come before the built-in ones."
    )
    add_config_arguments(parser)
    add = parser.add_argument
    add("--experiment", "-e", metavar="NAME", help="the name of an experiment in the config")
    add("--method", "-m", metavar="NAME", help="the name of one of that experiment's methods")
    add(
        "--cell",
        nargs="+",
        default=[],
        metavar="KEY=VALUE",
        help="values of the problem's parameters or the method's grid options, as in n=5 ranks=2-3",
    )
    add(
        "--trial",
        "-t",
        type=int,
        default=0,
        metavar="NUMBER",
        help="the trial's number, counted from 0 (default: 0)",
    )


def run(options: argparse.Namespace) -> int:
    """Run the trial and print its row. A method's exception is raised again, for a debugger."""
    from ttcore.experiments.running.iterates import COLUMN
    from ttcore.experiments.running.trials import run_trial

    try:
        name, series = _choose_series(read_config(options), options)
    except ValueError as error:
        print(f"ttcore: {error}", file=sys.stderr)
        return 2
    say(f"{name}: {series}, trial {options.trial}")
    row, _, exception, _ = run_trial(series, options.trial)
    if exception:
        raise exception
    if COLUMN in row:
        row["iterates"] = json.loads(row.pop(COLUMN))["iteration"][-1]
    width = max(map(len, row))
    for key, value in row.items():
        say(f"{key:<{width}}  {value}")
    return 0 if row["status"] == "ok" else 1


def _choose_series(config: "Config", options: argparse.Namespace) -> tuple[str, "Series"]:
    """The first series that matches the flags, with its experiment's name."""
    from ttcore.experiments.config.schema import unknown

    if options.trial < 0:
        raise ValueError("--trial counts from 0, so it cannot be negative")
    found = [(name, series) for name, e in config.experiments.items() for series in e.series()]
    found.sort(key=lambda each: not each[1].method.call)  # the user's own methods come first
    wanted = [(key, getattr(options, key)) for key in ("experiment", "method")]
    # A comma ends an item only before the next KEY=, since a value may hold commas too.
    items = [
        item for word in options.cell for item in re.split(r",(?=\s*\w+\s*=)", word.rstrip(","))
    ]
    for item in items:
        key, equals, value = map(str.strip, item.partition("="))
        if not equals:
            raise ValueError(f"--cell takes items such as n=5 or ranks=2-3, not {item!r}")
        wanted.append((key, value))
    for key, value in wanted:
        if value is None:
            continue
        facts = [_facts(*each) for each in found]
        if not any(key in each for each in facts):
            raise ValueError(unknown("parameter", key, {k: None for each in facts for k in each}))
        found = list(compress(found, _which_are_meant([f.get(key) for f in facts], value)))
        if not found:
            raise ValueError(
                unknown(key, value, {as_written(f[key]): None for f in facts if key in f})
            )
    return found[0]


def _facts(name: str, series: "Series") -> dict[str, Any]:
    """Everything that a series can be selected by: parameters, options, experiment and method."""
    stated = series.cell.completed() | series.method.setting
    return stated | {"experiment": name, "method": series.method.name}


def _which_are_meant(values: list[Any], typed: str) -> list[bool]:
    """Which of a key's values the text that was `typed` stands for.

    It is read as an option in a config is. Failing that, it is the text that a table shows.
    """
    with suppress(ConfigError):
        meaning = option(load_word(typed), "--cell")
        if any(is_same(value, meaning) for value in values):
            return [is_same(value, meaning) for value in values]
    if typed in map(as_written, values):
        return [as_written(value) == typed for value in values]
    return [value is None and typed.lower() == "none" for value in values]
