"""Every table of the full run compiles under pdflatex, and fits an article's text block."""

import shutil

import pandas as pd
from pipeline import ROOT, require, run

from ttcore.render.tables import LAYOUTS, render_table

REFERENCE = ROOT / "results" / "reference"


def test_the_tables_compile_and_fit(tmp_path):
    require(shutil.which("pdflatex"), "pdflatex is not installed")
    sources = [("methods", path) for path in sorted(REFERENCE.glob("*/summary.csv"))]
    sources += [
        (name, next((REFERENCE / name).glob("*.csv"))) for name in LAYOUTS.keys() - {"methods"}
    ]
    pd.concat([pd.read_csv(REFERENCE / "table3/summary.csv")] * 5).to_csv(
        tmp_path / "long.csv", index=False
    )
    sources.append(("methods", tmp_path / "long.csv"))
    assert len(sources) > 15

    body = ""
    for number, (layout, source) in enumerate(sources):
        title = rf"{source.parent.name[:12]}: 5% & a_b | #1 ~^ \bye {{ Größe × σ ≤ Λ 行列"
        render_table({"layout": layout, "title": title}, source, [tmp_path / f"{number}.tex"])
        body += rf"\input{{{number}.tex}}\clearpage"
    preamble = r"\documentclass{article}\usepackage{booktabs}"
    (tmp_path / "all.tex").write_text(rf"{preamble}\begin{{document}}{body}\end{{document}}")
    log = run(
        tmp_path,
        "pdflatex",
        "-interaction=nonstopmode",
        "-halt-on-error",
        "all.tex",
        errors="replace",
    )
    assert "Overfull" not in log
    assert "too large" not in log
