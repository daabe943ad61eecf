"""Tables and figures, from small summaries."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from pipeline import ROOT, SWEEP

from ttcore._benchmark.table import render_benchmark_table
from ttcore._replication.tables import render_paper_table
from ttcore.experiments.analysis.summary import summarise, write_csv
from ttcore.experiments.config import load_config
from ttcore.render import text
from ttcore.render.figures import render_figure
from ttcore.render.layouts import render_table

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
        {"title": TITLE, "label": "t"},
        source,
        [tmp_path / "table.md", tmp_path / "table.tex"],
    )
    assert r"50% \& a\_b \| \$x\$ \\input{f} Größe σ" in (tmp_path / "table.md").read_text()
    escaped = r"50\% \& a\_b \textbar{} \$x\$ \textbackslash{}input\{f\} Größe σ"
    assert escaped in (tmp_path / "table.tex").read_text()
    render_figure({"title": TITLE}, STYLE | {"width": 6}, [source], [tmp_path / "f.svg"])
    assert r"a_b | $x$ \input{f} Größe σ" in (tmp_path / "f.svg").read_text()


@pytest.mark.parametrize("step", ["latex_width", "latex"])
def test_a_long_table_is_not_gone_through_again_for_each_page(tmp_path, monkeypatch, step):
    source = write_summary(tmp_path / "summary.csv", [{"n": n} for n in range(1000, 1200)])
    seen, original = [], getattr(text, step)
    monkeypatch.setattr(
        text, step, lambda cell, *a, **k: seen.append(cell) or original(cell, *a, **k)
    )
    render_table({"title": "t", "label": "t"}, source, [tmp_path / "table.tex"])
    assert (tmp_path / "table.tex").read_text().count("(continued)") == 5
    assert seen.count("1100") == 1


def test_only_a_number_is_set_as_maths():
    assert text.latex(text.parameter(1e-3)) == "$10^{-3}$"
    assert text.latex(text.parameter("1e-3")) == "1e-3"
    spread = text.Phrase("{} ± {}", text.marked(text.number(-2e-5), is_bound=True), text.number(1))
    assert text.latex(spread) == r"${\geq}\,-2.0{\times}10^{-5}$ $\pm$ 1.0"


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
    render_paper_table(
        {"experiment": "table1", "title": "T"},
        ROOT / "config/published/table1.csv",
        [tmp_path / "table.csv"],
    )
    rows = (tmp_path / "table.csv").read_text().splitlines()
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
    render_figure({"title": "T"}, STYLE, [source], [tmp_path / "f.png"])
    image = imread(tmp_path / "f.png")
    assert image.shape[1] == 330
    assert image.std() > 0.01


def drawn(folder, monkeypatch, figure, style=None, **changes):
    """The matplotlib figure that a config's options give, for errors of n × σ."""
    grid = {"n": [4, 6, 5], "ranks": [2, 2], "sigma": [1e-3, 1e-1]}
    sweep = SWEEP | {"cases": None, "grid": grid, "figures": {"f": figure}} | changes
    config = load_config({"experiments": {"e": sweep}, "style": style})
    rest = {"status": "ok", "success": True, "seconds": 1.0, "message": ""}
    rows = [
        {"n": n, "sigma": s, "method": m, "error": n * s} | rest
        for n in grid["n"]
        for s in grid["sigma"]
        for m in sweep["methods"]
    ]
    write_csv(folder / "s.csv", summarise(pd.DataFrame(rows), {}))
    figures = []
    save = Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: (figures.append(f), save(f, *a, **k)))
    render_figure(config.figures["f"], config.style, [folder / "s.csv"], [folder / "f.pdf"])
    return figures[0]


def test_the_user_sets_the_look(tmp_path, monkeypatch):
    (tmp_path / "my.mplstyle").write_text("font.size: 7\naxes.prop_cycle: cycler(color='kg')\n")
    own = {"label": "Ours", "color": "#112233", "marker": "none"}
    style = {"font": "times", "sheet": str(tmp_path / "my.mplstyle"), "methods": {"robust": own}}
    options = {"x": "n", "only": {"sigma": 0.1}, "height": 1.9, "width": 3.3, "xlabel": "size"}
    options |= {
        "ylabel": "gap",
        "xlim": [1, 10],
        "ylim": [0.01, 5],
        "xscale": "log",
        "yscale": "log",
    }
    figure = drawn(tmp_path, monkeypatch, options, style)
    (axes,) = figure.axes
    assert figure.get_size_inches().tolist() == [3.3, 1.9]
    assert (axes.get_xlabel(), axes.get_xlim(), axes.get_xscale()) == ("size", (1, 10), "log")
    assert (axes.get_ylabel(), axes.get_ylim(), axes.get_yscale()) == ("gap", (0.01, 5), "log")
    assert [label.get_text() for label in figure.legends[0].texts] == ["paper", "Ours"]
    line = axes.containers[1][0]
    assert (line.get_color(), line.get_marker()) == ("#112233", "none")
    assert axes.xaxis.label.get_fontsize() == 7
    assert b"DejaVu" not in (tmp_path / "f.pdf").read_bytes()


def test_a_heatmap_puts_each_value_in_its_place(tmp_path, monkeypatch):
    figure = drawn(tmp_path, monkeypatch, {"kind": "heatmap", "x": "n", "y": "sigma"})
    paper, robust, _ = figure.axes
    assert (paper.get_title(), robust.get_title()) == ("paper", "robust")
    assert np.allclose(robust.collections[0].get_array(), np.outer([1e-3, 1e-1], [4, 5, 6]))
    assert [label.get_text() for label in robust.get_xticklabels()] == ["4", "5", "6"]


@pytest.mark.parametrize(("math", "label"), [(False, r"\$\beta\$ 5%"), (True, r"$\beta$ 5%")])
def test_maths_needs_the_opt_in(tmp_path, monkeypatch, math, label):
    figure = drawn(tmp_path, monkeypatch, {"xlabel": r"$\beta$ 5%"}, math=math)
    assert figure.axes[-1].get_xlabel() == label
    assert text.latex(r"$a_1$ costs \$5_", True) == r"$a_1$ costs \$5\_"


def test_a_missing_glyph_or_font_is_a_warning(tmp_path, monkeypatch, caplog):
    drawn(tmp_path, monkeypatch, {"title": "行 σ"}, {"font": "No Such Font"})
    assert "'No Such Font' is not installed" in caplog.text
    assert "DejaVu Sans lacks the glyphs 行 (U+884C)." in caplog.text


def test_the_benchmark_table_explains_its_rows_and_keeps_their_names_in_the_csv(tmp_path):
    timings = ROOT / "results/reference/benchmark/benchmark.csv"
    outputs = [tmp_path / "table.md", tmp_path / "table.csv"]
    render_benchmark_table({"title": "Benchmark"}, timings, outputs)
    key, rows = outputs[0].read_text().split("**The timings**")
    names = {line.split("|")[i].strip() for line in rows.strip().splitlines()[2:] for i in (1, 3)}
    assert {"map", "loud", "mapped", "non-orthogonal"} < names
    assert all(f"\n| {name} " in key for name in names)
    assert "oblique" not in key + rows
    assert "\noblique," in outputs[1].read_text()
