"""Looking things up in the results of a full run, or in its snapshot."""

from pathlib import Path
from typing import Any

import pandas as pd

from ttcore._replication import outcome
from ttcore.experiments.analysis.summary import read_csv


class Results:
    """The comparison and the summaries in a results folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.comparison = read_csv(folder / "comparison.csv")
        self.numbers = outcome.numbers(self.comparison)
        self.findings = {f.claim.words: f for f in outcome.findings(self.comparison)}

    def rows(self, experiment: str, method: str, **parameters: Any) -> pd.DataFrame:
        """One method's rows of a summary, for the cells that have these parameters."""
        rows = read_csv(self.folder / experiment / "summary.csv")
        for key, value in (parameters | {"method": method}).items():
            rows = rows[rows[key] == value]
        return rows.reset_index(drop=True)

    def trains(self, method: str, suffix: str = "") -> pd.DataFrame:
        """One method's rows for Tables 1 and 2, or for their variants with a `suffix`."""
        tables = [self.rows(f"{name}{suffix}", method) for name in ("table1", "table2")]
        return pd.concat(tables, ignore_index=True)

    def with_true_ranks(self) -> pd.DataFrame:
        """The paper's failing cells. Columns that end in `_told` are with the true ranks."""
        told = self.trains("paper_true_ranks", "_true_ranks")
        keys = ["n", "ranks", "orthogonal", "sigma"]
        return self.trains("paper").merge(told, on=keys, suffixes=("", "_told"))

    def differing(self, experiment: str) -> pd.DataFrame:
        """The published numbers of one table that differ from ours."""
        rows = self.numbers
        return rows[(rows["experiment"] == experiment) & (rows["verdict"] == "differs")]
