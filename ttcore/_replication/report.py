"""REPORT.md: a summary, the verdicts, the paper's tables and figures, and then our additions."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from ttcore._replication import captions, claims, outcome, verdicts
from ttcore._replication.comparison import FROM_CODE
from ttcore._replication.estimates import RUN_TO_RUN
from ttcore._replication.explanations import AUTHORS_CODE, UNKNOWN
from ttcore._replication.options import PaperReportOptions
from ttcore._replication.rule import ROUNDING, WIDE
from ttcore.experiments.analysis.summary import read_csv
from ttcore.render import report
from ttcore.render.report import NOT_FULL, images, markdown_table

PARTIAL = (
    f"> **{NOT_FULL}** It ran other experiments, cells or numbers of trials than the default "
    "config, so do not quote its verdicts."
)
PROTOCOL = (
    "The paper does not say how it drew its instances, so their distributions come from the "
    "authors' code. Algorithms 4, 6 and 7 follow that code too, where it differs from the print. "
    "The target `article` builds a PDF that explains the protocol and discusses the results."
)
RULE = (
    "A published number agrees if it lies in the 99% prediction interval that our trials give for "
    f"a second run of the published size. It agrees *widely* if that spans a factor of {WIDE} or "
    "more, and *as negligible* if both errors are near rounding level. Runtimes are not judged. "
    "Every row is in [comparison.csv](comparison.csv)."
)
CLAIMS = (
    "The paper does not quantify these, so each criterion is our own reading. A cell agrees if "
    "our 99% interval lies inside the range, and differs if it lies outside. A claim of all or "
    "none is judged as a published count is. “Cells” counts those that agree, are undecided and "
    f"differ. A ratio of times can vary by a factor of {RUN_TO_RUN} between runs, so its interval "
    "is widened by that factor."
)


def render_report(options: PaperReportOptions, output: Path) -> None:
    """Write the report. If none of the paper's cells ran, it is that of any sweep."""
    whole = read_csv(output.with_name("comparison.csv"))
    comparison = whole[whole["verdict"] != "not run"]
    if outcome.numbers(comparison).empty:
        report.render_report(options, output)
        return
    blocks = ["# Orthogonal Decomposition of Tensor Trains (arXiv:2010.04202): results"]
    if not options["is_full_run"]:
        blocks.append(PARTIAL)
    blocks += [
        _summary(comparison),
        PROTOCOL,
        report.failures(options["experiments"], output.parent),
    ]
    blocks += ["## The published numbers", RULE, verdicts.counts_table(comparison).to_markdown()]
    blocks += [*_figures(options["opening_figures"], options), *_differences(comparison)]
    blocks += [*_claims(comparison), *_printed_reading(comparison)]
    blocks.append("## The paper's tables and figures")
    for table in options["tables"]:
        caption = captions.TABLE.format(trials=options["trials"][table["experiment"]])
        side_by_side = verdicts.side_by_side(whole, table["experiment"])
        blocks += [report.section_heading(table), caption, side_by_side.to_markdown()]
    if options["diagrams"]:
        blocks += ["### The diagrams (Figures 1 to 5)", *_figures(options["diagrams"], options)]
    if options["square_figures"]:
        blocks.append("### The square DODD (Figures 6 to 8)")
        blocks += _figures(options["square_figures"], options)
    report.write_report(blocks, "Our additions", options, output)


def _figures(names: list[str], options: PaperReportOptions) -> Iterator[str]:
    for name in names:
        yield from images([name], options["formats"])
        if name in options["captions"]:
            yield f"**Figure {captions.NUMBERS[name]}.** {options['captions'][name]}"


def _summary(comparison: pd.DataFrame) -> str:
    """The opening list: how the numbers and the claims came out."""
    numbers = outcome.numbers(comparison)
    count = outcome.tally(numbers)
    items = [
        f"**Of {count['all']} published errors and counts, {count['agrees']} agree with ours and "
        f"{count['differs']} differ.** Among those that agree, {count['rounding']} are errors "
        f"below {ROUNDING:g} in both runs, and {count['wide']} have very wide intervals."
    ]
    for name, rows in numbers.groupby("experiment", sort=False):
        if (rows["verdict"] == "differs").any():
            items.append(_explanation_effect(verdicts.SOURCES[str(name)], rows))
    if findings := outcome.findings(comparison):
        held = sum(each.verdict() == outcome.REPRODUCED for each in findings)
        items.append(f"**Of {len(findings)} claims in words, {held} are reproduced.**")
    leads = {
        outcome.NOT_REPRODUCED: "Not reproduced",
        outcome.PARTLY: "True in some cells only",
        outcome.UNDECIDED: "Undecided",
    }
    for verdict, lead in leads.items():
        if quoted := [f"“{f.claim.words}”" for f in findings if f.verdict() == verdict]:
            items.append(f"{lead}: {'; '.join(quoted)}.")
    return "\n".join(f"- {item}" for item in items)


