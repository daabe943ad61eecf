"""The target `archive`: a supplement from which the tables and figures can be rebuilt.

It is laid out as a project: `config.yaml`, the user's files at their places, and `results/`. A file
from outside the working directory goes under `outside/`, and the config and the trials then name it
there. `_records/` is left out, so the first run rebuilds everything from the trials.
"""

import copy
import csv
import io
import json
import logging
import os
import shutil
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any

from ttcore._files import atomic
from ttcore.experiments.analysis.provenance import facts
from ttcore.experiments.config import Config
from ttcore.experiments.running.fingerprint import fingerprint, is_local
from ttcore.experiments.stated import values
from ttcore.experiments.user_code import is_file, source_of

LOG = logging.getLogger("ttcore.pipeline")

README = """\
# Supplementary material

These are the results of experiments that were run with ttcore (the package `odeco-trains`).

| Path | Content |
|---|---|
| `{config}` | The definition of the experiments. The code and data that it names are included. |
| `results/REPORT.md` | A report with every table and figure |
| `results/<name>/trials.csv` | A row for each trial. `made_by` holds the method's options. |
| `{versions}` | The software versions and the machines that ran the trials |

To rebuild the tables and figures, install ttcore and the packages that the methods import, and run
the command below in this folder. It uses the stored trials and runs no new ones. It does import the
Python files in this archive, and so executes their code.

```sh
ttcore reproduce --configfile {config}
```

If your version of ttcore or of those files differs from the one that ran the trials, the tables may
mark the trials as made by "old code". To run every trial again, add `--config output=again`, which
writes the new results to the folder `again/`.
"""


def own_files(config: Config) -> list[str]:
    """The user's code, data and style sheets, as far as they are known before the trials."""
    experiments = config.experiments.values()
    paths: set[str] = set()
    for experiment in experiments:
        for series in experiment.series():
            paths.update(fingerprint(series).files)
    paths |= {sheet for sheet in config.style.get("sheet", []) if Path(sheet).is_file()}
    paths |= {p["path"] for e in experiments if e.problem == "files" for p in e.grid}
    return sorted({_relative(path) for path in paths if is_local(Path(_relative(path)).absolute())})


def write_archive(options: dict[str, Any], results: Path, names: list[str], output: Path) -> None:
    """Write the zip file `output`.

    Parameters
    ----------
    options : dict
        `config` is the user's config as YAML, `files` are the user's own files, and
        `in_seeds` are the paths that are hashed into seeds.
    results : Path
        The results folder.
    names : list of str
        The files to include from that folder, relative to it.
    output : Path
        The archive to write.
    """
    tables = [name for name in names if name.endswith("/trials.csv")]
    loaded = (path for name in tables for path in _loaded_modules(results / name))
    files = sorted({*options["files"], *filter(os.path.isfile, loaded)})
    archive_paths = _ArchivePaths(files)
    members = {archive_paths.of(path): Path(path) for path in files}
    members |= {f"results/{name}": results / name for name in names}
    config, versions, readme = (
        _free_name(name, members) for name in ("config.yaml", "versions.txt", "README.md")
    )
    known = facts(results / name for name in names if name.endswith("/provenance.json"))
    portable = _portable_config(values.load(options["config"]), archive_paths)
    texts = {
        readme: README.format(config=config, versions=versions),
        config: values.dump(portable),
        versions: "".join(f"{key}: {value}\n" for key, value in known.items()),
    }
    with atomic(output) as stream, zipfile.ZipFile(stream, "w") as archive:
        for name, text in texts.items():
            with _open_member(archive, name) as member:
                member.write(text.encode())
        for name, path in members.items():
            with _open_member(archive, name, path) as member, path.open("rb") as source:
                if name.removeprefix("results/") in tables:
                    _copy_trials(source, member, archive_paths)
                else:
                    shutil.copyfileobj(source, member)
    for path in filter(archive_paths.is_moved, options["in_seeds"]):
        LOG.warning(
            "The archive holds %s as %s. The seeds of some trials depend on the original path, "
            "so to rebuild the results from the archive, the file must be at that original path.",
            path,
            archive_paths.of(path),
        )


def paths_in_seeds(config: Config) -> list[str]:
    """The paths that occur in cells' parameters, and so are hashed into their trials' seeds.

    If such a file were renamed, its trials would no longer be found.
    """
    cells = [cell for experiment in config.experiments.values() for cell in experiment.cells]
    sources = {source_of(function) for cell in cells for function in cell.functions}
    code_files = {source for source in sources if is_file(source)}
    data_files = {cell.parameters["path"] for cell in cells if cell.problem == "files"}
    return sorted(code_files | data_files)


