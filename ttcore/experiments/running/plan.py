"""Packing the trials that the store lacks into jobs.

Jobs are made afresh for every run, and nothing stored depends on how they were cut.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ttcore._linalg import Array
from ttcore.experiments.cells import Series, stable_hash
from ttcore.experiments.config import Config
from ttcore.experiments.running.fingerprint import fingerprint
from ttcore.experiments.running.jobs import Demand, Job, Piece
from ttcore.experiments.running.store import WINDOW, Store, windows

JOB_SECONDS = 60
"""A job's length by default: long beside its start-up, and short beside a cluster's limits."""

SHORTEST_SECONDS = 2
"""Work is not cut finer than this to occupy idle cores, since start-up would outweigh it."""

SHORTEST_TRIAL = 1e-4
"""In seconds. Seeding a trial and storing its row take this long, whatever the guess."""

USUAL_JOBS = 200
"""By default an experiment's jobs grow longer rather than outnumber this, twice a usual queue."""

MOST_JOBS = 20_000
"""The same where the user sets their size. Snakemake takes minutes to schedule more."""

TRIAL_SECONDS = 600
"""A trial's time limit by default, unless that is under ten times its estimate."""


@dataclass(frozen=True)
class Progress:
    """How far a series has come: the trials left, and the statuses and time of the stored ones."""

    left: Array
    statuses: Counter[str]
    timed: int
    elapsed: float


@dataclass(frozen=True)
class Need:
    """A series, and all that the `experiments` which hold it ask of it."""

    series: Series
    trials: int
    demand: Demand
    experiments: tuple[str, ...]
    store: Store

    @cached_property
    def progress(self) -> Progress:
        code = fingerprint(self.series)
        left, statuses, timed, elapsed = [], Counter[str](), 0, 0.0
        for window in windows(self.trials):
            records = self.store.read(self.series, window, code, keep=self.demand.keep)
            met = {t: record for t, record in records.items() if self.demand.is_met(record)}
            left.append(np.array([trial for trial in window if trial not in met], dtype=int))
            statuses.update(record.status for record in met.values())
            timed += len(records)
            elapsed += sum(record.elapsed for record in records.values())
        return Progress(np.concatenate(left), statuses, timed, elapsed)

    def piece(self, trials: Array) -> Piece:
        span = int(trials[0]), int(trials[-1]) + 1
        return Piece(self.series, self.demand, *span, fingerprint(self.series))

    @property
    def seconds(self) -> float:
        """A trial's expected time. The problem's generous guess counts as one measurement."""
        guess = max(min(self.series.cell.cost.seconds, self.demand.limit), SHORTEST_TRIAL)
        return (guess + self.progress.elapsed) / (1 + self.progress.timed)


def experiment_needs(config: Config, name: str, output: str) -> Iterator[Need]:
    experiment, store = config.experiments[name], Store(output)
    for series in experiment.series():
        default = max(TRIAL_SECONDS, 10 * series.cell.cost.seconds)
        limit = config.running[name].trial_seconds or default
        demand = Demand(limit, config.keep_trials, config.retry_failed, experiment.keep_fits)
        yield Need(series, experiment.trials, demand, (name,), store)


class Plan:
    """Series that the same experiments hold form a group, and a job stays within one group.

    So a table waits for its own trials alone, and a shared cell runs once.
    """

    def __init__(self, config: Config, output: str, run: str, cores: int) -> None:
        self.config, self.output, self.run, self.cores = config, output, run, cores
        self.needs: dict[tuple[str, str], Need] = {}
        for name in config.experiments:
            for need in experiment_needs(config, name, output):
                key = need.series.cell.key, need.series.method.key
                self.needs[key] = _merged(self.needs[key], need) if key in self.needs else need
        self.groups = defaultdict[tuple[str, ...], list[Need]](list)
        for need in self.needs.values():
            self.groups[need.experiments].append(need)

    def groups_of(self, experiment: str) -> list[str]:
        return [_group_name(names) for names in self.groups if experiment in names]

    @cached_property
    def jobs(self) -> dict[str, dict[str, Job]]:
        """By group, then by name."""
        total = sum(need.seconds * len(need.progress.left) for need in self.needs.values())
        share = max(total / self.cores, SHORTEST_SECONDS)
        return {
            _group_name(names): {job.name: job for job in self._pack(needs, names[0], share)}
            for names, needs in self.groups.items()
        }

    def _pack(self, needs: list[Need], experiment: str, share: float) -> Iterator[Job]:
        """Lay the trials end to end and cut. The cheapest go first, so slow ones hold up none."""
        needs = sorted((n for n in needs if len(n.progress.left)), key=lambda need: need.seconds)
        if not needs:
            return
        size, length = self.config.running[experiment].batch_size, self.config.batch_seconds
        weights = [1.0 if size else need.seconds for need in needs]
        total = sum(w * len(need.progress.left) for w, need in zip(weights, needs, strict=True))
        most = MOST_JOBS if size or length else USUAL_JOBS
        even = total / math.ceil(total / min(length or JOB_SECONDS, share))
        capacity = max(size or even, total / most)

        parts, position = defaultdict[int, list[tuple[Need, Array]]](list), 0.0
        for need, weight in zip(needs, weights, strict=True):
            left = need.progress.left
            index = (position + weight * (np.arange(len(left)) + 0.5)) // capacity
            cuts = np.flatnonzero(np.diff(index) + np.diff(left // WINDOW)) + 1
            for first, trials in zip([0, *cuts], np.split(left, cuts), strict=True):
                parts[int(index[first])].append((need, trials))
            position += weight * len(left)
        for number, part in enumerate(parts.values(), start=1):
            yield Job(
                name=f"{self.run}-{number}",
                output=self.output,
                pieces=[need.piece(trials) for need, trials in part],
                seconds=sum(need.seconds * len(trials) for need, trials in part),
                memory_mb=max(need.series.cell.memory_mb for need, _ in part),
                memory_limit_mb=self.config.memory_limit_mb,
            )


def _merged(first: Need, second: Need) -> Need:
    limit = max(first.demand.limit, second.demand.limit)
    demand = replace(first.demand, limit=limit, fits=first.demand.fits or second.demand.fits)
    experiments = tuple(dict.fromkeys(first.experiments + second.experiments))
    trials = max(first.trials, second.trials)
    return replace(first, trials=trials, demand=demand, experiments=experiments)


def _group_name(experiments: tuple[str, ...]) -> str:
    names = sorted(experiments)
    return names[0] + (f"+{stable_hash(names)[:6]}" if names[1:] else "")
