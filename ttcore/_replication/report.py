"""REPORT.md: the outcome in a paragraph and a figure, then the paper, then our additions."""

from pathlib import Path

import pandas as pd

from ttcore._replication import verdicts
from ttcore._replication.comparison import FROM_CODE
from ttcore._replication.explanations import AUTHORS_CODE
from ttcore._replication.options import PaperReportOptions
from ttcore.experiments.analysis.summary import read_csv
from ttcore.render import report
from ttcore.render.report import NOT_FULL, images, markdown_table

PARTIAL = (
    f"> **{NOT_FULL}** It ran other experiments, cells or numbers of trials than the default "
    "config, so do not quote its verdicts."
)
RULE = (
    "A published number agrees if it lies in the 99% prediction interval that our trials give for "
    "a second run of the published size. Two errors at rounding level agree, and runtimes are not "
    "judged. Every row is in [comparison.csv](comparison.csv)."
)
CLAIMS = (
    "Ours is the share of runs that succeeded, or the geometric mean of the ratio between the two "
    "methods on the same matrices, which the claim puts below 1."
)


def render_report(options: PaperReportOptions, output: Path) -> None:
    """Write the report. If none of the paper's cells ran, it is that of any sweep."""
    whole = read_csv(output.with_name("comparison.csv"))
    comparison, formats = whole[whole["verdict"] != "not run"], options["formats"]
    if comparison.empty:
        report.render_report(options, output)
        return
    blocks = ["# Orthogonal Decomposition of Tensor Trains (arXiv:2010.04202): results"]
    if not options["is_full_run"]:
        blocks.append(PARTIAL)
    failures = report.failures(options["experiments"], output.parent)
    blocks += [f"{_outcome(comparison)} {failures}", *images(options["opening_figures"], formats)]
    blocks += ["## The paper", RULE, *_verdicts(comparison)]
    for table in options["tables"]:
        side_by_side = verdicts.side_by_side(whole, table["experiment"])
        blocks += [report.section_heading(table), side_by_side.to_markdown()]
    if options["square_figures"]:
        blocks.append("### The square DODD (Figures 6 to 8)")
        blocks += images(options["square_figures"], formats)
    report.write_report(blocks, "Our additions", options, output)


def _outcome(comparison: pd.DataFrame) -> str:
    """The opening paragraph: how many published numbers agree with ours, and how many differ."""
    numbers = comparison[~_is_claim(comparison) & (comparison["verdict"] != "not judged")]
    differing = numbers[numbers["verdict"] == "differs"]
    outcome = (
        "We ran the paper's algorithms as printed, on instances drawn as it describes. "
        f"Of {len(numbers)} published errors and counts, "
        f"{(numbers['verdict'] == 'agrees').sum()} agree with ours and {len(differing)} differ."
    )
    for name, rows in numbers.groupby("experiment", sort=False):
        if (rows["verdict"] == "differs").any():
            outcome += f" {_explanation_effect(verdicts.SOURCES[str(name)], rows)}"
    return outcome


def _explanation_effect(table: str, rows: pd.DataFrame) -> str:
    """What a table's explanation mends and breaks, in a sentence."""
    differing = (rows["verdict"] == "differs").sum()
    if not _is_tested(rows):
        return f"In {table}, this run tests no explanation for the {differing} that differ."
    effects = verdicts.effects(rows)
    mended = ((effects == "mends") & (rows["verdict"] == "differs")).sum()
    broken = (effects == "breaks").sum()
    start = f"In {table}, the explanation below mends {mended} of the {differing} that differ"
    if broken:
        return f"{start}, but breaks {broken} that agree, so neither reading gives that table."
    return f"{start}, and breaks none."


def _is_tested(rows: pd.DataFrame) -> bool:
    """Whether this run judged any of the rows under its explanation."""
    return bool(rows["verdict_explained"].isin(["agrees", "differs", "undecided"]).any())


def _verdicts(comparison: pd.DataFrame) -> list[str]:
    """Markdown blocks: the counts of verdicts, the numbers that do not agree, and the claims."""
    numbers, claims = comparison[~_is_claim(comparison)], comparison[_is_claim(comparison)]
    counts = pd.crosstab(numbers["experiment"], numbers["verdict"])
    counts = counts.loc[numbers["experiment"].unique()]  # crosstab sorts the experiments
    columns = {str(name): list(map(str, counts[name])) for name in counts}
    parts = [
        markdown_table({"numbers in": [verdicts.SOURCES[name] for name in counts.index], **columns})
    ]
    is_doubtful = numbers["verdict"].isin(["differs", "undecided"])
    if is_doubtful.any():
        parts.append("### Numbers that do not agree")
    for name in numbers.loc[is_doubtful, "experiment"].unique():
        whole = numbers[numbers["experiment"] == name]
        is_listed = whole["verdict_explained"].isin(["differs"]) | is_doubtful[whole.index]
        rows = whole[is_listed]
        shown = {
            verdicts.SOURCES[name]: verdicts.in_words(rows),
            "quantity": [verdicts.QUANTITIES[quantity] for quantity in rows["quantity"]],
            "published": list(map(verdicts.value, rows["published"], rows["quantity"])),
        }
        parts += [markdown_table(shown | _verdict_columns(rows)), *_explanations(whole)]
    if not claims.empty:
        shown = {
            "claim": [quantity.removeprefix("claim: ") for quantity in claims["quantity"]],
            "at": [cell.replace("=", " = ") for cell in claims["cell"]],
        }
        parts += ["### Claims in words", CLAIMS, markdown_table(shown | _verdict_columns(claims))]
        parts += _explanations(claims)
    return parts


def _verdict_columns(rows: pd.DataFrame) -> dict[str, list[str]]:
    """Table columns for our value and the verdict, first as printed and then as explained."""
    columns = {}
    for suffix, note in (("", ""), ("_explained", ", as explained")):
        numbers = (
            map(verdicts.value, rows[key + suffix], rows["quantity"])
            for key in ("ours", "low", "high")
        )
        columns[f"ours{note}"] = [
            ours if low == "–" else f"{ours} ({low} to {high})"
            for ours, low, high in zip(*numbers, strict=True)
        ]
        columns[f"verdict{note}"] = rows[f"verdict{suffix}"].fillna("–").tolist()
    return columns | {"effect": verdicts.effects(rows).replace("", "–").tolist()}


def _explanations(rows: pd.DataFrame) -> list[str]:
    """A Markdown block for each explanation, with this run's evidence apart from the rest."""
    parts = []
    for explanation, own in rows.groupby("explanation", sort=False):
        items = [f"**Explanation:** {explanation}", ""]
        if _is_tested(own):
            effects, left = verdicts.effects(own).tolist(), own["verdict_explained"] != "agrees"
            items.append(
                f"- **Shown:** it mends {effects.count('mends')} and breaks "
                f"{effects.count('breaks')}, of the {len(own)} that it bears on. Under it, "
                f"{left.sum() or 'none'} would fail to agree."
            )
        elif own["verdict_explained"].notna().any():
            items.append("- **Not tested by this run.**")
        label = f"**From the authors' code** ({AUTHORS_CODE}), which the pipeline does not run:"
        items += [f"- {label} {fact}" for fact in own[FROM_CODE].dropna().unique()]
        items += [f"- **Likely, not shown:** {c}" for c in own["likely_cause"].dropna().unique()]
        parts.append("\n".join(items))
    return parts


def _is_claim(comparison: pd.DataFrame) -> "pd.Series[bool]":
    return comparison["quantity"].str.startswith("claim")
