"""The user's own methods, options, problems, noise and data."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from pipeline import REPRODUCE, ROOT, SWEEP, forget_sources, run
from truth import distance

from ttcore._cli import main
from ttcore.experiments import rebuild
from ttcore.experiments.cells import Cell
from ttcore.experiments.config import load_config
from ttcore.experiments.problem import get_problem
from ttcore.experiments.running import fingerprint
from ttcore.experiments.running.trials import run_trial
from ttcore.experiments.stated.values import ConfigError

METHODS = """
import numpy as np
import ttcore
from helpers import SCALE

def vandal(data, *, rng, ranks, scale=1):
    answer = data * SCALE * scale
    data[...] = 0
    ranks.clear()
    return answer

def train(data, *, rng):
    found = ttcore.decompose_symmetric(data, rng=rng).train
    weights = tuple(w / 8 for w in found.weights)
    return ttcore.SymmetricTrain(weights, tuple(2 * x for x in found.vectors))

def echo(data, *, rng, answer):
    return eval(answer)

def no_rng(data):
    return data
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "mine.py").write_text(METHODS)
    (tmp_path / "helpers.py").write_text("SCALE = 0.5\n")
    yield tmp_path
    for name, module in list(sys.modules.items()):
        if str(tmp_path) in str(getattr(module, "__spec__", "")):
            del sys.modules[name]
    forget_sources()


def experiment(method, **changes):
    entry = SWEEP | {"methods": "m"} | changes
    return load_config({"methods": {"m": method}, "experiments": {"e": entry}}).experiments["e"]


def row_of(method, **changes):
    return run_trial(next(experiment(method, **changes).series()), 0).row


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ({"call": "absent.py:f"}, "methods.m: there is no file absent.py"),
        ({"call": "absent.module:f"}, "importing absent.module failed: ModuleNotFoundError"),
        ({"call": "mine.py"}, "does not name a function: write file.py:function or"),
        ({"call": "mine.py:f"}, "has no function 'f'; it has vandal, train, echo, no_rng"),
        ({"call": "broken.py:f"}, "failed at broken.py, line 2: ZeroDivisionError"),
        ({"call": "mine.py:no_rng"}, "unexpected keyword argument 'rng'"),
        ({"call": "mine.py:vandal"}, "missing a required.* argument: 'ranks'"),
        ({"call": "mine.py:train", "options": {"x": 1}}, r"'x'; it takes \(data, rng\)"),
        ({"call": "mine.py:train", "given": "rank"}, "given: unknown parameter 'rank'; did you"),
        ({"call": "mine.py:train", "base": "paper"}, "either `call"),
        ({"call": "fatal.py:f"}, "Python exited with code 3 while it was importing fatal.py:f"),
        ({"base": "paper", "files": "w*.npz"}, r"m.files: no file matches 'w\*.npz'"),
        ({"base": "paper", "resources": {"mem": 5}}, "unknown key 'mem'; did you mean 'mem_mb'"),
        ({"base": "paper", "resources": {"mem_mb": "4G"}}, "mem_mb: '4G' is not of type"),
        ({"base": "papr"}, "m.base: unknown method 'papr'"),
        ({"base": "paper", "grid": {"draws": [1]}}, "option 'draws'.*psd_draws, cutoff"),
        ({"base": "paper", "grid": {"n": [1]}}, "already have a column n"),
        ({"base": "robust", "options": {"cutoff": 1}}, "'robust' takes none"),
    ],
)
def test_a_mistake_in_a_method_is_a_config_error(folder, method, message):
    (folder / "broken.py").write_text("x = 0\n1 / x\n")
    (folder / "fatal.py").write_text("import os; os._exit(3)")
    with pytest.raises(ConfigError, match=message):
        experiment(method)


def test_each_answer_gets_the_scores_that_it_allows(folder):
    dense = row_of({"call": "mine.py:vandal", "given": "ranks"})
    assert (dense["error"], dense["error_clean"]) == pytest.approx((0.5, 0.5))
    assert not dense["success"]
    assert "ranks_found" not in dense
    train = row_of({"call": "mine.py:train"})
    assert (train["success"], train["ranks_right"], train["ranks_found"]) == (True, True, "2-3")
    assert train["vector_error"] < 1e-12


@pytest.mark.parametrize("answer", ["None", "(data, 1)", "data[0]", "data * 1j", "'text'", "{}"])
def test_a_wrong_answer_says_what_is_expected(folder, answer):
    row = row_of({"call": "mine.py:echo", "options": {"answer": f"({answer})"}})
    assert row["status"] == "error"
    assert "expected a ttcore result or train, an object with to_tensor()" in row["message"]


@pytest.mark.parametrize(
    ("problem", "case", "answer"),
    [
        ("dodd", {"m": 3, "n": 3}, "ttcore.decompose_dodd(data)"),
        (
            "long_train",
            {"n": 4, "rank": 2, "length": 40},
            "ttcore.decompose_symmetric(data).train.to_tt()",
        ),
        ("odeco", {"shape": [3, 3, 4, 4], "ranks": [2, 2]}, "ttcore.decompose_odeco(data).train"),
        ("thc", {"system": "hubbard"}, "data['eri']"),
    ],
)
def test_a_method_works_on_the_other_problems(folder, problem, case, answer):
    method = {"call": "mine.py:echo", "options": {"answer": answer}}
    row = row_of(method, problem=problem, cases=case, grid=None)
    assert row["success"]
    assert row["error"] < 1e-10


