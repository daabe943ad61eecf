"""From finished trials to numbers: summaries, intervals and the comparison with the paper."""
