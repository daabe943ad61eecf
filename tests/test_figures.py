"""What the figures of a comparison draw, read back from matplotlib."""

import json
import re
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.figure import Figure
from pipeline import SWEEP
from test_contests import TUNED, config_of, tabled

from ttcore.experiments.config import load_config
from ttcore.experiments.config.figure_kinds import KINDS
from ttcore.experiments.stated.values import ConfigError
from ttcore.render.contents import figure_options
from ttcore.render.figures import render_figure
from ttcore.render.figures.fitting import lay_out
from ttcore.render.figures.scales import tidy_log_ticks


@pytest.fixture
def draw(tmp_path, monkeypatch):
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: (figures.append(f), save(f, *a, **k)))

    def draw(figure, scores, defined=None, style=None, **changes):
        config = config_of(defined, figures={"f": figure}, **changes)
        tabled(tmp_path, config, scores)
        options = figure_options(config)["f"]
        style = load_config({"style": {"width": 3.3, "dpi": 50, **(style or {})}}).style
        files = dict.fromkeys([KINDS[options["kind"]].source, "summary.csv"])
        sources = [tmp_path / "e" / file for file in files]
        render_figure(options, style, sources, [tmp_path / "f.png"])
        return figures[-1]

    return draw


def line(figure, label):
    (found,) = (each for each in figure.axes[0].lines if each.get_label().startswith(label))
    return found


def ticks(axis):
    low, high = sorted(axis.get_view_interval())
    labels = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True)
    shown = [label.get_text() for place, label in labels if low <= place <= high]
    return shown + [label.get_text() for label in axis.get_minorticklabels() if label.get_text()]


def growing(series, trial):
    p = series.cell.parameters
    return {"error": 1e-9 + p["sigma"], "error_clean": 1.0 + trial, "seconds": p["n"] / 100}


def test_a_curve_is_the_median_of_staircases_and_a_direct_method_a_point(draw, tmp_path):
    """Trial t takes t + 1 steps, each to a tenth of the error. The fourth trial fails."""

    def scores(series, trial):
        if series.method.name == "paper":
            return {"error": 0.5 + trial}
        steps = list(range(1, trial + 2))
        curve = {"iteration": steps, "seconds": steps, "error": [10.0**-k for k in steps]}
        return {"error": curve["error"][-1], "_iterates": json.dumps(curve)} if trial < 3 else None

    (tmp_path / "m.py").write_text("def solve(data, *, rng): ...")
    defined = {"m": {"call": f"{tmp_path}/m.py:solve"}}
    options = {"kind": "convergence", "x": "iteration", "only": {"sigma": 0.1}}
    figure = draw(options, scores, defined, methods=["paper", "m"])
    curve = line(figure, "m (1 of 4 gave no answer)")
    assert curve.get_xdata().tolist() == [1, 2, 3]
    assert curve.get_ydata() == pytest.approx([0.1, 0.055, 0.055])
    point = figure.axes[0].containers[0][0]
    assert (*point.get_xdata(), *point.get_ydata()) == (1, 2)


def test_a_failure_lowers_a_score_that_is_better_high(draw):
    options = {"kind": "convergence", "only": {"sigma": 0.1}}
    scores = lambda series, trial: {"error": float(trial)} if trial else None  # noqa: E731
    figure = draw(options, scores, methods="paper", higher_is_better="error")
    assert figure.axes[0].containers[0][0].get_ydata() == [1.5]


def test_a_scatter_has_a_point_for_each_trial_that_has_both_scores(draw):
    def scores(series, trial):
        return {"error": 1.0 + trial, "error_clean": 2.0 * trial or None}

    options = {"kind": "scatter", "x": "error", "y": "error_clean", "only": {"sigma": 0.1}}
    points = line(draw(options, scores), "paper (3 of 4 trials)").get_xydata()
    assert points.tolist() == [[2, 2], [3, 4], [4, 6]]


def test_a_profile_counts_only_the_instances_that_a_method_solves(draw):
    def scores(series, trial):
        if series.method.name == "robust":
            return {"error": 0.1, "seconds": 4.0}
        return {"error": 9.0 if trial == 0 else 0.1, "seconds": [1.0, 1.0, 2.0, 8.0][trial]}

    figure = draw({"kind": "profile"}, scores, solved={"error": 1})

    def shares(method):
        taus, values = line(figure, method).get_data()
        return [values[taus <= tau][-1] for tau in (1, 2, 4)]

    assert shares("paper") == [0.5, 0.75, 0.75]
    assert shares("robust") == [0.5, 0.75, 1]


@pytest.mark.parametrize("kind", ["lines", "dots", "histogram", "convergence", "profile"])
def test_every_figure_of_a_tuned_method_says_so(draw, kind):
    def scores(series, trial):
        return {"error": abs(series.method.options["psd_draws"] - 1.9)}

    figure = draw({"kind": kind}, scores, {"m": TUNED}, {"width": 8}, methods="m")
    texts = " ".join(each.get_text() for each in figure.findobj(lambda a: hasattr(a, "get_text")))
    assert "m (psd draws = 2, tuned on these trials)" in " ".join(texts.split())


def test_an_option_on_an_axis_is_shown_whole(draw):
    figure = draw({"x": "psd_draws"}, growing, {"m": TUNED}, methods="m")
    assert figure.axes[0].containers[0][0].get_xdata().tolist() == [1, 2]


