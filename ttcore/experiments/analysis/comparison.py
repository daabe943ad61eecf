"""Each published number beside ours, with a verdict.

The rule: a published number agrees if it lies in the 99% prediction interval that our trials
give for a second run of the published size. For a geometric mean that is Student's interval on
log₁₀ of the error, with our spread standing for both runs; for a count it is the range that
Fisher's exact test accepts. Two errors at rounding level agree. Runtimes are not judged.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ttcore.experiments.analysis.intervals import count_interval, mean_half_width
from ttcore.experiments.analysis.summary import parameter_columns, read_csv, write_csv
from ttcore.experiments.locations import ROOT

LEVEL = 0.99
ROUNDING = 1e-11
COLUMNS = [
    "experiment",
    "cell",
    "method",
    "quantity",
    "published",
    "ours",
    "low",
    "high",
    "verdict",
]

SHIFTED_SIGMA = {1e-6: 1e-5, 1e-2: 1e-1}
"""The noise levels at which `table1_shifted` meets Table 1's published numbers again."""

Row: TypeAlias = dict[str, Any]


def compare(folder: Path, names: list[str]) -> None:
    """Write comparison.csv for the paper's experiments among `names`, and noise_match.csv."""
    rows: list[Row] = []
    shifted: list[Row] = []
    for name in names:
        summary = read_csv(folder / name / "summary.csv")
        if name == "table1_shifted":
            table = published("table1").query("sigma > 0")
            table = table.assign(sigma=table["sigma"].map(SHIFTED_SIGMA))
            shifted += compare_numbers(name, table, summary)
        else:
            rows += compare_numbers(name, published(name), summary)
        if name == "square_dodd":
            rows += check_claims(read_csv(folder / name / "trials.csv"))
    for file, found in (("comparison.csv", rows), ("noise_match.csv", shifted)):
        write_csv(folder / file, pd.DataFrame(found, columns=COLUMNS))


def published(name: str) -> pd.DataFrame:
    return read_csv(ROOT / "config" / "published" / f"{name}.csv")


def compare_numbers(name: str, table: pd.DataFrame, summary: pd.DataFrame) -> Iterator[Row]:
    keys = [*parameter_columns(table), "method"]
    if set(parameter_columns(summary)) - set(keys):  # such cells are not the paper's
        summary = summary.iloc[:0]
    ours = {tuple(row[key] for key in keys): row for row in summary.to_dict("records")}
    for theirs in table.to_dict("records"):
        cell = " ".join(f"{key}={theirs[key]}" for key in keys[:-1])
        mine = ours.get(tuple(theirs[key] for key in keys))
        for quantity in table.columns.drop([*keys, "trials"]):
            if pd.notna(theirs[quantity]):
                place = {"experiment": name, "cell": cell, "method": theirs["method"]}
                numbers = {"quantity": quantity, "published": theirs[quantity]}
                yield place | numbers | _judge(quantity, theirs, mine)


def _judge(quantity: str, theirs: dict[Any, Any], ours: dict[Any, Any] | None) -> Row:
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
    """Section 7.3's claims in words. One counterexample refutes "all"."""
    trials = trials[trials["method"].isin(["sinkhorn", "procrustes"])]
    if trials["method"].nunique() < 2:
        return
    place = {"experiment": "square_dodd", "method": "sinkhorn and procrustes"}
    rate = trials["success"].mean()
    yield place | {
        "cell": "every n",
        "quantity": "claim: all square runs succeed",
        "published": 1,
        "ours": rate,
        "verdict": "agrees" if rate == 1 else "differs",
    }
    claims = (
        ("Procrustes needs fewer iterations", "iterations", "procrustes", "sinkhorn"),
        ("Sinkhorn is faster", "seconds", "sinkhorn", "procrustes"),
    )
    index = [*parameter_columns(trials), "trial"]
    for claim, column, less, more in claims:
        for n, runs in trials.groupby("n"):
            paired = runs.pivot(index=index, columns="method", values=column)
            verdict = _below_one(paired[less] / paired[more])
            yield place | {"cell": f"n={n}", "quantity": f"claim: {claim}"} | verdict


def _below_one(ratios: "pd.Series[float]") -> Row:
    """Is the geometric mean of paired ratios below 1, by its 99% interval?"""
    logs = ratios.dropna().transform(np.log10)
    half = mean_half_width(logs.std(), np.float64(len(logs)), LEVEL)
    ours, low, high = (10 ** (logs.mean() + shift) for shift in (0, -half, half))
    verdict = "agrees" if high < 1 else "differs" if low > 1 else "undecided"
    return {"ours": ours, "low": low, "high": high, "verdict": verdict}
