"""REPORT.md: a summary, the verdicts, the paper's tables and figures, and then our additions."""

import re
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from ttcore._replication import captions, claims, outcome, verdicts
from ttcore._replication.comparison import FROM_CODE
from ttcore._replication.estimates import RUN_TO_RUN
from ttcore._replication.explanations import AUTHORS_CODE, EXPLANATIONS, UNKNOWN
from ttcore._replication.options import PaperReportOptions
from ttcore._replication.rule import ROUNDING, WIDE
from ttcore.experiments.analysis.summary import read_csv
from ttcore.render import report
from ttcore.render.report import NOT_FULL, images, markdown_table

PARTIAL = (
    f"> **{NOT_FULL}** This run used other experiments, cells or numbers of trials than the "
    "default config, so do not quote its verdicts."
)
OPENING = (
    "We implemented the algorithms of Halaseh, Muller and Robeva, and repeated the experiments of "
    "their paper. This report compares our results with theirs."
)
PROTOCOL = (
    "The paper does not say how it generated its random inputs, so we took their distributions "
    "from the authors' code. Our Algorithms 4, 6 and 7 also follow that code where it differs from "
    "the paper's pseudocode. The Snakemake target `article` builds a PDF that explains the "
    "protocol and discusses the results."
)
TERMS = {
    "cell, trial": "A cell is one combination of parameters, such as one row of the paper's "
    "tables. A trial is one run of one method on a random input from that cell.",
    "train, carriage": "A tensor train is a row of tensors, its carriages, in which neighbours "
    "share an index that is summed over",
    "n, ranks": "The size of each mode, and the rank of each carriage. “2-3” is a train of two "
    "carriages, with ranks 2 and 3.",
    "orthogonal": "Whether the vectors within each carriage are orthonormal",
    "σ": "The noise level: the norm of the noise, divided by that of the noiseless tensor",
    "PSD pairs": "The number of trials in which Algorithm 1 found two positive semidefinite sums "
    "of slices. It needs these for a non-orthogonal train, and otherwise gives no answer.",
    "DODD, d": "A diagonal-orthogonal-diagonal decomposition writes an m × n matrix as ΛQM, where "
    "Λ and M are diagonal and Q is a corner of an orthogonal matrix of size d. It is square if "
    "m = n = d.",
    "exact": "Whether the matrix was built to have a DODD of size d. Otherwise it is Gaussian.",
    "Sinkhorn, Procrustes": "The paper's two algorithms for the square DODD: Algorithms 4 and 6",
}
RULE = (
    "The inputs are random, so our numbers cannot match the paper's exactly. From our trials we "
    "compute a 99% prediction interval for a second run with as many trials as the paper's. A "
    "published number *agrees* with ours if it lies in that interval, and otherwise it *differs*."
    "\n\nTwo kinds of agreement are weak evidence, so the table counts them separately. An "
    f"interval is *wide* if its ends differ by a factor of {WIDE} or more. Two errors are "
    f"*negligible* if both are below {ROUNDING:g}, and we then count them as agreeing whatever the "
    "interval. We do not judge runtimes. [comparison.csv](comparison.csv) lists every comparison."
)
DIFFERENCES = (
    "Our values are followed by their 99% prediction intervals. Where we suspect a cause, we test "
    "it by running the experiment again with a corresponding change. The last three columns give "
    "the result of that test. The original verdict stands either way."
)
CLAIMS = (
    "The paper also describes its results in words, mostly without numbers. For each such claim we "
    "chose a measure, and a criterion: the range of values that we take the words to mean. A cell "
    "agrees with the claim if our 99% confidence interval lies inside that range, differs if it "
    "lies outside, and is otherwise undecided. A claim about all runs or none is judged like a "
    "published count, so a rare exception does not refute it if the paper's own runs could have "
    "missed that exception by chance. A ratio of times can vary by a factor of "
    f"{RUN_TO_RUN} between runs, so we widen its interval by that factor."
    "\n\nIn the table, “§” is the paper's section, and “ours” is the range of the measure over the "
    "cells. “Cells” gives how many agree / are undecided / differ. A claim is *reproduced* if some "
    "cell agrees and none differs, and *partly* reproduced if there are cells of both kinds. "
    "Each verdict is on our criterion, which may be only one way to read the paper's words."
)
DIAGRAMS = (
    "In a tensor diagram, each disc is a tensor and each line is an index. An index that joins two "
    "discs is summed over."
)
ADDITIONS = (
    "This part adds other methods and experiments to those of the paper. The method “paper” is our "
    "implementation of the paper's algorithm, and “robust” is ttcore's own method. “TT-SVD” is the "
    "standard algorithm for a general tensor train, and is told the true ranks."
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
        OPENING,
        _summary(comparison),
        PROTOCOL,
        report.failures(options["experiments"], output.parent),
        "## Terms",
        markdown_table({"term": [*TERMS], "meaning": [*TERMS.values()]}),
    ]
    blocks += ["## The published numbers", RULE, verdicts.counts_table(comparison).to_markdown()]
    blocks += [*images(options["opening_figures"], options), *_differences(comparison)]
    blocks += [*_claims(comparison), *_printed_reading(comparison)]
    blocks.append("## The paper's tables and figures")
    for table in options["tables"]:
        caption = captions.TABLE.format(trials=options["trials"][table["experiment"]])
        side_by_side = verdicts.side_by_side(whole, table["experiment"])
        blocks += [report.section_heading(table), caption, side_by_side.to_markdown()]
    if options["diagrams"]:
        blocks += ["### The diagrams (Figures 1 to 5)", DIAGRAMS]
        blocks += images(options["diagrams"], options)
    if options["square_figures"]:
        blocks.append("### The square DODD (Figures 6 to 8)")
        blocks += images(options["square_figures"], options)
    report.write_report(blocks, ["## Our additions", ADDITIONS, report.KEY], options, output)


