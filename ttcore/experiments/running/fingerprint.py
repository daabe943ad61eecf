"""Naming the code behind a trial, so that it reruns when that code changes, and only then.

A series' fingerprint is a hash of three things, all known before a trial runs:

- the part of ttcore that its trials can reach;
- the user's Python files, whole, with every local module that their `import` statements name;
- the data files that the config or the problem lists.

A running method may load further local modules, as through `sys.path.insert`. Its worker notes
those (see `watch.py`), and the row's code is then the fingerprint extended by their digests.
"""

import os
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from ttcore.experiments import user_code
from ttcore.experiments.cells import Series
from ttcore.experiments.locations import PACKAGE, content_digest, source_digest, stable_hash
from ttcore.experiments.problem import get_problem
from ttcore.experiments.running.reach import Dotted, Module, Reach

_RUN_TRIAL = ("ttcore", "experiments", "running", "trials", "run_trial")
"""The function that every trial runs, from which the search for its code starts."""
_NOT_LOCAL = (Path(sysconfig.get_path("stdlib")), PACKAGE)


@dataclass(frozen=True)
class Fingerprint:
    """The code that a series' trials are planned for.

    Attributes
    ----------
    code : str
        The hash of `library` and `files`, as it stands in trials.csv.
    library : str
        The digest of the part of ttcore that the trials can reach.
    files : dict of str to str
        The digest of each of the user's files, by its path.
    package : str
        A hash of all of ttcore's bytes, which is much quicker to check than `library`.
    """

    code: str
    library: str
    files: dict[str, str]
    package: str


def fingerprint(series: Series) -> Fingerprint:
    """The fingerprint of a series' code, computed once in each process."""
    sources = tuple(map(user_code.source_of, series.functions))
    return _fingerprint(series.cell.problem, series.method.base, sources, *series.method.files)


def extended_code(code: str, loaded: Mapping[str, str]) -> str:
    """Extend a fingerprint's `code` by the digests of the further files that a method loaded."""
    return stable_hash([code, loaded])[:12] if loaded else code


def current_extended_code(code: str, loaded: Iterable[str]) -> str:
    """Extend `code` by the loaded files as they are now, reading each once per process."""
    return extended_code(code, {path: _file_digest_once(path) for path in loaded})


def library_is_as_planned(series: Series, planned: Fingerprint) -> bool:
    """Whether the part of ttcore that a series reaches is unchanged since it was planned."""
    if _package_digest() == planned.package:
        return True
    return _library_digest(series.cell.problem, series.method.base) == planned.library


def _package_digest() -> str:
    return source_digest("**/*.py", "experiments/data/*")


@cache
def _library_digest(name: str, base: str | None) -> str:
    """A digest of the part of ttcore that the trials of the problem `name` can reach.

    `base` is the problem's method that they run, or None for a user's function.
    """
    problem = get_problem(name)
    # One `solve` serves every method, so the packages of the others are left out by name.
    others = {"paper", "robust", *problem.methods.values()} - {problem.methods.get(base or "")}
    reach = Reach({("ttcore", *package.split("/")) for package in others if package})
    reach.follow(_RUN_TRIAL)
    if user_code.is_file(name):
        return stable_hash(reach.digests())
    reach.follow(("ttcore", "experiments", "problems", name, "PROBLEM"))
    return stable_hash([reach.digests(), source_digest(*problem.data)])


def file_digest(path: str) -> str:
    """A digest of a Python file's syntax and of what it reaches of ttcore.

    Any other file, or one that does not parse, is hashed by its bytes.
    """
    if user_code.is_file(path):
        with suppress(OSError, SyntaxError, ValueError):
            module, reach = Module(Path(path), ("file",)), Reach(set())
            reach.follow_all(module)
            return stable_hash([module.digest, reach.digests()])
    return content_digest(path)


def is_local(path: Path) -> bool:
    """Whether a module is the user's own, and not Python's, ttcore's or an installed package's."""
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return not is_installed and not any(map(path.is_relative_to, _NOT_LOCAL))


_file_digest_once = cache(file_digest)


@cache
def _fingerprint(name: str, base: str | None, sources: tuple[str, ...], *data: str) -> Fingerprint:
    """The fingerprint of a problem, a method, the user's sources and patterns of data files."""
    # Hashed first, so that an edit made while the rest is computed shows as a change.
    package = _package_digest()
    # Files are named relative to where the config points, so moving the project changes no hash.
    names: dict[Path, str] = {}
    for pattern in data:
        start = Path(pattern).expanduser()
        names |= {path: os.path.relpath(path, start) for path in user_code.data_files(pattern)}
    if user_code.is_file(name):
        sources = (name, *sources)
        folder = user_code.folder_of(name)
        paths = sorted(path for pattern in get_problem(name).data for path in folder.glob(pattern))
        names |= {path: os.path.relpath(path, folder) for path in paths}
    names |= {path: path.name for source in sources for path in _imported_files(source)}
    files = {path: _file_digest_once(path) for path in map(os.path.relpath, names)}
    library = _library_digest(name, base)
    named = [(names[path], files[os.path.relpath(path)]) for path in names]
    return Fingerprint(stable_hash([library, named])[:12], library, files, package)


def _imported_files(source: str) -> list[Path]:
    """The source's own file, and every local module that it imports, however indirectly."""
    places = user_code.search_path(user_code.folder_of(source))
    if user_code.is_file(source):
        own, found = "", [user_code.file_of(source)]
    else:  # the package that the config names counts even if it is installed
        own = source.partition(".")[0]
        found = list(_module_files(tuple(source.split(".")), places, own))
    for path in found:  # the list grows as it is read
        with suppress(SyntaxError, ValueError):  # such as a compiled extension
            for level, name in Module(path, ("file",)).imported_names:
                # A relative import starts in the file's folder, and one higher for each more dot.
                beside = [str(path.parents[min(level, len(path.parents)) - 1])]
                for each in _module_files(name, beside if level else places, own, bool(level)):
                    if each not in found:
                        found.append(each)
    return found


def _module_files(
    name: Dotted, places: list[str], own: str, is_relative: bool = False
) -> Iterator[Path]:
    """The local files that importing `name` from `places` would run. Nothing is imported.

    The package `own` counts as local even if it is installed.
    """
    for depth, part in enumerate(name):
        spec = _find_spec(part, places, is_top=depth == 0 and not is_relative)
        if spec is None or name[0] == "ttcore":
            return
        if spec.has_location and spec.origin:
            if not (is_relative or name[0] == own or is_local(Path(spec.origin))):
                return
            yield Path(spec.origin)
        places = list(spec.submodule_search_locations or [])


def _find_spec(name: str, places: list[str], *, is_top: bool) -> ModuleSpec | None:
    """Find a module in `places`, without importing it.

    A top-level name goes to every finder, since `PathFinder` knows neither the built-in modules
    nor the packages that are installed as editable.
    """
    for finder in sys.meta_path if is_top else [PathFinder]:
        if spec := finder.find_spec(name, places if finder is PathFinder else None):
            return spec
    return None
