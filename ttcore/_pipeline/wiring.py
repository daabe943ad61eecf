"""What the aggregate and render rules ask of a config: their files and parameters."""

import json
import sys
import time
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ttcore._pipeline import ending
from ttcore._pipeline.scheduling import ORDERS, Scheduling
from ttcore.experiments.cells import stable_hash
from ttcore.experiments.config import load_or_exit
from ttcore.experiments.config.files import check_files
from ttcore.experiments.locations import ROOT, SNAPSHOTS, source_digest, table_names
from ttcore.experiments.running.fingerprint import fingerprint
from ttcore.experiments.running.jobs import jobs_folder
from ttcore.experiments.running.plan import Plan
from ttcore.render.contents import Outputs

BENCHMARK = {
    "kind": "benchmark",
    "title": "Time, as the problem grows",
    "sources": ["benchmark/benchmark.csv"],
}


class Wiring:
    """Methods that take `wildcards` are meant as a rule's input or params.

    `results` is the output folder as the rules name it, and `folder` is where that is on disk:
    an importing workflow may put a prefix before the rules' files.
    """

    def __init__(self, stated: Mapping[str, Any], scheduling: Scheduling) -> None:
        self.scheduling, workflow = scheduling, scheduling.workflow
        check_files([] if scheduling.is_module else workflow.overwrite_configfiles)
        self.config = config = load_or_exit(stated)
        self.outputs, self.results = Outputs(config), config.output
        self.experiments = config.experiments | self.outputs.views
        self.folder = workflow.modifier.path_modifier.replace_prefix(f"{self.results}/")[:-1]
        self.formats = list(dict.fromkeys(config.style["formats"]))
        self.figures = self.outputs.figures | {"benchmark": BENCHMARK}
        self.compared = list(map(self.outputs.view, self.outputs.compared))
        self.started = time.time()
        scheduling.planned = lambda group, name: self.plan.jobs[group][name]

    @cached_property
    def plan(self) -> Plan:
        """This waits until a rule needs it, by when Snakemake knows its executor."""
        config, workflow = self.config, self.scheduling.workflow
        self.scheduling.lift_rate_limit()
        running = {name: config.running[name.partition(".")[0]] for name in self.experiments}
        config = replace(config, experiments=self.experiments, running=running)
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

    def files(self, names: Iterable[str]) -> list[str]:
        return [f"{self.results}/{name}" for name in names]

    def data_files(self, names: Iterable[str], *kinds: str) -> list[str]:
        return self.files(
            f"{n}/{kind}.csv" for n in names for kind in kinds or ("summary", "trials")
        )

    def published_files(self) -> list[Path]:
        return sorted((ROOT / "config" / "published").glob("*.csv"))

    def table_files(self, names: Iterable[str], prefix: str = "") -> list[str]:
        return self.files(f"{name}/{file}" for name in names for file in table_names(prefix))

    def figure_files(self, folder: str, names: Iterable[str]) -> list[str]:
        return self.files(f"{folder}/{name}.{end}" for name in names for end in self.formats)

    def paper_files(self) -> list[str]:
        """The tables, figures and verdicts of Section 7."""
        tables = self.outputs.paper_tables
        return [
            *self.files(["comparison.csv"]),
            *self.data_files(self.compared, "summary"),
            *self.table_files(tables, "paper_"),
            *self.table_files(tables, "published_"),
            *self.figure_files("figures", self.outputs.paper_figures),
        ]

    def table(self, name: str, layout: str = "methods") -> str:
        return json.dumps(self.outputs.table(name, layout))

    def figure(self, wildcards: Any) -> dict[str, Any]:
        return self.figures[wildcards.figure]

    def contents(self, *, paper_only: bool = False) -> str:
        return json.dumps(self.outputs.contents(paper_only=paper_only))

    def snapshot_figures(self, wildcards: Any) -> list[str]:
        """The files of every figure that a snapshot has the data for. An older one lacks some."""
        found = [name for name in self.figures if self.snapshot_files(name)]
        if lacking := [name for name in self.outputs.figures if name not in found]:
            print(f"No snapshot holds the data for {', '.join(lacking)}.", file=sys.stderr)
        if not self.config.figures.keys() & found:
            sys.exit("There is nothing to redraw: run the target `snapshot` first.")
        return self.figure_files("redrawn", found)

    def snapshot_files(self, figure: str) -> list[str]:
        """From a sweep's own snapshot, or the paper's, or else the one that came with ttcore."""
        is_benchmark = figure == "benchmark"
        sources = BENCHMARK["sources"] if is_benchmark else self.outputs.snapshot_sources(figure)
        names = SNAPSHOTS[:1] if self.config.is_full_run else SNAPSHOTS[::-1]
        for name in names:
            if all(Path(self.folder, name, source).exists() for source in sources):
                return self.files(f"{name}/{source}" for source in sources)
        shipped = [ROOT / "results" / SNAPSHOTS[0] / source for source in sources]
        is_own = self.figures[figure].get("experiment") in self.config.redefined
        if is_own or Path(self.folder, SNAPSHOTS[0]).exists() or not all(map(Path.exists, shipped)):
            return []
        return list(map(str, shipped))


def code(*patterns: str) -> str:
    """A rule parameter that changes with the given sources, and so reruns the rule."""
    return source_digest(*patterns, "experiments/analysis/*.py")
