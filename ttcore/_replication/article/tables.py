"""The article's tables."""

from dataclasses import replace

import pandas as pd

from ttcore._replication import verdicts
from ttcore._replication.article.results import Results
from ttcore.render import text
from ttcore.render.columns import measured, parameter
from ttcore.render.table import Column, Table


def tables(results: Results) -> dict[str, Table]:
    """Each table, by the name of the file that the article reads it from."""
    comparison = results.comparison
    published = {
        n: verdicts.side_by_side(comparison, n, intervals=True)
        for n in ("table1", "table2", "table3")
    }
    return published | {
        "counts": verdicts.counts_table(comparison),
        "claims": verdicts.claims_table(comparison),
        "differences": _differences(results),
        "true_ranks": _true_ranks(results.with_true_ranks()),
        "recovery": _recovery(results.trains("robust").query("sigma == 0.01")),
        "dodd": _both_errors(results),
    }


def _differences(results: Results) -> Table:
    """The numbers that differ, as we ran them and under their explanation."""
    parts = {name[-1]: results.differing(name) for name in ("table1", "table2")}
    rows = pd.concat(parts.values())
    cells = [cell for own in parts.values() for cell in verdicts.in_words(own)]
    published = map(verdicts.value, rows["published"], rows["quantity"])
    return Table(
        [
            Column("table", [name for name, own in parts.items() for _ in own.index]),
            Column("cell", [cell.replace("orthogonal", "orth.") for cell in cells], is_prose=True),
            Column("quantity", [verdicts.QUANTITIES[each] for each in rows["quantity"]]),
            Column("published", list(published)),
            Column("ours", verdicts.with_intervals(rows)),
            Column("ours, in the changed run", verdicts.with_intervals(rows, "_explained")),
        ]
    )


def _true_ranks(rows: pd.DataFrame) -> Table:
    """The paper's algorithms with the ranks that they find, and with the true ones."""
    found = [_count(rows, "answered", "answers"), _count(rows, "ranks_right", "right ranks")]
    found.append(_in_powers(rows, "error_gmean"))
    told = [_count(rows, "answered_told", "answers"), _in_powers(rows, "error_gmean_told")]
    cells = [parameter(rows, key) for key in ("n", "ranks", "orthogonal", "sigma")]
    return Table([*cells, *_under("ranks estimated", found), *_under("ranks given", told)])


def _recovery(rows: pd.DataFrame) -> Table:
    """How well the robust method recovers the tensor, the ranks and the vectors."""
    rows = rows.assign(excess=rows["error_clean_gmean"] / rows["limit_gmean"])
    tensor = [measured(rows, "error_clean_gmean", "error"), measured(rows, "excess", "÷ limit", 3)]
    factors = [
        _count(rows, "ranks_right", "right ranks"),
        measured(rows, "vector_error_median", "vector error"),
        _count(rows, "undetermined", "undetermined"),
    ]
    cells = [parameter(rows, key) for key in ("n", "ranks", "orthogonal")]
    return Table([*cells, *_under("tensor", tensor), *_under("factors", factors)])


def _both_errors(results: Results) -> Table:
    """Table 3's cells up to d = 9, with both of a DODD's errors for both methods."""
    runs = {name: results.rows("table3", name).query("d <= 9") for name in ("paper", "robust")}
    columns = [parameter(runs["paper"], key) for key in ("d", "exact")]
    for heading, rows in zip(("Algorithm 7", "robust"), runs.values(), strict=True):
        own = [
            _count(rows, "successes", "successes"),
            measured(rows, "orthogonality_defect_gmean", "defect"),
            measured(rows, "product_error_gmean", "residual"),
        ]
        columns += _under(heading, own)
    return Table(columns, lead=1)


def _in_powers(rows: pd.DataFrame, key: str) -> Column:
    return Column("error", [text.number(error, 2, with_power=True) for error in rows[key]])


def _count(rows: pd.DataFrame, key: str, name: str) -> Column:
    return Column(name, [text.parameter(int(count)) for count in rows[key]])


def _under(heading: str, columns: list[Column]) -> list[Column]:
    return [replace(column, group=heading) for column in columns]
