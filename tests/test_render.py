"""Tables and figures, from small summaries."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from pipeline import ROOT

from ttcore.experiments.analysis.summary import summarise, write_csv
from ttcore.render import text
from ttcore.render.figures import render_figure
from ttcore.render.tables import render_table

TITLE = r"50% & a_b | $x$ \input{f} Größe σ"
STYLE = {"width": 3.3, "font_size": 8, "dpi": 100, "titles": True}


def write_summary(path, cells, error=1e-3):
    status = "no_answer" if np.isnan(error) else "ok"
    rest = {"status": status, "success": True, "error": error, "seconds": 0.002, "message": ""}
    rows = [cell | {"method": m} | rest for cell in cells for m in ("paper", "robust") * 2]
    write_csv(path, summarise(pd.DataFrame(rows), {}))
    return path


def test_a_title_stays_text(tmp_path):
    source = write_summary(tmp_path / "summary.csv", [{"n": 3}])
    render_table(
        {"layout": "methods", "title": TITLE}, source, [tmp_path / "t.md", tmp_path / "t.tex"]
    )
    assert r"50% \& a\_b \| \$x\$ \\input{f} Größe σ" in (tmp_path / "t.md").read_text()
    escaped = r"50\% \& a\_b \textbar{} \$x\$ \textbackslash{}input\{f\} Größe σ"
    assert escaped in (tmp_path / "t.tex").read_text()
    render_figure({"title": TITLE}, STYLE | {"width": 6}, source, [tmp_path / "f.svg"])
    assert r"a_b | $x$ \input{f} Größe σ" in (tmp_path / "f.svg").read_text()


@pytest.mark.parametrize(
    ("value", "digits", "expected"),
    [
        (2.56e-15, 3, "2.56e-15"),
        (0.0726, 2, "0.073"),
        (9.996e-4, 3, "1.00e-3"),
        (123.4, 2, "123"),
        (np.nan, 2, "–"),
    ],
)
def test_numbers(value, digits, expected):
    assert text.number(value, digits) == expected


def test_the_published_table_renders_in_the_papers_layout(tmp_path):
    render_table(
        {"layout": "table1", "title": "T"},
        ROOT / "config/published/table1.csv",
        [tmp_path / "t.csv"],
    )
    rows = (tmp_path / "t.csv").read_text().splitlines()
    assert rows[1] == "5,2,3,yes,0,,2.560e-15"
    assert rows[-1] == "25,7,4,no,1e-2,0,"


@pytest.mark.parametrize(
    ("cells", "error"),
    [
        ([{"n": 3}], 1e-3),
        ([{"n": 3}, {"n": 4}], np.nan),
        ([{"ranks": r, "sigma": s} for r in ("2-2", "3") for s in (0, 1e-9, 0.1)], 0.0),
        ([{"d": d, "exact": e} for d in (None, 3) for e in (True, False)], 1.0),
        ([{"m": m, "n": n} for m in range(14) for n in range(15)], 1.0),
    ],
    ids=["one cell", "no answers", "zeros", "a missing value", "many panels"],
)
def test_any_sweep_gets_a_figure_of_the_stated_width(tmp_path, cells, error):
    source = write_summary(tmp_path / "summary.csv", cells, error)
    render_figure({"title": "T"}, STYLE, source, [tmp_path / "f.png"])
    image = imread(tmp_path / "f.png")
    assert image.shape[1] == 330
    assert image.std() > 0.01
