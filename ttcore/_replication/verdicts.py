"""comparison.csv for a reader: cells and quantities in words, and the tables made from it."""

from dataclasses import replace
from math import inf

import pandas as pd

from ttcore._replication import outcome
from ttcore._replication.rule import published_cells
from ttcore.render import caveats, labels, text
from ttcore.render.table import Column, Table

SOURCES = {
    "table1": "Table 1",
    "table2": "Table 2",
    "table3": "Table 3",
    "square_dodd": "Square DODD",
}
QUANTITIES = {
    "answered": "PSD pairs",
    "successes": "successes",
    "error_gmean": "error",
    "seconds_mean": "time (s)",
}
NOW_AGREES, NOW_DIFFERS = "now agrees", "now differs"


def parameters(rows: pd.DataFrame) -> pd.DataFrame:
    """The parameters of the cells in these rows of one experiment, indexed by the cells' names."""
    return published_cells(rows["experiment"].iloc[0]).reindex(rows["cell"].unique())


def in_words(rows: pd.DataFrame) -> list[str]:
    """Each row's cell for a reader, such as "n = 5, orthogonal, σ = 1e-6"."""
    stated = parameters(rows).loc[rows["cell"]].to_dict("records")
    return [labels.settings({str(key): each[key] for key in each}) for each in stated]


def value(number: float, quantity: str, digits: int = 3, with_power: bool | None = None) -> str:
    """A quantity as text: a count as a whole number, and any other to `digits` digits."""
    is_count = quantity in ("answered", "successes") and pd.notna(number)
    return f"{number:.0f}" if is_count else text.number(number, digits, with_power=with_power)


def with_intervals(rows: pd.DataFrame, suffix: str = "") -> list[str]:
    """Our values as text, each with its interval. `suffix` chooses those of a changed run."""
    numbers = (map(value, rows[key + suffix], rows["quantity"]) for key in ("ours", "low", "high"))
    return [
        ours if low == "–" else text.Phrase("{} ({} to {})", ours, low, high)
        for ours, low, high in zip(*numbers, strict=True)
    ]


def effects(rows: pd.DataFrame) -> "pd.Series[str]":
    """What its explanation's change does to each row: `NOW_AGREES`, `NOW_DIFFERS`, or a blank."""
    agrees, explained = rows["verdict"] == "agrees", rows.get("verdict_explained")
    effect = pd.Series("", rows.index)
    if explained is None:  # an older snapshot has no explanations
        return effect
    effect = effect.mask(~agrees & (explained == "agrees"), NOW_AGREES)
    return effect.mask(agrees & (explained == "differs"), NOW_DIFFERS)


def side_by_side(comparison: pd.DataFrame, experiment: str, *, intervals: bool = False) -> Table:
    """One of the paper's tables, with ours beside each published number."""
    rows = comparison[
        (comparison["experiment"] == experiment) & comparison["quantity"].isin(QUANTITIES)
    ]
    stated = parameters(rows)
    cells = list(stated.index)
    columns = [
        Column(key, list(map(text.parameter, stated[key].tolist())), tex=labels.TEX.get(key, ""))
        for key in stated.columns
        if stated[key].nunique() > 1
    ]
    lead = len(columns) - 1
    for quantity, name in QUANTITIES.items():
        found = rows[rows["quantity"] == quantity].set_index("cell").reindex(cells)
        if found["published"].notna().any():
            digits = 2 if quantity == "seconds_mean" else 3
            theirs, ours = (
                Column(heading, _column_of(found[key], quantity, digits), name)
                for key, heading in (("published", "publ."), ("ours", "ours"))
            )
            theirs = replace(theirs, title="published", tex=theirs.name)
            columns += [theirs, caveats.marked(ours, found, quantity)]
            if intervals and found["low"].notna().any():
                columns.append(Column("99% interval", _intervals(found, quantity), name))
    columns += caveats.old_code_columns(rows.drop_duplicates("cell"), "")
    verdicts = [_verdict(rows[rows["cell"] == cell]) for cell in cells]
    return Table([*columns, Column("verdict", verdicts)], lead)


