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

EDITED = (
    "{} was edited after ttcore wrote it. Its trials are believed as they now stand, unless "
    "_work/ still holds the originals. To run a method's trials again, add `--config rerun=METHOD`."
)


def refill(output: str, experiments: Mapping[str, Experiment]) -> None:
    """Add to the store the trials of each trials.csv that it has not yet read.

    Of two copies that are equally new the first wins, and this run's experiments come first.
    """
    store, own = Store(output), sorted(Path(output).glob("*/trials.csv"))
    own.sort(key=lambda path: path.parent.name not in experiments)
    for path in [*own, *sorted(Path(output, MERGED).glob("**/trials.csv"))]:
        table, experiment = TrialsTable(path), experiments.get(path.parent.name)
        digest = content_digest(path)
        if table.lacks_definitions:  # what its rows stand for then depends on the config
            if not experiment:
                continue
            digest = stable_hash([digest, asdict(experiment)])
        if store.mark(digest).exists():
            continue
        if table.was_edited and not (path in own and experiment):  # a run tells of its own tables
            LOG.warning("%s", EDITED.format(path))
        is_trusted = path in own and not table.was_edited
        job = time_stamp(table.provenance["tabled"]) if is_trusted else OLDEST_JOB
        _store_table(table, experiment, job, output)
        note_table(store, digest)


def note_table(store: Store, digest: str) -> None:
    """Record that the store holds all the rows of the trials.csv with this digest."""
    store.mark(digest).parent.mkdir(parents=True, exist_ok=True)
    store.mark(digest).touch()


def _store_table(table: TrialsTable, experiment: Experiment | None, job: str, output: str) -> None:
    """Store a table's rows as the work of `job`, and warn of any lines that cannot be read."""
    path = Path(output, DISCARDED)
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
            _store_records(series_of[identity], records, table.path.parent.parent, output)
    if table.unread:
        copy = shutil.copyfile(table.path, table.path.with_name("trials.unread.csv"))
        LOG.warning(
            "%s has %d lines that are not as ttcore wrote them, from line %d. Their trials count "
            "as not yet run. The file is kept as %s.",
            table.path,
            len(table.unread),
            table.unread[0],
            copy,
        )


def _store_records(series: Series, records: dict[int, Record], source: Path, output: str) -> None:
    """Add those of these records that will stand. They all have the same origin.

    Their saved answers are copied from `source`, the results folder that they come from.
    """
    store, span = Store(output), range(min(records), max(records) + 1)
    first = records[span.start]
    origin = first.origin
    store.supersede(series, origin.rerun)
    if origin.rerun < store.last_rerun(series):
        return
    # An extended code is no fingerprint, so the store would take its rows for those of old code.
    stored = store.read(series, span, origin.code, keep=bool(origin.loaded))
    new = {t: r for t, r in records.items() if t not in stored or _replaces(r, stored[t])}
    if not new:
        return
    writer = store.writer(series, span, first.job, origin)
    for trial, record in new.items():
        row = record.row()
        if row.get("_fit"):
            theirs = fit_path(source, series, origin.code, trial)
            ours = fit_path(output, series, origin.code, trial)
            if theirs.exists() and theirs != ours:
                ours.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(theirs, ours)
            if not ours.exists():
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
