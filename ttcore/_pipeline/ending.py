"""The few lines that end a run."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ttcore.experiments.analysis.failures import RETRY, count_failures, describe_failures

_CAUSES = {
    r"(?i)(The given account \S+ appears to be invalid|invalid account[^'\n]*)": (
        "SLURM refused the account ({}). Set yours with --default-resources slurm_account=NAME."
    ),
    r"Unable to test the validity of the given or guessed SLURM account ('[^']*')": (
        "SLURM could not confirm the account {}. If the cluster has no accounts, name none."
    ),
    r"SLURM sbatch failed\. The error message was '(?![^']*(?i:invalid account))([^']*)'": (
        "SLURM refused the request: {}. Smaller batch_seconds or trial_seconds ask for less time."
    ),
    r"SLURM-job '(\d+)' failed, SLURM status is: 'TIMEOUT'": (
        "SLURM job {} timed out. The next run sizes its jobs by the times measured so far."
    ),
    r"SLURM-job '(\d+)' failed, SLURM status is: 'OUT_OF_MEMORY'": (
        "SLURM job {} ran out of memory. Ask for more with --set-resources solve_trials:mem_mb=N."
    ),
    r"SLURM-job '(\d+)' failed, SLURM status is: 'CANCELLED": "SLURM job {} was cancelled.",
}
"""What the SLURM plugin writes, far up in Snakemake's log, and what to say of it at the end."""


def after_success(output: str, experiments: Iterable[str], since: float) -> Iterator[str]:
    """`since` is when the run began. Older files may be another config's."""
    reports = [Path(output, name) for name in ("REPORT.md", "PAPER.md")]
    report = next((path for path in reports if _is_newer(path, since)), None)
    written = {}
    for name in experiments:  # a view comes after its experiment, and repeats its trials
        summary = Path(output, name, "summary.csv")
        is_current = _is_newer(summary, 0 if report == reports[0] else since)
        if is_current and name.partition(".")[0] not in written:
            written[name] = describe_failures(summary)
    yield f"The report is {report}" if report else f"The results are in {output}/"
    if any(written.values()):
        yield from (f"{name}: {line}" for name, line in written.items() if line)
        yield f"Tracebacks are in {output}/_logs/solve/. {RETRY}"
    elif written:
        yield f"Of the trials, {count_failures({})}."


def after_error(logs: Iterable[str]) -> Iterator[str]:
    text = "".join(Path(log).read_text(errors="replace") for log in logs if Path(log).exists())
    for pattern, advice in _CAUSES.items():
        if found := re.search(pattern, text):
            yield advice.format(" ".join(found[1].split()))
    yield "The run stopped early. Finished trials are kept, and the same command resumes it."


def _is_newer(path: Path, than: float) -> bool:
    return path.exists() and path.stat().st_mtime >= int(than)
