"""A user's method behaves in a sweep as it does alone, and its rows name the code that ran."""

import importlib.metadata
import importlib.util
import os
import py_compile

import pandas as pd
import pytest
import yaml
from pipeline import REPRODUCE, require, run

TRIALS = "results/e/trials.csv"


def sweep(folder, files, methods, *flags, top=None, check=True, **entry):
    """Run the methods on exact tensors, and return the output and each method's rows."""
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    methods = {name: m if isinstance(m, dict) else {"call": m} for name, m in methods.items()}
    own = {"problem": "symmetric", "methods": list(methods), "grid": {"n": 3, "ranks": [2, 2]}}
    config = {"trials": 3, "methods": methods, "experiments": {"e": own | entry}, **(top or {})}
    (folder / "c.yaml").write_text(yaml.safe_dump(config))
    output = run(folder, *REPRODUCE, TRIALS, "--configfile", "c.yaml", *flags, check=check)
    return output, dict(iter(pd.read_csv(folder / TRIALS).groupby("method"))) if check else {}


def errors(rows):
    """Each method's error, which must be the same in all its trials."""
    assert all(set(own["status"]) == {"ok"} for own in rows.values()), rows
    found = {name: set(own["error"].round(4)) for name, own in rows.items()}
    return {name: error for name, (error,) in found.items()}


POOL = """
import multiprocessing
{}

def scaled(data):
    return 1.5 * data

def solve(data, *, rng):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.map(scaled, [data])[0]
"""


def test_a_spawned_pool_finds_the_method_wherever_its_file_is(tmp_path):
    files = {
        "plain.py": POOL.format(""),
        "my methods/two-words.py": POOL.format(""),
        "kit/entry.py": POOL.format("from . import near"),
        "kit/near.py": "",
        "shadow/random.py": POOL.format("import random; random.seed"),
        "my.method.py": "def solve(data, *, rng): return 1.5 * data",
    }
    methods = {f"m{k}": f"{name}:solve" for k, name in enumerate(files) if files[name]}
    _, rows = sweep(tmp_path, files, methods, trials=1)
    assert errors(rows) == dict.fromkeys(methods, 0.5)


def test_what_one_method_does_to_its_interpreter_reaches_no_other(tmp_path):
    files = {
        "rude.py": "import os, numpy\nos.environ['SCALE'] = '3'\nnumpy.SCALE = 3\n"
        "def solve(data, *, rng): return 1.5 * data",
        "polite.py": "import os, numpy\ndef solve(data, *, rng):\n"
        "    return data * float(os.environ.get('SCALE', 1)) * getattr(numpy, 'SCALE', 1)",
    }
    methods = {"a": "rude.py:solve", "b": "polite.py:solve"}
    assert errors(sweep(tmp_path, files, methods, batch_size=99)[1]) == {"a": 0.5, "b": 0}


def test_a_method_may_change_the_working_directory(tmp_path):
    method = (
        "import os\nos.chdir(os.path.dirname(__file__))\ndef f(data, rng):\n"
        " scale = float(open('scale').read()); os.chdir('/'); return scale * data"
    )
    files, grid = {"own/m.py": method, "own/scale": "1.5"}, {"n": [3, 4], "ranks": [2, 2]}
    assert errors(sweep(tmp_path, files, {"m": "own/m.py:f"}, grid=grid)[1]) == {"m": 0.5}


COMPILED = """
import time
SHAPES = set()

def solve(data, *, rng):
    if data.shape not in SHAPES:
        SHAPES.add(data.shape)
        time.sleep(1.5)
    return data * (1 + rng.random())
"""


