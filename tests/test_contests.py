"""Bold entries, the best option and paired ratios, from made-up trials to the written table."""

import numpy as np
import pandas as pd
import pytest
from pipeline import SWEEP
from scipy import stats

from ttcore.experiments.analysis.aggregate import write_results
from ttcore.experiments.config import load_config
from ttcore.experiments.running.store import Origin, Record
from ttcore.experiments.stated.values import ConfigError
from ttcore.render.contents import table_options
from ttcore.render.layouts import render_table
from ttcore.render.macros import render_macros

TUNED = {"base": "paper", "grid": {"psd_draws": [1, 2]}, "best": "error"}


def config_of(defined=None, **changes):
    entry = SWEEP | {"grid": {"sigma": [0.1, 0.2]}} | changes
    return load_config({"methods": defined or {}, "experiments": {"e": entry}})


def tabled(folder, config, scores):
    """Write the results of `scores(series, trial)`, which is None for no answer."""

    def read(series, trials):
        rows = {trial: scores(series, trial) for trial in trials}
        for trial, row in rows.items():
            row = {"status": "ok", "seconds": 0.002, **row} if row else {"status": "no_answer"}
            body = pd.Series({"success": False} | row).to_json(double_precision=15).encode()
            rows[trial] = Record(row["status"], 1, body, "0", Origin("code", "symmetric"), False)
        return rows

    (folder / "e").mkdir()
    write_results(config.experiments["e"], read, folder, folder / "e")
    return pd.read_csv(folder / "e/summary.csv")


def written(folder, config, name="table.md"):
    render_table(table_options(config, "e"), folder / "e/summary.csv", [folder / name])
    return (folder / name).read_text()


def cells(markdown):
    rows = [line for line in markdown.splitlines() if line.startswith("|") and "--" not in line]
    return [[cell.strip() for cell in row.strip("|").split("|")] for row in rows]


def by_method(paper, robust):
    return lambda series, trial: {"paper": paper, "robust": robust}[series.method.name][trial]


def errors(*values):
    return [value and {"error": value} for value in values]


def test_a_ratio_pairs_the_instances_that_both_answered(tmp_path):
    config = config_of(versus="robust", columns=["error"])
    scores = by_method(errors(2, 30, 500, None), errors(1, 10, 100, 1e-9))
    paper, robust = tabled(tmp_path, config, scores).iloc[:2].to_dict("records")
    logs = np.log([2, 3, 5])
    expected = np.exp([logs.mean(), *stats.t.interval(0.95, 2, logs.mean(), stats.sem(logs))])
    assert [paper[f"error_ratio{end}"] for end in ("", "_low", "_high")] == pytest.approx(expected)
    assert (paper["pairs"], paper["seconds_ratio"]) == (3, 1)
    assert np.isnan(robust["error_ratio"])
    table = written(tmp_path, config)
    assert "3.11 (0.993, 9.72)" in table
    assert "against robust" in table and "both answered" in table


def test_a_score_that_is_ever_zero_has_no_ratio(tmp_path):
    scores = by_method([{"error": e} for e in (0.0, 1, 1, 1)], errors(1, 1, 1, 1))
    assert tabled(tmp_path, config_of(versus="robust"), scores)["error_ratio"].isna().all()


def test_each_cell_shows_its_best_option_and_what_the_choice_is_worth(tmp_path):
    """At σ = 0.2, each option is lucky on one half of the trials."""

    def scores(series, trial):
        draws = series.method.options.get("psd_draws", 9)
        if series.cell.parameters["sigma"] == 0.1:
            return {"error": float(draws)}
        return {"error": [[1.0, 9.0], [4.0, 1.0], [6.0, 6.0]][min(draws, 3) - 1][trial % 2]}

    config = config_of({"m": TUNED}, methods=["m", "robust"], columns=["error"], versus="m")
    summary = tabled(tmp_path, config, scores)
    best = summary[summary["best"].eq(True)]
    assert best["psd_draws"].tolist() == [1, 2]
    assert best["best_score"].tolist() == pytest.approx([1, 2])
    assert best["best_held_out"].tolist() == pytest.approx([1, 6])
    assert summary["error_ratio"].dropna().tolist() == pytest.approx([9, 3])
    table = written(tmp_path, config)
    assert [row[:3] for row in cells(table)[1:]] == [["0.1", "1", "1.00"], ["0.2", "2", "2.00"]]
    assert "lowest error on these same trials" in table and "6.00 in place of 2.00" in table
    render_macros([tmp_path / "e/summary.csv"], tmp_path / "numbers.tex")
    assert "e/m/row/1/-1}" in (tmp_path / "numbers.tex").read_text()


def test_a_held_out_option_is_not_flattered_by_its_failures_either(tmp_path):
    def scores(series, trial):
        is_fragile = series.method.options["psd_draws"] == 1
        return None if is_fragile and trial == 0 else {"error": 1e-9 if is_fragile else 1.0}

    config = config_of({"m": TUNED}, methods="m")
    assert tabled(tmp_path, config, scores)["best_held_out"].isna().all()
    assert "may flatter it" in written(tmp_path, config)


