"""What each result file was made from, judged by content and by the results folder alone.

Snakemake judges by modification times and by its notes in `.snakemake/`, and a copy or a clone
loses both. So each job that writes results leaves a record in `_records/`. Its outputs are up to
date for as long as that record holds.
"""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

from ttcore._files import write_text
from ttcore.experiments.locations import PACKAGE, ROOT, content_digest, source_digest, stable_hash


@dataclass(frozen=True)
class JobRecord:
    """What one job did. The default holds for no recipe.

    Attributes
    ----------
    recipe : str
        A hash of the job's options.
    modules : list of str
        The source files of ttcore that it imported.
    code : str
        Their `code_digest`.
    inputs, outputs : dict of str to str
        The digest of each file that it read or wrote, by its path from the results folder.
    """

    recipe: str = ""
    modules: list[str] = field(default_factory=list)
    code: str = ""
    inputs: dict[str, str] = field(default_factory=dict)
    outputs: dict[str, str] = field(default_factory=dict)


class Records:
    """The records of a results folder. Each file is hashed at most once."""

    def __init__(self, results: Path) -> None:
        self.results, self.folder = results, results / "_records"
        self._digest = cache(lambda name: content_digest(os.path.normpath(results / name)))

    def read(self, name: str) -> JobRecord:
        """A job's record, or the default one if it is missing or damaged."""
        with suppress(OSError, AttributeError, KeyError, TypeError, ValueError):
            found = json.loads((self.folder / f"{name}.json").read_bytes())
            if "modules" not in found:  # ttcore 0.3 wrote it, and only its outputs still serve
                return JobRecord(outputs=dict(found["outputs"]))
            inputs, outputs = dict(found["inputs"]), dict(found["outputs"])
            modules = list(map(str, found["modules"]))
            return JobRecord(found["recipe"], modules, found["code"], inputs, outputs)
        return JobRecord()

    def write(self, name: str, record: JobRecord) -> None:
        self.folder.mkdir(exist_ok=True)
        write_text(self.folder / f"{name}.json", json.dumps(asdict(record), indent=1) + "\n")

    def digests(self, paths: Iterable[Path]) -> dict[str, str]:
        """The digests of these files, as a record lists them."""
        names = (os.path.relpath(path, self.results) for path in paths)
        return {name: self._digest(name) for name in names}

    def holds(self, name: str, recipe: str) -> bool:
        """Whether a job's recipe, code, inputs and outputs are all as its record says."""
        record = self.read(name)
        files = record.inputs | record.outputs
        return (
            record.recipe == recipe
            and record.code == code_digest(record.modules)
            and all(self._digest(file) == digest for file, digest in files.items())
        )

    def changed_outputs(self, name: str) -> list[str]:
        """Those of a job's outputs that still exist, but are not as it wrote them."""
        outputs = self.read(name).outputs
        return [file for file, digest in outputs.items() if self._digest(file) not in (digest, "")]

    def times_in_order(self) -> dict[str, float]:
        """Each recorded file's modification time, or that of its newest input if that is later."""
        made_from: dict[str, Iterable[str]] = {}
        for path in self.folder.glob("*.json"):
            record = self.read(path.stem)
            made_from |= dict.fromkeys(record.outputs, record.inputs)
        times: dict[str, float] = {}
        for name in TopologicalSorter(made_from).static_order():
            with suppress(OSError):
                of_inputs = [times.get(source, 0) for source in made_from.get(name, [])]
                times[name] = max([(self.results / name).stat().st_mtime, *of_inputs])
        return times


def code_digest(modules: list[str]) -> str:
    """A hash of these source files, and of the templates and published numbers that code reads."""
    templates = source_digest("render/*.tex", "render/figures/*.mplstyle")
    published = source_digest("config/published/*.csv", root=ROOT)
    return stable_hash([list(map(_module_digest, modules)), templates, published])


@cache
def _module_digest(module: str) -> str:
    return content_digest(PACKAGE / module)
