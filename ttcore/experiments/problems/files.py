"""The user's own arrays, in any format that `ttcore decompose` reads. Nothing is planted."""

from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import ttcore
from ttcore._formats.found import Reading
from ttcore._formats.reading import read_file
from ttcore._inputs.diagrams import read_diagram
from ttcore._inputs.options import read_options
from ttcore._linalg import Array, Generator
from ttcore._models import MODELS, describe
from ttcore.experiments.locations import content_digest
from ttcore.experiments.problem import (
    COUNT,
    COUNTS,
    SIGMA,
    Cost,
    Factors,
    Parameters,
    Problem,
    Scores,
)
from ttcore.experiments.problems import _answers as answers
from ttcore.experiments.problems._planted import ANY_LEGS, dense_cost

FLAG = {"type": "boolean"}

READING: dict[str, dict[str, Any]] = {
    "key": {"type": "string"},
    "decimal": {"type": "string", "enum": ["point", "comma"]},
    **dict.fromkeys(("header", "index", "totals"), FLAG),
    **{name: {"type": "string"} for name in ("lines", "columns", "count")},
}
"""The parameters that say how to read the file."""

STRUCTURE: dict[str, dict[str, Any]] = {
    "orthogonal": FLAG,
    "tied": FLAG,
    "orbitals": COUNT,
    "links": {"type": "string"},
    "legs": ANY_LEGS,
    "edges": COUNT,
    "d": COUNT,
}
"""The parameters that define the model, which every built-in method is told."""

KNOWLEDGE: dict[str, dict[str, Any]] = {
    "ranks": COUNTS,
    "bond": COUNT,
    "rank": COUNT,
    "states": COUNTS,
    "sigma": SIGMA,
}
"""The parameters that a method is told only if its `given` lists them."""

_ARGUMENT_NAMES = {"sigma": "noise"}
"""The library's name for a parameter, where it differs from the config's."""

_PAPER_METHODS = {
    "dodd": ("paper", "sinkhorn", "procrustes"),
    "symmetric": ("paper",),
    "odeco": ("paper",),
}


def check(p: Parameters, method: str) -> None:
    if method in PROBLEM.methods and method not in ("robust", *_PAPER_METHODS.get(p["model"], ())):
        raise ValueError(f"the model {p['model']} has no method {method}")
    for name in (*STRUCTURE, *KNOWLEDGE):
        if p[name] is not None and _ARGUMENT_NAMES.get(name, name) not in MODELS[p["model"]][1]:
            raise ValueError(f"{name} does not apply to the model {p['model']}")
    if p["model"] == "network":
        read_diagram(p["links"], p["legs"])
    cost(p)  # this reads the file


def cost(p: Parameters) -> Cost:
    return dense_cost(_shape(*_source(p)), seconds=0.5)


def content(p: Parameters) -> str:
    """A hash of the file, so that its trials rerun when it changes."""
    path, stamp, _ = _source(p)
    return _digest(path, stamp)


def solve(
    p: Parameters,
    data: Array,
    method: str,
    rng: Generator,
    *,
    ranks: list[int] | None = None,
    bond: int | None = None,
    rank: int | None = None,
    states: list[int] | None = None,
    sigma: float | None = None,
    **options: Any,
) -> Any:
    function, taken = MODELS[p["model"]]
    told = {"ranks": ranks, "bond": bond, "rank": rank, "states": states, "noise": sigma}
    told |= {name: p[name] for name in STRUCTURE}
    arguments: dict[str, object] = {
        name: value for name, value in told.items() if value is not None
    }
    if "method" in taken:
        arguments |= {"method": method, "options": options}
    return function(data, rng=rng, **arguments)


def score(p: Parameters, factors: Factors, data: Any, answer: Any) -> Scores:
    if isinstance(answer, ttcore.THC):  # the integrals may be packed
        scores = {"error": answer.error, "success": answer.success}
    elif isinstance(data, list):
        scores = answers.core_scores(answer, data)
    else:
        data = data.astype(float, copy=False)
        scores = answers.fit_scores(answer, data / data.sum() if p["model"] == "latent" else data)
    is_result = isinstance(answer, ttcore.TrainFit | ttcore.DODD | ttcore.THC | ttcore.LatentModel)
    found = describe(answer) if is_result else {"ranks": getattr(answer, "ranks", None)}
    if p["ranks"] and found["ranks"] is not None:
        scores["ranks_right"] = list(found["ranks"]) == p["ranks"]
    return scores | {"ranks_found": found["ranks"], "noise_found": found.get("noise")}


def _source(p: Parameters) -> tuple[Path, tuple[int, int], Reading]:
    """The file, a stamp that tells the caches when it changes, and how to read it."""
    path = Path(p["path"]).expanduser().absolute()
    reading = Reading(model=p["model"], tied=p["tied"], **{name: p[name] for name in READING})
    return path, (path.stat().st_mtime_ns, path.stat().st_size), reading


@lru_cache(maxsize=1)
def _read(path: Path, stamp: tuple[int, int], reading: Reading) -> Any:
    return read_file(path, reading).value


@cache
def _shape(path: Path, stamp: tuple[int, int], reading: Reading) -> tuple[int, ...]:
    """The shape of the file's array, or for a list of cores their total number of entries."""
    value = _read(path, stamp, reading)
    return (sum(core.size for core in value),) if isinstance(value, list) else value.shape


@cache
def _digest(path: Path, stamp: tuple[int, int]) -> str:
    return content_digest(path)


PROBLEM: Problem = Problem(
    parameters={
        "path": {"type": "string", "glob": True},
        "model": {"type": "string", "enum": list(MODELS)},
        **{
            name: schema | {"default": None, "optional": True}
            for name, schema in (READING | STRUCTURE | KNOWLEDGE).items()
        },
    },
    methods={"paper": "paper", "sinkhorn": "paper", "procrustes": "paper", "robust": "robust"},
    scores={"ranks_found": str, "ranks_right": bool, "noise_found": float, **answers.CAVEAT_SCORES},
    check=check,
    cost=cost,
    build=lambda p, factors, rng: _read(*_source(p)),
    solve=solve,
    score=score,
    check_options=lambda p, method, options: read_options(options, p["model"], method),
    content=content,
)
