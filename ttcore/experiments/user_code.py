"""Loading the Python that a config names: `my_als.py:solve`, or `package.module:function`.

A file is imported under its real name, so that a pool's processes and numba's cache can find it.
It imports its neighbours, and modules in the working directory.
"""

import ast
import functools
import glob
import importlib
import importlib.util
import inspect
import os
import pkgutil
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

_ORIGINAL_PATH = list(sys.path)
"""The search path before any of the user's code could change it."""

_sources: list[Path] = []
"""The files that have been loaded as a config's sources."""


def is_file(source: str) -> bool:
    """Whether a source is a Python file's path, and not the name of a module or a problem."""
    return source.endswith(".py")


def file_of(source: str) -> Path:
    return Path(source).expanduser().absolute()


def folder_of(source: str) -> Path:
    """The folder that holds a source file, or the working directory for a module's name."""
    return file_of(source).parent if is_file(source) else Path.cwd()


def source_of(reference: str) -> str:
    """The file or module in a reference: `my_als.py` in `my_als.py:solve`."""
    return reference.rpartition(":")[0]


def search_path(folder: Path) -> list[str]:
    """Where a file in the folder finds its imports, unless it changes `sys.path` itself."""
    own = [str(folder), str(Path.cwd())]
    return [*(place for place in _ORIGINAL_PATH if place and place not in own), *own]


def data_files(pattern: str) -> list[Path]:
    """The files that an entry of a method's `files` names: a file, a folder or a pattern."""
    path = Path(pattern).expanduser()
    # Path.glob refuses absolute patterns.
    matches = [path] if path.exists() else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
    inside = (file for match in matches for file in (match, *match.rglob("*")))
    return sorted({file for file in inside if file.is_file() and "__pycache__" not in file.parts})


@functools.cache
def load_function(reference: str) -> Callable[..., Any]:
    """Import the function that a reference names, or raise ValueError with the cause."""
    source, _, name = reference.rpartition(":")
    if not source or not name.isidentifier():
        raise ValueError(
            f"{reference!r} does not name a function: write file.py:function or "
            "package.module:function"
        )
    module = load_module(source)
    names = vars(module)
    function = getattr(module, name, None)
    if not callable(function):
        own = [n for n, f in names.items() if inspect.isfunction(f) and f.__globals__ is names]
        raise ValueError(f"{source} has no function {name!r}; it has {', '.join(own) or 'none'}")
    return in_folder(function, folder_of(source))


@functools.cache
def load_module(source: str) -> ModuleType:
    """Import a file or a module, or raise ValueError with the cause."""
    if is_file(source) and not file_of(source).is_file():
        raise ValueError(f"there is no file {source} in the working directory, {Path.cwd()}")
    if is_file(source):
        _sources.append(Path(os.path.normpath(file_of(source))))
    _enter(folder_of(source))
    try:
        module = (
            _import_file(file_of(source)) if is_file(source) else importlib.import_module(source)
        )
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        top_level = [frame for frame in frames if frame.name == "<module>"]
        place = ""
        if top_level:
            place = f" at {Path(top_level[-1].filename).name}, line {top_level[-1].lineno}"
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise ValueError(f"importing {source} failed{place}: {cause}") from error
    _refuse_namesakes(len(sys.modules), len(_sources))
    return module


def in_folder(function: Callable[..., Any], folder: Path) -> Callable[..., Any]:
    """Wrap a function so that, whenever it runs, its imports find the folder's modules."""

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        _enter(folder)
        result = function(*arguments, **keywords)
        _refuse_namesakes(len(sys.modules), len(_sources))
        return result

    return call


@functools.lru_cache(maxsize=1)  # entering the same folder again changes nothing
def _enter(folder: Path) -> None:
    """Make a folder's modules importable, in place of those of the other sources' folders.

    The folder goes after the libraries in `sys.path`, so that it can shadow none of them.
    """
    own = {*(str(source.parent) for source in _sources), str(Path.cwd())}
    sys.path[:] = [*(p for p in sys.path if p not in own), str(folder), str(Path.cwd())]


@functools.lru_cache(maxsize=1)
def _refuse_namesakes(module_count: int, source_count: int) -> None:
    """Raise ValueError if a module that one source has imported has a namesake beside another.

    Python keeps one module of each name, so the other source would get the wrong one. The sources
    themselves may share a name, since each is imported by its path. The two counts are only the
    cache's key, so that a check that has passed is repeated only after further imports.
    """
    folders = {source.parent for source in _sources}
    for folder in folders:
        names = {module.name for module in pkgutil.iter_modules([str(folder)])}
        for name in sorted(names & sys.modules.keys() - {source.stem for source in _sources}):
            file = Path(getattr(sys.modules[name], "__file__", None) or "")
            home = file.parent.parent if file.name == "__init__.py" else file.parent
            if home != folder and home in {*folders, Path.cwd()}:
                raise ValueError(
                    f"both {home} and {folder} have a module {name}, and Python can import only "
                    "one module of that name: rename one of them"
                )


def _import_file(path: Path) -> ModuleType:
    """Import a file by the shortest name that leads to it and lets its relative imports work."""
    path = Path(os.path.normpath(path))
    nodes = ast.walk(ast.parse(path.read_bytes(), path))
    # An import with k leading dots needs the file to be k packages deep.
    levels = max((node.level for node in nodes if isinstance(node, ast.ImportFrom)), default=0)
    for root in path.parents[levels : levels + 2]:
        parts = path.relative_to(root).with_suffix("").parts
        if not any("." in part for part in parts) and _is_free_name(parts[0], root):
            if str(root) not in sys.path:
                sys.path.append(str(root))
            return importlib.import_module(".".join(parts))
    return _import_privately(path)


def _is_free_name(name: str, root: Path) -> bool:
    """Whether a top-level name is unused or leads into `root`. A library's name is neither."""
    spec = importlib.util.find_spec(name)
    if spec is None:
        return True
    places = spec.submodule_search_locations or [spec.origin or ""]
    return all(Path(place).resolve().parent == root.resolve() for place in places)


def _import_privately(path: Path) -> ModuleType:
    """Import a file that no module name leads to, such as `my.method.py`.

    It goes into a made-up package, so other processes cannot find it.
    """
    package = ModuleType(f"_ttcore_user_{abs(hash(path.parent))}")
    package.__path__ = [str(path.parent)]
    sys.modules.setdefault(package.__name__, package)
    name = f"{package.__name__}.{path.stem.replace('.', '_')}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
