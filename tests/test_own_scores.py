"""A method's own scores and its iterates, from its call to trials.csv."""

import json
import time

import numpy as np
import pandas as pd
import pytest
from test_own import experiment, folder, row_of  # noqa: F401

from ttcore.experiments.running import iterates
from ttcore.experiments.stated.values import ConfigError
from ttcore.render.caveats import with_score

METHODS = """
import numpy as np

def halving(data, *, rng, callback, steps=5):
    for step in range(1, steps + 1):
        callback(data * (1 - 0.5**step), "more", ignored=True)
    with open("calls", "a") as calls:
        calls.write("x")
    return data * (1 - 0.5**steps), {"iterations": steps, "gap": np.float32(0.25), "sure": True}

def logging(data, *, rng, callback=None):
    if callback:
        callback("step 1")
    return data

def pair(data, *, rng):
    return 2 * data, {"sweeps": 3}
"""

PROBLEM = """
from ttcore.experiments.problem import Problem

def score(p, factors, data, answer):
    return {{"error": abs({answer} - data)}}

PROBLEM = Problem(generate=lambda p, rng: {{"x": 1.5}}, score=score)
"""


@pytest.fixture
def project(folder):  # noqa: F811
    (folder / "steps.py").write_text(METHODS)
    return folder


def reporting(scores):
    return row_of({"call": "mine.py:echo", "options": {"answer": f"(data, {scores})"}})


def test_a_methods_numbers_join_its_row(project):
    row = reporting("{'sweeps': np.int8(3), 'loss': np.array(0.5), 'note': 'x', 'all': data}")
    assert (row["error"], row["sweeps"], row["loss"]) == (0, 3, 0.5)
    assert not {"note", "all"} & row.keys()


@pytest.mark.parametrize("name", ["error", "seconds", "error_clean", "status", "sigma", "_fit"])
def test_a_method_cannot_score_itself_under_a_name_that_is_taken(project, name):
    row = reporting({name: 0})
    assert row["status"] == "error"
    assert f"rename the method's score {name!r}" in row["message"]


@pytest.mark.parametrize(("answer", "sweeps"), [("answer", 3), ("answer[0]", None)])
def test_ones_own_problem_gets_the_whole_pair_if_it_is_written_for_that(project, answer, sweeps):
    (project / "toy.py").write_text(PROBLEM.format(answer=answer))
    row = row_of({"call": "steps.py:pair"}, problem="toy.py", cases=[{}], grid={})
    assert (row["error"], row.get("sweeps")) == (1.5, sweeps)


def test_a_score_that_no_trial_has_is_refused_as_soon_as_that_is_known(project, caplog):
    method = {"call": "steps.py:halving"}
    assert experiment(method, columns=["iterations_mean", "loss"], solved={"gap": 1})
    assert experiment(method, columns="eror")
    assert "If it is a typo for 'error'" in caplog.text
    with pytest.raises(ConfigError, match="unknown name 'eror'; did you mean 'error'"):
        experiment({"base": "paper"}, columns="eror")
    summary = pd.DataFrame({"method": ["m"], "answered": [3], "gap_median": [1.0]})
    with pytest.raises(SystemExit, match="No trial has a score 'loss'"):
        with_score(summary, "loss")
    assert with_score(summary.assign(answered=0), "loss")["loss_gmean"].isna().all()


def test_each_iterate_is_scored_and_the_curve_ends_at_the_answer(project):
    row = row_of({"call": "steps.py:halving"})
    curve = json.loads(row["_iterates"])
    assert curve["iteration"] == [1, 2, 3, 4, 5, 5]
    assert curve["error_clean"] == pytest.approx(0.5 ** np.array(curve["iteration"]))
    assert curve["seconds"] == sorted(curve["seconds"])
    assert curve["seconds"][-1] == pytest.approx(row["seconds"], rel=1e-5)


def test_a_long_curve_is_thinned(project):
    row = row_of({"call": "steps.py:halving", "options": {"steps": 1000}})
    kept = np.array(json.loads(row["_iterates"])["iteration"])
    assert kept[:100].tolist() == list(range(1, 101))
    assert (kept[-1], len(kept) < 350) == (1000, True)
    assert (kept[101:] <= 1.02 * kept[100:-1]).all()


def test_the_clock_stops_while_an_iterate_is_scored(monkeypatch):
    now, pauses = [0.0], []
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])

    def score(iterate):
        now[0] += 100
        return {"error": iterate}

    curve = iterates.Iterates(score, {}, pauses.append)
    for error in (0.5, 0.1):
        now[0] += 1
        curve.callback(error)
    assert (curve.seconds(), pauses) == (2, [100, 100])
    column = curve.column({"error": 0.1, "seconds": 2})["_iterates"]
    assert json.loads(column)["seconds"] == [1, 2, 2]


def test_a_callback_that_is_used_for_something_else_spoils_no_trial(project, caplog):
    row = row_of({"call": "steps.py:logging"})
    assert (row["status"], "_iterates" in row) == ("ok", False)
    assert "left out of the convergence curve" in caplog.text
