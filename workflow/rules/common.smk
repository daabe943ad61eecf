# The names that the rules share. This file has no rule.

import os
import re
import sys
from pathlib import Path

from ttcore._pipeline.console import Console
from ttcore._pipeline.recipes import Recipes
from ttcore._pipeline.snapshot import find_in_snapshot
from ttcore._pipeline.sweep import Sweep
from ttcore._replication.captions import COMPARISON_FIGURE, FIGURE_6
from ttcore._replication.contents import Replication
from ttcore.experiments.config import load_or_exit
from ttcore.experiments.config.figure_kinds import KINDS
from ttcore.experiments.locations import TABLE_FILES

# A workflow that imports ours as a module may put a prefix before our paths. We learn that prefix
# from a rule's paths, to which Snakemake has added it. FOLDER is RESULTS with the prefix.
PREFIX = rules.solve_trials.output[0].partition(STATE)[0]
FOLDER = rules.solve_trials.log[0].rpartition("/_logs/")[0]

settings = load_or_exit(stated)  # --configfile and --config, laid over config/config.yaml
replication = Replication(settings)
sweep = Sweep(settings, replication.views, jobs, FOLDER, PREFIX)
recipes = Recipes(sweep, replication, jobs)

EXPERIMENTS = list(settings.experiments)
FIGURES = list(replication.figures)  # the config's figures, and the paper's that are built in
FORMATS = list(dict.fromkeys(settings.style["formats"]))

# The paper's tables and figures are made from views. The view `table1.paper` is the experiment
# `table1` with the paper's methods alone. It shares that experiment's trials, and is aggregated
# like any other. `view` gives the name of an experiment's view, or its own if it needs no view.
view = replication.view
COMPARED = [view(name) for name in replication.compared]
PAPER_TABLES = replication.tables  # those of table1, table2 and table3 that the config runs


wildcard_constraints:
    experiment="|".join(map(re.escape, sweep.experiments)),
    figure="|".join(recipes.figures),


def figure_data(figure, view=view):
    """The files that a figure is drawn from, under the results folder."""
    if figure == "benchmark":
        return ["benchmark/benchmark.csv"]
    if figure not in settings.figures:
        built_in = {
            COMPARISON_FIGURE: ["comparison.csv"],
            FIGURE_6: [f"{view('square_dodd')}/summary.csv", "trajectory/trials.csv"],
        }
        return built_in.get(figure, [])  # a diagram needs no data
    name, kind = settings.figures[figure]["experiment"], settings.figures[figure]["kind"]
    files = {KINDS[kind].source}  # summary.csv or trials.csv
    if settings.experiments[name].is_tuned:
        files.add("summary.csv")  # which says what option is the best
    folder = view(name) if figure in replication.paper_figures else name
    return [f"{folder}/{file}" for file in sorted(files, reverse=True)]


def data_without_views(figure):
    """As `figure_data`, but from whole experiments, since a snapshot leaves out the views."""
    return figure_data(figure, view=lambda name: name)


def data_in_snapshot(figure):
    """The files that a figure is redrawn from, such as reference/noise/summary.csv, if any."""
    return find_in_snapshot(
        data_without_views(figure),
        Path(FOLDER),
        is_full_run=settings.is_full_run,
        is_redefined=recipes.figures[figure].get("experiment") in settings.redefined,
    )


def figures_in_snapshot():
    """The figures that a snapshot has the data for. An older snapshot lacks some."""
    found = [f for f in [*FIGURES, "benchmark"] if data_in_snapshot(f) or not figure_data(f)]
    if lacking := [name for name in FIGURES if name not in found]:
        print(f"No snapshot holds the data for {', '.join(lacking)}.", file=sys.stderr)
    if not settings.figures.keys() & found:
        sys.exit("There is nothing to redraw: run the target `snapshot` first.")
    return found


def in_results(names):
    return [os.path.join(RESULTS, name) for name in names]


def tables(experiments, layout=""):
    """Each table as CSV, Markdown and two LaTeX files, such as results/table1/table.md."""
    return [f"{RESULTS}/{name}/{layout}{file}" for name in experiments for file in TABLE_FILES]


def figures(names, folder="figures"):
    """Each figure's files, such as results/figures/noise.pdf."""
    return [f"{RESULTS}/{folder}/{name}.{ending}" for name in names for ending in FORMATS]


def reported(paths, kind, **labels):
    """These tables or figures, marked so that `snakemake --report` lists them."""
    listing = {"caption": f"../report/{kind}.rst", "category": f"{kind.title()}s"}
    form = lambda path: "tabular" if path.endswith("tabular.tex") else path.rpartition(".")[2]
    return [report(path, labels={**labels, "format": form(path)}, **listing) for path in paths]


def stage(name, data="{input.data:q}", outputs="{output:q}"):
    """The shell command that calls the function `name` of ttcore/_pipeline/stages.py."""
    start = f"{{params.launch}} {{log:q}} ttcore._pipeline {name} {{input.recipe:q}}"
    return f"{start} {data} --to {outputs}"


if not IS_MODULE:
    console = Console(sweep, recipes.summarised)

    report: "../report/paper.rst" if COMPARED else "../report/sweep.rst"

    onstart:
        console.show_progress()

    onsuccess:
        console.say_success()

    onerror:
        console.say_error(log)
