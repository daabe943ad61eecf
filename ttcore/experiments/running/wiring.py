"""What the Snakemake rules ask of a config: their files, parameters and resources."""

import json
import shlex
import sys
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ttcore._files import write_text
from ttcore.experiments.cells import Cell, stable_hash
from ttcore.experiments.config import load_config
from ttcore.experiments.config.schema import ConfigError
from ttcore.experiments.locations import PACKAGE, ROOT, source_digest

PUBLISHED = {
    "table1": "symmetric",
    "table1_shifted": "symmetric",
    "table2": "symmetric",
    "table3": "dodd",
    "square_dodd": "dodd",
}
"""The experiments that are compared with the paper, and their problems."""

BENCHMARK = "Time, as the problem grows"
TABLE_FORMATS = ("csv", "md", "tex")


class Wiring:
    """Methods that take `wildcards` are meant as a rule's input, params or resources."""

    def __init__(self, stated: Mapping[str, Any]) -> None:
        try:
            self.config = config = load_config(stated)
        except ConfigError as error:
            sys.exit(f"Config error at {error}")
        self.results, self.experiments = config.output, config.experiments
        self.work, self.logs = f"{self.results}/_work", f"{self.results}/_logs"
        self.cells = {cell.key: cell for e in self.experiments.values() for cell in e.cells}
        self.compared = [n for n, e in self.experiments.items() if PUBLISHED.get(n) == e.problem]
        self.formats = list(dict.fromkeys(config.style["formats"]))
        self._figures = config.figures | {"benchmark": {"kind": "benchmark", "title": BENCHMARK}}

    def cell(self, wildcards: Any) -> Cell:
        return self.cells[wildcards.cell]

    def memory_mb(self, wildcards: Any, attempt: int) -> int:
        return attempt * self.cell(wildcards).memory_mb

    def minutes(self, wildcards: Any, attempt: int) -> int:
        return attempt * self.cell(wildcards).minutes(int(wildcards.stop) - int(wildcards.start))

    def trial_files(self, wildcards: Any) -> list[str]:
        return [path for path, *_ in self.experiments[wildcards.experiment].files(self.work)]

    def experiment_file(self, wildcards: Any) -> str:
        """A large grid does not fit on a command line. The name changes with the content."""
        content = asdict(self.experiments[wildcards.experiment])
        path = Path(".snakemake", "ttcore", f"{stable_hash(content)}.json")
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path, json.dumps(content))
        return str(path)

    def data_files(self, names: list[str]) -> list[str]:
        return [f"{self.results}/{n}/{kind}.csv" for n in names for kind in ("summary", "trials")]

    def published_files(self) -> list[Path]:
        return sorted((ROOT / "config" / "published").glob("*.csv"))

    def paper_tables(self) -> list[str]:
        tables = [name for name in self.compared if name in ("table1", "table2", "table3")]
        return [name for name in tables if "paper" in self.experiments[name].methods]

    def table_files(self) -> list[str]:
        stems = [f"{name}/table" for name in self.experiments]
        stems += [f"{name}/paper_table" for name in self.paper_tables()]
        return [f"{self.results}/{stem}.{end}" for stem in stems for end in TABLE_FORMATS]

    def figure_files(self, folder: str, names: Iterable[str]) -> list[str]:
        return [f"{self.results}/{folder}/{name}.{end}" for name in names for end in self.formats]

    def snapshot_figures(self) -> list[str]:
        has_benchmark = Path(self.results, "reference", self.figure_source("benchmark")).exists()
        return list(self._figures if has_benchmark else self.config.figures)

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


def code(*patterns: str) -> str:
    """A rule parameter that changes with the given sources, and so reruns the rule."""
    return source_digest(
        *patterns, "experiments/analysis/summary.py", "experiments/analysis/intervals.py"
    )


def shell_prefix(*, conda: bool) -> str:
    """Define `stage LOG MODULE ARGUMENT...`, which runs the same ttcore as Snakemake imported."""
    python = "python" if conda else shlex.quote(sys.executable)
    path = f"{shlex.quote(str(PACKAGE.parent))}${{PYTHONPATH:+:$PYTHONPATH}}"
    call = f'PYTHONPATH={path} {python} -P -m "${{@:2}}" 2>&1 | tee "$1" >&2'
    return f"set -euo pipefail; stage() {{ {call}; }}; "
