"""trials.csv gives back the trials that it was written from, and nothing else."""

import json
import shutil
import tempfile
import time
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pipeline import ROOT

from ttcore.experiments.analysis.aggregate import aggregate
from ttcore.experiments.analysis.failures import describe_failures
from ttcore.experiments.config import load_config
from ttcore.experiments.running.refill import refill
from ttcore.experiments.running.scores import as_text
from ttcore.experiments.running.store import Origin, Store

CODE = "c0de"
CASES = [{"m": 3, "n": 2}, {"m": 3, "n": 2, "d": 5}]
OK = {"status": "ok", "success": True, "error": 0.1, "seconds": 0.25}


def experiment(trials=2, top=None, **changes):
    entry = {"problem": "dodd", "methods": "paper", "cases": CASES[:1], "trials": trials} | changes
    return load_config({"experiments": {"mine": entry}, **(top or {})}).experiments["mine"]


def tabulate(folder, sweep):
    (folder / "mine").mkdir(exist_ok=True)
    aggregate(sweep, {series.code_key: CODE for series in sweep.series()}, False, folder / "mine")
    return {path.name: path.read_bytes() for path in (folder / "mine").iterdir()}


def results_without_work(folder, rows, sweep=None, rerun=0):
    sweep = sweep or experiment(len(rows))
    origin = Origin(CODE, "dodd", setups=[{"CPU": "theirs"}], rerun=rerun)
    writer = Store(folder).writer(next(sweep.series()), range(len(rows)), "1", origin)
    for trial, row in enumerate(rows):
        writer.add(trial, row, 1)
    writer.close()
    files = tabulate(folder, sweep)
    shutil.rmtree(folder / "_work")
    return files


def refilled(folder, sweep, keep=False):
    refill(Store(folder), {"mine": sweep})
    stored = (Store(folder).read(series, range(9), CODE, keep=keep) for series in sweep.series())
    return [record.row() for records in stored for record in records.values()]


TEXTS = st.text(st.sampled_from("a1.0e ,;\"'\n\r\t\\=é行\ud800\x85\ufeff"), max_size=6).map(as_text)
ROWS = st.fixed_dictionaries(
    {"status": st.sampled_from(["ok", "no_answer", "error"]), "success": st.booleans()},
    optional={
        "error": st.floats(0, 1e9),
        "seconds": st.floats(0, 1e3),
        "iterations": st.integers(-(2**62), 2**62),
        "errors": TEXTS,
        "message": TEXTS,
    },
)


@given(st.lists(ROWS, min_size=1, max_size=4))
def test_the_files_come_out_the_same_from_a_refilled_store(rows):
    with tempfile.TemporaryDirectory() as name:
        files = results_without_work(Path(name), rows)
        assert len(refilled(Path(name), experiment(len(rows)))) == len(rows)
        assert tabulate(Path(name), experiment(len(rows))) == files


def test_a_row_follows_its_methods_definition_and_not_its_name(tmp_path):
    def sweep(name, rate, **top):
        defined = {name: {"base": "paper", "options": {"learning_rate": rate}}}
        return experiment(top={"methods": defined, **top}, methods=name)

    results_without_work(tmp_path, [OK, OK], sweep("a", 2))
    assert len(refilled(tmp_path, sweep("renamed", 2))) == 2
    assert refilled(tmp_path, sweep("a", 3), keep=True) == []
    assert refilled(tmp_path, sweep("a", 2, seed=1), keep=True) == []


def test_no_table_brings_back_trials_that_were_rerun(tmp_path):
    results_without_work(tmp_path, [OK, OK, OK])
    for name in ("an_experiment_that_shares_them", "_merged/theirs/mine"):
        shutil.copytree(tmp_path / "mine", tmp_path / name)
    again = OK | {"error": 0.2}
    results_without_work(tmp_path, [again, again], rerun=5)
    (tmp_path / "mine").rename(tmp_path / "renamed")
    assert refilled(tmp_path, experiment(3)) == [again, again]


def test_a_rerun_by_the_released_version_still_holds(tmp_path):
    results_without_work(tmp_path, [OK, OK])
    (tmp_path / "_records").mkdir()
    discarded = {next(experiment().series()).identity: time.time() + 1}
    (tmp_path / "_records/discarded.json").write_text(json.dumps(discarded))
    assert refilled(tmp_path, experiment()) == []


@pytest.mark.parametrize(
    ("place", "rerun", "theirs_stand"),
    [("mine", 0, True), ("mine", 5, True), ("_merged/mine", 0, False), ("_merged/mine", 5, True)],
)
def test_a_newer_table_outranks_the_cache(tmp_path, place, rerun, theirs_stand):
    ours, theirs, newer = tmp_path / "ours", tmp_path / "theirs", OK | {"seconds": 0.5}
    results_without_work(theirs, [newer], rerun=rerun)
    writer = Store(ours).writer(next(experiment().series()), range(1), "1", Origin(CODE, "dodd"))
    writer.add(0, OK, 1)
    writer.close()
    shutil.copytree(theirs / "mine", ours / place)
    assert refilled(ours, experiment()) == [newer if theirs_stand else OK]


