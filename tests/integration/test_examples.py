"""The examples in the README and the docs run as written."""

import re

import numpy as np
import pytest
import yaml
from pipeline import REPRODUCE, ROOT, run
from truth import plant, symmetric_tensor

from ttcore.experiments.config import load_config

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
RUN_IN_FULL = ("compare.md", "extending.md", "distributions.md", "tutorial.md")
"""These pages' configs are run. The others' are only checked."""


def blocks(language):
    found = (
        (page, re.findall(f"```{language}\n(.*?)```", page.read_text(), re.S)) for page in PAGES
    )
    return [pytest.param(code, id=page.name) for page, codes in found for code in codes]


def is_a_file(block):
    return re.match(r"# \w+\.py\n", block.values[0])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A user's folder, with the docs' files, and the results of the configs that use them."""
    folder = tmp_path_factory.mktemp("docs")
    for block in filter(is_a_file, blocks("python")):
        (folder / block.values[0].split()[1]).write_text(block.values[0])
    (folder / "data").mkdir()
    np.save(folder / "data/a.npy", symmetric_tensor(*plant(np.random.default_rng(0), 4, (2, 3))))
    own = [block.values[0] for block in blocks("yaml") if block.id in RUN_IN_FULL]
    for number, code in enumerate(own):
        (folder / f"{number}.yaml").write_text(code)
    files = [f"{number}.yaml" for number in range(len(own))]
    ending = run(folder, *REPRODUCE, "--configfile", *files, "--config", "trials=2")
    assert "0 raised, 0 timed out and 0 crashed" in ending
    return folder


def scripts():
    """Each page's Python, of which a block may use what the earlier ones made."""
    pages = {}
    for block in blocks("python"):
        if not is_a_file(block):
            pages[block.id] = pages.get(block.id, "") + block.values[0]
    return [pytest.param(code, id=page) for page, code in pages.items()]


@pytest.mark.parametrize("code", scripts())
def test_python_prints_what_its_comments_say(code, folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print\(.*  # (.*)$", code, re.M)


@pytest.mark.parametrize("code", [b for b in blocks("yaml") if b.id not in RUN_IN_FULL])
def test_yaml_is_a_valid_config(code):
    assert load_config(yaml.safe_load(code)).experiments


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
