"""Refilling the store from trials.csv, so that a results folder is complete without `_work/`.

A row names its cell, its method's definition and its code. So it goes where its worker would have
put it, and the plan then judges it as it does any stored trial. A table of format 1 or 2
lacks the definition: its rows go to the method of that name, as trials of old code.
"""

import csv
import itertools
import json
import logging
import shutil
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

from ttcore._files import write_text
from ttcore.experiments.cells import Cell, Experiment, Method, Series, flat
from ttcore.experiments.locations import content_digest, stable_hash
from ttcore.experiments.problem import Scores
from ttcore.experiments.running.fits import fit_path
from ttcore.experiments.running.store import FAILURES, WINDOW, Origin, Store

LOG = logging.getLogger("ttcore.pipeline")

MERGED = "_merged"
"""The folder, under the output folder, for results that were made elsewhere."""

DISCARDED = "_records/discarded.json"
"""The file, under the output folder, that says when `rerun` last discarded each series."""

UNKNOWN_CODE = "unknown"
"""The code given to the rows of format 1, which has no column `code`."""

REFILL_JOB = "0"
"""The job name of refilled rows. It sorts first, so a trial that ran here outranks its copy."""

Row: TypeAlias = dict[str, str]
Finder: TypeAlias = Callable[[Row], Series | None]
"""Gives the series that a table's row belongs to, or None if there is none."""


def refill(output: str, experiments: Mapping[str, Experiment]) -> None:
    """Add to the store the trials of each trials.csv that it has not yet read.

    Of two copies of a trial the first wins, and the tables of this run's experiments come first.
    """
    store, tables = Store(output), sorted(Path(output).glob("*/trials.csv"))
    tables.sort(key=lambda table: table.parent.name not in experiments)
    for table in [*tables, *sorted(Path(output, MERGED).glob("**/trials.csv"))]:
        find: Finder = _find_by_definition
        digest = content_digest(table)
        if _lacks_definitions(table):  # what its rows stand for then depends on the config
            experiment = experiments.get(table.parent.name)
            if not experiment:
                continue
            find, digest = _finder_by_name(experiment), stable_hash([digest, asdict(experiment)])
        if not store.mark(digest).exists():
            _read_table(table, find, output)
            note_table(store, digest)


def discard(output: str, rerun: Iterable[Series]) -> None:
    """Delete these series' trials from the store, and stop existing tables from refilling them."""
    store, times = Store(output), _discard_times(output)
    for series in rerun:
        store.forget(series)
        times[_identity(series)] = time.time()
    Path(output, DISCARDED).parent.mkdir(parents=True, exist_ok=True)
    write_text(Path(output, DISCARDED), json.dumps(times))


def read_provenance(path: Path) -> dict[str, Any]:
    """The content of a provenance.json. A table serves without one, and then counts as old."""
    blank = {"rows": "", "tabled": 0.0, "methods": []}
    try:
        return blank | dict(json.loads(path.read_bytes()))
    except (OSError, TypeError, ValueError):
        return blank


def _discard_times(output: str) -> dict[str, float]:
    path = Path(output, DISCARDED)
    return dict(json.loads(path.read_bytes())) if path.exists() else {}


def _identity(series: Series) -> str:
    """A series' key in the file `DISCARDED`."""
    return f"{series.cell.problem} {series.cell.key} {series.method.key}"


def note_table(store: Store, digest: str) -> None:
    """Record that the store holds all the rows of the trials.csv with this digest."""
    store.mark(digest).parent.mkdir(parents=True, exist_ok=True)
    store.mark(digest).touch()


def _lacks_definitions(table: Path) -> bool:
    """Whether a table is of format 1 or 2, which have no column `made_by`."""
    with table.open("rb") as stream:
        header = stream.readline()
    return b"method,trial,status," in header and b"made_by" not in header


def _read_table(table: Path, find: Finder, output: str) -> None:
    """Store the rows of one trials.csv, and warn of any lines that cannot be read."""
    provenance = read_provenance(table.with_name("provenance.json"))
    discarded = _discard_times(output)
    setups = {(each["method"], each["code"]): each["setups"] for each in provenance["methods"]}
    unread: list[int] = []
    csv.field_size_limit(2**31 - 1)  # a history of errors can be long
    with table.open(encoding="utf-8-sig", errors="replace", newline="") as stream:
        reader = csv.DictReader(stream)

        def trials() -> Iterable[tuple[tuple[Series, Origin, int], int, Scores]]:
            """Each readable row as (key, trial, scores). A key's rows go to one store file."""
            for row in reader:
                try:
                    trial, scores = int(row["trial"]), _stored_row(row)
                    if series := find(row):
                        key = series, _origin(row, series, setups), trial // WINDOW
                        yield key, trial, scores
                except (AttributeError, KeyError, TypeError, ValueError):
                    unread.append(reader.line_num)

        for (series, origin, _), group in itertools.groupby(trials(), key=lambda each: each[0]):
            rows = {trial: scores for _, trial, scores in group}
            if provenance["tabled"] >= discarded.get(_identity(series), 0):
                _store_rows(series, origin, rows, table.parent.parent, output)
    if unread:
        copy = shutil.copyfile(table, table.with_name("trials.unread.csv"))
        LOG.warning(
            "%s has %d lines that are not as ttcore wrote them, from line %d. Their trials count "
            "as not yet run. The file is kept as %s.",
            table,
            len(unread),
            unread[0],
            copy,
        )


