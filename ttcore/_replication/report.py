"""REPORT.md: the outcome in a paragraph and a figure, then the paper, then our additions."""

from pathlib import Path
from typing import Any

import pandas as pd

from ttcore._files import write_text
from ttcore._replication import verdicts
from ttcore._replication.comparison import FROM_CODE
from ttcore._replication.explanations import AUTHORS_CODE
from ttcore.experiments.analysis.failures import RETRY, describe_failures
from ttcore.experiments.analysis.provenance import facts
from ttcore.experiments.analysis.summary import read_csv
from ttcore.render import text
from ttcore.render.table import Column, Table

NOT_FULL = "This is not the full reproduction."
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
KEY = (
    "“Ans.” counts the trials that gave an answer, “succ.” those that the method itself called a "
    "success (or, if it gives no verdict, that fit to the noise), "
    "and “solved” those that meet the experiment's own criterion. An error is the "
    "geometric mean over the answers, and “ms” the mean time. Bars in figures are 95% intervals, "
    "unless the axis says quartiles."
)


def render_report(contents: dict[str, Any], output: Path) -> None:
    """Write the report to `output`. `contents` comes from `Outputs.contents`."""
    folder, comparison = output.parent, read_csv(output.parent / "comparison.csv")
    comparison = comparison[comparison["verdict"] != "not run"]
    failures = _failures(contents["summaries"], folder)
    if comparison.empty:
        parts = ["# Results of a ttcore sweep", f"{NOT_FULL} {failures}"]
    else:
        parts = ["# Orthogonal Decomposition of Tensor Trains (arXiv:2010.04202): results"]
        if not contents["is_full_run"]:
            parts.append(PARTIAL)
        parts += [f"{_outcome(comparison)} {failures}", *_images(contents["opening"], contents)]
        parts += ["## The paper", RULE, *_verdicts(comparison)]
        for section in contents["paper"]:
            parts += _section(section, contents, folder)
    if contents["sections"]:
        parts += ["## Tables and figures" if comparison.empty else "## Our additions", KEY]
    for section in contents["sections"]:
        parts += _section(section, contents, folder)
    known = {"seed": str(contents["seed"])}
    known |= facts(folder / name / "provenance.json" for name in contents["summaries"])
    parts += [
        "## Provenance",
        _markdown_table({"item": list(known), "value": list(known.values())}),
    ]
    write_text(output, "\n\n".join(part.strip() for part in parts) + "\n")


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


def _failures(names: list[str], folder: Path) -> str:
    """Markdown that lists the failed trials of the named experiments, or says there were none."""
    items = []
    for name in names:
        lines = describe_failures(folder / name)
        if lines:
            items.append(f"- {text.markdown(f'{name}: {lines[0]}')}")
            items += [f"  - {text.markdown(cause)}" for cause in lines[1:]]
    if not items:
        return "No trial raised, timed out or crashed."
    return "\n".join([f"**Some trials gave no result.** {RETRY}", "", *items])


def _verdicts(comparison: pd.DataFrame) -> list[str]:
    """Markdown blocks: the counts of verdicts, the numbers that do not agree, and the claims."""
    numbers, claims = comparison[~_is_claim(comparison)], comparison[_is_claim(comparison)]
    counts = pd.crosstab(numbers["experiment"], numbers["verdict"])
    counts = counts.loc[numbers["experiment"].unique()]  # crosstab sorts the experiments
    columns = {str(name): list(map(str, counts[name])) for name in counts}
    parts = [
        _markdown_table(
            {"numbers in": [verdicts.SOURCES[name] for name in counts.index], **columns}
        )
    ]
    is_doubtful = numbers["verdict"].isin(["differs", "undecided"])
    if is_doubtful.any():
        parts.append("### Numbers that do not agree")
    for name in numbers.loc[is_doubtful, "experiment"].unique():
        whole = numbers[numbers["experiment"] == name]
        is_listed = whole["verdict_explained"].isin(["differs"]) | is_doubtful[whole.index]
        rows = whole[is_listed]
        shown = {
            verdicts.SOURCES[name]: list(map(verdicts.in_words, rows["cell"])),
            "quantity": [verdicts.QUANTITIES[quantity] for quantity in rows["quantity"]],
            "published": list(map(verdicts.value, rows["published"], rows["quantity"])),
        }
        parts += [_markdown_table(shown | _verdict_columns(rows)), *_explanations(whole)]
    if not claims.empty:
        shown = {
            "claim": [quantity.removeprefix("claim: ") for quantity in claims["quantity"]],
            "at": list(map(verdicts.in_words, claims["cell"])),
        }
        parts += ["### Claims in words", CLAIMS, _markdown_table(shown | _verdict_columns(claims))]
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


def _section(section: dict[str, Any], contents: dict[str, Any], folder: Path) -> list[str]:
    """The Markdown blocks of one section: its heading, table and figures."""
    parts = [f"### {text.markdown(section['title'], section['math'])}"]
    data = section["summary"]
    if data:
        trials = read_csv(folder / data)["trials"].max()
        parts.append(f"Trials per cell: {trials}. Data: [summary.csv]({data}).")
    if section["table"]:
        heading, _, table = (folder / section["table"]).read_text("utf-8").partition("\n\n")
        # The heading of a table.md is "**title** (constants)".
        constants = heading.rpartition("**")[2].strip()
        if constants:
            parts.append(f"In every row: {constants[1:-1]}.")
        parts.append(table)
    return parts + _images(section["figures"], contents)


def _images(figures: list[str], contents: dict[str, Any]) -> list[str]:
    """Markdown that embeds each figure, or links to it if there is only a PDF."""
    ending = next(ending for ending in ("png", "svg", "pdf") if ending in contents["formats"])
    mark = "" if ending == "pdf" else "!"
    return [f"{mark}[{figure}](figures/{figure}.{ending})" for figure in figures]


def _is_claim(comparison: pd.DataFrame) -> "pd.Series[bool]":
    return comparison["quantity"].str.startswith("claim")


def _markdown_table(columns: dict[str, list[str]]) -> str:
    return Table([Column(*pair) for pair in columns.items()]).to_markdown()
