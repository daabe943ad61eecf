"""Reading and checking a config."""

import re
import tomllib

import pytest
import yaml
import yte
from pipeline import ROOT, SWEEP

from ttcore.experiments.config import load_config
from ttcore.experiments.problem import get_problem, problem_names
from ttcore.experiments.stated.files import check_file
from ttcore.experiments.stated.values import ConfigError

DODD = {"problem": "dodd", "cases": {"m": 3, "n": 2}, "grid": None}


def sweep(top=None, **changes):
    return load_config({"experiments": {"mine": SWEEP | changes}, **(top or {})})


def test_the_default_has_the_papers_cells():
    config = load_config({})
    sizes = [
        len(config.experiments[n].cells) for n in ("table1", "table2", "table3", "square_dodd")
    ]
    assert sizes == [18, 12, 14, 3]
    assert config.is_full_run
    assert not load_config({"trials": 5}).is_full_run


@pytest.mark.parametrize(
    "changes",
    [
        {"grid": {"sigma": ["0.0", "1e-3", -0.0]}},
        {"trials": "4", "cases": {"n": "4", "ranks": "2-3", "orthogonal": "Yes"}},
        {"trials": 4.0, "cases": [{"ranks": ["2", 3.0], "n": 4, "edges": 1, "orthogonal": None}]},
        {"cases": None, "grid": {"n": 4, "ranks": [2, 3], "sigma": [0, 0.001]}},
        {"cases": None, "grid": {"n": [4], "ranks": ["2-3"], "sigma": [0, 0.001]}},
    ],
)
def test_other_spellings_give_the_same_cells(changes):
    found, clean = sweep(**changes).experiments["mine"], sweep().experiments["mine"]
    assert [cell.key for cell in found.cells] == [cell.key for cell in clean.cells]


def test_a_cell_keeps_its_seed_in_every_release():
    cell = sweep().experiments["mine"].cells[1]
    assert cell.to_json() == (
        '["symmetric", {"n": 4, "orthogonal": true, "ranks": [2, 3], "sigma": 0.001}, 2020]'
    )
    assert cell.key == "f49ddb08b5cf33a67fb7"


@pytest.mark.parametrize(
    ("top", "changes", "message"),
    [
        ({"sead": 1}, {}, "top level: unknown key 'sead'; did you mean 'seed'"),
        ({"run": ["min"]}, {}, "run: unknown experiment 'min'; did you mean 'mine'"),
        ({"style": {"formats": "gif"}}, {}, r"style.formats\[0\]: unknown value 'gif'"),
        ({}, {"methods": "robsut"}, "mine.methods: unknown method 'robsut'; did you mean 'robust'"),
        ({}, {"problem": "cubic"}, "mine.problem: unknown problem"),
        ({}, {"trials": 0}, "mine.trials: 0 is less than"),
        ({}, {"trials": True}, "mine.trials: True is not of type 'integer'"),
        ({}, {"grid": {"sigam": 0}}, "mine.grid: unknown parameter 'sigam'"),
        ({}, {"grid": {"sigma": []}}, "mine.grid.sigma: the list is empty"),
        ({}, {"grid": {"sigma": "nan"}}, "mine.grid.sigma: 'nan' is not of type 'number'"),
        ({}, {"grid": {"n": 5}}, r"cases\[0\]: n is set both here and in the grid"),
        ({}, {"cases": {"n": 4}}, r"cases\[0\]: the parameter ranks is missing"),
        ({}, {"cases": {"n": 2, "ranks": [3, 2]}}, r"cases\[0\].*holds 3, which exceeds n = 2"),
        ({}, {"cases": {"n": 9, "ranks": [2] * 400}}, "too large.*memory_limit_mb is 8000"),
        ({"memory_limit_mb": 600}, {"cases": {"n": 60, "ranks": [2, 2]}}, "too large"),
        ({}, {"trials": "1e12"}, "4,000,000,000,000 trials, and a run's limit is 20,000,000"),
        (
            {},
            {"grid": {key: list(range(1, 8001)) for key in ("sigma", "edges")}},
            "64,000,000 cells, and a run's limit is 200,000",
        ),
        ({}, DODD | {"figures": {"f": {"kind": "history"}}}, "history needs `history: true`"),
        (
            {},
            DODD | {"figures": {"f": {"kind": "smallest_d"}}},
            r"smallest_d needs `methods: \[robust\]`",
        ),
        ({"style": {"sheet": "absent"}}, {}, "style.sheet: there is no file absent"),
        ({"style": {"methods": {"paper": {"color": None}}}}, {}, "paper.color: .*# in quotes"),
        (
            {},
            {"figures": {"f": {"methods": {"paper": {"marker": "ox"}}}}},
            "not a matplotlib marker",
        ),
        ({}, {"figures": {"f": {"methods": {"papr": {}}}}}, "f.methods: unknown method 'papr'"),
        ({}, {"math": True, "title": r"$\nosuch$"}, "the maths in .* cannot be typeset"),
        ({}, {"math": True, "title": "5$"}, "odd number of"),
        ({}, {"figures": {"f": {"kind": "heatmap", "x": "n"}}}, "needs two different parameters"),
        ({}, {"figures": {"f": {"yscale": "log", "ylim": [0, 1]}}}, "limits above 0"),
        ({}, {"figures": {"f": {"y": "speed"}}}, "figures.f.y: unknown name 'speed'"),
        ({}, {"figures": {"f": {"only": {"m": 3}}}}, "figures.f.only: unknown key 'm'"),
    ],
)
def test_a_mistake_names_its_place_and_cause(top, changes, message):
    with pytest.raises(ConfigError, match=message):
        sweep(top, **changes)


