"""An edit to the library reruns the trials that it could change, and no others."""

import pytest
from pipeline import ROOT, forget_sources

from ttcore._benchmark.contents import timed_code
from ttcore.experiments.cells import Cell, Method, Series
from ttcore.experiments.running import fingerprint, reach

RUNS = [
    *(("symmetric", method) for method in ("paper", "robust", "tt_svd")),
    *((problem, method) for problem in ("odeco", "dodd") for method in ("paper", "robust")),
    *((problem, "robust") for problem in ("long_train", "latent", "thc")),
]
ALL = {" ".join(run) for run in RUNS}


def fingerprints():
    forget_sources()
    series = {f"{p} {m}": Series(Cell(p, {}, 0), Method(m, base=m)) for p, m in RUNS}
    codes = {name: fingerprint.fingerprint(each).code for name, each in series.items()}
    return codes | {"benchmark": timed_code()}


@pytest.fixture(scope="module")
def before():
    return fingerprints()


@pytest.mark.parametrize(
    ("source", "old", "new", "changed"),
    [
        ("_api.py", "def decompose_dodd(", "# a comment\n\n\ndef decompose_dodd(", set()),
        ("_api.py", "Decompose a tensor", "Split a tensor", set()),
        ("_linalg.py", '"""Small dense', '"""Dense', set()),
        ("_tt.py", "def mirror(cores: Cores)", "def mirror(\n    cores: Cores,\n)", set()),
        ("paper/_length_two.py", "PSD_DRAWS = 200", "PSD_DRAWS = 20", {"symmetric paper"}),
        ("paper/_sinkhorn.py", "matrix**2", "matrix**4", {"dodd paper"}),
        ("paper/_procrustes.py", "rng.random(", "rng.normal(", {"dodd paper", "odeco paper"}),
        ("robust/**/*em.py", "\n\n\n", "\nX = 1\n", {"latent robust"}),
        ("robust/**/*scalings.py", "\n\n\n", "\nX = 1\n", {"dodd robust", "odeco robust"}),
        ("_api.py", "order=2", "order=3", {"dodd paper", "dodd robust"}),
        ("_inputs/options.py", "\n\n\n", "\nX = 1\n", ALL - {"thc robust", "latent robust"}),
        ("experiments/problems/thc.py", "SITES = 8", "SITES = 9", {"thc robust"}),
        ("experiments/locations.py", "[:20]", "[:21]", ALL),
    ],
)
def test_an_edit(before, monkeypatch, source, old, new, changed):
    (edited,) = (ROOT / "ttcore").glob(source)
    assert old in edited.read_text()
    parse = reach.ast.parse

    def parse_edited(text, path):
        return parse(text.decode().replace(old, new, 1) if path == edited else text)

    with monkeypatch.context() as patch:
        patch.setattr(reach.ast, "parse", parse_edited)
        after = fingerprints()
    forget_sources()
    assert {name for name in ALL if after[name] != before[name]} == changed
    is_timed = bool(changed) and not changed & {"thc robust", "latent robust"}
    assert (after["benchmark"] != before["benchmark"]) == is_timed