def test_a_warm_up_is_outside_the_time_and_the_limit_and_moves_no_number(tmp_path):
    methods = {"warm": {"call": "m.py:solve", "warm_up": True}}
    grid = {"n": [3, 4], "ranks": [2, 2]}
    warm = sweep(tmp_path, {"m.py": COMPILED}, methods, grid=grid, trial_seconds=1)[1]["warm"]
    cold = sweep(tmp_path, {}, {"cold": "m.py:solve"}, grid=grid)[1]["cold"]
    assert warm["seconds"].max() < 1 < cold["seconds"].max()
    assert warm["error"].tolist() == cold["error"].tolist()


def test_checking_a_methods_files_does_not_count_against_its_limit(tmp_path):
    files = {f"data/{k}.txt": "" for k in range(5000)} | {"m.py": "def f(data, rng): return data"}
    methods = {"m": {"call": "m.py:f", "files": "data"}}
    assert errors(sweep(tmp_path, files, methods, trial_seconds=0.1)[1]) == {"m": 0}


HIDDEN = {
    "text": "import types\nhidden = types.ModuleType('h')\n"
    "exec(open('../lib/hidden.py').read(), vars(hidden))\n",
    "path": "import sys; sys.path.insert(0, '../lib')\nimport hidden\n",
    "name": "import importlib, sys; sys.path.append('../lib')\n"
    "hidden = importlib.import_module('hid' + 'den')\n",
    "spec": "from importlib.util import *\n"
    "spec = spec_from_file_location('h', '../lib/hidden.py')\n"
    "spec.loader.exec_module(hidden := module_from_spec(spec))\n",
}


def test_an_edit_counts_however_the_module_was_found_and_despite_its_bytecode(tmp_path):
    folder, hidden = tmp_path / "project", tmp_path / "lib/hidden.py"
    solve = "def solve(data, *, rng): return hidden.scale() * data"
    files = {f"by_{name}.py": text + solve for name, text in HIDDEN.items()}
    files["../lib/hidden.py"] = "def scale(): return 1.5 + sum(range(10**15))"
    methods = {name: f"by_{name}.py:solve" for name in HIDDEN}
    _, rows = sweep(folder, files, methods, trials=1, trial_seconds=0.5)
    assert all(own["status"].tolist() == ["timeout"] for own in rows.values())

    py_compile.compile(hidden)
    status = hidden.stat()
    hidden.write_text(hidden.read_text().replace("10**15", "10**00"))
    os.utime(hidden, ns=(status.st_atime_ns, status.st_mtime_ns))
    _, rows = sweep(folder, {}, methods, trials=1, trial_seconds=0.5)
    assert errors(rows) == dict.fromkeys(HIDDEN, 0.5)


def test_mending_a_module_that_did_not_compile_reruns_its_trials(tmp_path):
    method = "import sys\ndef f(data, rng):\n sys.path.append('lib'); import h; return h.S * data"
    _, rows = sweep(tmp_path, {"m.py": method, "lib/h.py": "S = = 1"}, {"m": "m.py:f"})
    assert set(rows["m"]["status"]) == {"error"}
    assert errors(sweep(tmp_path, {"lib/h.py": "S = 1.5"}, {"m": "m.py:f"})[1]) == {"m": 0.5}


@pytest.mark.parametrize(
    ("edited", "use"),
    [
        ("near.py", "import near; scale = near.SCALE"),
        ("lib/far.py", "import sys; sys.path.append('lib'); import far; scale = far.SCALE"),
        ("data.txt", "scale = float(open('data.txt').read().split()[-1])"),
    ],
)
def test_an_edit_during_the_run_gives_no_table_and_the_next_run_one_version(tmp_path, edited, use):
    method = (
        f"def solve(data, *, rng):\n    {use}\n"
        f"    open({edited!r}, 'w').write('SCALE = 1.5')\n    return scale * data"
    )
    files = {"m.py": method, "data.txt": "0", edited: "SCALE = 1.25"}
    methods = {"m": {"call": "m.py:solve", "files": "data.txt"}}
    output, _ = sweep(tmp_path, files, methods, "--cores=1", check=False, batch_size=2)
    assert "changed during the run" in output[-600:]
    assert errors(sweep(tmp_path, {}, methods, batch_size=2)[1]) == {"m": 0.5}


