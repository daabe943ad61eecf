"""A run's trials: which jobs will run those that are missing, and which tables they change."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from ttcore._pipeline.scheduling import Scheduling
from ttcore.experiments.analysis.provenance import rows_digest, tabled_rows
from ttcore.experiments.cells import Experiment
from ttcore.experiments.config import Config
from ttcore.experiments.records import Records
from ttcore.experiments.running.jobs import Job, jobs_folder
from ttcore.experiments.running.plan import Plan
from ttcore.experiments.running.refill import describe_edit, refill
from ttcore.experiments.running.reruns import unfinished_reruns
from ttcore.experiments.running.store import Store
from ttcore.experiments.running.tabled import TrialsTable

OUTDATED = (
    "{:,} finished trials, from earlier runs or from _merged/, were made by a different version "
    "of the code, so they will run again. To keep them, add `--config keep_trials=true`."
)
RESUMED = (
    "This run resumes the unfinished rerun of {}, and keeps the trials that the rerun has "
    "finished. To start over, let the rerun finish all its tables, and then pass `rerun` again."
)
DROPPED = (
    "{} loses {:,} trials that this config does not ask for. They stay in _work/, so a config "
    "that asks for them gets them back, unless you delete that folder or `rerun` has replaced "
    "them."
)
REPLACED = "In {}, newer runs replace {:,} trials."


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
        self.notes: list[tuple[Path, str]] = []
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
        # Before the tables are deleted, the store must take their trials for good.
        store = Store(self.folder, preview=not (scheduling.runs_jobs or scheduling.deletes_outputs))
        refill(store, experiments)
        plan = Plan(config, store, scheduling.run, scheduling.local_cores)
        resumed = plan.reruns.keys() & unfinished_reruns(plan.store, experiments)
        if resumed:
            print(RESUMED.format(", ".join(sorted(resumed))), file=sys.stderr)
        outdated = sum(need.progress.outdated for need in plan.needs.values())
        if outdated:
            print(OUTDATED.format(outdated), file=sys.stderr)
        scheduling.lift_rate_limit()
        scheduling.update_in_place(Path(self.folder))
        return plan

    def solve_jobs(self, experiment: str) -> list[tuple[str, str]]:
        """The group and name of each job that runs an experiment's trials, now or earlier.

        With the earlier ones, the next run lists the same inputs, and Snakemake sees no change.
        """
        jobs = []
        for group in self.plan.groups_of(experiment):
            self._wanted_groups.add(group)
            ended = [path.stem for path in self._state("jobs", group).glob("*.done")]
            if self.scheduling.draws_rules and not (ended or self.plan.jobs[group]):
                self.plan.add_example_job(group)  # Snakemake draws a rule only if it has a job
            jobs += [(group, name) for name in sorted({*ended, *self.plan.jobs[group]})]
        return jobs

    def reruns_of(self, experiment: str) -> dict[str, int]:
        """The number of the rerun that this run asks for, of each of an experiment's methods."""
        methods = self.experiments[experiment].method_names
        return {method: number for method, number in self.plan.reruns.items() if method in methods}

    def rerunning_runs(self, experiment: str) -> list[str]:
        """The ids of the runs that began a rerun of an experiment, and this one's if it will."""
        earlier = [path.stem for path in self._state("reruns", experiment).glob("*.begun")]
        return sorted({*earlier, self.scheduling.run} if self.reruns_of(experiment) else earlier)

    def has_finished_rerun(self) -> bool:
        """Whether this run began or resumed a rerun, and every table now holds its trials."""
        has_begun = any(self._state("reruns").glob(f"*/{self.scheduling.run}.begun"))
        return has_begun and not unfinished_reruns(self.plan.store, self.experiments)

    def note(self, file: Path, line: str) -> None:
        """Tell the user what this run does to a file.

        That is said among the closing lines if the file has been written by then. A run that will
        have no closing lines says it at once.
        """
        self.notes.append((file, line))
        if not self.scheduling.has_closing_lines:
            print(line, file=sys.stderr)

    def jobs_to_run(self) -> dict[tuple[Path, Path], Job]:
        """The jobs that the run's targets need, each keyed by its `.alive` and `.done` files."""
        jobs = {}
        for group in self._wanted_groups:
            for name, job in self.plan.jobs[group].items():
                alive = Path(jobs_folder(self.folder), group, f"{name}.alive")
                jobs[alive, self._state("jobs", group) / f"{name}.done"] = job
        return jobs

    def has_other_trials(self, name: str) -> bool:
        """Whether the store's trials, once this run's are done, are not those in trials.csv."""
        experiment = self.experiments[name]
        progress = [self.plan.needs[series.key].progress for series in experiment.series()]
        # `left` lists the trials still to run by number. Another experiment may want later ones.
        if any((each.left < experiment.trials).any() for each in progress):
            return True
        stored = rows_digest(each.checksums[: experiment.trials] for each in progress)
        return stored != tabled_rows(Path(self.folder, name, "provenance.json"))

    def note_changes_to_table(self, name: str, records: Records) -> None:
        """Say if an experiment's trials.csv was edited, or if this run takes trials out of it."""
        table = TrialsTable(Path(self.folder, name, "trials.csv"), records)
        if not table.path.exists():
            return
        if table.was_edited:
            self.note(table.path, describe_edit(table, self.plan.store))
        if name not in self.config.experiments or not self.has_other_trials(name):
            return  # a view only repeats its experiment's trials
        dropped, replaced = self._count_leaving(table, self.experiments[name])
        if dropped:
            self.note(table.path, DROPPED.format(table.path, dropped))
        if replaced:
            self.note(table.path, REPLACED.format(table.path, replaced))

    def _count_leaving(self, table: TrialsTable, experiment: Experiment) -> tuple[int, int]:
        """How many of a table's trials are no longer asked for, and how many will be replaced."""
        needs = {series.identity: self.plan.needs[series.key] for series in experiment.series()}
        dropped = replaced = 0
        for series, trial, record in table.trials(experiment):
            if series is None or series.identity not in needs or trial >= experiment.trials:
                dropped += 1
                continue
            same = record.checksum(), record._replace(is_old=True).checksum()
            replaced += needs[series.identity].progress.checksums[trial] not in same
        return dropped, replaced

    def _state(self, *parts: str) -> Path:
        return Path(self.prefix, self.scheduling.state, *parts)
