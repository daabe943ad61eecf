"""A small copy of the results, for committing and for redrawing the figures.

Its `snapshot.json` lists the files that were written, with their digests. The next snapshot
deletes only those, and only if they are unchanged. Any other file in its way is renamed.
"""

import json
import logging
from pathlib import Path
from typing import Any

from ttcore._files import atomic, write_text
from ttcore.experiments.locations import ROOT, SNAPSHOTS, content_digest

LOG = logging.getLogger("ttcore.pipeline")

LISTING = "snapshot.json"
SEPARATE = ("benchmark/benchmark.csv", "benchmark/table.md", "figures/benchmark.png", "article.pdf")
"""The default run does not make these, so a snapshot keeps them until newer ones exist."""


def take_snapshot(sources: list[Path], results: Path, *, is_full_run: bool) -> None:
    """Copy these files of the results folder into its snapshot.

    Only a full run replaces a full run's snapshot. Any other then goes to a second folder.
    """
    names = [file.relative_to(results).as_posix() for file in sources]
    copies = {name: (results / name).read_bytes() for name in names}

    snapshot = results / SNAPSHOTS[0]
    if not is_full_run and _listing(snapshot)["is_full_run"]:
        LOG.warning(
            "%s holds the snapshot of the full reproduction, so this run's snapshot goes to "
            "another folder.",
            snapshot,
        )
        snapshot = results / SNAPSHOTS[1]
    earlier = _listing(snapshot)["files"]
    # An earlier release wrote no listing, so the files of its snapshot are simply overwritten.
    is_unlisted = not earlier and (snapshot / "noise_match.csv").exists()
    for name, content in copies.items():
        # A file may be overwritten if it is as last written, equal to the new one, or absent.
        known = earlier.get(name), content_digest(results / name), ""
        if content_digest(snapshot / name) not in known and not is_unlisted:
            _set_aside(snapshot / name)
        (snapshot / name).parent.mkdir(parents=True, exist_ok=True)
        with atomic(snapshot / name) as stream:
            stream.write(content)
    for name in earlier.keys() - {*copies, *SEPARATE}:
        _remove_if_unchanged(snapshot, name, earlier[name])
    files = {name: earlier[name] for name in SEPARATE if name in earlier}
    files |= {name: content_digest(snapshot / name) for name in sorted(copies)}
    listing = {"is_full_run": is_full_run, "files": files}
    write_text(snapshot / LISTING, json.dumps(listing, indent=1) + "\n")
    LOG.warning("The snapshot is in %s.", snapshot)


def find_in_snapshot(
    names: list[str], results: Path, *, is_full_run: bool, is_redefined: bool
) -> list[str]:
    """Where a snapshot holds all these result files, or an empty list if none does.

    A sweep's own snapshot is tried first, then the paper's in the results folder. Their paths are
    relative to that folder. Last comes the snapshot that ttcore ships, unless the config has
    redefined the files' experiment.
    """
    papers, sweeps = SNAPSHOTS
    for snapshot in [papers] if is_full_run else [sweeps, papers]:
        if all((results / snapshot / name).exists() for name in names):
            return [f"{snapshot}/{name}" for name in names]
    shipped = [ROOT / "results" / papers / name for name in names]
    if is_redefined or (results / papers).exists() or not all(map(Path.exists, shipped)):
        return []
    return list(map(str, shipped))


def _listing(snapshot: Path) -> dict[str, Any]:
    """Read a snapshot's `LISTING`.

    One from an earlier release has none, and is taken for a full run's if it has Table 1.
    """
    try:
        listing = json.loads((snapshot / LISTING).read_bytes())
        return {"is_full_run": listing["is_full_run"], "files": dict(listing["files"])}
    except (OSError, KeyError, TypeError, ValueError):
        return {"is_full_run": (snapshot / "table1").exists(), "files": {}}


def _set_aside(path: Path) -> None:
    """Rename a file that the user wrote or changed, so that the snapshot does not overwrite it."""
    kept = path.with_name(f"{path.stem}.yours-{content_digest(path)[:6]}{path.suffix}")
    path.rename(kept)
    LOG.warning(
        "%s was created or edited by something other than a snapshot, so it is kept as %s.",
        path,
        kept.name,
    )


def _remove_if_unchanged(snapshot: Path, name: str, digest: str) -> None:
    path = snapshot / name
    is_inside = path.resolve().is_relative_to(snapshot.resolve())
    if is_inside and path.is_file() and content_digest(path) == digest:
        path.unlink()
        if not any(path.parent.iterdir()):
            path.parent.rmdir()