@pytest.mark.parametrize("label", [None, "a_label_that_has_no_space_to_break_it_at"])
def test_no_label_runs_over_the_edge(draw, label):
    options = {"y": "error_clean", "height": 1.8} | ({"ylabel": label} if label else {})
    figure = draw(options, growing)
    box = figure.axes[0].yaxis.label.get_window_extent()
    assert 0 <= box.y0 < box.y1 <= figure.bbox.y1


def test_no_panel_title_runs_over_the_edge():
    figure = Figure(figsize=(3.3, 2), layout="constrained")
    title = figure.subplots(1, 2)[1].set_title("(b) A random matrix, n = 10")
    lay_out(figure)
    assert title.get_window_extent().x1 <= figure.bbox.x1
    assert title.get_text().split() == ["(b)", "A", "random", "matrix,", "n", "=", "10"]


@pytest.mark.parametrize("scales", [{}, {"xscale": "log", "yscale": "log"}])
def test_a_slope_gets_logarithmic_axes_with_plain_ticks(draw, scales):
    options = {"x": "n", "y": "seconds", "slope": 1} | scales
    figure = draw(options, growing, cases=None, grid={"n": [4, 8, 16], "ranks": [2, 2]})
    (axes,), (x, y) = figure.axes, line(figure, "slope 1").get_data()
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert np.polyfit(np.log(x), np.log(y), 1)[0] == pytest.approx(1)
    assert ticks(axes.xaxis) == ["4", "8", "16"]
    assert len(ticks(axes.yaxis)) >= 3
    assert all(re.fullmatch(r"[\d.]+", each) for each in ticks(axes.yaxis))


@pytest.mark.parametrize("limits", [(1.3e6, 2.2e8), (1.5e-7, 3e-5), (1.5e6, 2.5e7)])
def test_ticks_with_powers_of_ten_do_not_touch_on_a_narrow_panel(limits):
    figure = Figure(figsize=(1.8, 1.5))
    axes = figure.add_subplot(xscale="log", xlim=limits)
    tidy_log_ticks(figure)
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
    assert len(boxes) >= 2
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))


@pytest.mark.parametrize(
    ("sigmas", "steps"), [([0, 1e-6, 1e-4, 1e-1], [2, 3]), ([0.1, 0.2, 0.3, 0.6], [1, 3])]
)
def test_uneven_values_are_drawn_unevenly(draw, sigmas, steps):
    (axes,) = draw({}, growing, grid={"sigma": sigmas}).axes
    places = axes.transData.transform(axes.containers[0][0].get_xydata())[:, 0]
    first, second, third = np.diff(places)
    assert first > 0
    assert third / second == pytest.approx(steps[1] / steps[0])


def test_a_method_has_one_look_in_all_of_a_runs_figures():
    entries = {
        name: SWEEP | {"methods": methods, "figures": {name: {}}}
        for name, methods in (("one", ["a", "b", "tt_svd"]), ("two", ["tt_svd", "paper", "b"]))
    }
    methods = {"a": {"base": "paper"}, "b": {"base": "robust"}}
    figures = figure_options(load_config({"methods": methods, "experiments": entries}))
    one, two = figures["one"]["slots"], figures["two"]["slots"]
    assert (one["b"], one["tt_svd"]) == (two["b"], two["tt_svd"])
    assert len(set((one | two).values())) == 4


def test_sheets_are_laid_over_one_another_and_may_be_scienceplots(draw, tmp_path):
    (tmp_path / "mine.mplstyle").write_text("lines.linewidth: 3")
    style = {"sheet": ["science", "no-latex", str(tmp_path / "mine.mplstyle")]}
    (axes,) = draw({}, growing, style=style).axes
    assert axes.containers[0][0].get_linewidth() == 3
    assert axes.xaxis.get_major_ticks()[0].get_tickdir() == "in"
    with pytest.raises(ConfigError, match="no file sciense, and no such matplotlib style"):
        load_config({"style": {"sheet": ["science", "sciense"]}})


def test_a_histogram_hatches_the_runs_that_hit_the_limit(draw):
    def scores(series, trial):
        return {"error": 0.1, "iterations": 1000 if trial == 0 else 20, "hit_limit": trial == 0}

    cell = {"problem": "dodd", "methods": "procrustes", "cases": [{"m": 3, "n": 3}], "grid": {}}
    (axes,) = draw({"kind": "histogram", "y": "iterations"}, scores, **cell).axes
    (hatched,) = (bar for bar in axes.patches if bar.get_hatch() and bar.get_height())
    assert hatched.get_height() == 1 and hatched.get_x() > 500
    assert "hatched: 1 hit the limit" in axes.get_title()


def test_a_histogram_says_when_it_leaves_panels_out(draw):
    figure = draw({"kind": "histogram"}, growing, grid={"sigma": [k / 100 for k in range(7)]})
    assert len(figure.axes) == 12
    assert "first 12 of 14 panels" in " ".join(figure.get_supylabel().split())


def test_the_common_factor_of_a_linear_axis_is_typeset(draw):
    figure = draw({}, lambda series, trial: {"error": 1e-7 * (trial + 5)})
    offset = figure.axes[0].yaxis.get_offset_text().get_text()
    assert offset.replace("−", "-").startswith(r"$\times\mathdefault{10^{-7}}")
