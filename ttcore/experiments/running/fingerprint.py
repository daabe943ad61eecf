"""Naming the code behind a trial, so that it reruns when that code changes, and only then.

The fingerprint is a hash of syntax trees, so comments, docstrings and layout are not in it. It
starts at the problem and follows each name that is used to its definition, through imports. A
function or class that is never reached, such as another problem's solver, stays out.

A user's file counts whole, and so does every local module that it imports.
"""

import hashlib
import importlib.util
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path

from ttcore.experiments import user_code
from ttcore.experiments.cells import Series, stable_hash
from ttcore.experiments.locations import source_digest
from ttcore.experiments.problem import get_problem
from ttcore.experiments.running.reach import Dotted, Module, Reach

_EVERY_TRIAL = ("ttcore", "experiments", "running", "trials", "run_trial")
_OWN_FOLDER = "__folder__"
"""The package that a user's file stands in, for its relative imports."""


def fingerprint(series: Series) -> str:
    sources = tuple(map(user_code.source_of, series.functions))
    return _fingerprint(series.cell.problem, series.method.base, sources)


@cache
def _fingerprint(name: str, base: str | None, sources: tuple[str, ...]) -> str:
    problem = get_problem(name)
    # One `solve` serves every method, so the packages of the others are left out by name.
    others = {"paper", "robust", *problem.methods.values()} - {problem.methods.get(base or "")}
    reach = Reach({("ttcore", *package.split("/")) for package in others if package})
    reach.follow(_EVERY_TRIAL)
    if user_code.is_file(name):
        sources, data = (
            (name, *sources),
            source_digest(*problem.data, root=user_code.folder_of(name)),
        )
    else:
        reach.follow(("ttcore", "experiments", "problems", name, "PROBLEM"))
        data = source_digest(*problem.data)
    return stable_hash([reach.digests(), data, *map(_user_digests, sources)])[:12]


def _user_digests(source: str) -> list[str]:
    folder, reach, opaque = user_code.folder_of(source), Reach(set()), []
    user_code.enter(folder)
    name = (_OWN_FOLDER, "file") if user_code.is_file(source) else tuple(source.split("."))
    waiting = [(name, user_code.file_of(source))] if user_code.is_file(source) else []
    waiting += _local_files([name], folder, name[0])
    seen = set()
    while waiting:
        dotted, path = waiting.pop()
        if path not in seen:
            seen.add(path)
            try:
                module = Module(path, dotted)
            except (SyntaxError, ValueError, ImportError):  # such as a compiled extension
                opaque.append(hashlib.sha256(path.read_bytes()).hexdigest())
            else:
                reach.take_whole(module)
                waiting += _local_files(module.loads, folder, name[0])
    return reach.digests() + sorted(opaque)


def _local_files(names: Iterable[Dotted], folder: Path, own: str) -> Iterator[tuple[Dotted, Path]]:
    """The files that importing these names would run, but for other installed packages'."""
    for name in names:
        places = [str(folder)] if name[0] == _OWN_FOLDER else None
        for length in range(1 + bool(places), len(name) + 1):
            spec = None
            with suppress(ValueError, ImportError):
                find = PathFinder.find_spec
                spec = (
                    find(name[length - 1], places) if places else importlib.util.find_spec(name[0])
                )
            if spec is None or name[0] == "ttcore":
                break
            if spec.has_location and spec.origin:
                if name[0] != own and _is_installed(Path(spec.origin)):
                    break
                yield name[:length], Path(spec.origin)
            if not (places := list(spec.submodule_search_locations or [])):
                break


def _is_installed(path: Path) -> bool:
    in_library = path.is_relative_to(sysconfig.get_path("stdlib"))
    return in_library or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
