"""Scores that a geometric mean cannot summarise, and times that were cut off."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from ttcore.experiments.analysis.summary import read_csv, summarise, write_csv
from ttcore.render.figures import render_figure
from ttcore.render.layouts import render_table
from ttcore.render.macros import render_macros

STYLE = {"width": 5.5, "font_size": 9, "dpi": 100, "titles": False}
INF = np.inf


def write_results(folder, cells, **columns):
    """`cells` holds the values of the score `gain` at n = 1, 2 and so on."""
    usual = {"status": "ok", "success": True, "error": 1.0, "seconds": 1.0, "message": ""}
    rows = [
        {"n": n, "k": 1, "method": "mine", "gain": float(gain), **usual}
        for n, gains in enumerate(cells, start=1)
        for gain in gains
    ]
    trials = pd.DataFrame(rows).assign(**columns)
    write_csv(folder / "trials.csv", trials)
    write_csv(folder / "summary.csv", summarise(trials, {"gain": float}))
    return read_csv(folder / "summary.csv")


def tables(folder, column="gain"):
    paths = [folder / name for name in ("table.csv", "table.md", "tabular.tex")]
    options = {"title": "T", "label": "t", "columns": [column]}
    render_table(options, folder / "summary.csv", paths)
    csv, markdown, latex = (path.read_text() for path in paths)
    return [line.split(",", 2)[2] for line in csv.splitlines()[1:]], markdown, latex


@pytest.fixture
def drawn(tmp_path, monkeypatch):
    def draw(**options):
        figures, save = [], Figure.savefig
        monkeypatch.setattr(
            Figure, "savefig", lambda f, *a, **k: figures.append(f) or save(f, *a, **k)
        )
        source = tmp_path / ("trials.csv" if options["kind"] == "histogram" else "summary.csv")
        render_figure({"title": "T", **options}, STYLE, [source], [tmp_path / "f.png"])
        return figures[0], " ".join(label.get_text() for label in figures[0].findobj(Text))

    return draw


@pytest.mark.parametrize(
    ("gains", "gmean", "mean", "median", "shown"),
    [
        ([1e-30, 1e-20], 1e-25, 5e-21, 5e-21, "1.00e-25"),
        ([0, 0], 0, 0, 0, "0"),
        ([0, 1, 5], 0, 2, 1, "2.00*"),
        ([-123, -123], np.nan, -123, -123, "-123"),
        ([-4e-9, 0, 1e-9], np.nan, -1e-9, 0, "-1.00e-9"),
        ([1, 2, INF], INF, INF, 2, "inf"),
        ([-INF, 1, 2], np.nan, -INF, 1, "-inf"),
    ],
)
def test_each_average_is_the_true_one(tmp_path, gains, gmean, mean, median, shown):
    (row,) = write_results(tmp_path, [gains]).to_dict("records")
    found = [row[f"gain_{average}"] for average in ("gmean", "mean", "median")]
    assert found == pytest.approx([gmean, mean, median], nan_ok=True, rel=1e-9, abs=0)
    assert tables(tmp_path)[0] == [shown]


def test_one_negative_value_makes_the_whole_column_arithmetic(tmp_path):
    write_results(tmp_path, [[1, 9], [-1e-6, -3e-6], [INF, 1]])
    values, markdown, latex = tables(tmp_path)
    assert values == ["5.00e0", "-2.00e-6", "inf"]
    assert "“gain” is an arithmetic mean" in markdown
    assert all(part in latex for part in (r"$-2.00{\times}10^{-6}$", r"$\infty$", "arithmetic"))


def test_a_time_with_timeouts_is_a_lower_bound_everywhere(tmp_path, drawn):
    write_results(tmp_path, [[1, 1], [1, 1]], status=["ok", "ok", "ok", "timeout"])
    values, markdown, latex = tables(tmp_path, "seconds")
    assert values == ["1000", "≥ 1000"]
    assert "lower bound" in markdown
    assert "no answer" in markdown
    assert r"${\geq}\,1000$" in latex
    render_macros([tmp_path / "summary.csv"], tmp_path / "numbers.tex")
    assert (tmp_path / "numbers.tex").read_text().count(r"{{\geq}\,1}") == 3
    assert "lower bound" in drawn(kind="lines", y="seconds")[1]
    assert "lower bound" in drawn(kind="dots", y="seconds")[1]
    assert "lower bound" in drawn(kind="heatmap", x="n", y="k", value="seconds")[1]
    assert "1 timed out" in drawn(kind="histogram", y="seconds")[1]
    assert "lower bound" not in drawn(kind="lines", y="error")[1] + tables(tmp_path, "error")[1]


@pytest.mark.parametrize("kind", ["lines", "dots", "histogram"])
def test_a_figure_names_what_its_scale_cannot_hold(tmp_path, drawn, kind):
    write_results(tmp_path, [[1e-9, 2e-9], [0, 0], [1, 2], [0, 0.1], [INF, 1]])
    figure, words = drawn(kind=kind, y="gain")
    assert "exactly 0" in words
    assert "infinite" in words
    axes = figure.axes[0]
    low, high = axes.get_ylim() if kind == "lines" else axes.get_xlim()
    assert 1e-13 < low < 2e-9 < 1 < high < 1e4
    assert kind != "lines" or axes.get_xlim()[1] > 5


@pytest.mark.parametrize("kind", ["lines", "dots", "histogram"])
def test_negative_scores_are_within_the_axes(tmp_path, drawn, kind):
    write_results(tmp_path, [[-100, -101], [-3, -4]])
    axes = drawn(kind=kind, y="gain")[0].axes[0]
    low, high = axes.get_ylim() if kind == "lines" else axes.get_xlim()
    assert low < -100.5 < high


def test_trials_of_earlier_code_are_counted_in_tables_and_named_in_figures(tmp_path, drawn):
    write_results(tmp_path, [[1, 1], [1, 1]], old_code=[True, False, False, False])
    values, markdown, latex = tables(tmp_path)
    assert values == ["1.00,1", "1.00,0"]
    assert "earlier code" in markdown
    assert "earlier code" in latex
    assert "mine (with old code)" in drawn(kind="lines")[1]
