"""Building article.pdf: check the conclusions, write the parts, and run pdflatex."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from ttcore._files import atomic
from ttcore._replication.article.conclusions import conclusions
from ttcore._replication.article.facts import facts
from ttcore._replication.article.results import Results
from ttcore._replication.article.tables import tables
from ttcore._replication.options import ArticleOptions
from ttcore.render import latex, text
from ttcore.render.figures import render_figure
from ttcore.render.macros import render_macros

SOURCE = Path(__file__).with_name("article.tex")

TEXT_WIDTH, TABLE_TYPE = 483, 8.5
"""In points: the width of the article's text, and the largest type in its tables."""

STYLE: dict[str, Any] = {
    "width": 6.6,
    "font": "STIXGeneral",
    "font_size": 9,
    "titles": False,
    "dpi": 200,
}
"""The figures' style, whatever the config's. The font comes with matplotlib, and matches Times."""

FIGURE_HEIGHT = 1.85
"""In inches, for the plots."""

DIAGRAM_WIDTHS = {1: 3.0, 2: 2.7, 3: 1.3, 4: 2.1, 5: 2.7}
"""In inches, by the diagram's number. They stand in two rows."""


class ArticleError(Exception):
    """The article cannot be built. The message says why."""


def build_article(options: ArticleOptions, folder: Path, output: Path) -> None:
    """Build the article from the results of a full run in `folder`."""
    results = Results(folder)
    check_conclusions(results)
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        shutil.copy(SOURCE, work)
        _write_parts(options, results, work)
        for _ in range(2):  # the second run resolves the references
            _run_pdflatex(work)
        with atomic(output) as stream:
            stream.write((work / "article.pdf").read_bytes())


def check_conclusions(results: Results) -> None:
    """Raise an `ArticleError` if the results contradict a sentence of the article."""
    if false := [name for name, holds in conclusions(results).items() if not holds]:
        raise ArticleError(
            f"these results contradict what the article says about: {'; '.join(false)}. "
            f"In {SOURCE.name}, each such sentence is marked with \\checked and that name. Revise "
            "the sentence and its condition in conclusions.py, or find out why the results changed."
        )


def _write_parts(options: ArticleOptions, results: Results, work: Path) -> None:
    """Write the files that article.tex reads: its numbers, tables and figures."""
    summaries = [results.folder / name / "summary.csv" for name in options["experiments"]]
    render_macros(summaries, work / "numbers.tex")
    quoted = facts(results) | {"version": options["version"], "seed": str(options["seed"])}
    quoted |= {f"caption {name}": caption for name, caption in options["captions"].items()}
    lines = [rf"\setfact{{{name}}}{{{text.latex(value)}}}" for name, value in quoted.items()]
    (work / "facts.tex").write_text("\n".join(lines), encoding="utf-8")
    for name, table in tables(results).items():
        tabular = latex.tabular([table], TEXT_WIDTH, TABLE_TYPE)
        (work / f"{name}.tex").write_text(tabular, encoding="utf-8")
    for name, figure in options["figures"].items():
        if "number" in figure:
            figure = {**figure, "width": DIAGRAM_WIDTHS[figure["number"]]}
        else:
            figure = {**figure, "width": STYLE["width"], "height": FIGURE_HEIGHT}
        sources = [results.folder / file for file in options["data"][name]]
        render_figure(figure, STYLE, sources, [work / f"{name}.pdf"])


def _run_pdflatex(work: Path) -> None:
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "article.tex"]
    undated = os.environ | {"SOURCE_DATE_EPOCH": "0"}  # so that equal results give equal bytes
    run = subprocess.run(command, cwd=work, env=undated, capture_output=True, check=False)
    if run.returncode:
        errors = re.findall(r"^!.*(?:\n.*){0,2}", run.stdout.decode(errors="replace"), re.MULTILINE)
        raise ArticleError("pdflatex failed:\n" + "\n".join(errors))
