"""REPORT.md: the verdicts, then each experiment's tables and figures, then the provenance."""

from pathlib import Path
from typing import Any

import pandas as pd

from ttcore._files import write_text
from ttcore.experiments.analysis.failures import RETRY, describe_failures
from ttcore.experiments.analysis.provenance import provenance
from ttcore.experiments.analysis.summary import read_csv
from ttcore.render import text
from ttcore.render.table import Column, Table

NOT_FULL = "This is not the full reproduction."
PARTIAL = (
    f"> **{NOT_FULL}** It ran other experiments, cells or numbers of trials than the default "
    "config, so do not quote its verdicts."
)
RULE = (
    "A published number agrees if it lies between `low` and `high`: the 99% prediction interval "
    "that our trials give for a second run of the published size. Two errors at rounding level "
    "agree, and runtimes are not judged. Every row is in [comparison.csv](comparison.csv)."
)
CLAIMS = (
    "`ours` is the share of runs that succeeded, or the geometric mean of the ratio between the "
    "two methods on the same matrices, which the claim puts below 1."
)
SHIFTED = (
    "Table 1's numbers for σ = 1e-6 and 1e-2, against our runs at those levels and at ten times "
    "those levels ([noise_match.csv](noise_match.csv))."
)
KEY = (
    "`ans.` counts the trials that gave an answer (for whitening, that found a PSD pair) and "
    "`succ.` those that the method itself called a success. `error` is the geometric mean of the "
    "relative error over the answers, and `ms` the mean time. Bars in figures are 95% intervals."
)


def render_report(contents: dict[str, Any], output: Path) -> None:
    folder = output.parent
    parts = ["# Orthogonal Decomposition of Tensor Trains (arXiv:2010.04202): results"]
    parts += [] if contents["is_full_run"] else [PARTIAL]
    parts += _failures([section["name"] for section in contents["sections"]], folder)
    parts += _verdicts(read_csv(folder / "comparison.csv"), read_csv(folder / "noise_match.csv"))
    parts += ["## Tables and figures", KEY]
    for section in contents["sections"]:
        parts += _section(section, contents["formats"], folder)
    facts = {"seed": str(contents["seed"]), **provenance()}
    table = Table([Column("item", list(facts)), Column("value", list(facts.values()))])
    parts += ["## Provenance", table.to_markdown()]
    write_text(output, "\n\n".join(part.strip() for part in parts) + "\n")


def _failures(names: list[str], folder: Path) -> list[str]:
    lines = {name: describe_failures(folder / name / "summary.csv") for name in names}
    items = [f"- {text.markdown(f'{name}: {line}')}" for name, line in lines.items() if line]
    if not items:
        return ["No trial raised, timed out or crashed."]
    return [f"**Some trials gave no result.** {RETRY}", "\n".join(items)]


def _verdicts(comparison: pd.DataFrame, shifted: pd.DataFrame) -> list[str]:
    if comparison.empty:
        return []
    is_claim = comparison["quantity"].str.startswith("claim")
    numbers, claims = comparison[~is_claim], comparison[is_claim]
    counts = pd.crosstab(numbers["experiment"], numbers["verdict"]).reset_index()
    parts = ["## Verdicts", RULE, _markdown(counts)]
    if not (doubtful := numbers[numbers["verdict"].isin(["differs", "undecided"])]).empty:
        parts += ["### Numbers that do not agree", _markdown(doubtful.drop(columns="method"))]
    if not claims.empty:
        shown = claims[["quantity", "cell", "ours", "low", "high", "verdict"]]
        parts += ["### Claims in words", CLAIMS, _markdown(shown)]
    noisy = numbers[(numbers["experiment"] == "table1") & ~numbers["cell"].str.endswith("=0.0")]
    if len(noisy) and len(shifted):
        both = noisy[["cell", "quantity", "published", "ours", "verdict"]].assign(
            **{f"{key} at 10σ": shifted[key].to_numpy() for key in ("ours", "verdict")}
        )
        parts += ["### Which noise level does Table 1 match?", SHIFTED, _markdown(both)]
    return parts


def _section(section: dict[str, Any], formats: list[str], folder: Path) -> list[str]:
    name = section["name"]
    summary = read_csv(folder / name / "summary.csv")
    parts = [
        f"### {text.markdown(section['title'])}",
        f"Trials per cell: {summary['trials'].max()}. Data: [summary.csv]({name}/summary.csv).",
        _without_title(folder / name / "table.md"),
    ]
    if section["paper_table"]:
        parts += ["In the paper's layout:", _without_title(folder / name / "paper_table.md")]
    ending = next(ending for ending in ("png", "svg", "pdf") if ending in formats)
    mark = "" if ending == "pdf" else "!"
    return parts + [f"{mark}[{figure}](figures/{figure}.{ending})" for figure in section["figures"]]


def _without_title(path: Path) -> str:
    return path.read_text(encoding="utf-8").partition("\n\n")[2]


def _markdown(frame: pd.DataFrame) -> str:
    columns = [Column(str(name), [_entry(value) for value in frame[name]]) for name in frame]
    return Table(columns).to_markdown()


def _entry(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    return str(int(value)) if value.is_integer() else text.number(value, 3)
