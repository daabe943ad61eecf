"""A problem whose trials misbehave on demand, until a file named `mended` exists."""

import ctypes
import os
import sys
import time
from pathlib import Path

import numpy as np

from ttcore.experiments.problem import Cost, Problem


def solve(p, x, method, rng):
    with Path("calls").open("a") as calls:
        print(p["fault"], x, os.getpid(), file=calls)
    match "none" if Path("mended").exists() else p["fault"]:
        case "raise":
            raise ValueError("no *luck* today")
        case "exit":
            sys.exit(0)
        case "segfault":
            ctypes.string_at(0)
        case "hang":
            sum(range(10**15))  # one call into C, which no signal handler interrupts
        case "import":
            sys.path.append("")
            __import__("slow_module")
        case "late":
            while len(Path("calls").read_text().splitlines()) > 3 and not Path("mended").exists():
                time.sleep(0.01)
    return x


PROBLEM = Problem(
    parameters={"fault": {"type": "string"}},
    methods={"robust": None},
    scores={},
    check=lambda p, method: None,
    cost=lambda p: Cost(10**6, 0.01),
    generate=lambda p, rng: {"x": np.array(rng.random())},
    build=lambda p, factors, rng: float(factors["x"]),
    solve=solve,
    score=lambda p, factors, x, answer: {"error": answer, "success": True},
)
