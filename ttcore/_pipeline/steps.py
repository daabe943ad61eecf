"""Every step that a config gives: its options, its code, and the files that it reads and writes."""

import re
import sys
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from ttcore._pipeline.archive import own_files, paths_in_seeds
from ttcore._replication.contents import Outputs
from ttcore.experiments.cells import stable_hash
from ttcore.experiments.config import Config
from ttcore.experiments.export import instance_files
from ttcore.experiments.locations import ROOT, SNAPSHOTS, content_digest, source_digest, table_names
from ttcore.experiments.problems._integrals import MOLECULES
from ttcore.experiments.records import Step
from ttcore.experiments.running.fingerprint import fingerprint
from ttcore.experiments.running.reach import Reach

AGGREGATE_FILES = ("trials.csv", "summary.csv", "failures.csv", "provenance.json")
"""What the aggregation writes into an experiment's folder."""

TIMINGS = "benchmark/benchmark.csv"
BENCHMARK_FIGURE: dict[str, Any] = {
    "kind": "benchmark",
    "title": "Speed over ranks and noise, and time as the problem grows",
    "sources": [TIMINGS],
}
BENCHMARKED_PROBLEMS = ("symmetric", "long_train", "dodd", "network")
"""The problems that the benchmark loads by name, which no search through its imports would find."""

TABLE_PREFIXES = {"methods": "", "paper": "paper_", "published": "published_"}
"""Each layout of a table, with the prefix of its files' names."""

_ANALYSIS_SOURCES = ("experiments/analysis/*.py", "_replication/*.py", "_pipeline/__main__.py")
_TABLE_SOURCES = (*_ANALYSIS_SOURCES, "render/*.py", "render/*.tex")
_FIGURE_SOURCES = (*_TABLE_SOURCES, "render/figures/*.*", "_benchmark/figure.py")


