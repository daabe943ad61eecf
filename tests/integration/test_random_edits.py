"""Whatever is done to a project between runs, its tables are those of a fresh run.

Set TTCORE_EDIT_SEEDS to try more sequences than CI does.
"""

import os
import random
import shutil
import time

import pandas as pd
import pytest
import yaml
from pipeline import REPRODUCE, run

METHOD = """
import sys
from pathlib import Path

SCALE = {}


def solve(data, *, rng, shift):
    with open("../calls", "a") as calls:
        print(rng.random(), SCALE, shift, factors(), file=calls)
    return data * SCALE * factors() + shift


def factors():
    import near

    sys.path.insert(0, "vendor")
    import far

    return near.FACTOR * far.FACTOR * float(Path("factor.txt").read_text())
"""
PROBLEM = """
from ttcore.experiments.problem import COUNT, Problem

PROBLEM = Problem(
    parameters=dict(n=COUNT),
    methods=["only"],
    generate=lambda p, rng: dict(x=rng.random(p["n"])),
    solve=lambda p, x, method, rng: x.sum(),
    score=lambda p, factors, x, answer: dict(error={} * answer, gain=-answer),
    scores=dict(gain=float),
)
"""
SOURCES = {
    "method.py": METHOD,
    "near.py": "FACTOR = {}",
    "vendor/far.py": "FACTOR = {}",
    "factor.txt": "{}",
    "v1/problem.py": PROBLEM,
    "v2/problem.py": PROBLEM,
}
SETTINGS = {
    "trials": [2, 1, 3],
    "shift": [0, 1],
    "label": ["Mine", "Ours"],
    "width": [5.5, 3.3],
    "sigma": [[0.01], [0.01, 0.1], [0.1]],
    "name": ["mine", "renamed"],
}
CACHES = [".snakemake", "results/_work", "results/_records", "results/_logs", "results/figures"]
COMMANDS = [
    [],
    ["--dry-run"],
    ["results/e/table.md"],
    ["--config", "rerun=paper"],
    ["--dag", "--config", "rerun=paper"],
]
OUTPUTS = ["e/table.md", "e/summary.csv", "e/provenance.json", "numbers.tex", "REPORT.md"]


class Project:
    def __init__(self, home, choose):
        self.home, self.folder, self.random = home, home / "0", choose
        self.settings = {key: values[0] for key, values in SETTINGS.items()}
        for name in SOURCES:
            self.write_source(name)
        self.write_config()

    def write_source(self, name):
        """Every value is new and has the same length, and the file keeps one time."""
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(SOURCES[name].format(f"{self.random.uniform(1, 2):.6f}"))
        os.utime(path, (1e9, 1e9))

    def write_config(self):
        s = self.settings
        method = {"call": "method.py:solve", "files": "factor.txt", "label": s["label"]}
        grid = {"n": 3, "ranks": [2, 2], "sigma": s["sigma"]}
        own = {"problem": "symmetric", "methods": [s["name"], "paper"], "columns": "error"}
        twin = {"grid": {"n": 2}, "columns": ["error", "gain"], "figures": {}}
        config = {
            "trials": s["trials"],
            "style": {"width": s["width"], "formats": "svg"},
            "methods": {s["name"]: method | {"options": {"shift": s["shift"]}}},
            "experiments": {
                "e": own | {"grid": grid},
                **{name: twin | {"problem": f"{name}/problem.py"} for name in ("v1", "v2")},
            },
        }
        (self.folder / "c.yaml").write_text(yaml.safe_dump(config))

    def edit_source(self):
        self.write_source(self.random.choice(list(SOURCES)))

    def edit_config(self):
        key = self.random.choice(list(SETTINGS))
        self.settings[key] = self.random.choice(
            [v for v in SETTINGS[key] if v != self.settings[key]]
        )
        self.write_config()

    def delete_cache(self):
        shutil.rmtree(self.folder / self.random.choice(CACHES), ignore_errors=True)

    def delete_output(self):
        (self.folder / "results" / self.random.choice(OUTPUTS)).unlink(missing_ok=True)

    def copy(self):
        """As a clone or an archive would: without hidden files, and with any times."""
        target = self.home / f"{self.folder.name}c"
        self.folder = shutil.copytree(self.folder, target, ignore=shutil.ignore_patterns(".*"))
        for path in sorted((self.folder / "results").rglob("*")):
            os.utime(path, (0, time.time() + self.random.uniform(-1e4, 1e4)))

    def run(self, *flags):
        environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
        return run(self.folder, *REPRODUCE, *flags, "--configfile", "c.yaml", env=environment)

    def calls(self):
        return (self.home / "calls").read_text().splitlines()

    def tables(self):
        """All that it shows, but for times."""
        results = self.folder / "results"
        shown = [*results.glob("*/tab*"), *results.glob("figures/*"), results / "REPORT.md"]
        tables = {path.relative_to(results): path.read_text() for path in shown}
        for path in [*results.glob("*/trials.csv"), *results.glob("*/summary.csv")]:
            frame = pd.read_csv(path, dtype=str).filter(regex="^(?!seconds)")
            frame = frame.replace(r', "rerun": \d+', "", regex=True)
            tables[path.relative_to(results)] = frame.to_csv()
        return tables


@pytest.mark.parametrize("seed", range(int(os.environ.get("TTCORE_EDIT_SEEDS", 2))))
def test_the_tables_are_those_of_a_fresh_run(tmp_path, seed):
    project = Project(tmp_path, random.Random(seed))
    project.run()
    edits = [project.edit_source, project.edit_config]
    mishaps = [project.delete_cache, project.delete_output, project.copy]
    for flags in project.random.sample(COMMANDS, 3):
        for change in project.random.choices(edits * 2 + mishaps, k=4):
            change()
        project.run(*flags)
    project.run()
    found = project.tables()

    calls = project.calls()
    project.copy()
    shutil.rmtree(project.folder / "results/_work", ignore_errors=True)
    assert "Nothing to be done" in project.run()
    assert project.calls() == calls

    project.copy()
    shutil.rmtree(project.folder / "results")
    project.run()
    assert found == project.tables()
