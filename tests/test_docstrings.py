"""Every public name has a numpydoc docstring, and a place in the manual's reference."""

import inspect

import pytest
from numpydoc.validate import validate
from pipeline import ROOT

import ttcore

NAMES = [
    *(f"ttcore.{name}" for name in ttcore.__all__),
    "ttcore.paper.tandem_procrustes",
    "ttcore.experiments.rebuild",
    "ttcore.experiments.problem.Problem",
    "ttcore.experiments.problem.Cost",
]

METHODS = [
    f"ttcore.{name}.{member}"
    for name in ttcore.__all__
    if inspect.isclass(public := getattr(ttcore, name))
    for member, _ in inspect.getmembers(public, inspect.isfunction)
    if not member.startswith("_")
]

OPTIONAL = {"ES01", "EX01", "SA01", "GL01", "SS05"}
"""An extended summary, Examples and See Also; and two rules on where and how a summary starts."""


@pytest.mark.parametrize("name", NAMES + METHODS)
def test_the_docstring_is_numpydoc(name):
    report = validate(name)
    # A dataclass lists its fields as Attributes, and not again as Parameters.
    allowed = OPTIONAL | {"PR01"} if report["type"] == "type" else OPTIONAL
    assert [error for error in report["errors"] if error[0] not in allowed] == []


@pytest.mark.parametrize("name", [n for n in ttcore.__all__ if n.startswith(("dec", "fit", "ort"))])
def test_a_decomposition_cites_the_paper(name):
    references = inspect.getdoc(getattr(ttcore, name)).partition("References\n")[2]
    assert "arXiv:2010.04202" in references


def test_the_reference_lists_every_public_name():
    page = (ROOT / "docs/reference/api.rst").read_text()
    assert [name for name in NAMES if f":: {name}\n" not in page] == []
