"""A summary's results as the columns of a table."""

from dataclasses import replace

import pandas as pd

from ttcore.experiments.analysis.summary import parameter_columns
from ttcore.experiments.ranking import direction
from ttcore.render import caveats, labels, text, tuning
from ttcore.render.options import TableOptions
from ttcore.render.selection import with_default_draw
from ttcore.render.table import Column

_HEADINGS = {
    "with_sd": "mean ± sd",
    "with_interval": "(95%)",
    "ratio_low": "ratio low",
    "ratio_high": "ratio high",
    "log10_sd": "log10 sd",
    "count": "count",
    **{name: name for name in ("ratio", "gmean", "low", "high", "mean", "sd", "median")},
}
"""The heading for each suffix of a score. Order matters: "log10_sd" must be tried before "sd"."""

_CENTRES = {"with_sd": "mean", "with_interval": "gmean"}
"""The average that each compound statistic is built around."""

_FORMS = {
    "with_sd": ("{} ± {}", ["sd"]),
    "with_interval": ("{} ({}, {})", ["low", "high"]),
    "ratio": ("{} ({}, {})", ["ratio_low", "ratio_high"]),
}
"""How each compound statistic is written, and the statistics that follow its centre."""

_AVERAGES = ("gmean", "mean", "median")

BOLD = "Bold marks the best value among the methods that ran with the same parameters."
BOLD_AMONG_ANSWERED = "An average cannot be bold if a competing average includes more trials."
RATIO = (
    "A ratio is against {}: each score is divided by that method's score on the same instance. "
    "The table gives the geometric mean of these ratios, with its 95% interval."
)
FEWER_PAIRS = (
    "“Pairs” counts the instances for which the two methods both answered. The ratios use only "
    "those instances."
)


class ResultColumns:
    """The columns that an experiment's `columns`, `bold` and `versus` ask for.

    `method_labels` holds each method's name for a reader.
    """

    def __init__(self, summary: pd.DataFrame, options: TableOptions, method_labels: dict[str, str]):
        self.options, self.labels = options, method_labels
        keys = [*parameter_columns(summary), "method"]
        self.wanted = [name for name in options.get("columns", []) if name not in keys]
        for name in self.wanted:
            summary = caveats.with_score(summary, _score_and_statistic(name, summary)[0])
        self.summary = summary

    def for_rows(self, rows: pd.DataFrame, group: str) -> list[Column]:
        """The result columns for some of the summary's rows, under the shared heading `group`."""
        names = self._column_names(rows)
        columns = [replace(self._column(rows, name), group=group) for name in names]
        is_partial = (rows["answered"] > 0) & (rows["answered"] < rows["trials"])
        if is_partial.any() and "answered" not in names and columns:
            columns[0] = replace(columns[0], notes=(*columns[0].notes, caveats.UNANSWERED))
        old = [] if "old_code" in names else caveats.old_code_columns(rows, group)
        return [*self._best_options(rows, group), *columns, *old]

    def _column_names(self, rows: pd.DataFrame) -> list[str]:
        """The names of the columns to show: those asked for or the defaults, then any ratios."""
        default = ["answered"] if (rows["answered"] < rows["trials"]).any() else []
        default.append("solved" if "solved" in rows else "successes")
        default.append("total_variation" if "total_variation_gmean" in rows else "error")
        default.append("seconds")
        names = ["trials"] if self.summary["trials"].nunique() > 1 else []
        names += self.wanted or default
        versus = self.options.get("versus")
        if not versus:
            return list(dict.fromkeys(names))
        splits = {name: _score_and_statistic(name, rows) for name in names}
        ratios = [name for name, (_, statistic) in splits.items() if "ratio" in statistic]
        if (rows["method"] == versus).all():
            return [name for name in splits if name not in (*ratios, "pairs")]
        if not ratios:
            ratios = [f"{score}_ratio" for score, _ in splits.values()]
            names += [name for name in ratios if name in rows and rows[name].notna().any()]
        if (rows["pairs"] < rows["trials"]).any():
            names.append("pairs")
        return list(dict.fromkeys(names))

    def _best_options(self, rows: pd.DataFrame, group: str) -> list[Column]:
        """Columns that state which option was chosen for each tuned method's rows."""
        chosen = tuning.chosen_rows(rows)
        if len(chosen) == 0:
            return []
        columns = []
        for _, same in chosen.groupby("tuned", sort=False):
            printed = dict(zip(same.index, map(tuning.printed, same[tuning.SETTING]), strict=True))
            values = [printed.get(row, "–") for row in rows.index]
            methods = same.groupby("method", sort=False)
            notes = tuple(self._tuning_note(own, str(method)) for method, own in methods)
            columns.append(Column(f"best {tuning.options_of(same)}", values, group, notes=notes))
        return columns

    def _tuning_note(self, rows: pd.DataFrame, method: str) -> str:
        score = rows["best_by"].iloc[0]
        higher = self.options.get("higher_is_better", [])
        is_highest = direction(score, is_count=score in rows, higher_is_better=higher) > 0
        return tuning.note(rows, self.labels[method], "highest" if is_highest else "lowest")

    def _column(self, rows: pd.DataFrame, name: str) -> Column:
        column = _formatted(rows, name, self.options)
        versus = self.options.get("versus")
        if versus and _score_and_statistic(name, rows)[1] == "ratio":
            return replace(column, notes=(RATIO.format(self.labels[versus]),))
        if name == "pairs":
            return replace(column, notes=(FEWER_PAIRS,))
        return self._with_bold(column, rows, name) if self.options.get("bold") else column

    def _with_bold(self, column: Column, rows: pd.DataFrame, name: str) -> Column:
        """Set in bold the best value of each contest, and any value that prints the same.

        An average competes only if no other in its contest is over more trials.
        """
        summary = self.summary
        score, statistic = _score_and_statistic(name, summary)
        is_count = not statistic and summary[score].dtype.kind in "iuf"
        centre = _CENTRES.get(statistic, statistic)
        higher = self.options.get("higher_is_better", [])
        sign = direction(score, is_count=is_count, higher_is_better=higher)
        if not sign or not (is_count or centre in _AVERAGES):
            return column
        key = score if is_count else f"{score}_{centre}"
        contest, digits = _contest_ids(summary), self.options.get("digits")
        answered = caveats.scored(summary, score).where(summary[key].notna())
        competes = is_count | (answered == answered.groupby(contest).transform("max"))
        printed = pd.Series(_numbers(summary, score, [centre], digits)[0], summary.index)
        merit = sign * pd.to_numeric(printed.where(competes), errors="coerce")
        has_rivals = summary[key].notna().groupby(contest).transform("sum") > 1
        is_best = (merit == merit.groupby(contest).transform("max")) & has_rivals
        if is_count and sign > 0:
            is_best &= merit > 0
        bold = frozenset(i for i, label in enumerate(rows.index) if is_best[label])
        notes = (BOLD,) if competes[summary[key].notna()].all() else (BOLD, BOLD_AMONG_ANSWERED)
        return replace(column, bold=bold, notes=(*column.notes, *notes))


