"""Refilling the store from trials.csv, so that a results folder is complete without `_work/`.

Each row goes where its worker would have put it, and the plan then judges it as it does any stored
trial. Refilling only appends. If the store has another copy of a trial, then the copy from the
later rerun stands, and within one rerun the newer copy.
"""

import json
import logging
import shutil
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict
from itertools import islice
from pathlib import Path

from ttcore.experiments.cells import Experiment, Series
from ttcore.experiments.locations import content_digest, stable_hash
from ttcore.experiments.running.fits import fit_path
from ttcore.experiments.running.store import FAILURES, WINDOW, Record, Store, time_stamp
from ttcore.experiments.running.tabled import TrialsTable

LOG = logging.getLogger("ttcore.pipeline")

MERGED = "_merged"
"""The folder, under the output folder, for results that were made elsewhere."""

DISCARDED = "_records/discarded.json"
"""Where ttcore 0.3 noted the time of each series' last rerun. Earlier tables' rows do not count."""

OLDEST_JOB = "0"
"""A job's name that sorts first, for the rows that must not replace a trial that ran here."""

ROWS_AT_ONCE = 20 * WINDOW
"""The rows held in memory, so that each series is stored once however a table has been sorted."""


def refill(store: Store, experiments: Mapping[str, Experiment]) -> None:
    """Add to the store the trials of each trials.csv that it has not yet read.

    Of two copies that are equally new the first wins, and this run's experiments come first.
    """
    own = sorted(store.output.glob("*/trials.csv"))
    own.sort(key=lambda path: path.parent.name not in experiments)
    for path in [*own, *sorted((store.output / MERGED).glob("**/trials.csv"))]:
        table, experiment = TrialsTable(path), experiments.get(path.parent.name)
        digest = content_digest(path)
        if table.lacks_definitions:  # what its rows stand for then depends on the config
            if not experiment:
                continue
            digest = stable_hash([digest, asdict(experiment)])
        if store.has_table(digest):
            continue
        # An edit to one of the run's own tables is reported among its closing lines instead.
        is_of_this_run = path in own and experiment is not None
        if table.was_edited and not is_of_this_run:
            LOG.warning("%s", describe_edit(table, store))
        # The store ranks copies by their job's name, which starts with a time. A merged or edited
        # table gets the oldest name, and any other the time at which it was written.
        is_trusted = path in own and not table.was_edited
        job = time_stamp(table.provenance["tabled"]) if is_trusted else OLDEST_JOB
        _store_table(table, experiment, job, store)
        store.note_table(digest)


def describe_edit(table: TrialsTable, store: Store) -> str:
    """Tell the user that a table was edited by hand, and what becomes of the edit."""
    start = f"{table.path} was edited after ttcore wrote it."
    if store.has_table(table.recorded_digest):
        return f"{start} The edit is ignored, since _work/ still holds the original trials."
    return (
        f"{start} The original trials are not in _work/, so every readable row is used as it now "
        "stands. To run a method's trials again, add `--config rerun=METHOD`."
    )


def _store_table(table: TrialsTable, experiment: Experiment | None, job: str, store: Store) -> None:
    """Store a table's rows as the work of `job`, and warn of any lines that cannot be read."""
    path = store.output / DISCARDED
    discarded = json.loads(path.read_bytes()) if path.exists() else {}
    trials = table.trials(experiment, job)
    while part := list(islice(trials, ROWS_AT_ONCE)):
        # A file of the store holds one series, from one origin, within one window of trials.
        files = defaultdict[tuple[str, str, int, int], dict[int, Record]](dict)
        series_of: dict[str, Series] = {}
        for series, trial, record in part:
            if series and table.provenance["tabled"] >= discarded.get(series.identity, 0):
                series_of[series.identity] = series
                origin = record.origin.code, record.origin.rerun
                files[series.identity, *origin, trial // WINDOW][trial] = record
        for (identity, *_), records in files.items():
            _store_records(series_of[identity], records, table.path.parent.parent, store)
    if table.unread:
        copy = table.path.with_name("trials.unread.csv")
        if not store.is_preview:
            shutil.copyfile(table.path, copy)
        LOG.warning(
            "%s has %d lines that are not as ttcore wrote them and cannot be read, starting at "
            "line %d. Their trials count as not yet run. Before a run rewrites the file, it "
            "saves a copy as %s.",
            table.path,
            len(table.unread),
            table.unread[0],
            copy,
        )


def _store_records(series: Series, records: dict[int, Record], source: Path, store: Store) -> None:
    """Add those of these records that will stand. They all have the same origin.

    Their saved answers are copied from `source`, the results folder that they come from.
    """
    span = range(min(records), max(records) + 1)
    first = records[span.start]
    origin = first.origin
    store.supersede(series, origin.rerun)  # this is how another's rerun reaches our store
    if origin.rerun < store.last_rerun(series):
        return
    # If the method loaded further modules, the row's code is a hash of those too. The store cannot
    # match that to a fingerprint, and returns such rows only as old code, with `keep`.
    stored = store.read(series, span, origin.code, keep=bool(origin.loaded))
    new = {t: r for t, r in records.items() if t not in stored or _replaces(r, stored[t])}
    if not new:
        return
    writer = store.writer(series, span, first.job, origin)
    for trial, record in new.items():
        row = record.row()
        if row.get("_fit"):
            theirs = fit_path(source, series, origin, trial)
            ours = fit_path(store.output, series, origin, trial)
            if theirs.exists() and theirs != ours and not store.is_preview:
                ours.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(theirs, ours)
            if not (ours.exists() or theirs.exists()):
                del row["_fit"]
        writer.add(trial, row, record.elapsed)
    writer.close()


def _replaces(tabled: Record, stored: Record) -> bool:
    """Whether a table's copy of a trial takes the place of the store's, within one rerun."""
    if tabled.origin.code != stored.origin.code:
        return True  # the store keeps both, and the plan chooses by the code
    if (tabled.status in FAILURES) != (stored.status in FAILURES):
        return stored.status in FAILURES
    is_same_run = tabled.checksum() == stored._replace(is_old=False).checksum()
    return tabled.job > stored.job and not is_same_run
