"""A value means the same in a config file, in --config, in a result file and in a table."""

import pytest

from ttcore.experiments.config import load_config
from ttcore.experiments.stated import values
from ttcore.experiments.stated.files import MOST_ALIASED, check_or_exit, read_stated
from ttcore.experiments.stated.flags import prepare_arguments
from ttcore.experiments.stated.values import ConfigError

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
        ("&a [*a]", "or for themselves"),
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
