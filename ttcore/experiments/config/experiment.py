"""One experiment of a config: its problem, methods and cells, each checked against the others."""

import os
from dataclasses import replace
from typing import Any

from ttcore._memory import describe_bytes
from ttcore.experiments.cells import COLUMNS, Cell, Experiment
from ttcore.experiments.config.drawing import read_same_factors, with_own_parameters
from ttcore.experiments.config.grid import count_cells, expand, expand_globs
from ttcore.experiments.config.methods import check_on_cell, count_methods, read_methods
from ttcore.experiments.config.schema import read, unknown
from ttcore.experiments.config.scores import quantities, require_score
from ttcore.experiments.problem import Problem, get_problem, problem_names
from ttcore.experiments.ranking import direction
from ttcore.experiments.stated.values import ConfigError, option
from ttcore.experiments.user_code import is_file

MOST_CELLS = 200_000
"""A run's limit on cells: each has a folder in the store, and clusters ration files."""

MOST_TRIALS = 20_000_000
"""A run's limit on trials. So many fill about 10 GB, in the store and in trials.csv."""


def read_experiment(
    entry: dict[str, Any], shared: dict[str, Any], place: str, earlier: list[Experiment]
) -> Experiment:
    """Check one entry of `experiments`, and expand it into its cells and methods.

    `shared` is the whole config, and `place` the entry's path in it, for error messages. The
    `earlier` experiments count towards the run's limits on cells and trials.
    """
    problem = _load_problem(entry["problem"], f"{place}.problem")
    problem = with_own_parameters(problem, entry, place)
    defined = shared.get("methods", {})
    default_names = ["robust"] if "robust" in problem.methods else problem.methods
    names = list(dict.fromkeys(entry.get("methods", default_names)))
    if not names:
        raise ConfigError(
            place,
            "the key methods is missing, and the problem has no methods of its own: list the "
            "methods to run",
        )
    entry = expand_globs(entry, problem, place)
    trials = entry.get("trials", shared["trials"])
    count = count_cells(entry, problem)
    rows = count * count_methods(names, defined) * trials
    for what, most, total in (
        ("cells", MOST_CELLS, count + sum(len(each.grid) for each in earlier)),
        ("trials", MOST_TRIALS, rows + sum(each.size for each in earlier)),
    ):
        if total > most:
            raise ConfigError(
                place,
                f"this experiment brings the run to {total:,} {what}, and a run's limit is "
                f"{most:,}: make it smaller, or split the config into several runs",
            )

    cells = expand(entry, problem, place)
    experiment = Experiment(
        problem=entry["problem"],
        methods=read_methods(names, defined, problem, f"{place}.methods"),
        grid=list(cells.values()),
        trials=trials,
        seed=shared["seed"],
        keep_fits=entry.get("keep_fits", shared["keep_fits"]),
        versus=entry.get("versus"),
        higher_is_better=entry.get("higher_is_better", []),
        same_factors=read_same_factors(entry, problem, place),
    )
    solved = _read_criterion(entry.get("solved", {}), experiment, f"{place}.solved")
    experiment = replace(experiment, solved=solved)
    _check_contests(experiment, place)
    for where, cell in zip(cells, experiment.cells, strict=True):
        _check_cell(cell, experiment, shared["memory_limit_mb"], where)
    if problem.content:
        contents = [problem.content(cell.completed()) for cell in experiment.cells]
        return replace(experiment, contents=contents)
    return experiment


def _load_problem(name: str, place: str) -> Problem:
    """Find a built-in problem, or import a user's and check its parameters and scores."""
    if not is_file(name):
        if name not in problem_names():
            raise ConfigError(place, unknown("problem", name, [*problem_names(), "your_file.py"]))
        return get_problem(name)
    environment = dict(os.environ)  # every job inherits it, so the import must leave it as it is
    try:
        problem = get_problem(name)
    except ValueError as error:
        raise ConfigError(place, str(error)) from None
    finally:
        os.environ.clear()
        os.environ.update(environment)
    for key in problem.parameters.keys() & {*COLUMNS, *problem.scores}:
        raise ConfigError(
            place, f"rename the parameter {key}: the results already have a column of that name"
        )
    for key, schema in problem.parameters.items():
        if not isinstance(schema, dict):
            raise ConfigError(
                place,
                f"the parameter {key} needs a JSON schema, which is a dict such as "
                f"{{'type': 'integer'}}",
            )
    for key, kind in problem.scores.items():
        if kind not in (float, int, bool, str) or key in COLUMNS:
            raise ConfigError(
                place,
                f"the score {key} must have the type float, int, bool or str, and a name that is "
                "not already a column of the results",
            )
    return problem


def _read_criterion(stated: dict[str, Any], experiment: Experiment, place: str) -> dict[str, Any]:
    """Read `solved`: a bound for each numeric score, or a value for a true-or-false one."""
    kinds = {n: k for n, k in quantities(experiment).items() if n not in ("successes", "answered")}
    for name in stated.keys() - kinds.keys():
        require_score(name, kinds, experiment, place)
        kinds[name] = bool if isinstance(option(stated[name], place), bool) else float
    properties = {n: {"type": "boolean" if k is bool else "number"} for n, k in kinds.items()}
    return dict(read(stated, {"type": "object", "properties": properties}, place))


def _check_contests(experiment: Experiment, place: str) -> None:
    """Check the keys that compare methods: `best`, `versus` and `higher_is_better`."""
    known, higher, versus = quantities(experiment), experiment.higher_is_better, experiment.versus
    for name in higher:
        require_score(name, known, experiment, f"{place}.higher_is_better")
    for method in experiment.methods:
        if method.best:
            require_score(method.best, known, experiment, f"methods.{method.name}.best")
            if not direction(method.best, is_count=False, higher_is_better=higher):
                raise ConfigError(
                    f"methods.{method.name}.best",
                    f"{method.best} ranks no method, since neither a higher nor a lower value of "
                    "it is better: choose a score such as error",
                )
        elif method.name == versus and method.swept:
            raise ConfigError(
                f"{place}.versus",
                f"{versus} has a grid, so give it `best` too, as in `best: error`, to choose the "
                "setting that the other methods are compared with",
            )
    if versus and versus not in experiment.method_names:
        raise ConfigError(f"{place}.versus", unknown("method", versus, experiment.method_names))
    added = set(experiment.contest_columns)
    for name in added & {*known, *experiment.parameter_names, *experiment.option_names}:
        raise ConfigError(place, f"rename {name}: `best` or `versus` adds a column of that name")


def _check_cell(cell: Cell, experiment: Experiment, limit_mb: int, where: str) -> None:
    """Check that every method accepts the cell, and that a trial fits in `limit_mb`."""
    try:
        for method in experiment.methods:
            check_on_cell(method, cell.kind, cell.completed())
        memory_mb = cell.memory_mb
    except ConfigError:
        raise
    except (ValueError, OSError) as error:
        raise ConfigError(where, str(error)) from None
    except Exception as error:  # a slip in the user's own `check` or `cost`
        raise ConfigError(where, f"the problem raised {type(error).__name__}: {error}") from None
    if memory_mb > limit_mb:
        raise ConfigError(
            where,
            f"too large: a trial needs {describe_bytes(memory_mb * 10**6)} of memory, and "
            f"memory_limit_mb is {limit_mb}: raise that limit, or choose smaller sizes",
        )
