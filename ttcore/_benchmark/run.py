"""Timing the robust methods beside their peers, and beside one pass over the tensor.

Times mean something only as ratios within one run. `key.py` describes the columns.
"""

import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import ttcore
from ttcore._benchmark import peers
from ttcore._benchmark.contents import THREAD_VARIABLES
from ttcore._benchmark.speed_map import FULL, TOY, growth_rows, map_rows
from ttcore._benchmark.timing import Row, instance, peak_memory, race, solve
from ttcore._linalg import Array, relative_error
from ttcore._results import dodd_error
from ttcore.experiments.analysis.summary import write_csv
from ttcore.experiments.problem import Parameters
from ttcore.experiments.problems import odeco, symmetric


def run_benchmark(output: Path, *, small: bool) -> None:
    """`small` runs every comparison at a toy size, to test the rule."""
    sizes = TOY if small else FULL
    rows = [*map_rows(sizes), *growth_rows(sizes)]
    for n in (12, 16) if small else (36, 64, 114):
        rows += _dense(n, with_peers=n <= 64, scratch=output.parent)
    rows += _threaded(16 if small else 64, output.parent)
    for length in (5, 20) if small else (20, 200, 2000):
        rows += _long(length)
    for n, rank in [(8, 3)] if small else [(50, 10), (50, 50)]:
        rows += _single("L=1", n, rank)
    for n, rank in [(6, 3)] if small else [(7, 4), (20, 20), (50, 10), (50, 50), (100, 10)]:
        rows += _single("odeco", n, rank)
    solvable = [
        (d, exact) for d in (6, 7, 8, 9, 10, 15, 30) for exact in (True, False) if exact or d > 7
    ]
    for d, exact in solvable[:1] if small else solvable:
        rows += _table3(d, exact, count=1 if small else 30)
    for n in (3, 10) if small else (3, 10, 25, 500):
        rows += _square(n, count=1 if small or n > 25 else 50)
    own = os.environ.get(THREAD_VARIABLES[0])
    write_csv(output, pd.DataFrame(row | {"threads": row.get("threads", own)} for row in rows))


def _threaded(n: int, scratch: Path) -> list[Row]:
    """The dense case on two cores, in a new process, since BLAS reads their number as it loads."""
    with (
        patch.dict(os.environ, dict.fromkeys(THREAD_VARIABLES, "2")),
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
    ):
        rows = pool.submit(_dense, n, with_peers=True, scratch=scratch).result()
    return [row | {"work": "2 threads", "threads": "2"} for row in rows]


def _dense(n: int, *, with_peers: bool, scratch: Path) -> list[Row]:
    """The error is against the clean tensor, and memory is the peak over the tensor's size."""
    p, factors, tensor = instance("symmetric", {"n": n, "ranks": [7, 4], "sigma": 1e-3})
    clean, vector = symmetric.truth(p, factors).to_tensor(), np.ones(n * n)
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        np.save(Path(folder, "tensor.npy"), tensor)
        mapped = np.load(Path(folder, "tensor.npy"), mmap_mode="r")
        calls: dict[str, Callable[[], Any]] = {
            "robust": partial(solve, "symmetric", p, tensor, "robust"),
            "mapped": partial(solve, "symmetric", p, mapped, "robust"),
            "one_pass": lambda: tensor.reshape(n * n, -1) @ vector,
        }
        if with_peers:
            calls["paper"] = partial(solve, "symmetric", p, tensor, "paper")
            calls["tt_svd"] = partial(peers.randomised_tt_svd, tensor, [1, 7, 4, 4, 1])

        def error(answer: Any) -> float:
            if isinstance(answer, np.ndarray):
                return np.nan
            return relative_error(getattr(answer, "train", answer).to_tensor(), clean)

        rows = race("dense", f"n={n}", tensor.size, calls, error)
        for row in rows.values():
            row["passes"] = row["seconds"] / rows["one_pass"]["seconds"]
        for method in ("robust", "mapped"):
            rows[method]["memory"] = peak_memory(calls[method]) / tensor.nbytes
    return list(rows.values())


def _long(length: int) -> Iterator[Row]:
    p, _, cores = instance("long_train", {"n": 8, "rank": 4, "length": length})
    calls = {"robust": partial(solve, "long_train", p, cores, "robust")}
    yield from race("cores", f"L={length}", length, calls, lambda fit: fit.error).values()


def _single(work: str, n: int, rank: int) -> Iterator[Row]:
    """Time one carriage. The peers are told the rank, and the error is against the clean tensor."""
    others: dict[str, Callable[[Array, int], Any]]
    stated: dict[str, Any] = {"ranks": [rank], "sigma": 1e-3}
    if work == "odeco":
        p, factors, tensor = instance("odeco", stated | {"shape": [n] * 3})
        problem, clean = "odeco", odeco.truth(p, factors).to_tensor()
        others = {"cp": peers.default_cp, "power": peers.unsymmetric_power_iteration}
    else:
        p, factors, tensor = instance("symmetric", stated | {"n": n})
        problem, clean = "symmetric", symmetric.truth(p, factors).to_tensor()
        others = {"power": peers.power_iteration, "joint": peers.joint_diagonalisation}
    calls: dict[str, Callable[[], Any]] = {
        "robust": lambda: solve(problem, p, tensor, "robust").train,
        **{name: partial(peer, tensor, rank) for name, peer in others.items()},
    }
    yield from race(
        work, f"n={n}, r={rank}", n, calls, lambda t: relative_error(t.to_tensor(), clean)
    ).values()


def _table3(d: int, exact: bool, *, count: int) -> Iterator[Row]:
    stated = {"m": 6, "n": 5, "d": d, "exact": exact}
    case = f"d={d}" + ("" if exact else ", random")
    yield from _race_dodd("6x5", case, stated, count, {"paper": _dodd("paper", d)})


def _square(n: int, *, count: int) -> Iterator[Row]:
    others = {"pot": peers.pot_dodd, "sinkhorn": _dodd("sinkhorn", n)}
    if n > 25:  # on some small matrices POT stops short, and would fail the check
        others["checked"] = peers.checked_pot_dodd
    yield from _race_dodd("square", f"n={n}", {"m": n, "n": n, "d": n}, count, others)


def _race_dodd(
    work: str,
    case: str,
    stated: Parameters,
    count: int,
    others: Mapping[str, Callable[[Array], Any]],
) -> Iterator[Row]:
    """Times are means over `count` matrices, and the error is their geometric mean."""
    matrices = [instance("dodd", stated, seed)[2] for seed in range(count)]
    solvers = {"robust": _dodd("robust", stated["d"]), **others}
    calls = {name: partial(lambda f: list(map(f, matrices)), f) for name, f in solvers.items()}

    def error(answers: list[Any]) -> float:
        errors = [dodd_error(x, *factors) for x, factors in zip(matrices, answers, strict=True)]
        return float(np.prod(np.power(errors, 1 / count)))

    yield from race(work, case, stated["d"], calls, error, count).values()


def _dodd(method: str, d: int) -> Callable[[Array], tuple[Array, Array, Array]]:
    def factors(matrix: Array) -> tuple[Array, Array, Array]:
        dodd = ttcore.decompose_dodd(matrix, d=d, method=method, rng=0)
        return dodd.left, dodd.q, dodd.right

    return factors