def _store_rows(
    series: Series, origin: Origin, rows: dict[int, Scores], source: Path, output: str
) -> None:
    """Add the rows that the store lacks, or holds only as failures.

    Their saved answers are copied from `source`, the results folder that they come from.
    """
    store, span = Store(output), range(min(rows), max(rows) + 1)
    # An extended code is no fingerprint, so the store would take its rows for those of old code.
    stored = store.read(series, span, origin.code, keep=bool(origin.loaded))
    for trial in stored.keys() & rows.keys():
        replaces_failure = (
            stored[trial].status in FAILURES and rows[trial]["status"] not in FAILURES
        )
        if stored[trial].origin.code == origin.code and not replaces_failure:
            del rows[trial]
    if not rows:
        return
    writer = store.writer(series, span, REFILL_JOB, origin)
    for trial, row in rows.items():
        if row.get("_fit"):
            theirs = fit_path(source, series, origin.code, trial)
            ours = fit_path(output, series, origin.code, trial)
            if theirs.exists() and not ours.exists():
                ours.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(theirs, ours)
            if not ours.exists():
                del row["_fit"]
        writer.add(trial, row, row.get("seconds", 0))
    writer.close()


def _stored_row(row: Row) -> Scores:
    """A table's row as a worker would have stored it. The problem's own scores stay text."""
    if None in row or None in row.values() or row["status"] not in ("ok", "no_answer", *FAILURES):
        raise ValueError("the line is cut or shifted")
    names = list(row)
    results = names[names.index("status") : names.index("message") + 1]
    if results[:4] != ["status", "success", "error", "seconds"]:
        raise ValueError("the columns have moved")
    scores: Scores = {name: row[name] for name in results if row[name]}
    scores["success"] = {"true": True, "false": False}[row["success"].lower()]
    scores |= {name: float(row[name]) for name in ("error", "seconds") if row[name]}
    if "fit" in row:
        scores["_fit"] = bool(row["fit"])
    return scores


def _origin(
    row: Row, series: Series, setups: Mapping[tuple[str, str], list[dict[str, str]]]
) -> Origin:
    """What made a table's row. `setups` is from provenance.json, by method and code."""
    code = row.get("code", UNKNOWN_CODE)
    if not (code.isascii() and code.isalnum()):  # it becomes part of a file's name
        raise ValueError("the code is no fingerprint")
    loaded = list(map(str, _parse_json(row.get("made_by", "{}")).get("loaded", [])))
    return Origin(code, series.cell.problem, loaded, setups.get((row["method"], code), []))


_parse_json = cache(json.loads)


def _find_by_definition(row: Row) -> Series:
    return _series(row["cell"], row["made_by"])


@cache
def _series(cell: str, made_by: str) -> Series:
    """The series that a row's columns `cell` and `made_by` describe. Its method has no name."""
    definition = {key: value for key, value in _parse_json(made_by).items() if key != "loaded"}
    return Series(Cell(*json.loads(cell)), Method("", **definition))


def _finder_by_name(experiment: Experiment) -> Finder:
    """A finder for formats 1 and 2, which matches parameters, swept options and method name."""
    defaults = experiment.cells[0].kind.complete({}) | dict.fromkeys(experiment.option_names)

    def key(values: Mapping[str, Any], method: str) -> tuple[float | str, ...]:
        return method, *(_comparable(values.get(name, usual)) for name, usual in defaults.items())

    known = {
        key(series.cell.parameters | series.method.setting, series.method.name): series
        for series in experiment.series()
    }

    def find(row: Row) -> Series | None:
        series = known.get(key(row, row["method"]))
        if series and "cell" in row and row["cell"] != series.cell.to_json():
            return None  # the row has another seed or problem
        return series

    return find


def _comparable(value: object) -> float | str:
    """A value as a number or else as text, so that the config's and a table's compare equal."""
    text = "" if value is None else str(flat(value))
    try:
        return float(text)
    except ValueError:
        return text
