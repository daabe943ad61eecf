"""Each published number beside ours, with a verdict.

The rule: a published number agrees if it lies in the 99% prediction interval that our trials
give for a second run of the published size. For a geometric mean that is Student's interval on
log₁₀ of the error, with our spread standing for both runs; for a count it is the range that
Fisher's exact test accepts. Two errors at rounding level agree. Runtimes are not judged.

What differs keeps that verdict. An explanation is a changed run, against which the whole table is
judged again by the same rule. So it may mend some numbers and break others.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ttcore._replication import explanations
from ttcore.experiments.analysis.intervals import count_interval, mean_half_width
from ttcore.experiments.analysis.summary import parameter_columns, read_csv, write_csv
from ttcore.experiments.locations import published_table

LEVEL = 0.99
"""The coverage of the intervals: about one number in a hundred differs by chance."""

ROUNDING = 1e-11
"""Relative errors below this are rounding error, and any two of them agree."""

ROW_KEY = ["experiment", "cell", "method", "quantity"]
"""The columns that identify a row of comparison.csv."""

OUTCOME = ["ours", "low", "high", "verdict"]
COLUMNS = [*ROW_KEY, "published", *OUTCOME]
EXPLAINED = ["explanation", "likely_cause", *(f"{key}_explained" for key in OUTCOME)]
CAVEATS = ["timed_out", "old_code"]
"""The counts copied from our summary, so that a table can mark the numbers they affect."""

FROM_CODE = "from_authors_code"
"""The column for what the authors' code showed: see `Explanation.from_code`."""


SHIFTED_SIGMA = {1e-6: 1e-5, 1e-2: 1e-1}
"""The noise levels at which `table1_shifted` meets Table 1's published numbers again."""

ALL_SUCCEED = "claim: all square runs succeed"
FEWER = "claim: Procrustes needs fewer iterations"
FASTER = "claim: Sinkhorn is faster"

_SQUARE = {"experiment": "square_dodd", "method": "sinkhorn and procrustes"}

_EXPLANATIONS = {
    "table1": explanations.TENFOLD_NOISE,
    "table2": explanations.DEPARTURES,
    "table3": explanations.CHANCE,
    "square_dodd": explanations.CHANCE,
    ALL_SUCCEED: explanations.OWN_CODE,
    FEWER: explanations.LATE_STOP,
    FASTER: explanations.LATE_STOP,
}
"""The explanation to test for each experiment's numbers, and for each claim."""


Row: TypeAlias = dict[str, Any]


def compare(folder: Path, names: list[str]) -> None:
    """Write comparison.csv and noise_match.csv.

    `names` are subfolders of `folder`: experiments such as `table1`, or views such as
    `table1.paper`, which hold only the paper's methods.
    """
    runs = {name.partition(".")[0]: folder / name for name in names}
    rows: list[Row] = []
    for name in runs:
        if name not in _EXPLANATIONS:
            continue
        rows += compare_numbers(name, published(name), read_csv(runs[name] / "summary.csv"))
        if name == "square_dodd":
            rows += check_claims(read_csv(runs[name] / "trials.csv"))
    explained = {_row_key(row): row for row in _under_explanations(runs)}
    rows = [row | _explain(row, explained) for row in rows]
    columns = [*COLUMNS, *EXPLAINED, *CAVEATS, FROM_CODE]
    write_csv(folder / "comparison.csv", pd.DataFrame(rows, columns=columns))

    shifted: list[Row] = []
    if "table1_shifted" in runs:
        table = published("table1").query("sigma > 0")
        table = table.assign(sigma=table["sigma"].map(SHIFTED_SIGMA))
        summary = read_csv(runs["table1_shifted"] / "summary.csv")
        shifted += compare_numbers("table1_shifted", table, summary)
    write_csv(folder / "noise_match.csv", pd.DataFrame(shifted, columns=COLUMNS))


def _under_explanations(runs: dict[str, Path]) -> Iterator[Row]:
    """Judge the published numbers and claims again, against the runs that test explanations."""
    if "table1_shifted" in runs:
        summary = read_csv(runs["table1_shifted"] / "summary.csv")
        stated = summary["sigma"].map({ours: theirs for theirs, ours in SHIFTED_SIGMA.items()})
        yield from compare_numbers("table1", published("table1"), summary.assign(sigma=stated))
    if "table2_authors" in runs:
        summary = read_csv(runs["table2_authors"] / "summary.csv").query("method == 'authors_code'")
        yield from compare_numbers("table2", published("table2"), summary.assign(method="paper"))
    if "square_dodd_late" in runs:
        trials = read_csv(runs["square_dodd_late"] / "trials.csv").query("method != 'sinkhorn'")
        claims = check_claims(trials.replace({"method": {"sinkhorn_late": "sinkhorn"}}))
        yield from (row for row in claims if row["quantity"] != ALL_SUCCEED)
    if "square_dodd" in runs:
        yield from _judge_against_authors_code(read_csv(runs["square_dodd"] / "summary.csv"))


def _judge_against_authors_code(summary: pd.DataFrame) -> Iterator[Row]:
    """Judge our successes, pooled over all square runs, against those of the authors' code."""
    theirs = published("square_dodd_code")
    keys = [*parameter_columns(theirs), "method"]
    both = theirs.merge(summary, on=keys, suffixes=("_theirs", ""))
    if len(both):
        ours = both[["successes", "trials"]].sum().to_dict()
        total = both["trials_theirs"].sum()
        target = {"successes": both["successes_theirs"].sum(), "trials": total}
        row = _judge("successes", target, ours)
        shares = {key: row[key] / total for key in ("ours", "low", "high")}
        yield _SQUARE | {"cell": "every n", "quantity": ALL_SUCCEED} | row | shares


