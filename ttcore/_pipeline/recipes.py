"""Each rule's recipe: the input file that stands for a job's options and its code.

While a job's record holds (see `experiments/records.py`), its recipe is marked `ancient`. Otherwise
the recipe is written afresh, so that Snakemake sees a new input and runs the job. Snakemake then
passes the rerun down the graph, which only the rules describe.
"""

import json
import math
import re
import shutil
import sys
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ttcore._benchmark.contents import benchmark_figure, benchmark_table, timed_code
from ttcore._files import write_text
from ttcore._pipeline.scheduling import Scheduling
from ttcore._pipeline.sweep import Sweep
from ttcore._replication.contents import Replication
from ttcore.experiments.locations import content_digest, source_digest, stable_hash
from ttcore.experiments.records import Records
from ttcore.experiments.running.fingerprint import fingerprint
from ttcore.experiments.stated import values
from ttcore.render.contents import table_options

OVERWRITTEN = (
    "{} was edited after ttcore wrote it. This run writes the file again, without those edits."
)


class Recipes:
    """The rules' input functions. Each is named after its rule, and returns a recipe's path.

    Attributes
    ----------
    figures : dict of str to dict
        The options of every figure that a rule can draw, by its name.
    summarised : list of str
        The experiments that numbers.tex quotes: those in the config or in the results folder.
    """

    def __init__(self, sweep: Sweep, replication: Replication, scheduling: Scheduling) -> None:
        self.sweep, self.replication, self.scheduling = sweep, replication, scheduling
        self.config, self.results = sweep.config, Path(sweep.folder)
        self.records = Records(self.results)
        self.figures = replication.figures | {"benchmark": benchmark_figure(self.config)}
        self.summarised = sorted({*self.config.experiments, *_summarised_in(self.results)})
        self._inputs: dict[str, str] = {}  # Snakemake asks for each several times
        self._has_set_times = False

    def aggregate_trials(self, wildcards: Any) -> str:
        name = wildcards.experiment
        experiment = self.sweep.experiments[name]
        options = {
            "experiment": asdict(experiment),
            "codes": {series.code_key: fingerprint(series).code for series in experiment.series()},
            "keep": self.sweep.keeps_old_trials,
        }
        if experiment.keep_fits:  # the column `fit` holds paths
            options["fits"] = str(self.results)
        return self._recipe(f"{name}.trials", options, is_stale=self.sweep.has_other_trials(name))

    def begin_rerun(self, wildcards: Any) -> str:
        name = wildcards.experiment
        experiment, numbers = asdict(self.sweep.experiments[name]), self.sweep.reruns_of(name)
        options = {"name": name, "experiment": experiment, "numbers": numbers}
        return self._recipe(f"{name}.rerun", options)

    def render_table(self, wildcards: Any) -> str:
        name = wildcards.experiment
        return self._recipe(f"{name}.table", table_options(self.config, name))

    def render_figure(self, figure: str, data: list[str], folder: str = "figures") -> str:
        options = {"figure": self.figures[figure], "style": self.config.style, "data": data}
        return self._recipe(f"{figure}.{folder}", options)

    def render_numbers(self, wildcards: Any) -> str:
        return self._recipe("numbers", {"experiments": self.summarised})

    def render_report(self, wildcards: Any) -> str:
        return self._recipe("REPORT", self.replication.report())

    def render_paper_report(self, wildcards: Any) -> str:
        return self._recipe("PAPER", self.replication.report(paper_only=True))

    def compare_published(self, wildcards: Any) -> str:
        views = list(map(self.replication.view, self.replication.compared))
        return self._recipe("comparison", {"experiments": views})

    def render_paper_table(self, wildcards: Any) -> str:
        name, replication = wildcards.experiment, self.replication
        options = {"table": replication.paper_table(name), "view": replication.view(name)}
        return self._recipe(f"{name}.paper_table", options)

    def render_published_table(self, wildcards: Any) -> str:
        name = wildcards.experiment
        return self._recipe(f"{name}.published_table", self.replication.published_table(name))

    def render_article(self, data_of: Callable[[str], list[str]]) -> str:
        """This stops the run before any trial, if the article could not be built after them."""
        if not self.config.is_full_run:
            sys.exit(
                "The article is about the full reproduction. Build it without changing the "
                "default experiments, `run` or `trials`."
            )
        if not shutil.which("pdflatex"):
            sys.exit("The article needs pdflatex, with LaTeX's recommended packages and fonts.")
        source = source_digest("_replication/article/*.tex")
        return self._recipe("article", {**self.replication.article(data_of), "source": source})

    def time_methods(self, wildcards: Any) -> str:
        return self._recipe("benchmark", self.config.benchmark | {"code": timed_code()})

    def render_benchmark_table(self, wildcards: Any) -> str:
        return self._recipe("benchmark.table", benchmark_table(self.config))

    def snapshot(self, wildcards: Any) -> str:
        return self._recipe("snapshot", {"is_full_run": self.config.is_full_run})

    def export_instances(self, wildcards: Any) -> str:
        """All of an experiment's methods share its instances, so the first stands for them."""
        experiment = self.config.experiments[wildcards.experiment]
        first = replace(experiment, methods=experiment.methods[:1])
        options = {
            "experiment": asdict(first),
            "codes": sorted({fingerprint(series).code for series in first.series()}),
            "limit_mb": self.config.instances_mb,
        }
        return self._recipe(f"{wildcards.experiment}.instances", options)

    def pack_archive(self, wildcards: Any) -> str:
        from ttcore._pipeline.archive import own_files, paths_in_seeds

        options = {
            "config": values.dump(self.config.stated),
            "files": {path: content_digest(path) for path in own_files(self.config)},
            "in_seeds": paths_in_seeds(self.config),
        }
        return self._recipe("archive", options)

    def compute_integrals(self, wildcards: Any) -> str:
        return self._recipe(f"{wildcards.molecule}.integrals", {"molecule": wildcards.molecule})

    def _recipe(self, name: str, options: Any, *, is_stale: bool = False) -> str:
        """Write the recipe of the job whose record has this `name`, and return its path.

        `is_stale` makes the job run even if its record holds.
        """
        self._ignore_times_of_results()
        key = stable_hash([name, options])
        # Each has its own folder, since Snakemake lists a folder once and misses later files.
        path = f"{self.scheduling.state}/recipes/{key}/{name}.json"
        if key not in self._inputs:
            file, recipe = Path(self.sweep.prefix, path), {"name": name, "hash": key}
            if is_stale or not self.records.holds(name, key):
                self._note_changes(name)
                self._write(file, recipe, options)
                self.scheduling.assume_time(self.sweep.prefix + path, math.inf)
                self._inputs[key] = path
            else:
                if not file.exists():
                    self._write(file, recipe, options)
                self._inputs[key] = self.scheduling.ancient(path)
        return self._inputs[key]

    def _write(self, file: Path, recipe: dict[str, str], options: Any) -> None:
        """Write a recipe. The run's id makes its content new, as Snakemake compares checksums."""
        more = {"run": self.scheduling.run, "results": self.sweep.folder, "options": options}
        file.parent.mkdir(parents=True, exist_ok=True)
        write_text(file, json.dumps(recipe | more))

    def _note_changes(self, name: str) -> None:
        """Tell the user what the job whose record has this `name` is about to overwrite."""
        if name.endswith(".trials"):
            self.sweep.note_changes_to_table(name.removesuffix(".trials"), self.records)
        for file in self.records.changed_outputs(name):
            if not file.endswith(("/trials.csv", "/provenance.json")):
                self.sweep.note(self.results / file, OVERWRITTEN.format(self.results / file))

    def _ignore_times_of_results(self) -> None:
        """Have no result count as older than its inputs, since times mean nothing in a copy.

        This waits for the first recipe, because Snakemake has no cache of times before it plans.
        """
        if self._has_set_times:
            return
        self._has_set_times = True
        for name, time in self.records.times_in_order().items():
            self.scheduling.assume_time(f"{self.sweep.folder}/{name}", time)


def _summarised_in(results: Path) -> list[str]:
    """The experiments that have a summary here. A view's does not count, nor another program's."""
    names = []
    for summary in results.glob("*/summary.csv"):
        with summary.open("rb") as stream:
            has_our_columns = b"method,trials,answered" in stream.readline()
        if has_our_columns and re.fullmatch(r"[\w-]+", summary.parent.name):
            names.append(summary.parent.name)
    return names
