"""The command line of the generate, solve and aggregate rules.

Imports wait until a stage needs them, since start-up is most of a small job's time.
"""

import json
import sys
from pathlib import Path

from ttcore.experiments.cells import Cell, Experiment
from ttcore.experiments.running import trials
from ttcore.experiments.running.store import DamagedFileError


def main(arguments: list[str]) -> None:
    match arguments:
        case ["generate", cell, start, stop, output]:
            trials.generate(Cell(*json.loads(cell)), range(int(start), int(stop)), output)
        case ["solve", cell, start, stop, method, instances, output]:
            batch = range(int(start), int(stop))
            trials.solve(Cell(*json.loads(cell)), batch, method, instances, output)
        case ["aggregate", experiment, work, folder]:
            from ttcore.experiments.analysis.summary import aggregate

            aggregate(Experiment(**json.loads(Path(experiment).read_text())), work, Path(folder))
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


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except DamagedFileError as error:
        sys.exit(str(error))
