"""What the Snakemake rules ask of a config: their files, parameters and resources."""

import json
import sys
import time
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ttcore.experiments.cells import stable_hash
from ttcore.experiments.config import Config, load_or_exit
from ttcore.experiments.config.files import check_files
from ttcore.experiments.locations import ROOT, SNAPSHOTS, TABLE_FORMATS, source_digest
from ttcore.experiments.running import ending
from ttcore.experiments.running.fingerprint import fingerprint
from ttcore.experiments.running.jobs import jobs_folder
from ttcore.experiments.running.plan import Plan
from ttcore.experiments.running.scheduling import ORDERS, Scheduling

PUBLISHED = {
    "table1": "symmetric",
    "table1_shifted": "symmetric",
    "table2": "symmetric",
    "table3": "dodd",
    "square_dodd": "dodd",
}
"""The experiments that are compared with the paper, and their problems."""

BENCHMARK = "Time, as the problem grows"


class Wiring:
    """Methods that take `wildcards` are meant as a rule's input or params.

    `results` is the output folder as the rules name it, and `folder` is where that is on disk:
    an importing workflow may put a prefix before the rules' files.
    """

    def __init__(self, stated: Mapping[str, Any], scheduling: Scheduling) -> None:
        self.scheduling, workflow = scheduling, scheduling.workflow
        check_files([] if scheduling.is_module else workflow.overwrite_configfiles)
        self.config = config = load_or_exit(stated)
        self.results, self.experiments = config.output, config.experiments
        self.folder = workflow.modifier.path_modifier.replace_prefix(f"{self.results}/")[:-1]
        self.started = time.time()
        scheduling.planned = lambda group, name: self.plan.jobs[group][name]
        self.compared = [n for n, e in self.experiments.items() if PUBLISHED.get(n) == e.problem]
        self.formats = list(dict.fromkeys(config.style["formats"]))
        self._figures = config.figures | {"benchmark": {"kind": "benchmark", "title": BENCHMARK}}

    @cached_property
    def plan(self) -> Plan:
        """This waits until a rule needs it, by when Snakemake knows its executor."""
        config, workflow = self.config, self.scheduling.workflow
        self.scheduling.lift_rate_limit()
        if "params" not in map(str, workflow.rerun_triggers):  # Snakemake's way to keep old work
            config = replace(config, keep_trials=True)
        cores = (workflow.local_exec and workflow.resource_settings.cores) or 1
        return Plan(config, self.folder, self.scheduling.run, cores)

    def job_marks(self, wildcards: Any) -> list[str]:
        """Those of the jobs to run, and of all that ran before: the next run then sees the same."""
        if not self.scheduling.workflow.is_main_process:
            return []
        marks = []
        for group in self.plan.groups_of(wildcards.experiment):
            ended = [path.stem for path in Path(jobs_folder(self.folder), group).glob("*.done")]
            names = sorted({*ended, *self.plan.jobs[group]})
            marks += [f"{jobs_folder(self.results)}/{group}/{name}.done" for name in names]
        return marks

    def aggregation_order(self, wildcards: Any) -> str:
        """The file's name changes with its content, and so reruns the rule."""
        experiment = self.experiments[wildcards.experiment]
        codes = {series.code_key: fingerprint(series) for series in experiment.series()}
        content = {"experiment": asdict(experiment), "codes": codes}
        path = ORDERS / f"{stable_hash(content)}.json"
        self.scheduling.hand_over(path, json.dumps(content))
        return str(path)

    def say_success(self) -> None:
        lines = ending.after_success(self.folder, self.experiments, self.started)
        print("", *lines, "", sep="\n", file=sys.stderr)

    def say_error(self, logs: Iterable[str]) -> None:
        print("", *ending.after_error(logs), "", sep="\n", file=sys.stderr)

    def data_files(self, names: list[str]) -> list[str]:
        return [f"{self.results}/{n}/{kind}.csv" for n in names for kind in ("summary", "trials")]

    def published_files(self) -> list[Path]:
        return sorted((ROOT / "config" / "published").glob("*.csv"))

    def paper_tables(self) -> list[str]:
        tables = [name for name in self.compared if name in ("table1", "table2", "table3")]
        return [name for name in tables if "paper" in self.experiments[name].method_names]

    def table_files(self) -> list[str]:
        stems = [f"{name}/table" for name in self.experiments]
        stems += [f"{name}/paper_table" for name in self.paper_tables()]
        return [f"{self.results}/{stem}.{end}" for stem in stems for end in TABLE_FORMATS]

    def figure_files(self, folder: str, names: Iterable[str]) -> list[str]:
        return [f"{self.results}/{folder}/{name}.{end}" for name in names for end in self.formats]

    def table(self, wildcards: Any) -> str:
        return json.dumps(table_options(self.config, wildcards.experiment))

    def paper_table(self, wildcards: Any) -> str:
        name = wildcards.experiment
        return json.dumps(table_options(self.config, name) | {"layout": name})

    def snapshot_figures(self) -> list[str]:
        source = self.figure_source("benchmark")
        has_benchmark = any(Path(self.folder, name, source).exists() for name in SNAPSHOTS)
        return list(self._figures if has_benchmark else self.config.figures)

    def snapshot_file(self, figure: str) -> str:
        """A sweep is redrawn from its own snapshot, where it has one beside the paper's."""
        source = self.figure_source(figure)
        names = SNAPSHOTS[:1] if self.config.is_full_run else SNAPSHOTS[::-1]
        name = next((n for n in names if Path(self.folder, n, source).exists()), SNAPSHOTS[0])
        return f"{self.results}/{name}/{source}"

    def figure(self, wildcards: Any) -> dict[str, Any]:
        return self._figures[wildcards.figure]

    def figure_source(self, name: str) -> str:
        """The file that a figure is drawn from, relative to the results or to a snapshot."""
        if name == "benchmark":
            return "benchmark/benchmark.csv"
        figure = self.config.figures[name]
        kind = "summary" if figure.get("kind", "lines") == "lines" else "trials"
        return f"{figure['experiment']}/{kind}.csv"

    def contents(self) -> str:
        """What the report and the snapshot hold, as JSON."""
        figures = self.config.figures
        sections = [
            {
                "name": name,
                "title": self.config.titles[name],
                "paper_table": name in self.paper_tables(),
                "figures": [f for f in figures if figures[f]["experiment"] == name],
            }
            for name in self.experiments
        ]
        return json.dumps(
            {
                "sections": sections,
                "sources": sorted({self.figure_source(name) for name in figures}),
                "formats": self.formats,
                "seed": self.config.seed,
                "is_full_run": self.config.is_full_run,
            }
        )


def table_options(config: Config, name: str) -> dict[str, Any]:
    labels = {
        m: config.labels[m] for m in config.experiments[name].method_names if m in config.labels
    }
    own = {"title": config.titles[name], "columns": config.columns[name]}
    return {"layout": "methods", "labels": labels, **own}


def code(*patterns: str) -> str:
    """A rule parameter that changes with the given sources, and so reruns the rule."""
    shared = "experiments/analysis/summary.py", "experiments/analysis/intervals.py"
    return source_digest(*patterns, *shared)
