"""A value means the same in a config file, in --config, in a result file and in a table."""

import csv

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from test_contests import cells, config_of, tabled, written

from ttcore._cli import main
from ttcore._cli.trial import _which_are_meant
from ttcore.experiments.analysis.summary import read_csv
from ttcore.experiments.config import load_config
from ttcore.experiments.spelling import guarded, unguarded
from ttcore.experiments.stated import values
from ttcore.experiments.stated.files import MOST_ALIASED, check_or_exit, read_stated
from ttcore.experiments.stated.flags import prepare_arguments
from ttcore.experiments.stated.values import ConfigError
from ttcore.render.figures.estimates import divided, estimate
from ttcore.render.selection import selected

METHOD = "def solve(data, *, rng, **options): return data"
EXPERIMENT = "{problem: symmetric, methods: m, grid: {n: 3, ranks: [2, 2]}}"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("values")
    (folder / "any_option.py").write_text(METHOD)
    text = f"methods: {{m: {{call: {folder}/any_option.py:solve}}}}\n"
    (folder / "base.yaml").write_text(f"{text}experiments: {{e: {EXPERIMENT}}}")
    return folder


@pytest.fixture(params=["file", "flag", "archive"])
def config(request, home):
    """Loads the base config with one more top-level key, stated in each of three ways."""

    def load(key, text):
        files, words = [home / "base.yaml"], [f"{key}={text}"]
        if request.param == "file":
            (home / "more.yaml").write_text(f"{key}: {text}", encoding="utf-8")
            files, words = [*files, home / "more.yaml"], []
        check_or_exit(files, words)
        loaded = load_config(read_stated(files, words))
        if request.param == "archive":
            return load_config(values.load(values.dump(loaded.stated)))
        return loaded

    return load


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        *[(text, False) for text in ("no", "off", "False", "'false'")],
        ("'no'", "no"),
        ("~", None),
        ("none", "none"),
        ("1", 1),
        ("1.0", 1.0),
        ("1e3", 1000),
        ("1_000", 1000),
        (".5", 0.5),
        ("-.5e1", -5.0),
        ("12e3456", "12e3456"),
        ("0x_", "0x_"),
        ("'1.10'", 1.1),
        ("'007'", "007"),
        ("2020-01-01", "2020-01-01"),
        ("{as_text: 1.10}", "1.10"),
        ("{as_text: 007}", "007"),
        ("[yes, {a: 1e-6, on: {as_text: true}}]", [True, {"a": 1e-6, "on": "true"}]),
    ],
)
def test_an_option(config, text, meaning):
    (method,) = config("methods", f"{{m: {{options: {{k: {text}}}}}}}").experiments["e"].methods
    assert repr(method.options["k"]) == repr(meaning)
    assert type(method.options["k"]) is type(meaning)


@pytest.mark.parametrize("text", ["no", "1.10", "010", "1e3", "2020-01-01"])
def test_a_key_that_takes_text_keeps_it_as_typed(config, text):
    assert config("output", text).output == text
    assert config("experiments", f"{{e: {{title: {text}}}}}").titles["e"] == text


def test_a_leading_zero_is_decimal_where_a_number_is_meant(config):
    assert config("trials", "010").experiments["e"].trials == 10
    cells = config("experiments", "{e: {grid: {n: [008, 010]}}}").experiments["e"].grid
    assert [cell["n"] for cell in cells] == [8, 10]
    with pytest.raises(ConfigError, match=r"options\.k: 010 could be decimal, octal or text"):
        config("methods", "{m: {options: {k: 010}}}")


def test_a_template_is_run_and_may_not_hide_an_octal_number(tmp_path):
    (path := tmp_path / "c.yaml").write_text("__use_yte__: true\ntrials: ?2 + 3")
    assert load_config(read_stated([path], ["run=thc"])).stated["trials"] == 5
    path.write_text("__use_yte__: true\ntrials: 010")
    with pytest.raises(SystemExit, match="line 2: 010 could be decimal"):
        check_or_exit([path], [])


def nested_aliases(levels):
    parts = (f"&a{k + 1} [{', '.join([f'*a{k}'] * 10)}]" for k in range(levels))
    return f"[&a0 x, {', '.join(parts)}]"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (nested_aliases(40), f"over {MOST_ALIASED:,} characters"),
        ("&a [*a]", "an alias contains itself"),
        ("[" * 600 + "]" * 600, "nested too deeply"),
        ("2:10", "base 60"),
        ("{a: 1, a: 2}", "the key 'a' is repeated"),
    ],
    ids=lambda text: text[:12],
)
def test_what_yaml_would_misread_is_refused(config, text, cause):
    with pytest.raises(SystemExit, match=cause):
        config("run", text)


def test_many_aliases_are_no_mistake():
    assert check_or_exit([], [f"run={nested_aliases(5)}"]) is None


def test_repeated_flags_add_up(home):
    file = str(home / "base.yaml")
    typed = ["all", "-C", "a=1", "--configfile", file, "-n", "--config=b=2", "--configfiles", file]
    expected = ["all", "-n", "--configfile", file, file, "--config", "a=1", "b=2", "--", "x"]
    assert prepare_arguments([*typed, "--", "x"]) == expected
    assert prepare_arguments(typed[:6]) == typed[:6]