class _ArchivePaths:
    """Where each of the user's files is in the archive."""

    def __init__(self, files: Iterable[str]) -> None:
        outside = [os.path.abspath(path) for path in files if path.startswith("../")]  # noqa: PTH100
        self.root = os.path.commonpath([str(Path(path).parent) for path in outside] or ["/"])

    def of(self, path: str) -> str:
        """The name in the archive of the file at `path`."""
        relative = _relative(path)
        if not relative.startswith("../"):
            return relative
        inside = os.path.relpath(relative, self.root)
        is_above = inside.startswith("..")  # as a folder in a method's `files` can be
        return "outside" if is_above else os.path.normpath(f"outside/{inside}")

    def is_moved(self, path: str) -> bool:
        return self.of(path) != os.path.normpath(path)

    def renamed(self, path: str) -> str:
        """The path for the archive's config: spelled as before, unless the file has moved."""
        return self.of(path) if self.is_moved(path) else path

    def renamed_call(self, call: str) -> str:
        """A method's `file.py:function` with the file renamed, or a `module:function` as it is."""
        source, _, function = call.rpartition(":")
        return f"{self.renamed(source)}:{function}" if is_file(source) else call


def _relative(path: str) -> str:
    return os.path.relpath(Path(path).expanduser())


def _portable_config(stated: Mapping[str, Any], archive_paths: _ArchivePaths) -> dict[str, Any]:
    """The config, with its paths in the archive, and with nothing that would run a trial."""
    config = copy.deepcopy(dict(stated))
    for key in ("rerun", "retry_failed", "keep_fits"):
        config.pop(key, None)
    for method in config.get("methods", {}).values():
        if "call" in method:
            method["call"] = archive_paths.renamed_call(method["call"])
        if "files" in method:
            method["files"] = list(map(archive_paths.renamed, method["files"]))
    for experiment in config.get("experiments", {}).values():
        experiment.pop("keep_fits", None)
        if is_file(experiment.get("problem", "")):
            experiment["problem"] = archive_paths.renamed(experiment["problem"])
    if sheets := config.get("style", {}).get("sheet"):
        config["style"]["sheet"] = list(map(archive_paths.renamed, sheets))
    return config | {"output": "results", "keep_trials": True}


def _rows(source: IO[bytes]) -> "csv.DictReader[str]":
    csv.field_size_limit(2**31 - 1)  # a curve can be long
    return csv.DictReader(io.TextIOWrapper(source, "utf-8", newline=""))


def _loaded_modules(trials: Path) -> Iterator[str]:
    """The local modules that a method loaded as it ran."""
    with trials.open("rb") as source:
        definitions = {row["made_by"] for row in _rows(source)}
    for definition in definitions:
        yield from json.loads(definition).get("loaded", [])


def _copy_trials(source: IO[bytes], member: IO[bytes], archive_paths: _ArchivePaths) -> None:
    """Copy a trials.csv, naming each method's and problem's file as the archive's config does."""
    rows = _rows(source)
    with io.TextIOWrapper(member, "utf-8", newline="") as text:
        writer = csv.DictWriter(text, rows.fieldnames or [], lineterminator="\n")
        writer.writeheader()
        for row in rows:
            made_by, cell = json.loads(row["made_by"]), json.loads(row["cell"])
            if "call" in made_by:
                made_by["call"] = archive_paths.renamed_call(made_by["call"])
            if is_file(cell[0]):  # a cell's first item is its problem
                cell[0] = archive_paths.renamed(cell[0])
            writer.writerow(row | {"made_by": json.dumps(made_by), "cell": json.dumps(cell)})


def _free_name(name: str, taken: Mapping[str, Path]) -> str:
    """`name`, prefixed with `archive_` until it clashes with none of the `taken` names."""
    return _free_name(f"archive_{name}", taken) if name in taken else name


def _open_member(archive: zipfile.ZipFile, name: str, source: Path | None = None) -> IO[bytes]:
    """Open a new member of the archive for writing. It is executable if `source` is.

    Its date is fixed, so that the same results give the same bytes.
    """
    info = zipfile.ZipInfo(name)
    is_program = source is not None and os.access(source, os.X_OK)
    info.compress_type = zipfile.ZIP_DEFLATED
    info.external_attr = (0o100755 if is_program else 0o100644) << 16
    return archive.open(info, "w", force_zip64=True)