def _explain(row: Row, explained: dict[tuple[str, ...], Row]) -> Row:
    """The explanation's columns for a row, or none if the row needs no explanation.

    `explained` holds the rows of `_under_explanations`, by `_row_key`.
    """
    is_claim = row["quantity"].startswith("claim")
    is_open = row["verdict"] == "differs" or (is_claim and row["verdict"] == "undecided")
    why = _EXPLANATIONS[row["quantity"] if is_claim else row["experiment"]]
    is_noiseless = row["experiment"] == "table1" and row["parameters"]["sigma"] == 0
    if why is explanations.CHANCE or is_noiseless:
        return {"explanation": explanations.CHANCE.tested} if is_open else {}
    found = explained.get(_row_key(row), {"verdict": "not run"})
    if not is_open and {row["verdict"], found["verdict"]} & {"not run", "not judged"}:
        return {}
    outcome = {f"{key}_explained": found.get(key) for key in OUTCOME}
    words = {"explanation": why.tested, "likely_cause": why.likely, FROM_CODE: why.from_code}
    return words | outcome


def _row_key(row: Row) -> tuple[str, ...]:
    return tuple(row[key] for key in ROW_KEY)


def published(name: str) -> pd.DataFrame:
    """The published numbers for an experiment, from config/published/."""
    return read_csv(published_table(name))


def published_cells(name: str) -> pd.DataFrame:
    """The parameters of each published cell, indexed by its name in comparison.csv."""
    table = published(name)
    cells = table[parameter_columns(table)].drop_duplicates()
    return cells.set_axis(list(map(_cell_name, cells.to_dict("records"))))


def _cell_name(parameters: dict[Any, Any]) -> str:
    return " ".join(f"{key}={value}" for key, value in parameters.items())


def compare_numbers(name: str, table: pd.DataFrame, summary: pd.DataFrame) -> Iterator[Row]:
    """Yield a row of comparison.csv for each number in the published `table`."""
    keys = [*parameter_columns(table), "method"]
    if set(parameter_columns(summary)) - set(keys):  # such cells are not the paper's
        summary = summary.iloc[:0]
    ours = {tuple(row[key] for key in keys): row for row in summary.to_dict("records")}
    for theirs in table.to_dict("records"):
        cell = _cell_name({key: theirs[key] for key in keys[:-1]})
        mine = ours.get(tuple(theirs[key] for key in keys))
        for quantity in table.columns.drop([*keys, "trials"]):
            if pd.notna(theirs[quantity]):
                place = {"experiment": name, "cell": cell, "method": theirs["method"]}
                numbers = {
                    "quantity": quantity,
                    "published": theirs[quantity],
                    "parameters": theirs,
                }
                if mine:
                    numbers |= {key: mine.get(key) for key in CAVEATS}
                yield place | numbers | _judge(quantity, theirs, mine)


def _judge(quantity: str, theirs: dict[Any, Any], ours: dict[Any, Any] | None) -> Row:
    """Our value of `quantity`, its prediction interval, and the verdict on the published value.

    Our count is rescaled to the published number of trials.
    """
    if ours is None:
        return {"verdict": "not run"}
    value, target = ours[quantity], theirs[quantity]
    if quantity == "seconds_mean":
        return {"ours": value, "verdict": "not judged"}
    if quantity == "error_gmean":
        averaged = theirs["answered"] if pd.notna(theirs.get("answered")) else theirs["trials"]
        half = mean_half_width(
            ours["error_log10_sd"], np.float64(ours["answered"]), LEVEL, other=averaged
        )
        low, high = value / 10**half, value * 10**half
    else:
        low, high = count_interval(value, ours["trials"], theirs["trials"], LEVEL)
        value = value * theirs["trials"] / ours["trials"]
    rounding = quantity == "error_gmean" and target < ROUNDING and value < ROUNDING
    if rounding or low <= target <= high:
        verdict = "agrees"
    else:
        verdict = "undecided" if np.isnan(low) else "differs"
    return {"ours": value, "low": low, "high": high, "verdict": verdict}


def check_claims(trials: pd.DataFrame) -> Iterator[Row]:
    """Judge the three claims that Section 7.3 makes in words. One failure refutes "all succeed"."""
    trials = trials[trials["method"].isin(["sinkhorn", "procrustes"])]
    if trials["method"].nunique() < 2:
        return
    rate = trials["success"].mean()
    yield _SQUARE | {
        "cell": "every n",
        "quantity": ALL_SUCCEED,
        "published": 1,
        "ours": rate,
        "verdict": "agrees" if rate == 1 else "differs",
    }
    claims = (
        (FEWER, "iterations", "procrustes", "sinkhorn"),
        (FASTER, "seconds", "sinkhorn", "procrustes"),
    )
    index = [*parameter_columns(trials), "trial"]
    for claim, column, less, more in claims:
        for n, runs in trials.groupby("n"):
            paired = runs.pivot(index=index, columns="method", values=column)
            verdict = _judge_ratio_below_one(paired[less] / paired[more])
            yield _SQUARE | {"cell": f"n={n}", "quantity": claim} | verdict


def _judge_ratio_below_one(ratios: "pd.Series[float]") -> Row:
    """Judge the claim that the geometric mean of `ratios` is below 1, by its 99% interval."""
    logs = ratios.dropna().transform(np.log10)
    half = mean_half_width(logs.std(), np.float64(len(logs)), LEVEL)
    ours, low, high = (10 ** (logs.mean() + shift) for shift in (0, -half, half))
    if high < 1:
        verdict = "agrees"
    elif low > 1:
        verdict = "differs"
    else:
        verdict = "undecided"
    return {"ours": ours, "low": low, "high": high, "verdict": verdict}
