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
from typing import TypeAlias

from ttcore.experiments.locations import PACKAGE, stable_hash

Dotted: TypeAlias = tuple[str, ...]
"""A dotted name, split at its dots."""


class Module:
    """A source file's top-level statements, and the names that they define and import."""

    def __init__(self, path: Path, name: Dotted) -> None:
        tree = ast.parse(path.read_bytes(), path)
        self.tree = tree
        self.body = [s for s in tree.body if not isinstance(s, ast.Import | ast.ImportFrom)]
        self.defines = defaultdict[str, list[ast.stmt]](list)
        for statement in self.body:
            for defined in _defined_names(statement):
                self.defines[defined].append(statement)
        package = ".".join(name if path.stem == "__init__" else name[:-1])
        self.imports = defaultdict[str, list[Dotted]](list)
        for node in ast.walk(tree):
            for alias, target in _import_bindings(node, package):
                self.imports[alias].append(target)

    @property
    def digest(self) -> str:
        """A hash of the whole file's syntax."""
        return _digest(self.tree)

    @property
    def imported_names(self) -> Iterator[tuple[int, Dotted]]:
        """Each imported name that may be a module, as (number of leading dots, name)."""
        for node in ast.walk(self.tree):
            if isinstance(node, ast.Import):
                yield from ((0, tuple(alias.name.split("."))) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                package = node.module.split(".") if node.module else []
                yield from ((node.level, (*package, alias.name)) for alias in node.names)


class Reach:
    """The statements of ttcore that the names given to `follow` lead to.

    The search does not enter the packages in `excluded`.
    """

    def __init__(self, excluded: Set[Dotted]) -> None:
        self.excluded = excluded
        self.seen: set[Dotted] = set()
        self.reached: dict[Module, set[ast.stmt]] = {}

    def follow(self, dotted: Dotted) -> None:
        """Add the definition of a full name, and all that it uses in turn.

        The name of a module, in place of one such as ttcore.robust.dodd.solver.fit_dodd, adds all
        that the module defines and imports.
        """
        if dotted in self.seen or any(dotted[: len(p)] == p for p in self.excluded):
            return
        self.seen.add(dotted)
        # The longest prefix that is a module holds the definition.
        for length in range(len(dotted), 0, -1):
            if module := _library_module(dotted[:length]):
                rest = dotted[length:]
                names = [rest] if rest else [(n,) for n in (*module.defines, *module.imports)]
                for name in names:
                    self._follow_name(module, name)
                return

    def follow_all(self, module: Module) -> None:
        """Add all that a module from outside ttcore uses of it."""
        for name in _used_names(module.tree):
            self._follow_imports(module, name)

    def digests(self) -> list[str]:
        """A digest for each module reached, of its statements and of the imports that they use.

        A module's constants all count once any part of it is used, as they are easy to miss.
        """
        result = []
        for module, reached in self.reached.items():
            used = [s for s in module.body if s in reached or isinstance(s, ast.Assign)]
            names = {name[0] for statement in reached for name in _used_names(statement)}
            sources = sorted((n, module.imports[n]) for n in names & module.imports.keys())
            result.append(stable_hash([list(map(_digest, used)), sources]))
        return sorted(result)

    def _follow_imports(self, module: Module, name: Dotted) -> None:
        for target in module.imports.get(name[0], []):
            self.follow(target + name[1:])
        for target in module.imports.get("*", []):
            self.follow(target + name)

    def _follow_name(self, module: Module, name: Dotted) -> None:
        """Follow a name that a module uses, to an import or to its own definition."""
        self._follow_imports(module, name)
        for statement in module.defines.get(name[0], []):
            self._add_statement(module, statement)

    def _add_statement(self, module: Module, statement: ast.stmt) -> None:
        """Mark a statement as reached, and follow the names that it uses."""
        if module not in self.reached:
            self.reached[module] = set()
            for effect in module.body:  # a statement that defines nothing runs for its effect
                if not _defined_names(effect) and not _is_docstring(effect):
                    self._add_statement(module, effect)
        if statement not in self.reached[module]:
            self.reached[module].add(statement)
            for name in _used_names(statement):
                self._follow_name(module, name)


@cache
def _library_module(name: Dotted) -> Module | None:
    """The parsed module of ttcore with this name, or None if there is none."""
    if name[0] == "ttcore":
        stem = PACKAGE.joinpath(*name[1:])
        for path in (stem / "__init__.py", stem.with_suffix(".py")):
            # Where the file system ignores case, `Problem` must not pass for `problem.py`.
            if path.is_file() and path.name in (p.name for p in path.parent.iterdir()):
                return Module(path, name)
    return None


def _defined_names(statement: ast.stmt) -> list[str]:
    """The names that a top-level statement defines."""
    match statement:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return [name]
        case ast.AnnAssign(target=ast.Name(id=name)) | ast.Assign(targets=[ast.Name(id=name)]):
            return [name]
        case ast.Assign(targets=[ast.Tuple(elts=targets)]):
            return [target.id for target in targets if isinstance(target, ast.Name)]
    bound = (n for n in ast.walk(statement) if isinstance(n, ast.FunctionDef | ast.ClassDef))
    return [node.name for node in bound]


def _import_bindings(node: ast.AST, package: str) -> Iterator[tuple[str, Dotted]]:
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
def _used_names(node: ast.AST) -> frozenset[Dotted]:
    """The names that occur in a statement, each with the attributes that follow it."""
    root, attributes = node, tuple[str, ...]()
    while isinstance(root, ast.Attribute):
        attributes = (root.attr, *attributes)
        root = root.value
    if isinstance(root, ast.Name):
        return frozenset({(root.id, *attributes)})
    return frozenset().union(*map(_used_names, ast.iter_child_nodes(root)))


@cache
def _digest(node: ast.AST) -> str:
    return hashlib.sha256(_dump(node).encode(errors="backslashreplace")).hexdigest()


def _dump(value: object) -> str:
    """Like `ast.dump`, but without docstrings, or the empty fields that vary between Pythons."""
    if isinstance(value, list):
        kept = [
            item for item in value if not _is_docstring(item) and not isinstance(item, ast.Pass)
        ]
        return ",".join(map(_dump, kept))
    if not isinstance(value, ast.AST):
        return "" if value is None else repr(value)
    fields = ((name, _dump(field)) for name, field in ast.iter_fields(value))
    contents = " ".join(f"{name}={text}" for name, text in fields if text)
    return f"{type(value).__name__}({contents})"


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
