"""Handing the steps to Snakemake, so that it runs those that are out of date and no others.

A step is out of date if its record no longer holds, or if a step before it is out of date. Every
step has a trigger file among its inputs. To make Snakemake run the step, we rewrite the trigger,
which is then newer than the outputs. The inputs of an up-to-date step are all marked `ancient`, so
that Snakemake ignores their times, which mean nothing in a copied folder.
"""

import json
import os
import shlex
import sys
import time
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.io import ancient

from ttcore._pipeline import ending
from ttcore._pipeline.progress import Progress
from ttcore._pipeline.scheduling import Scheduling
from ttcore._pipeline.steps import AGGREGATE_FILES, Steps
from ttcore.experiments.analysis.provenance import rows_digest, tabled_rows
from ttcore.experiments.cells import stable_hash
from ttcore.experiments.config import load_or_exit
from ttcore.experiments.config.files import check_files
from ttcore.experiments.records import Step, record_holds
from ttcore.experiments.running.jobs import jobs_folder
from ttcore.experiments.running.plan import Plan
from ttcore.experiments.running.refill import discard, refill


class Wiring:
    """Gives each rule its inputs and its command, and prints a run's progress and closing lines.

    `stated` is the config as the user gave it. `prefix` is what an importing workflow puts before
    the rules' files, if anything.
    """

    def __init__(self, stated: Mapping[str, Any], scheduling: Scheduling, prefix: str) -> None:
        self.scheduling, self.prefix, workflow = scheduling, prefix, scheduling.workflow
        check_files([] if scheduling.is_module else workflow.overwrite_configfiles)
        self.config = load_or_exit(stated)
        self.results = Path(prefix, self.config.output)
        self.steps = Steps(self.config, self.results)
        self.started = time.time()
        self.progress = Progress() if scheduling.shows_progress else None
        self.groups_to_run: set[str] = set()
        self.aggregations: dict[str, Step] = {}
        self.outdated: dict[str, bool] = {}
        self.triggered: set[str] = set()
        # Snakemake lists a folder once, and would not see a trigger that was made later.
        self.triggers = {name: f"{scheduling.state}/triggers/{name}" for name in self.steps.names()}
        for trigger in (Path(prefix, path) for path in self.triggers.values()):
            if not trigger.exists():
                trigger.parent.mkdir(parents=True, exist_ok=True)
                trigger.touch()
        scheduling.planned = lambda group, name: self.plan.jobs[group][name]

    @cached_property
    def plan(self) -> Plan:
        """The plan of solve jobs, made when a rule first needs it, once the executor is known."""
        config, scheduling, experiments = self.config, self.scheduling, self.steps.experiments
        running = {name: config.running[name.partition(".")[0]] for name in experiments}
        keep = config.keep_trials or scheduling.keeps_old_work
        config = replace(config, experiments=experiments, running=running, keep_trials=keep)
        refill(str(self.results), experiments)
        plan = Plan(config, str(self.results), scheduling.run, scheduling.local_cores)
        if config.rerun and not scheduling.workflow.dryrun:
            discard(str(self.results), (n.series for n in plan.needs.values() if n.afresh))
        outdated = sum(need.progress.outdated for need in plan.needs.values())
        if outdated:
            print(ending.OUTDATED.format(outdated), file=sys.stderr)
        scheduling.lift_rate_limit()
        return plan

    def aggregate(self, experiment: str) -> Step:
        if experiment not in self.aggregations:
            keep = self.plan.config.keep_trials
            self.aggregations[experiment] = self.steps.aggregate(experiment, keep)
        return self.aggregations[experiment]

    def files(self, names: Iterable[str]) -> list[str]:
        """The paths that the rules use for files in the results folder. Absolute ones stay so."""
        return [os.path.join(self.config.output, name) for name in names]  # noqa: PTH118  keeps ./

    def inputs(self, step: Step) -> list[str]:
        """The inputs of a step's rule. If the step is out of date, this rewrites its trigger."""
        trigger = self.triggers[step.name]
        files = [*self.files(step.inputs), trigger]
        if step.stage == "aggregate":
            files += self._done_files(_experiment_of(step))
        is_outdated = self._is_outdated(step)
        if is_outdated and step.name not in self.triggered:
            self.triggered.add(step.name)
            _undo_future_times(self.results / name for name in (*step.inputs, *step.outputs))
            Path(self.prefix, trigger).write_text(self.scheduling.run)
        return files if is_outdated or self.scheduling.is_forced else list(map(ancient, files))

    def command(self, step: Step) -> str:
        """The arguments that `launch.py` takes after the log."""
        content = json.dumps(asdict(step))
        order = self.scheduling.write_order(stable_hash(content), content)
        return shlex.join(["ttcore._pipeline", order, str(self.results)])

    def show_progress(self) -> None:
        if not self.progress:
            return
        jobs = {}
        for group in self.groups_to_run:
            for name, job in self.plan.jobs[group].items():
                alive = Path(jobs_folder(str(self.results)), group, f"{name}.alive")
                jobs[alive, Path(self.scheduling.state, "jobs", group, f"{name}.done")] = job
        self.progress.start(jobs)

    def say_success(self) -> None:
        if self.progress:
            self.progress.stop()
        lines = list(ending.after_success(self.results, self.steps.experiments, self.started))
        quoted = self.steps.numbers().options["names"] if "numbers" in self.triggered else []
        if others := [name for name in quoted if name not in self.config.experiments]:
            lines.insert(0, ending.UNCHECKED.format(", ".join(others)))
        print("", *lines, "", sep="\n", file=sys.stderr)

    def say_error(self, logs: Iterable[str]) -> None:
        if self.progress:
            self.progress.stop()
        lines = ending.after_error(self.results, logs, self.started)
        print("", *lines, "", sep="\n", file=sys.stderr)

    def _is_outdated(self, step: Step) -> bool:
        if step.name not in self.outdated:
            self.outdated[step.name] = (
                (step.stage == "aggregate" and self._has_other_trials(_experiment_of(step)))
                or any(map(self._is_outdated, self._steps_before(step)))
                or not record_holds(step, self.results)
            )
        return self.outdated[step.name]

    def _steps_before(self, step: Step) -> Iterable[Step]:
        """The steps that write this step's inputs."""
        for name in step.inputs:
            folder, _, file = name.partition("/")
            if folder in self.steps.experiments and file in AGGREGATE_FILES:
                yield self.aggregate(folder)
            elif name in self.steps.makers:
                yield self.steps.makers[name]()

    def _has_other_trials(self, name: str) -> bool:
        """Whether the store's trials, once this run's are done, are not those in trials.csv."""
        experiment = self.steps.experiments[name]
        progress = [self.plan.needs[series.key].progress for series in experiment.series()]
        # `left` holds trial numbers, and another experiment may want more of them than this one.
        if any((each.left < experiment.trials).any() for each in progress):
            return True
        stored = rows_digest(each.checksums[: experiment.trials] for each in progress)
        return stored != tabled_rows(self.results / name / "provenance.json")

    def _done_files(self, experiment: str) -> list[str]:
        """The `.done` files of this run's jobs and of earlier ones.

        With the earlier ones, the next run lists the same inputs, and Snakemake sees no change.
        """
        marks = []
        for group in self.plan.groups_of(experiment):
            self.groups_to_run.add(group)
            folder = f"{self.scheduling.state}/jobs/{group}"
            ended = [path.stem for path in Path(self.prefix, folder).glob("*.done")]
            marks += [f"{folder}/{job}.done" for job in sorted({*ended, *self.plan.jobs[group]})]
        return marks


def _experiment_of(aggregation: Step) -> str:
    return aggregation.outputs[0].partition("/")[0]


def _undo_future_times(paths: Iterable[Path]) -> None:
    """Backdate files whose times are in the future, so that a fresh trigger is newer than they.

    Unpacking an archive from another time zone can give such times.
    """
    past = time.time() - 1
    for path in paths:
        if path.exists() and path.stat().st_mtime > past:
            os.utime(path, (past, past))
