"""The pipeline's data side: config, trials, summaries and the comparison with the paper.

Public are the names in this file and in `problem.py`, the config keys and the result files.
"""

from ttcore.experiments._rebuild import rebuild
from ttcore.experiments.locations import ROOT

__all__ = ["SNAKEFILE", "rebuild"]

SNAKEFILE = str(ROOT / "Snakefile")
"""For a `module` statement in your own workflow."""
