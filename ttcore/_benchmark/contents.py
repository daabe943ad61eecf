"""The options of the benchmark's table and figure, and the code that it times."""

from ttcore.experiments.config import Config
from ttcore.experiments.locations import stable_hash
from ttcore.experiments.running.reach import Reach
from ttcore.render.contents import method_slots
from ttcore.render.options import FigureOptions, TableOptions

THREAD_VARIABLES = [
    *(f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "GOTO", "MKL")),
    "VECLIB_MAXIMUM_THREADS",
]
"""The environment variables from which the BLAS libraries read their number of threads."""

TIMED_PROBLEMS = ("symmetric", "long_train", "dodd", "network")
"""The problems that the benchmark loads by name, which no search through its imports would find."""


def timed_code() -> str:
    """A digest of the code that the benchmark can reach, without its comments."""
    reach = Reach(set())
    reach.follow(("ttcore", "_benchmark", "run", "run_benchmark"))
    for problem in TIMED_PROBLEMS:
        reach.follow(("ttcore", "experiments", "problems", problem, "PROBLEM"))
    return stable_hash(reach.digests())


def benchmark_table(config: Config) -> TableOptions:
    title = f"Benchmark (BLAS threads: {config.benchmark['threads']})"
    return {"title": title, "label": "tab:benchmark"}


def benchmark_figure(config: Config) -> FigureOptions:
    return {
        "drawn_by": "ttcore._benchmark.figure",
        "title": "The robust method's speed-up over TT-SVD, and how the times grow with size",
        "caption": "Each tile is the time of TensorLy's TT-SVD divided by that of the robust "
        "method, so a value above 1 means that the robust method is faster. Each point of a curve "
        "is the median of repeated timings, and its bar is their range.",
        "slots": method_slots(config),
    }
