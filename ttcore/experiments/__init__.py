"""The pipeline's data side: config, trials, summaries and the comparison with the paper.

Public are the names in this file, `problem.py`, the config keys and the result files.
"""

from ttcore.experiments.locations import ROOT

SNAKEFILE = str(ROOT / "Snakefile")
"""For a `module` statement in your own workflow."""
