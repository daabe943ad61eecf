"""`ttcore init`: a small working project, to start from."""

import argparse
import shlex
import shutil
import sys
from pathlib import Path

from ttcore.experiments.locations import ROOT

TEMPLATE = ROOT / "examples" / "follow_up"
FILES = ("README.md", "config.yaml", "my_als.py", "paper.tex")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Create a small working project to start from: an example method, a config that compares "
        "it with the paper's method and ttcore's, and a LaTeX paper that quotes the results."
    )
    parser.add_argument(
        "folder", type=Path, help="the folder to write to; it may exist, but no file is overwritten"
    )


def run(options: argparse.Namespace) -> int:
    folder: Path = options.folder
    try:
        if taken := [name for name in FILES if (folder / name).exists()]:
            raise FileExistsError(f"{folder} already holds {', '.join(taken)}: name a new folder")
        folder.mkdir(parents=True, exist_ok=True)
        for name in FILES:
            shutil.copyfile(TEMPLATE / name, folder / name)
    except OSError as error:
        print(f"ttcore: {error}", file=sys.stderr)
        return 2
    print(f"Wrote {', '.join(FILES)}. To run the comparison:")
    print(f"  cd {shlex.quote(str(folder))} && ttcore reproduce --configfile config.yaml")
    return 0