def test_a_built_in_method_is_told_only_what_it_is_given():
    noisy = {"grid": {"sigma": 1e-3}}
    assert row_of({"base": "paper", "given": "n"}, **noisy)["ranks_found"] == "4-4"
    assert row_of({"base": "paper", "given": "ranks"}, **noisy)["ranks_found"] == "2-3"


def test_two_folders_may_hold_files_of_one_name_but_not_helpers_of_one_name(folder):
    for name, factor in (("v1", 0.5), ("v2", 0.25)):
        (folder / name).mkdir()
        (folder / name / "m.py").write_text(f"def f(data, rng): return {factor} * data")
    rows = [row_of({"call": f"{name}/m.py:f"}) for name in ("v1", "v2")]
    assert [row["error"] for row in rows] == pytest.approx([0.5, 0.75])
    (folder / "v2/helpers.py").write_text("SCALE = 0.25\n")
    message = row_of({"call": "mine.py:train"})["message"]
    assert "have a module helpers" in message


@pytest.mark.parametrize("call", ["kit/entry.py:f", "kit.entry:f"])
@pytest.mark.parametrize(
    ("edited", "line", "changes"),
    [
        ("kit/entry.py", "x = 1", True),
        ("kit/near.py", "x = 1", True),
        ("deep/er/late.py", "def unused(): pass", True),
        ("kit/near.py", "# a comment", False),
        ("helpers.py", "x = 1", False),
    ],
)
def test_an_edit_to_a_local_import_counts(folder, call, edited, line, changes):
    (folder / "deep/er").mkdir(parents=True)
    (folder / "kit").mkdir()
    (folder / "kit/entry.py").write_text("from . import near\ndef f(data, rng): pass\n")
    (folder / "kit/near.py").write_text("import numpy\ndef g():\n    import deep.er.late\n")
    (folder / "deep/er/late.py").touch()
    series = next(experiment({"call": call}).series())
    before = fingerprint.fingerprint(series)
    with (folder / edited).open("a") as stream:
        print(line, file=stream)
    forget_sources()
    assert (fingerprint.fingerprint(series) != before) == changes


@pytest.mark.parametrize("pattern", ["data", "data/*/x.txt"])
def test_moving_a_data_file_counts_and_moving_the_project_does_not(folder, monkeypatch, pattern):
    def code():
        forget_sources()
        return fingerprint.fingerprint(
            next(experiment({"base": "paper", "files": pattern}).series())
        ).code

    (folder / "data/train").mkdir(parents=True)
    (folder / "data/train/x.txt").write_text("1")
    before = code()
    shutil.copytree(folder / "data", folder / "copy/data")
    monkeypatch.chdir(folder / "copy")
    assert code() == before
    Path("data/train").rename("data/test")
    assert code() != before


def test_what_a_method_uses_of_ttcore_counts(folder, monkeypatch):
    (folder / "plain.py").write_text("def f(data, rng): pass")
    series = [next(experiment({"call": c}).series()) for c in ("mine.py:train", "plain.py:f")]
    before = [fingerprint.fingerprint(each).code for each in series]
    forget_sources()
    read = Path.read_bytes
    edited = lambda path: read(path) + b"\nX = 1" * ("robust" in path.parts)  # noqa: E731
    monkeypatch.setattr(Path, "read_bytes", edited)
    after = [fingerprint.fingerprint(each).code for each in series]
    assert (after[0] != before[0], after[1] != before[1]) == (True, False)


@pytest.mark.parametrize("problem", ["symmetric", "odeco"])
@pytest.mark.parametrize("model", ["white", "symmetric", "relative", "student", "rounded"])
def test_each_noise_has_its_size_and_its_mark(problem, model):
    size = {"n": 8} if problem == "symmetric" else {"shape": [8, 8, 8, 8]}
    p = get_problem(problem).essential(
        size | {"ranks": [4, 4], "sigma": 1e-3, "noise_model": model}
    )
    instance = rebuild({"cell": Cell(problem, p, 0).to_json(), "trial": 0})
    quiet = instance.parameters | {"sigma": 0}
    clean = get_problem(problem).build(quiet, instance.factors, None)
    noise, entries = instance.data - clean, np.unique(np.abs(instance.data))
    assert distance(instance.data, clean) == pytest.approx(
        1e-3, rel=0.1 if model == "rounded" else 1e-9
    )
    steps = entries / entries[entries > 0].min()
    marks = {
        "symmetric": np.allclose(noise, noise.transpose(1, 0, 3, 2), rtol=0, atol=1e-13),
        "relative": np.corrcoef(np.abs(noise).ravel(), np.abs(clean).ravel())[0, 1] > 0.5,
        "student": np.abs(noise).max() > 10 * noise.std(),
        "rounded": np.allclose(steps, steps.round(), rtol=0, atol=1e-6),
    }
    assert marks.get(model, not any(marks.values()))


def test_init_writes_the_example_and_overwrites_nothing(folder, capsys):
    assert main(["init", "new project"]) == 0
    written = {path.name: path.read_text() for path in (folder / "new project").iterdir()}
    example = (path for path in (ROOT / "examples/follow_up").iterdir() if path.is_file())
    assert written == {path.name: path.read_text() for path in example}
    (folder / "README.md").write_text("mine")
    assert main(["init", "."]) == 2
    assert "already holds README.md" in capsys.readouterr().err
    assert not (folder / "config.yaml").exists()


def test_reproduce_has_a_short_help(folder):
    lines = run(folder, *REPRODUCE, "--help").splitlines()
    assert lines[0].startswith("usage: ttcore reproduce")
    assert len(lines) < 25
