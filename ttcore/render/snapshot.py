"""A small copy of the results, for committing and for redrawing the figures."""

import shutil
from pathlib import Path
from typing import Any


def take_snapshot(contents: dict[str, Any], results: Path) -> None:
    """Replace `reference/`, once its successor is complete."""
    names = ["REPORT.md", "comparison.csv", "noise_match.csv", *contents["sources"]]
    for section in contents["sections"]:
        names.append(f"{section['name']}/summary.csv")
        if "png" in contents["formats"]:
            names += [f"figures/{figure}.png" for figure in section["figures"]]
    sources = {name: results / name for name in names}

    reference, staging = results / "reference", results / "_work" / "snapshot"
    # The benchmark runs apart from the rest, so an earlier one stays until there is a newer.
    for name in ("benchmark/benchmark.csv", "benchmark/table.md", "figures/benchmark.png"):
        for path in filter(Path.exists, (reference / name, results / name)):
            sources[name] = path

    shutil.rmtree(staging, ignore_errors=True)
    for name, source in sources.items():
        (staging / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, staging / name)
    shutil.rmtree(reference, ignore_errors=True)
    staging.rename(reference)
