"""From an experiment's `cases` and `grid` to its checked cells."""

import glob
import itertools
import json
import math
from pathlib import Path
from typing import Any

from ttcore.experiments.config.drawing import for_its_draw
from ttcore.experiments.config.schema import DASHED, is_null, read, unknown
from ttcore.experiments.problem import Parameters, Problem
from ttcore.experiments.spelling import as_written, flat
from ttcore.experiments.stated.values import ConfigError, option


def expand_globs(entry: dict[str, Any], problem: Problem, place: str) -> dict[str, Any]:
    """Replace each pattern in an experiment, such as data/*.npy, by the files that it matches."""
    for key, schema in problem.parameters.items():
        if not schema.get("glob"):
            continue
        grid = entry.get("grid", {})
        if key in grid:
            files = _matching_files(grid[key], f"{place}.grid.{key}")
            entry = entry | {"grid": grid | {key: files}}
        elif all(key in case for case in entry.get("cases", [{}])):
            cases = [
                case | {key: file}
                for case in entry["cases"]
                for file in _matching_files(case[key], f"{place}.cases")
            ]
            entry = entry | {"cases": cases}
    return entry


def _matching_files(patterns: object, place: str) -> list[str]:
    found = []
    for pattern in map(str, patterns if isinstance(patterns, list) else [patterns]):
        path = Path(pattern).expanduser()
        matches = glob.glob(str(path), recursive=True)  # noqa: PTH207  Path has no absolute patterns
        files = [pattern] if path.is_file() else sorted(m for m in matches if Path(m).is_file())
        if not files:
            raise ConfigError(
                place, f"no file matches {pattern!r}; the working directory is {Path.cwd()}"
            )
        found += files
    return found


def count_cells(entry: dict[str, Any], problem: Problem) -> int:
    """The size of cases × grid, repeats included, found without making the cells."""
    axes = (
        ParameterReader(problem).axis(key, values) for key, values in entry.get("grid", {}).items()
    )
    return len(entry.get("cases", [{}])) * math.prod(map(len, axes))


def expand(entry: dict[str, Any], problem: Problem, place: str) -> dict[str, Parameters]:
    """The distinct cells of cases × grid, each keyed by where in the config it was stated."""
    reader = ParameterReader(problem)
    axes = {
        key: [reader.value(key, value, f"{place}.grid") for value in reader.axis(key, values)]
        for key, values in entry.get("grid", {}).items()
    }
    for key, values in axes.items():
        if not values:
            raise ConfigError(f"{place}.grid.{key}", "the list is empty")
    required = [key for key, spec in problem.parameters.items() if "default" not in spec]
    cells: dict[str, tuple[str, Parameters]] = {}
    for index, stated in enumerate(entry.get("cases", [{}])):
        here = f"{place}.cases[{index}]" if "cases" in entry else f"{place}.grid"
        case = {key: reader.value(key, value, here) for key, value in stated.items()}
        for key in case.keys() & axes.keys():
            raise ConfigError(
                here, f"{key} is set both here and in the grid: remove one of the two"
            )
        for key in required:
            if key not in case and key not in axes:
                raise ConfigError(here, f"the parameter {key} is missing")
        for combination in itertools.product(*axes.values()):
            point = dict(zip(axes, combination, strict=True))
            cell = for_its_draw(problem.essential(case | point), problem, here)
            where = ", ".join(f"{key} = {value}" for key, value in point.items())
            cells.setdefault(json.dumps(cell), (f"{here} ({where})" if where else here, cell))
    refuse_lookalikes([problem.complete(cell) for _, cell in cells.values()], place)
    return dict(cells.values())


def refuse_lookalikes(settings: list[Parameters], place: str) -> None:
    """Raise ConfigError if two of these distinct settings would share a row of a table.

    They would if they differ only as 1 does from 1.0, or the text "1" from the number.
    """
    for as_in_table in (as_written, flat):  # `flat` keeps numbers, and 1 == 1.0
        seen: dict[tuple[Any, ...], Parameters] = {}
        for setting in settings:
            other = seen.setdefault(tuple(map(as_in_table, setting.values())), setting)
            if other is not setting:
                key = next(key for key in setting if repr(setting[key]) != repr(other[key]))
                both = f"{json.dumps(other[key])} and {json.dumps(setting[key])}"
                raise ConfigError(
                    place, f"a table cannot tell {key} = {both} apart: keep only one of them"
                )


class ParameterReader:
    """Reads parameter values, each distinct one once: validation is slow, and values repeat."""

    def __init__(self, problem: Problem) -> None:
        self.schemas = problem.parameters
        self.seen: dict[tuple[str, str], Any] = {}

    def value(self, key: str, value: Any, place: str) -> Any:
        """Check one value against its parameter's schema. Null stands for the default."""
        if key not in self.schemas:
            raise ConfigError(place, unknown("parameter", key, self.schemas))
        if is_null(value) and "default" in self.schemas[key]:
            return self.schemas[key]["default"]
        if self.schemas[key].get("own"):
            return option(value, f"{place}.{key}")
        spelling = repr(value) + type(value).__name__  # without quotes, `no` is not the text "no"
        if (key, spelling) not in self.seen:
            self.seen[key, spelling] = read(value, self.schemas[key], f"{place}.{key}")
        return self.seen[key, spelling]

    def axis(self, key: str, values: Any) -> list[Any]:
        """The values that a parameter takes in a grid.

        A single value needs no list around it. So where a parameter is itself a list, as in
        `ranks: [2, 3]`, a flat list is one value and not two.
        """
        if not isinstance(values, list):
            return [values]
        takes_lists = self.schemas.get(key, {}).get("type") == "array"
        nested = any(isinstance(value, list) or DASHED.fullmatch(str(value)) for value in values)
        return [values] if takes_lists and not nested else values
