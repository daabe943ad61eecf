"""Reading trials back from a trials.csv, as the store would hold them.

A row names its cell, its method's definition and its code, which together give its series. A table
of format 1 or 2 lacks the definition. Its rows are matched to an experiment's series by their
parameters and their method's name.
"""

import csv
import json
from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from ttcore.experiments.cells import Cell, Experiment, Method, Series
from ttcore.experiments.problem import Scores
from ttcore.experiments.records import Records
from ttcore.experiments.running.store import FAILURES, Origin, Record
from ttcore.experiments.spelling import as_written, unguarded

UNKNOWN_CODE = "unknown"
"""The code given to the rows of format 1, which has no column `code`."""

Row: TypeAlias = dict[str, str]
Finder: TypeAlias = Callable[[Row], Series | None]
"""Gives the series that a table's row belongs to, or None if there is none."""


class TabledTrial(NamedTuple):
    """A row of a trials.csv. Its `series` is None if an old table's row matches none."""

    series: Series | None
    trial: int
    record: Record


class TrialsTable:
    """A trials.csv, with the provenance.json beside it.

    A caller that has the `records` of the results folder passes them, so that the file is not
    hashed again.

    Attributes
    ----------
    unread : list of int
        The numbers of the lines that `trials` could not read.
    """

    def __init__(self, path: Path, records: Records | None = None) -> None:
        self.path, self.provenance = path, read_provenance(path.with_name("provenance.json"))
        self.unread: list[int] = []
        self._records = records or Records(path.parent.parent)

    @cached_property
    def lacks_definitions(self) -> bool:
        """Whether it is of format 1 or 2, which have no column `made_by`."""
        with self.path.open("rb") as stream:
            header = stream.readline()
        return b"method,trial,status," in header and b"made_by" not in header

    @cached_property
    def was_edited(self) -> bool:
        """Whether it differs from what its record says that ttcore wrote.

        If provenance.json differs too, then another run wrote both, and its record did not come.
        """
        name = self.path.parent.name
        changed = self._records.changed_outputs(f"{name}.trials")
        return f"{name}/trials.csv" in changed and f"{name}/provenance.json" not in changed

    @property
    def recorded_digest(self) -> str:
        """The digest that it had when ttcore wrote it. It is known if it `was_edited`."""
        name = self.path.parent.name
        return self._records.read(f"{name}.trials").outputs[f"{name}/trials.csv"]

    def trials(self, experiment: Experiment | None, job: str = "") -> Iterator[TabledTrial]:
        """Yield each readable row, as a record of this `job`.

        The `experiment` is needed only if the table lacks definitions.
        """
        find: Finder = _find_by_definition
        if experiment and self.lacks_definitions:
            find = _finder_by_name(experiment)
        setups = {(m["method"], m["code"]): m["setups"] for m in self.provenance["methods"]}
        csv.field_size_limit(2**31 - 1)  # a history of errors can be long
        with self.path.open(encoding="utf-8-sig", errors="replace", newline="") as stream:
            reader = csv.DictReader(stream)
            for row in reader:
                try:
                    trial, scores, series = _trial_number(row), _stored_row(row), find(row)
                    origin = self._origin(row, series, setups)
                except (AttributeError, KeyError, TypeError, ValueError):
                    self.unread.append(reader.line_num)
                    continue
                body, seconds = json.dumps(scores).encode(), scores.get("seconds", 0)
                record = Record(scores["status"], seconds, body, job, origin, is_old=False)
                yield TabledTrial(series, trial, record)

    def _origin(
        self, row: Row, series: Series | None, setups: Mapping[tuple[str, str], Any]
    ) -> Origin:
        """What made a row. `setups` is from provenance.json, by method and code."""
        code = row.get("code", UNKNOWN_CODE)
        if not (code.isascii() and code.isalnum()):  # it becomes part of a file's name
            raise ValueError("the code is no fingerprint")
        if series is None:
            return Origin(code, "")
        made_by = _parse_json(row.get("made_by", "{}"))
        loaded, rerun = list(map(str, made_by.get("loaded", []))), int(made_by.get("rerun", 0))
        if rerun < 0:
            raise ValueError("a rerun's number is a time")
        ran_on = setups.get((row["method"], code), [])
        return Origin(code, series.cell.problem, loaded, ran_on, rerun)


def read_provenance(path: Path) -> dict[str, Any]:
    """The content of a provenance.json. A table serves without one, and then counts as old."""
    blank = {"rows": "", "tabled": 0.0, "methods": []}
    try:
        return blank | dict(json.loads(path.read_bytes()))
    except (OSError, TypeError, ValueError):
        return blank


def _trial_number(row: Row) -> int:
    if int(row["trial"]) < 0:
        raise ValueError("trials are numbered from 0")
    return int(row["trial"])


def _stored_row(row: Row) -> Scores:
    """A table's row as a worker would have stored it. The problem's own scores stay text."""
    if None in row or None in row.values() or row["status"] not in ("ok", "no_answer", *FAILURES):
        raise ValueError("the line is cut or shifted")
    names = list(row)
    results = names[names.index("status") : names.index("message") + 1]
    if results[:4] != ["status", "success", "error", "seconds"]:
        raise ValueError("the columns have moved")
    scores: Scores = {name: unguarded(row[name]) for name in results if row[name]}
    scores["success"] = {"true": True, "false": False}[row["success"].lower()]
    scores |= {name: float(row[name]) for name in ("error", "seconds") if row[name]}
    if "fit" in row:
        scores["_fit"] = bool(row["fit"])
    return scores


_parse_json = cache(json.loads)


def _find_by_definition(row: Row) -> Series:
    return _series(row["cell"], row["made_by"])


@cache
def _series(cell: str, made_by: str) -> Series:
    """The series that a row's columns `cell` and `made_by` describe. Its method has no name."""
    definition = {k: v for k, v in _parse_json(made_by).items() if k not in ("loaded", "rerun")}
    return Series(Cell(*json.loads(cell)), Method("", **definition))


def _finder_by_name(experiment: Experiment) -> Finder:
    """A finder for formats 1 and 2, which matches parameters, swept options and method name."""
    names = [*experiment.parameter_names, *experiment.option_names]
    defaults = dict.fromkeys(names) | experiment.cells[0].kind.complete({})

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
    text = as_written(value)
    try:
        return float(text)
    except ValueError:
        return text