def counts_table(comparison: pd.DataFrame) -> Table:
    """For each of the paper's tables, how many numbers agree, and on what evidence."""
    judged = outcome.numbers(comparison)
    tallies = {
        SOURCES[str(n)]: outcome.tally(r) for n, r in judged.groupby("experiment", sort=False)
    }
    tallies["All"] = outcome.tally(judged)
    headings = {
        "sharp": ("the interval is narrow", "agree, and"),
        "wide": ("the interval is wide", "agree, and"),
        "rounding": ("both errors are negligible", "agree, and"),
        "differs": ("differ", ""),
        "undecided": ("undecided", ""),
    }
    columns = [Column("numbers in", list(tallies))]
    for key, (name, group) in headings.items():
        if key != "undecided" or tallies["All"][key]:
            columns.append(Column(name, [text.parameter(t[key]) for t in tallies.values()], group))
    return Table(columns)


def claims_table(comparison: pd.DataFrame, *, in_full: bool = False) -> Table:
    """Each claim with its measure, the range of ours over the cells, and the verdict.

    `in_full` states each claim as a sentence, for which a printed page has no room.
    """
    found = outcome.findings(comparison)
    columns = {
        "§": [each.claim.section for each in found],
        "claim": [each.claim.statement if in_full else each.claim.words for each in found],
        "measure": [each.claim.measured for each in found],
        "our criterion": [claimed_range(*each.claim.claimed) for each in found],
        "ours": [range_of(each.rows["ours"]) for each in found],
        "cells": [cell_counts(each.rows) for each in found],
        "verdict": [each.verdict() for each in found],
    }
    words = ("claim", "measure", "verdict")
    return Table([Column(name, values, is_prose=name in words) for name, values in columns.items()])


def claimed_range(least: float, most: float) -> str:
    """A claimed range in words, such as "over 0.5" or "3.2 to 32"."""
    low, high = (text.parameter(float(f"{end:.2g}")) for end in (least, min(most, 1e300)))
    if least == most:
        return low
    if least == 0 and most < inf:
        return text.Phrase("under {}", high)
    return text.Phrase("over {}", low) if most in (1, inf) else text.Phrase("{} to {}", low, high)


def range_of(values: "pd.Series[float]") -> str:
    """The least and the greatest of some values, or one if they print alike."""
    low, high = text.number(values.min(), 2), text.number(values.max(), 2)
    if 0.9 < values.min() <= values.max() < 1.1:  # the third digit says on which side of 1 they lie
        low, high = text.number(values.min(), 3), text.number(values.max(), 3)
    return low if low == high else text.Phrase("{} to {}", low, high)


def cell_counts(rows: pd.DataFrame) -> str:
    """How many of a claim's cells agree, are undecided and differ, such as "4/1/0"."""
    order = ("agrees", "undecided", "differs")
    return "/".join(str((rows["verdict"] == verdict).sum()) for verdict in order)


def _intervals(rows: pd.DataFrame, quantity: str) -> list[str]:
    lows, highs = (_column_of(rows[end], quantity, 2) for end in ("low", "high"))
    ends = zip(lows, highs, strict=True)
    return [low if low == "–" else text.Phrase("{} to {}", low, high) for low, high in ends]


def _column_of(values: "pd.Series[float]", quantity: str, digits: int) -> list[str]:
    """The values of one quantity as text, all in one notation."""
    with_power = text.needs_powers(values)
    return [value(each, quantity, digits, with_power) for each in values]


def _verdict(rows: pd.DataFrame) -> str:
    """A cell's overall verdict, which is the least favourable among its rows."""
    found = set(rows["verdict"])
    return next(v for v in ("differs", "undecided", "not run", "agrees", *found) if v in found)
