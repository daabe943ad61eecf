"""What comparison.csv comes to: the counts of its verdicts, and a verdict on each claim."""

from typing import NamedTuple

import pandas as pd

from ttcore._replication.claims import CLAIMS, Claim

JUDGED = ["agrees", "differs", "undecided"]
REPRODUCED, PARTLY, NOT_REPRODUCED, UNDECIDED = (
    "reproduced",
    "partly",
    "not reproduced",
    "undecided",
)


class Finding(NamedTuple):
    """A claim, with its rows of comparison.csv."""

    claim: Claim
    rows: pd.DataFrame

    def verdict(self, column: str = "verdict") -> str:
        """The verdict over all cells. A cell that is undecided does not count."""
        agrees, differs = ((self.rows[column] == each).any() for each in ("agrees", "differs"))
        if agrees:
            return PARTLY if differs else REPRODUCED
        return NOT_REPRODUCED if differs else UNDECIDED


def numbers(comparison: pd.DataFrame) -> pd.DataFrame:
    """The rows of the published errors and counts that were judged."""
    is_claim = comparison["quantity"].str.startswith("claim")
    return comparison[~is_claim & comparison["verdict"].isin(JUDGED)]


def findings(comparison: pd.DataFrame) -> list[Finding]:
    """Each claim that was judged, in the paper's order."""
    found = (Finding(c, comparison[comparison["quantity"] == c.quantity]) for c in CLAIMS)
    return [finding for finding in found if len(finding.rows)]


def tally(rows: pd.DataFrame) -> dict[str, int]:
    """How many of these numbers have each verdict, with those that agree in three parts."""
    counts = {verdict: int((rows["verdict"] == verdict).sum()) for verdict in JUDGED}
    rounding, wide = (
        int((rows["weak_evidence"] == why).sum()) for why in ("rounding", "wide interval")
    )
    parts = {"rounding": rounding, "wide": wide, "sharp": counts["agrees"] - rounding - wide}
    return {"all": len(rows), **counts, **parts}


def judged_as_printed(comparison: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows that were also judged under the printed reading, and those whose verdict changes."""
    rows = comparison[comparison["verdict_printed"].isin(JUDGED)]
    return rows, rows[rows["verdict_printed"] != rows["verdict"]]
