"""REPORT.md for any sweep: the failures, each experiment's table and figures, and the provenance.

A report is built as a list of Markdown blocks.
"""

from dataclasses import replace
from pathlib import Path

from ttcore._files import write_text
from ttcore.experiments.analysis.failures import RETRY, describe_failures
from ttcore.experiments.analysis.provenance import facts
from ttcore.experiments.analysis.summary import read_csv
from ttcore.render import text
from ttcore.render.layouts import by_method, plain_layout
from ttcore.render.options import ReportOptions, Section, TableOptions
from ttcore.render.table import Column, Table

NOT_FULL = "This is not the full reproduction."
KEY = (
    "“Ans.” counts the trials that gave an answer, “succ.” those that the method itself called a "
    "success (or, if it gives no verdict, that fit to the noise), "
    "and “solved” those that meet the experiment's own criterion. An error is the "
    "geometric mean over the answers, and “ms” the mean time. Bars in figures are 95% intervals, "
    "unless the axis says quartiles."
)


def render_report(options: ReportOptions, output: Path) -> None:
    failed = failures(options["experiments"], output.parent)
    opening = ["# Results of a ttcore sweep", f"{NOT_FULL} {failed}"]
    write_report(opening, "Tables and figures", options, output)


def write_report(opening: list[str], heading: str, options: ReportOptions, output: Path) -> None:
    """Write the blocks of `opening`, then the sections under `heading`, and then the provenance."""
    blocks, folder = list(opening), output.parent
    if options["sections"]:
        blocks += [f"## {heading}", KEY]
    for section in options["sections"]:
        blocks += _section(section, options["formats"], folder)
    known = {"seed": str(options["seed"])}
    known |= facts(folder / name / "provenance.json" for name in options["experiments"])
    provenance = markdown_table({"item": list(known), "value": list(known.values())})
    blocks += ["## Provenance", provenance]
    write_text(output, "\n\n".join(block.strip() for block in blocks) + "\n")


def failures(names: list[str], folder: Path) -> str:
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


def section_heading(table: TableOptions) -> str:
    return f"### {text.markdown(table['title'], table['math'])}"


def images(figures: list[str], formats: list[str]) -> list[str]:
    """Markdown that embeds each figure, or links to it if there is only a PDF or an EPS."""
    ending = next(ending for ending in ("png", "svg", "pdf", "eps") if ending in formats)
    mark = "!" if ending in ("png", "svg") else ""
    return [f"{mark}[{figure}](figures/{figure}.{ending})" for figure in figures]


def markdown_table(columns: dict[str, list[str]]) -> str:
    return Table([Column(*pair) for pair in columns.items()]).to_markdown()


def _section(section: Section, formats: list[str], folder: Path) -> list[str]:
    """The blocks of one experiment: its heading, table and figures."""
    options = section["table"]
    data = f"{options['experiment']}/summary.csv"
    summary = read_csv(folder / data, options["text_columns"])
    table = replace(plain_layout(by_method(summary, options)), math=options["math"])
    blocks = [
        section_heading(options),
        f"Trials per cell: {summary['trials'].max()}. Data: [summary.csv]({data}).",
    ]
    if table.constants:
        blocks.append(f"In every row: {text.markdown(table.shared, table.math)}.")
    blocks.append(table.without_constant_columns().to_markdown())
    return blocks + images(section["figures"], formats)