LEFTOVERS = {
    "thread.py": """
import threading, time
def solve(data, *, rng):
    threading.Thread(target=time.sleep, args=(900,)).start()
    return data
""",
    "temporary.py": """
import pathlib, runpy, tempfile
def solve(data, *, rng):
    with tempfile.NamedTemporaryFile(suffix=".py") as module:
        runpy.run_path(module.name)
    return data
""",
    "user.py": """
import sys
sys.path.append("../site-packages")
import compiler
def solve(data, *, rng): return data
""",
    "../site-packages/compiler.py": """
import atexit, os, runpy, tempfile
name = tempfile.mkstemp(suffix=".py")[1]
runpy.run_path(name)
atexit.register(os.remove, name)
""",
}


def test_a_thread_or_generated_code_that_a_method_leaves_does_not_hold_up_its_table(tmp_path):
    methods = {name: f"{name}.py:solve" for name in ("thread", "temporary", "user")}
    assert errors(sweep(tmp_path / "project", LEFTOVERS, methods)[1]) == dict.fromkeys(methods, 0)


def test_a_traceback_and_a_segfaults_place_reach_the_log(tmp_path):
    text = (
        "import ctypes\ndef fails(data, *, rng): 1 / 0\ndef dies(data, *, rng): ctypes.string_at(0)"
    )
    sweep(tmp_path, {"m.py": text}, {"a": "m.py:fails", "b": "m.py:dies"}, trials=1)
    logs = "".join(path.read_text() for path in tmp_path.glob("results/_logs/solve/e/*"))
    assert 'm.py", line 2, in fails' in logs
    assert 'm.py", line 3 in dies' in logs


LIBRARIES = {
    "jax": """
import jax
jax.config.update("jax_enable_x64", True)
scale, ONE = jax.jit(lambda x: 1.5 * x), jax.numpy.ones(1).sum()
def solve(data, *, rng): return scale(data) * ONE
""",
    "numba": """
import numba, numpy as np
@numba.njit(cache=True, parallel=True)
def scale(x):
    y = np.empty_like(x)
    for i in numba.prange(len(x)):
        y[i] = 1.5 * x[i]
    return y
scale(np.ones(2))
def solve(data, *, rng): return scale(data.ravel()).reshape(data.shape)
""",
    "joblib": """
from joblib import Parallel, delayed
def scale(x): return 1.5 * x
def solve(data, *, rng): return Parallel(n_jobs=2)(delayed(scale)(data) for _ in "ab")[0]
""",
}


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_library_works_and_is_in_the_provenance(tmp_path, library):
    require(importlib.util.find_spec(library), f"{library} is not installed")
    _, rows = sweep(tmp_path, {"m.py": LIBRARIES[library]}, {"m": "m.py:solve"}, batch_size=2)
    assert errors(rows) == {"m": 0.5}
    version = importlib.metadata.version(library)
    assert f'"{library}": "{version}"' in (tmp_path / "results/e/provenance.json").read_text()


TORCH = """
{}
def solve(data, *, rng):
    import torch
    return torch.tensor(data, requires_grad=True) * (1 + torch.rand(1))
"""


def test_pytorch_is_seeded_wherever_it_is_imported_and_may_return_gradients(tmp_path):
    require(importlib.util.find_spec("torch"), "torch is not installed")
    files = {"early.py": TORCH.format("import torch"), "late.py": TORCH.format("")}
    methods = {"early": "early.py:solve", "late": "late.py:solve"}
    _, rows = sweep(tmp_path, files, methods, batch_size=2, keep_fits=True)
    assert rows["early"]["error"].tolist() == rows["late"]["error"].tolist()
    assert rows["late"]["error"].nunique() == rows["late"]["fit"].nunique() == 3
