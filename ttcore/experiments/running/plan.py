"""Packing the trials that the store lacks into jobs.

Jobs are made afresh for every run, and nothing stored depends on how they were cut.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import astuple, dataclass, replace
from functools import cached_property

import numpy as np

from ttcore._linalg import Array
from ttcore.experiments.cells import PROCESS_MB, Series
from ttcore.experiments.config import Config
from ttcore.experiments.locations import stable_hash
from ttcore.experiments.running.fingerprint import fingerprint
from ttcore.experiments.running.jobs import Demand, Job, Piece
from ttcore.experiments.running.reruns import rerun_numbers
from ttcore.experiments.running.store import WINDOW, Store, windows
from ttcore.experiments.user_code import is_file

JOB_SECONDS = 60
"""A job's length by default: long beside its start-up, and short beside a cluster's limits."""

JOBS_PER_CORE = 12
"""Local jobs grow longer rather than exceed this number per core, which keeps all cores busy."""

SHORTEST_JOB_SECONDS = 2
"""Work is not cut finer than this to occupy idle cores, since start-up would outweigh it."""

SHORTEST_TRIAL_SECONDS = 1e-4
"""The least estimate of a trial's time: seeding it and storing its row take this long."""

USUAL_JOBS = 200
"""By default, jobs grow longer rather than exceed this many, which is twice a usual queue."""

MOST_JOBS = 20_000
"""The limit on jobs where the user sets their size. Snakemake takes minutes to schedule more."""

RETRY_MEMORY_FACTOR = 3
"""A retry asks for this many times the estimated memory. A stated memory stays as it is."""

TRIAL_SECONDS = 600
"""A trial's time limit by default, unless that is under ten times its estimate."""


@dataclass(frozen=True)
class Progress:
    """How far a series has come.

    Attributes
    ----------
    left : ndarray of int
        The trials still to run.
    outdated : int
        How many of those were finished by other code.
    statuses : Counter of str
        The number of trials with each status, among those that need not run again.
    checksums : ndarray of uint32
        Each trial's `Record.checksum`, or 0 if it is still to run.
    timed : int
        The number of stored trials.
    elapsed : float
        The seconds that the stored trials took in all.
    """

    left: Array
    outdated: int
    statuses: Counter[str]
    checksums: Array
    timed: int
    elapsed: float


@dataclass(frozen=True)
class Need:
    """A series, and all that is asked of it by the `experiments` that hold it."""

    series: Series
    trials: int
    demand: Demand
    experiments: tuple[str, ...]
    store: Store

    @cached_property
    def progress(self) -> Progress:
        """Compare the store with what is asked, a window of trials at a time."""
        code = fingerprint(self.series).code
        checksums = np.zeros(self.trials, np.uint32)
        left = []
        statuses = Counter[str]()
        outdated, timed, elapsed = 0, 0, 0.0
        for window in windows(self.trials):
            records = self.store.read(self.series, window, code, keep=self.demand.keep)
            met = {t: r for t, r in records.items() if self.demand.is_met(r)}
            left.append(np.array([trial for trial in window if trial not in met], dtype=int))
            if len(records) < len(window):
                of_any_code = self.store.read(self.series, window, code, keep=True)
                outdated += len(of_any_code) - len(records)
            statuses.update(record.status for record in met.values())
            checksums[list(met)] = [record.checksum() for record in met.values()]
            timed += len(records)
            elapsed += sum(record.elapsed for record in records.values())
        return Progress(np.concatenate(left), outdated, statuses, checksums, timed, elapsed)

    def piece(self, trials: Array) -> Piece:
        """The piece of a job that runs these trials, which are in increasing order."""
        calls = len(trials) + 1 if self.series.method.warm_up else len(trials)
        return Piece(
            self.series,
            self.demand,
            start=int(trials[0]),
            stop=int(trials[-1]) + 1,
            fingerprint=fingerprint(self.series),
            count=len(trials),
            seconds=self.seconds * calls,
        )

    @property
    def seconds(self) -> float:
        """A trial's expected time: (guess + sum of measured times) / (1 + their number).

        If the method states its `seconds`, the estimate never falls below the guess.
        """
        guess = max(min(guessed_seconds(self.series), self.demand.limit), SHORTEST_TRIAL_SECONDS)
        mean = (guess + self.progress.elapsed) / (1 + self.progress.timed)
        return max(mean, guess) if "seconds" in self.series.method.resources else mean

    @property
    def interpreter(self) -> tuple[str, ...]:
        """A key that series must have in common to share a job.

        It is empty for built-in methods, which share jobs. A method with the user's code, files or
        resources gets an interpreter of its own.
        """
        method, functions = self.series.method, self.series.functions
        if functions or method.files or method.resources or is_file(self.series.cell.problem):
            return method.name, *functions
        return ()


def guessed_seconds(series: Series) -> float:
    """A trial's time as its method states it, or else the problem's generous guess."""
    return series.method.resources.get("seconds", series.cell.cost.seconds)


def experiment_needs(
    config: Config, name: str, store: Store, reruns: Mapping[str, int]
) -> Iterator[Need]:
    """What one experiment asks of each of its series. `reruns` comes from `rerun_numbers`."""
    experiment = config.experiments[name]
    for series in experiment.series():
        default = max(TRIAL_SECONDS, 10 * guessed_seconds(series))
        stated_mb = PROCESS_MB + int(series.method.resources.get("mem_mb", 0))
        demand = Demand(
            limit=config.running[name].trial_seconds or default,
            memory_mb=max(stated_mb, series.cell.memory_mb),
            keep=config.keep_trials,
            retry=config.retry_failed,
            fits=experiment.keep_fits,
            rerun=max(store.last_rerun(series), reruns.get(series.method.name, 0)),
        )
        yield Need(series, experiment.trials, demand, (name,), store)


