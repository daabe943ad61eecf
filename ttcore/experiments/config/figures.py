"""Checking a figure's options against its experiment, so that a mistake shows before the trials."""

from typing import Any

from ttcore.experiments.cells import Experiment
from ttcore.experiments.config.experiment import quantities
from ttcore.experiments.config.schema import ConfigError, read, unknown
from ttcore.experiments.problem import get_problem


def read_figure(options: dict[str, Any], experiment: Experiment, place: str) -> dict[str, Any]:
    problem, kind = get_problem(experiment.problem), options.get("kind", "lines")
    stated = experiment.parameter_names
    schemas = {key: problem.parameters[key] for key in stated}
    schemas |= {name: _option_schema(name, experiment) for name in experiment.option_names}
    shown = quantities(experiment)
    numbers = [
        key for key, schema in schemas.items() if schema.get("type") in ("integer", "number")
    ]
    choices = {
        "x": list(schemas),
        "y": [name for name in shown if kind == "lines" or name not in ("successes", "answered")],
        "over": [*numbers, *(name for name in shown if shown[name] is float)],
    }
    for key, allowed in choices.items():
        if key in options and options[key] not in allowed:
            raise ConfigError(f"{place}.{key}", unknown("name", options[key], allowed))
    if kind in ("history", "smallest_d") and experiment.problem != "dodd":
        raise ConfigError(f"{place}.kind", f"{kind} shows the dodd problem only")
    if kind == "history" and "history" not in stated:
        raise ConfigError(f"{place}.kind", "history needs cells with `history: true`")
    if kind == "smallest_d" and (
        experiment.method_names != ["robust"] or any(c["d"] for c in experiment.grid)
    ):
        raise ConfigError(f"{place}.kind", "smallest_d needs the robust method alone, and no d")

    schemas["method"] = {"type": "string", "enum": [*problem.methods, *experiment.method_names]}
    lists = {key: {"type": "array", "items": schema} for key, schema in schemas.items()}
    only = {"type": "object", "properties": lists, "additionalProperties": False}
    return options | {"only": read(options.get("only", {}), only, f"{place}.only")}


def _option_schema(name: str, experiment: Experiment) -> dict[str, Any]:
    kinds = {type(method.options[name]) for method in experiment.methods if name in method.swept}
    if kinds <= {int, float}:
        return {"type": "number"}
    return {"type": "boolean"} if kinds == {bool} else {}
