"""`ttcore decompose`, and the files that it reads."""

import io
import json
import logging
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat
from truth import distance, plant, symmetric_tensor

import ttcore
from ttcore._cli import decompose, main, progress


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(line):
        code = main(["decompose", *line.split()])
        return code, "".join(capsys.readouterr())

    return call


@pytest.mark.parametrize(
    ("write", "source"),
    [
        (lambda t: np.save("t.npy", np.asfortranarray(t)), "t.npy"),
        (lambda t: np.savez_compressed("t.npz", t), "t.npz"),
        (lambda t: np.savez("t.npz", a=1, b=t), "t.npz --key b"),
        (lambda t: savemat("t.mat", {"T": t, "note": "text"}), "t.mat"),
        (lambda t: savemat("t.mat", {"n": 4, "T": t}, do_compression=True), "t.mat --key T"),
    ],
)
def test_a_tensor_is_read_fitted_and_saved(rng, call, write, source):
    write(tensor := symmetric_tensor(*plant(rng, 4, (3, 2))))
    code, output = call(f"{source} --model symmetric --output fit.npz --json")
    assert (code, json.loads(output)["ranks"]) == (0, [3, 2])
    assert distance(ttcore.load("fit.npz").train.to_tensor(), tensor) < 1e-13


@pytest.mark.parametrize("model", ["symmetric", "odeco", "thc", "latent"])
def test_each_model_prints_a_verdict(call, model):
    np.save("t.npy", np.full((2,) * 4, 100))
    code, output = call(f"t.npy --model {model}")
    assert code == 0
    assert all(word in output for word in ("ranks", "error", "noise", "verdict  fit"))


def test_a_sparse_matlab_matrix(call):
    savemat("m.mat", {"X": sparse.eye(3, format="csc")})
    assert json.loads(call("m.mat --model dodd --json")[1])["d"] == 3


def test_a_misfit_exits_with_1(rng, call):
    np.save("t.npy", rng.normal(size=(6,) * 4))
    assert call("t.npy --model symmetric --output fit.npz")[0] == 1
    assert not ttcore.load("fit.npz").success
    code, output = call("t.npy --model symmetric --method paper --no-orthogonal --json")
    assert (code, json.loads(output)["success"]) == (1, False)


def test_bad_input_exits_with_2_and_names_the_cause(call, tmp_path):
    array = np.ones((9, 9))
    np.save("a.npy", array)
    np.savez("two.npz", x=array, y=array)
    savemat("a.mat", {"x": array})
    np.save("objects.npy", np.array([{}]))
    for name in ("a.npy", "two.npz", "a.mat"):
        (tmp_path / f"cut{name}").write_bytes((tmp_path / name).read_bytes()[:-40])
    (tmp_path / "new.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    with (tmp_path / "huge.npy").open("wb") as stream:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**7, 10**7)}
        np.lib.format.write_array_header_1_0(stream, header)
    for arguments, cause in {
        "missing.npy": "No such file",
        "two.npz": "several arrays (x, y)",
        "two.npz --key z": "no numeric array 'z'",
        "objects.npy": "pickled",
        "cuta.npy": "truncated",
        "cuttwo.npz": "truncated",
        "cuta.mat": "truncated",
        "new.mat": "v7.3",
        "huge.npy": "too large for memory",
        "a.npy --bond 3": "does not apply",
        "a.npy --no-tied": "--no-tied does not apply",
        "a.npy --d 3": "max(m, n)",
        "a.npy --output a.npy": "overwrite the input",
        "a.npy --output no/fit.npz": "missing",
    }.items():
        code, output = call(f"{arguments} --model dodd")
        assert (code, cause in output) == (2, True), output


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("symmetric --ranks 1", "Pass these as --ranks and fit again"),
        ("odeco --bond 1", "raise --bond or omit it"),
        ("symmetric --method paper --edges 2", "use --method robust"),
        ("network --links 0-1,1-2", "check --links and --legs"),
        ("latent --states 1", "try --states 2,2"),
    ],
)
def test_advice_names_flags_and_not_python_arguments(call, flags, advice):
    x = np.array([[0.8, 0.6], [0.6, 0.8], [0, 0]]) if "latent" in flags else np.eye(3, 2)
    np.save("t.npy", np.einsum("ik,ai,bi,ck,dk->abcd", [[9e6, 1e6], [2e6, 7e6]], x, x, x, x))
    assert advice in call(f"t.npy --model {flags}")[1]


