"""Timing several calls on one input, and drawing that input."""

import time
import tracemalloc
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from ttcore._linalg import Generator
from ttcore.experiments.problem import Factors, Parameters, get_problem

REPEATS = 5

SLOW_SECONDS = 2.0
"""A call is not repeated again once its timed runs have taken so long."""

Row: TypeAlias = dict[str, Any]


def race(
    work: str,
    case: str,
    size: int,
    calls: Mapping[str, Callable[[], Any]],
    error: Callable[[Any], float],
    count: int = 1,
    repeats: int = REPEATS,
) -> dict[str, Row]:
    """A row for each call, of which "robust" is the first. Each call solves `count` problems."""
    rows = {}
    for method, call in calls.items():
        times: list[float] = []
        while len(times) <= repeats and sum(times[1:]) < SLOW_SECONDS:
            start = time.perf_counter()
            answer = call()
            times.append(time.perf_counter() - start)
        low, middle, high = np.quantile(times[1:], [0, 0.5, 1]) / count  # the first warms up
        rows[method] = {"work": work, "case": case, "size": size, "method": method}
        rows[method] |= {"seconds": middle, "low": low, "high": high, "error": error(answer)}
        rows[method]["relative"] = middle / rows["robust"]["seconds"]
    return rows


def peak_memory(call: Callable[[], Any]) -> int:
    """The most bytes that the call allocates at once."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def instance(name: str, stated: Parameters, seed: int = 0) -> tuple[Parameters, Factors, Any]:
    problem, rng = get_problem(name), np.random.default_rng(seed)
    p = problem.complete(stated)
    factors = problem.generate(p, rng)
    return p, factors, problem.build(p, factors, rng)


def solve(name: str, p: Parameters, data: Any, method: str) -> Any:
    rng: Generator = np.random.default_rng(0)
    return get_problem(name).solve(p, data, method, rng)