class Steps:
    """Builds each `Step` of a config. `results` is the output folder on disk.

    `experiments` holds the config's experiments and their views, which `Outputs` explains.
    """

    def __init__(self, config: Config, results: Path) -> None:
        self.config, self.results, self.outputs = config, results, Outputs(config)
        self.experiments = config.experiments | self.outputs.views
        benchmark = BENCHMARK_FIGURE | {"slots": self.outputs.slots}
        self.figures: dict[str, dict[str, Any]] = self.outputs.figures | {"benchmark": benchmark}
        self.compared = list(map(self.outputs.view, self.outputs.compared))

    def aggregate(self, name: str, keep: bool) -> Step:
        """The step that gathers and summarises trials. With `keep`, those of earlier code count."""
        experiment = self.experiments[name]
        codes = {series.code_key: fingerprint(series).code for series in experiment.series()}
        options = {"experiment": asdict(experiment), "codes": codes, "keep": keep}
        if experiment.keep_fits:  # the column `fit` holds paths
            options["fits"] = str(self.results)
        code = source_digest(*_ANALYSIS_SOURCES)
        return Step(
            f"{name}.trials", "aggregate", options, code, [], data_files([name], *AGGREGATE_FILES)
        )

    def compare(self) -> Step:
        """The step that compares our results with the paper's published numbers."""
        inputs = data_files(self.compared, "summary.csv", "trials.csv")
        outputs, code = (
            ["comparison.csv", "noise_match.csv"],
            _digest_with_published(_ANALYSIS_SOURCES),
        )
        return Step("comparison", "compare", {"names": self.compared}, code, inputs, outputs)

    def table(self, name: str, layout: str = "methods") -> Step:
        """The step that writes an experiment's table, in a `layout` from TABLE_PREFIXES."""
        prefix = TABLE_PREFIXES[layout]
        if name == "benchmark":
            title = f"Benchmark (BLAS threads: {self.config.benchmark['threads']})"
            options, source = {"layout": name, "title": title, "label": "tab:benchmark"}, TIMINGS
        elif layout == "paper":
            options = self.outputs.table(name, name)
            source = f"{self.outputs.view(name)}/summary.csv"
        else:
            options = self.outputs.table(name, layout)
            source = "comparison.csv" if layout == "published" else f"{name}/summary.csv"
        code, outputs = source_digest(*_TABLE_SOURCES), table_files([name], prefix)
        return Step(f"{name}.{prefix}table", "table", options, code, [source], outputs)

    def figure(self, name: str, folder: str = "figures") -> Step:
        """The step that draws a figure: from the results, or from a snapshot into `redrawn`."""
        options = {"figure": self.figures[name], "style": self.config.style}
        sources = (
            self.snapshot_files(name) if folder == "redrawn" else self.figures[name]["sources"]
        )
        code, outputs = _digest_with_published(_FIGURE_SOURCES), self.figure_files(folder, [name])
        return Step(f"{name}.{folder}", "figure", options, code, sources, outputs)

    def numbers(self) -> Step:
        """The step that writes numbers.tex, for every experiment in the config or the folder."""
        found = (
            path.parent.name
            for path in self.results.glob("*/summary.csv")
            if _is_experiment_summary(path)
        )
        names = sorted({*self.config.experiments, *found})
        inputs, code = data_files(names, "summary.csv"), source_digest(*_TABLE_SOURCES)
        return Step("numbers", "macros", {"names": names}, code, inputs, ["numbers.tex"])

    def report(self, *, paper_only: bool = False) -> Step:
        contents, tables = self.outputs.contents(paper_only=paper_only), self.outputs.paper_tables
        inputs = [
            "comparison.csv",
            *data_files(contents["summaries"], *AGGREGATE_FILES[1:]),
            *table_files(tables, "paper_"),
            *table_files(tables, "published_"),
            *table_files([] if paper_only else self.config.experiments),
            *self.figure_files(
                "figures", self.outputs.paper_figures if paper_only else self.outputs.figures
            ),
        ]
        name = "PAPER" if paper_only else "REPORT"
        return Step(
            name, "report", contents, source_digest(*_TABLE_SOURCES), inputs, [f"{name}.md"]
        )

    def benchmark(self) -> Step:
        """The step that times the methods. Its digest covers only the code that it can reach."""
        reach = Reach(set())
        reach.follow(("ttcore", "_benchmark", "run", "run_benchmark"))
        for problem in BENCHMARKED_PROBLEMS:
            reach.follow(("ttcore", "experiments", "problems", problem, "PROBLEM"))
        code = stable_hash(reach.digests())
        return Step("benchmark", "benchmark", self.config.benchmark, code, [], [TIMINGS])

    def integrals(self, molecule: str) -> Step:
        code = source_digest("experiments/problems/_integrals.py")
        output = f"_integrals/{molecule}.npz"
        return Step(
            f"{molecule}.integrals", "integrals", {"molecule": molecule}, code, [], [output]
        )

    def snapshot(self) -> Step:
        """The step that takes a snapshot. It copies any benchmark, so that is updated first."""
        inputs = ["REPORT.md"]
        if (self.results / TIMINGS).exists():
            inputs += [*table_files(["benchmark"]), *self.figure_files("figures", ["benchmark"])]
        return Step("snapshot", "snapshot", self.outputs.contents(), "", inputs)

    def instances(self, name: str) -> Step:
        """The step that exports an experiment's instances, which all its methods share."""
        experiment = self.config.experiments[name]
        first = replace(experiment, methods=experiment.methods[:1])
        codes = sorted({fingerprint(series).code for series in first.series()})
        options = {"experiment": asdict(first), "limit_mb": self.config.instances_mb}
        code = stable_hash([codes, source_digest("experiments/export.py")])
        outputs = data_files([f"{name}/instances"], *instance_files(experiment))
        return Step(f"{name}.instances", "instances", options, code, [], outputs)

    def archive(self) -> Step:
        report = self.report()
        inputs = [*report.outputs, "numbers.tex", *report.inputs]
        inputs += data_files(self.config.experiments, "trials.csv")
        files = {path: content_digest(path) for path in own_files(self.config)}
        in_seeds = paths_in_seeds(self.config)
        options = {"config": self.config.stated, "files": files, "in_seeds": in_seeds}
        code = source_digest("_pipeline/archive.py")
        return Step("archive", "archive", options, code, inputs, ["archive.zip"])

    def names(self) -> list[str]:
        """The name of every step that a run could have."""
        tables = [f"{prefix}table" for prefix in TABLE_PREFIXES.values()]
        return [
            *("comparison", "numbers", "REPORT", "PAPER", "snapshot", "archive", "benchmark"),
            "benchmark.table",
            *(
                f"{name}.{kind}"
                for name in self.experiments
                for kind in ("trials", "instances", *tables)
            ),
            *(f"{name}.{folder}" for name in self.figures for folder in ("figures", "redrawn")),
            *(f"{molecule}.integrals" for molecule in MOLECULES),
        ]

    @cached_property
    def makers(self) -> dict[str, Callable[[], Step]]:
        """For each file that a step reads, a function that builds the step which writes it.

        The aggregations' files are left out, since `Wiring` builds those steps from the plan.
        """
        makers: dict[str, Callable[[], Step]] = {
            "comparison.csv": self.compare,
            "REPORT.md": self.report,
            "numbers.tex": self.numbers,
            TIMINGS: self.benchmark,
        }
        for name in [*self.config.experiments, "benchmark"]:
            for layout, prefix in TABLE_PREFIXES.items():
                makers |= dict.fromkeys(
                    table_files([name], prefix), partial(self.table, name, layout)
                )
        for name in self.figures:
            makers |= dict.fromkeys(
                self.figure_files("figures", [name]), partial(self.figure, name)
            )
        return makers

    def figure_files(self, folder: str, names: Iterable[str]) -> list[str]:
        formats = dict.fromkeys(self.config.style["formats"])
        return [f"{folder}/{name}.{ending}" for name in names for ending in formats]

    def redrawn_files(self) -> list[str]:
        """The files of every figure that a snapshot has the data for. An older one lacks some."""
        found = [name for name in self.figures if self.snapshot_files(name)]
        if lacking := [name for name in self.outputs.figures if name not in found]:
            print(f"No snapshot holds the data for {', '.join(lacking)}.", file=sys.stderr)
        if not self.config.figures.keys() & found:
            sys.exit("There is nothing to redraw: run the target `snapshot` first.")
        return self.figure_files("redrawn", found)

    def snapshot_files(self, figure: str) -> list[str]:
        """The snapshot's files that a figure is redrawn from, or an empty list if none has them.

        A sweep's own snapshot is tried first, then the paper's in the results folder, and last the
        one that came with ttcore.
        """
        sources = [TIMINGS] if figure == "benchmark" else self.outputs.snapshot_sources(figure)
        papers, sweeps = SNAPSHOTS
        snapshots = [papers] if self.config.is_full_run else [sweeps, papers]
        for name in snapshots:
            if all((self.results / name / source).exists() for source in sources):
                return [f"{name}/{source}" for source in sources]
        shipped = [ROOT / "results" / papers / source for source in sources]
        is_own = self.figures[figure].get("experiment") in self.config.redefined
        if is_own or (self.results / papers).exists() or not all(map(Path.exists, shipped)):
            return []
        return list(map(str, shipped))


def data_files(experiments: Iterable[str], *names: str) -> list[str]:
    return [f"{experiment}/{name}" for experiment in experiments for name in names]


def table_files(experiments: Iterable[str], prefix: str = "") -> list[str]:
    return data_files(experiments, *table_names(prefix))


def _digest_with_published(patterns: Iterable[str]) -> str:
    """A digest of these sources and of the paper's numbers."""
    return source_digest(*patterns) + source_digest("config/published/*.csv", root=ROOT)


def _is_experiment_summary(summary: Path) -> bool:
    """Whether it is an experiment's summary, and neither a view's nor some other program's."""
    with summary.open("rb") as stream:
        has_our_columns = b"method,trials,answered" in stream.readline()
    return has_our_columns and bool(re.fullmatch(r"[\w-]+", summary.parent.name))
