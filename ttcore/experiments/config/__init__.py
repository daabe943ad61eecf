"""The user's config, laid over the default one and checked before any job starts."""

import copy
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import yaml

from ttcore.experiments.cells import Experiment
from ttcore.experiments.config.experiment import read_experiment
from ttcore.experiments.config.figures import read_figure, read_table
from ttcore.experiments.config.looks import read_style
from ttcore.experiments.config.schema import read, unknown
from ttcore.experiments.locations import ROOT
from ttcore.experiments.stated import values
from ttcore.experiments.stated.files import merge
from ttcore.experiments.stated.values import ConfigError

_PLAIN_KEYS = (
    "seed",
    "memory_limit_mb",
    "instances_mb",
    "keep_trials",
    "retry_failed",
    "benchmark",
)
"""The top-level keys that become fields of `Config` unchanged."""


class Running(NamedTuple):
    """An experiment's trials per job, and a trial's time limit. Neither affects any seed."""

    batch_size: int | None
    trial_seconds: float | None


@dataclass(frozen=True)
class Config:
    """A checked config. A field that is not listed here holds the config key of its name.

    Attributes
    ----------
    experiments : dict of str to Experiment
        The experiments that `run` selects, by name.
    running, titles, tables : dict
        Each experiment's `Running`, its title and its table's options, by its name.
    figures : dict of str to dict
        Each figure's options, among them the `experiment` that it shows.
    redefined : list of str
        The experiments whose trials differ from those in the default config.
    is_full_run : bool
        Whether the experiments and their numbers of trials are exactly the default ones.
    stated : dict
        What the user stated, for `values.dump`, with `seed`, `trials` and `run` filled in.
    """

    output: str
    seed: int
    experiments: dict[str, Experiment]
    running: dict[str, Running]
    batch_seconds: float | None
    memory_limit_mb: int
    instances_mb: int
    keep_trials: bool
    retry_failed: bool
    rerun: list[str]
    titles: dict[str, str]
    tables: dict[str, dict[str, Any]]
    figures: dict[str, dict[str, Any]]
    style: dict[str, Any]
    benchmark: dict[str, Any]
    redefined: list[str]
    is_full_run: bool
    stated: dict[str, Any]


def load_or_exit(stated: Mapping[str, Any]) -> Config:
    """Load a config, or exit with a line that names its first mistake."""
    try:
        return load_config(stated)
    except ConfigError as error:
        sys.exit(f"Config error at {error}")


def output_folder(stated: Mapping[str, Any]) -> str:
    """Read `output` without checking the rest, since a cluster job needs no other key."""
    own = read({"output": stated.get("output")}, _schema(), "")
    output: str = (_defaults() | own)["output"]
    return os.path.expanduser(output).rstrip("/")  # noqa: PTH111  Path would drop a leading ./


