"""The user's config, laid over the default one and checked before any job starts."""

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import yaml

from ttcore.experiments.cells import Experiment
from ttcore.experiments.config.experiment import read_columns, read_experiment
from ttcore.experiments.config.figures import read_figure
from ttcore.experiments.config.schema import ConfigError, read, unknown
from ttcore.experiments.locations import ROOT

_PLAIN_KEYS = ("seed", "memory_limit_mb", "keep_trials", "retry_failed", "style", "benchmark")


class Running(NamedTuple):
    """How an experiment's trials are run. No number depends on it."""

    batch_size: int | None
    trial_seconds: float | None


@dataclass(frozen=True)
class Config:
    """`figures` holds each figure's options, with the `experiment` that it shows."""

    output: str
    seed: int
    experiments: dict[str, Experiment]
    running: dict[str, Running]
    batch_seconds: float | None
    memory_limit_mb: int
    keep_trials: bool
    retry_failed: bool
    titles: dict[str, str]
    columns: dict[str, list[str]]
    labels: dict[str, str]
    figures: dict[str, dict[str, Any]]
    style: dict[str, Any]
    benchmark: dict[str, Any]
    is_full_run: bool


def load_or_exit(stated: Mapping[str, Any]) -> Config:
    try:
        return load_config(stated)
    except ConfigError as error:
        sys.exit(f"Config error at {error}")


def output_folder(stated: Mapping[str, Any]) -> str:
    """The one key that a cluster job reads."""
    own = read({"output": stated.get("output")}, _schema(), "")
    output: str = (_defaults() | own)["output"]
    return os.path.expanduser(output).rstrip("/")  # noqa: PTH111  Path would drop a leading ./


def load_config(stated: Mapping[str, Any]) -> Config:
    """Raises ConfigError, naming the place and the cause of the first mistake."""
    defaults = _defaults()
    merged = _lay_over(defaults, read(stated, _schema(), ""))
    experiments, running = dict[str, Experiment](), {}
    titles, columns, figures = {}, {}, dict[str, dict[str, Any]]()
    labels = {n: m["label"] for n, m in merged.get("methods", {}).items() if "label" in m}
    for name in dict.fromkeys(merged["run"]):
        if name not in merged["experiments"]:
            raise ConfigError("run", unknown("experiment", name, merged["experiments"]))
        entry, place = merged["experiments"][name], f"experiments.{name}"
        experiments[name] = read_experiment(entry, merged, place, list(experiments.values()))
        running[name] = Running(*(entry.get(key, merged.get(key)) for key in Running._fields))
        titles[name] = entry.get("title", name)
        columns[name] = read_columns(entry.get("columns", []), experiments[name], place)
        for figure, options in entry.get("figures", {name: {}}).items():
            if figure in figures:
                raise ConfigError(f"{place}.figures", f"two experiments draw a figure {figure!r}")
            options = read_figure(options, experiments[name], f"{place}.figures.{figure}")
            shared = {"labels": labels, "swept": experiments[name].option_names}
            figures[figure] = {"experiment": name, "title": titles[name], **shared, **options}
    full = all(merged[key] == defaults[key] for key in ("run", "trials")) and all(
        merged["experiments"][name].get(key) == defaults["experiments"][name].get(key)
        for name in defaults["run"]
        for key in ("problem", "methods", "trials", "cases", "grid")
    )
    return Config(
        output=output_folder(stated),
        experiments=experiments,
        running=running,
        batch_seconds=merged.get("batch_seconds"),
        titles=titles,
        columns=columns,
        labels=labels,
        figures=figures,
        is_full_run=full,
        **{key: merged[key] for key in _PLAIN_KEYS},
    )


def _lay_over(defaults: dict[str, Any], stated: dict[str, Any]) -> dict[str, Any]:
    """Mappings merge and lists replace, but an experiment stated in full stands alone."""
    merged = _merge(defaults, stated)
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


def _merge(base: dict[str, Any], stated: dict[str, Any]) -> dict[str, Any]:
    both = [key for key in stated if all(isinstance(d.get(key), dict) for d in (base, stated))]
    return base | stated | {key: _merge(base[key], stated[key]) for key in both}


def _defaults() -> dict[str, Any]:
    defaults: dict[str, Any] = read(_read_yaml("config/config.yaml"), _schema(), "")
    return defaults


@cache
def _schema() -> Any:
    return _read_yaml("workflow/schemas/config.schema.yaml")


def _read_yaml(path: str) -> Any:
    try:
        return yaml.safe_load((ROOT / path).read_bytes())
    except yaml.YAMLError as error:
        raise ConfigError(path, " ".join(str(error).split())) from None
