"""The work of each rule that runs no trials, in a function of the rule's name.

Each function imports what it needs itself, since importing is most of a small job's time.
"""

import sys
from pathlib import Path
from typing import Any, NamedTuple


class Job(NamedTuple):
    """The options from a job's recipe, its rule's `data` and outputs, and the results folder."""

    options: Any
    inputs: list[Path]
    outputs: list[Path]
    results: Path


def begin_rerun(job: Job) -> None:
    from ttcore.experiments.cells import Experiment
    from ttcore.experiments.running import reruns
    from ttcore.experiments.running.store import Store

    name, experiment = job.options["name"], Experiment.from_dict(job.options["experiment"])
    reruns.begin_rerun(Store(job.results), name, experiment, job.options["numbers"])


def aggregate_trials(job: Job) -> None:
    from ttcore.experiments.analysis.aggregate import aggregate
    from ttcore.experiments.cells import Experiment

    experiment = Experiment.from_dict(job.options["experiment"])
    aggregate(experiment, job.options["codes"], job.options["keep"], job.outputs[0].parent)


def render_table(job: Job) -> None:
    from ttcore.render import layouts

    layouts.render_table(job.options, job.inputs[0], job.outputs)


def render_figure(job: Job) -> None:
    from ttcore.experiments.locations import published_table
    from ttcore.render import figures

    options, sources = job.options["figure"], list(job.inputs)
    if options.get("published"):
        sources.append(published_table(options["experiment"]))
    figures.render_figure(options, job.options["style"], sources, job.outputs)


def render_numbers(job: Job) -> None:
    from ttcore.render.macros import render_macros

    render_macros(job.inputs, job.outputs[0])


def render_report(job: Job) -> None:
    from ttcore._replication import report

    report.render_report(job.options, job.outputs[0])


def compare_published(job: Job) -> None:
    from ttcore._replication.comparison import compare

    compare(job.results, job.options["experiments"])


def render_paper_table(job: Job) -> None:
    from ttcore._replication import tables

    tables.render_paper_table(job.options["table"], job.inputs[0], job.outputs)


def render_published_table(job: Job) -> None:
    from ttcore._replication import tables

    tables.render_published_table(job.options, job.inputs[0], job.outputs)


def render_article(job: Job) -> None:
    from ttcore._replication.article.build import ArticleError, build_article

    try:
        build_article(job.options, job.results, job.outputs[0])
    except ArticleError as error:
        sys.exit(f"The article was not built: {error}")


def time_methods(job: Job) -> None:
    from ttcore._benchmark.run import run_benchmark

    run_benchmark(job.outputs[0], small=job.options["small"])


def render_benchmark_table(job: Job) -> None:
    from ttcore._benchmark import table

    table.render_benchmark_table(job.options, job.inputs[0], job.outputs)


def snapshot(job: Job) -> None:
    from ttcore._pipeline.snapshot import take_snapshot

    take_snapshot(job.inputs, job.results, is_full_run=job.options["is_full_run"])


def export_instances(job: Job) -> list[Path]:
    """Return all the files written, since the rule can declare only their index."""
    from ttcore.experiments import export
    from ttcore.experiments.cells import Experiment

    experiment, folder = Experiment.from_dict(job.options["experiment"]), job.outputs[0].parent
    export.export_instances(experiment, job.options["limit_mb"], folder)
    return [folder / name for name in export.instance_files(experiment)]


def pack_archive(job: Job) -> None:
    from ttcore._pipeline.archive import write_archive

    names = [path.relative_to(job.results).as_posix() for path in job.inputs]
    write_archive(job.options, job.results, names, job.outputs[0])


def compute_integrals(job: Job) -> None:
    from ttcore.experiments.problems._integrals import make_integrals

    make_integrals(job.options["molecule"], str(job.outputs[0]))
