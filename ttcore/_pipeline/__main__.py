"""Running one step, as `launch.py` calls it.

Each stage imports its own code, since most steps need no matplotlib, which is slow to import.
"""

import gc
import json
import sys
from pathlib import Path

from ttcore.experiments.cells import Experiment
from ttcore.experiments.records import Step, digests, write_record

COLLECTION_THRESHOLD = 100_000
"""Allocations between garbage collections. Python's default of 700 slows a step's imports."""


def main(arguments: list[str]) -> None:
    """Run a step and record it. The arguments are the step's JSON file and the results folder."""
    gc.set_threshold(COLLECTION_THRESHOLD)
    order, folder = arguments
    step, results = Step(**json.loads(Path(order).read_text())), Path(folder)
    inputs = digests(results, step.inputs)
    _run(step, results)
    if step.outputs:
        write_record(step, results, inputs)
    gc.freeze()  # nothing is left to finalise, so Python need not search the heap as it exits


def _run(step: Step, results: Path) -> None:
    options = step.options
    inputs, outputs = ([results / name for name in names] for names in (step.inputs, step.outputs))
    match step.stage:
        case "aggregate":
            from ttcore.experiments.analysis.aggregate import aggregate

            experiment = Experiment.from_dict(options["experiment"])
            aggregate(experiment, options["codes"], options["keep"], outputs[0].parent)
        case "compare":
            from ttcore._replication.comparison import compare

            compare(results, options["names"])
        case "benchmark":
            from ttcore._benchmark.run import run_benchmark

            run_benchmark(outputs[0], small=options["small"])
        case "integrals":
            from ttcore.experiments.problems._integrals import make_integrals

            make_integrals(options["molecule"], str(outputs[0]))
        case "table":
            from ttcore.render.layouts import render_table

            render_table(options, inputs[0], outputs)
        case "figure":
            from ttcore.render.figures import render_figure

            render_figure(options["figure"], options["style"], inputs, outputs)
        case "macros":
            from ttcore.render.macros import render_macros

            render_macros(inputs, outputs[0])
        case "report":
            from ttcore._replication.report import render_report

            render_report(options, outputs[0])
        case "snapshot":
            from ttcore._pipeline.snapshot import take_snapshot

            take_snapshot(options, results)
        case "instances":
            from ttcore.experiments.export import export_instances

            experiment = Experiment.from_dict(options["experiment"])
            export_instances(experiment, options["limit_mb"], outputs[0].parent)
        case "archive":
            from ttcore._pipeline.archive import write_archive

            write_archive(options, results, step.inputs, outputs[0])
        case _:
            sys.exit(f"unknown stage: {step.stage}")
