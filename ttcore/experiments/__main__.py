"""The stages that draw instances or run the user's code, as `running/launch.py` calls them.

Imports wait until a stage needs them, since start-up is most of a small job's time.
"""

import sys
from pathlib import Path

from ttcore._heap import collect_rarely


def main(arguments: list[str]) -> None:
    """Run the stage that the first argument names. The rest are its own arguments."""
    if arguments[0] != "work":
        collect_rarely()
    match arguments:
        case ["generate", job_file, output]:
            from ttcore.experiments.running.instances import generate
            from ttcore.experiments.running.jobs import Job

            generate(Job.read(job_file), output)
        case ["solve", job_file, instances, done, memory_mb]:
            from ttcore.experiments.running.solving import solve

            solve(job_file, instances, Path(done), int(memory_mb))
        case ["work", job_file, instances, shared, memory_mb]:
            from ttcore.experiments.running.jobs import Job
            from ttcore.experiments.running.worker import work

            work(Job.read(job_file), instances, Path(shared), int(memory_mb))
        case ["check", answer, reference]:
            from ttcore.experiments.signatures import write_signature

            write_signature(reference, Path(answer))
        case _:
            sys.exit(f"unknown stage: {arguments}")
