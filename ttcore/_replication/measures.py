"""What is measured for each claim. Each function takes trials, and yields an estimate a cell."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import TypeAlias

import pandas as pd

from ttcore._replication import estimates
from ttcore._replication.estimates import Estimate, geometric_mean, share
from ttcore._replication.rule import cell_name
from ttcore.experiments.analysis.summary import parameter_columns

UNCHANGED = 1e-4
"""A relative change below this is none, since a trial records its errors with five digits."""

PUBLISHED_TRIALS = 100
"""The paper's trials in each cell."""

Measurements: TypeAlias = Iterator[tuple[str, Estimate]]
"""An estimate for each cell, or each pair of cells, with its name."""


def _cells(
    trials: pd.DataFrame, keys: list[str] | None = None
) -> Iterator[tuple[str, pd.DataFrame]]:
    """The trials of each cell, or of each combination of these `keys`, with its name."""
    keys = keys or parameter_columns(trials)
    for values, runs in trials.groupby(keys, sort=False):
        yield cell_name(dict(zip(keys, values, strict=True))), runs


def _errors(trials: pd.DataFrame) -> "pd.Series[float]":
    """The errors, where a trial with no answer has that of the zero tensor, which is 1."""
    return trials["error"].fillna(1)


def noiseless_error(trials: pd.DataFrame) -> Measurements:
    for cell, runs in _cells(trials.query("sigma == 0")):
        yield cell, geometric_mean(runs["error"])


def noiseless_psd_pairs(trials: pd.DataFrame) -> Measurements:
    for cell, runs in _cells(trials.query("sigma == 0 and not orthogonal")):
        yield cell, share(runs["status"] == "ok")


def error_over_noise(trials: pd.DataFrame) -> Measurements:
    for cell, runs in _cells(trials.query("sigma > 0")):
        yield cell, geometric_mean(_errors(runs) / runs["sigma"])


def orthogonal_error_over_noise(trials: pd.DataFrame) -> Measurements:
    return error_over_noise(trials.query("orthogonal"))


def cost_of_whitening(trials: pd.DataFrame) -> Measurements:
    for cell, runs in _cells(trials.query("sigma > 0"), ["n", "ranks", "sigma"]):
        if runs["orthogonal"].nunique() == 2:
            whitened, plain = runs.query("not orthogonal"), runs.query("orthogonal")
            means = geometric_mean(_errors(whitened)), geometric_mean(_errors(plain))
            yield cell, estimates.quotient(*means)


def time_at_lower_ranks(trials: pd.DataFrame) -> Measurements:
    runs = trials.query("n == 4 and sigma == 0")
    low, full = (runs.loc[runs["ranks"] == ranks, "seconds"] for ranks in ("2-2-2", "4-4-4"))
    if len(low) and len(full):
        ratio = estimates.quotient(geometric_mean(low), geometric_mean(full))
        yield "n=4 sigma=0", estimates.between_runs(ratio)


def _share_of_all(trials: pd.DataFrame, holds: "pd.Series[bool]") -> Measurements:
    """The methods run on the same matrices, so those are the independent trials."""
    for_both = holds.groupby([trials["n"], trials["trial"]]).all()
    yield "every n", estimates.predicted_share(for_both, PUBLISHED_TRIALS * trials["n"].nunique())


def all_successes(trials: pd.DataFrame) -> Measurements:
    return _share_of_all(trials, trials["success"])


def all_converged(trials: pd.DataFrame) -> Measurements:
    if trials["hit_limit"].notna().any():  # trials kept from an earlier release lack it
        yield from _share_of_all(trials, trials["hit_limit"].isin([False]))


def iterations_at_larger_size(trials: pd.DataFrame) -> Measurements:
    for method, runs in _cells(trials, ["method"]):
        means = {
            cell: geometric_mean(own["iterations"])
            for cell, own in _cells(runs.sort_values("n"), ["n"])
        }
        for small, large in pairwise(means):
            yield (
                f"{method} {large} over {small}",
                estimates.quotient(means[large], means[small]),
            )


def _paired(trials: pd.DataFrame, column: str, above: str, below: str) -> Measurements:
    """At each size, the ratio between two methods' scores on the same matrices."""
    for cell, runs in _cells(trials, ["n"]):
        if {above, below} <= set(runs["method"]):
            paired = runs.pivot(index="trial", columns="method", values=column)
            yield cell, geometric_mean(paired[above] / paired[below])


def iterations_of_procrustes(trials: pd.DataFrame) -> Measurements:
    return _paired(trials, "iterations", "procrustes", "sinkhorn")


def time_of_sinkhorn(trials: pd.DataFrame) -> Measurements:
    for cell, ratio in _paired(trials, "seconds", "sinkhorn", "procrustes"):
        yield cell, estimates.between_runs(ratio)


def settled(trials: pd.DataFrame) -> Measurements:
    """An iteration records two errors, so the last is compared with the last but two."""
    for cell, runs in _cells(trials.dropna(subset="errors"), ["n"]):
        histories = runs["errors"].str.split()
        last, before = (histories.str[place].astype(float) for place in (-1, -3))
        yield cell, share((last - before).abs() <= UNCHANGED * last)


def at_local_minimum(trials: pd.DataFrame) -> Measurements:
    for cell, runs in _cells(trials.dropna(subset="rescaling_gain"), ["n"]):
        yield cell, share(runs["rescaling_gain"] <= UNCHANGED)


def successes_where(condition: str) -> Callable[[pd.DataFrame], Measurements]:
    def measure(trials: pd.DataFrame) -> Measurements:
        for cell, runs in _cells(trials.query(condition)):
            yield cell, share(runs["success"])

    return measure


def predicted_successes_at(d: int) -> Callable[[pd.DataFrame], Measurements]:
    def measure(trials: pd.DataFrame) -> Measurements:
        for cell, runs in _cells(trials[trials["d"] == d]):
            yield cell, estimates.predicted_share(runs["success"], PUBLISHED_TRIALS)

    return measure


def trend_of_successes(trials: pd.DataFrame) -> Measurements:
    for cell, runs in _cells(trials.query("d >= 7"), ["exact"]):
        yield cell, estimates.correlation(runs["d"].rank(), runs["success"].astype(float))