def _summary(comparison: pd.DataFrame) -> str:
    """The opening list: how the numbers and the claims came out."""
    numbers = outcome.numbers(comparison)
    count = outcome.tally(numbers)
    unsettled = count["all"] - count["agrees"] - count["differs"]
    rest = f" Our trials do not settle the other {unsettled}." if unsettled else ""
    items = [
        f"**Of {count['all']} published errors and counts, {count['agrees']} agree with ours and "
        f"{count['differs']} differ.**{rest} Some of the agreement is weak evidence: "
        f"{count['rounding']} of the numbers are errors below {ROUNDING:g} both in the paper and "
        f"in our run, and for {count['wide']} our own uncertainty is very large."
    ]
    for name, rows in numbers.groupby("experiment", sort=False):
        if (rows["verdict"] == "differs").any():
            items.append(_explanation_effect(verdicts.SOURCES[str(name)], rows))
    if findings := outcome.findings(comparison):
        held = sum(each.verdict() == outcome.REPRODUCED for each in findings)
        items.append(
            f"**Of {len(findings)} claims that the paper makes in words, we reproduce {held}.**"
        )
    leads = {
        outcome.NOT_REPRODUCED: "Not reproduced",
        outcome.PARTLY: "Reproduced for some parameters only",
        outcome.UNDECIDED: "Neither confirmed nor refuted by our trials",
    }
    for verdict, lead in leads.items():
        if quoted := [f"“{f.claim.statement}”" for f in findings if f.verdict() == verdict]:
            items.append(f"{lead}: {'; '.join(quoted)}.")
    return "\n".join(f"- {item}" for item in items)


def _explanation_effect(table: str, rows: pd.DataFrame) -> str:
    """How many of a table's numbers differ, and what its explanation's change does to them."""
    differing = (rows["verdict"] == "differs").sum()
    count = f"In {table}, {differing} of the numbers {'differs' if differing == 1 else 'differ'}."
    if not _is_tested(rows):
        return f"{count} This run tests no explanation for that."
    effects = verdicts.effects(rows)
    fixed = ((effects == verdicts.NOW_AGREES) & (rows["verdict"] == "differs")).sum()
    spoiled = (effects == verdicts.NOW_DIFFERS).sum()
    tested = set(rows["explanation"])
    causes = " and ".join(each.in_brief for name, each in EXPLANATIONS.items() if name in tested)
    return (
        f"{count} We suspect {causes}. Allowing for that makes {fixed or 'none'} of them agree, "
        f"and makes {spoiled or 'none'} of the others differ."
    )


def _is_tested(rows: pd.DataFrame) -> bool:
    """Whether this run judged any of the rows under its explanation."""
    return bool(rows["verdict_explained"].isin(["agrees", "differs", "undecided"]).any())


