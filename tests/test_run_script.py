"""./run builds its environment in a new folder or in its own, and in no other."""

import os
import sys

import pytest
from pipeline import ROOT, run

# Stands in for the interpreter, so that nothing is installed.
PYTHON = """#!/bin/sh
[ "$2" != venv ] || { mkdir -p "$3/bin"; cp "$0" "$3/bin/python"; }
"""


def start(folder, check=True):
    (folder / "python").write_text(PYTHON)
    (folder / "python").chmod(0o755)
    env = os.environ | {"VENV": "my env", "PYTHON": str(folder / "python")}
    return run(folder, ROOT / "run", "true", env=env, check=check)


@pytest.mark.parametrize("names", [["thesis.tex"], [".hidden"], ["stamp", "lib"], ["pyvenv.cfg"]])
def test_a_folder_of_the_users_is_left_alone(tmp_path, names):
    (tmp_path / "my env").mkdir()
    for name in names:
        (tmp_path / "my env" / name).write_text(sys.version)
    assert "did not make it" in start(tmp_path, check=False)
    assert {p.name: p.read_text() for p in (tmp_path / "my env").iterdir()} == dict.fromkeys(
        names, sys.version
    )


def test_its_own_stale_environment_is_rebuilt_around_the_users_files(tmp_path):
    assert "installing" in start(tmp_path)
    assert start(tmp_path) == ""
    folder = tmp_path / "my env"
    for name in ("stamp", "bin/old", "notes.txt"):
        (folder / name).write_text("1 2\n")
    assert "installing" in start(tmp_path)
    assert not (folder / "bin/old").exists()
    assert (folder / "notes.txt").exists()
