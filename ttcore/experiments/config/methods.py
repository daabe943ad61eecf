"""From the names in an experiment's `methods` to checked methods, one for each swept setting."""

import inspect
import itertools
import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ttcore.experiments.cells import COLUMNS, Method
from ttcore.experiments.config.grid import refuse_lookalikes
from ttcore.experiments.config.schema import unknown
from ttcore.experiments.problem import Parameters, Problem, get_problem, problem_names
from ttcore.experiments.signatures import check_call
from ttcore.experiments.stated.values import AS_TEXT, ConfigError, option
from ttcore.experiments.user_code import data_files

_PLAIN_KEYS = ("base", "call", "files", "warm_up", "resources", "best")
"""The keys of a definition that become fields of `Method` unchanged."""


def count_methods(names: list[str], defined: Mapping[str, Any]) -> int:
    """The number of methods, with one for each point of a `grid`, without making them."""
    return sum(math.prod(map(len, defined.get(n, {}).get("grid", {}).values())) for n in names)


def read_methods(
    names: list[str], defined: Mapping[str, Any], problem: Problem, place: str
) -> list[Method]:
    """Look each name up in the config's `defined` methods, and then in the problem's own."""
    methods = []
    for name in names:
        if name in defined:
            methods += _read_definition(name, defined[name], problem)
        elif name in problem.methods:
            methods.append(Method(name, base=name))
        else:
            raise ConfigError(place, unknown("method", name, [*problem.methods, *defined]))
    return methods


def check_on_cell(method: Method, problem: Problem, parameters: Parameters) -> None:
    """Check that a method and its options suit a cell's parameters.

    A bad option raises ConfigError. The problem's own `check` raises a plain ValueError, to which
    the caller adds the cell's place in the config.
    """
    problem.check(parameters, method.base or method.name)
    if method.base and method.options:
        try:
            if problem.check_options:
                problem.check_options(parameters, method.base, method.options)
            else:
                _check_keywords(problem, method.options)
        except ValueError as error:
            raise ConfigError(f"methods.{method.name}", str(error)) from None


def _read_definition(name: str, entry: dict[str, Any], problem: Problem) -> list[Method]:
    """Check an entry of the top-level `methods`, and make a method per point of its grid."""
    place = f"methods.{name}"
    if name in problem.methods or any(name in get_problem(p).methods for p in problem_names()):
        raise ConfigError(
            place,
            f"{name} is built in: choose another name for your method, and give it `base: {name}` "
            "if it is a variant of the built-in one",
        )
    if ("call" in entry) == ("base" in entry):
        raise ConfigError(
            place, "a method needs either `call: file.py:function` or `base: METHOD`, but not both"
        )
    if "base" in entry and entry["base"] not in problem.methods:
        raise ConfigError(f"{place}.base", unknown("method", entry["base"], problem.methods))
    given = sorted(set(entry.get("given", [])))
    for key in set(given) - set(problem.parameters):
        raise ConfigError(f"{place}.given", unknown("parameter", key, problem.parameters))
    options, grid = (
        {key: option(value, f"{place}.{part}.{key}") for key, value in entry.get(part, {}).items()}
        for part in ("options", "grid")
    )
    keywords = ["rng", *given, *options, *grid]
    for key in {key for key in keywords if keywords.count(key) > 1}:
        raise ConfigError(
            place,
            f"the method would get the argument {key} twice: name it in only one of given, "
            "options and grid (rng is always passed)",
        )
    for key in grid.keys() & {*problem.parameters, *problem.scores, *COLUMNS}:
        raise ConfigError(
            f"{place}.grid",
            f"the results already have a column {key}, so an option in `grid` cannot have that "
            "name",
        )
    if "best" in entry and not grid:
        raise ConfigError(
            f"{place}.best",
            "it chooses among the options of a `grid`, but this method has none: add a `grid`, "
            "or remove `best`",
        )
    if "call" in entry:
        try:
            usage = f"function(data, {', '.join(f'{key}=...' for key in keywords)})"
            check_call(entry["call"], keywords, usage)
        except ValueError as error:
            raise ConfigError(place, str(error)) from None
    settings = (dict(zip(grid, point, strict=True)) for point in itertools.product(*grid.values()))
    distinct = {json.dumps(setting): setting for setting in settings}.values()
    refuse_lookalikes(list(distinct), f"{place}.grid")
    for key, values in grid.items():
        _refuse_lost_spellings(entry["grid"][key], values, f"{place}.grid.{key}")
    for pattern in entry.get("files", []):
        if not data_files(pattern):
            raise ConfigError(
                f"{place}.files",
                f"no file matches {pattern!r}; the working directory is {Path.cwd()}",
            )
    stated = {key: entry[key] for key in _PLAIN_KEYS if key in entry}
    return [
        Method(name, given=given, options=options | each, swept=list(grid), **stated)
        for each in distinct
    ]


def _refuse_lost_spellings(stated: list[Any], values: list[Any], place: str) -> None:
    """Raise ConfigError if two values such as 1.1 and 1.10 are one number, but may be versions."""
    first: dict[float, str] = {}
    for spelling, value in zip(map(str, stated), values, strict=True):
        if isinstance(value, float) and re.fullmatch(r"[\d.]+", spelling):
            other = first.setdefault(value, spelling)
            if other != spelling:
                advice = f"keep one, or write {{{AS_TEXT}: {spelling}}} for text"
                raise ConfigError(place, f"{other} and {spelling} are the same number: {advice}")


def _check_keywords(problem: Problem, options: Mapping[str, Any]) -> None:
    """Check that each option names a parameter of the problem's `solve`, past the first four."""
    extra = list(inspect.signature(problem.solve).parameters.values())[4:]
    if all(parameter.kind is not parameter.VAR_KEYWORD for parameter in extra):
        valid = [parameter.name for parameter in extra]
        for name in options.keys() - valid:
            raise ValueError(
                f"unknown option {name!r}: the problem's solve takes {', '.join(valid) or 'none'}"
            )