@pytest.mark.parametrize(
    ("grid", "cause"),
    [
        ("[1, 1.0]", "cannot tell k = 1 and 1.0 apart"),
        ("[true, 1]", "cannot tell k = true and 1 apart"),
        ("[1, {as_text: 1}]", 'cannot tell k = 1 and "1" apart'),
        ("[[2, 3], 2-3]", "cannot tell k = .2, 3. and .2-3. apart"),
        ("['1.1', '1.2', '1.10']", "1.1 and 1.10 are the same number: .*as_text: 1.10"),
    ],
)
def test_two_options_that_would_share_a_row_are_refused(config, grid, cause):
    with pytest.raises(ConfigError, match=cause):
        config("methods", f"{{m: {{grid: {{k: {grid}}}}}}}")


def sweep_of(home, grid, only=None):
    method = {"call": f"{home}/any_option.py:solve", "grid": {"k": values.load(grid)}}
    figures = {"f": {"only": values.load(only or "{}")}}
    return config_of({"m": method}, methods=["m"], figures=figures)


@pytest.mark.parametrize(
    ("grid", "printed"),
    [
        ("['007', '07', '010']", ["007", "07", "010"]),
        ("[{as_text: 1.0}, {as_text: 1}, {as_text: 0.001}]", ["1.0", "1", "0.001"]),
        ("[1e-3, 0.001, 0.00031622776601683794]", ["1e-3", "3.16e-4"]),
        ("[123456789012345, null]", ["123456789012345", "–"]),
        ("[=1+1, '@a', \"'=1\", -2]", ["=1+1", "@a", "'=1", "-2"]),
        ("[[3], [4, 5], yes]", ["3", "4-5", "True"]),
    ],
)
def test_each_option_has_its_row_and_only_selects_it(home, tmp_path, grid, printed):
    config = sweep_of(home, grid)
    tabled(tmp_path, config, lambda series, trial: {"error": 0.5})
    assert [row[1] for row in cells(written(tmp_path, config))[1:]] == 2 * printed
    summary = read_csv(tmp_path / "e/summary.csv", config.tables["e"]["text_columns"])
    for stated in values.load(grid):
        only = sweep_of(home, grid, values.dump({"k": [stated]})).figures["f"]["only"]
        assert len(selected(summary, only)) == 2


@pytest.mark.parametrize(
    ("ranks", "only", "selected"),
    [
        ([[2, 3], [3, 3]], "[2, 3]", [[2, 3]]),
        ([[2, 3], [3, 3]], "2-3", [[2, 3]]),
        ([[2], [3], [4]], "[2, 3]", [[2], [3]]),
        ([[2], [2, 3]], "[[2, 3]]", [[2, 3]]),
        ([[2], [2, 3]], "[2, 3]", None),
    ],
)
def test_a_list_in_only_means_what_it_does_in_the_grid(ranks, only, selected):
    figures = {"f": {"only": {"ranks": values.load(only)}}}
    changes = {"cases": None, "grid": {"n": 4, "ranks": ranks}, "methods": "robust"}
    if selected:
        assert config_of(figures=figures, **changes).figures["f"]["only"] == {"ranks": selected}
    else:
        with pytest.raises(ConfigError, match="could mean one value or several"):
            config_of(figures=figures, **changes)


def test_no_result_file_holds_a_formula(home, tmp_path):
    config = sweep_of(home, "['=A1', '-1-2', '+cmd', ' @x']")
    tabled(tmp_path, config, lambda series, trial: {"status": "error", "message": "=HYPERLINK()"})
    written(tmp_path, config, "table.csv")
    for path in (tmp_path / "e").glob("*.csv"):
        entries = [entry for row in csv.reader(path.open()) for entry in row]
        assert any(entry.startswith("'=") for entry in entries)
        assert not [entry for entry in entries if entry.lstrip().startswith(tuple("=+-@"))]


@given(st.text("'=-+@ 1.e", max_size=5))
def test_guarding_text_loses_nothing(text):
    assert unguarded(guarded(text)) == text


def test_a_count_is_divided_by_its_divisor_and_a_share_is_refused():
    summary = pd.DataFrame({"n": [2, 4], "iterations_median": [10.0, 10.0]})
    assert estimate(divided(summary, "iterations", "n"), "iterations")[0].tolist() == [5, 2.5]
    with pytest.raises(ConfigError, match="successes is a share"):
        config_of(figures={"f": {"y": "successes", "over": "n"}})


@pytest.mark.parametrize(
    "cell", ["links=0-1,1-2,2-0", "links = 0-1,1-2,2-0, ranks=[3,3,3],sigma=0"]
)
def test_a_value_with_commas_selects_its_trial(cell, capsys):
    assert main(["trial", "--config", "run=networks", "--cell", cell]) == 0
    assert "links = 0-1,1-2,2-0" in capsys.readouterr().out


MIXED = ["{as_text: 1.10}", "1.1", '"no"', "no", '"010"', "10", "null", "None", "2.0"]


@pytest.mark.parametrize("text", MIXED)
def test_a_value_selects_itself_wherever_it_is_typed(home, text):
    config = sweep_of(home, f"[{', '.join(MIXED)}]", f"{{k: [{text}]}}")
    swept = [method.options["k"] for method in config.experiments["e"].methods]
    assert _which_are_meant(swept, text) == [each == text for each in MIXED]
    assert config.figures["f"]["only"] == {"k": [swept[MIXED.index(text)]]}


def test_only_finds_a_number_among_text_by_its_value(home):
    assert repr(sweep_of(home, "[1.0, auto]", "{k: 1}").figures["f"]["only"]["k"]) == "[1.0]"
