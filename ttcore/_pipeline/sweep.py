"""A run's trials: which jobs will run those that are missing, and which tables they change."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from ttcore._pipeline import ending
from ttcore._pipeline.scheduling import Scheduling
from ttcore.experiments.analysis.provenance import rows_digest, tabled_rows
from ttcore.experiments.cells import Experiment
from ttcore.experiments.config import Config
from ttcore.experiments.running.jobs import Job, jobs_folder
from ttcore.experiments.running.plan import Plan
from ttcore.experiments.running.refill import discard, refill


class Sweep:
    """The trials that a config asks for.

    Parameters
    ----------
    config : Config
        The checked config.
    views : mapping of str to Experiment
        Further experiments, each of which is a part of the one that its name starts with.
    scheduling : Scheduling
        Snakemake's settings. It is told where to find the planned jobs.
    folder : str
        The results folder, as Snakemake spells it.
    prefix : str
        What an importing workflow puts before the rules' relative paths, if anything.
    """

    def __init__(
        self,
        config: Config,
        views: Mapping[str, Experiment],
        scheduling: Scheduling,
        folder: str,
        prefix: str,
    ) -> None:
        self.config, self.scheduling, self.folder, self.prefix = config, scheduling, folder, prefix
        self.experiments = {**config.experiments, **views}
        self._wanted_groups: set[str] = set()
        scheduling.planned = lambda group, name: self.plan.jobs[group][name]

    @property
    def keeps_old_trials(self) -> bool:
        return self.config.keep_trials or self.scheduling.keeps_old_work

    @cached_property
    def plan(self) -> Plan:
        """The plan of solve jobs, made when a rule first needs it, once the executor is known."""
        config, scheduling, experiments = self.config, self.scheduling, self.experiments
        running = {name: config.running[name.partition(".")[0]] for name in experiments}
        config = replace(
            config, experiments=experiments, running=running, keep_trials=self.keeps_old_trials
        )
        refill(self.folder, experiments)
        plan = Plan(config, self.folder, scheduling.run, scheduling.local_cores)
        if config.rerun and not scheduling.workflow.dryrun:
            discard(self.folder, (n.series for n in plan.needs.values() if n.afresh))
        outdated = sum(need.progress.outdated for need in plan.needs.values())
        if outdated:
            print(ending.OUTDATED.format(outdated), file=sys.stderr)
        scheduling.lift_rate_limit()
        return plan

    def solve_jobs(self, experiment: str) -> list[tuple[str, str]]:
        """The group and name of each job that runs an experiment's trials, now or earlier.

        With the earlier ones, the next run lists the same inputs, and Snakemake sees no change.
        """
        jobs = []
        for group in self.plan.groups_of(experiment):
            self._wanted_groups.add(group)
            ended = [path.stem for path in self._done_folder(group).glob("*.done")]
            jobs += [(group, name) for name in sorted({*ended, *self.plan.jobs[group]})]
        return jobs

    def jobs_to_run(self) -> dict[tuple[Path, Path], Job]:
        """The jobs that the run's targets need, each keyed by its `.alive` and `.done` files."""
        jobs = {}
        for group in self._wanted_groups:
            for name, job in self.plan.jobs[group].items():
                alive = Path(jobs_folder(self.folder), group, f"{name}.alive")
                jobs[alive, self._done_folder(group) / f"{name}.done"] = job
        return jobs

    def has_other_trials(self, name: str) -> bool:
        """Whether the store's trials, once this run's are done, are not those in trials.csv."""
        experiment = self.experiments[name]
        progress = [self.plan.needs[series.key].progress for series in experiment.series()]
        # `left` holds trial numbers, and another experiment may want more of them than this one.
        if any((each.left < experiment.trials).any() for each in progress):
            return True
        stored = rows_digest(each.checksums[: experiment.trials] for each in progress)
        return stored != tabled_rows(Path(self.folder, name, "provenance.json"))

    def _done_folder(self, group: str) -> Path:
        return Path(self.prefix, self.scheduling.state, "jobs", group)
