"""Running experiments that compare methods on random instances of a problem.

An experiment is described in a YAML config, and is run with ``ttcore reproduce --configfile FILE``.
This package holds the code behind that command. You need to import it only for these tasks:

- To define your own kind of problem, use `ttcore.experiments.problem.Problem`.
- To get back the input that a method was given in one trial, use `rebuild`.
- To include the pipeline in your own Snakemake workflow, use ``SNAKEFILE``.

The config's keys and the result files are public too. The other modules here are internal, and may
change between releases.
"""

from ttcore.experiments._rebuild import rebuild
from ttcore.experiments.locations import ROOT

__all__ = ["SNAKEFILE", "rebuild"]

SNAKEFILE = str(ROOT / "Snakefile")
"""The path of ttcore's Snakefile, for a ``module`` statement in your own workflow."""
