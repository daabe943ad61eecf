"""The examples in the README and the manual run as written."""

import re
import shutil

import numpy as np
import pytest
from manual_examples import PAGES, ROOT, blocks, expected_output, save_files, script
from pipeline import REPRODUCE, pdflatex, require, run
from truth import plant, symmetric_tensor


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A reader's folder, with the manual's files, and the results of all its configs."""
    folder = tmp_path_factory.mktemp("docs")
    configs = [name for name in save_files(folder) if name.endswith(".yaml")]
    (folder / "data").mkdir()
    np.save(folder / "data/a.npy", symmetric_tensor(*plant(np.random.default_rng(0), 4, (2, 3))))
    ending = run(folder, *REPRODUCE, "--configfile", *configs, "--config", "trials=2")
    assert "0 raised, 0 timed out and 0 crashed" in ending
    return folder


@pytest.mark.parametrize("page", list(filter(script, PAGES)), ids=name_of)
def test_python_prints_what_the_page_says(page, folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    exec(script(page), {})
    assert capsys.readouterr().out.splitlines() == expected_output(page)


def test_the_latex_example_compiles(folder):
    require(shutil.which("pdflatex"), "pdflatex is not installed")
    pdflatex(folder, "styled.tex")
    assert not re.search("Overfull|undefined", pdflatex(folder, "styled.tex"))


def test_every_config_has_a_name_and_so_is_run():
    configs = [block for page in PAGES for block in blocks(page) if block.language == "yaml"]
    assert [block.code for block in configs if not block.file_name] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
