"""The config's `rerun`: running a method's trials again, so that the new supersede the old.

A rerun's number is the time at which it began, in seconds, and exceeds that of any earlier rerun.
The store keeps the number with each trial, and so does each row of trials.csv. So whoever
receives the table learns that their own copies of its trials are out of date.

A rerun is unfinished until its experiments have their new tables. Asking for it again before then
resumes it, under the same number.
"""

import json
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from ttcore._files import write_text
from ttcore.experiments.cells import Experiment
from ttcore.experiments.running.store import Store


def rerun_numbers(
    store: Store, experiments: Mapping[str, Experiment], methods: Iterable[str]
) -> dict[str, int]:
    """For each of these methods, the number of its unfinished rerun or else of a new one."""
    numbers = unfinished_reruns(store, experiments)
    for method in set(methods) - numbers.keys():
        every = (series for each in experiments.values() for series in each.series())
        last = max(store.last_rerun(series) for series in every if series.method.name == method)
        numbers[method] = max(int(time.time()), last + 1)  # another machine's clock may be ahead
    return {method: numbers[method] for method in methods}


def begin_rerun(store: Store, name: str, experiment: Experiment, numbers: dict[str, int]) -> None:
    """Supersede an experiment's trials of the methods that `numbers` holds."""
    note = _note(store, name)
    note.parent.mkdir(parents=True, exist_ok=True)
    write_text(note, json.dumps(unfinished_reruns(store, [name]) | numbers))
    for series in experiment.series():
        store.supersede(series, numbers.get(series.method.name, 0))


def finish_rerun(store: Store, name: str) -> None:
    """Note that an experiment's table holds the trials of any rerun that it had begun."""
    _note(store, name).unlink(missing_ok=True)


def unfinished_reruns(store: Store, experiments: Iterable[str]) -> dict[str, int]:
    """The number of each method's rerun that some of these experiments has not finished."""
    numbers: dict[str, int] = {}
    for name in experiments:
        with suppress(FileNotFoundError, ValueError):
            for method, number in json.loads(_note(store, name).read_bytes()).items():
                numbers[method] = max(number, numbers.get(method, 0))
    return numbers


def _note(store: Store, experiment: str) -> Path:
    return store.root / "unfinished_reruns" / f"{experiment}.json"
