"""Tables and figures that go into a paper as they are."""

import re

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import font_manager
from matplotlib.colors import to_hex
from matplotlib.text import Text
from test_contests import cells, config_of, tabled, written
from test_figures import draw  # noqa: F401 (a fixture)

from ttcore.experiments.config import load_config
from ttcore.experiments.spelling import shortened
from ttcore.experiments.stated.values import ConfigError
from ttcore.render import text
from ttcore.render.contents import figure_options, method_slots, table_options
from ttcore.render.figures import render_figure
from ttcore.render.layouts import render_table
from ttcore.render.macros import render_macros

HALF_DECADES = np.logspace(-5, -4, 3).tolist()


def by_sigma(series, trial):
    sigma = series.cell.parameters["sigma"]
    return {"error": sigma * (1 + trial), "error_clean": sigma, "vector_error": 1.23456}


@pytest.mark.parametrize(
    ("sigmas", "printed"),
    [
        ([0.00883, 0.0107], ["0.00883", "0.0107"]),
        ([8.83e-6, 0.0107], ["8.83e-6", "1.07e-2"]),
        ([2e-3, 5e-3], ["2.00e-3", "5.00e-3"]),
        ([0, 2e-7, 3], ["0", "2.00e-7", "3.00e0"]),
    ],
)
def test_a_column_has_one_notation(tmp_path, sigmas, printed):
    config = config_of(grid={"sigma": sigmas}, methods=["robust"], columns=["error_clean_mean"])
    tabled(tmp_path, config, by_sigma)
    assert [row[-1] for row in cells(written(tmp_path, config))[1:]] == printed


@pytest.mark.parametrize(
    ("values", "printed"),
    [
        (np.logspace(-1.5, 0, 4), ["0.0316", "0.1", "0.316", "1"]),
        (np.logspace(-5, 0, 3), ["1e-5", "3.16e-3", "1e0"]),
        (1 - np.logspace(-3, -4, 3), ["0.999", "0.99968", "0.9999"]),
        ([0.1, 0.5, 0.12345], ["0.1", "0.5", "0.12345"]),
        ([123456789.0, 2.5], ["123456789", "2.5"]),
    ],
)
def test_a_computed_value_has_few_digits_and_a_typed_one_all(values, printed):
    assert text.parameters(list(map(float, values))) == printed


def test_a_computed_value_is_not_rounded_onto_a_whole_number_of_the_grid():
    assert shortened([5, 4.999912345]) == [5, 4.999912]


def test_the_stated_digits_round_a_large_number_too(tmp_path):
    config = config_of(grid={"sigma": 154}, methods=["robust"], columns=["error_clean"], digits=2)
    tabled(tmp_path, config, by_sigma)
    assert cells(written(tmp_path, config))[1][-1] == "150"


@given(st.lists(st.floats(-1e9, 1e9), unique=True, max_size=8))
def test_rounded_values_stay_distinct_and_near(values):
    rounded = shortened(values)
    assert len(set(rounded)) == len(values)
    assert rounded == pytest.approx(values, rel=5.1e-3, abs=1e-300)


def test_a_computed_value_is_named_as_it_is_printed_and_kept_whole_in_the_csv(tmp_path):
    config = config_of(grid={"sigma": HALF_DECADES}, only={"sigma": [1e-5, 3.16e-5]})
    tabled(tmp_path, config, by_sigma)
    assert [row[0] for row in cells(written(tmp_path, config))[1:]] == ["1e-5", "3.16e-5"]
    assert "3.16227766017e-5" in written(tmp_path, config, "table.csv")
    render_macros([tmp_path / "e/summary.csv"], tmp_path / "numbers.tex")
    assert "e/paper/is/sigma=3.16e-5}{{sigma}{1}}" in (tmp_path / "numbers.tex").read_text()


def test_digits_headings_and_only_shape_the_table(tmp_path):
    config = config_of(
        columns=["vector_error", "vector_error_median"],
        digits=5,
        headings={"vector_error": "a_b & 5%", "sigma": "Noise", "n": "Size"},
        only={"method": "robust"},
    )
    tabled(tmp_path, config, by_sigma)
    markdown, latex = written(tmp_path, config), written(tmp_path, config, "table.tex")
    head, first, _ = cells(markdown)
    assert head == ["Noise", r"robust a\_b \& 5%", r"robust a\_b \& 5% median"]
    assert first == ["0.1", "1.2346", "1.2346"] and "Size = 4" in markdown
    assert r"Noise & a\_b \& 5\% & a\_b \& 5\% median" in latex and "Size~$=$~4" in latex
    assert "sigma,robust vector error," in written(tmp_path, config, "table.csv")


