"""comparison.csv: each published number and claim beside ours, with a verdict.

`rule.py` judges the numbers, and `claims.py` the claims. What differs keeps that verdict. An
explanation is a changed run, against which all that the change bears on is judged again. So it may
improve some verdicts and worsen others. The printed reading of Algorithms 4 to 7 is judged
likewise.
"""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from ttcore._replication import claims, explanations
from ttcore._replication.explanations import Explanation
from ttcore._replication.rule import CAVEATS, Row, compare_numbers, in_published_cells, published
from ttcore.experiments.analysis.summary import read_csv, write_csv

ROW_KEY = ["experiment", "cell", "method", "quantity"]
"""The columns that identify a row of comparison.csv."""

OUTCOME = ["ours", "low", "high", "verdict"]
COLUMNS = [*ROW_KEY, "published", *OUTCOME]
EXPLAINED = ["explanation", "likely_cause", *(f"{key}_explained" for key in OUTCOME)]
PRINTED = [f"{key}_printed" for key in OUTCOME]

FROM_CODE = "from_authors_code"
"""The column for what the authors' code showed: see `Explanation.from_code`."""

SHIFTED_SIGMA = {1e-6: 1e-5, 1e-2: 1e-1}
"""Table 1's noise levels, and the tenfold ones at which `table1_shifted` runs."""

MISTYPED_SIGMA = 1e-6
"""The one level for which a typing error is suspected."""

_PAPER = {"paper": "paper"}
_SQUARE = {"sinkhorn": "sinkhorn", "procrustes": "procrustes"}

_AS_RUN = {"table1": _PAPER, "table2": _PAPER, "table3": _PAPER, "square_dodd": _SQUARE}
_EXPLAINING = {
    "table2_authors": ("table2", {"authors_code": "paper"}),
    "square_dodd_late": ("square_dodd", {"sinkhorn_late": "sinkhorn", "procrustes": "procrustes"}),
}
_AS_PRINTED = {
    "table3_printed": ("table3", {"paper_as_printed": "paper"}),
    "square_dodd_printed": ("square_dodd", {f"{name}_as_printed": name for name in _SQUARE}),
}
"""Each changed run: the experiment that it repeats, and the methods that its own stand for."""

_FOR_CLAIMS = {
    "table1_true_ranks": "paper_true_ranks",
    "table2_true_ranks": "paper_true_ranks",
    "procrustes_limit": "procrustes",
}
"""The experiments that only test a claim, and their method."""


def compare(folder: Path, names: list[str]) -> None:
    """Write comparison.csv and noise_match.csv.

    `names` are subfolders of `folder`: experiments such as `table1`, or views such as
    `table1.paper`, which hold only the paper's methods.
    """
    runs = {name.partition(".")[0]: folder / name for name in names}
    rows: list[Row] = []
    for name, run in runs.items():
        if name in _AS_RUN:
            rows += _judged(name, _AS_RUN[name], run)
        elif name in _FOR_CLAIMS:
            trials = read_csv(run / "trials.csv")
            rows += claims.check_claims(name, trials[trials["method"] == _FOR_CLAIMS[name]])
    explained, printed = _judged_again(_EXPLAINING, runs), _judged_again(_AS_PRINTED, runs)

    shifted: list[Row] = []
    if "table1_shifted" in runs:
        summary = read_csv(runs["table1_shifted"] / "summary.csv")
        table = published("table1").query("sigma > 0")
        table = table.assign(sigma=table["sigma"].map(SHIFTED_SIGMA))
        shifted += compare_numbers("table1_shifted", table, summary)
        meant = summary[summary["sigma"] == SHIFTED_SIGMA[MISTYPED_SIGMA]]
        again = compare_numbers("table1", published("table1"), meant.assign(sigma=MISTYPED_SIGMA))
        explained |= {_row_key(row): row for row in again}
    write_csv(folder / "noise_match.csv", pd.DataFrame(shifted, columns=COLUMNS))

    rows = [row | _explain(row, explained) | _outcome(row, printed, "printed") for row in rows]
    columns = [*COLUMNS, *EXPLAINED, *CAVEATS, FROM_CODE, "weak_evidence", *PRINTED]
    write_csv(folder / "comparison.csv", pd.DataFrame(rows, columns=columns))


def _judged(name: str, methods: dict[str, str], run: Path) -> Iterator[Row]:
    """The numbers and claims of the paper's experiment `name`, judged against a run.

    `methods` says which of the paper's methods each of the run's stands for.
    """
    summary, trials = (
        rows[rows["method"].isin(methods)].replace({"method": methods})
        for rows in (read_csv(run / "summary.csv"), read_csv(run / "trials.csv"))
    )
    yield from compare_numbers(name, published(name), summary)
    yield from claims.check_claims(name, in_published_cells(name, trials))


def _judged_again(
    changes: dict[str, tuple[str, dict[str, str]]], runs: dict[str, Path]
) -> dict[tuple[str, ...], Row]:
    """The rows that those of these changed runs give which were made, by `_row_key`."""
    rows = (row for name in changes if name in runs for row in _judged(*changes[name], runs[name]))
    return {_row_key(row): row for row in rows}


def _outcome(row: Row, others: dict[tuple[str, ...], Row], suffix: str) -> Row:
    """The columns for what a changed run gives in this row."""
    found = others.get(_row_key(row), {})
    return {f"{key}_{suffix}": found.get(key) for key in OUTCOME}


def _explain(row: Row, explained: dict[tuple[str, ...], Row]) -> Row:
    """The explanation's columns for a row, or none if the row needs no explanation."""
    is_claim = row["quantity"].startswith("claim")
    if row["quantity"] == claims.ALL_SUCCEED.quantity:
        counts = published("square_dodd_code")[["successes", "trials"]].sum()
        return {FROM_CODE: f"{counts['successes']} of {counts['trials']} square runs succeed."}
    why = _suspected_cause(row)
    if why is None:
        is_open = row["verdict"] == "differs" and not is_claim
        return {"explanation": explanations.UNKNOWN} if is_open else {}
    outcome = _outcome(row, explained, "explained")
    outcome["verdict_explained"] = outcome["verdict_explained"] or "not run"
    is_open = row["verdict"] == "differs" or (is_claim and row["verdict"] == "undecided")
    if not is_open and {row["verdict"], outcome["verdict_explained"]} & {"not run", "not judged"}:
        return {}
    words = {"explanation": why.tested, "likely_cause": why.likely, FROM_CODE: why.from_code}
    return words | outcome


def _suspected_cause(row: Row) -> Explanation | None:
    """The explanation that bears on a row, whether the row differs or not."""
    if row["quantity"] in (claims.FEWER.quantity, claims.FASTER.quantity):
        return explanations.LATE_STOP
    if row["quantity"].startswith("claim"):
        return None
    if row["experiment"] == "table1" and row["parameters"]["sigma"] == MISTYPED_SIGMA:
        return explanations.MISTYPED_NOISE
    return explanations.DEPARTURES if row["experiment"] == "table2" else None


def _row_key(row: Row) -> tuple[str, ...]:
    return tuple(row[key] for key in ROW_KEY)