class Plan:
    """The jobs of one run.

    Series that the same experiments hold form a group, and a job stays within one group. So a table
    waits for its own trials alone, and a shared cell runs once. Making a plan writes no file.

    Parameters
    ----------
    config : Config
        The checked config.
    store : Store
        The finished trials.
    run : str
        The run's name, with which its jobs' names start.
    cores : int or None
        The number of local cores, or None if the jobs go to a cluster.
    """

    def __init__(self, config: Config, store: Store, run: str, cores: int | None) -> None:
        self.config, self.store, self.run, self.cores = config, store, run, cores
        self.reruns = rerun_numbers(self.store, config.experiments, config.rerun)
        self.needs: dict[tuple[str, ...], Need] = {}
        for name in config.experiments:
            for need in experiment_needs(config, name, self.store, self.reruns):
                key = need.series.key
                self.needs[key] = _merge_needs(self.needs[key], need) if key in self.needs else need
        self.groups = defaultdict[tuple[str, ...], list[Need]](list)
        for need in self.needs.values():
            self.groups[need.experiments].append(need)

    def groups_of(self, experiment: str) -> list[str]:
        """The names of the groups whose trials an experiment needs."""
        return [_group_name(names) for names in self.groups if experiment in names]

    @cached_property
    def jobs(self) -> dict[str, dict[str, Job]]:
        """The jobs, by their group's name and then by their own."""
        jobs: dict[str, dict[str, Job]] = {}
        for names, needs in self.groups.items():
            by_interpreter = defaultdict[tuple[str, ...], list[Need]](list)
            for need in needs:
                if len(need.progress.left):
                    by_interpreter[need.interpreter].append(need)
            parts = [part for own in by_interpreter.values() for part in self._cut(own, names[0])]
            made = (self._job(f"{self.run}-{k}", part) for k, part in enumerate(parts, start=1))
            jobs[_group_name(names)] = {job.name: job for job in made}
        return jobs

    def add_example_job(self, group: str) -> None:
        """Give a group a job of one trial, which is not meant to run."""
        need = next(needs[0] for names, needs in self.groups.items() if _group_name(names) == group)
        job = self._job(f"{self.run}-0", [(need, np.zeros(1, dtype=int))])
        self.jobs[group][job.name] = job

    @cached_property
    def _job_seconds(self) -> float:
        """The length to aim for: one that occupies every core here, or that suits a cluster."""
        if self.cores is None:
            return self.config.batch_seconds or JOB_SECONDS
        share = sum(n.seconds * len(n.progress.left) for n in self.needs.values()) / self.cores
        usual = max(JOB_SECONDS, share / JOBS_PER_CORE)
        return min(self.config.batch_seconds or usual, max(share, SHORTEST_JOB_SECONDS))

    def _cut(self, needs: list[Need], experiment: str) -> Iterable[list[tuple[Need, Array]]]:
        """Lay the remaining trials end to end, and cut them into one part for each job.

        A trial weighs its expected seconds, or 1 if the experiment sets `batch_size`, and the
        parts are of about equal weight. The cheapest go first, so that slow ones hold up no others.
        """
        needs = sorted(needs, key=lambda need: need.seconds)
        size = self.config.running[experiment].batch_size
        weights = [1.0 if size else need.seconds for need in needs]
        total = sum(w * len(need.progress.left) for w, need in zip(weights, needs, strict=True))
        most = MOST_JOBS if size or self.config.batch_seconds else USUAL_JOBS
        even_share = total / math.ceil(total / self._job_seconds)
        capacity = max(size or even_share, total / most)

        parts = defaultdict[int, list[tuple[Need, Array]]](list)
        position = 0.0
        for need, weight in zip(needs, weights, strict=True):
            left = need.progress.left
            # Each trial goes to the job in which its midpoint falls.
            index = (position + weight * (np.arange(len(left)) + 0.5)) // capacity
            # A piece ends where the job changes, or the store's window does.
            cuts = np.flatnonzero(np.diff(index) + np.diff(left // WINDOW)) + 1
            for first, trials in zip([0, *cuts], np.split(left, cuts), strict=True):
                parts[int(index[first])].append((need, trials))
            position += weight * len(left)
        return parts.values()

    def _job(self, name: str, part: list[tuple[Need, Array]]) -> Job:
        memory_mb = retry_mb = max(need.demand.memory_mb for need, _ in part)
        first_need, _ = part[0]
        if "mem_mb" not in first_need.series.method.resources:
            retry_mb = min(RETRY_MEMORY_FACTOR * memory_mb, self.config.memory_limit_mb)
        pieces = [need.piece(trials) for need, trials in part]
        return Job(name, str(self.store.output), pieces, memory_mb, retry_mb)


def _merge_needs(first: Need, second: Need) -> Need:
    """Combine two experiments' needs of one series, taking the larger of each demand."""
    demand = Demand(*map(max, astuple(first.demand), astuple(second.demand)))
    return replace(
        first,
        trials=max(first.trials, second.trials),
        demand=demand,
        experiments=tuple(dict.fromkeys(first.experiments + second.experiments)),
    )


def _group_name(experiments: tuple[str, ...]) -> str:
    """The first experiment's name, followed by a hash of all the names if there are several."""
    names = sorted(experiments)
    if len(names) == 1:
        return names[0]
    return f"{names[0]}+{stable_hash(names)[:6]}"