def test_a_ratio_is_kept_if_only_hides_the_method_that_it_is_against(tmp_path):
    config = config_of(columns=["error"], versus="robust", only={"method": "paper"})
    tabled(tmp_path, config, by_sigma)
    assert "A ratio is against robust" in written(tmp_path, config)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"digits": 0}, "minimum of 1"),
        ({"headings": {"eror": "E"}}, "did you mean 'error'"),
        ({"only": {"sigma": 0.3}}, "no rows"),
        ({"grid": {"sigma": [0, 0.43]}, "only": {"sigma": [0, 0.4]}}, "no cell has the value 0.4"),
        ({"grid": {"sigma": "?np.logspace(-3, -1, 3)"}}, "needs `__use_yte__: true`"),
        ({"only": {"sigm": 0.1}}, "did you mean 'sigma'"),
        ({"math": True, "headings": {"error": "$x"}}, "odd number"),
        ({"figures": {"f": {"legend": "left"}}}, "unknown value 'left'"),
        ({"figures": {"f": {"y": "successes_median"}}}, "unknown name"),
        ({"figures": {"f": {"kind": "histogram", "y": "error_median"}}}, "unknown name"),
        ({"figures": {"f": {"kind": "histogram", "x": "sigma"}}}, "does not take this"),
        ({"figures": {"f": {"kind": "histogram", "legend": "best"}}}, "does not take this"),
        ({"figures": {"f": {"kind": "dots", "slope": 1}}}, "it is for the kind lines"),
        ({"figures": {"f": {"kind": "scatter", "x": "error", "published": True}}}, "not take"),
    ],
)
def test_a_mistake_or_an_option_that_would_be_ignored_is_refused(keys, cause):
    with pytest.raises(ConfigError, match=cause):
        config_of(**keys)


def narrow_latex(folder, config):
    options = table_options(config, "e") | {"width": 3.3}
    render_table(options, folder / "e/summary.csv", [folder / "table.tex"])
    return (folder / "table.tex").read_text()


def test_a_wide_table_is_cut_into_blocks_that_keep_every_column(tmp_path, caplog):
    config = config_of(columns=["error", "error_clean", "vector_error"], versus="robust")
    tabled(tmp_path, config, by_sigma)
    heads = re.findall(
        r"\\toprule\n\$\\sigma\$ & method & (.*) \\\\", narrow_latex(tmp_path, config)
    )
    assert len(heads) > 1 and not caplog.messages
    assert " & ".join(heads).split(" & ") == cells(written(tmp_path, config))[0][2:]


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"headings": {"error": "a very long heading " * 5}}, "shorten the `headings`"),
        ({"title": "ℓ₁ 行"}, "cannot typeset the characters 行 (U+884C), and will print"),
    ],
)
def test_what_cannot_be_printed_is_a_warning(tmp_path, caplog, keys, warning):
    tabled(tmp_path, config := config_of(**keys), by_sigma)
    narrow_latex(tmp_path, config)
    assert [warning in message for message in caplog.messages] == [True]


def test_straight_quotes_open_and_close_and_a_combining_accent_joins_its_letter():
    assert text.latex("\"a\" ('b') it's 5\" Erdo\u030bs") == "“a” (‘b') it's 5” Erdős"


def test_a_line_of_medians_has_no_bars_and_its_legend_where_it_is_asked(draw):  # noqa: F811
    figure = draw({"y": "error_median", "legend": "lower right"}, by_sigma)
    (axes,) = figure.axes
    assert list(axes.containers[0][0].get_ydata()) == pytest.approx([0.25, 0.5])
    assert not axes.containers[0].has_yerr and "median" in axes.get_ylabel()
    box, panel = axes.get_legend().get_window_extent(), axes.get_window_extent()
    assert not figure.legends and panel.contains(box.x1, box.y0)
    assert box.x0 > panel.intervalx.mean() and box.y1 < panel.intervaly.mean()


def test_a_legend_can_be_left_out(draw):  # noqa: F811
    figure = draw({"legend": "none"}, by_sigma)
    assert not figure.legends and not figure.axes[0].get_legend()


