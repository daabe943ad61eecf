"""REPORT.md for any sweep: the failures, each experiment's table and figures, and the provenance.

A report is built as a list of Markdown blocks.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ttcore._files import write_text
from ttcore.experiments.analysis.failures import RETRY, describe_failures
from ttcore.experiments.analysis.provenance import facts
from ttcore.experiments.analysis.summary import read_csv
from ttcore.render import labels, text
from ttcore.render.layouts import by_method, plain_layout
from ttcore.render.options import ReportOptions, Section, TableOptions
from ttcore.render.table import Column, Table

NOT_FULL = "This is not the full reproduction of the paper."
KEY = (
    "A *cell* is one combination of an experiment's parameters, and a *trial* is one run of one "
    "method on a random input from that cell. The errors in the tables are geometric means over "
    "the trials that gave an answer, unless a heading or a note says otherwise."
)


def render_report(options: ReportOptions, output: Path) -> None:
    failed = failures(options["experiments"], output.parent)
    opening = ["# Results of a ttcore sweep", f"{NOT_FULL} {failed}"]
    write_report(opening, ["## Tables and figures", KEY], options, output)


def write_report(
    opening: list[str], introduction: list[str], options: ReportOptions, output: Path
) -> None:
    """Write the blocks of `opening`, the sections under `introduction`, and the provenance."""
    blocks, folder = list(opening), output.parent
    sections = [_section(section, options, folder) for section in options["sections"]]
    if sections:
        blocks += [*introduction, *_key([table for table, _ in sections])]
    for _, section in sections:
        blocks += section
    known = {"seed": str(options["seed"])}
    known |= facts(folder / name / "provenance.json" for name in options["experiments"])
    provenance = markdown_table({"item": list(known), "value": list(known.values())})
    blocks += ["## Provenance", "The seed, software and machine that made these results:"]
    write_text(output, "\n\n".join(block.strip() for block in [*blocks, provenance]) + "\n")


def failures(names: list[str], folder: Path) -> str:
    """Markdown that lists the failed trials of the named experiments, or says there were none."""
    items = []
    for name in names:
        lines = describe_failures(folder / name)
        if lines:
            items.append(f"- {text.markdown(f'{name}: {lines[0]}')}")
            items += [f"  - {text.markdown(cause)}" for cause in lines[1:]]
    if not items:
        return "No trial raised an exception, timed out or crashed."
    return "\n".join([f"**Some trials gave no result.** {RETRY}", "", *items])


def section_heading(table: TableOptions) -> str:
    return f"### {text.markdown(table['title'], table['math'])}"


def images(figures: list[str], options: ReportOptions) -> Iterator[str]:
    """Markdown blocks: each figure, or a link to it if it is only a PDF or EPS, and its caption."""
    ending = next(each for each in ("png", "svg", "pdf", "eps") if each in options["formats"])
    mark = "!" if ending in ("png", "svg") else ""
    for figure in figures:
        description = options["descriptions"][figure]
        yield f"{mark}[{text.markdown(description['title'])}](figures/{figure}.{ending})"
        yield description["caption"]


def markdown_table(columns: dict[str, list[str]]) -> str:
    return Table([Column(*pair) for pair in columns.items()]).to_markdown()


def _key(tables: list[Table]) -> list[str]:
    """A Markdown table that explains those of ttcore's scores which these tables show, if any."""
    shown = {column.heading for table in tables for column in table.columns[table.lead + 1 :]}
    meanings = {labels.heading(score): meaning for score, meaning in labels.MEANINGS.items()}
    used = {heading: meaning for heading, meaning in meanings.items() if heading in shown}
    return [markdown_table({"column": [*used], "meaning": [*used.values()]})] if used else []


def _section(section: Section, report: ReportOptions, folder: Path) -> tuple[Table, list[str]]:
    """One experiment's table, and the blocks that show it with its heading and figures."""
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
    return table, [*blocks, *images(section["figures"], report)]