def _explanation_effect(table: str, rows: pd.DataFrame) -> str:
    """What a table's explanation mends and breaks, in a sentence."""
    differing = (rows["verdict"] == "differs").sum()
    if not _is_tested(rows):
        return f"In {table}, this run tests no explanation for the {differing} that differ."
    effects = verdicts.effects(rows)
    mended = ((effects == "mends") & (rows["verdict"] == "differs")).sum()
    broken = (effects == "breaks").sum()
    return (
        f"In {table}, the explanation below mends {mended} of the {differing} that differ, and "
        f"breaks {broken or 'none'}."
    )


def _is_tested(rows: pd.DataFrame) -> bool:
    """Whether this run judged any of the rows under its explanation."""
    return bool(rows["verdict_explained"].isin(["agrees", "differs", "undecided"]).any())


def _differences(comparison: pd.DataFrame) -> Iterator[str]:
    """Markdown blocks: the numbers that do not agree, and those that an explanation breaks."""
    numbers = outcome.numbers(comparison)
    is_doubtful = numbers["verdict"] != "agrees"
    if is_doubtful.any():
        yield "### Numbers that do not agree"
    for name in numbers.loc[is_doubtful, "experiment"].unique():
        whole = numbers[numbers["experiment"] == name]
        rows = whole[whole["verdict_explained"].isin(["differs"]) | is_doubtful[whole.index]]
        shown = {
            verdicts.SOURCES[name]: verdicts.in_words(rows),
            "quantity": [verdicts.QUANTITIES[quantity] for quantity in rows["quantity"]],
            "published": list(map(verdicts.value, rows["published"], rows["quantity"])),
        }
        yield markdown_table(shown | _verdict_columns(rows))
        yield from _explanations(whole)


def _claims(comparison: pd.DataFrame) -> Iterator[str]:
    """Markdown blocks: the verdict on each claim, and what else is known about some of them."""
    findings = outcome.findings(comparison)
    if findings:
        yield from (
            "## The claims in words",
            CLAIMS,
            verdicts.claims_table(comparison).to_markdown(),
        )
    for finding in findings:
        rows, heading = finding.rows, f"### “{finding.claim.words}”"
        if finding.claim is claims.ALL_SUCCEED:
            (row,) = rows.to_dict("records")
            yield heading
            yield (
                f"The paper reports no failure. Both our algorithms succeed on {row['ours']:.1%} "
                f"of the matrices. In the authors' code ({AUTHORS_CODE}), which the pipeline does "
                f"not run, {row[FROM_CODE]}"
            )
        elif finding.verdict() != outcome.REPRODUCED and rows["explanation"].notna().any():
            cells = {"at": [cell.replace("=", " = ") for cell in rows["cell"]]}
            yield from (heading, markdown_table(cells | _verdict_columns(rows)))
            yield from _explanations(rows)


def _printed_reading(comparison: pd.DataFrame) -> Iterator[str]:
    """Markdown blocks: whether Algorithms 4 to 7, run as printed, change any verdict."""
    rows, changed = outcome.judged_as_printed(comparison)
    if rows.empty:
        return
    yield "## Algorithms 4 to 7 as printed"
    yield (
        "The print scales rows before columns, and runs Algorithm 5 to convergence. Run so, "
        f"{len(rows)} numbers and cells of claims are judged again, and the verdict changes for "
        f"{len(changed) or 'none'}."
    )
    if len(changed):
        names = [verdicts.QUANTITIES.get(quantity, quantity) for quantity in changed["quantity"]]
        shown = {"quantity": names, "at": [cell.replace("=", " = ") for cell in changed["cell"]]}
        yield markdown_table(
            shown | _outcome(changed, "", "") | _outcome(changed, "_printed", ", as printed")
        )


def _verdict_columns(rows: pd.DataFrame) -> dict[str, list[str]]:
    """Table columns for our value and the verdict, first as run and then as explained."""
    columns = _outcome(rows, "", "") | _outcome(rows, "_explained", ", as explained")
    return columns | {"effect": verdicts.effects(rows).replace("", "–").tolist()}


def _outcome(rows: pd.DataFrame, suffix: str, note: str) -> dict[str, list[str]]:
    """Two table columns, for the value and the verdict whose names have this `suffix`."""
    return {
        f"ours{note}": verdicts.with_intervals(rows, suffix),
        f"verdict{note}": rows[f"verdict{suffix}"].fillna("–").tolist(),
    }


def _explanations(rows: pd.DataFrame) -> list[str]:
    """A Markdown block for each explanation, with this run's evidence apart from the rest."""
    parts = []
    for explanation, own in rows.groupby("explanation", sort=False):
        if explanation == UNKNOWN:
            parts.append(f"**Unexplained:** {'; '.join(verdicts.in_words(own))}.")
            continue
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
