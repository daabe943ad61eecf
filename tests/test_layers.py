"""Imports run one way, as docs/code.md says."""

import ast
from graphlib import TopologicalSorter

import pytest
from pipeline import ROOT

ROBUST = [
    {"linalg", "canonical"},
    {"noise", "dodd"},
    {"geometry"},
    {"starts"},
    {"models"},
    {"ranks", "uncertainty", "messages"},
    {"search", "caveats", "standard_errors"},
    {"verdict", "outliers"},
    {"fit", "latent", "thc"},
]
"""The robust solver's layers, from the lowest to the highest."""

PIPELINE = [{"experiments"}, {"render"}, {"_replication", "_benchmark"}, {"_pipeline"}, {"_cli"}]


def imports():
    """The names that each module imports from ttcore."""
    found = {}
    for path in (ROOT / "ttcore").rglob("*.py"):
        nodes = (n for n in ast.walk(ast.parse(path.read_bytes())) if isinstance(n, ast.ImportFrom))
        names = {f"{node.module}.{alias.name}" for node in nodes for alias in node.names}
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        found[module] = {name for name in names if name.startswith("ttcore.")}
    return found


IMPORTS = imports()


@pytest.mark.parametrize(("package", "layers"), [("ttcore.robust.", ROBUST), ("ttcore.", PIPELINE)])
def test_a_layer_uses_only_those_below_it(package, layers):
    heights = {package + part: height for height, layer in enumerate(layers) for part in layer}

    def part_of(name):
        return package + name.removeprefix(package).partition(".")[0]

    uses = {(part_of(module), part_of(name)) for module in IMPORTS for name in IMPORTS[module]}
    between = [(a, b) for a, b in uses if a != b and a in heights and b in heights]
    assert {part for pair in between for part in pair} == heights.keys()
    assert [(a, b) for a, b in between if heights[b] >= heights[a]] == []


def test_no_modules_of_the_robust_solver_import_each_other():
    robust = [module for module in IMPORTS if module.startswith("ttcore.robust.")]
    graph = {module: {name.rpartition(".")[0] for name in IMPORTS[module]} for module in robust}
    assert set(robust) <= set(TopologicalSorter(graph).static_order())


@pytest.mark.parametrize(("one", "other"), [("paper", "robust"), ("robust", "paper")])
def test_the_two_kinds_of_method_do_not_mix(one, other):
    used = [name for m in IMPORTS if m.startswith(f"ttcore.{one}.") for name in IMPORTS[m]]
    assert used
    assert not [name for name in used if name.startswith(f"ttcore.{other}.")]
