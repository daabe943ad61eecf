"""The messages at the end of a run: where the results are, what failed, and what to do next."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ttcore.experiments.analysis.failures import (
    MORE_MEMORY,
    RETRY,
    count_failures,
    describe_failures,
)
from ttcore.experiments.running.disk import FULL_DISK, has_room
from ttcore.experiments.running.limits import limit_hit

_SLURM_ADVICE = {
    r"(?i)(The given account \S+ appears to be invalid|invalid account[^'\n]*)": (
        "SLURM refused the account ({}). Set yours with --default-resources slurm_account=NAME."
    ),
    r"Unable to test the validity of the given or guessed SLURM account ('[^']*')": (
        "SLURM could not confirm the account {}. If the cluster has no accounts, do not set "
        "slurm_account."
    ),
    r"SLURM sbatch failed\. The error message was '(?![^']*(?i:invalid account))([^']*)'": (
        "SLURM refused the request: {}. If the job asked for too much time, lower batch_seconds "
        "or trial_seconds in the config."
    ),
    r"SLURM-job '(\d+)' failed, SLURM status is: 'TIMEOUT'": (
        "SLURM job {} timed out. Run the same command again: the new jobs will be sized by the "
        "times measured so far."
    ),
    r"SLURM-job '(\d+)' failed, SLURM status is: 'OUT_OF_MEMORY'": (
        "SLURM job {} ran out of memory."
    ),
    r"SLURM-job '(\d+)' failed, SLURM status is: 'CANCELLED": "SLURM job {} was cancelled.",
}
"""Patterns for the SLURM plugin's errors, easily missed in Snakemake's log, with their advice."""

UNCHECKED = (
    "numbers.tex also quotes {}, as left by earlier runs. This config does not run those "
    "experiments, so their numbers may be out of date."
)
RESUME = "The run stopped early. Finished trials are kept, and the same command resumes it."
RESUME_AFTER_RERUN = (
    "The run stopped early, after the rerun had finished its trials. To resume it, give the same "
    "command without `rerun`. With `rerun`, those trials would all run again."
)

LONGEST_LOG_LINE = 10_000
"""The characters read from a log at once, which is more than any of our own lines has."""

_WARNING = re.compile(r"^\d\d:\d\d:\d\d (?:WARNING|ERROR) (?!Traceback)(.*)")
_OUT_OF_MEMORY = re.compile(r"^\d\d:\d\d:\d\d INFO (.*: out of memory.*)")


def after_success(
    output: Path, experiments: Iterable[str], unchecked: list[str], since: float
) -> Iterator[str]:
    """The closing lines of a run that succeeded: warnings, the report's path and failed trials.

    `since` is when the run began. Older files may be another config's, and `unchecked` are the
    experiments of such configs that numbers.tex quotes.
    """
    if unchecked and modified_since(output / "numbers.tex", since):
        yield UNCHECKED.format(", ".join(unchecked))
    yield from _logged(output / "_logs" / "solve", since, _WARNING)
    reports = [output / name for name in ("REPORT.md", "PAPER.md")]
    report = next((path for path in reports if modified_since(path, since)), None)
    # A new REPORT.md covers every experiment, however old its summary is.
    summaries_since = 0 if report == reports[0] else since
    failures = {}
    for name in experiments:  # a view comes after its experiment, and repeats its trials
        is_current = modified_since(output / name / "summary.csv", summaries_since)
        if is_current and name.partition(".")[0] not in failures:
            failures[name] = describe_failures(output / name)
    for path in (output / "archive.zip", output / "article.pdf"):
        if modified_since(path, since):
            yield f"The {path.stem} is {path}"
    if any(modified_since(path, since) for path in output.glob("redrawn/*")):
        yield f"The redrawn figures are in {output / 'redrawn'}/"
    yield f"The report is {report}" if report else f"The results are in {output}/"
    for name, lines in failures.items():
        if lines:
            yield "\n  ".join([f"{name}: {lines[0]}", *lines[1:]])
    if any(limit_hit(line, "mem_mb") for lines in failures.values() for line in lines):
        yield MORE_MEMORY
    if any(limit_hit(line, "trial_seconds") for lines in failures.values() for line in lines):
        yield (
            "To give the trials that timed out more time, raise trial_seconds in the config. The "
            "next run then repeats them."
        )
    if any(failures.values()):
        yield f"Tracebacks are in {output}/_logs/solve/. {RETRY}"
    elif failures:
        yield f"Of the trials, {count_failures({})}."


def after_error(output: Path, logs: Iterable[str], since: float) -> Iterator[str]:
    """The closing lines of a run that failed: likely causes, and where Snakemake's `logs` are."""
    text = "".join(Path(log).read_text(errors="replace") for log in logs if Path(log).exists())
    for pattern, advice in _SLURM_ADVICE.items():
        if found := re.search(pattern, text):
            yield advice.format(" ".join(found[1].split()))
    warnings = _logged(output / "_logs", since, _WARNING)
    yield from warnings
    if FULL_DISK not in warnings and not has_room(output):
        yield FULL_DISK
    if out_of_memory := _logged(output / "_logs" / "solve", since, _OUT_OF_MEMORY):
        yield f"{out_of_memory[0]}. {MORE_MEMORY}"
    yield from (f"Snakemake's log is {log}" for log in logs)


def _logged(folder: Path, since: float, pattern: re.Pattern[str]) -> list[str]:
    """The distinct matches of `pattern` in the logs under `folder` that this run wrote to."""
    logs = (path for path in sorted(folder.glob("**/*.log")) if modified_since(path, since))
    found = (pattern.match(line) for path in logs for line in _lines_in_pieces(path))
    return list(dict.fromkeys(match[1] for match in found if match))


def _lines_in_pieces(log: Path) -> Iterator[str]:
    """The lines of a log in pieces, since a method may have printed more than the memory holds."""
    with log.open(errors="replace") as stream:
        while piece := stream.readline(LONGEST_LOG_LINE):
            yield piece


def modified_since(path: Path, since: float) -> bool:
    return path.exists() and path.stat().st_mtime >= int(since)
