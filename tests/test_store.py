"""The store of trials, and the jobs that are planned from it."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pipeline import SWEEP

from ttcore.experiments.config import load_config
from ttcore.experiments.running.fingerprint import fingerprint
from ttcore.experiments.running.plan import Plan
from ttcore.experiments.running.reruns import begin_rerun, finish_rerun
from ttcore.experiments.running.store import WINDOW, Origin, Store

OK, CRASHED = {"status": "ok"}, {"status": "crashed"}


def config(top=None, **changes):
    return load_config({"experiments": {"mine": SWEEP | changes}, **(top or {})})


SERIES = next(config().experiments["mine"].series())


def write(
    folder, rows, *, series=SERIES, code=None, job="1", elapsed=0.1, problem="symmetric", rerun=0
):
    span = range(min(rows), max(rows) + 1)
    origin = Origin(code or fingerprint(series).code, problem, rerun=rerun)
    writer = Store(folder).writer(series, span, job, origin)
    for trial, row in rows.items():
        writer.add(trial, row, elapsed)
    writer.close()
    return writer.path


def read(folder, keep=False):
    records = Store(folder).read(SERIES, range(9), fingerprint(SERIES).code, keep=keep)
    return {trial: record.row() for trial, record in records.items()}


def jobs(folder, top=None, cores=1, **changes):
    groups = Plan(config(top, **changes), Store(folder), "run", cores).jobs
    return [job for group in groups.values() for job in group.values()]


def planned(folder, top=None, **changes):
    pieces = (piece for job in jobs(folder, top, **changes) for piece in job.pieces)
    return [trial for piece in pieces if piece.series == SERIES for trial in piece.trials]


def test_a_file_cut_or_damaged_anywhere_never_gives_a_wrong_row(tmp_path):
    rows = {trial: OK | {"error": trial / 7, "message": "two\nlines"} for trial in range(3)}
    path = write(tmp_path, rows)
    whole = path.read_bytes()
    for i in range(len(whole)):
        path.write_bytes(whole[:i] + bytes([whole[i] ^ 1]) + whole[i + 1 :])
        assert len(found := read(tmp_path)) >= 1
        assert all(rows[trial] == row for trial, row in found.items())
        path.write_bytes(whole[:i])
        assert list(read(tmp_path).items()) == list(rows.items())[: len(read(tmp_path))]


def test_a_file_in_another_cells_place_is_not_believed(tmp_path):
    *_, other = config(methods="paper").experiments["mine"].series()
    write(tmp_path, {0: OK}, series=other).parent.rename(Store(tmp_path).root / SERIES.cell.key)
    assert read(tmp_path) == {}


def test_a_result_outranks_a_failure_and_this_code_outranks_other_code(tmp_path):
    write(tmp_path, {0: OK, 1: CRASHED}, job="1")
    write(tmp_path, {0: CRASHED, 1: OK}, job="2")
    write(tmp_path, {1: CRASHED, 2: OK}, job="3", code="old")
    assert read(tmp_path) == {0: OK, 1: OK}
    assert read(tmp_path, keep=True) == {0: OK, 1: OK, 2: OK}


def test_only_what_the_store_lacks_is_planned(tmp_path):
    timeout = {"status": "timeout", "message": "no answer within trial_seconds = 600"}
    write(tmp_path, {0: OK, 1: OK, 2: CRASHED, 3: timeout})
    write(tmp_path, {4: OK}, code="old")
    assert planned(tmp_path) == planned(tmp_path, {"batch_seconds": 0.1}, batch_size=1) == []
    assert planned(tmp_path, trials=6) == [4, 5]
    assert planned(tmp_path, {"keep_trials": True}, trials=6) == [5]
    assert planned(tmp_path, {"retry_failed": True}) == [2, 3]
    assert planned(tmp_path, trial_seconds=601) == [3]
    assert planned(tmp_path, {"rerun": "paper"}) == [0, 1, 2, 3]
    assert planned(tmp_path, {"rerun": "robust"}) == []


def test_the_trials_of_a_twin_problem_are_neither_kept_nor_superseded(tmp_path):
    write(tmp_path, {0: OK}, code="a", problem="v2/symmetric")
    write(tmp_path, {1: OK})
    twin = replace(SERIES, cell=replace(SERIES.cell, problem="v2/symmetric"))
    Store(tmp_path).supersede(twin, 5)
    assert read(tmp_path, keep=True) == {1: OK}
    assert Store(tmp_path).read(twin, range(9), "a", keep=False) == {}


def test_a_rerun_supersedes_trials_of_any_code_and_deletes_none(tmp_path):
    files = write(tmp_path, {0: OK, 1: OK}, job="9"), write(tmp_path, {2: OK}, code="old")
    write(tmp_path, {1: CRASHED}, rerun=5)
    assert read(tmp_path, keep=True) == {1: CRASHED}
    assert all(path.exists() for path in files)


def test_a_rerun_is_resumed_until_it_has_its_table(tmp_path):
    store, experiments = Store(tmp_path), config().experiments
    from_a_fast_clock = {"paper": 2**40}
    begin_rerun(store, "mine", experiments["mine"], from_a_fast_clock)
    write(tmp_path, {0: OK, 1: OK}, rerun=2**40)
    assert planned(tmp_path, {"rerun": "paper"}) == planned(tmp_path) == [2, 3]
    finish_rerun(store, "mine")
    assert planned(tmp_path, {"rerun": "paper"}) == [0, 1, 2, 3]


def with_resources(**resources):
    return {"methods": {"m": {"base": "paper", "resources": resources}}}


def test_only_a_methods_own_jobs_ask_for_its_resources():
    top = with_resources(mem_mb=9000, seconds=30, threads=4, gpu=1)
    found = jobs("none", top, cores=None, methods=["m", "robust"], trials=300, grid={"sigma": 0})
    own = [job for job in found if any(p.series.method.name == "m" for p in job.pieces)]
    assert {piece.series.method.name for job in own for piece in job.pieces} == {"m"}
    assert {(job.request_mb(1), job.request_mb(3)) for job in own} == {(9500, 9500)}
    assert all(60 * job.request_minutes(1) > 3 * 30 * len(job.pieces[0].trials) for job in own)
    assert len(own) == 150
    assert all(not job.resources and job.request_mb(1) < 600 for job in found if job not in own)


def test_more_memory_reruns_the_trials_that_lacked_it_and_threads_rerun_all(tmp_path):
    series = next(config(with_resources(), methods="m").experiments["mine"].series())
    starved = CRASHED | {"message": "out of memory, in a job with mem_mb = 1500"}
    write(tmp_path, {0: OK, 1: starved, 2: CRASHED, 3: OK}, series=series)

    def left(**resources):
        found = jobs(tmp_path, with_resources(**resources), methods="m", grid={"sigma": 0})
        return [trial for job in found for piece in job.pieces for trial in piece.trials]

    assert left(mem_mb=1000, seconds=5, threads=1) == []
    assert left(mem_mb=1001) == [1]
    assert left(mem_mb=1000, threads=2) == [0, 1, 2, 3]


@given(
    trials=st.sampled_from([1, 7, 2 * WINDOW + 1]),
    size=st.none() | st.integers(3000, 10**5),
    seconds=st.none() | st.floats(10, 1e4),
    cores=st.integers(1, 64),
)
def test_the_jobs_hold_every_trial_once(trials, size, seconds, cores):
    found = planned("none", {"batch_seconds": seconds}, cores=cores, trials=trials, batch_size=size)
    assert found == list(range(trials))


def test_many_small_cells_need_no_more_jobs_than_few_large_ones():
    wide = jobs("none", trials=5, grid={"sigma": [i / 1000 for i in range(200)]})
    assert len(wide) == len(jobs("none", trials=500)) == 4
    assert len(jobs("none", trials=10**6, cores=None)) == 200
    assert len(jobs("none", trials=10**6, cores=2)) == 24
    assert len(jobs("none", batch_size=3)) == 6


def test_requests_follow_the_jobs_own_work(tmp_path):
    cases = [{"n": 4, "ranks": [2, 2]}, {"n": 80, "ranks": [2, 2]}]
    small, large = jobs(tmp_path, cases=cases, grid=None, trials=100, batch_size=200)
    assert large.request_mb(1) > 3 * 8 * 80**4 / 1e6 > small.request_mb(1)
    assert (small.request_mb(2), large.request_mb(2)) == (3 * small.request_mb(1), 8000)
    assert large.request_minutes(1) > 10 * small.request_minutes(1)
    assert small.request_minutes(2) > 600 / 60 > small.request_minutes(1)


def test_measured_times_replace_the_guess(tmp_path):
    write(tmp_path, dict.fromkeys(range(99), OK), elapsed=30)
    found = jobs(tmp_path, trials=109, methods="paper", grid={"sigma": 0})
    assert sum(job.seconds for job in found) == pytest.approx(300, rel=0.02)
    assert len(found) == 5


def test_a_cell_that_two_experiments_hold_runs_once():
    both = {"a": SWEEP, "b": SWEEP | {"trials": 6, "grid": {"sigma": [0, 0.5]}}}
    plan = Plan(load_config({"experiments": both}), Store("none"), "run", 1)
    pieces = [p for group in plan.jobs.values() for job in group.values() for p in job.pieces]
    assert sum(len(piece.trials) for piece in pieces) == 2 * (6 + 4 + 6)
    assert len(set(plan.groups_of("a")) & set(plan.groups_of("b"))) == 1