def _differences(comparison: pd.DataFrame) -> Iterator[str]:
    """Markdown blocks: the numbers that do not agree, and those that differ in a changed run."""
    numbers = outcome.numbers(comparison)
    is_doubtful = numbers["verdict"] != "agrees"
    if is_doubtful.any():
        yield from ("### Numbers that do not agree", DIFFERENCES)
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
            verdicts.claims_table(comparison, in_full=True).to_markdown(),
        )
    for finding in findings:
        rows, heading = finding.rows, f"### “{finding.claim.statement}”"
        if finding.claim is claims.ALL_SUCCEED:
            (row,) = rows.to_dict("records")
            yield heading
            yield (
                f"The paper reports no failure. In our run, both algorithms succeed on "
                f"{row['ours']:.1%} of the matrices. We also ran the authors' code "
                f"({AUTHORS_CODE}), outside this pipeline. With that code, {row[FROM_CODE]}"
            )
        elif finding.verdict() != outcome.REPRODUCED and rows["explanation"].notna().any():
            cells = {"cell": _cells(rows)}
            yield from (heading, markdown_table(cells | _verdict_columns(rows)))
            yield from _explanations(rows)


def _printed_reading(comparison: pd.DataFrame) -> Iterator[str]:
    """Markdown blocks: whether Algorithms 4 to 7, run as printed, change any verdict."""
    rows, changed = outcome.judged_as_printed(comparison)
    if rows.empty:
        return
    yield "## Algorithms 4 to 7 as printed in the paper"
    yield (
        "Our Algorithms 4, 6 and 7 follow the authors' code, which scales columns before rows and "
        "makes one pass of Algorithm 5. The paper's pseudocode scales rows first, and runs "
        "Algorithm 5 to convergence. We ran that printed version too, and repeated "
        f"{len(rows)} comparisons with it. The verdict changes for "
        f"{len(changed) or 'none'} of them."
    )
    if len(changed):
        names = verdicts.QUANTITIES | {c.quantity: f"“{c.statement}”" for c in claims.CLAIMS}
        shown = {"number or claim": [names[each] for each in changed["quantity"]]}
        shown |= {"cell": _cells(changed)} | _outcome(changed, "", "")
        yield markdown_table(shown | _outcome(changed, "_printed", " with the printed version"))


def _cells(rows: pd.DataFrame) -> list[str]:
    """Each row's cell for a reader, such as "d = 6, exact" for "d=6 exact=True"."""
    names = (re.sub(r"(?<!over) (?=\w+=)", ", ", cell) for cell in rows["cell"])
    names = (re.sub(r"(\w+)=False", r"non-\1", name).replace("=True", "") for name in names)
    return [name.replace("=", " = ") for name in names]


def _verdict_columns(rows: pd.DataFrame) -> dict[str, list[str]]:
    """Table columns for our value and the verdict, before and after an explanation's change."""
    columns = _outcome(rows, "", "") | _outcome(rows, "_explained", " after the change")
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
            parts.append(f"**We have no explanation for:** {'; '.join(verdicts.in_words(own))}.")
            continue
        items = [f"**A possible explanation.** {EXPLANATIONS[str(explanation)].in_full}", ""]
        if _is_tested(own):
            effects = verdicts.effects(own).tolist()
            agreeing = (own["verdict_explained"] == "agrees").sum()
            items.append(
                f"- **What the test shows.** The change affects {len(own)} of the comparisons. It "
                f"brings {effects.count(verdicts.NOW_AGREES) or 'none'} into agreement, and makes "
                f"{effects.count(verdicts.NOW_DIFFERS) or 'none'} differ that agreed before. "
                f"With the change, {agreeing} of the {len(own)} agree."
            )
        elif own["verdict_explained"].notna().any():
            items.append("- **This run does not include that test.**")
        label = (
            f"**Evidence from the authors' code.** We examined their code ({AUTHORS_CODE}) "
            "outside this pipeline."
        )
        items += [f"- {label} {fact}" for fact in own[FROM_CODE].dropna().unique()]
        label = "**The likely cause, for which we have no direct evidence.**"
        items += [f"- {label} {cause}" for cause in own["likely_cause"].dropna().unique()]
        parts.append("\n".join(items))
    return parts