def test_a_file_name_is_not_taken_for_advice(call):
    assert "'noise=0.1.npy'" in call("noise=0.1.npy --model dodd")[1]


def test_long_work_shows_progress_on_a_terminal(call, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    def slow(matrix, rng):
        dodd = ttcore.decompose_dodd(matrix)
        while "starting point 1" not in sys.stderr.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
        return dodd

    deadline = time.monotonic() + 10
    np.save("a.npy", np.eye(2))
    monkeypatch.setitem(decompose.MODELS, "dodd", (slow, ()))
    monkeypatch.setattr(sys, "stderr", Terminal())
    call("a.npy --model dodd")
    assert "d = 2: trying starting point 1" in sys.stderr.getvalue()


def in_a_shell(line, tmp_path, **environment):
    """`$T` is the command."""
    environment |= {"T": f"{sys.executable} -m ttcore decompose", "PATH": os.environ["PATH"]}
    environment["PYTHONPATH"] = str(Path(ttcore.__file__).parents[1])
    return subprocess.run(
        ["bash", "-c", line], cwd=tmp_path, env=environment, capture_output=True, check=False
    )


@pytest.mark.parametrize("line", ["cat a.csv | $T -", "$T <(gzip < a.csv)"])
def test_a_pipe_is_read_whole(tmp_path, rng, line):
    np.savetxt(tmp_path / "a.csv", matrix := np.linalg.qr(rng.standard_normal((16, 16)))[0])
    assert in_a_shell(f"{line} --model dodd -o fit.npz", tmp_path).returncode == 0
    assert np.allclose(ttcore.load(tmp_path / "fit.npz").to_matrix(), matrix)


def test_an_ascii_locale_and_a_closed_output_change_no_verdict(tmp_path):
    (tmp_path / "a.csv").write_text("größe,b\n3,8\n-8,12", encoding="utf-8")
    command = "$T a.csv --model dodd --columns größe,b"
    lines = [command, f"{command} >&- 2>&-", f"{command} | true; exit $PIPESTATUS"]
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    runs = [in_a_shell(line, tmp_path, **ascii_only) for line in lines]
    assert [(run.returncode, run.stderr) for run in runs] == [(0, b"")] * 3
    assert rb"2 \xd7 2" in runs[0].stdout


def test_nan_is_missing_on_a_flag(tmp_path, rng, capsys):
    clean = symmetric_tensor(*plant(rng, 5, (2, 2)))
    gaps = rng.random(clean.shape) < 0.2
    np.save(path := tmp_path / "t.npy", np.where(gaps, np.nan, clean))
    arguments = ["decompose", str(path), "--model", "symmetric", "-o", str(tmp_path / "fit.npz")]
    assert main(arguments) == 2
    assert "pass --missing" in capsys.readouterr().err
    assert main([*arguments, "--missing"]) == 0
    assert f"missing  {gaps.sum()}\n" in capsys.readouterr().out
    assert np.allclose(ttcore.load(tmp_path / "fit.npz").train.to_tensor(), clean)


def test_the_progress_names_the_attempt_that_a_step_belongs_to():
    latest = progress._LatestMessage()
    for message in ("search: attempt 2, at ranks (3,)", "refining: residual 1e-02"):
        latest.emit(logging.makeLogRecord({"msg": message}))
    assert latest.message == "attempt 2, at ranks (3,); refining: residual 1e-02"