def test_a_score_that_some_answers_lack_is_noted_and_is_not_bold(tmp_path):
    paper = [{"error": 1.0, "error_clean": 1e-9}, *errors(1, 1, 1)]
    config = config_of(columns="error_clean", bold=True)
    tabled(tmp_path, config, by_method(paper, [{"error": 1.0, "error_clean": 1.0}] * 4))
    table = written(tmp_path, config)
    assert cells(table)[1][1:] == ["1.00e-9", "**1.00**"]
    assert "as few as 1 of 4" in table


def test_solved_asks_for_at_least_a_score_that_is_better_high(tmp_path):
    config = config_of(solved={"error": 2}, higher_is_better="error")
    summary = tabled(tmp_path, config, by_method(errors(1, 1, 1, 3), errors(2, 3, 3, 3)))
    assert summary["solved"].tolist()[:2] == [1, 4]


def test_a_best_that_no_trial_reports_stops_the_run(tmp_path):
    (tmp_path / "m.py").write_text("def solve(data, *, rng, step): ...")
    method = {"call": f"{tmp_path}/m.py:solve", "grid": {"step": [1, 2]}, "best": "stepz"}
    with pytest.raises(SystemExit, match=r"'stepz'.* report steps"):
        tabled(tmp_path, config_of({"m": method}, methods="m"), lambda *_: {"error": 1, "steps": 2})


def test_an_option_does_not_win_by_failing_the_hard_trials(tmp_path):
    def scores(series, trial):
        is_fragile = series.method.options["psd_draws"] == 1
        return None if is_fragile and trial else {"error": 1e-9 if is_fragile else 1.0}

    summary = tabled(tmp_path, config_of({"m": TUNED}, methods="m"), scores)
    assert summary.loc[summary["best"], "psd_draws"].tolist() == [2, 2]


@pytest.mark.parametrize(
    ("paper", "changes", "expected"),
    [
        ((1, 1, 1, 1), {}, ["**4**", "**1.00**", "**4**", "2.00"]),
        ((2.001,) * 4, {}, ["**4**", "**2.00**", "**4**", "**2.00**"]),
        ((1, 1, 1, None), {}, ["3", "1.00", "**4**", "**2.00**"]),
        ((1, 1, 1, 1), {"higher_is_better": "error"}, ["**4**", "1.00", "**4**", "**2.00**"]),
        ((1, 1, 1, 1), {"bold": False}, ["4", "1.00", "4", "2.00"]),
    ],
    ids=["lower", "a tie as printed", "fewer answers", "higher", "off"],
)
def test_the_best_entry_is_bold(tmp_path, paper, changes, expected):
    config = config_of(columns=["answered", "error"], **{"bold": True} | changes)
    tabled(tmp_path, config, by_method(errors(*paper), errors(2, 2, 2, 2)))
    assert cells(written(tmp_path, config))[1][1:] == expected
    bold = sum("**" in each for each in expected)
    assert written(tmp_path, config, "table.tex").count(r"\textbf") == 2 * bold
    assert "*" not in written(tmp_path, config, "table.csv")


def test_a_column_is_any_statistic_or_an_average_with_its_spread(tmp_path):
    columns = ["error_median", "error_with_sd", "error_with_interval", "seconds_median", "raised"]
    config = config_of(columns=columns, methods="paper")
    tabled(tmp_path, config, by_method(errors(1, 1, 4, 4), None))
    row = cells(written(tmp_path, config))[1]
    assert row[-5:] == ["2.50", "2.50 ± 1.7", "2.00 (0.560, 7.15)", "2.0", "0"]


def test_constants_go_to_the_caption_and_stay_in_the_csv(tmp_path):
    config = config_of(columns=["ranks", "error"])
    tabled(tmp_path, config, by_method(errors(1, 1, 1, 1), errors(2, 2, 2, 2)))
    table = written(tmp_path, config)
    assert table.startswith("**e** (n = 4, orthogonal)\n")
    assert cells(table)[0][:2] == ["ranks", "σ"]
    assert r"\caption{e ($n$~$=$~4, orthogonal)}" in written(tmp_path, config, "table.tex")
    assert written(tmp_path, config, "table.csv").startswith("n,ranks,orthogonal,sigma,")


@pytest.mark.parametrize(
    ("method", "changes", "message"),
    [
        ({"base": "paper", "best": "error"}, {}, "m.best: it chooses among the options of a"),
        (TUNED | {"best": "eror"}, {}, "m.best: unknown name 'eror'; did you mean 'error'"),
        (TUNED | {"best": "limit"}, {}, "limit ranks no method"),
        (TUNED, {"versus": "robust"}, "versus: unknown method 'robust'"),
        (TUNED | {"best": None}, {"versus": "m"}, "m has a grid, so give it `best` too"),
        (TUNED, {"columns": "error_ratio"}, "columns: unknown name 'error_ratio'"),
        (TUNED, {"figures": {"f": {"kind": "convergence", "x": "n"}}}, "seconds, iteration"),
        (TUNED, {"figures": {"f": {"kind": "profile", "y": "at_floor"}}}, "f.y: unknown name"),
    ],
)
def test_a_mistake_in_a_comparison_is_a_config_error(method, changes, message):
    with pytest.raises(ConfigError, match=message):
        config_of({"m": method}, methods="m", **changes)
