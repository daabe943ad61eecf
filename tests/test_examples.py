"""The examples in the README, the docs and config/examples/ run as written."""

import re

import pandas as pd
import pytest
import yaml
from pipeline import ROOT, copy_project, snakemake

from ttcore.experiments.config import load_config

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language):
    found = (
        (page, re.findall(f"```{language}\n(.*?)```", page.read_text(), re.S)) for page in PAGES
    )
    return [pytest.param(code, id=page.name) for page, codes in found for code in codes]


@pytest.mark.parametrize("code", blocks("python"))
def test_python_prints_what_its_comments_say(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print\(.*  # (.*)$", code, re.M)


@pytest.mark.parametrize("code", blocks("yaml"))
def test_yaml_is_a_valid_config(code):
    assert load_config(yaml.safe_load(code)).experiments


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/examples/*.yaml")), ids=lambda p: p.name)
def test_a_shipped_sweep_runs_as_windows_would_save_it(path, tmp_path):
    folder, config = copy_project(tmp_path), load_config(yaml.safe_load(path.read_text()))
    (folder / "saved.yaml").write_text(path.read_text(), encoding="utf-8-sig", newline="\r\n")
    (name,) = config.experiments
    snakemake(
        folder, "--configfile", "saved.yaml", "--config", f"experiments={{{name}: {{trials: 3}}}}"
    )
    summary = pd.read_csv(folder / config.output / name / "summary.csv")
    assert summary.loc[summary["method"] == "robust", "successes"].tolist() == [3, 3, 3]
    assert all((folder / config.output / "figures" / f"{f}.pdf").exists() for f in config.figures)
