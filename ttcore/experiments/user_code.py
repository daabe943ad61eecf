"""Loading the Python that a config names: `my_als.py:solve`, or `package.module:function`.

A file is imported under its real name, so that a pool's processes and numba's cache can find it.
It imports its neighbours, and modules in the working directory. A problem and a method in two
folders may each have a `helpers.py`: each function sees its own.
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

_LIBRARIES = list(sys.path)
"""The search path before any of the user's code could change it."""

_provided: dict[Path, set[str]] = {}
"""The top-level module names in each folder that has been entered, the current folder last."""

_set_aside: dict[Path, dict[str, ModuleType]] = {}


def is_file(source: str) -> bool:
    return source.endswith(".py")


def file_of(source: str) -> Path:
    return Path(source).expanduser().absolute()


def folder_of(source: str) -> Path:
    return file_of(source).parent if is_file(source) else Path.cwd()


def source_of(reference: str) -> str:
    return reference.rpartition(":")[0]


def search_path(folder: Path) -> list[str]:
    """Where a file in the folder finds its imports, unless it changes `sys.path` itself."""
    own = [str(folder), str(Path.cwd())]
    return [*(place for place in _LIBRARIES if place and place not in own), *own]


def data_files(pattern: str) -> list[Path]:
    """The files that an entry of a method's `files` names: a file, a folder or a pattern."""
    path = Path(pattern).expanduser()
    # Path has no absolute patterns.
    matches = [path] if path.exists() else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
    inside = (file for match in matches for file in (match, *match.rglob("*")))
    return sorted({file for file in inside if file.is_file() and "__pycache__" not in file.parts})


@functools.cache
def load_function(reference: str) -> Callable[..., Any]:
    """Raises ValueError with a line that names the cause."""
    source, _, name = reference.rpartition(":")
    if not source or not name.isidentifier():
        raise ValueError(f"{reference!r} is neither file.py:function nor package.module:function")
    names = vars(module := load_module(source))
    if not callable(function := getattr(module, name, None)):
        own = [n for n, f in names.items() if inspect.isfunction(f) and f.__globals__ is names]
        raise ValueError(f"{source} has no function {name!r}; it has {', '.join(own) or 'none'}")
    return in_folder(function, folder_of(source))


@functools.cache
def load_module(source: str) -> ModuleType:
    if is_file(source) and not file_of(source).is_file():
        raise ValueError(f"there is no file {source} in the working directory, {Path.cwd()}")
    enter(folder_of(source))
    try:
        return _import_file(file_of(source)) if is_file(source) else importlib.import_module(source)
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        last = [frame for frame in frames if frame.name == "<module>"][-1:]
        place = "".join(f" at {Path(f.filename).name}, line {f.lineno}" for f in last)
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise ValueError(f"importing {source} failed{place}: {cause}") from error


def in_folder(function: Callable[..., Any], folder: Path) -> Callable[..., Any]:
    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        enter(folder)
        return function(*arguments, **keywords)

    return call


def enter(folder: Path) -> None:
    """Make the folder's modules importable. It goes last, so that it can shadow no library."""
    if list(_provided)[-1:] == [folder]:
        return
    names = _provided.pop(folder, None) or {m.name for m in pkgutil.iter_modules([str(folder)])}
    for other, theirs in _provided.items():
        twins = names & theirs
        for name in [name for name in sys.modules if name.partition(".")[0] in twins]:
            path = Path(getattr(sys.modules[name], "__file__", None) or "")
            top = other / name.partition(".")[0]
            if path.is_relative_to(top) or path == top.with_suffix(".py"):
                _set_aside.setdefault(other, {})[name] = sys.modules.pop(name)
    sys.modules.update(_set_aside.pop(folder, {}))
    _provided[folder] = names
    entered = {*map(str, _provided), str(Path.cwd())}
    sys.path[:] = [*(p for p in sys.path if p not in entered), str(folder), str(Path.cwd())]


def _import_file(path: Path) -> ModuleType:
    """Import it by the shortest name that leads to it, and that lets its relative imports work."""
    path = Path(os.path.normpath(path))
    imports = (
        n for n in ast.walk(ast.parse(path.read_bytes(), path)) if isinstance(n, ast.ImportFrom)
    )
    levels = max((node.level for node in imports), default=0)
    for root in path.parents[levels : levels + 2]:
        parts = path.relative_to(root).with_suffix("").parts
        if not any("." in part for part in parts) and _is_free_name(parts[0], root):
            if str(root) not in sys.path:
                sys.path.append(str(root))
            return importlib.import_module(".".join(parts))
    return _import_privately(path)


def _is_free_name(name: str, root: Path) -> bool:
    """Whether a top-level name leads into `root`, or as yet nowhere. `random` does neither."""
    spec = importlib.util.find_spec(name)
    if spec is None:
        return True
    places = spec.submodule_search_locations or [spec.origin or ""]
    return all(Path(place).resolve().parent == root.resolve() for place in places)


def _import_privately(path: Path) -> ModuleType:
    """For a file that no name leads to, such as `my.method.py`. Other processes cannot find it."""
    package = ModuleType(f"_ttcore_user_{abs(hash(path.parent))}")
    package.__path__ = [str(path.parent)]
    sys.modules.setdefault(package.__name__, package)
    name = f"{package.__name__}.{path.stem.replace('.', '_')}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
