"""The statements of ttcore that some code can reach, as digests of their syntax.

The search starts at a name and follows each name that is used to its definition, through imports.
A function or class that is never reached, such as another problem's solver, stays out. So do
comments, docstrings and layout.
"""

import ast
import hashlib
import importlib.util
from collections import defaultdict
from collections.abc import Iterator, Set
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

from ttcore.experiments.cells import stable_hash
from ttcore.experiments.locations import PACKAGE

Dotted: TypeAlias = tuple[str, ...]


class Module:
    """A source file's top-level statements, and the names that they define and import."""

    def __init__(self, path: Path, name: Dotted) -> None:
        tree = ast.parse(path.read_bytes(), path)
        self.tree = tree
        self.body = [s for s in tree.body if not isinstance(s, ast.Import | ast.ImportFrom)]
        self.defines = defaultdict[str, list[ast.stmt]](list)
        for statement in self.body:
            for defined in _defined(statement):
                self.defines[defined].append(statement)
        package = ".".join(name if path.stem == "__init__" else name[:-1])
        self.imports = defaultdict[str, list[Dotted]](list)
        for node in ast.walk(tree):
            for alias, target in _bound(node, package):
                self.imports[alias].append(target)

    @property
    def digest(self) -> str:
        return _digest(self.tree)

    @property
    def loads(self) -> Iterator[tuple[int, Dotted]]:
        """Each name that may be a module which it imports, after its number of leading dots."""
        for node in ast.walk(self.tree):
            if isinstance(node, ast.Import):
                yield from ((0, tuple(alias.name.split("."))) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                package = node.module.split(".") if node.module else []
                yield from ((node.level, (*package, alias.name)) for alias in node.names)


class Reach:
    """The statements that some names lead to."""

    def __init__(self, excluded: Set[Dotted]) -> None:
        self.excluded = excluded
        self.seen: set[Dotted] = set()
        self.reached: dict[Module, set[ast.stmt]] = {}

    def follow(self, dotted: Dotted) -> None:
        """Take in what a full name, such as ttcore.robust.dodd.solver.fit_dodd, stands for."""
        if dotted in self.seen or any(dotted[: len(p)] == p for p in self.excluded):
            return
        self.seen.add(dotted)
        for length in range(len(dotted), 0, -1):
            if module := _library_module(dotted[:length]):
                rest = dotted[length:]
                names = [rest] if rest else [(n,) for n in (*module.defines, *module.imports)]
                for name in names:
                    self._use(module, name)
                return

    def follow_all(self, module: Module) -> None:
        """Take in what a module from outside ttcore uses of it."""
        for name in _names(module.tree):
            self._follow_imports(module, name)

    def digests(self) -> list[str]:
        """A module's constants all count once any part of it is used, as they are easy to miss."""
        result = []
        for module, reached in self.reached.items():
            used = [s for s in module.body if s in reached or isinstance(s, ast.Assign)]
            names = {name[0] for statement in reached for name in _names(statement)}
            sources = sorted((n, module.imports[n]) for n in names & module.imports.keys())
            result.append(stable_hash([list(map(_digest, used)), sources]))
        return sorted(result)

    def _follow_imports(self, module: Module, name: Dotted) -> None:
        for target in module.imports.get(name[0], []):
            self.follow(target + name[1:])
        for target in module.imports.get("*", []):
            self.follow(target + name)

    def _use(self, module: Module, name: Dotted) -> None:
        self._follow_imports(module, name)
        for statement in module.defines.get(name[0], []):
            self._take(module, statement)

    def _take(self, module: Module, statement: ast.stmt) -> None:
        if module not in self.reached:
            self.reached[module] = set()
            for effect in module.body:  # what defines nothing runs for its effect, on import
                if not _defined(effect) and not _is_text(effect):
                    self._take(module, effect)
        if statement not in self.reached[module]:
            self.reached[module].add(statement)
            for name in _names(statement):
                self._use(module, name)


@cache
def _library_module(name: Dotted) -> Module | None:
    if name[0] == "ttcore":
        stem = PACKAGE.joinpath(*name[1:])
        for path in (stem / "__init__.py", stem.with_suffix(".py")):
            # A function `Problem` must not pass for `problem.py` where case is ignored.
            if path.is_file() and path.name in (p.name for p in path.parent.iterdir()):
                return Module(path, name)
    return None


def _defined(statement: ast.stmt) -> list[str]:
    match statement:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return [name]
        case ast.AnnAssign(target=ast.Name(id=name)) | ast.Assign(targets=[ast.Name(id=name)]):
            return [name]
        case ast.Assign(targets=[ast.Tuple(elts=targets)]):
            return [target.id for target in targets if isinstance(target, ast.Name)]
    bound = (n for n in ast.walk(statement) if isinstance(n, ast.FunctionDef | ast.ClassDef))
    return [node.name for node in bound]


def _bound(node: ast.AST, package: str) -> Iterator[tuple[str, Dotted]]:
    """Each name that an import binds, and the full name that it stands for."""
    if isinstance(node, ast.Import):
        for alias in node.names:
            full = tuple(alias.name.split("."))
            yield (alias.asname, full) if alias.asname else (full[0], full[:1])
    elif isinstance(node, ast.ImportFrom) and (package or not node.level):
        relative = "." * node.level + (node.module or "")
        base = tuple(importlib.util.resolve_name(relative, package).split("."))
        for alias in node.names:
            yield alias.asname or alias.name, base if alias.name == "*" else (*base, alias.name)


@cache
def _names(node: ast.AST) -> frozenset[Dotted]:
    """The names that a statement reads, each with the attributes that follow it."""
    root, attributes = node, tuple[str, ...]()
    while isinstance(root, ast.Attribute):
        attributes = (root.attr, *attributes)
        root = root.value
    if isinstance(root, ast.Name):
        return frozenset({(root.id, *attributes)})
    return frozenset().union(*map(_names, ast.iter_child_nodes(root)))


@cache
def _digest(node: ast.AST) -> str:
    return hashlib.sha256(_spelt(node).encode(errors="backslashreplace")).hexdigest()


def _spelt(value: Any) -> str:
    """As `ast.dump`, without docstrings, and without the empty fields that Pythons differ in."""
    if isinstance(value, list):
        kept = [item for item in value if not _is_text(item) and not isinstance(item, ast.Pass)]
        return ",".join(map(_spelt, kept))
    if not isinstance(value, ast.AST):
        return "" if value is None else repr(value)
    fields = ((name, _spelt(field)) for name, field in ast.iter_fields(value))
    return f"{type(value).__name__}({' '.join(f'{n}={text}' for n, text in fields if text)})"


def _is_text(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