def load_config(stated: Mapping[str, Any]) -> Config:
    """Lay the user's config over the default one, and check it.

    Raises ConfigError, naming the place and the cause of the first mistake.
    """
    defaults = _defaults()
    own = read(stated, _schema(), "", is_final=False)
    merged = _lay_over(defaults, own)
    style = read_style(merged["style"], own.get("style", {}))
    experiments, running = dict[str, Experiment](), {}
    titles, tables, figures = {}, {}, dict[str, dict[str, Any]]()
    for name in dict.fromkeys(merged["run"]):
        if name not in merged["experiments"]:
            raise ConfigError("run", unknown("experiment", name, merged["experiments"]))
        entry, place = merged["experiments"][name], f"experiments.{name}"
        experiment = read_experiment(entry, merged, place, earlier=list(experiments.values()))
        experiments[name] = experiment
        running[name] = Running(*(entry.get(key, merged.get(key)) for key in Running._fields))
        titles[name] = entry.get("title", name)
        shared = {
            "experiment": name,
            "title": titles[name],
            "math": entry.get("math", style.get("math", False)),
            "methods": _method_looks(experiment, merged),
        }
        tables[name] = read_table(entry, shared, experiment, place)
        for figure, options in entry.get("figures", {name: {}}).items():
            if figure in figures:
                raise ConfigError(
                    f"{place}.figures",
                    f"two experiments draw a figure named {figure!r}: rename one of the figures",
                )
            where = f"{place}.figures.{figure}"
            figures[figure] = read_figure(merge(shared, options), experiment, where)
    methods = [method for each in experiments.values() for method in each.method_names]
    for name in set(merged.get("rerun", [])) - set(methods):
        raise ConfigError("rerun", unknown("method", name, dict.fromkeys(methods)))
    redefined = [name for name in experiments if _is_redefined(name, merged, defaults)]
    return Config(
        output=output_folder(stated),
        experiments=experiments,
        running=running,
        batch_seconds=merged.get("batch_seconds"),
        rerun=merged.get("rerun", []),
        titles=titles,
        tables=tables,
        figures=figures,
        style=style,
        redefined=redefined,
        is_full_run=not redefined and all(merged[k] == defaults[k] for k in ("run", "trials")),
        stated={key: merged[key] for key in ("seed", "trials", "run")} | own,
        **{key: merged[key] for key in _PLAIN_KEYS},
    )


def _method_looks(experiment: Experiment, merged: dict[str, Any]) -> dict[str, Any]:
    """Each method's label and style. `style.methods` overrides the label in a definition."""
    defined, styled = merged["methods"], merged["style"].get("methods", {})
    names = experiment.method_names
    labels = {n: {"label": defined[n]["label"]} for n in names if "label" in defined.get(n, {})}
    return merge(labels, {name: styled[name] for name in names if name in styled})


def _is_redefined(name: str, merged: dict[str, Any], defaults: dict[str, Any]) -> bool:
    """Whether an experiment's trials, or its methods' definitions, differ from the defaults."""
    entry, default = merged["experiments"][name], defaults["experiments"].get(name, {})
    keys = "problem", "methods", "trials", "cases", "grid", "same_factors"
    pairs = [(entry.get(key), default.get(key)) for key in keys]
    for method in entry.get("methods", []):
        pairs.append((merged["methods"].get(method), defaults["methods"].get(method)))
    return not all(_has_same_meaning(stated, usual) for stated, usual in pairs)


def _has_same_meaning(stated: Any, default: Any) -> bool:
    """Whether two parts of a config are equal, however their numbers are spelled."""
    try:
        return bool(values.option(stated, "") == values.option(default, ""))
    except ConfigError:  # no default is spelled so
        return False


def _lay_over(defaults: dict[str, Any], stated: dict[str, Any]) -> dict[str, Any]:
    """Combine the user's config with the default one: mappings merge, and lists replace.

    A method or an experiment that is stated in full inherits nothing from a default of its name.
    If the user defines experiments and states no `run`, only those experiments run.
    """
    merged = merge(copy.deepcopy(defaults), stated)
    merged["methods"] |= {
        n: m for n, m in stated.get("methods", {}).items() if {"call", "base"} & set(m)
    }
    own = []
    for name, entry in stated.get("experiments", {}).items():
        if name not in defaults["experiments"] and "problem" not in entry:
            raise ConfigError(f"experiments.{name}", "the key problem is missing")
        if "problem" in entry and ("cases" in entry or "grid" in entry):
            merged["experiments"][name] = entry
        if "problem" in entry:
            own.append(name)
    if own and "run" not in stated:
        merged["run"] = own
    return merged


@cache
def _defaults() -> dict[str, Any]:
    defaults: dict[str, Any] = read(_read_yaml("config/config.yaml"), _schema(), "", is_final=False)
    return defaults


@cache
def _schema() -> Any:
    return values.typed(_read_yaml("workflow/schemas/config.schema.yaml"), "the schema")


def _read_yaml(path: str) -> Any:
    try:
        return values.load((ROOT / path).read_bytes())
    except yaml.YAMLError as error:
        raise ConfigError(path, " ".join(str(error).split())) from None
