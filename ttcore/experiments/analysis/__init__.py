"""From finished trials to numbers: summaries, intervals and comparisons of methods."""
