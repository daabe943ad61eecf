"""comparison.csv for a reader: cells and quantities in words, and the tables made from it."""

import pandas as pd

from ttcore._replication.comparison import published_cells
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


def effects(rows: pd.DataFrame) -> "pd.Series[str]":
    """What its explanation does to each row: "mends", "breaks", or "" for neither."""
    agrees, explained = rows["verdict"] == "agrees", rows.get("verdict_explained")
    effect = pd.Series("", rows.index)
    if explained is None:  # an older snapshot has no explanations
        return effect
    effect = effect.mask(~agrees & (explained == "agrees"), "mends")
    return effect.mask(agrees & (explained == "differs"), "breaks")


def side_by_side(comparison: pd.DataFrame, experiment: str) -> Table:
    """One of the paper's tables, with ours beside each published number."""
    rows = comparison[comparison["experiment"] == experiment]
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
            columns += [theirs, caveats.marked(ours, found, quantity)]
    columns += caveats.old_code_columns(rows.drop_duplicates("cell"), "")
    verdicts = [_verdict(rows[rows["cell"] == cell]) for cell in cells]
    return Table([*columns, Column("verdict", verdicts)], lead)


def _column_of(values: "pd.Series[float]", quantity: str, digits: int) -> list[str]:
    """The values of one quantity as text, all in one notation."""
    with_power = text.needs_powers(values)
    return [value(each, quantity, digits, with_power) for each in values]


def _verdict(rows: pd.DataFrame) -> str:
    """A cell's overall verdict, which is the least favourable among its rows."""
    found = set(rows["verdict"])
    return next(v for v in ("differs", "undecided", "not run", "agrees", *found) if v in found)