def parameter(rows: pd.DataFrame, key: str, headings: dict[str, str] | None = None) -> Column:
    """The column of a parameter's values, under the user's heading if `headings` has one."""
    title = (headings or {}).get(key)
    shown = with_default_draw(rows) if key == "draw" else rows
    tex = labels.TEX.get(key, "") if title is None else ""
    in_full = list(map(text.parameter, rows[key].tolist()))
    return Column(key, text.parameters(shown[key].tolist()), tex=tex, title=title, in_full=in_full)


def measured(rows: pd.DataFrame, key: str, name: str, digits: int = 2) -> Column:
    """The summary's column `key` under the heading `name`, rounded and with its caveats."""
    with_power = text.needs_powers(rows[key])
    values = [text.number(value, digits, with_power=with_power) for value in rows[key]]
    return caveats.marked(Column(name, values), rows, key)


def _score_and_statistic(name: str, summary: pd.DataFrame) -> tuple[str, str]:
    """Split a column's name, such as "error_median" into ("error", "median").

    A bare score gets its usual statistic, and a count gets "".
    """
    if name == "seconds":
        return name, "mean"
    for usual in ("gmean", "median"):
        if f"{name}_{usual}" in summary:
            return name, usual
    for statistic in _HEADINGS:
        score = name.removesuffix(f"_{statistic}")
        is_a_count_of_that_name = name in summary and f"{score}_median" not in summary
        if score != name and not is_a_count_of_that_name:
            return score, statistic
    return name, ""


def _formatted(rows: pd.DataFrame, name: str, options: TableOptions) -> Column:
    """The column `name` as text, with its heading, caveats, and any spread or interval."""
    score, statistic = _score_and_statistic(name, rows)
    suffix = "" if name == score else f" {_HEADINGS[statistic]}"
    if name == "seconds_with_interval":
        suffix = f" gmean{suffix}"
    heading = labels.heading(score) + suffix
    own = options.get("headings", {})
    title = own.get(name, own[score] + suffix if score in own else None)
    if name == "seconds_ratio":  # a ratio has no unit, as the time's own heading has
        heading, title = "time ratio", own.get(name)
    form, further = _FORMS.get(statistic, ("{}", []))
    centre = _CENTRES.get(statistic, statistic)
    centres, *others = _numbers(rows, score, [centre, *further], options.get("digits"))
    column = Column(heading, centres, title=title)
    if centre in _AVERAGES:
        column = caveats.marked(column, rows, f"{score}_{centre}")
    entries = zip(column.values, *others, strict=True)
    # One trial has no spread, so its value stands alone.
    values = [
        entry[0] if "–" in entry or not further else text.Phrase(form, *entry) for entry in entries
    ]
    return replace(column, values=values)


def _numbers(
    rows: pd.DataFrame, score: str, statistics: list[str], digits: int | None
) -> list[list[str]]:
    """Some statistics of a score as text, all in one notation.

    Times are in ms, and counts and medians of integers are in full. Without `digits`, a time or a
    standard deviation has 2, and anything else 3.
    """
    first, blank = statistics[0], pd.Series(float("nan"), rows.index)
    if first in ("", "count") or (first == "median" and f"{score}_gmean" not in rows):
        values = rows.get(f"{score}_{first}" if first else score, blank)
        return [list(map(text.parameter, values.tolist()))]
    is_time = score == "seconds" and "ratio" not in first
    parts = [
        (
            rows.get(f"{score}_{each}", blank) * (1000 if is_time else 1),
            digits or (2 if is_time or each == "sd" else 3),
        )
        for each in statistics
    ]
    if digits:  # by default a whole number keeps all its digits
        parts = [(values.map(lambda v: float(f"{v:.{digits}g}")), own) for values, own in parts]
    with_power = text.needs_powers(value for values, _ in parts for value in values)
    return [[text.number(v, own, with_power=with_power) for v in values] for values, own in parts]


def _contest_ids(summary: pd.DataFrame) -> "pd.Series[int]":
    """Number the contests, which are the sets of rows that compete to be bold.

    Rows compete if they agree on each parameter and option that all methods have.
    """
    keys = parameter_columns(summary)
    stated = summary[keys].notna().groupby(summary["method"]).any()
    shared = [key for key in keys if stated[key].all()]
    if not shared:
        return pd.Series(0, summary.index)
    return summary.groupby(shared, sort=False, dropna=False).ngroup()