def test_a_sorted_table_refills_one_file_for_each_series(tmp_path):
    sweep = experiment(30, cases=CASES)
    for series in sweep.series():
        writer = Store(tmp_path).writer(series, range(30), "1", Origin(CODE, "dodd"))
        for trial in range(30):
            writer.add(trial, OK, 1)
        writer.close()
    header, *lines = tabulate(tmp_path, sweep)["trials.csv"].splitlines(keepends=True)
    interleaved = [line for pair in zip(lines[:30], lines[30:], strict=True) for line in pair]
    (tmp_path / "mine/trials.csv").write_bytes(b"".join([header, *interleaved[::-1]]))
    shutil.rmtree(tmp_path / "_work")
    assert len(refilled(tmp_path, sweep)) == 2 * 9
    assert len(list(tmp_path.glob("_work/trials/*/*.*"))) == 2


def test_a_table_cut_anywhere_gives_no_wrong_row_and_is_kept(tmp_path):
    whole = results_without_work(tmp_path, [OK, OK])["trials.csv"]
    last = whole.rindex(b"\n", 0, -1) + 2
    for end in range(last, len(whole) - 3, 3):
        (tmp_path / "mine/trials.csv").write_bytes(whole[:end])
        assert refilled(tmp_path, experiment()) == [OK]
        assert (tmp_path / "mine/trials.unread.csv").read_bytes() == whole[:end]
        shutil.rmtree(tmp_path / "_work")


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace(",", ";").encode(),
        lambda text: f"My results\n{text}".encode(),
        lambda text: (
            text.replace("status,success,", "success,status,")
            .replace("ok,True", "True,ok")
            .encode()
        ),
        lambda text: text.replace(CODE, "../x").encode(),
    ],
)
def test_a_table_that_cannot_be_read_is_named_and_kept(tmp_path, caplog, resave):
    content = resave(results_without_work(tmp_path, [OK, OK])["trials.csv"].decode())
    (tmp_path / "mine/trials.csv").write_bytes(content)
    assert refilled(tmp_path, experiment(), keep=True) == []
    assert "not as ttcore wrote them" in caplog.text
    assert (tmp_path / "mine/trials.unread.csv").read_bytes() == content


def test_a_score_that_is_not_of_its_kind_is_refused(tmp_path):
    table = results_without_work(tmp_path, [OK, OK | {"iterations": 1234}])["trials.csv"]
    (tmp_path / "mine/trials.csv").write_bytes(table.replace(b"1234", b"1.2E+3"))
    refilled(tmp_path, experiment())
    with pytest.raises(SystemExit, match="where int is expected"):
        tabulate(tmp_path, experiment())


@pytest.mark.parametrize("version", [1, 2])
def test_a_released_table_opens_whole_as_old_code(tmp_path, version):
    (tmp_path / "mine").mkdir()
    table = shutil.copy(
        ROOT / f"tests/data/format{version}_trials.csv", tmp_path / "mine/trials.csv"
    )
    sweep = experiment(methods=["paper", "robust"], cases=CASES)
    assert refilled(tmp_path, sweep) == []
    lines = [line.split(",") for line in table.read_text().splitlines()[1:]]
    found = [(row["error"], row["iterations"]) for row in refilled(tmp_path, sweep, keep=True)]
    assert found == [(float(line[8]), line[10]) for line in lines]


def test_a_flood_of_causes_is_cut_short(tmp_path):
    rows = [OK | {"status": "error", "message": "x" * length} for length in range(1, 41)]
    results_without_work(tmp_path, rows)
    assert describe_failures(tmp_path / "mine")[-1] == "and 10 more causes, in failures.csv"


def test_each_distinct_cause_is_named_once(tmp_path):
    messages = [f"ValueError: residual {k / 7}" for k in range(5)]
    messages += ["KeyError: 1", "KeyError: 2", "KeyError: 1", "OSError: full"]
    results_without_work(tmp_path, [OK | {"status": "error", "message": m} for m in messages])
    counts, *causes = describe_failures(tmp_path / "mine")
    assert counts == "of 9 trials, 9 raised, 0 timed out and 0 crashed."
    assert [(cause[0], cause.split(": ", 1)[1]) for cause in causes] == [
        ("5", "ValueError: residual 0.0 (and the same with other numbers)"),
        ("2", "KeyError: 1"),
        ("1", "KeyError: 2"),
        ("1", "OSError: full"),
    ]