def test_a_sheet_with_large_type_cuts_off_no_legend_and_no_tick(draw):  # noqa: F811
    grid = {"sigma": np.logspace(-3, -2, 3).tolist()}
    figure = draw({"y": "error_clean"}, by_sigma, style={"sheet": "classic"}, grid=grid)
    assert figure.legends[0].get_window_extent().width <= figure.bbox.width
    ticks = figure.axes[0].get_xticklabels()
    assert ticks[1].get_text() == "0.00316" and ticks[1].get_rotation() > 0


@pytest.mark.parametrize(
    ("missing", "label"),
    [([0.2], "paper (no answer in 1 of 2 cells)"), ([0.1, 0.2], "paper (no answer)")],
)
def test_the_legend_says_where_a_method_has_no_answer(draw, missing, label):  # noqa: F811
    def scores(series, trial):
        is_missing = series.method.name == "paper" and series.cell.parameters["sigma"] in missing
        return None if is_missing else by_sigma(series, trial)

    texts = [each.get_text().replace("\n", " ") for each in draw({}, scores).legends[0].get_texts()]
    assert texts == [label, "robust"]


@given(st.lists(st.from_regex(r"m[a-z]{1,6}", fullmatch=True), min_size=2, max_size=6, unique=True))
def test_a_further_method_leaves_the_others_their_colours(names):
    def slots(own, listed):
        return method_slots(config_of({name: {"base": "robust"} for name in own}, methods=listed))

    before = slots(names[:-1], ["robust", *names[:-1]])
    after = slots(names, [names[-1], "tt_svd", "paper", *names[-2::-1], "robust"])
    assert before.items() <= after.items()
    assert len({to_hex(f"C{slot}") for slot in after.values()}) == len(after)


def saved(folder, style, ending, figure=None):
    config = config_of(figures={"f": figure or {}})
    if not (folder / "e").exists():
        tabled(folder, config, by_sigma)
    source = folder / "e" / ("trials.csv" if figure else "summary.csv")
    style = load_config({"style": style}).style
    render_figure(figure_options(config)["f"], style, [source], [folder / f"f.{ending}"])
    return (folder / f"f.{ending}").read_bytes()


def test_no_sheet_brings_type_3_fonts_back(tmp_path):
    assert b"/Type3" not in (pdf := saved(tmp_path, {"sheet": "classic"}, "pdf"))
    assert b"/FontFile2" in pdf


def test_an_eps_has_truetype_fonts_and_no_date(tmp_path):
    eps = saved(tmp_path, {"sheet": "classic", "formats": "eps"}, "eps")
    assert eps.startswith(b"%!PS-Adobe-3.0 EPSF") and b"/FontType 42" in eps
    assert b"/FontType 3" not in eps and b"1970" in eps


def test_an_opentype_font_is_a_warning(tmp_path, caplog, monkeypatch):
    pen = T2CharStringPen(500, None)
    pen.moveTo((0, 0))
    pen.lineTo((400, 0))
    pen.lineTo((200, 600))
    pen.closePath()
    font, glyphs = FontBuilder(1000, isTTF=False), [".notdef", "a"]
    font.setupGlyphOrder(glyphs)
    font.setupCharacterMap({ord("a"): "a"})
    font.setupCFF("Triangles", {}, dict.fromkeys(glyphs, pen.getCharString()), {})
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (500, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Triangles", "styleName": "Regular", "psName": "Triangles"})
    font.setupOS2()
    font.setupPost()
    font.save(tmp_path / "triangles.otf")
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist])
    font_manager.fontManager.addfont(tmp_path / "triangles.otf")
    saved(tmp_path, {"font": "Triangles"}, "pdf")
    assert any("Triangles is OpenType with PostScript outlines" in m for m in caplog.messages)


@pytest.mark.parametrize(
    "options",
    [
        {"x": "draw"},
        {"x": "sigma"},
        {"kind": "dots"},
        {"kind": "heatmap", "x": "draw", "y": "sigma"},
    ],
)
def test_a_null_draw_is_named_except_in_the_csv(draw, tmp_path, monkeypatch, options):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("def plant(rng): ...")
    grid = {"draw": [None, "mine.py:plant"], "sigma": [0.1, 0.2]}
    figure = draw(options, by_sigma, grid=grid)
    assert any(re.search(r"\bdefault", each.get_text()) for each in figure.findobj(Text))
    assert "| default " in written(tmp_path, config_of(grid=grid))
    assert "default" not in written(tmp_path, config_of(grid=grid), "table.csv")