@pytest.mark.parametrize(
    "name", ["../up", "a b", "a;b", "_work", "reference", "Reference", "-x", "a\n", ""]
)
def test_unsafe_names_are_refused(name):
    with pytest.raises(ConfigError, match="is not allowed"):
        load_config({"experiments": {name: SWEEP}})


def test_a_default_experiment_is_amended_or_replaced():
    amended = load_config({"run": "odeco", "experiments": {"odeco": {"trials": "2"}}})
    assert (amended.experiments["odeco"].trials, len(amended.experiments["odeco"].cells)) == (2, 9)
    replaced = load_config({"experiments": {"odeco": SWEEP}})
    assert replaced.experiments == {"odeco": sweep().experiments["mine"]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a:\n  length: 2:10\n", "line 2: YAML reads 2:10 as one number in base 60"),
        (b"a: {sigma: [1, 0:0.5]}\n", "line 1: YAML reads 0:0.5"),
        (b"a: 1:5:20\n", "line 1: YAML reads 1:5:20"),
        (b"e:\n  a: 1\n  b: 2\n  'a': 3\n", "line 4: the key 'a' is repeated from line 2"),
        (b'{"e": [{"n": 1,\n\t"n": 2}]}', "line 2: the key 'n' is repeated from line 1"),
        ("trials: 1".encode("utf-16"), "UTF-16 or UTF-32: save it as UTF-8"),
        ("trials: 1".encode("utf-16-le"), "UTF-16 or UTF-32: save it as UTF-8"),
        ("a: 1\ntitle: Größe".encode("cp1252"), "line 2: this line is not UTF-8"),
        (b"a:\n\tb: 1\n", "line 2: indent with spaces"),
        (b"a: [1, 2\nb: 3\n", "line 2: did not find expected"),
        (b"", "a config must be a YAML mapping"),
    ],
)
def test_a_slip_in_the_file_names_its_line(tmp_path, content, message):
    (tmp_path / "c.yaml").write_bytes(content)
    with pytest.raises(ConfigError, match=message):
        check_file(tmp_path / "c.yaml")


def test_merges_and_quoted_times_are_no_slips(tmp_path):
    text = "a: &a {n: 1}\nb: {<<: *a, n: 2, title: '2:10', note: at 2:10}\n"
    (tmp_path / "c.yaml").write_text(text, encoding="utf-8-sig")
    assert check_file(tmp_path / "c.yaml") is None


def test_the_output_folder_may_start_with_a_tilde(monkeypatch):
    monkeypatch.setenv("HOME", "/home/me")
    assert sweep({"output": "~/x/"}).output == "/home/me/x"


def test_every_key_and_parameter_is_documented():
    def keys(schema):
        children = [*schema.get("properties", {}).values(), schema.get("additionalProperties")]
        below = (keys(child) for child in children if isinstance(child, dict))
        return set(schema.get("properties", {})).union(*below)

    names = keys(yaml.safe_load((ROOT / "workflow/schemas/config.schema.yaml").read_text()))
    for name in problem_names():
        problem = get_problem(name)
        names |= {name, *problem.parameters, *problem.methods, *problem.scores}
    page = "".join(path.read_text() for path in ROOT.glob("docs/reference/*.md"))
    assert [name for name in names if not re.search(f"[`.]{name}[`.]", page)] == []


def test_the_conda_file_and_the_pins_follow_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = project["dependencies"]
    *conda, by_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    conda = [line.replace("matplotlib-base", "matplotlib") for line in conda]
    assert {*conda, *by_pip["pip"]} == {f"python{project['requires-python']}", "pip", *wanted}
    pinned = {line.partition("==")[0] for line in (ROOT / "requirements.txt").read_text().split()}
    assert {re.split(r"[\[>]", line)[0] for line in wanted} <= pinned


@pytest.mark.parametrize(("exit_code", "command"), [(0, "sacct"), (1, "squeue"), (None, "squeue")])
def test_slurm_is_asked_by_sacct_where_that_works(tmp_path, monkeypatch, exit_code, command):
    if exit_code is not None:
        (tmp_path / "sacct").write_text(f"#!/bin/sh\nexit {exit_code}")
        (tmp_path / "sacct").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    profile = yte.process_yaml((ROOT / "profiles/slurm/config.yaml").read_text())
    assert profile["slurm-status-command"] == command
