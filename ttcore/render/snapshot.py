"""A small copy of the results, for committing and for redrawing the figures."""

import logging
import shutil
from pathlib import Path
from typing import Any

from ttcore.experiments.locations import SNAPSHOTS
from ttcore.render.report import NOT_FULL

LOG = logging.getLogger("ttcore.pipeline")


def take_snapshot(contents: dict[str, Any], results: Path) -> None:
    """Replace the snapshot once its successor is complete. Only a full run replaces the paper's."""
    names = ["REPORT.md", "comparison.csv", "noise_match.csv", *contents["sources"]]
    names += [f"{name}/summary.csv" for name in contents["summaries"]]
    if "png" in contents["formats"]:
        names += [f"figures/{figure}.png" for figure in contents["figures"]]
    sources = {name: results / name for name in names}

    reference, staging = results / SNAPSHOTS[0], results / "_work" / "snapshot"
    if not contents["is_full_run"] and _is_the_papers(reference):
        LOG.warning("%s holds the full reproduction, and is left as it is.", reference)
        reference = results / SNAPSHOTS[1]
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
    LOG.warning("The snapshot is in %s.", reference)


def _is_the_papers(snapshot: Path) -> bool:
    """Whatever its report does not disown."""
    report = snapshot / "REPORT.md"
    if not report.exists():
        return (snapshot / "table1").exists()
    return NOT_FULL not in report.read_text(encoding="utf-8")
