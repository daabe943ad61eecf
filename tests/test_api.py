"""What every public function promises about its arguments."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from truth import distance, symmetric_tensor

import ttcore

X = np.array([[3, 4], [-4, 3]])
TENSOR = symmetric_tensor([[1, 2], [3, 1]], [np.eye(2, dtype=int), X])

CALLS = [
    *((partial(ttcore.decompose_symmetric, method=m), TENSOR) for m in ("robust", "paper")),
    *((partial(ttcore.decompose_odeco, method=m), TENSOR) for m in ("robust", "paper")),
    *(
        (partial(ttcore.decompose_dodd, method=m), X)
        for m in ("robust", "paper", "sinkhorn", "procrustes")
    ),
    (ttcore.fit_latent_model, np.ones((2, 2, 2, 2), dtype=int)),
    (ttcore.orthogonal_thc, symmetric_tensor([[1, 2], [1, 2]], [X, X])),
]


def with_entry(array, value):
    array = array.astype(float)
    array.flat[-1] = value
    return array


@pytest.mark.parametrize(("call", "good"), CALLS)
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda a: with_entry(a, np.nan), "NaN"),
        (lambda a: with_entry(a, -np.inf), "infinite"),
        (lambda a: a + 0j, "complex"),
        (lambda a: a[:0], "empty"),
        (lambda a: 0 * a, "all zero"),
        (lambda a: np.ones(5), "order|shape"),
        (lambda a: 3.0, "order"),
        (lambda a: a.astype(str), "real numbers"),
        (lambda a: [[1, 2], [3]], "ragged"),
    ],
)
def test_bad_arrays_are_refused_with_the_cause(call, good, spoil, cause):
    with pytest.raises(ValueError, match=cause):
        call(spoil(good))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ttcore.decompose_symmetric(np.ones((2, 2, 3, 3))), "equal size"),
        (lambda: ttcore.decompose_symmetric(TENSOR, method="best"), "unknown method"),
        (lambda: ttcore.decompose_symmetric(TENSOR, ranks=(3, 1)), "exceeds"),
        (lambda: ttcore.decompose_symmetric(TENSOR, ranks=(1, 1, 1)), "one per carriage"),
        (lambda: ttcore.decompose_symmetric(TENSOR, ranks=(1.5, 1)), "integer"),
        (lambda: ttcore.decompose_symmetric(TENSOR, noise=-1), "noise"),
        (lambda: ttcore.decompose_symmetric(TENSOR, noise=np.nan), "noise"),
        (lambda: ttcore.decompose_symmetric(TENSOR, orthogonal="no"), "True or False"),
        (lambda: ttcore.decompose_symmetric(TENSOR, legs=(3, 2)), "order 5"),
        (lambda: ttcore.decompose_symmetric(TENSOR, legs=(3, 1)), "at least 2"),
        (lambda: ttcore.decompose_symmetric(TENSOR, edges=2, method="paper"), "robust"),
        (lambda: ttcore.decompose_symmetric(TENSOR, rng="seed"), "rng"),
        (lambda: ttcore.decompose_symmetric([np.ones((1, 2, 2)), np.ones((3, 2, 1))]), "core 1"),
        (lambda: ttcore.decompose_odeco(TENSOR, ranks=(2, 2), bond=1), "bond"),
        (lambda: ttcore.decompose_dodd(np.ones((3, 2)), d=2), r"max\(m, n\)"),
        (lambda: ttcore.decompose_dodd(X, d=10**7), "memory"),
        (lambda: ttcore.decompose_dodd(np.eye(2), method="sinkhorn"), "zero entries"),
        (lambda: ttcore.decompose_dodd(np.ones((3, 2)), method="procrustes"), "square"),
        (lambda: ttcore.fit_latent_model(TENSOR), "negative"),
        (lambda: ttcore.fit_latent_model(np.ones((2, 3, 2, 2))), "shape"),
        (lambda: ttcore.orthogonal_thc(TENSOR, rank=3), "exceeds"),
        (lambda: ttcore.orthogonal_thc(np.ones((5, 5))), "ao2mo.restore"),
    ],
)
def test_bad_arguments_are_refused_with_the_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize(("call", "good"), CALLS)
@pytest.mark.parametrize("convert", [np.array, np.float32, np.float64, np.asfortranarray])
def test_any_real_array_works_and_is_left_alone(call, good, convert, capsys):
    array, state = convert(good), np.random.get_state()[1].copy()  # noqa: NPY002
    array.setflags(write=False)
    result = call(array, rng=0)
    assert result.success
    assert result.error < 1e-10
    assert call(good.tolist(), rng=0).error == result.error
    assert len(repr(result)) < 120
    assert distance(array, good) == 0
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002
    assert capsys.readouterr() == ("", "")


def test_importing_the_library_is_light():
    heavy = {"pandas", "matplotlib", "snakemake"}
    code = f"import sys; from ttcore import *; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize(
    ("module", "unneeded"),
    [
        ("_cli.reproduce", ["numpy", "snakemake", "jsonschema"]),
        ("experiments.running.solving", ["numpy"]),
        ("experiments.signatures", ["numpy"]),
        ("experiments.running.instances", ["ttcore.robust"]),
        ("render.layouts", ["ttcore.robust", "scipy", "matplotlib", "jsonschema"]),
        ("render.figures.lines", ["ttcore.robust", "ttcore._replication", "scipy"]),
    ],
)
def test_a_stage_imports_only_what_it_needs(module, unneeded):
    code = f"import sys, ttcore.{module}; print(sys.modules.keys() & {unneeded})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_name_that_is_not_public_is_no_attribute():
    assert set(ttcore.__all__) <= set(dir(ttcore))
    assert not hasattr(ttcore, "fit_train")
