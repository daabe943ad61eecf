"""The stages of the generate, solve and aggregate rules, as `running/launch.py` calls them.

Imports wait until a stage needs them, since start-up is most of a small job's time.
"""

import json
import sys
from pathlib import Path

from ttcore.experiments.cells import Experiment
from ttcore.experiments.running.jobs import Job


def main(arguments: list[str]) -> None:
    match arguments:
        case ["generate", job, output]:
            from ttcore.experiments.running.instances import generate

            generate(Job.read(job), output)
        case ["solve", job, instances, done]:
            from ttcore.experiments.running.solving import solve

            solve(Job.read(job), instances, Path(done))
        case ["aggregate", order, trials]:
            from ttcore.experiments.analysis.aggregate import aggregate

            fields, folder = json.loads(Path(order).read_text()), Path(trials).parent
            aggregate(Experiment.from_dict(fields["experiment"]), fields["codes"], folder)
        case ["compare", folder, *names]:
            from ttcore.experiments.analysis.comparison import compare

            compare(Path(folder), names)
        case ["integrals", molecule, output]:
            from ttcore.experiments.problems._integrals import make_integrals

            make_integrals(molecule, output)
        case ["benchmark", size, output]:
            from ttcore.experiments.benchmark import run_benchmark

            run_benchmark(Path(output), small=size == "small")
        case _:
            sys.exit(f"unknown stage: {arguments}")
